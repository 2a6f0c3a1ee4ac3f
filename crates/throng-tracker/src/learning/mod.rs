//! What the site teaches the filter.

pub mod corrections;
pub mod learner;
pub mod lessons;
pub mod parameters;
pub mod sensors;
