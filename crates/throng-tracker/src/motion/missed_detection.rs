//! What becomes of someone who is not seen: they may have left, and they are not where a sensor is
//! looking.

use fearless_simd::prelude::*;
use throng_models::lattice::flows::STANDING;

use super::parameters::MOTION;
use super::terrain::{CLEARANCE_UNIT, Terrain};
use super::tuning::Tuning;
use crate::filter::particle_set::{Block, ParticleSet, normalise};
use crate::filter::random::Random;
use crate::filter::simd::{
    BATCH, Batch, LANES, Words, decay, load, look_up, signed_byte, splat, vectorized,
};
use crate::sensor::detection_map::Looks;

pub struct MissedDetection<'a> {
    pub terrain: &'a Terrain,
    /// `None` in a forecast, where nobody has looked yet.
    pub looks: Option<Looks<'a>>,
    /// The rates at which a sensor that looks finds someone again who walks, and someone who
    /// stands, per second.
    pub recovery: [f64; 2],
    /// Whether the particles' exits mean anything.
    pub bound_for_exits: bool,
    /// The rate of leaving anywhere, per second.
    pub vanishing: f64,
    /// The same within an exit.
    pub leaving: f64,
    pub seconds: f64,
}

/// Probabilities for one step. What they leave of 1 is the chance of having been seen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Survival {
    pub stayed: f64,
    pub left: f64,
    /// The exit of the particle that was likeliest to leave by one, and the chance of having left
    /// by any.
    pub exit: Option<(usize, f64)>,
}

impl MissedDetection<'_> {
    pub(crate) fn weigh(&self, particle_set: &mut ParticleSet) -> Survival {
        let survival = vectorized!(simd => self.kernel(simd, &mut particle_set.blocks));
        normalise(&mut particle_set.blocks, survival.stayed as f32);
        survival
    }

    #[inline(always)]
    pub(crate) fn kernel<S: Simd>(&self, simd: S, blocks: &mut [Block]) -> Survival {
        let (dt, zero) = (self.seconds as f32, splat(simd, 0.0));
        let leaving = self.leaving as f32;
        let elsewhere = leaving
            * if self.bound_for_exits {
                MOTION.leaving_elsewhere
            } else {
                1.0
            };
        let [anywhere, own, other, off_floor] = [
            self.vanishing as f32,
            leaving,
            elsewhere,
            MOTION.leaving_off_floor,
        ]
        .map(|rate| 1.0 - (-rate * dt).exp());
        let (mut stayed, mut left, mut by_exit, mut likeliest, mut likeliest_exit) =
            (zero, zero, zero, zero, zero);
        for batch in blocks.chunks_mut(BATCH) {
            let (mut grounds, mut watchers) = (Batch::new(), Batch::new());
            self.survey(simd, batch, &mut grounds, &mut watchers);
            for (number, block) in batch.iter_mut().enumerate() {
                let (ground, weight) = (
                    Words::load_array_ref(simd, &grounds[number]),
                    load(simd, &block.weight),
                );
                let within = ((ground >> 24) & 0xff) - 1;
                let at_exit = within.simd_eq(block.exit(simd)).select(
                    splat(simd, own),
                    within.simd_ge(0).select(splat(simd, other), zero),
                ) * weight;
                let in_wall = signed_byte(ground, 2)
                    .simd_lt(-0.5 / CLEARANCE_UNIT)
                    .select(splat(simd, off_floor), splat(simd, anywhere));
                let leaving = at_exit + (weight - at_exit) * in_wall;
                let mut staying = weight - leaving;
                if let Some(looks) = self.looks {
                    let watched = looks.watched(Words::load_array_ref(simd, &watchers[number]));
                    let [walking, standing] = self.recovery.map(|rate| splat(simd, rate as f32));
                    staying *= decay(
                        watched
                            * load(simd, &block.preferred)
                                .simd_gt(STANDING as f32)
                                .select(walking, standing),
                    );
                }
                block.weight = staying.to_array();
                likeliest_exit = at_exit
                    .simd_gt(likeliest)
                    .select(within.to_float(), likeliest_exit);
                (stayed, left, by_exit, likeliest) = (
                    stayed + staying,
                    left + leaving,
                    by_exit + at_exit,
                    likeliest.max(at_exit),
                );
            }
        }
        let most = likeliest.reduce_max();
        let exit = (most > 0.0).then(|| {
            (
                likeliest
                    .simd_eq(most)
                    .select(likeliest_exit, zero)
                    .reduce_max() as usize,
                by_exit.reduce_sum().into(),
            )
        });
        Survival {
            stayed: stayed.reduce_sum().into(),
            left: left.reduce_sum().into(),
            exit,
        }
    }

    /// What each particle stands on, and who watches it if anyone looks.
    #[inline(always)]
    fn survey<S: Simd>(
        &self,
        simd: S,
        blocks: &[Block],
        grounds: &mut Batch,
        watchers: &mut Batch,
    ) {
        let cells = self.terrain.cells;
        for block in blocks {
            grounds.push(cells.index(block.position(simd)).to_array());
        }
        look_up(&self.terrain.ground, grounds);
        if let Some(looks) = self.looks {
            for block in blocks {
                // A frame is on average half a step older than its tick.
                let then =
                    block.position(simd) - block.velocity(simd).scaled(self.seconds as f32 / 2.0);
                watchers.push(cells.index(then).to_array());
            }
            look_up(looks.watchers, watchers);
        }
    }
}

/// Lets a few particles stop, set off, or make for another of the `exits`.
pub(crate) fn change_minds(
    particle_set: &mut ParticleSet,
    seconds: f64,
    tuning: &Tuning,
    exits: usize,
    random: &mut Random,
) {
    let (starting, stopping) = (tuning.starting as f32, tuning.stopping as f32);
    let any_change = starting.max(stopping) + MOTION.rethinking;
    for _ in
        0..(particle_set.len() as f32 * any_change * seconds as f32 + random.uniform()) as usize
    {
        let (index, which) = (
            random.below(particle_set.len()),
            random.uniform() * any_change,
        );
        let (block, lane) = (&mut particle_set.blocks[index / LANES], index % LANES);
        let stands = block.preferred[lane] <= STANDING as f32;
        if which >= any_change - MOTION.rethinking {
            block.exit[lane] = random.below(exits) as i32;
        } else if which < if stands { starting } else { stopping } {
            block.preferred[lane] = if stands {
                tuning.pace as f32 * (0.5 + 0.5 * random.uniform())
            } else {
                0.0
            };
        }
    }
}
