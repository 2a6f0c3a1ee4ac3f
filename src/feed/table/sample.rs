//! Some whole tracks of a table, by which a wrong unit or frame rate is found out. The order of the rows does not matter.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use throng_floor::Vec2;
use throng_tracker::Time;

use super::sort::Row;

const MOST_ROWS: usize = 20_000;
/// Three in four people are slower than the second figure, in m/s, and one in four is faster than the first.
pub const WALKING: std::ops::Range<f64> = 0.03..6.0;

#[derive(Default)]
pub struct Sample(BTreeMap<(u64, Time), Vec2>);

impl Sample {
    pub fn add(&mut self, row: &Row) {
        let Some(id) = &row.observation.id else { return };
        let key = (rustc_hash::FxBuildHasher.hash_one((&row.sensor, id)), row.time);
        if self.0.len() < MOST_ROWS || self.0.last_key_value().is_some_and(|(last, _)| key < *last) {
            self.0.insert(key, row.observation.position);
            if self.0.len() > MOST_ROWS {
                self.0.pop_last();
            }
        }
    }

    /// The speed that three in four stay below, each taken over at least half a second, or noise would pass for speed.
    pub fn brisk_speed(&self) -> Option<f64> {
        let (mut speeds, mut from) = (Vec::new(), None::<(u64, Time, Vec2)>);
        for (&(track, time), &position) in &self.0 {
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
        let pairs = self.0.keys().zip(self.0.keys().skip(1)).filter(|(a, b)| a.0 == b.0);
        let mut intervals: Vec<f64> = pairs.map(|(a, b)| b.1 - a.1).collect();
        intervals.sort_by(f64::total_cmp);
        intervals.get(intervals.len() / 2).copied()
    }

    /// The same tracks with their times multiplied.
    pub fn stretched(self, factor: f64) -> Self {
        Self(self.0.into_iter().map(|((track, time), position)| ((track, time.scaled(factor)), position)).collect())
    }
}
