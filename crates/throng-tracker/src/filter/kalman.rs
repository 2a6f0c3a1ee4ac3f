//! The Gaussian belief of someone in sight, and its Kalman steps.

use std::f64::consts::TAU;

use nalgebra::{Matrix2, Matrix4, SMatrix, SVector};
use serde::{Deserialize, Serialize};
use throng_floor::Vec2;

use super::particle_set::Moments;

/// x, y, vx, vy, the body's height, and the logarithm of its width; in metres and seconds.
pub type StateVector = SVector<f64, 6>;
pub type StateMatrix = SMatrix<f64, 6, 6>;

/// A covariance of position and velocity that is alike on both axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Isotropic {
    pub position: f64,
    pub cross: f64,
    pub velocity: f64,
}

impl Isotropic {
    /// Of an unknown change of velocity with this variance, so many seconds ago.
    pub fn impulse(variance: f64, seconds: f64) -> Self {
        Self {
            position: variance * seconds * seconds,
            cross: variance * seconds,
            velocity: variance,
        }
    }

    /// Of white acceleration noise of this density, in m²/s³, over `dt` seconds.
    pub fn white_noise(density: f64, dt: f64) -> Self {
        Self {
            position: density * dt * dt * dt / 3.0,
            cross: density * dt * dt / 2.0,
            velocity: density * dt,
        }
    }

    pub fn matrix(&self) -> Matrix4<f64> {
        let Self {
            position: p,
            cross: c,
            velocity: v,
        } = *self;
        Matrix4::new(
            p, 0.0, c, 0.0, 0.0, p, 0.0, c, c, 0.0, v, 0.0, 0.0, c, 0.0, v,
        )
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Gaussian {
    pub mean: StateVector,
    pub covariance: StateMatrix,
}

impl Gaussian {
    pub fn position(&self) -> Vec2 {
        self.mean.xy()
    }

    pub fn velocity(&self) -> Vec2 {
        Vec2::new(self.mean.z, self.mean.w)
    }

    pub fn position_covariance(&self) -> Matrix2<f64> {
        self.covariance.fixed_view::<2, 2>(0, 0).into()
    }

    /// The variance of the position, averaged over both axes.
    pub fn position_variance(&self) -> f64 {
        (self.covariance.m11 + self.covariance.m22) / 2.0
    }

    pub fn moments(&self) -> Moments {
        Moments {
            mean: self.mean.fixed_rows::<4>(0).into(),
            covariance: self.covariance.fixed_view::<4, 4>(0, 0).into(),
        }
    }

    /// Particles carry no body, so what tied it to the position is dropped.
    pub fn set_moments(&mut self, moments: &Moments) {
        self.mean.fixed_rows_mut::<4>(0).copy_from(&moments.mean);
        self.covariance
            .fixed_view_mut::<4, 4>(0, 0)
            .copy_from(&moments.covariance);
        self.covariance.fixed_view_mut::<4, 2>(0, 4).fill(0.0);
        self.covariance.fixed_view_mut::<2, 4>(4, 0).fill(0.0);
    }

    pub fn inflate(&mut self, by: Isotropic) {
        for axis in 0..2 {
            self.covariance[(axis, axis)] += by.position;
            self.covariance[(axis, axis + 2)] += by.cross;
            self.covariance[(axis + 2, axis)] += by.cross;
            self.covariance[(axis + 2, axis + 2)] += by.velocity;
        }
    }

    /// P ← F·P·Fᵀ + Q, for a velocity that relaxes at `rate` under white acceleration noise of
    /// density `process_noise`.
    pub fn predict_covariance(&mut self, dt: f64, rate: f64, process_noise: f64) {
        // This fraction stands for e^(−rate·dt), as in the transition function.
        let kept = 1.0 - rate * dt / (1.0 + 0.6 * rate * dt);
        let (carried, matrix) = (dt * (1.0 + kept) / 2.0, &mut self.covariance.data.0);
        for column in matrix.iter_mut() {
            (0..2).for_each(|axis| {
                (column[axis], column[axis + 2]) = (
                    column[axis] + carried * column[axis + 2],
                    kept * column[axis + 2],
                )
            });
        }
        for (axis, row) in (0..2).flat_map(|axis| (0..6).map(move |row| (axis, row))) {
            matrix[axis][row] += carried * matrix[axis + 2][row];
            matrix[axis + 2][row] *= kept;
        }
        self.inflate(Isotropic::white_noise(process_noise, dt));
    }

    /// The same for a model without inertia, whose position gains `diffusion` m² a second and whose
    /// velocity is new each step.
    pub fn diffuse(&mut self, dt: f64, diffusion: f64) {
        self.covariance.fixed_rows_mut::<2>(2).fill(0.0);
        self.covariance.fixed_columns_mut::<2>(2).fill(0.0);
        self.inflate(Isotropic::impulse(diffusion / dt, dt));
    }

    /// Gives a state that was measured `age` seconds ago a velocity, and carries it on to now.
    pub fn set_off(&mut self, velocity: Vec2, variance: f64, age: f64) {
        self.mean += StateVector::new(
            velocity.x * age,
            velocity.y * age,
            velocity.x,
            velocity.y,
            0.0,
            0.0,
        );
        self.inflate(Isotropic::impulse(variance, age));
    }
}

/// The inverse and the determinant of a covariance, by Gauss–Jordan elimination. `None` unless it
/// is positive definite.
#[inline(always)]
pub fn invert<const M: usize>(matrix: SMatrix<f64, M, M>) -> Option<(SMatrix<f64, M, M>, f64)> {
    let (mut rows, mut determinant) = (matrix.data.0, 1.0);
    for pivot in 0..M {
        let value = std::mem::replace(&mut rows[pivot][pivot], 1.0);
        if !(value > 0.0 && value.is_finite()) {
            return None;
        }
        let inverse = 1.0 / value;
        let scaled = rows[pivot].map(|entry| entry * inverse);
        for row in &mut rows {
            let factor = std::mem::take(&mut row[pivot]);
            (0..M).for_each(|column| row[column] -= factor * scaled[column]);
        }
        (rows[pivot], determinant) = (scaled, determinant * value);
    }
    Some((rows.into(), determinant))
}

/// The density of a normal distribution at `innovation` from its mean; zero if that is negligible.
#[inline(always)]
pub fn normal_density<const M: usize>(
    innovation: &SVector<f64, M>,
    covariance: SMatrix<f64, M, M>,
) -> f64 {
    let Some((inverse, determinant)) = invert(covariance) else {
        return 0.0;
    };
    let squared_mahalanobis = innovation.dot(&(inverse * innovation));
    if squared_mahalanobis < 60.0 {
        (-squared_mahalanobis / 2.0).exp() / (TAU.powi(M as i32) * determinant).sqrt()
    } else {
        0.0
    }
}

/// A Kalman update by several innovations of which at most one is right, reduced to one Gaussian by
/// its moments: the probabilistic data association filter (Bar-Shalom and Tse, 1975). With y = S⁻¹ν
/// and C = P·Hᵀ it is x ← x + C·ȳ and P ← P − C·(Σ β (S⁻¹ − y·yᵀ) + ȳ·ȳᵀ)·Cᵀ, where ȳ = Σ β y.
pub struct MixtureUpdate<const M: usize> {
    shift: SVector<f64, M>,
    information: SMatrix<f64, M, M>,
}

impl<const M: usize> MixtureUpdate<M> {
    pub fn new() -> Self {
        Self {
            shift: SVector::zeros(),
            information: SMatrix::zeros(),
        }
    }

    /// `covariance` is the innovation's, S = H·P·Hᵀ + R.
    pub fn add(
        &mut self,
        probability: f64,
        innovation: &SVector<f64, M>,
        covariance: SMatrix<f64, M, M>,
    ) {
        if let Some((inverse, _)) = invert(covariance) {
            let scaled = inverse * innovation;
            self.shift += scaled * probability;
            self.information += (inverse - scaled * scaled.transpose()) * probability;
        }
    }

    pub fn apply(&self, state: &mut Gaussian, jacobian: &SMatrix<f64, M, 6>) {
        let cross = state.covariance * jacobian.transpose();
        state.mean += cross * self.shift;
        state.covariance -=
            cross * (self.information + self.shift * self.shift.transpose()) * cross.transpose();
        state.covariance.fill_upper_triangle_with_lower_triangle();
    }
}
