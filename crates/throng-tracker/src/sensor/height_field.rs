//! How tall people appear across a camera's picture, and so how far its pose can be trusted.
//!
//! There are two accounts. One takes the pose as true, but for a factor on all heights. The other
//! needs no pose: an upright box whose height is affine in the pixel of its feet, as it nearly is
//! for any camera that looks from the side. Each is fitted by a Kalman filter with Student's
//! weights, and the model goes over to the second as far as that explains the boxes better.

use nalgebra::{Matrix3, SMatrix, SVector, Vector1, Vector3};
use throng_floor::Vec2;

use super::parameters::SENSOR;
use crate::stored;

/// The degrees of freedom, which keep children and half-hidden people from bending a fit.
const TAILS: f64 = 4.0;
/// The density of a box that is of no upright adult, which is about a hundredth of theirs.
const UNEXPLAINED: f64 = 0.01;

/// How many times as tall as an adult a box makes its person by the pose alone, with the variance
/// of that.
#[derive(Clone, Copy, Debug)]
pub struct ImpliedHeight {
    pub factor: f64,
    pub variance: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct HeightField {
    /// The factor on the pose's heights, and its variance.
    level: (Vector1<f64>, SMatrix<f64, 1, 1>),
    /// An adult's height in the middle of the picture and its two slopes, in heights of the picture.
    upright: (Vector3<f64>, Matrix3<f64>),
    /// By how many nats that explains a box better than the pose, on average over so many.
    lead: f64,
    samples: f64,
}

stored::store_as!(HeightField => stored::profiles::HeightField { level, upright, lead, samples });

impl Default for HeightField {
    fn default() -> Self {
        Self {
            level: (
                Vector1::new(1.0),
                Vector1::new(SENSOR.usual_scatter.powi(2)),
            ),
            upright: (
                Vector3::new(0.2, 0.0, 0.2),
                Matrix3::from_diagonal(&Vector3::new(1.0, 0.01, 1.0)),
            ),
            lead: 0.0,
            samples: 0.0,
        }
    }
}

/// One step of a robust regression. The sample counts as `weight` of an independent one.
fn regress<const N: usize>(
    (mean, covariance): &mut (SVector<f64, N>, SMatrix<f64, N, N>),
    basis: SVector<f64, N>,
    (value, variance): (f64, f64),
    weight: f64,
) {
    let (cross, miss) = (*covariance * basis, value - mean.dot(&basis));
    let surprise = miss * miss / (variance + cross.dot(&basis));
    let total = cross.dot(&basis) + variance / weight * (TAILS + surprise) / (TAILS + 1.0);
    *mean += cross * (miss / total);
    *covariance -= cross * cross.transpose() / total;
    // It forgets, as far as this sample has taught it anything.
    *covariance +=
        cross * cross.transpose() / (cross.dot(&basis) * SENSOR.height_memory).max(1e-300) * weight;
}

/// `foot` is measured from the middle of the picture, in its heights.
fn basis(foot: Vec2) -> Vector3<f64> {
    Vector3::new(1.0, foot.x, foot.y)
}

impl HeightField {
    /// How many times too tall the pose makes people.
    pub fn level(&self) -> f64 {
        self.level.0.x.clamp(0.3, 4.0)
    }

    pub fn upright_height(&self, foot: Vec2) -> f64 {
        self.upright.0.dot(&basis(foot)).max(0.01)
    }

    /// From 0 under a true pose to 1 under one that does not even say which way is up.
    pub fn distrust(&self) -> f64 {
        (self.lead / SENSOR.wrong_pose - 1.0).clamp(0.0, 1.0)
    }

    pub fn learn_level(&mut self, ImpliedHeight { factor, variance }: ImpliedHeight, weight: f64) {
        let variance = variance + (self.level() * SENSOR.usual_scatter).powi(2);
        regress(
            &mut self.level,
            Vector1::new(1.0),
            (factor, variance),
            weight,
        );
    }

    pub fn learn_upright(&mut self, foot: Vec2, height: f64, weight: f64) {
        regress(
            &mut self.upright,
            basis(foot),
            (height, (height * SENSOR.usual_scatter).powi(2)),
            weight,
        );
    }

    /// From a box's density by the pose, and as an upright one.
    pub fn compare(&mut self, [by_pose, upright]: [f64; 2]) {
        // A box that neither explains says nothing.
        let floor = by_pose.max(upright) * (-SENSOR.most_lead).exp() + UNEXPLAINED;
        self.samples = (self.samples + 1.0).min(SENSOR.height_memory);
        self.lead += (((upright + floor) / (by_pose + floor)).ln() - self.lead)
            / (self.samples + SENSOR.enough_boxes / 5.0);
    }
}
