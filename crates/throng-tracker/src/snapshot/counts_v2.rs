//! The steps to and from version 2 of the checkpoint's `counts` section.

use smol_str::SmolStr;

use crate::stored::counts::{Alarms, CountsV4, Passage, Pending, QueueV3, Stay, Zones};
use crate::stored::values::{Metronome, Micros, Point};

/// It had no last measurement, and only stays that were sure.
type PassageV1 = (Point, Micros, Vec<Pending>, Vec<(SmolStr, Micros)>);

/// By zone and horizon: the open forecasts, and the count, mean and variance of the errors.
type ForecastErrors = Vec<((SmolStr, i64), (Vec<(Micros, f64)>, [f64; 3]))>;

pub fn from_version_1(bytes: &[u8]) -> postcard::Result<Vec<u8>> {
    let (old, rest) = postcard::take_from_bytes::<Vec<(i64, PassageV1)>>(bytes)?;
    let passage = |(person, (position, time, crossings, stays)): (i64, PassageV1)| {
        let stays = stays
            .into_iter()
            .map(|(zone, since)| Stay {
                zone,
                since,
                came_from: None,
            })
            .collect();
        (
            person,
            Passage {
                position,
                seen: [position, [0.0; 2]],
                time,
                crossings,
                stays,
            },
        )
    };
    postcard::to_stdvec(&Vec::from_iter(old.into_iter().map(passage)))
        .map(|bytes| [&bytes, rest].concat())
}

/// The errors were those of another way to forecast head counts, so they say nothing of the present
/// one.
pub fn into_version_3(bytes: &[u8]) -> postcard::Result<Vec<u8>> {
    let ((passages, metronome, _, trips), rest) =
        postcard::take_from_bytes::<(_, Metronome, ForecastErrors, _)>(bytes)?;
    let zones = Zones::<QueueV3> {
        metronomes: [metronome, Metronome(None)],
        counted: None,
        names: Vec::new(),
        usual: Vec::new(),
        outlooks: Vec::new(),
        queues: Vec::new(),
        alarms: Alarms {
            raised: Vec::new(),
            turning: Vec::new(),
            recent: Vec::new(),
        },
    };
    postcard::to_stdvec(&CountsV4 {
        passages,
        zones,
        trips,
    })
    .map(|bytes| [&bytes, rest].concat())
}
