//! A 90% range that follows the errors, by Robbins and Monro's method.

use crate::stored;

/// The share of errors that is to lie beyond each end.
const TAIL: f64 = 0.05;
/// An error beyond an end moves it by this share at first, and by the second figure in the long
/// run.
const STEPS: (f64, f64) = (0.3, 0.04);

/// How far it reaches below and above an expected value.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub reach: [f64; 2],
    checks: f64,
}

stored::store_as!(Range => stored::counts::Range { reach, checks });

impl Range {
    pub fn assumed(reach: f64) -> Self {
        Self {
            reach: [reach; 2],
            checks: 0.0,
        }
    }

    /// `error` is the truth less what was expected. One that is not independent of the last has a
    /// `weight` below 1.
    pub fn learn(&mut self, error: f64, weight: f64) {
        self.checks += weight;
        let step = (STEPS.0 / (1.0 + self.checks / 20.0)).max(STEPS.1) * weight.sqrt();
        for (reach, beyond) in self.reach.iter_mut().zip([-error, error]) {
            *reach =
                (*reach * (step * (f64::from(beyond > *reach) - TAIL)).exp()).clamp(0.05, 50.0);
        }
    }
}
