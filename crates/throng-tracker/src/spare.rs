//! Lists of observations that the engine is done with, for a decoder on any thread to fill again.

use std::sync::Mutex;

use crate::frame::{Frame, Observation};

/// So many lists of at most so many observations are kept: 10 MB at the worst.
const MOST_LISTS: usize = 1024;
const LONGEST_LIST: usize = 128;

static SPARE: Mutex<Vec<Vec<Observation>>> = Mutex::new(Vec::new());

/// An empty list, which usually has room already.
pub fn spare_observations() -> Vec<Observation> {
    SPARE.lock().ok().and_then(|mut spare| spare.pop()).unwrap_or_default()
}

pub(crate) fn recycle(frames: impl Iterator<Item = Frame>) {
    let Ok(mut spare) = SPARE.lock() else { return };
    for Frame { mut observations, .. } in frames {
        if spare.len() < MOST_LISTS && (1..=LONGEST_LIST).contains(&observations.capacity()) {
            observations.clear();
            spare.push(observations);
        }
    }
}
