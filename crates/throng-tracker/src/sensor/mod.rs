//! What is known of each sensor: how it measures, where it looks, and whether it is healthy.

pub mod body;
pub mod coverage;
pub mod detection;
pub mod detection_map;
pub mod doubt;
pub mod faults;
pub mod health;
pub mod ids;
pub mod model;
pub mod occlusion;
pub mod parameters;
pub mod placeholder;
pub mod point;
pub mod projection;
pub mod registration;
pub mod registry;
pub mod screening;
pub mod stature;
