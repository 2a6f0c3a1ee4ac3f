//! A mean that forgets.

use crate::stored;

/// A mean over about the last `memory` values.
#[derive(Clone, Copy, Debug, Default)]
pub struct Running {
    mean: f64,
    count: f64,
}

stored::store_as!(Running => stored::values::Running { mean, count });

impl Running {
    /// As if this value had been seen so many times.
    pub fn assumed(mean: f64, count: f64) -> Self {
        Self { mean, count }
    }

    pub fn add(&mut self, value: f64, memory: f64) {
        self.count = (self.count + 1.0).min(memory);
        self.mean += (value - self.mean) / self.count;
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0.0).then_some(self.mean)
    }

    /// Zero before the first value.
    pub fn value(&self) -> f64 {
        self.mean
    }

    pub fn count(&self) -> f64 {
        self.count
    }
}
