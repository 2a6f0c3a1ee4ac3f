//! Between particles and a Gaussian: drawing them from one, and moving them to fit one.

use fearless_simd::prelude::*;
use nalgebra::Matrix4;

use super::particle_set::{Moments, ParticleSet};
use super::random::Random;
use super::simd::{load, splat, vectorized};

/// L, for which L·Lᵀ is the covariance. A little is added, since few particles may lie in a plane.
fn root(covariance: &Matrix4<f64>) -> Matrix4<f64> {
    let padded = covariance + Matrix4::identity() * (1e-9 + 1e-6 * covariance.trace());
    padded.cholesky().map_or_else(
        || Matrix4::from_diagonal(&padded.diagonal().abs().map(f64::sqrt)),
        |factor| factor.l(),
    )
}

/// Adds noise of this covariance to each particle.
pub fn scatter(particle_set: &mut ParticleSet, covariance: &Matrix4<f64>, random: &mut Random) {
    let factor = root(covariance).cast::<f32>();
    vectorized!(simd => for block in &mut particle_set.blocks {
        let (first, second) = (random.normals(simd), random.normals(simd));
        let normals = [first.x, first.y, second.x, second.y];
        for (row, lanes) in block.state.iter_mut().enumerate() {
            let mut value = load(simd, lanes);
            for column in 0..=row {
                value += normals[column] * factor[(row, column)];
            }
            *lanes = value.to_array();
        }
    });
}

/// Moves the members by the affine map that gives them the posterior's moments: a square-root
/// ensemble Kalman update, which needs no perturbed observations (Anderson's ensemble adjustment
/// filter, 2001).
pub fn adjust_ensemble(particle_set: &mut ParticleSet, posterior: &Moments) {
    let prior = particle_set.moments();
    let whitening = root(&prior.covariance).try_inverse().unwrap_or_default();
    let (map, from, to) = (
        (root(&posterior.covariance) * whitening).cast::<f32>(),
        prior.mean.cast::<f32>(),
        posterior.mean.cast::<f32>(),
    );
    vectorized!(simd => for block in &mut particle_set.blocks {
        let before = block.state;
        for (row, lanes) in block.state.iter_mut().enumerate() {
            let mut value = splat(simd, to[row]);
            for column in 0..=row {
                value += (load(simd, &before[column]) - from[column]) * map[(row, column)];
            }
            *lanes = value.to_array();
        }
    });
}
