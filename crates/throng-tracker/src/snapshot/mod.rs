//! The stored state, and the steps from each earlier version of it.

mod counts_v2;
mod counts_v3;
mod counts_v4;
pub mod people;
pub mod record;
pub mod sections;
pub mod state;
mod timeline_v1;
pub mod v2;
pub mod v2_upgrade;
