//! Sums over time, in bins that double in width whenever they grow too many.

use std::collections::BTreeMap;

use throng_floor::Vec2;

use super::frame::MISSED;

const MOST_BINS: i64 = 400;

#[derive(Default)]
pub struct Series {
    doublings: u32,
    /// The sum and the number of values.
    bins: BTreeMap<i64, Vec2>,
}

impl Series {
    /// With bins that are wide enough for so many seconds.
    pub fn spanning(seconds: f64) -> Self {
        Self {
            doublings: (seconds / MOST_BINS as f64).log2().ceil().max(0.0) as u32,
            bins: BTreeMap::new(),
        }
    }

    fn width(&self) -> f64 {
        2f64.powi(self.doublings as i32)
    }

    pub fn is_empty(&self) -> bool {
        self.bins.is_empty()
    }

    pub fn add(&mut self, seconds: f64, value: f64) {
        *self
            .bins
            .entry((seconds / self.width()).floor() as i64)
            .or_default() += Vec2::new(value, 1.0);
        while self
            .bins
            .last_key_value()
            .is_some_and(|(&last, _)| last >= MOST_BINS)
        {
            self.double();
        }
    }

    /// Adds another's sums, each multiplied by `factor`.
    pub fn absorb(&mut self, other: &Self, factor: f64) {
        while self.doublings < other.doublings {
            self.double();
        }
        other
            .bins
            .iter()
            .for_each(|(&bin, sums)| self.add(bin as f64 * other.width(), sums.x * factor));
    }

    fn double(&mut self) {
        self.doublings += 1;
        for (bin, sums) in std::mem::take(&mut self.bins) {
            *self.bins.entry(bin.div_euclid(2)).or_default() += sums;
        }
    }

    /// For each bin that has values: its middle and their mean.
    pub fn means(&self) -> Vec<(f64, Option<f64>)> {
        self.bins
            .iter()
            .map(|(&bin, sums)| ((bin as f64 + 0.5) * self.width(), Some(sums.x / sums.y)))
            .fold(Vec::new(), |mut points, point| {
                // Rows that come every few seconds leave bins empty, which is no gap.
                let gap = points
                    .last()
                    .map(|last: &(f64, _)| last.0)
                    .filter(|last| point.0 - last > MISSED.max(1.5 * self.width()));
                points.extend(gap.map(|last| (last, None)).into_iter().chain([point]));
                points
            })
    }

    /// For each bin of so many seconds in all: its middle, and its sum for each second.
    pub fn rates(&self, seconds: f64) -> Vec<(f64, Option<f64>)> {
        let rate = |bin: i64| {
            let start = bin as f64 * self.width();
            let lasting = (seconds - start).min(self.width());
            (
                start + lasting / 2.0,
                Some(self.bins.get(&bin).map_or(0.0, |sums| sums.x) / lasting),
            )
        };
        (0..((seconds / self.width() - 0.2).ceil() as i64).min(4 * MOST_BINS))
            .map(rate)
            .collect()
    }
}
