//! Who each measurement is of.

pub mod assignment;
pub mod associator;
mod credit;
mod detections;
mod groups;
mod hungarian;
mod initiation;
mod innovations;
mod job;
mod likelihoods;
pub mod merging;
pub mod owners;
pub mod parameters;
pub mod propagation;
pub mod reidentification;
pub mod scan;
mod targets;
pub mod update;
mod waves;
pub mod weights;
