//! The files that throng writes. This crate serves throng's others, and may change in any release.

#![doc(hidden)]

mod envelope;
pub mod files;
mod replacement;

pub use envelope::{HEADER_BYTES, Header, Kind, ReadError};
pub use replacement::{Replacement, replace, share_like};
