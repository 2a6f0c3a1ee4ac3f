//! Some whole tracks of a table, by which a wrong unit, a wrong frame rate or too coarse a clock is
//! found out.

use std::collections::{BTreeMap, VecDeque};
use std::hash::BuildHasher;

use throng_floor::Vec2;
use throng_tracker::Time;

use super::sort::Row;

const MOST_ROWS: usize = 20_000;
/// Three in four people are slower than the second figure, in m/s, and one in four is faster than
/// the first.
pub const WALKING: std::ops::Range<f64> = 0.03..6.0;

/// From one row of a person to the next they move less than so many metres.
pub const STEP: f64 = 0.8;
/// Two rows of each person to a time are a share of one half. Overlapping sensors that go unnamed
/// give less than this.
pub const MOST_REPEATS: f64 = 0.4;
/// Without ids, a row is compared with so many before it, and repeats one within so many metres:
/// less than a body's width.
const RECENT: usize = 64;
const SAME_BODY: f64 = 0.25;

#[derive(Default)]
pub struct Sample {
    tracks: BTreeMap<(u64, Time), Vec2>,
    recent: VecDeque<((u64, Time), Vec2)>,
    /// The rows that were compared, and those that show someone again at the same time.
    compared: u64,
    repeats: u64,
}

impl Sample {
    pub fn add(&mut self, row: &Row) {
        let (seen, key) = (
            &row.observation,
            (
                rustc_hash::FxBuildHasher.hash_one((&row.sensor, &row.observation.id)),
                row.time,
            ),
        );
        // A box's own width stands for a body's, in pixels.
        let body = seen
            .edges
            .map_or(1.0, |[left, _, right, _]| f64::from(right - left));
        let is_within = |other: Vec2, reach: f64| {
            other != seen.position && (other - seen.position).norm() < reach * body
        };
        if seen.id.is_some() {
            if self.tracks.len() < MOST_ROWS
                || self
                    .tracks
                    .last_key_value()
                    .is_some_and(|(last, _)| key <= *last)
            {
                self.compared += 1;
                self.repeats += u64::from(
                    self.tracks
                        .insert(key, seen.position)
                        .is_some_and(|other| is_within(other, STEP)),
                );
            }
            if self.tracks.len() > MOST_ROWS {
                self.tracks.pop_last();
            }
        } else if row.time == row.time.round_down(1.0)
            && seen.edges.is_none()
            && seen.confidence.is_none()
        {
            // A detector's raw output has duplicates of its own, so it is left out.
            self.compared += 1;
            self.repeats += u64::from(
                self.recent
                    .iter()
                    .any(|&(other_key, other)| other_key == key && is_within(other, SAME_BODY)),
            );
            self.recent.truncate(RECENT - 1);
            self.recent.push_front((key, seen.position));
        } else {
            self.compared += 1;
        }
    }

    /// Whether people have several rows to one time, which would make several people of each.
    pub fn is_too_coarse(&self) -> bool {
        self.repeats >= 5 && self.repeats as f64 > MOST_REPEATS * self.compared as f64
    }

    /// The speed that three in four stay below, each taken over at least half a second, or noise
    /// would pass for speed.
    pub fn brisk_speed(&self) -> Option<f64> {
        let (mut speeds, mut from) = (Vec::new(), None::<(u64, Time, Vec2)>);
        for (&(track, time), &position) in &self.tracks {
            match from.filter(|from| from.0 == track) {
                Some((_, since, _)) if time - since < 0.5 => continue,
                Some((_, since, start)) => speeds.push((position - start).norm() / (time - since)),
                None => {}
            }
            from = Some((track, time, position));
        }
        speeds.sort_by(f64::total_cmp);
        speeds.get(speeds.len() * 3 / 4).copied()
    }

    /// The usual seconds from one row of a track to the next.
    pub fn usual_interval(&self) -> Option<f64> {
        let pairs = self
            .tracks
            .keys()
            .zip(self.tracks.keys().skip(1))
            .filter(|(a, b)| a.0 == b.0);
        let mut intervals: Vec<f64> = pairs.map(|(a, b)| b.1 - a.1).collect();
        intervals.sort_by(f64::total_cmp);
        intervals.get(intervals.len() / 2).copied()
    }

    /// The same tracks with their times multiplied.
    pub fn stretched(self, factor: f64) -> Self {
        let tracks = self
            .tracks
            .into_iter()
            .map(|((track, time), position)| ((track, time.scaled(factor)), position));
        Self {
            tracks: tracks.collect(),
            ..self
        }
    }
}
