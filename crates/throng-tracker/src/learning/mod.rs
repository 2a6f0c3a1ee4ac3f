//! What the site teaches the filter.

pub mod parameters;
