//! The seam between a kind of sensor and the association: what it would report of a person.

use nalgebra::{SMatrix, SVector};
use throng_floor::{Bounds, Vec2};

use super::parameters::SENSOR;
use crate::body_size::HEIGHT;
use crate::filter::kalman::{Gaussian, StateMatrix, StateVector};
use crate::frame::Observation;

/// A measurement's error is a mixture of so many Gaussians: the usual error, a larger one, and one
/// of the model's own.
pub const COMPONENTS: usize = 3;

/// One observation, as a vector of `M` numbers.
#[derive(Clone, Copy, Debug)]
pub struct Measurement<const M: usize> {
    pub value: SVector<f64, M>,
    /// The weight and the covariance of each component of its error.
    pub errors: [(f64, SMatrix<f64, M, M>); COMPONENTS],
    /// The belief in someone of whom only this is known. It has no velocity yet.
    pub newcomer: Gaussian,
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

    /// `None` for a sensor from which nobody hides anybody.
    fn silhouette(&self, _state: &StateVector, _expected: &SVector<f64, M>) -> Option<Silhouette> {
        None
    }
}

/// Someone of the usual build, exactly at a place.
pub fn usual_body(position: Vec2) -> Gaussian {
    body(
        position,
        (HEIGHT, SENSOR.height_deviation),
        (SENSOR.width, SENSOR.width_deviation),
    )
}

/// The same for a child, or someone who is seated.
pub fn small_body(position: Vec2) -> Gaussian {
    body(
        position,
        (SENSOR.small_height, SENSOR.small_height_deviation),
        (SENSOR.small_width, SENSOR.small_width_deviation),
    )
}

/// The height and the width each come with their deviation.
fn body(position: Vec2, height: (f64, f64), width: (f64, f64)) -> Gaussian {
    let deviations = StateVector::new(0.0, 0.0, 0.0, 0.0, height.1, width.1);
    Gaussian {
        mean: StateVector::new(position.x, position.y, 0.0, 0.0, height.0, width.0.ln()),
        covariance: StateMatrix::from_diagonal(&deviations.component_mul(&deviations)),
    }
}
