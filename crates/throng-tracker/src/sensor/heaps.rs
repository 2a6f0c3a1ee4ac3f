//! More observations in one spot than there is room for bodies. A broken detector sends such heaps.

use rustc_hash::FxHashMap;

use super::parameters::SENSOR;
use crate::frame::Observation;

/// Removes each heap with its fringe, and returns how many observations that were.
pub fn remove_heaps(observations: &mut Vec<Observation>) -> usize {
    let listed = observations.len();
    if listed <= SENSOR.heap {
        return 0;
    }
    let square =
        |seen: &Observation| [seen.position.x, seen.position.y].map(|metres| metres.floor() as i64);
    // A table that ignores collisions rules nearly every frame out at little cost.
    let mut rough = [0_usize; 256];
    observations
        .iter()
        .map(square)
        .for_each(|[x, y]| rough[((x & 15) << 4 | (y & 15)) as usize] += 1);
    if rough.iter().all(|&count| count <= SENSOR.heap) {
        return 0;
    }
    let mut counts = FxHashMap::<_, usize>::default();
    observations
        .iter()
        .for_each(|seen| *counts.entry(square(seen)).or_default() += 1);
    counts.retain(|_, count| *count > SENSOR.heap);
    observations.retain(|seen| {
        let [x, y] = square(seen);
        !(0..9).any(|beside| {
            counts.contains_key(&[
                x.saturating_add(beside % 3 - 1),
                y.saturating_add(beside / 3 - 1),
            ])
        })
    });
    listed - observations.len()
}
