//! The step from version 4 of the checkpoint's `counts` section.

use crate::stored::counts::{Counts, CountsV4, LineCounts, Trips};

/// Its journeys were whole, and it had no counts by line.
pub fn into_version_5(bytes: &[u8]) -> postcard::Result<Vec<u8>> {
    let (old, rest) = postcard::take_from_bytes::<CountsV4>(bytes)?;
    let sums = old
        .trips
        .sums
        .into_iter()
        .map(|(ends, (people, [seconds, metres, joules]))| {
            (ends, [people as f64, seconds, metres, joules])
        });
    let counts = Counts {
        passages: old.passages,
        zones: old.zones,
        trips: Trips {
            period: old.trips.period,
            sums: sums.collect(),
            owed: Vec::new(),
        },
        lines: LineCounts { open: Vec::new() },
    };
    postcard::to_stdvec(&counts).map(|bytes| [&bytes, rest].concat())
}
