//! A belief run forward through the models: for forecasts, and for rollouts that show how each gain
//! would change one.

use nalgebra::Matrix2;
use serde::{Deserialize, Serialize};
use throng_floor::{Vec2, unit};

use super::belief::{Belief, centre_of};
use super::missed_detection::{MissedDetection, change_minds};
use super::parameters::MOTION;
use super::surroundings::{Lapse, Surroundings};
use super::tuning::{GAINS, Gains, PRIORS, Prior};
use super::world::World;
use crate::filter::particle_set::ParticleSet;
use crate::filter::random::Random;
use crate::filter::resample::{Intentions, Resampler};

/// The seconds ahead at which a rollout is checked: about the time to cross a blind spot.
pub const MARKS: [f64; 3] = [1.6, 3.2, 4.8];
/// Everyone is forecast in one tick, so few particles are used. Drawn evenly and in twins, they do
/// nearly as well as all.
const FORECAST_PARTICLES: usize = 48;
const ROLLOUT_PARTICLES: usize = 32;

/// Where someone will be, given that they are still on the floor.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct PositionForecast {
    pub position: Vec2,
    pub covariance: Matrix2<f64>,
    pub heading: Vec2,
}

/// A forecast, and how it moves with each gain.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct RolloutMark {
    pub forecast: PositionForecast,
    pub slopes: [Vec2; GAINS],
}

/// Whose future it is.
pub type Start<'a> = (&'a Belief, &'a Surroundings, &'a Intentions<'a>);

/// Working memory.
#[derive(Default)]
pub struct Forecaster {
    start: ParticleSet,
    /// The seconds by which those particles are behind the tick.
    behind: f64,
    particle_set: ParticleSet,
}

impl Forecaster {
    /// Reports a forecast for each of the `horizons`, which rise.
    pub fn forecast(
        &mut self,
        world: &World<'_>,
        from: Start<'_>,
        horizons: &[f64],
        resampler: &mut Resampler,
        random: &mut Random,
        report: impl FnMut(usize, PositionForecast),
    ) {
        self.begin(
            world,
            from,
            FORECAST_PARTICLES.min(world.particles),
            resampler,
            random,
        );
        self.run(world, &world.tuning.gains, from.1, horizons, random, report);
    }

    /// Runs once as it is, and once with each gain in use raised a little, on the same random
    /// numbers.
    pub fn roll_out(
        &mut self,
        world: &World<'_>,
        from: Start<'_>,
        resampler: &mut Resampler,
        random: &mut Random,
    ) -> [RolloutMark; MARKS.len()] {
        self.begin(world, from, ROLLOUT_PARTICLES, resampler, random);
        let mut marks = [RolloutMark::default(); MARKS.len()];
        self.run(
            world,
            &world.tuning.gains,
            from.1,
            &MARKS,
            &mut random.clone(),
            |mark, forecast| marks[mark].forecast = forecast,
        );
        let matters =
            |prior: &&Prior| prior.is_used(world.settings) && from.1.gives_work_to(prior.gain);
        for prior in PRIORS.iter().filter(matters) {
            let (mut gains, nudge) = (world.tuning.gains, 0.15 * prior.deviation);
            gains[prior.gain] += nudge as f32;
            self.run(
                world,
                &gains,
                from.1,
                &MARKS,
                &mut random.clone(),
                |mark, forecast| {
                    marks[mark].slopes[prior.gain as usize] =
                        (forecast.position - marks[mark].forecast.position) / nudge;
                },
            );
        }
        marks
    }

    fn begin(
        &mut self,
        world: &World<'_>,
        (belief, _, intentions): Start<'_>,
        particles: usize,
        resampler: &mut Resampler,
        random: &mut Random,
    ) {
        self.behind =
            f64::from(belief.is_coasting()) * f64::from(belief.lag()) * world.settings.step;
        match belief.is_coasting() {
            true => resampler.sample(&belief.particle_set, particles, &mut self.start),
            false => belief.sample(
                world,
                (particles, false),
                intentions,
                &mut self.start,
                random,
            ),
        }
    }

    fn run(
        &mut self,
        world: &World<'_>,
        gains: &Gains,
        surroundings: &Surroundings,
        horizons: &[f64],
        random: &mut Random,
        mut report: impl FnMut(usize, PositionForecast),
    ) {
        let (terrain, tuning, knows_the_floor) = (
            world.terrain,
            world.tuning,
            world.settings.knows_the_floor(),
        );
        self.particle_set.blocks.clone_from(&self.start.blocks);
        let (mut surroundings, mut reached) = (surroundings.clone(), -self.behind);
        for (index, &horizon) in horizons.iter().enumerate() {
            let steps = ((horizon - reached) / MOTION.longest_step).ceil();
            let seconds = (horizon - reached) / steps;
            let half_step = Lapse::of(seconds as f32 / 2.0);
            for _ in 0..steps as usize {
                surroundings.advance(&half_step);
                world
                    .motion(
                        gains,
                        &surroundings,
                        seconds,
                        Some(tuning.noise_coasting),
                        true,
                    )
                    .apply(&mut self.particle_set.blocks, random);
                surroundings.advance(&half_step);
                if knows_the_floor {
                    change_minds(
                        &mut self.particle_set,
                        seconds,
                        tuning,
                        terrain.exits.len(),
                        random,
                    );
                    MissedDetection {
                        terrain,
                        looks: None,
                        recovery: [0.0; 2],
                        bound_for_exits: true,
                        vanishing: 0.0,
                        leaving: tuning.leaving,
                        seconds,
                    }
                    .weigh(&mut self.particle_set);
                }
            }
            reached = horizon;
            let moments = self.particle_set.moments();
            let centre = centre_of(
                &self.particle_set,
                moments.position(),
                moments.variances().0,
            );
            let offset = centre - moments.position();
            let covariance = moments.position_covariance()
                + offset * offset.transpose()
                + Matrix2::identity() * 1e-4;
            report(
                index,
                PositionForecast {
                    position: terrain.origin() + centre,
                    covariance,
                    heading: unit(moments.velocity()),
                },
            );
        }
    }
}
