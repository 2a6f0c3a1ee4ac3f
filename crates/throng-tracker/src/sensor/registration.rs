//! A sensor's offset and noise, learned from its innovations.

use throng_floor::Vec2;

use super::parameters::SENSOR;
use crate::running::Running;
use crate::stored;

#[derive(Clone, Copy, Debug, Default)]
pub struct Registration {
    /// What it reports beyond the truth, as far as overlaps tell.
    pub offset: Vec2,
    /// How many comparisons with other sensors that rests on.
    pub comparisons: f64,
    /// How far from another sensor it puts the same person, before any offset is removed.
    pub disagreement: Running,
    log_noise_factor: f64,
    innovations: f64,
}

stored::store_as!(Registration => stored::sensors::Registration {
    offset, comparisons, disagreement, log_noise_factor, innovations
});

impl Registration {
    /// The variance of its offset on each axis, which shrinks as that is learned.
    pub fn offset_variance(&self) -> f64 {
        SENSOR.offset_residual.powi(2)
            + SENSOR.offset_prior.powi(2) * 30.0 / (30.0 + self.comparisons)
    }

    /// The factor on its stated variance.
    pub fn noise_factor(&self) -> f64 {
        self.log_noise_factor.exp()
    }

    /// Moves the factor until half of the innovations lie beyond the median of their χ²
    /// distribution, by Robbins and Monro's method. `dimensions` is that of a measurement.
    pub fn learn_noise(&mut self, squared_mahalanobis: f64, dimensions: usize) {
        // Wilson and Hilferty's approximation.
        let median = dimensions as f64 * (1.0 - 2.0 / (9.0 * dimensions as f64)).powi(3);
        self.innovations = (self.innovations + 1.0).min(2000.0);
        let step =
            (f64::from(squared_mahalanobis > median) - 0.5) * 6.0 / (60.0 + self.innovations);
        self.log_noise_factor = (self.log_noise_factor + step).clamp(
            SENSOR.least_noise_factor.ln(),
            SENSOR.most_noise_factor.ln(),
        );
    }

    /// Learns that this sensor put someone `gap` from where the other did. `lasting` is the same
    /// with the noise averaged.
    pub fn compare(&mut self, other: &mut Self, gap: Vec2, correlated: Vec2) {
        let apart = (correlated + self.offset - other.offset).norm();
        // Equal and opposite steps keep the mean offset at zero, where overlaps cannot place it.
        let step = gap.cap_magnitude(SENSOR.largest_offset)
            / (SENSOR.offset_patience
                * (10.0 + self.comparisons.min(other.comparisons).min(500.0)));
        for (sensor, step) in [(self, step), (other, -step)] {
            sensor.offset = (sensor.offset + step).cap_magnitude(SENSOR.largest_offset);
            sensor.comparisons = (sensor.comparisons + 1.0).min(2000.0);
            sensor.disagreement.add(apart, 2000.0);
        }
    }
}
