//! The tracker and the smoother, driven by logs or a journal.
//!
//! Its items serve the `throng` crate, and may change in any release.

#![allow(missing_docs, reason = "it is no interface")]

mod notices;
mod replay;
mod smooth;

pub use notices::Notices;
pub use replay::{Feeding, Source, Summary, new_engine, replay};
pub use smooth::{in_hindsight, smooth};
