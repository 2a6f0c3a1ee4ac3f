//! Looking back at logs and runs: scores and pictures.

pub mod holdout;
pub mod plot;
pub mod tensors;
pub mod tracks;
pub mod truth;
