//! One person's belief: particles for what is hard to know, and a shared covariance for the rest.

use nalgebra::Vector4;
use serde::{Deserialize, Serialize};
use throng_floor::Vec2;

use super::absence::{Absence, Fate, change_minds};
use super::surroundings::Surroundings;
use super::transition::{LONGEST_STEP, Motion};
use super::world::World;
use crate::filter::chance::Chance;
use crate::filter::cloud::{Cloud, Moments};
use crate::filter::kalman::{Fix, Spread, correct_ensemble, scale_about};
use crate::filter::lanes::{LANES, narrow};
use crate::filter::resample::{Intentions, Resampler};
use crate::settings::FilterKind;

/// A fix further off than this, in squared standard deviations, is taken for a sudden turn, and widens the belief first.
const STARTLING: f64 = 16.0;
/// Within so many standard deviations the centre of a cloud behaves as a mean, and beyond as a median.
const SOFTNESS: f64 = 0.7;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Belief {
    pub(crate) cloud: Cloud,
    pub(crate) spread: Spread,
    /// Out of sight the particles hold all of the uncertainty, so that walls and sensors can tell them apart.
    loose: bool,
}

impl Belief {
    /// A Gaussian belief. `memory` is an old belief whose arrays can be used again.
    pub fn new(
        world: &World<'_>,
        position: Vec2,
        velocity: Vec2,
        spread: Spread,
        memory: Option<Self>,
        chance: &mut Chance,
    ) -> Self {
        let mut belief = Self { cloud: memory.unwrap_or_default().cloud, spread, loose: false };
        let ([x, y], [vx, vy]) = (narrow(position - world.terrain.origin()), narrow(velocity));
        belief.cloud.fill(world.particles, [x, y, vx, vy], world.tuning.pace as f32);
        if world.settings.kind == FilterKind::Enkf {
            belief.spread.release(&mut belief.cloud, chance);
        }
        belief
    }

    pub fn is_loose(&self) -> bool {
        self.loose
    }

    /// The person has gone out of sight.
    pub fn loosen(&mut self, chance: &mut Chance) {
        self.spread.release(&mut self.cloud, chance);
        self.loose = true;
    }

    /// `next` is the belief that will be predicted after this one, if that is known.
    pub fn predict(
        &mut self,
        world: &World<'_>,
        surroundings: &Surroundings,
        seconds: f64,
        next: Option<&Self>,
        chance: &mut Chance,
    ) {
        let tuning = world.tuning;
        let noise = match (self.loose, world.settings.kind) {
            (true, _) => Some(tuning.wander),
            (false, FilterKind::Enkf) => Some([tuning.agility; 2]),
            (false, FilterKind::Particle) => None,
        };
        let steps = (seconds / LONGEST_STEP).ceil();
        let upcoming = next.map_or(&[][..], |next| &next.cloud.blocks);
        let motion =
            Motion { upcoming, ..world.motion(&tuning.gains, surroundings, seconds / steps, noise, self.loose) };
        for _ in 0..steps as usize {
            motion.apply(&mut self.cloud, chance);
            if noise.is_none() {
                self.spread = self.spread.predicted(seconds / steps, tuning.gains.relaxation().into(), tuning.agility);
            }
        }
        if self.loose && world.settings.knows_the_floor() {
            change_minds(&mut self.cloud, seconds, tuning, world.terrain.exits.len(), chance);
        }
    }

    /// `expected` is the belief's own moments before this fix.
    pub fn correct(&mut self, world: &World<'_>, fix: &Fix, expected: &Moments) {
        let miss = fix.position - expected.position() + expected.velocity() * fix.age;
        let startle = (miss.norm_squared() / Spread::of(expected).against(fix).1 / STARTLING).max(1.0);
        let fix = Fix { position: fix.position - world.terrain.origin(), ..*fix };
        let was_loose = std::mem::take(&mut self.loose);
        match world.settings.kind {
            FilterKind::Particle => {
                if was_loose {
                    self.spread.reclaim(&mut self.cloud);
                }
                self.spread = Spread::default().plus(self.spread, startle);
                self.spread.correct(&mut self.cloud, &fix);
            }
            FilterKind::Enkf => {
                if startle > 1.0 {
                    let centre = self.cloud.moments().mean;
                    scale_about(&mut self.cloud, centre, startle.sqrt());
                }
                correct_ensemble(&mut self.cloud, &fix);
            }
        }
    }

    /// Takes in that the person went unseen for a step.
    pub fn miss(&mut self, absence: &Absence<'_>, resampler: &mut Resampler, chance: &mut Chance) -> Fate {
        let fate = absence.weigh(&mut self.cloud);
        if Resampler::is_due(&self.cloud) {
            resampler.resample(&mut self.cloud, chance);
        }
        fate
    }

    pub fn redraw(
        &mut self,
        world: &World<'_>,
        intentions: &Intentions<'_>,
        resampler: &mut Resampler,
        chance: &mut Chance,
    ) {
        if self.cloud.len() != world.particles.next_multiple_of(LANES) {
            resampler.sample(&std::mem::take(&mut self.cloud), world.particles, &mut self.cloud);
        }
        resampler.redraw(&mut self.cloud, intentions, world.settings.kind == FilterKind::Particle, chance);
    }

    /// In the site's coordinates.
    pub fn moments(&self, world: &World<'_>) -> Moments {
        let (own, origin) = (self.cloud.moments(), world.terrain.origin());
        Moments {
            mean: own.mean + Vector4::new(origin.x, origin.y, 0.0, 0.0),
            covariance: own.covariance + self.spread.matrix(),
        }
    }

    /// The one point that stands best for the belief, given its `moments`.
    pub fn centre(&self, world: &World<'_>, moments: &Moments) -> Vec2 {
        let origin = world.terrain.origin();
        if self.loose {
            origin + centre_of(&self.cloud, moments.position() - origin, moments.variances().0)
        } else {
            moments.position()
        }
    }

    pub fn weigh_exits(&self, shares: &mut [f32]) {
        if !shares.is_empty() {
            self.cloud.weigh_exits(shares);
        }
    }
}

pub(crate) fn centre_of(cloud: &Cloud, mean: Vec2, variance: f64) -> Vec2 {
    cloud.median(mean, SOFTNESS * variance.sqrt())
}
