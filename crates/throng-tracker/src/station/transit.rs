//! How long people take along a link, learned without knowing who is who.
//!
//! Each hypothesis about the time turns the entries into an intensity of those who come out. It is
//! weighed by the likelihood of that Poisson process, so no guess at an identity can confirm itself.

use super::parameters::LINKS;
use crate::stored;
use crate::time::Time;
use crate::undetected::parameters::UNDETECTED;

/// Median times run from the shortest, in so many steps of their logarithm, to eight minutes.
const SHORTEST: f64 = 0.6;
const BINS: usize = 192;
const STEP: f64 = 0.035;
pub const LONGEST: f64 = 500.0;
/// The scales of the logarithm's logistic distribution, widest first; and that of the outliers.
const SPREADS: [f64; 4] = [0.22, 0.1, 0.045, 0.02];
const OUTLIERS: f64 = 0.5;
/// The powers of a walker's pace by which the time may go. In a crowd nobody keeps their own pace.
const PACINGS: [f64; 3] = [0.0, 0.5, 1.0];
/// The metres by which they drift sideways, if they keep to their side at all.
const DRIFTS: [Option<f64>; 4] = [None, Some(0.45), Some(0.25), Some(0.14)];

/// Someone passes one end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mark {
    pub time: Time,
    /// The metres to the left of its middle, if that was seen.
    pub side: Option<f64>,
    pub pace: f64,
}

stored::store_as!(Mark => stored::station::Mark { time, side, pace });

#[derive(Clone, Copy, Debug, Default)]
pub struct Hypothesis {
    pub seconds: f64,
    spread: f64,
    pacing: f64,
    drift: Option<f64>,
}

stored::store_as!(Hypothesis => stored::station::Hypothesis { seconds, spread, pacing, drift });

#[derive(Clone, Debug, Default)]
pub struct Transit {
    /// By kind, spread and bin: the log-likelihood.
    scores: Vec<f32>,
    pub samples: f64,
    pub likeliest: Hypothesis,
}

stored::store_as!(Transit => stored::station::Transit { scores, samples, likeliest });

fn logistic(deviations: f64) -> f64 {
    let tail = (-deviations.abs()).exp();
    tail / (1.0 + tail).powi(2)
}

impl Hypothesis {
    /// Their median time.
    pub fn seconds_at(&self, pace: f64) -> f64 {
        self.seconds * (UNDETECTED.pace / pace).powf(self.pacing)
    }

    /// Per metre across a link of this width.
    fn side_density(&self, entry: &Mark, exit: &Mark, width: f64) -> f64 {
        let Some((drift, (before, after))) = self.drift.zip(entry.side.zip(exit.side)) else {
            return 1.0 / width;
        };
        let miss = (after - before) / drift;
        (1.0 - LINKS.outliers) * (-miss * miss / 2.0).exp() / (drift * std::f64::consts::TAU.sqrt())
            + LINKS.outliers / width
    }

    /// Per second and metre.
    pub fn density(&self, entry: &Mark, exit: &Mark, width: f64) -> f64 {
        let seconds = (exit.time - entry.time).max(1e-3);
        let miss = (seconds / self.seconds_at(entry.pace)).ln();
        let of = |spread: f64| logistic(miss / spread) / (spread * seconds);
        ((1.0 - LINKS.outliers) * of(self.spread) + LINKS.outliers * of(OUTLIERS))
            * self.side_density(entry, exit, width)
    }

    /// The share who are still on the link after so long; at this pace, or else at any.
    pub fn survival(&self, seconds: f64, pace: Option<f64>) -> f64 {
        let spread = match pace {
            None => self
                .spread
                .hypot(self.pacing * UNDETECTED.pace_spread / 2.0),
            Some(_) => self.spread,
        };
        1.0 / (1.0
            + (seconds.max(0.0) / self.seconds_at(pace.unwrap_or(UNDETECTED.pace)))
                .powf(1.0 / spread))
    }
}

impl Transit {
    pub fn assumed(seconds: f64) -> Self {
        Self {
            likeliest: Hypothesis {
                seconds,
                spread: SPREADS[0],
                ..Hypothesis::default()
            },
            ..Self::default()
        }
    }

    /// Someone has come out, after these entries. `usual` is the time of such links.
    pub fn learn<'a>(
        &mut self,
        entries: impl Iterator<Item = &'a Mark> + Clone,
        exit: &Mark,
        width: f64,
        usual: f64,
    ) {
        let earlier = entries.filter(|it| it.time < exit.time);
        let rate = earlier.clone().count() as f64 / LONGEST;
        if rate == 0.0 {
            return;
        }
        let strangers = LINKS.strangers + LINKS.lost * rate / width;
        self.scores
            .resize(PACINGS.len() * DRIFTS.len() * SPREADS.len() * BINS, 0.0);
        self.samples += 1.0;
        let (mut scores, mut best) = (self.scores.iter_mut(), f64::MIN);
        let kinds = DRIFTS
            .into_iter()
            .enumerate()
            .flat_map(|drift| PACINGS.map(|pacing| (drift, pacing)));
        for ((straightness, drift), pacing) in kinds {
            let unit = Hypothesis {
                seconds: SHORTEST,
                spread: 0.0,
                pacing,
                drift,
            };
            let mut votes = [0.0; BINS];
            for entry in earlier.clone() {
                let seconds = exit.time - entry.time;
                let place = (seconds / unit.seconds_at(entry.pace)).ln() / STEP;
                if (0.0..(BINS - 1) as f64).contains(&place) {
                    let weight = unit.side_density(entry, exit, width) / seconds;
                    votes[place as usize] += weight * (1.0 - place.fract());
                    votes[place as usize + 1] += weight * place.fract();
                }
            }
            for (narrowness, spread) in SPREADS.into_iter().enumerate() {
                let reach = (7.0 * spread / STEP) as usize;
                let kernel = Vec::from_iter(
                    (0..=reach).map(|bins| logistic(bins as f64 * STEP / spread) / spread),
                );
                for (bin, score) in (0..BINS).zip(&mut scores) {
                    let near = bin.saturating_sub(reach)..(bin + reach + 1).min(BINS);
                    let intensity: f64 = near
                        .map(|other| votes[other] * kernel[other.abs_diff(bin)])
                        .sum();
                    *score = *score * (1.0 - 1.0 / LINKS.memory as f32)
                        + ((intensity / strangers) as f32).ln_1p();
                    let log_seconds = SHORTEST.ln() + bin as f64 * STEP;
                    let claims = (narrowness + straightness) as f64 + pacing;
                    let posterior = f64::from(*score)
                        - LINKS.parsimony * claims
                        - (log_seconds - usual.ln()).powi(2) / 4.0;
                    if posterior > best {
                        (best, self.likeliest) = (
                            posterior,
                            Hypothesis {
                                seconds: log_seconds.exp(),
                                spread,
                                ..unit
                            },
                        );
                    }
                }
            }
        }
    }
}
