//! Looking back at logs and runs: scores, pictures, pages and exports.

pub mod csv;
pub mod export;
pub mod holdout;
pub mod page;
pub mod plot;
pub mod tensors;
pub mod tracks;
pub mod truth;
