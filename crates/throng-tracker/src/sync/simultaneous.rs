//! Frames of one sensor with one time are one frame.
//!
//! A device may publish its scene once for each camera, profile or object, or have a clock that is
//! coarser than its frames.

use rustc_hash::FxHashMap;

use crate::association::parameters::ASSOCIATION;
use crate::frame::{Observation, Timed};
use crate::track::neighbours::Buckets;

/// Within so many metres, an id that comes again is the same person: a second's run. Further off,
/// two people share it.
const SAME_ID: f64 = 3.0;

/// `frames` are in order of time and sensor. Of someone who is listed twice, the first observation
/// stays.
pub fn merge_simultaneous(frames: &mut Vec<Timed>) {
    let is_simultaneous = |a: &Timed, b: &Timed| (a.0, a.1.time) == (b.0, b.1.time);
    for alike in frames.chunk_by_mut(is_simultaneous) {
        let [(_, first), later @ ..] = alike else {
            continue;
        };
        let (mut named, mut positions, mut indexed) =
            (FxHashMap::default(), None::<Buckets<()>>, 0);
        for (_, frame) in later {
            named.extend(
                first.observations[indexed..]
                    .iter()
                    .filter_map(|seen| Some((seen.id.clone()?, seen.position))),
            );
            indexed = first.observations.len();
            // A part of a list repeats nobody but by id; a whole list may give everyone another id.
            let positions = frame.complete.then(|| {
                let positions = positions.get_or_insert_default();
                positions.fill(first.observations.iter().map(|seen| (seen.position, ())));
                &*positions
            });
            let reach = if frame.complete {
                SAME_ID
            } else {
                ASSOCIATION.body_width
            };
            let is_listed = |seen: &Observation| {
                seen.id
                    .as_ref()
                    .and_then(|id| named.get(id))
                    .is_some_and(|position| (position - seen.position).norm() < reach)
                    || positions.is_some_and(|positions| {
                        positions
                            .within(seen.position, ASSOCIATION.body_width)
                            .next()
                            .is_some()
                    })
            };
            first
                .observations
                .extend(frame.observations.drain(..).filter(|seen| !is_listed(seen)));
            first.events.append(&mut frame.events);
            first.complete |= frame.complete;
        }
    }
    frames.dedup_by(|a, b| is_simultaneous(a, b));
}
