//! Real-time data assimilation for pedestrian crowds.
//!
//! The product is the `throng` command. The library offers its three models of walking, each usable alone: see [`model`].

mod cli;
mod daemon;
mod engine;
mod error;
mod feed;
mod filter;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod geometry;
mod matching;
pub mod model;
mod notices;
mod prefetch;
mod replay;
mod report;
mod scenario;
mod site;
mod store;
mod time;
mod versions;

#[doc(hidden)]
pub use cli::main;
pub use error::ModelError;
#[doc(hidden)]
pub use filter::Rig;
pub use geometry::{Bounds, Grid, Vec2};
pub use site::Area;
