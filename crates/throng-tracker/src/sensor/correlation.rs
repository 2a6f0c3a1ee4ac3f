//! How much of a sensor's error lasts from one measurement to the next.
//!
//! The steps between a person's measurements show only the white part. Whatever that leaves of the
//! whole error lasts, and no filter averages it away. A box shows it more directly: a body keeps its
//! height, so the errors of that can be compared from one frame to the next.

use nalgebra::Matrix2;
use throng_floor::Vec2;

use super::parameters::SENSOR;
use crate::filter::kalman::invert;
use crate::stored;

/// The median of χ² with two degrees of freedom.
const MEDIAN: f64 = 1.386;

#[derive(Clone, Copy, Debug, Default)]
pub struct Correlation {
    /// The logarithm of the white share of the variance, beside the assumed one.
    log_white: f64,
    steps: f64,
    /// The mean product of the signs of successive errors of height, and how many that rests on.
    alike: [f64; 2],
}

stored::store_as!(Correlation => stored::profiles::Correlation { log_white, steps, alike });

impl Correlation {
    fn white(&self) -> f64 {
        f64::midpoint(SENSOR.whiteness[0], SENSOR.whiteness[1]) * self.log_white.exp()
    }

    /// From 0 for an error that is white to 1 for one that lasts.
    pub fn share(&self) -> f64 {
        let [lasting, white] = SENSOR.whiteness;
        ((white - self.white()) / (white - lasting))
            .max(self.alike[0] / SENSOR.lasting_size)
            .clamp(0.0, 1.0)
    }

    /// From the errors of one person's box, this time and the time before.
    pub fn learn_heights(&mut self, [error, before]: [f32; 2]) {
        let [mean, count] = &mut self.alike;
        if *count == 0.0 {
            *mean = 2.0 * SENSOR.lasting_size;
        }
        *count = (*count + 1.0).clamp(50.0, 2000.0);
        *mean += (f64::from((error * before).signum()) - *mean) / *count;
    }

    /// By Robbins and Monro's method, from a step less the walk that was expected. `noise` is the
    /// covariance of one measurement, and `of_walk` that of the expectation.
    pub fn learn(&mut self, step: Vec2, noise: Matrix2<f64>, of_walk: Matrix2<f64>) {
        let Some((inverse, _)) = invert(noise * (2.0 * self.white()) + of_walk) else {
            return;
        };
        self.steps = (self.steps + 1.0).min(2000.0);
        let is_beyond = step.dot(&(inverse * step)) > MEDIAN;
        self.log_white = (self.log_white
            + (f64::from(is_beyond) - 0.5) * 8.0 / (20.0 + self.steps))
            .clamp(-3.0, 1.5);
    }
}
