//! One floor: its people, its sensors and what it has learned, and the order in which a tick works
//! on them.

pub mod era;
pub mod floors;
pub mod scenery;
pub mod setup;
pub mod state;
pub mod tick;
