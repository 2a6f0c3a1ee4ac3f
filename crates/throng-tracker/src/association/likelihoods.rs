//! The density of a measurement by each component of its sensor's error, and by a manoeuvre: one in
//! each lane of a vector.

use std::f64::consts::{LN_2, LOG2_E, TAU};

use fearless_simd::prelude::*;
use fearless_simd::{f64x4, u64x4};
use nalgebra::{SMatrix, SVector};

use super::parameters::ASSOCIATION;
use crate::filter::simd::vectorized;
use crate::sensor::model::{COMPONENTS, Measurement};

/// Beyond this squared Mahalanobis distance a density counts as zero.
const NEGLIGIBLE: f64 = 60.0;

/// `projected` is the covariance of what is `expected`, and `manoeuvring` the same after a
/// manoeuvre.
#[inline(always)]
pub fn likelihoods<const M: usize>(
    measurement: &Measurement<M>,
    expected: &SVector<f64, M>,
    projected: &SMatrix<f64, M, M>,
    manoeuvring: &SMatrix<f64, M, M>,
) -> [f64; COMPONENTS + 1] {
    let [usual, larger, first, second, third] = &measurement.errors;
    let turning = &(ASSOCIATION.manoeuvre_share, usual.1);
    let miss = &(measurement.value - expected);
    let [usual, larger, first, turning] = vectorized!(simd => kernel(simd, miss, [usual, larger, first, turning], [projected, manoeuvring]));
    let [second, third, ..] = match second.0 > 0.0 {
        true => {
            vectorized!(simd => kernel(simd, miss, [second, third, second, third], [projected; 2]))
        }
        false => [0.0; 4],
    };
    [usual, larger, first, second, third, turning]
}

/// By the LDLᵀ factors of each innovation's covariance. One that is not positive definite gives
/// zero.
#[inline(always)]
fn kernel<S: Simd, const M: usize>(
    simd: S,
    miss: &SVector<f64, M>,
    errors: [&(f64, SMatrix<f64, M, M>); 4],
    [projected, manoeuvring]: [&SMatrix<f64, M, M>; 2],
) -> [f64; 4] {
    let zero = f64x4::splat(simd, 0.0);
    let (mut lower, mut innovation) = ([[zero; M]; M], [zero; M]);
    for row in 0..M {
        innovation[row] = f64x4::splat(simd, miss[row]);
        for (column, entry) in lower[row][..=row].iter_mut().enumerate() {
            let at = (row, column);
            *entry = f64x4::load_array(
                simd,
                [
                    errors[0].1[at],
                    errors[1].1[at],
                    errors[2].1[at],
                    errors[3].1[at],
                ],
            ) + f64x4::load_array(
                simd,
                [projected[at], projected[at], projected[at], manoeuvring[at]],
            );
        }
    }
    let (mut squared_mahalanobis, mut precision, mut counts) =
        (zero, zero + TAU.powi(-(M as i32)), zero.simd_eq(zero));
    for pivot in 0..M {
        let inverse = 1.0 / lower[pivot][pivot];
        counts &= inverse.simd_gt(zero);
        (squared_mahalanobis, precision) = (
            squared_mahalanobis + innovation[pivot] * innovation[pivot] * inverse,
            precision * inverse,
        );
        let leading = lower.each_ref().map(|row| row[pivot]);
        for row in pivot + 1..M {
            let factor = leading[row] * inverse;
            innovation[row] -= factor * innovation[pivot];
            for (column, entry) in lower[row]
                .iter_mut()
                .enumerate()
                .take(row + 1)
                .skip(pivot + 1)
            {
                *entry -= factor * leading[column];
            }
        }
    }
    counts &= squared_mahalanobis.simd_lt(NEGLIGIBLE);
    if counts.all_false() {
        return [0.0; 4];
    }
    let shares = f64x4::load_array(simd, errors.map(|error| error.0));
    counts
        .select(
            shares * exp(squared_mahalanobis * -0.5) * precision.sqrt(),
            zero,
        )
        .to_array()
}

/// eˣ for x from −700 to 700, within a millionth.
#[inline(always)]
fn exp<S: Simd>(x: f64x4<S>) -> f64x4<S> {
    // Adding this rounds to a whole number, and leaves that in the last bits.
    const ROUNDING: f64 = (3_u64 << 51) as f64;
    let doublings = x * LOG2_E + ROUNDING;
    let rest = x - (doublings - ROUNDING) * LN_2;
    let square = rest * rest;
    let tail = (1.0 / 24.0 + rest * (1.0 / 120.0)) + square * (1.0 / 720.0);
    let series = (1.0 + rest) + square * ((0.5 + rest * (1.0 / 6.0)) + square * tail);
    (series.bitcast::<u64x4<S>>() + (doublings.bitcast::<u64x4<S>>() << 52)).bitcast()
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix4, Vector4};
    use proptest::prelude::*;

    use super::*;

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
                f64::from(squared_mahalanobis < NEGLIGIBLE) * share * (-squared_mahalanobis / 2.0).exp() / (TAU.powi(4) * factor.determinant()).sqrt()
            });
            let wanted = errors.map(|(share, noise)| density(share, projected + noise));
            let wanted = wanted.into_iter().chain([density(ASSOCIATION.manoeuvre_share, manoeuvring + errors[0].1)]);
            for (found, wanted) in likelihoods(&measurement, &Vector4::zeros(), &projected, &manoeuvring).into_iter().zip(wanted) {
                prop_assert!((found - wanted).abs() <= 1e-6 * wanted, "{} against {}", found, wanted);
            }
        }
    }
}
