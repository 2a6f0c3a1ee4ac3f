//! A level circle in a camera's picture, to first order in where it is.

use nalgebra::{Matrix2x3, Vector3};
use throng_floor::{Bounds, Vec2};

/// One projection serves for all the circles near a point, which spares a Jacobian four more.
#[derive(Clone, Copy)]
pub struct Ring {
    pub(super) pixel: Vec2,
    /// How that moves for a metre along x, y and z.
    pub(super) slopes: Matrix2x3<f64>,
    /// Half the box round a circle whose radius is a metre, and the share by which a metre makes that grow.
    pub(super) half: Vec2,
    pub(super) growth: Matrix2x3<f64>,
}

/// Half the box round a level circle whose radius is a metre.
pub(super) fn half_box(slopes: &Matrix2x3<f64>) -> Vec2 {
    Vec2::from_fn(|axis, _| (slopes[(axis, 0)].powi(2) + slopes[(axis, 1)].powi(2)).sqrt())
}

impl Ring {
    /// The box round a circle whose middle is a little way off.
    #[inline(always)]
    pub fn around(&self, offset: Vector3<f64>, radius: f64) -> Bounds {
        let change = |by: &Matrix2x3<f64>| {
            by.column(0) * offset.x + by.column(1) * offset.y + by.column(2) * offset.z
        };
        let pixel = self.pixel + change(&self.slopes);
        let half = self
            .half
            .component_mul(&change(&self.growth).add_scalar(1.0))
            * radius;
        Bounds {
            min: pixel - half,
            max: pixel + half,
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix3, Matrix3x4, Rotation3};
    use proptest::prelude::*;

    use super::*;
    use crate::optics::camera::Camera;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_ring_that_is_moved_a_little_is_the_ring_there(
            tilt in 1.8..3.1_f64,
            roll in -0.5..0.5_f64,
            (x, y, z) in (-3.0..3.0, 1.0..9.0, 0.0..2.0),
            way in prop::array::uniform3(-1.0..1.0_f64),
        ) {
            const STEP: f64 = 1e-5;
            let rotation = Rotation3::from_euler_angles(tilt, 0.0, roll);
            let mut pose: Matrix3x4<f64> = rotation.into_inner().insert_column(3, 0.0);
            pose.set_column(3, &-(rotation * Vector3::new(0.0, 0.0, 5.0)));
            let matrix = Matrix3::new(900.0, 0.0, 960.0, 0.0, 800.0, 540.0, 0.0, 0.0, 1.0);
            let (camera, off) = (Camera::new(matrix * pose, Vec2::zeros(), 1.0).unwrap(), Vector3::from(way) * STEP);
            let moved = camera.ring(Vec2::new(x, y), z).unwrap().around(off, 0.3);
            let there = camera.ring(Vec2::new(x, y) + off.xy(), z + off.z).unwrap().around(Vector3::zeros(), 0.3);
            // The box itself moves by some hundred pixels a metre.
            prop_assert!((moved.min - there.min).norm() + (moved.max - there.max).norm() < 0.1 * STEP);
        }
    }
}
