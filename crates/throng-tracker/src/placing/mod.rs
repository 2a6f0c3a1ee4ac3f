//! Placing sensors from the walkers alone: through overlaps, and across blind bands.
//!
//! Tracks are cut into short straight strides. Two strides of different sensors may be of one
//! person, and a pose is good if it makes many such links fit that would not fit with one sensor's
//! clock shifted.

pub mod camera;
mod fit;
mod links;
pub mod parameters;
pub mod proof;
mod scene;
pub mod strides;
pub mod survey;
mod vote;
pub mod watch;
