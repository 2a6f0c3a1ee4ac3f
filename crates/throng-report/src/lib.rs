//! Looking back at logs and runs: scores, pictures, pages and exports.
//!
//! Its items serve the `throng` crate, and may change in any release.

#![allow(missing_docs, reason = "it is no interface")]

pub mod csv;
pub mod export;
pub mod holdout;
pub mod page;
pub mod plot;
pub mod table;
pub mod tensors;
pub mod tracks;
pub mod truth;
mod workbook;
