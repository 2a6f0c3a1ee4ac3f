//! Version 1 of the checkpoint's `timeline` section, frozen, and the step from it.

use serde::{Deserialize, Serialize};

use crate::stored::frames::Frame;
use crate::stored::timeline::{Delays, Drift, Heard, Held, Ticks};
use crate::stored::values::Micros;

#[derive(Deserialize)]
struct Timeline {
    now: Option<Micros>,
    closed: Option<Micros>,
    newest: Micros,
    lead: f64,
    wait: f64,
    clocks: Vec<Clock>,
    waiting: Vec<(Micros, Vec<(usize, Frame)>)>,
    arrivals: u64,
    until_review: usize,
}

#[derive(Serialize, Deserialize)]
struct Clock {
    offset: f64,
    vote: Option<Micros>,
    heard_at: Micros,
    held: Vec<Held>,
    silent: bool,
    recent: Vec<Heard>,
    newest: Option<Micros>,
    delays: [Delays; 2],
    window_start: Micros,
    drift: Drift,
    rests: bool,
    same_stamp: u32,
}

/// A clock gains the time that it has reached, and the arrival since which it is disputed. Nothing
/// is witnessed yet.
pub fn into_version_2(bytes: &[u8]) -> postcard::Result<Vec<u8>> {
    let old: Timeline = postcard::from_bytes(bytes)?;
    let clock = |clock: Clock| {
        let reached = clock.vote;
        (clock, reached, 0_u64)
    };
    let clocks = Vec::from_iter(old.clocks.into_iter().map(clock));
    let ticks = Ticks {
        closed: old.closed,
        newest: old.newest,
        waiting: old.waiting,
    };
    postcard::to_stdvec(&(
        old.now,
        old.lead,
        old.wait,
        clocks,
        ticks,
        old.arrivals,
        old.until_review,
        None::<Micros>,
    ))
}
