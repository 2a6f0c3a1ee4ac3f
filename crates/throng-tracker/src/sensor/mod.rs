//! What is known of each sensor: how it measures, where it looks, and whether it is healthy.

pub mod calibration;
pub mod health;
pub mod linker;
pub mod placement;
pub mod registry;
pub mod sight;
