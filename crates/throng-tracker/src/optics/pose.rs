//! A rigid motion of the plane, perhaps after a mirror.

use nalgebra::{Matrix2, Rotation2, Vector3};
use throng_floor::Vec2;

use crate::stored;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    /// Orthogonal.
    pub linear: Matrix2<f64>,
    pub offset: Vec2,
}

stored::store_as!(Pose => stored::placing::Pose { linear, offset });

impl Default for Pose {
    fn default() -> Self {
        Self {
            linear: Matrix2::identity(),
            offset: Vec2::zeros(),
        }
    }
}

impl Pose {
    /// In the order of the site file: the y axis is turned round, then all is turned anticlockwise,
    /// then shifted.
    pub fn new(mirror: bool, radians: f64, offset: Vec2) -> Self {
        Self {
            linear: Rotation2::new(radians)
                * Matrix2::new(1.0, 0.0, 0.0, if mirror { -1.0 } else { 1.0 }),
            offset,
        }
    }

    pub fn is_mirrored(&self) -> bool {
        self.linear.determinant() < 0.0
    }

    pub fn degrees(&self) -> f64 {
        self.linear.m21.atan2(self.linear.m11).to_degrees()
    }

    /// How many its rotation needs. Three would move a sensor in survey coordinates by metres.
    pub fn decimals(&self) -> usize {
        3 + self.offset.norm().max(1.0).log10() as usize / 3 * 4
    }

    /// As a line of the site file, for a sensor with so many metres to its unit.
    pub fn as_key(&self, scale: f64) -> String {
        let mirror = if self.is_mirrored() {
            "mirror = true, "
        } else {
            ""
        };
        let scale = if (scale - 1.0).abs() < 1e-9 {
            String::new()
        } else {
            format!("scale = {:?}, ", scale as f32)
        };
        let (degrees, x, y) = (self.degrees(), self.offset.x, self.offset.y);
        let decimals = self.decimals();
        format!(
            "calibration = {{ {mirror}{scale}rotation = {degrees:.decimals$}, offset = [{x:.3}, {y:.3}] }}"
        )
    }

    pub fn place(&self, point: Vec2) -> Vec2 {
        self.linear * point + self.offset
    }

    /// The other one first, and then this.
    pub fn after(&self, first: &Self) -> Self {
        Self {
            linear: self.linear * first.linear,
            offset: self.place(first.offset),
        }
    }

    pub fn inverse(&self) -> Self {
        Self {
            linear: self.linear.transpose(),
            offset: -self.linear.tr_mul(&self.offset),
        }
    }

    /// A shift by the first two parts of `step`, after a turn by the third about a point.
    pub fn nudge(step: Vector3<f64>, about: Vec2) -> Self {
        let linear = Rotation2::new(step.z).into_inner();
        Self {
            linear,
            offset: about - linear * about + step.xy(),
        }
    }

    /// The root mean square of how far apart the two put some points.
    pub fn distance(&self, other: &Self, points: impl Iterator<Item = Vec2>) -> f64 {
        let squares = points.map(|point| (self.place(point) - other.place(point)).norm_squared());
        let (sum, count) = squares.fold((0.0, 0.0_f64), |(sum, count), square| {
            (sum + square, count + 1.0)
        });
        (sum / count.max(1.0)).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_pose_is_undone_by_its_inverse_and_rebuilt_from_its_keys(
            mirrors: [bool; 2], turns in [-7.0..7.0, -7.0..7.0], x in -50.0..50.0, y in -50.0..50.0,
        ) {
            let pose = Pose::new(mirrors[0], turns[0], Vec2::new(x, y)).after(&Pose::new(mirrors[1], turns[1], Vec2::new(y, 1.0)));
            let (point, rebuilt) = (Vec2::new(3.0, x), Pose::new(pose.is_mirrored(), pose.degrees().to_radians(), pose.offset));
            prop_assert!((pose.inverse().place(rebuilt.place(point)) - point).norm() < 1e-9);
        }
    }
}
