//! The steps to and from version 2 of the checkpoint's `counts` section.

use smol_str::SmolStr;

use crate::counts::Counts;
use crate::counts::passage::{Passage, PassageV1};
use crate::metronome::Metronome;
use crate::time::Time;

/// By zone and horizon: the open forecasts, and the count, mean and variance of the errors.
type ForecastErrors = Vec<((SmolStr, i64), (Vec<(Time, f64)>, [f64; 3]))>;

pub fn from_version_1(bytes: &[u8]) -> postcard::Result<Vec<u8>> {
    let (old, rest) = postcard::take_from_bytes::<Vec<(i64, PassageV1)>>(bytes)?;
    let passages = Vec::from_iter(old.into_iter().map(|(person, passage)| (person, Passage::from(passage))));
    postcard::to_stdvec(&passages).map(|bytes| [&bytes, rest].concat())
}

/// The errors were those of another way to forecast head counts, so they say nothing of the present one.
pub fn into_version_3(bytes: &[u8]) -> postcard::Result<Vec<u8>> {
    let ((passages, metronome, _, trips), rest) =
        postcard::take_from_bytes::<(_, Metronome, ForecastErrors, _)>(bytes)?;
    postcard::to_stdvec(&Counts::of_parts(passages, metronome, trips)).map(|bytes| [&bytes, rest].concat())
}
