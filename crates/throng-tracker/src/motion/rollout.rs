//! A belief run forward through the models: for forecasts, and for rehearsals that show how each gain would change one.

use nalgebra::Matrix2;
use serde::{Deserialize, Serialize};
use throng_floor::{Vec2, unit};

use super::absence::{Absence, change_minds};
use super::belief::{Belief, centre_of};
use super::surroundings::{Lapse, Surroundings};
use super::transition::LONGEST_STEP;
use super::tuning::{GAINS, Gains, PRIORS};
use super::world::World;
use crate::filter::chance::Chance;
use crate::filter::cloud::Cloud;
use crate::filter::resample::{Intentions, Resampler};

/// Everyone is forecast in one tick, so few particles are used. Drawn evenly and in twins, they do nearly as well as all.
const FORECAST_PARTICLES: usize = 48;
const REHEARSAL_PARTICLES: usize = 32;
/// The seconds ahead at which a rehearsal is checked: about the time to cross a blind spot.
pub const MARKS: [f64; 3] = [1.6, 3.2, 4.8];

/// Where someone will be, given that they are still on the floor.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Prospect {
    pub position: Vec2,
    pub covariance: Matrix2<f64>,
    pub heading: Vec2,
}

/// A prospect, and how it moves with each gain.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Rehearsed {
    pub prospect: Prospect,
    pub slopes: [Vec2; GAINS],
}

/// Whose future it is.
pub type Start<'a> = (&'a Belief, &'a Surroundings, &'a Intentions<'a>);

/// Working memory.
#[derive(Default)]
pub struct Rollout {
    start: Cloud,
    cloud: Cloud,
}

impl Rollout {
    /// Reports a prospect for each of the `horizons`, which rise.
    pub fn forecast(
        &mut self,
        world: &World<'_>,
        from: Start<'_>,
        horizons: &[f64],
        resampler: &mut Resampler,
        chance: &mut Chance,
        report: impl FnMut(usize, Prospect),
    ) {
        self.begin(world, from, FORECAST_PARTICLES.min(world.particles), resampler, chance);
        self.run(world, &world.tuning.gains, from.1, horizons, chance, report);
    }

    /// Runs once as it is, and once with each gain in use raised a little, on the same random numbers.
    pub fn rehearse(
        &mut self,
        world: &World<'_>,
        from: Start<'_>,
        resampler: &mut Resampler,
        chance: &mut Chance,
    ) -> [Rehearsed; MARKS.len()] {
        self.begin(world, from, REHEARSAL_PARTICLES, resampler, chance);
        let mut marks = [Rehearsed::default(); MARKS.len()];
        self.run(world, &world.tuning.gains, from.1, &MARKS, &mut chance.clone(), |mark, prospect| {
            marks[mark].prospect = prospect
        });
        for prior in PRIORS.iter().filter(|prior| prior.is_used(world.settings)) {
            let (mut gains, nudge) = (world.tuning.gains, 0.15 * prior.deviation);
            gains[prior.gain] += nudge as f32;
            self.run(world, &gains, from.1, &MARKS, &mut chance.clone(), |mark, prospect| {
                marks[mark].slopes[prior.gain as usize] = (prospect.position - marks[mark].prospect.position) / nudge;
            });
        }
        marks
    }

    fn begin(
        &mut self,
        world: &World<'_>,
        (belief, _, intentions): Start<'_>,
        particles: usize,
        resampler: &mut Resampler,
        chance: &mut Chance,
    ) {
        match belief.is_coasting() {
            true => resampler.sample(&belief.cloud, particles, &mut self.start),
            false => belief.sample(world, (particles, false), intentions, &mut self.start, chance),
        }
    }

    fn run(
        &mut self,
        world: &World<'_>,
        gains: &Gains,
        surroundings: &Surroundings,
        horizons: &[f64],
        chance: &mut Chance,
        mut report: impl FnMut(usize, Prospect),
    ) {
        let (terrain, tuning, knows_the_floor) = (world.terrain, world.tuning, world.settings.knows_the_floor());
        self.cloud.blocks.clone_from(&self.start.blocks);
        let (mut surroundings, mut reached) = (surroundings.clone(), 0.0);
        for (index, &horizon) in horizons.iter().enumerate() {
            let steps = ((horizon - reached) / LONGEST_STEP).ceil();
            let seconds = (horizon - reached) / steps;
            let half_step = Lapse::of(seconds as f32 / 2.0);
            for _ in 0..steps as usize {
                surroundings.advance(&half_step);
                world.motion(gains, &surroundings, seconds, Some(tuning.wander), true).apply(&mut self.cloud, chance);
                surroundings.advance(&half_step);
                if knows_the_floor {
                    change_minds(&mut self.cloud, seconds, tuning, terrain.exits.len(), chance);
                    Absence {
                        terrain,
                        sight: None,
                        recovery: [0.0; 2],
                        bound_for_exits: true,
                        vanishing: 0.0,
                        leaving: tuning.leaving,
                        seconds,
                    }
                    .weigh(&mut self.cloud);
                }
            }
            reached = horizon;
            let moments = self.cloud.moments();
            let centre = centre_of(&self.cloud, moments.position(), moments.variances().0);
            let offset = centre - moments.position();
            let covariance = moments.position_covariance() + offset * offset.transpose() + Matrix2::identity() * 1e-4;
            report(
                index,
                Prospect { position: terrain.origin() + centre, covariance, heading: unit(moments.velocity()) },
            );
        }
    }
}
