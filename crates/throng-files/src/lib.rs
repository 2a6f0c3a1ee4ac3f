//! The files that throng keeps for itself. This crate serves throng's others, and may change in any release.

#![doc(hidden)]

mod envelope;
pub mod files;

pub use envelope::{HEADER_BYTES, Kind, ReadError};
