//! What the site teaches the filter.

pub mod lessons;
pub mod parameters;
