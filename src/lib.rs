//! Real-time data assimilation for pedestrian crowds.
//!
//! The product is the `throng` command. The library offers its [`tracker`], and its three models of walking, each usable
//! alone: see [`model`].

mod cli;
mod daemon;
mod feed;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod notices;
mod replay;
mod report;
mod scenario;
mod site;
mod smooth;
mod span;
mod store;
mod survey;
pub mod tracker;

#[doc(hidden)]
pub use cli::main;
pub use throng_floor::{Area, Bounds, Grid, ModelError, Vec2};
#[doc(inline)]
pub use throng_models as model;
#[doc(hidden)]
pub use throng_tracker::Fixture;
