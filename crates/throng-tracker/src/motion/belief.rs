//! One person's belief. In sight it is a Gaussian; out of sight particles carry it, so that walls
//! and sensors can tell the possibilities apart.

use nalgebra::{Matrix4, Vector4};
use serde::{Deserialize, Serialize};
use throng_floor::Vec2;

use super::missed_detection::{MissedDetection, Survival, change_minds};
use super::parameters::MOTION;
use super::surroundings::Surroundings;
use super::world::World;
use crate::filter::ensemble::{adjust_ensemble, scatter};
use crate::filter::kalman::{Gaussian, StateVector};
use crate::filter::particle_set::{Block, Moments, ParticleSet, mean};
use crate::filter::random::Random;
use crate::filter::resample::{Intentions, Resampler};
use crate::filter::simd::{LANES, narrow};
use crate::sensor::parameters::SENSOR;
use crate::settings::FilterKind;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Belief {
    /// While coasting, the particles' moments.
    pub state: Gaussian,
    /// In sight, the particle filter has none, and keeps `aims` instead.
    pub(crate) particle_set: ParticleSet,
    aims: Option<Aims>,
    coasting: bool,
    /// The ticks since the models last acted. The particles of someone who coasts are so far
    /// behind.
    lag: u32,
    /// The ticks that their last move made up for.
    span: u32,
    steering: Option<Steering>,
}

/// Sixteen draws of what someone in sight may want. They show where the models would take the mean.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Aims {
    exit: [u8; LANES],
    preferred: [f32; LANES],
}

impl Aims {
    /// As particles that are all in one state.
    fn in_state(&self, state: [f32; 4]) -> Block {
        Block {
            exit: self.exit.map(i32::from),
            preferred: self.preferred,
            ..Block::alike(state, 0.0, 1.0 / LANES as f32)
        }
    }
}

/// What the models last asked, and at what velocity.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Steering {
    velocity: Vec2,
    acceleration: Vec2,
}

impl Belief {
    /// It has no particles until [`Self::draw`].
    pub fn restart(&mut self, state: Gaussian) {
        (self.state, self.coasting, self.steering) = (state, false, None);
        (self.particle_set, self.aims) = Default::default();
    }

    pub fn is_coasting(&self) -> bool {
        self.coasting
    }

    /// Draws the particles of someone in sight from the Gaussian.
    pub fn draw(&mut self, world: &World<'_>, random: &mut Random) {
        (self.coasting, self.steering) = (false, None);
        match world.settings.kind {
            FilterKind::Particle => {
                self.particle_set = ParticleSet::default();
                self.aims = Some(Aims {
                    exit: [0; LANES],
                    preferred: [world.tuning.pace as f32; LANES],
                });
            }
            FilterKind::Enkf => {
                self.particle_set.fill(
                    world.particles,
                    self.local_mean(world),
                    world.tuning.pace as f32,
                );
                scatter(
                    &mut self.particle_set,
                    &self.state.moments().covariance,
                    random,
                );
                self.aims = None;
            }
        }
    }

    /// Fills `particle_set` with particles of the Gaussian that carry these intentions.
    pub fn sample(
        &self,
        world: &World<'_>,
        (count, weighted): (usize, bool),
        intentions: &Intentions<'_>,
        particle_set: &mut ParticleSet,
        random: &mut Random,
    ) {
        particle_set.fill(count, self.local_mean(world), 0.0);
        Resampler::redraw(&mut particle_set.blocks, intentions, weighted, random);
        scatter(particle_set, &self.state.moments().covariance, random);
    }

    /// The person has gone out of sight.
    pub fn coast(&mut self, world: &World<'_>, intentions: &Intentions<'_>, random: &mut Random) {
        if world.settings.kind == FilterKind::Particle {
            let mut particle_set = std::mem::take(&mut self.particle_set);
            self.sample(
                world,
                (world.particles, true),
                intentions,
                &mut particle_set,
                random,
            );
            (self.particle_set, self.aims) = (particle_set, None);
        }
        (self.coasting, self.lag, self.span, self.steering) = (true, 0, 1, None);
    }

    pub fn lag(&self) -> u32 {
        self.lag
    }

    /// The ticks that the particles of someone who coasts have moved through in this one, if they
    /// have moved.
    pub fn span(&self) -> Option<u32> {
        (self.lag == 0).then_some(self.span)
    }

    /// Whether they still move about as they did when the models last acted.
    pub fn holds_course(&self) -> bool {
        self.steering.is_some_and(|last| {
            (self.state.velocity() - last.velocity).norm_squared() < MOTION.swerve * MOTION.swerve
        })
    }

    /// A tick without the models, in which the Gaussian goes on as they last asked.
    pub fn extrapolate(&mut self, world: &World<'_>) {
        let (seconds, velocity) = (world.settings.step, self.state.velocity());
        let rate = f64::from(world.tuning.gains.relaxation()) * f64::from(!self.coasting);
        let change = self.steering.map_or_else(Vec2::zeros, |last| {
            last.acceleration - (velocity - last.velocity) * rate
        }) * seconds;
        let shift = (velocity + change / 2.0) * seconds;
        self.state.mean += StateVector::new(shift.x, shift.y, change.x, change.y, 0.0, 0.0);
        self.widen(world);
        self.age_body(seconds);
        self.lag += 1;
    }

    /// The Gaussian's covariance, one tick on.
    fn widen(&mut self, world: &World<'_>) {
        let (tuning, seconds) = (world.tuning, world.settings.step);
        let noise = if self.coasting {
            f64::midpoint(tuning.noise_coasting[0], tuning.noise_coasting[1])
        } else {
            tuning.noise_in_sight
        };
        match world.published() {
            Some(_) => self.state.diffuse(seconds, MOTION.published_diffusion),
            None => self
                .state
                .predict_covariance(seconds, tuning.gains.relaxation().into(), noise),
        }
    }

    /// `confined` says whether walls stop them, as they may someone who coasts.
    pub fn predict(
        &mut self,
        world: &World<'_>,
        surroundings: &Surroundings,
        confined: bool,
        random: &mut Random,
    ) {
        (self.span, self.lag) = (if self.coasting { self.lag + 1 } else { 1 }, 0);
        let (tuning, seconds) = (world.tuning, world.settings.step * f64::from(self.span));
        let noise = match (self.coasting, world.settings.kind) {
            (true, _) => Some(surroundings.carried.noise(tuning.noise_coasting)),
            (false, FilterKind::Enkf) => Some([tuning.noise_in_sight; 2]),
            (false, FilterKind::Particle) => None,
        };
        // A span of several ticks is as long as was judged safe, so it is not cut up again.
        let steps = if self.span > 1 {
            1.0
        } else {
            (seconds / MOTION.longest_step).ceil()
        };
        let motion = world.motion(
            &tuning.gains,
            surroundings,
            seconds / steps,
            noise,
            confined,
        );
        let velocity = self.state.velocity();
        let mut start = Vector4::from(self.local_mean(world)).cast();
        if let Some(aims) = &self.aims {
            let blocks = &mut [aims.in_state(self.local_mean(world))];
            (0..steps as usize).for_each(|_| motion.apply(blocks, random));
            let mut own = self.state.mean.fixed_rows_mut::<4>(0);
            own += mean(blocks) - start;
            self.widen(world);
        } else {
            if self.span > 1 {
                start = mean(&self.particle_set.blocks);
            }
            (0..steps as usize).for_each(|_| motion.apply(&mut self.particle_set.blocks, random));
            if self.coasting && world.settings.knows_the_floor() {
                let exits = world.terrain.exits.len();
                change_minds(&mut self.particle_set, seconds, tuning, exits, random);
            }
            self.take_moments(world);
        }
        let acceleration = (self.state.velocity() - Vec2::new(start.z, start.w)) / seconds;
        self.steering = (self.coasting || noise.is_none()).then_some(Steering {
            velocity,
            acceleration,
        });
        self.age_body(world.settings.step);
    }

    fn age_body(&mut self, seconds: f64) {
        for (index, (drift, prior)) in [
            (4, (SENSOR.height_drift, SENSOR.height_deviation)),
            (5, (SENSOR.width_drift, SENSOR.width[1])),
        ] {
            let variance = &mut self.state.covariance[(index, index)];
            *variance += (drift * seconds).min(prior * prior - *variance).max(0.0);
        }
    }

    /// Brings the particles in line after measurements have corrected the Gaussian.
    pub fn follow_correction(&mut self, world: &World<'_>, random: &mut Random) {
        if self.coasting || (self.aims.is_none() && self.particle_set.len() == 0) {
            self.draw(world, random);
        } else if world.settings.kind == FilterKind::Enkf {
            let mean = Vector4::from(self.local_mean(world)).cast();
            adjust_ensemble(
                &mut self.particle_set,
                &Moments {
                    mean,
                    ..self.state.moments()
                },
            );
        }
    }

    /// The missed-detection update of someone who coasts. It leaves at `most` so many particles.
    pub fn miss(
        &mut self,
        world: &World<'_>,
        missed_detection: &MissedDetection<'_>,
        most: Option<usize>,
        resampler: &mut Resampler,
        random: &mut Random,
    ) -> Survival {
        let survival = missed_detection.weigh(&mut self.particle_set);
        let count = self
            .particle_set
            .len()
            .min(most.map_or(usize::MAX, |most| most.next_multiple_of(LANES)));
        if count < self.particle_set.len() || Resampler::is_due(&self.particle_set) {
            resampler.resample(&mut self.particle_set, count, random);
        }
        self.take_moments(world);
        self.steering
            .iter_mut()
            .for_each(|last| last.velocity = self.state.velocity());
        survival
    }

    /// Gives the particles of someone in sight new exits and preferred speeds.
    pub fn redraw(&mut self, world: &World<'_>, intentions: &Intentions<'_>, random: &mut Random) {
        if let Some(aims) = &mut self.aims {
            let blocks = &mut [Block::default()];
            Resampler::redraw(blocks, intentions, false, random);
            (aims.exit, aims.preferred) =
                (blocks[0].exit.map(|exit| exit as u8), blocks[0].preferred);
            return;
        }
        if self.particle_set.len() != world.particles.next_multiple_of(LANES) {
            self.draw(world, random);
        }
        Resampler::redraw(&mut self.particle_set.blocks, intentions, false, random);
    }

    /// The one point that stands best for the belief.
    pub fn centre(&self, world: &World<'_>) -> Vec2 {
        let (origin, mean) = (world.terrain.origin(), self.state.position());
        if self.coasting {
            origin
                + centre_of(
                    &self.particle_set,
                    mean - origin,
                    self.state.position_variance(),
                )
        } else {
            mean
        }
    }

    pub fn weigh_exits(&self, shares: &mut [f32]) {
        if !shares.is_empty() {
            self.particle_set.weigh_exits(shares);
        }
    }

    /// As particles hold it: from the terrain's origin.
    fn local_mean(&self, world: &World<'_>) -> [f32; 4] {
        let ([x, y], [vx, vy]) = (
            narrow(self.state.position() - world.terrain.origin()),
            narrow(self.state.velocity()),
        );
        [x, y, vx, vy]
    }

    fn take_moments(&mut self, world: &World<'_>) {
        let (own, origin) = (self.particle_set.moments(), world.terrain.origin());
        // Single precision can leave a covariance a little short of positive.
        let covariance =
            own.covariance + Matrix4::identity() * (1e-8 + 1e-5 * own.covariance.trace());
        self.state.set_moments(&Moments {
            mean: own.mean + Vector4::new(origin.x, origin.y, 0.0, 0.0),
            covariance,
        });
    }
}

pub(crate) fn centre_of(particle_set: &ParticleSet, mean: Vec2, variance: f64) -> Vec2 {
    particle_set.median(mean, MOTION.softness * variance.sqrt())
}
