//! One person's record, from birth to deletion.

pub mod binding;
pub mod birth;
mod coasting;
pub mod conclusion;
pub mod context;
pub mod crowd;
pub mod existence;
pub mod forecasting;
pub mod handle;
pub mod index;
pub mod management;
pub mod nature;
pub mod neighbours;
pub mod parameters;
pub mod person;
pub mod prediction;
pub mod record;
pub mod tentative;
pub mod trace;
