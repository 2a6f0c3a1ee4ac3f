//! What a detector's confidences mean.
//!
//! The odds that a detection is false fall with a power of its confidence's odds, and are even at a
//! midpoint that differs from one detector to the next. That is learned from positive and
//! unlabelled examples (Elkan and Noto, 2008): a detection is labelled as a person's if its track
//! has walked, whatever its confidence. Those who stand are no rarer at one confidence than at
//! another, so they do not move the midpoint.

use super::parameters::SENSOR;
use crate::stored;

/// The record has so many bins, each half a nat of the confidence's odds, from this on.
const BINS: usize = 16;
const LOWEST: f64 = -3.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct ConfidenceCurve {
    /// As log odds.
    midpoint: f64,
}

stored::store_as!(ConfidenceCurve => stored::profiles::ConfidenceCurve { midpoint });

#[derive(Clone, Debug, Default)]
pub struct Confidences {
    pub curve: ConfidenceCurve,
    /// By confidence, the seconds of detections: all, and those that were labelled.
    record: [[f64; 2]; BINS],
}

stored::store_as!(Confidences => stored::profiles::Confidences { curve, record });

fn log_odds(confidence: f32) -> f64 {
    let confidence =
        f64::from(confidence).clamp(1.0 - SENSOR.most_confidence, SENSOR.most_confidence);
    (confidence / (1.0 - confidence)).ln()
}

impl ConfidenceCurve {
    /// The same confidence from a detector whose midpoint is one half.
    pub fn calibrated(&self, confidence: f32) -> f64 {
        1.0 / (1.0 + (self.midpoint - log_odds(confidence)).exp())
    }

    /// How much likelier than at the midpoint it is that a detection is false.
    pub fn odds_of_clutter(&self, confidence: f32) -> f64 {
        (SENSOR.confidence_power * (self.midpoint - log_odds(confidence))).exp()
    }
}

impl Confidences {
    /// A detection on the floor that stands for so many seconds, and was labelled with this
    /// probability.
    pub fn note(&mut self, confidence: f32, labelled: f64, seconds: f64) {
        let bin =
            &mut self.record[(((log_odds(confidence) - LOWEST) * 2.0) as usize).min(BINS - 1)];
        *bin = [bin[0] + seconds, bin[1] + seconds * labelled.min(1.0)];
    }

    /// Moves the midpoint to its posterior mean, under a standard normal prior.
    pub fn fit(&mut self) {
        let total: f64 = self.record.iter().map(|bin| bin[0]).sum();
        if total == 0.0 {
            return;
        }
        if total > SENSOR.account_memory {
            self.record = self.record.map(|bin| bin.map(|seconds| seconds / 2.0));
        }
        let midpoints: [f64; 2 * BINS] = std::array::from_fn(|step| LOWEST + step as f64 / 4.0);
        let scores =
            midpoints.map(|it| self.log_likelihood(it) / SENSOR.confidence_seconds - it * it / 2.0);
        let best = scores.into_iter().fold(f64::MIN, f64::max);
        let weights = scores.map(|score| (score - best).exp());
        let sum: f64 = midpoints
            .iter()
            .zip(weights)
            .map(|(midpoint, weight)| midpoint * weight)
            .sum();
        let midpoint = sum / weights.iter().sum::<f64>();
        // One walker who is hard to see must not make people of all the posters.
        let labelled: f64 = self.record.iter().map(|bin| bin[1]).sum();
        self.curve.midpoint = midpoint.max(midpoint * labelled / (labelled + SENSOR.enough_boxes));
    }

    fn log_likelihood(&self, midpoint: f64) -> f64 {
        let real: [f64; BINS] = std::array::from_fn(|bin| {
            let middle = LOWEST + (bin as f64 + 0.5) / 2.0;
            let real = 1.0 / (1.0 + (SENSOR.confidence_power * (midpoint - middle)).exp());
            real + SENSOR.false_walks * (1.0 - real)
        });
        let bins = || self.record.iter().zip(real);
        let labelled = bins().map(|(bin, _)| bin[1]).sum::<f64>()
            / bins().map(|(bin, real)| bin[0] * real).sum::<f64>();
        let of_bin = |(&[all, known], real): (&[f64; 2], f64)| {
            let share = real * labelled.clamp(1e-6, 0.97);
            known * share.ln() + (all - known) * (1.0 - share).ln()
        };
        bins().map(of_bin).sum()
    }
}
