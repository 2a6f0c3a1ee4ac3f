//! What the site teaches the filter.

pub mod constants;
pub mod corrections;
pub mod lessons;
pub mod parameters;
