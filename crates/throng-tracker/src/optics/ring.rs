//! A level circle in a camera's picture, to first order in where it is.

use std::ops::{Add, Mul, Sub};

use nalgebra::Matrix2x3;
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
    /// The least and the greatest pixel, axis by axis, of a circle whose middle is a little way off.
    /// They are numbers, or vectors of them.
    #[inline(always)]
    pub fn around<T>(&self, [x, y, z]: [T; 3], radius: T) -> [[T; 2]; 2]
    where
        T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T>,
        T: Add<f64, Output = T> + Mul<f64, Output = T>,
    {
        let mut edges = [[x; 2]; 2];
        for (axis, edges) in edges.iter_mut().enumerate() {
            let (slopes, growth) = (self.slopes.row(axis), self.growth.row(axis));
            let pixel = x * slopes[0] + y * slopes[1] + z * slopes[2] + self.pixel[axis];
            let half =
                (x * growth[0] + y * growth[1] + z * growth[2] + 1.0) * radius * self.half[axis];
            *edges = [pixel - half, pixel + half];
        }
        edges
    }

    /// The box round a ball of this radius.
    pub fn ball(&self, radius: f64) -> Bounds {
        let half = Vec2::from_fn(|axis, _| self.slopes.row(axis).norm()) * radius;
        Bounds {
            min: self.pixel - half,
            max: self.pixel + half,
        }
    }

    /// The pixels of the box round a circle whose diameter is a metre.
    pub fn square_metre(&self) -> f64 {
        self.half.product()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix2, Matrix3, Matrix3x4, Rotation3, Vector3};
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
            let moved = camera.ring(Vec2::new(x, y), z).unwrap().around::<f64>(off.into(), 0.3);
            let there = camera.ring(Vec2::new(x, y) + off.xy(), z + off.z).unwrap().around([0.0; 3], 0.3);
            // The box itself moves by some hundred pixels a metre.
            prop_assert!((Matrix2::from(moved) - Matrix2::from(there)).row_iter().map(|it| it.norm()).sum::<f64>() < 0.1 * STEP);
        }
    }
}
