//! Sums over time, in bins that double in width whenever they grow too many.

use std::collections::BTreeMap;

use throng_floor::Vec2;

const MOST_BINS: i64 = 400;

#[derive(Default)]
pub struct Series {
    doublings: u32,
    /// The sum and the number of values.
    bins: BTreeMap<i64, Vec2>,
}

impl Series {
    pub fn width(&self) -> f64 {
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

    /// For each bin up to a time: its middle, its sum, and its number of values.
    pub fn until(&self, seconds: f64) -> impl Iterator<Item = (f64, f64, f64)> {
        (0..=((seconds / self.width()) as i64).min(4 * MOST_BINS)).map(move |bin| {
            let sums = self.bins.get(&bin).copied().unwrap_or_default();
            (
                ((bin as f64 + 0.5) * self.width()).min(seconds),
                sums.x,
                sums.y,
            )
        })
    }
}
