//! One person's record, from birth to deletion.

pub mod claims;
pub mod crowd;
pub mod neighbours;
pub mod person;
pub mod presence;
