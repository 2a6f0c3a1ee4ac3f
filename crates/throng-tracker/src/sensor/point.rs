//! A point on the floor, with a full covariance.

use nalgebra::{Matrix2, SMatrix};
use throng_floor::Vec2;

use super::build::Build;
use super::model::{Expectation, LinearisedModel, Measurement};
use super::parameters::SENSOR;
use crate::filter::kalman::StateVector;
use crate::frame::Observation;

pub struct PointModel {
    /// The sensor's own variance on each axis, in m². The observation's covariance adds to it.
    pub variance: f64,
    /// The learned factor on both.
    pub noise_factor: f64,
    /// What the sensor reports beyond the truth.
    pub offset: Vec2,
    /// The largest variance, over any direction, among the frame's observations' own.
    pub widest: f64,
}

impl LinearisedModel<2> for PointModel {
    fn measure(&self, observation: &Observation) -> Option<Measurement<2>> {
        let (value, [xx, xy, yy]) = (
            observation.position - self.offset,
            observation.covariance.map(f64::from),
        );
        let noise =
            Matrix2::new(xx + self.variance, xy, xy, yy + self.variance) * self.noise_factor;
        let outlier = noise * 4.0 + Matrix2::identity() * SENSOR.outlier_noise.powi(2);
        let mut newcomer = Build::Adult.at(value);
        newcomer
            .covariance
            .fixed_view_mut::<2, 2>(0, 0)
            .copy_from(&noise);
        let wild = outlier + Matrix2::identity() * SENSOR.wild_noise.powi(2);
        let errors = [
            (1.0 - SENSOR.outlier_share - SENSOR.wild_share, noise),
            (SENSOR.outlier_share, outlier),
            (SENSOR.wild_share, wild),
            (0.0, wild),
            (0.0, wild),
        ];
        Some(Measurement {
            value,
            errors,
            newcomer,
            posture: Default::default(),
            per_square_metre: 1.0,
            clutter: SENSOR.point_clutter,
        })
    }

    fn expect(&self, state: &StateVector) -> Option<Expectation<2>> {
        Some(Expectation {
            value: state.xy(),
            jacobian: SMatrix::identity(),
        })
    }

    fn gate(&self, value: &Vec2) -> (Vec2, f64) {
        (
            *value,
            3.0 * (4.0 * (self.variance + self.widest) * self.noise_factor
                + SENSOR.outlier_noise.powi(2))
            .sqrt(),
        )
    }
}
