//! The density of a measurement by each component of its sensor's error, and by a manoeuvre: one in
//! each lane of a vector. All the pairs of a frame are worked out in one loop.

use std::f32::consts::TAU;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use nalgebra::SVector;

use super::gating::{Gates, Spread};
use super::parameters::ASSOCIATION;
use super::scan::Weights;
use crate::filter::simd::{decay, vectorized};
use crate::sensor::model::{COMPONENTS, Measurement};

/// Beyond this squared Mahalanobis distance a density counts as zero.
const NEGLIGIBLE: f32 = 60.0;

/// By each component, then by a manoeuvre, and zeros.
pub type Densities = [f32; 8];

/// A measurement's error with a component in each lane.
struct Errors<const M: usize> {
    shares: Densities,
    /// The lower triangle of the covariance.
    covariance: [[Densities; M]; M],
}

impl<const M: usize> Errors<M> {
    const NONE: Self = Self {
        shares: [0.0; 8],
        covariance: [[[0.0; 8]; M]; M],
    };

    #[inline(always)]
    fn set(&mut self, measurement: &Measurement<M>) {
        for lane in 0..=COMPONENTS {
            let (share, covariance) = &measurement.errors[lane % COMPONENTS];
            self.shares[lane] = *share as f32;
            for row in 0..M {
                for column in 0..row + 1 {
                    self.covariance[row][column][lane] = covariance[(row, column)] as f32;
                }
            }
        }
        self.shares[COMPONENTS] = ASSOCIATION.manoeuvre_share as f32;
    }
}

/// Working memory.
#[derive(Default)]
pub struct Likelihoods<const M: usize> {
    errors: Vec<Errors<M>>,
    /// Pair by pair.
    pub densities: Vec<Densities>,
}

impl<const M: usize> Likelihoods<M> {
    pub fn fill(&mut self, gates: &Gates<M>, weights: &Weights<M>) {
        let count = self.errors.len().max(weights.detections.len());
        self.errors.resize_with(count, || Errors::NONE);
        for (errors, detection) in self.errors.iter_mut().zip(&weights.detections) {
            errors.set(&detection.measurement);
        }
        self.densities.resize(gates.pairs.len(), [0.0; 8]);
        vectorized!(simd => for (pair, densities) in gates.pairs.iter().zip(&mut self.densities) {
            let (detection, target) = (pair.detection as usize, &weights.targets[pair.target as usize]);
            let miss = weights.detections[detection].measurement.value - target.expected.value;
            *densities = kernel(simd, &miss, &self.errors[detection], &gates.spreads[pair.spread as usize]);
        });
    }
}

/// By the LDLᵀ factors of each innovation's covariance. One that is not positive definite gives
/// zero.
#[inline(always)]
#[expect(
    clippy::needless_range_loop,
    reason = "adapters are not inlined here, and would lose the vector instructions"
)]
fn kernel<S: Simd, const M: usize>(
    simd: S,
    miss: &SVector<f64, M>,
    errors: &Errors<M>,
    spread: &Spread<M>,
) -> Densities {
    let zero = f32x8::splat(simd, 0.0);
    let lanes = f32x8::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    let manoeuvres = lanes.simd_eq(COMPONENTS as f32);
    let (mut lower, mut innovation) = ([[zero; M]; M], [zero; M]);
    for row in 0..M {
        innovation[row] = f32x8::splat(simd, miss[row] as f32);
        for column in 0..row + 1 {
            lower[row][column] = f32x8::load_array_ref(simd, &errors.covariance[row][column])
                + manoeuvres.select(
                    f32x8::splat(simd, spread.manoeuvring[(row, column)]),
                    f32x8::splat(simd, spread.usual[(row, column)]),
                );
        }
    }
    let (mut squared_mahalanobis, mut precision, mut counts) =
        (zero, zero + TAU.powi(-(M as i32)), zero.simd_eq(zero));
    for pivot in 0..M {
        let inverse = 1.0 / lower[pivot][pivot];
        counts &= lower[pivot][pivot].simd_gt(zero);
        squared_mahalanobis += innovation[pivot] * innovation[pivot] * inverse;
        precision *= inverse;
        for row in pivot + 1..M {
            let factor = lower[row][pivot] * inverse;
            innovation[row] -= factor * innovation[pivot];
            for column in pivot + 1..row + 1 {
                lower[row][column] -= factor * lower[column][pivot];
            }
        }
    }
    counts &= squared_mahalanobis.simd_lt(NEGLIGIBLE);
    let exponent = counts.select(squared_mahalanobis * 0.5, zero);
    let density = decay(exponent.combine(zero)).split().0 * precision.sqrt();
    counts
        .select(f32x8::load_array_ref(simd, &errors.shares) * density, zero)
        .to_array()
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;
    use nalgebra::{Matrix4, Vector4};
    use proptest::prelude::*;

    use super::*;
    use crate::filter::simd::levels;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn each_lane_is_the_normal_density(
            root in prop::array::uniform16(-3.0..3.0_f64),
            miss in prop::array::uniform4(-6.0..6.0_f64),
        ) {
            let (root, value) = (Matrix4::from_row_slice(&root), Vector4::from(miss));
            let (projected, manoeuvring) = (root * root.transpose(), root.transpose() * root * 4.0);
            let errors = [(0.6, 0.1), (0.2, 2.0), (0.1, -1e4), (0.06, 5.0), (0.04, 0.7)].map(|(share, noise)| (share, Matrix4::identity() * noise));
            let measurement = Measurement { value, errors, newcomer: Default::default(), posture: Default::default(), per_square_metre: 1.0, clutter: 0.0 };
            let density = |share: f64, covariance: Matrix4<f64>| covariance.cholesky().map_or(0.0, |factor| {
                let squared_mahalanobis = value.dot(&factor.solve(&value));
                f64::from(squared_mahalanobis < NEGLIGIBLE.into()) * share * (-squared_mahalanobis / 2.0).exp() / (f64::from(TAU).powi(4) * factor.determinant()).sqrt()
            });
            let wanted = errors.map(|(share, noise)| density(share, projected + noise));
            let wanted = wanted.into_iter().chain([density(ASSOCIATION.manoeuvre_share, manoeuvring + errors[0].1), 0.0, 0.0]);
            let spread = Spread { usual: projected.cast(), manoeuvring: manoeuvring.cast() };
            let mut lanes = Errors::NONE;
            lanes.set(&measurement);
            for level in levels() {
                let found = dispatch!(level, simd => kernel(simd, &value, &lanes, &spread));
                for (found, wanted) in found.into_iter().zip(wanted.clone()) {
                    // Single precision, in an exponent of up to 30.
                    prop_assert!((f64::from(found) - wanted).abs() <= 2e-3 * wanted, "{} against {}", found, wanted);
                }
            }
        }
    }
}
