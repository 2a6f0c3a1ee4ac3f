//! The tracker's tracks, cut wherever they were out of sight.

use std::collections::BTreeMap;

use nalgebra::Matrix2;
use rustc_hash::FxHashMap;

use super::parameters::SMOOTHING;
use crate::sensor::registry::Sensors;
use crate::time::Time;
use crate::track::trace::{FloorMeasurement, Join, Trace};

/// What becomes of a piece's person.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Sequel {
    #[default]
    Open,
    /// The next piece, for as long as no rows rest on it.
    Proposed(u64),
    Decided(Option<u64>),
}

impl Sequel {
    pub fn next(self) -> Option<u64> {
        match self {
            Self::Open => None,
            Self::Proposed(next) => Some(next),
            Self::Decided(next) => next,
        }
    }
}

#[derive(Default)]
pub struct Piece {
    /// In order of time, and never none.
    pub measurements: Vec<FloorMeasurement>,
    /// The piece that the tracker took this one to continue, and how firmly a stream carried them.
    pub follows: Option<(u64, f64)>,
    pub sequel: Sequel,
    /// Whether it is decided what came before it.
    pub is_claimed: bool,
    /// The factors on the variance of the gap after it, along the way and across.
    pub gap_widths: Option<[f64; 2]>,
    /// The covariance that rival links give the velocity across that gap.
    pub swaps: Matrix2<f64>,
}

impl Piece {
    pub fn first(&self) -> &FloorMeasurement {
        &self.measurements[0]
    }

    pub fn last(&self) -> &FloorMeasurement {
        &self.measurements[self.measurements.len() - 1]
    }

    pub fn had_rows(&self) -> bool {
        self.measurements.iter().any(|seen| seen.existence > 0.0)
    }

    /// Whether a sensor that tracks has had both in several of its frames. A detector may give one person two boxes.
    fn is_told_from(&self, other: &Self) -> bool {
        let is_shared = |seen: &&FloorMeasurement| {
            let from = self.measurements.partition_point(|own| own.time < seen.time);
            let mut then = self.measurements[from..].iter().take_while(|own| own.time == seen.time);
            !seen.is_of_detector && then.any(|own| own.sensor == seen.sensor)
        };
        other.measurements.iter().filter(is_shared).count() >= SMOOTHING.shared_frames
    }

    /// The mean distance from another, over the time that they share.
    fn distance(&self, other: &Self) -> f64 {
        let shared =
            other.measurements.iter().filter(|seen| (self.first().time..=self.last().time).contains(&seen.time));
        let apart = shared.map(|seen| {
            (self.measurements[self.measurements.partition_point(|own| own.time < seen.time)].place - seen.place).norm()
        });
        let (sum, count) = apart.fold((0.0, 1e-9), |(sum, count), metres| (sum + metres, count + 1.0));
        sum / count
    }
}

pub fn longest_gap(seen: &FloorMeasurement, sensors: &Sensors) -> f64 {
    SMOOTHING.tracklet_gap.max(SMOOTHING.tracklet_frames * sensors.all[seen.sensor as usize].revisit())
}

#[derive(Default)]
pub struct Pieces {
    /// By number, which rises with the time of their first measurements.
    pub all: BTreeMap<u64, Piece>,
    /// By the key of a track: its last piece.
    latest: FxHashMap<u64, u64>,
    count: u64,
}

impl Pieces {
    pub fn take(&mut self, trace: &Trace, sensors: &Sensors) {
        for (key, seen) in &trace.measurements {
            let before = self.latest.get(key).copied();
            let open = before
                .and_then(|number| self.all.get_mut(&number))
                .filter(|it| !matches!(it.sequel, Sequel::Decided(_)));
            match open.filter(|piece| seen.time - piece.last().time <= longest_gap(seen, sensors)) {
                Some(piece) => piece
                    .measurements
                    .insert(piece.measurements.partition_point(|own| own.time <= seen.time), seen.clone()),
                None => {
                    self.count += 1;
                    self.latest.insert(*key, self.count);
                    let follows = before.map(|before| (before, 0.0));
                    self.all
                        .insert(self.count, Piece { measurements: vec![seen.clone()], follows, ..Piece::default() });
                }
            }
        }
        trace.joins.iter().for_each(|join| _ = self.join(join, sensors));
    }

    fn join(&mut self, &Join { kept, lost, grip }: &Join, sensors: &Sensors) -> Option<()> {
        let last = self.latest.remove(&lost).filter(|last| self.all.contains_key(last))?;
        let Some(own) = self.latest.get(&kept).copied().filter(|own| self.all.contains_key(own)) else {
            return self.latest.insert(kept, last).map(drop);
        };
        let (mut first, seen_until) = (last, self.all[&own].last().time);
        let earlier = |number: u64| {
            self.all[&number]
                .follows
                .map(|it| it.0)
                .filter(|it| self.all.get(it).is_some_and(|it| it.last().time > seen_until))
        };
        while let Some(number) = earlier(first).filter(|&number| number != own) {
            first = number;
        }
        let (one, other) = (&self.all[&own], &self.all[&first]);
        let goes_on = if self.all[&last].last().time > seen_until { last } else { own };
        let is_free = !other.is_claimed && !matches!(one.sequel, Sequel::Decided(_));
        let gap = other.first().time - seen_until;
        if is_free && (gap > longest_gap(other.first(), sensors) || (gap > 0.0 && grip > 0.0)) {
            self.all.get_mut(&first)?.follows = Some((own, grip));
        } else if is_free && first > own && one.distance(other) < SMOOTHING.same_way && !one.is_told_from(other) {
            let (other, piece) = (self.all.remove(&first)?, self.all.get_mut(&own)?);
            piece.measurements.extend(other.measurements);
            piece.measurements.sort_by_key(|seen| seen.time);
            let successors = self.all.range_mut(first..).filter_map(|(_, piece)| piece.follows.as_mut());
            successors.filter(|follows| follows.0 == first).for_each(|follows| follows.0 = own);
            return self.latest.insert(kept, if goes_on == first { own } else { goes_on }).map(drop);
        }
        self.latest.insert(kept, goes_on).map(drop)
    }

    /// The pieces of one person, from this one on.
    pub fn chain(&self, first: u64) -> impl Iterator<Item = (u64, &Piece)> + Clone {
        let get = |number: u64| Some((number, self.all.get(&number)?));
        std::iter::successors(get(first), move |(_, piece)| get(piece.sequel.next()?))
    }

    /// Drops the measurements before a time, but for the last few of a piece that is still `needed`.
    pub fn forget(&mut self, before: Time, needed: impl Fn(u64) -> bool) {
        self.all.retain(|&number, piece| needed(number) || piece.last().time >= before);
        for piece in self.all.values_mut().filter(|piece| piece.is_claimed) {
            let old = piece.measurements.partition_point(|seen| seen.time < before);
            piece.measurements.drain(..old.saturating_sub(4));
        }
        self.latest.retain(|_, number| self.all.contains_key(number));
    }
}
