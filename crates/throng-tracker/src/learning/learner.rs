//! The site calibrates itself, from how well earlier predictions met later observations.

use nalgebra::{Matrix2, SMatrix, SVector};
use throng_floor::{Vec2, left_of};
use throng_models::lattice::flows::STANDING;

use super::corrections::Corrections;
use super::parameters::LEARNING;
use super::training_samples::{Rollout, TrainingSamples};
use crate::filter::kalman::Gaussian;
use crate::motion::forecaster::{MARKS, RolloutMark};
use crate::motion::tuning::{GAINS, Gains, PRIORS, Tuning};
use crate::running::Running;
use crate::settings::FilterSettings;
use crate::stored;
use crate::time::Time;

/// A 90% ellipse reaches this far, as a squared Mahalanobis distance: χ² with two degrees of
/// freedom.
pub const ELLIPSE_90: f64 = 4.605;

/// Events per second, over about the last few hundred of them.
#[derive(Clone, Copy, Debug)]
struct Rate {
    events: f64,
    seconds: f64,
}

stored::store_as!(Rate => stored::learning::Rate { events, seconds });

impl Rate {
    /// As if two events had been seen.
    fn assumed(rate: f64) -> Self {
        Self {
            events: 2.0,
            seconds: 2.0 / rate,
        }
    }

    fn learn(&mut self, events: f64, seconds: f64) -> f64 {
        let kept = 1.0 - (events / LEARNING.rate_events + seconds / LEARNING.rate_seconds).min(0.5);
        (self.events, self.seconds) = (self.events * kept + events, self.seconds * kept + seconds);
        self.events / self.seconds
    }
}

/// The factor on a covariance that makes its 90% ellipse hold 90%, by Robbins and Monro's method.
#[derive(Clone, Copy, Debug, Default)]
pub struct Width {
    log_factor: f64,
    pub inside: Running,
}

stored::store_as!(Width => stored::learning::Width { log_factor, inside });

impl Width {
    pub fn factor(&self) -> f64 {
        self.log_factor.exp()
    }

    fn learn(&mut self, squared_mahalanobis: f64) {
        let inside = f64::from(squared_mahalanobis < ELLIPSE_90 * self.factor());
        self.inside.add(inside, LEARNING.check_memory);
        // Bounded, so that a site where something is badly wrong shows it in the share inside.
        self.log_factor = (self.log_factor
            + (0.9 - inside) * step_size(LEARNING.width_steps, self.inside.count()))
        .clamp(-LEARNING.most_log_width, LEARNING.most_log_width);
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Horizon {
    pub seconds: f64,
    pub width: Width,
    pub error: Running,
}

stored::store_as!(Horizon => stored::learning::Horizon { seconds, width, error });

#[derive(Clone, Debug)]
pub struct Learner {
    pub tuning: Tuning,
    /// The normal equations for the gains that would have made the rollouts best.
    normal: SMatrix<f64, GAINS, GAINS>,
    target: SVector<f64, GAINS>,
    checks: f64,
    errors: [Running; MARKS.len()],
    lags: f64,
    pace: Running,
    vanishing: Rate,
    leaving: Rate,
    stopping: Rate,
    starting: Rate,
    pub seen: Width,
    pub horizons: Vec<Horizon>,
}

stored::store_as!(Learner => stored::learning::Learner {
    tuning, normal, target, checks, errors, lags, pace, vanishing, leaving, stopping, starting,
    seen, horizons
});

/// The step of a stochastic approximation after so many. It stays large enough to follow a changing
/// site.
fn step_size([scale, delay, least]: [f64; 3], count: f64) -> f64 {
    (scale / (delay + count)).max(least)
}

fn within(value: f64, [least, most]: [f64; 2]) -> f64 {
    value.clamp(least, most)
}

pub fn squared_mahalanobis(miss: Vec2, covariance: &Matrix2<f64>) -> f64 {
    covariance
        .try_inverse()
        .map_or(f64::MAX, |inverse| miss.dot(&(inverse * miss)))
}

impl Learner {
    pub fn new(settings: &FilterSettings) -> Self {
        let tuning = Tuning::initial(settings);
        Self {
            tuning,
            normal: SMatrix::zeros(),
            target: SVector::zeros(),
            checks: 0.0,
            errors: Default::default(),
            lags: 0.0,
            pace: Running::assumed(tuning.pace, LEARNING.pace_prior),
            vanishing: Rate::assumed(tuning.vanishing),
            leaving: Rate::assumed(tuning.leaving),
            stopping: Rate::assumed(tuning.stopping),
            starting: Rate::assumed(tuning.starting),
            seen: Width::default(),
            horizons: Vec::new(),
        }
    }

    /// Keeps what is known of those horizons that stay. Returns whether any changed.
    pub fn set_horizons(&mut self, horizons: &[f64]) -> bool {
        let old = std::mem::take(&mut self.horizons);
        let blank = |seconds| Horizon {
            seconds,
            width: Width::default(),
            error: Running::default(),
        };
        self.horizons = horizons
            .iter()
            .map(|&seconds| {
                old.iter()
                    .copied()
                    .find(|old| old.seconds == seconds)
                    .unwrap_or(blank(seconds))
            })
            .collect();
        !old.iter().map(|old| &old.seconds).eq(horizons)
    }

    /// Rollouts a second on the whole floor: many until the place is known.
    pub fn rollout_rate(&self) -> f64 {
        (2.0 * LEARNING.most_checks / (self.checks + 300.0)).max(1.0)
    }

    /// Learns from someone who is in sight at `now`.
    pub fn learn(
        &mut self,
        training: &TrainingSamples,
        state: &Gaussian,
        (now, step): (Time, f64),
        corrections: &mut Corrections,
    ) {
        let sample = training.tick;
        if let Some(innovation) = sample.innovation {
            self.seen.learn(innovation);
            // The best filter's innovations are white, whatever the sensor's noise has been said to
            // be. Where lasting errors hide that, the rollouts' noise stands in.
            let noise_coasting =
                (self.tuning.noise_coasting[0] + self.tuning.noise_coasting[1]) / 2.0;
            let by_rollouts =
                LEARNING.lasting_noise_share * noise_coasting + LEARNING.lasting_noise_base;
            let change = sample.lag * (1.0 - sample.lasting)
                + (by_rollouts / self.tuning.noise_in_sight).ln() * sample.lasting;
            self.lags += 1.0;
            let step =
                change.clamp(-4.0, 4.0) * step_size(LEARNING.noise_in_sight_steps, self.lags);
            self.tuning.noise_in_sight = within(
                self.tuning.noise_in_sight * (1.0 + step),
                LEARNING.noise_in_sight,
            );
            let speed = state.velocity().norm();
            if speed > STANDING {
                self.pace.add(speed, LEARNING.pace_memory);
                self.tuning.pace = self.pace.value();
            }
        }
        match sample.gait {
            Some((true, stands, seconds)) => {
                self.tuning.starting = within(
                    self.starting.learn(f64::from(!stands), seconds),
                    LEARNING.starting,
                )
            }
            Some((false, stands, seconds)) => {
                self.tuning.stopping = within(
                    self.stopping.learn(f64::from(stands), seconds),
                    LEARNING.stopping,
                )
            }
            None => {}
        }
        if let Some((_, exposure)) = sample.found {
            self.learn_vanishing(0.0, exposure);
        }
        // Someone seen a little before or after the time is taken back or on to it.
        let slack = step.max(0.25);
        let place_at = |time: Time| {
            (0.0..=slack)
                .contains(&(now - time))
                .then(|| state.position() - state.velocity() * (now - time))
        };
        for (verification, position) in training
            .verifications
            .iter()
            .filter_map(|verification| Some((verification, place_at(verification.due)?)))
        {
            let (horizon, miss) = (
                &mut self.horizons[verification.horizon],
                position - verification.forecast.position,
            );
            horizon
                .width
                .learn(squared_mahalanobis(miss, &verification.forecast.covariance));
            horizon.error.add(miss.norm(), LEARNING.check_memory);
            verification
                .basis
                .iter()
                .for_each(|basis| corrections.learn(horizon.seconds, basis, position));
        }
        for rollout in &training.rollouts {
            for (mark, position) in (rollout.next..MARKS.len())
                .filter_map(|mark| Some((mark, place_at(rollout.time + MARKS[mark])?)))
            {
                self.check(rollout, mark, position);
            }
        }
    }

    /// Learns that someone spent `exposure` seconds out of sight, and with what probability they
    /// vanished there.
    pub fn learn_vanishing(&mut self, vanished: f64, exposure: f64) {
        self.tuning.vanishing =
            within(self.vanishing.learn(vanished, exposure), LEARNING.vanishing);
    }

    /// Learns that someone was seen within an exit for so many seconds before they left.
    pub fn learn_dwell(&mut self, seconds: f64) {
        self.tuning.leaving = self
            .leaving
            .learn(
                1.0,
                seconds.min(LEARNING.longest_dwell) + LEARNING.last_frame,
            )
            .min(1.0 / LEARNING.last_frame);
    }

    fn check(&mut self, rollout: &Rollout, mark: usize, position: Vec2) {
        let RolloutMark { forecast, slopes } = &rollout.marks[mark];
        let miss = position - forecast.position;
        self.checks += 1.0;
        self.errors[mark].add(miss.norm(), LEARNING.rollout_memory);

        // Gauss–Newton, with each miss weighted by the inverse of its length, makes the mean
        // distance least.
        let usual = self.errors[mark].value().max(0.05);
        let weight = LEARNING.check_weight / (usual * miss.norm().max(0.3 * usual));
        let slopes = SMatrix::<f64, 2, GAINS>::from_columns(slopes);
        // Early checks were linearised far from the best gains, so they are forgotten sooner.
        let kept = 1.0 - 1.0 / (50.0 + self.checks / 2.0).min(LEARNING.most_checks);
        self.normal = self.normal * kept + slopes.transpose() * slopes * weight;
        self.target = self.target * kept
            + slopes.transpose() * (miss + slopes * SVector::from(rollout.gains.0).cast()) * weight;

        let outside = f64::from(squared_mahalanobis(miss, &forecast.covariance) > ELLIPSE_90) - 0.1;
        let [along, across] = [forecast.heading, left_of(forecast.heading)].map(|axis| {
            miss.dot(&axis).abs() / (axis.dot(&(forecast.covariance * axis)) + 1e-9).sqrt()
        });
        let lengthwise = 0.3 * (along - across) / (along + across + 1e-9);
        let rate = step_size(LEARNING.noise_coasting_steps, self.checks);
        for (noise_coasting, sign) in self.tuning.noise_coasting.iter_mut().zip([1.0, -1.0]) {
            *noise_coasting = within(
                *noise_coasting * (rate * (outside + sign * lengthwise)).exp(),
                LEARNING.noise_coasting,
            );
        }
    }

    /// Moves the gains to the best that the rollouts and their priors allow, one at a time within
    /// its bounds.
    pub fn solve(&mut self, settings: &FilterSettings) {
        let mut gains = SVector::from(self.tuning.gains.0).cast::<f64>();
        for _ in 0..4 {
            for (index, prior) in PRIORS.iter().enumerate() {
                let precision = 1.0 / (prior.deviation * prior.deviation);
                let slope = self.target[index] - self.normal.column(index).dot(&gains)
                    + precision * (prior.start - gains[index]);
                let best = gains[index] + slope / (self.normal[(index, index)] + precision);
                gains[index] = if prior.is_used(settings) && best.is_finite() {
                    best.clamp(0.0, prior.most)
                } else {
                    0.0
                };
            }
        }
        self.tuning.gains = Gains(gains.cast().into());
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    /// After errors whose variance is so many times what was predicted.
    fn width_after(variance: f64) -> Width {
        let (mut width, mut random) = (Width::default(), Xoshiro256PlusPlus::seed_from_u64(1));
        (0..20_000)
            .for_each(|_| width.learn(-2.0 * (1.0 - random.random::<f64>()).ln() * variance));
        width
    }

    #[test]
    fn the_width_comes_to_the_true_variance_from_either_side() {
        for variance in [0.3, 1.0, 4.0] {
            let width = width_after(variance);
            assert!(
                (width.factor() / variance).ln().abs() < 0.15,
                "{variance}: {width:?}"
            );
            assert!(
                (width.inside.value() - 0.9).abs() < 0.02,
                "{variance}: {width:?}"
            );
        }
    }

    #[test]
    fn gross_errors_show_in_the_share_inside_and_are_not_hidden_by_the_width() {
        assert!(width_after(100.0).inside.value() < 0.3);
    }

    #[test]
    fn a_rate_is_learned_at_any_step_and_follows_a_change() {
        for step in [0.04, 0.4] {
            let mut rate = Rate::assumed(0.01);
            for truth in [0.5, 0.05] {
                let rounds = (2000.0 / truth / step) as usize;
                let learned = (0..rounds).fold(0.0, |_, _| rate.learn(truth * step, step));
                assert!(
                    (learned / truth - 1.0).abs() < 0.03,
                    "{learned} for {truth}"
                );
            }
        }
    }

    #[test]
    fn a_horizon_that_stays_keeps_what_was_learned_of_it() {
        let mut learner = Learner::new(&FilterSettings::default());
        learner.set_horizons(&[1.0, 2.0]);
        learner.horizons[1].width = width_after(4.0);
        assert!(!learner.set_horizons(&[1.0, 2.0]) && learner.set_horizons(&[2.0, 5.0]));
        assert!(
            learner.horizons[0].width.factor() > 3.0 && learner.horizons[1].width.factor() == 1.0
        );
    }
}
