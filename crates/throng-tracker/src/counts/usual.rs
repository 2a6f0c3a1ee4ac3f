//! The usual number: means of a head count that forget with time.

use super::parameters::COUNTS;
use crate::stored;

/// For each half-life, the sum of the weighted counts and of the weights.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usual([(f64, f64); 3]);

stored::store_as!(Usual => stored::counts::Usual { 0 });

impl Usual {
    /// The count has held for so many seconds.
    pub fn add(&mut self, count: f64, seconds: f64) {
        for ((sum, weight), half_life) in self.0.iter_mut().zip(COUNTS.half_lives) {
            let kept = (-seconds / half_life).exp2();
            (*sum, *weight) = (
                *sum * kept + count * (1.0 - kept),
                *weight * kept + 1.0 - kept,
            );
        }
    }

    /// Of the last moments, of the last minutes, and of the last hour or so.
    pub fn means(&self) -> [f64; 3] {
        self.0.map(|(sum, weight)| sum / weight.max(1e-12))
    }
}
