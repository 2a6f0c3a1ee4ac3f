//! Runs a sample of the filter's belief forward, with and without a change.
//!
//! Its items serve the `throng` crate, and may change in any release.

#![allow(missing_docs, reason = "it is no interface")]

mod answer;
mod bottlenecks;
mod changes;
mod demand;
mod ground;
mod layout;
mod lingering;
mod neighbours;
mod question;
#[cfg(test)]
mod rimea;
mod run;
mod sidestep;
mod tally;
mod walker;
mod walking;

pub use answer::{Answer, Case, Clearance, Spread};
pub use changes::{Change, ChangeEntry, Effect};
pub use neighbours::Neighbours;
pub use question::{MOST_RUNS, MOST_SECONDS, Progress, Question};
