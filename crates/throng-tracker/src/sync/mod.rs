//! Site time, and each sensor's clock.

pub mod clock;
pub mod drift;
pub mod timeline;
