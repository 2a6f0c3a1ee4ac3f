//! Gating: which measurements lie near enough to a person's prediction to be weighed at all.

use nalgebra::SMatrix;

use super::parameters::ASSOCIATION;
use super::returning::Returning;
use super::scan::{Target, Weights, project};
use crate::filter::kalman::Isotropic;
use crate::sensor::model::LinearisedModel;
use crate::track::neighbours::Buckets;

/// The covariance of what a sensor would report of someone, without its own error.
pub struct Spread<const M: usize> {
    pub usual: SMatrix<f32, M, M>,
    pub manoeuvring: SMatrix<f32, M, M>,
}

impl<const M: usize> Spread<M> {
    fn of(target: &Target<M>) -> Self {
        let jacobian = &target.expected.jacobian;
        let between_sensors = Isotropic {
            position: 2.0 * target.offset_variance,
            ..Isotropic::default()
        };
        let usual = target.projected + project(jacobian, between_sensors);
        Self {
            usual: usual.cast(),
            manoeuvring: (usual + project(jacobian, target.manoeuvre)).cast(),
        }
    }
}

/// A target and a measurement within its gate.
#[derive(Clone, Copy)]
pub struct Gated {
    pub target: u32,
    pub detection: u32,
    /// Where the target's spread stands.
    pub spread: u32,
}

/// One frame's pairs, target by target. The measurement that bears a target's id comes first.
#[derive(Default)]
pub struct Gates<const M: usize> {
    measurements: Buckets<u32>,
    pub spreads: Vec<Spread<M>>,
    pub pairs: Vec<Gated>,
}

impl<const M: usize> Gates<M> {
    pub fn fill(
        &mut self,
        model: &impl LinearisedModel<M>,
        returning: &Returning,
        Weights {
            detections,
            targets,
            ..
        }: &Weights<M>,
    ) {
        self.spreads.clear();
        self.pairs.clear();
        let points = detections
            .iter()
            .map(|detection| model.gate(&detection.measurement.value).0);
        self.measurements.fill(points.zip(0..));
        for (target, number) in targets.iter().zip(0..) {
            let could_show = target.detection > ASSOCIATION.negligible_detection
                && (!target.is_lost || returning.has_open);
            if !could_show && target.own.is_none() {
                continue;
            }
            let spread = Spread::of(target);
            let pair = |detection| Gated {
                target: number,
                detection,
                spread: self.spreads.len() as u32,
            };
            let own = target.own.map(|own| own as u32);
            self.pairs.extend(own.map(pair));
            let (centre, error) = model.gate(&target.expected.value);
            let of_axis = |axis: usize| {
                spread.usual[(axis, axis)].max(spread.manoeuvring[(axis, axis)] / 2.0)
            };
            let variance = f64::from((0..M.min(2)).map(of_axis).fold(0.0, f32::max));
            let reach = (error * error + ASSOCIATION.gate * ASSOCIATION.gate * variance).sqrt();
            let gated = self.measurements.within(centre, reach);
            for (_, &index) in gated.take(ASSOCIATION.most_gated) {
                if Some(index) != own
                    && (!target.is_lost || returning.is_open(&detections[index as usize]))
                {
                    self.pairs.push(pair(index));
                }
            }
            self.spreads.push(spread);
        }
    }
}
