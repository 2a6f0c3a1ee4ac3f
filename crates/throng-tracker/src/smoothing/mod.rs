//! The best account in hindsight. The tracker's own pass says which measurements belong together
//! while they are in sight. Those tracklets are linked anew with both ends in view, and each person
//! is smoothed from their entrance to their exit.

mod ends;
pub mod floors;
mod gait;
mod journeys;
mod linking;
pub mod parameters;
mod passages;
mod path;
mod rivals;
mod tracklets;

pub mod smoother;
mod way;
