//! Site time, and each sensor's clock.

pub mod clock;
pub mod drift;
mod simultaneous;
pub mod timeline;
