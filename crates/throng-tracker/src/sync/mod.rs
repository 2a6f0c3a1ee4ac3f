//! Site time, and each sensor's clock.

pub mod clock;
pub mod drift;
pub mod lag;
mod parameters;
mod simultaneous;
#[cfg(test)]
mod tests;
pub mod ticks;
pub mod timeline;
