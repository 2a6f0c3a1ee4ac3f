//! Who each observation is of.

pub mod assignment;
pub mod joins;
pub mod tracks;
