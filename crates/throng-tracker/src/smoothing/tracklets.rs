//! The tracker's tracks, cut wherever they were out of sight.

use std::collections::BTreeMap;

use nalgebra::Matrix2;
use rustc_hash::FxHashMap;

use super::parameters::SMOOTHING;
use crate::sensor::registry::Sensors;
use crate::time::Time;
use crate::track::trace::{FloorMeasurement, Join, Trace};

/// What becomes of a tracklet's person.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Successor {
    #[default]
    Open,
    /// The next tracklet, for as long as no rows rest on it.
    Proposed(u64),
    Decided(Option<u64>),
}

impl Successor {
    pub fn next(self) -> Option<u64> {
        match self {
            Self::Open => None,
            Self::Proposed(next) => Some(next),
            Self::Decided(next) => next,
        }
    }
}

#[derive(Default)]
pub struct Tracklet {
    /// In order of time, and never none.
    pub measurements: Vec<FloorMeasurement>,
    /// The tracklet that the tracker took this one to continue, and how firmly a stream carried
    /// them.
    pub follows: Option<(u64, f64)>,
    pub successor: Successor,
    /// Whether it is decided what came before it.
    pub is_claimed: bool,
    /// The factors on the variance of the gap after it, along the way and across.
    pub gap_widths: Option<[f64; 2]>,
    /// The covariance that rival links give the velocity across that gap.
    pub swaps: Matrix2<f64>,
}

impl Tracklet {
    pub fn first(&self) -> &FloorMeasurement {
        &self.measurements[0]
    }

    pub fn last(&self) -> &FloorMeasurement {
        &self.measurements[self.measurements.len() - 1]
    }

    pub fn had_rows(&self) -> bool {
        self.measurements.iter().any(|seen| seen.existence > 0.0)
    }

    /// Whether a sensor that tracks has had both in several of its frames. A detector may give one
    /// person two boxes.
    fn is_told_from(&self, other: &Self) -> bool {
        let is_shared = |seen: &&FloorMeasurement| {
            let from = self
                .measurements
                .partition_point(|own| own.time < seen.time);
            let mut then = self.measurements[from..]
                .iter()
                .take_while(|own| own.time == seen.time);
            seen.is_tracked && then.any(|own| own.sensor == seen.sensor)
        };
        other.measurements.iter().filter(is_shared).count() >= SMOOTHING.shared_frames
    }

    /// The mean distance from another, over the time that they share.
    fn distance(&self, other: &Self) -> f64 {
        let shared = other
            .measurements
            .iter()
            .filter(|seen| (self.first().time..=self.last().time).contains(&seen.time));
        let apart = shared.map(|seen| {
            (self.measurements[self
                .measurements
                .partition_point(|own| own.time < seen.time)]
            .position
                - seen.position)
                .norm()
        });
        let (sum, count) = apart.fold((0.0, 1e-9), |(sum, count), metres| {
            (sum + metres, count + 1.0)
        });
        sum / count
    }
}

pub fn longest_gap(seen: &FloorMeasurement, sensors: &Sensors) -> f64 {
    SMOOTHING
        .tracklet_gap
        .max(SMOOTHING.tracklet_frames * sensors.all[seen.sensor as usize].revisit())
}

#[derive(Default)]
pub struct Tracklets {
    /// By number, which rises with the time of their first measurements.
    pub all: BTreeMap<u64, Tracklet>,
    /// By the key of a track: its last tracklet.
    latest: FxHashMap<u64, u64>,
    count: u64,
}

impl Tracklets {
    pub fn take(&mut self, trace: &Trace, sensors: &Sensors) {
        for (key, seen) in &trace.measurements {
            let before = self.latest.get(key).copied();
            let open = before
                .and_then(|number| self.all.get_mut(&number))
                .filter(|it| !matches!(it.successor, Successor::Decided(_)));
            match open
                .filter(|tracklet| seen.time - tracklet.last().time <= longest_gap(seen, sensors))
            {
                Some(tracklet) => tracklet.measurements.insert(
                    tracklet
                        .measurements
                        .partition_point(|own| own.time <= seen.time),
                    seen.clone(),
                ),
                None => {
                    self.count += 1;
                    self.latest.insert(*key, self.count);
                    let follows = before.map(|before| (before, 0.0));
                    self.all.insert(
                        self.count,
                        Tracklet {
                            measurements: vec![seen.clone()],
                            follows,
                            ..Tracklet::default()
                        },
                    );
                }
            }
        }
        trace
            .joins
            .iter()
            .for_each(|join| _ = self.join(join, sensors));
    }

    fn join(&mut self, &Join { kept, lost, grip }: &Join, sensors: &Sensors) -> Option<()> {
        let last = self
            .latest
            .remove(&lost)
            .filter(|last| self.all.contains_key(last))?;
        let Some(own) = self
            .latest
            .get(&kept)
            .copied()
            .filter(|own| self.all.contains_key(own))
        else {
            return self.latest.insert(kept, last).map(drop);
        };
        let (mut first, seen_until) = (last, self.all[&own].last().time);
        let earlier = |number: u64| {
            self.all[&number].follows.map(|it| it.0).filter(|it| {
                self.all
                    .get(it)
                    .is_some_and(|it| it.last().time > seen_until)
            })
        };
        while let Some(number) = earlier(first).filter(|&number| number != own) {
            first = number;
        }
        let (one, other) = (&self.all[&own], &self.all[&first]);
        let goes_on = if self.all[&last].last().time > seen_until {
            last
        } else {
            own
        };
        let is_free = !other.is_claimed && !matches!(one.successor, Successor::Decided(_));
        let gap = other.first().time - seen_until;
        if is_free && (gap > longest_gap(other.first(), sensors) || (gap > 0.0 && grip > 0.0)) {
            self.all.get_mut(&first)?.follows = Some((own, grip));
        } else if is_free
            && first > own
            && one.distance(other) < SMOOTHING.same_way
            && !one.is_told_from(other)
        {
            let (other, tracklet) = (self.all.remove(&first)?, self.all.get_mut(&own)?);
            tracklet.measurements.extend(other.measurements);
            tracklet.measurements.sort_by_key(|seen| seen.time);
            let successors = self
                .all
                .range_mut(first..)
                .filter_map(|(_, tracklet)| tracklet.follows.as_mut());
            successors
                .filter(|follows| follows.0 == first)
                .for_each(|follows| follows.0 = own);
            return self
                .latest
                .insert(kept, if goes_on == first { own } else { goes_on })
                .map(drop);
        }
        self.latest.insert(kept, goes_on).map(drop)
    }

    /// The tracklets of one person, from this one on.
    pub fn chain(&self, first: u64) -> impl Iterator<Item = (u64, &Tracklet)> + Clone {
        let get = |number: u64| Some((number, self.all.get(&number)?));
        std::iter::successors(get(first), move |(_, tracklet)| {
            get(tracklet.successor.next()?)
        })
    }

    /// Drops the measurements before a time, but for the last few of a tracklet that is still
    /// `needed`.
    pub fn forget(&mut self, before: Time, needed: impl Fn(u64) -> bool) {
        self.all
            .retain(|&number, tracklet| needed(number) || tracklet.last().time >= before);
        for tracklet in self.all.values_mut().filter(|tracklet| tracklet.is_claimed) {
            let old = tracklet
                .measurements
                .partition_point(|seen| seen.time < before);
            tracklet.measurements.drain(..old.saturating_sub(4));
        }
        self.latest
            .retain(|_, number| self.all.contains_key(number));
    }
}
