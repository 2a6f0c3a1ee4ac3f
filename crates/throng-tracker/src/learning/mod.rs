//! What the site teaches the filter.

pub mod constants;
pub mod lessons;
pub mod parameters;
