//! The transition: the models steer, and inertia carries.
//!
//! Each particle turns toward the directions that the models desire and relaxes toward their speeds. People and walls
//! push it as in the geodesic potential.

use fearless_simd::prelude::*;

use super::chance::Chance;
use super::cloud::{Block, Cloud};
use super::lanes::{
    Cells, Floats, LANES, Vectors, Words, byte, decay, load, look_up, signed_byte, splat, vectorized, words,
};
use super::surroundings::Surroundings;
use super::terrain::{CLEARANCE_UNIT, Terrain};
use super::tuning::{Gain, Gains};
use crate::model::geodesic::Parameters;
use crate::model::lattice::flows::{Flows, HEADINGS, PACE_UNIT, SPEED_UP_UNIT, STANDING, TURN_UNIT};
use crate::prefetch::prefetch;

/// Longer steps oscillate; they are cut up.
pub const LONGEST_STEP: f64 = 0.41;
/// How far ahead a walker sees the way bend, in seconds.
const FORESIGHT: f32 = 0.5;
/// Over this range of preferred speeds, in m/s, a particle passes from standing to walking.
const STROLL: f32 = 0.3;
/// The rate at which someone who stands comes to rest, per second.
const BRAKING: f32 = 1.5;
/// The noise of someone who stands, as a share of a walker's.
const SHUFFLE: f32 = 0.4;
/// Nobody's centre comes nearer to a wall, in metres.
const SHOULDER: f32 = 0.1;

const POTENTIAL: Parameters = Parameters::PUBLISHED;

/// Everything that moves one person's particles through one step.
#[derive(Clone, Copy)]
pub struct Motion<'a> {
    pub terrain: &'a Terrain,
    /// `None` where the lattice does not steer.
    pub flows: Option<&'a Flows>,
    pub gains: &'a Gains,
    pub surroundings: &'a Surroundings,
    /// The mean speed on this floor, in m/s.
    pub pace: f32,
    pub seconds: f32,
    /// White acceleration noise to draw, along the heading and across it, in m²/s³.
    pub noise: Option<[f64; 2]>,
    /// Whether walls stop the particles. They do not while a sensor says where the person is.
    pub confined: bool,
    /// The particles that will be moved next, which are fetched meanwhile.
    pub upcoming: &'a [Block],
}

/// So many blocks are looked up together.
const BATCH: usize = 16;

/// The words of the terrain and the lattice that a batch of particles stand on.
#[derive(Default)]
#[repr(align(64))]
struct Underfoot {
    ground: [[i32; LANES]; BATCH],
    bearing: [[i32; LANES]; BATCH],
    /// The bearing a moment further on.
    later: [[i32; LANES]; BATCH],
    route: [[i32; LANES]; BATCH],
    usual: [[i32; LANES]; BATCH],
}

/// Sixteen walkers at the start of a step.
#[derive(Clone, Copy)]
struct Walkers<S: Simd> {
    position: Vectors<S>,
    velocity: Vectors<S>,
    speed: Floats<S>,
    preferred: Floats<S>,
    /// The shortest walk to the exit.
    bearing: Vectors<S>,
    heading: Vectors<S>,
}

/// The nearest wall of each.
#[derive(Clone, Copy)]
struct Walls<S: Simd> {
    inward: Vectors<S>,
    clearance: Floats<S>,
    /// 0 within an exit, whose walls are doors, and otherwise 1.
    repellent: Floats<S>,
}

/// What the models ask of each.
#[derive(Clone, Copy)]
struct Steering<S: Simd> {
    /// In rad/s, to the left.
    turn: Floats<S>,
    /// In m/s².
    speed_up: Floats<S>,
}

impl<S: Simd> Walls<S> {
    #[inline(always)]
    fn unpack(ground: Words<S>) -> Self {
        Self {
            inward: Vectors::unpack(ground),
            clearance: signed_byte(ground, 2) * CLEARANCE_UNIT,
            repellent: (1.0 - byte(ground, 3)).max(0.0),
        }
    }

    /// The part of a move that the wall leaves possible.
    #[inline(always)]
    fn allow(&self, shift: Vectors<S>) -> Vectors<S> {
        let least = (SHOULDER - self.clearance).min(0.05);
        shift + self.inward * (least - shift.dot(self.inward)).max(0.0)
    }

    /// −c₀∇U of the wall, in m/s.
    #[inline(always)]
    fn push(&self) -> Vectors<S> {
        let (range, radius) = (POTENTIAL.obstacle_range as f32, POTENTIAL.radius as f32);
        let at_contact = (POTENTIAL.mobility * POTENTIAL.obstacle_push) as f32 / range;
        self.inward * (decay((self.clearance - radius).max(0.0) * (1.0 / range)) * self.repellent * at_contact)
    }
}

/// −c₀∇U of another person, in m/s. It grows no further once bodies touch.
#[inline(always)]
pub(super) fn person_push<S: Simd>(away: Vectors<S>) -> Vectors<S> {
    let (range, contact) = (POTENTIAL.person_range as f32, 2.0 * POTENTIAL.radius as f32);
    let at_contact = (POTENTIAL.mobility * POTENTIAL.person_push) as f32 / range;
    let distance = away.length();
    away * (decay((distance - contact).max(0.0) * (1.0 / range)) * at_contact / distance.max(0.1))
}

impl Motion<'_> {
    pub(super) fn apply(&self, cloud: &mut Cloud, chance: &mut Chance) {
        vectorized!(simd => self.kernel(simd, &mut cloud.blocks, chance));
    }

    #[inline(always)]
    pub(super) fn kernel<S: Simd>(&self, simd: S, blocks: &mut [Block], chance: &mut Chance) {
        let (gains, dt) = (self.gains, self.seconds);
        // Shortening the step like this makes a relaxation land where its exponential would.
        let damped = |rate: f32| dt / (1.0 + 0.6 * rate * dt);
        let (turn_dt, pace_dt) = (damped(gains.turning()), damped(gains.pacing()));
        let pulls = [
            (gains[Gain::Habit], self.surroundings.habit),
            (gains[Gain::Company], self.surroundings.company),
            (gains[Gain::Stream], self.surroundings.stream),
        ];
        let pull_rate: f32 = pulls.iter().map(|(gain, pull)| gain * pull.weight).sum();
        let pulled_to =
            [0, 1].map(|axis| pulls.iter().map(|(gain, pull)| gain * pull.weight * pull.velocity[axis]).sum());
        let pull_dt = damped(pull_rate);
        let jolt = self.noise.map(|noise| noise.map(|density| (density as f32 * dt).sqrt()));

        let mut underfoot = Underfoot::default();
        for index in 0..blocks.len() {
            let at = index % BATCH;
            if at == 0 {
                let batch = &blocks[index..blocks.len().min(index + BATCH)];
                // Without noise the particles lie within centimetres of each other.
                if self.noise.is_some() {
                    self.survey(simd, batch, &mut underfoot)
                } else {
                    self.survey_huddle(simd, batch, &mut underfoot)
                }
            }
            self.upcoming.get(index).into_iter().for_each(|block| prefetch(block, usize::MAX));
            let block = &mut blocks[index];
            let (walkers, walls) = (
                self.walkers(block, words(simd, &underfoot.bearing[at])),
                Walls::unpack(words(simd, &underfoot.ground[at])),
            );
            let mut steering = self.toward_exit(&walkers, words(simd, &underfoot.later[at]));
            if self.flows.is_some() {
                steering = self.as_others_did(
                    &walkers,
                    steering,
                    words(simd, &underfoot.route[at]),
                    words(simd, &underfoot.usual[at]),
                );
            }
            let walking = ((walkers.preferred - STANDING as f32 / 2.0) * (1.0 / STROLL)).clamp(0.0, 1.0);
            let steered = (walkers.preferred * (1.0 / STANDING as f32)).min(1.0);
            let heading = (walkers.heading + walkers.heading.left() * (steering.turn * steered * turn_dt)).unit();
            let speed = walkers.speed
                + steering.speed_up * walking * pace_dt
                + (walkers.preferred - walkers.speed) * (1.0 - walking) * (BRAKING * damped(BRAKING));
            let pulled = Vectors::splat(simd, pulled_to) - walkers.velocity.scaled(pull_rate);
            let mut velocity = heading * speed.max(0.0)
                + (self.pushes(&walkers, &walls) * walking).scaled(dt)
                + pulled.scaled(pull_dt);
            if let Some([along, across]) = jolt {
                // Someone who stands has no heading, and only shuffles.
                let (normals, axis) = (chance.normals(simd), (heading + Vectors::splat(simd, [1e-3, 0.0])).unit());
                velocity = velocity
                    + (axis * (normals.x * along) + axis.left() * (normals.y * across))
                        * (load(simd, &block.unrest) * (SHUFFLE + (1.0 - SHUFFLE) * walking));
            }
            let mut shift = (walkers.velocity + velocity).scaled(dt / 2.0);
            if self.confined {
                shift = walls.allow(shift);
                velocity = walls.allow(velocity.scaled(dt)).scaled(1.0 / dt);
            }
            block.set_position(walkers.position + shift);
            block.set_velocity(velocity);
        }
    }

    #[inline(always)]
    fn survey<S: Simd>(&self, simd: S, blocks: &[Block], underfoot: &mut Underfoot) {
        let (terrain, count) = (self.terrain, blocks.len());
        let ways = terrain.exits.len().max(1) as i32;
        for (at, block) in blocks.iter().enumerate() {
            let cell = terrain.cells.index(block.position(simd));
            (underfoot.ground[at], underfoot.bearing[at]) =
                (cell.to_array(), (cell * ways + block.exit(simd)).to_array());
        }
        look_up(&terrain.ground, &mut underfoot.ground[..count]);
        look_up(&terrain.bearings, &mut underfoot.bearing[..count]);
        if let Some(flows) = self.flows {
            let cells = Cells::new(&flows.grid, terrain.origin());
            for (at, block) in blocks.iter().enumerate() {
                let cell = cells.index(block.position(simd));
                underfoot.route[at] = (cell * ways + block.exit(simd)).to_array();
                underfoot.usual[at] = (cell * HEADINGS as i32 + heading_index(block.velocity(simd))).to_array();
            }
            look_up(&flows.packed_routes, &mut underfoot.route[..count]);
            look_up(&flows.packed_turns, &mut underfoot.usual[..count]);
        }
        if self.gains[Gain::Bend] > 0.0 {
            for (at, block) in blocks.iter().enumerate() {
                let onward =
                    Walls::unpack(words(simd, &underfoot.ground[at])).allow(block.velocity(simd).scaled(FORESIGHT));
                underfoot.later[at] =
                    (terrain.cells.index(block.position(simd) + onward) * ways + block.exit(simd)).to_array();
            }
            look_up(&terrain.bearings, &mut underfoot.later[..count]);
        }
    }

    /// As [`Self::survey`], for particles that all stand in the middle one's cell and differ only in their exits.
    #[inline(always)]
    fn survey_huddle<S: Simd>(&self, simd: S, blocks: &[Block], underfoot: &mut Underfoot) {
        let (terrain, middle) = (self.terrain, &blocks[blocks.len() / 2]);
        let (position, velocity, ways) = (middle.position(simd), middle.velocity(simd), terrain.exits.len().max(1));
        let cell = terrain.cells.index(position)[0] as usize;
        let ground = Words::splat(simd, terrain.ground[cell] as i32);
        let later = terrain.cells.index(position + Walls::unpack(ground).allow(velocity.scaled(FORESIGHT)))[0] as usize;
        let bearings = &terrain.bearings[cell * ways..][..ways];
        let (mut rows, mut usual) = ([bearings, &terrain.bearings[later * ways..][..ways], bearings], 0);
        if let Some(flows) = self.flows {
            let cell = Cells::new(&flows.grid, terrain.origin()).index(position)[0] as usize;
            rows[2] = &flows.packed_routes[cell * ways..][..ways];
            usual = flows.packed_turns[cell * HEADINGS + heading_index(velocity)[0] as usize] as i32;
        }
        for (at, block) in blocks.iter().enumerate() {
            let (exits, mut found) = (block.exit(simd), [ground; 3]);
            for exit in exits.reduce_min()..exits.reduce_max() + 1 {
                for (found, row) in found.iter_mut().zip(rows) {
                    *found = exits.simd_eq(exit).select(Words::splat(simd, row[exit as usize] as i32), *found);
                }
            }
            (underfoot.bearing[at], underfoot.later[at], underfoot.route[at]) =
                (found[0].to_array(), found[1].to_array(), found[2].to_array());
            (underfoot.ground[at], underfoot.usual[at]) = (ground.to_array(), [usual; LANES]);
        }
    }

    #[inline(always)]
    fn walkers<S: Simd>(&self, block: &Block, bearing: Words<S>) -> Walkers<S> {
        let (simd, bearing) = (bearing.simd, Vectors::unpack(bearing));
        let (position, velocity, preferred) =
            (block.position(simd), block.velocity(simd), load(simd, &block.preferred));
        let speed = velocity.length();
        // Someone who sets off from rest faces their way.
        let heading =
            (velocity + bearing * ((0.2 - speed).max(0.0) * preferred * (self.gains.turning().min(0.1) * 10.0))).unit();
        Walkers { position, velocity, speed, preferred, bearing, heading }
    }

    /// The geodesic model and MEM. Both start from the shortest walk; MEM departs from it where people are in the way.
    #[inline(always)]
    fn toward_exit<S: Simd>(&self, walkers: &Walkers<S>, later: Words<S>) -> Steering<S> {
        let (gains, left) = (self.gains, walkers.heading.left());
        let off_bearing = walkers.bearing.dot(left);
        let mut turn = off_bearing * (gains[Gain::Bearing] + gains[Gain::Plan]);
        let mut speed_up = (walkers.preferred - walkers.speed) * gains[Gain::OwnPace];
        turn += Vectors::unpack(later).dot(walkers.bearing.left()) * (gains[Gain::Bend] / FORESIGHT);
        for detour in &self.surroundings.detours {
            let planned_for = walkers.bearing.dot(Vectors::splat(turn.simd, detour.bearing)).simd_gt(0.95);
            let applies = planned_for.select(splat(turn.simd, 1.0), splat(turn.simd, 0.0));
            turn += applies * (detour.turn * gains[Gain::Plan]);
            speed_up += applies * walkers.preferred * (detour.haste * gains[Gain::PlanPace]);
        }
        Steering { turn, speed_up }
    }

    /// The lattice: the way that others took to this exit, and what others did here on this heading.
    #[inline(always)]
    fn as_others_did<S: Simd>(
        &self,
        walkers: &Walkers<S>,
        steering: Steering<S>,
        route: Words<S>,
        usual: Words<S>,
    ) -> Steering<S> {
        let gains = self.gains;
        let (route_belief, usual_belief) = (byte(route, 3) * (1.0 / 255.0), byte(usual, 3) * (1.0 / 255.0));
        let local_pace = self.pace + (byte(usual, 2) * PACE_UNIT - self.pace) * usual_belief;
        Steering {
            turn: steering.turn * (1.0 - route_belief * gains[Gain::Custom])
                + Vectors::unpack(route).dot(walkers.heading.left()) * gains[Gain::Route]
                + signed_byte(usual, 0) * (TURN_UNIT * gains[Gain::Turn]),
            speed_up: steering.speed_up
                + (local_pace - walkers.speed) * gains[Gain::LocalPace]
                + signed_byte(usual, 1) * (SPEED_UP_UNIT * gains[Gain::SpeedUp]),
        }
    }

    #[inline(always)]
    fn pushes<S: Simd>(&self, walkers: &Walkers<S>, walls: &Walls<S>) -> Vectors<S> {
        let simd = walkers.speed.simd;
        let mut sum = Vectors::splat(simd, [0.0; 2]);
        if walls.clearance.simd_lt(1.4).any_true() {
            sum = walls.push().scaled(self.gains[Gain::Walls]);
        }
        for pusher in &self.surroundings.pushers {
            sum = sum
                + person_push(walkers.position - Vectors::splat(simd, pusher.position))
                    .scaled(pusher.strength * self.gains[Gain::People]);
        }
        sum
    }
}

/// The lattice's `heading_number`, rounded down.
#[inline(always)]
pub(super) fn heading_index<S: Simd>(heading: Vectors<S>) -> Words<S> {
    let rise = heading.y / (heading.x.abs() + heading.y.abs() + 1e-9);
    let number = heading.x.simd_ge(0.0).select(1.0 + rise, 3.0 - rise) * (HEADINGS as f32 / 4.0);
    number.max_precise(0.0).min(HEADINGS as f32 - 1.0).to_int()
}
