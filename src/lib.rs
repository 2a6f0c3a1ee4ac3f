//! Real-time data assimilation for pedestrian crowds.
//!
//! The product is the `throng` command. The library offers its [`tracker`], and its three models of
//! walking, each usable alone: see [`model`].

#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod daemon;
#[cfg(all(feature = "cli", any(test, fuzzing)))]
pub mod fuzzing;
#[cfg(feature = "cli")]
mod scenario;
#[cfg(feature = "cli")]
mod survey;
pub mod tracker;
#[cfg(feature = "cli")]
mod whatif;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{hosted, is_misuse, main};
pub use throng_floor::{Area, Bounds, Grid, ModelError, Vec2};
#[doc(inline)]
pub use throng_models as model;
#[doc(hidden)]
pub use throng_tracker::Fixture;
