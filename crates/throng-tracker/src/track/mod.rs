//! One person's record, from birth to deletion.

pub mod advance;
pub mod binding;
pub mod birth;
pub mod constants;
pub mod crowd;
pub mod existence;
pub mod handle;
pub mod index;
pub mod management;
pub mod neighbours;
pub mod person;
pub mod tentative;
pub mod trace;
