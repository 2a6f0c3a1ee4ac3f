//! Gating: which measurements lie near enough to a person's prediction to be weighed at all.

use nalgebra::SMatrix;

use super::parameters::ASSOCIATION;
use super::scan::{Detection, Target, project};
use crate::filter::kalman::Isotropic;
use crate::sensor::model::LinearisedModel;
use crate::track::neighbours::Buckets;

/// The covariance of what a sensor would report of someone, without its own error.
pub struct Spread<const M: usize> {
    pub usual: SMatrix<f64, M, M>,
    pub manoeuvring: SMatrix<f64, M, M>,
}

impl<const M: usize> Spread<M> {
    /// `offset_variance` is that of the sensor's offset, if the belief rests on other sensors.
    pub fn of(target: &Target<M>, offset_variance: Option<f64>) -> Self {
        let jacobian = &target.expected.jacobian;
        let between_sensors = |variance: f64| Isotropic {
            position: 2.0 * variance,
            ..Isotropic::default()
        };
        let usual = offset_variance.map_or(target.projected, |variance| {
            target.projected + project(jacobian, between_sensors(variance))
        });
        Self {
            usual,
            manoeuvring: usual + project(jacobian, target.manoeuvre),
        }
    }
}

/// A frame's measurements, by where they lie.
#[derive(Default)]
pub struct Gates(Buckets<usize>);

impl Gates {
    pub fn fill<const M: usize>(
        &mut self,
        model: &impl LinearisedModel<M>,
        detections: &[Detection<M>],
    ) {
        let points = detections
            .iter()
            .map(|detection| model.gate(&detection.measurement.value).0);
        self.0
            .fill_afresh(points.enumerate().map(|(number, point)| (point, number)));
    }

    /// The numbers of the measurements within a target's gate.
    pub fn within<const M: usize, L: LinearisedModel<M>>(
        &self,
        model: &L,
        target: &Target<M>,
        spread: &Spread<M>,
    ) -> impl Iterator<Item = usize> + use<'_, M, L> {
        let (centre, error) = model.gate(&target.expected.value);
        let of_axis =
            |axis: usize| spread.usual[(axis, axis)].max(spread.manoeuvring[(axis, axis)] / 2.0);
        let variance = (0..M.min(2)).map(of_axis).fold(0.0, f64::max);
        let reach = (error * error + ASSOCIATION.gate * ASSOCIATION.gate * variance).sqrt();
        self.0.within(centre, reach).map(|(_, &number)| number)
    }
}
