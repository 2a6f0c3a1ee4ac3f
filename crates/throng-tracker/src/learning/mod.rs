//! What the site teaches the filter.

pub mod corrections;
pub mod learner;
pub mod parameters;
pub mod sensors;
pub mod training_samples;
