//! The transition: the models steer, and inertia carries.
//!
//! Each particle turns toward the directions that the models desire and relaxes toward their
//! speeds. People and walls push it as in the geodesic potential.

use arrayvec::ArrayVec;
use fearless_simd::prelude::*;
use throng_models::geodesic::Parameters;
use throng_models::lattice::flows::{PACE_UNIT, SPEED_UP_UNIT, STANDING, TURN_UNIT};

use super::custom_step::advance_by;
use super::field_samples::{BatchSamples, FieldSamples, Maps, Walls};
use super::parameters::MOTION;
use super::published::Published;
use super::stream::Stream;
use super::surroundings::{Pull, Pusher, Surroundings};
use super::tuning::{Gain, Gains};
use crate::custom::Transition;
use crate::filter::particle_set::Block;
use crate::filter::random::Random;
use crate::filter::simd::{
    BATCH, Floats, Vectors, Words, byte, decay, load, narrow, signed_byte, splat, vectorized,
};

const POTENTIAL: Parameters = Parameters::PUBLISHED;

/// Everything that moves one person's particles through one step.
#[derive(Clone, Copy)]
pub struct Motion<'a> {
    /// If there is one, it stands in for all the models.
    pub custom: Option<&'a dyn Transition>,
    /// Or else this one does.
    pub published: Option<Published<'a>>,
    pub maps: Maps<'a>,
    pub gains: &'a Gains,
    pub surroundings: &'a Surroundings,
    /// The mean speed on this floor, in m/s.
    pub pace: f32,
    pub seconds: f32,
    /// White acceleration noise to draw, along the heading and across it, in m²/s³.
    pub noise: Option<[f64; 2]>,
    /// Whether walls stop the particles. They do not while a sensor says where the person is.
    pub confined: bool,
}

/// What is alike for all particles in a step.
struct Rates {
    /// The step's length as the relaxations of heading, of speed and toward the pulls take it.
    turn_dt: f32,
    pace_dt: f32,
    pull_dt: f32,
    /// The share of their speed that someone who stands loses.
    braking: f32,
    /// The sum of the pulls' rates, and of each rate times its velocity.
    pull_rate: f32,
    pulled_to: [f32; 2],
    /// The step aside, in metres.
    sidestep: [f32; 2],
}

/// Sixteen walkers at the start of a step.
#[derive(Clone, Copy)]
struct Walkers<S: Simd> {
    speed: Floats<S>,
    preferred: Floats<S>,
    /// The shortest walk to the exit.
    bearing: Vectors<S>,
    heading: Vectors<S>,
}

#[derive(Clone, Copy)]
struct Course<S: Simd> {
    heading: Vectors<S>,
    speed: Floats<S>,
}

impl<S: Simd> Course<S> {
    #[inline(always)]
    fn of(velocity: Vectors<S>) -> Self {
        let heading = velocity.unit();
        Self {
            heading,
            speed: velocity.dot(heading),
        }
    }
}

/// What the models ask of each.
#[derive(Clone, Copy)]
struct Steering<S: Simd> {
    /// In rad/s, to the left.
    turn: Floats<S>,
    /// In m/s².
    speed_up: Floats<S>,
}

/// −c₀∇U of the nearest wall, in m/s.
#[inline(always)]
fn wall_push<S: Simd>(walls: &Walls<S>) -> Vectors<S> {
    let (range, radius) = (POTENTIAL.obstacle_range as f32, POTENTIAL.radius as f32);
    let at_contact = (POTENTIAL.mobility * POTENTIAL.obstacle_push) as f32 / range;
    walls.inward
        * (decay((walls.clearance - radius).max(0.0) * (1.0 / range))
            * walls.repellent
            * at_contact)
}

/// −c₀∇U of another person, in m/s. It grows no further once bodies touch.
#[inline(always)]
pub(crate) fn person_push<S: Simd>(away: Vectors<S>) -> Vectors<S> {
    let (range, contact) = (POTENTIAL.person_range as f32, 2.0 * POTENTIAL.radius as f32);
    let at_contact = (POTENTIAL.mobility * POTENTIAL.person_push) as f32 / range;
    let nearness = away.inverse_length();
    let distance = away.dot(away) * nearness;
    away * (decay((distance - contact).max(0.0) * (1.0 / range)) * at_contact * nearness.min(10.0))
}

impl Motion<'_> {
    pub(crate) fn apply(&self, blocks: &mut [Block], random: &mut Random) {
        match (self.custom, self.published) {
            (Some(custom), _) => advance_by(
                custom,
                self.maps.terrain,
                (self.seconds.into(), self.noise),
                blocks,
                random,
            ),
            (None, Some(model)) => model.advance(
                self.maps.terrain,
                self.surroundings,
                (self.seconds.into(), self.noise.is_some()),
                blocks,
                random,
            ),
            (None, None) => {
                vectorized!(simd => self.kernel(simd, blocks, random))
            }
        }
    }

    #[inline(always)]
    pub(crate) fn kernel<S: Simd>(&self, simd: S, blocks: &mut [Block], random: &mut Random) {
        match self.noise {
            Some(noise) => self.move_scattered(simd, blocks, noise, random),
            None => self.move_gathered(simd, blocks),
        }
    }

    /// Stage by stage through a batch. Each stage is a chain in which one result waits for the last, so
    /// only a short loop lets the processor work on several blocks at once.
    #[inline(always)]
    fn move_scattered<S: Simd>(
        &self,
        simd: S,
        blocks: &mut [Block],
        noise: [f64; 2],
        random: &mut Random,
    ) {
        let [along, across] = noise.map(|density| (density as f32 * self.seconds).sqrt());
        let rates = self.rates();
        for batch in blocks.chunks_mut(BATCH) {
            let mut found = BatchSamples::default();
            self.maps
                .survey(simd, batch, self.gains[Gain::Bend] > 0.0, &mut found);
            let mut pushes = ArrayVec::<_, BATCH>::new();
            for number in 0..batch.len() {
                pushes.push(self.wall_push(found.of_block(simd, number).ground));
            }
            for pusher in &self.surroundings.pushers {
                for (block, push) in batch.iter().zip(&mut pushes) {
                    *push = *push + self.push_of(pusher, block.position(simd));
                }
            }
            let mut courses = ArrayVec::<_, BATCH>::new();
            for block in batch.iter() {
                courses.push(Course::of(block.velocity(simd)));
            }
            for (number, (block, course)) in batch.iter().zip(&mut courses).enumerate() {
                *course = self.steer(block, *course, &found.of_block(simd, number), &rates);
            }
            for course in &mut courses {
                course.heading = course.heading.unit();
            }
            for (number, block) in batch.iter_mut().enumerate() {
                let normals = random.normals(simd);
                let noise = Vectors {
                    x: normals.x * along,
                    y: normals.y * across,
                };
                let (ground, course) = (found.of_block(simd, number).ground, courses[number]);
                self.advance(block, (course, ground), &rates, pushes[number], Some(noise));
            }
        }
    }

    /// Without noise the particles lie within centimetres of each other, so they share one look-up
    /// and one push.
    #[inline(always)]
    fn move_gathered<S: Simd>(&self, simd: S, blocks: &mut [Block]) {
        let middle = &blocks[blocks.len() / 2];
        let (shared, rates) = (self.maps.shared(simd, middle), self.rates());
        let mut pushes = self.wall_push(shared.ground);
        for pusher in &self.surroundings.pushers {
            pushes = pushes + self.push_of(pusher, middle.position(simd));
        }
        for block in blocks {
            let field_samples = &shared.field_samples(block.exit(simd));
            let mut course = self.steer(
                block,
                Course::of(block.velocity(simd)),
                field_samples,
                &rates,
            );
            course.heading = course.heading.unit();
            self.advance(block, (course, shared.ground), &rates, pushes, None);
        }
    }

    #[inline(always)]
    fn rates(&self) -> Rates {
        let (gains, dt) = (self.gains, self.seconds);
        // Shortening the step like this makes a relaxation land where its exponential would.
        let damped = |rate: f32| dt / (1.0 + 0.6 * rate * dt);
        let Stream { grip, velocity, .. } = self.surroundings.carried;
        let free = 1.0 - grip as f32;
        let pulls = [
            (gains[Gain::Habit] * free, self.surroundings.habit),
            (gains[Gain::Company] * free, self.surroundings.company),
            (gains[Gain::Stream] * free, self.surroundings.stream),
            (MOTION.stream_rate as f32, Pull::new(grip, velocity)),
        ];
        let pull_rate = pulls.iter().map(|(gain, pull)| gain * pull.weight).sum();
        Rates {
            turn_dt: damped(gains.turning()),
            pace_dt: damped(gains.pacing()) * free,
            pull_dt: damped(pull_rate),
            braking: MOTION.braking * damped(MOTION.braking) * free,
            sidestep: narrow(self.surroundings.carried.sidestep * f64::from(dt)),
            pull_rate,
            pulled_to: [0, 1].map(|axis| {
                pulls
                    .iter()
                    .map(|(gain, pull)| gain * pull.weight * pull.velocity[axis])
                    .sum()
            }),
        }
    }

    /// The course that the models ask for. Its heading has yet to be made a unit.
    #[inline(always)]
    fn steer<S: Simd>(
        &self,
        block: &Block,
        course: Course<S>,
        field_samples: &FieldSamples<S>,
        rates: &Rates,
    ) -> Course<S> {
        let walkers = self.walkers(block, course, field_samples.bearing);
        let mut steering = self.toward_exit(&walkers, field_samples.later);
        if self.maps.flows.is_some() {
            steering =
                self.as_others_did(&walkers, steering, field_samples.route, field_samples.usual);
        }
        let walking = self.walking(walkers.preferred);
        let steered = (walkers.preferred * (1.0 / STANDING as f32)).min(1.0);
        Course {
            heading: walkers.heading
                + walkers.heading.left() * (steering.turn * steered * rates.turn_dt),
            speed: walkers.speed
                + steering.speed_up * walking * rates.pace_dt
                + (walkers.preferred - walkers.speed) * (1.0 - walking) * rates.braking,
        }
    }

    /// From 0 for someone who stands to 1 for someone who walks or is carried along.
    #[inline(always)]
    fn walking<S: Simd>(&self, preferred: Floats<S>) -> Floats<S> {
        ((preferred - STANDING as f32 / 2.0) * (1.0 / MOTION.stroll))
            .clamp(self.surroundings.carried.grip as f32, 1.0)
    }

    /// `noise` is the noise on the velocity, along the heading and across it.
    #[inline(always)]
    fn advance<S: Simd>(
        &self,
        block: &mut Block,
        (Course { heading, speed }, ground): (Course<S>, Words<S>),
        rates: &Rates,
        pushes: Vectors<S>,
        noise: Option<Vectors<S>>,
    ) {
        let (simd, dt) = (ground.simd, self.seconds);
        let (before, walking) = (
            block.velocity(simd),
            self.walking(load(simd, &block.preferred)),
        );
        let pulled = Vectors::splat(simd, rates.pulled_to) - before.scaled(rates.pull_rate);
        let mut velocity =
            heading * speed.max(0.0) + pushes * (walking * dt) + pulled.scaled(rates.pull_dt);
        if let Some(noise) = noise {
            // Someone who stands has no heading, and only shuffles.
            let axis = Vectors {
                x: heading.x + (1.0 - heading.dot(heading)),
                y: heading.y,
            };
            velocity = velocity
                + (axis * noise.x + axis.left() * noise.y)
                    * (load(simd, &block.noise_scale)
                        * (MOTION.shuffle + (1.0 - MOTION.shuffle) * walking));
        }
        let mut shift = (before + velocity).scaled(dt / 2.0) + Vectors::splat(simd, rates.sidestep);
        if self.confined {
            let walls = Walls::unpack(ground);
            shift = walls.allow(shift);
            velocity = walls.allow(velocity.scaled(dt)).scaled(1.0 / dt);
        }
        block.set_position(block.position(simd) + shift);
        block.set_velocity(velocity);
    }

    #[inline(always)]
    fn walkers<S: Simd>(&self, block: &Block, course: Course<S>, bearing: Words<S>) -> Walkers<S> {
        let (simd, bearing) = (bearing.simd, Vectors::unpack(bearing));
        let (Course { mut heading, speed }, preferred) = (course, load(simd, &block.preferred));
        if speed.simd_lt(MOTION.setting_off).any_true() {
            let facing = (MOTION.setting_off - speed).max(0.0)
                * preferred
                * (self.gains.turning().min(0.1) * 10.0);
            heading = (block.velocity(simd) + bearing * facing).unit();
        }
        Walkers {
            speed,
            preferred,
            bearing,
            heading,
        }
    }

    /// The geodesic model and MEM. Both start from the shortest walk; MEM departs from it where
    /// people are in the way.
    #[inline(always)]
    fn toward_exit<S: Simd>(&self, walkers: &Walkers<S>, later: Words<S>) -> Steering<S> {
        let (gains, left) = (self.gains, walkers.heading.left());
        let off_bearing = walkers.bearing.dot(left);
        let mut turn = off_bearing * (gains[Gain::Bearing] + gains[Gain::Plan]);
        let mut speed_up = (walkers.preferred - walkers.speed) * gains[Gain::OwnPace];
        turn += Vectors::unpack(later).dot(walkers.bearing.left())
            * (gains[Gain::Bend] / MOTION.foresight);
        for detour in &self.surroundings.detours {
            let planned_for = walkers
                .bearing
                .dot(Vectors::splat(turn.simd, detour.bearing))
                .simd_gt(0.95);
            let applies = planned_for.select(splat(turn.simd, 1.0), splat(turn.simd, 0.0));
            turn += applies * (detour.turn * gains[Gain::Plan]);
            speed_up += applies * walkers.preferred * (detour.haste * gains[Gain::PlanPace]);
        }
        Steering { turn, speed_up }
    }

    /// The lattice: the way that others took to this exit, and what others did here on this
    /// heading.
    #[inline(always)]
    fn as_others_did<S: Simd>(
        &self,
        walkers: &Walkers<S>,
        steering: Steering<S>,
        route: Words<S>,
        usual: Words<S>,
    ) -> Steering<S> {
        let gains = self.gains;
        let (route_belief, usual_belief) = (
            byte(route, 3) * (1.0 / 255.0),
            byte(usual, 3) * (1.0 / 255.0),
        );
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
    fn wall_push<S: Simd>(&self, ground: Words<S>) -> Vectors<S> {
        let walls = Walls::unpack(ground);
        match walls.clearance.simd_lt(1.4).any_true() {
            true => wall_push(&walls).scaled(self.gains[Gain::Walls]),
            false => Vectors::splat(ground.simd, [0.0; 2]),
        }
    }

    #[inline(always)]
    fn push_of<S: Simd>(&self, pusher: &Pusher, position: Vectors<S>) -> Vectors<S> {
        person_push(position - Vectors::splat(position.x.simd, pusher.position))
            .scaled(pusher.strength * self.gains[Gain::People])
    }
}
