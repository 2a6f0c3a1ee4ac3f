//! The seam between a kind of sensor and the association: what it would report of a person.

use nalgebra::{SMatrix, SVector};
use throng_floor::{Bounds, Vec2};

use crate::filter::kalman::{Gaussian, StateVector};
use crate::frame::Observation;

/// A measurement's error is a mixture of so many Gaussians: the usual error, a larger one, and three
/// of the model's own.
pub const COMPONENTS: usize = 5;
/// The first of the model's own. For a box they are postures, which last from frame to frame.
pub const POSTURES: usize = 2;

/// The probability of each of those.
pub type Posture = [f32; COMPONENTS - POSTURES];

/// One observation, as a vector of `M` numbers.
#[derive(Clone, Copy, Debug)]
pub struct Measurement<const M: usize> {
    pub value: SVector<f64, M>,
    /// The weight and the covariance of each component of its error.
    pub errors: [(f64, SMatrix<f64, M, M>); COMPONENTS],
    /// The belief in someone of whom only this is known. It has no velocity yet.
    pub newcomer: Gaussian,
    pub posture: Posture,
    /// What an intensity of people per square metre is multiplied by to give one of measurements
    /// like this.
    pub per_square_metre: f64,
    /// The intensity of false measurements like this in a frame, at a confidence of one half.
    pub clutter: f64,
}

/// What a sensor would report of someone, without its error.
#[derive(Clone, Copy, Debug)]
pub struct Expectation<const M: usize> {
    pub value: SVector<f64, M>,
    /// Its change with each part of the state.
    pub jacobian: SMatrix<f64, M, 6>,
}

/// What someone covers of a sensor's picture.
#[derive(Clone, Copy, Debug)]
pub struct Silhouette {
    pub bounds: Bounds,
    /// The nearer hides the further.
    pub distance: f64,
}

pub trait LinearisedModel<const M: usize> {
    /// `None` if it can be of nobody.
    fn measure(&self, observation: &Observation) -> Option<Measurement<M>>;

    /// `None` if the sensor cannot measure someone in this state.
    fn expect(&self, state: &StateVector) -> Option<Expectation<M>>;

    /// For gating: a point that stands for a value, and how far the sensor's error can move it.
    fn gate(&self, value: &SVector<f64, M>) -> (Vec2, f64);

    /// The factors on the components' weights for someone who is `expected` so, and whose posture
    /// was this so many seconds ago.
    fn postures(
        &self,
        _measurement: &Measurement<M>,
        _expected: &SVector<f64, M>,
        _last: (Posture, f64),
    ) -> Option<[f64; COMPONENTS]> {
        None
    }

    /// Whether someone in this state could hide anyone from the sensor.
    fn may_hide(&self, _state: &StateVector) -> bool {
        false
    }

    /// `None` for a sensor from which nobody hides anybody.
    fn silhouette(&self, _state: &StateVector, _expected: &SVector<f64, M>) -> Option<Silhouette> {
        None
    }
}
