//! Which exit someone takes: a multinomial logit model, whose weights are learned from finished
//! journeys.

use fearless_simd::prelude::*;
use nalgebra::{SMatrix, SVector};

use super::parameters::MOTION;
use crate::filter::simd::{LANES, decay, load, splat, vectorized};
use crate::stored;

pub const FEATURES: usize = 9;
pub type Features = SVector<f32, FEATURES>;

/// In the order of `ExitEvidence::kernel`: the shortest walk's fit now and so far, the usual route's fit
/// now and so far, the share of journeys from this entrance, the share of those who pass here, the
/// distance, the ground gained, and no way there.
const FIRST_WEIGHTS: [f64; FEATURES] = [0.8, 0.8, 0.4, 0.4, 0.6, 0.3, 0.0, 1.0, -8.0];

/// The same, without the features that rest on earlier journeys.
pub const UNLEARNED_WEIGHTS: [f32; FEATURES] = [0.8, 0.8, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, -8.0];

/// Turns the exits' scores into their probabilities.
pub fn softmax(scores: &mut Vec<f32>) {
    let count = scores.len();
    scores.resize(count.next_multiple_of(LANES), f32::MIN);
    let blocks = scores.as_chunks_mut().0;
    vectorized!(simd => {
        let (zero, mut best) = (splat(simd, 0.0), splat(simd, f32::MIN));
        for block in &*blocks {
            best = best.max(load(simd, block));
        }
        let (best, mut total) = (best.reduce_max(), zero);
        for block in &mut *blocks {
            let score = load(simd, block);
            let odds = score.simd_gt(f32::MIN).select(decay((best - score).min(12.0)), zero);
            (*block, total) = (odds.to_array(), total + odds);
        }
        let scale = 1.0 / total.reduce_sum();
        for block in blocks {
            *block = (load(simd, block) * scale).to_array();
        }
    });
    scores.truncate(count);
}

/// The weight of each feature, by online Newton steps on the likelihood of the exits that people
/// took.
#[derive(Clone, Debug)]
pub struct ExitModel {
    pub weights: SVector<f64, FEATURES>,
    curvature: SMatrix<f64, FEATURES, FEATURES>,
}

stored::store_as!(ExitModel => stored::learning::ExitModel { weights, curvature });

impl Default for ExitModel {
    fn default() -> Self {
        Self {
            weights: FIRST_WEIGHTS.into(),
            curvature: SMatrix::zeros(),
        }
    }
}

impl ExitModel {
    /// `examples` are moments of one journey, each with the features of every exit.
    pub fn learn<'a>(&mut self, examples: impl Iterator<Item = &'a [Features]>, taken: usize) {
        let mut examples = examples
            .filter(|example| example.len() > taken.max(1))
            .peekable();
        if examples.peek().is_none() {
            return;
        }
        let (mut gradient, mut probabilities) = (SVector::<f64, FEATURES>::zeros(), Vec::new());
        self.curvature *= MOTION.exit_memory;
        for example in examples {
            probabilities.clear();
            probabilities.extend(example.iter().map(|it| it.dot(&self.weights.cast())));
            softmax(&mut probabilities);
            let weighted = probabilities
                .iter()
                .copied()
                .zip(example)
                .map(|(probability, features)| (f64::from(probability), features.cast::<f64>()));
            let expected: SVector<f64, FEATURES> = weighted
                .clone()
                .map(|(probability, features)| features * probability)
                .sum();
            gradient += example[taken].cast::<f64>() - expected;
            weighted.for_each(|(probability, features)| {
                self.curvature +=
                    (features - expected) * probability * (features - expected).transpose()
            });
        }
        if let Some(factor) =
            (self.curvature + SMatrix::identity() * MOTION.exit_prior_precision).cholesky()
        {
            self.weights = (self.weights + factor.solve(&gradient).cap_magnitude(0.2))
                .map(|weight| weight.clamp(-10.0, 10.0));
        }
    }
}
