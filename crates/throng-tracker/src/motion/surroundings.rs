//! What acts on all of one person's particles alike: the people around, the plan through them, and
//! habit.

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};
use throng_floor::{Vec2, unit};
use throng_models::Body;
use throng_models::mem::{Goal, Metabolism, Planner, Request, Settings};

use super::neighbour::Neighbour;
use super::parameters::MOTION;
use super::stream::Stream;
use super::terrain::Terrain;
use super::tuning::Gain;
use crate::filter::simd::narrow;

/// Only so many of the nearest people are heeded, within so many metres.
pub const MOST_NEIGHBOURS: usize = 6;
const MOST_PUSHERS: usize = 3;
/// Nor is anyone who stays so many metres off, which is beyond the arms of the planner's crosses.
const IN_THE_WAY: f64 = 0.5;
/// Companions, and those in one stream, differ by less than so many metres and metres per second.
const COMPANY: (f64, f64) = (1.8, 0.6);
const STREAM: (f64, f64) = (3.5, 1.3);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pusher {
    pub position: [f32; 2],
    velocity: [f32; 2],
    pub strength: f32,
}

/// A draw toward a velocity.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pull {
    pub(crate) weight: f32,
    pub(crate) velocity: [f32; 2],
}

impl Pull {
    pub fn new(weight: f64, velocity: Vec2) -> Self {
        Self {
            weight: weight as f32,
            velocity: narrow(velocity),
        }
    }

    /// Toward the weighted mean velocity of some neighbours; several pull little harder than one.
    fn toward(neighbours: &[Neighbour], weigh: impl Fn(&Neighbour) -> f64) -> Self {
        let (total, sum) = neighbours
            .iter()
            .fold((1e-9, Vec2::zeros()), |(total, sum), other| {
                let weight = weigh(other) * other.sharpness;
                (total + weight, sum + other.velocity * weight)
            });
        Self::new(total / (0.5 + total), sum / total)
    }
}

/// How MEM departs from walking straight along `bearing` at the preferred speed.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Detour {
    pub(crate) bearing: [f32; 2],
    /// The sine of the turn to the left.
    pub(crate) turn: f32,
    /// The change of speed, as a share of the preferred one.
    pub(crate) haste: f32,
}

impl Detour {
    /// A planner whose cost is bounded at any density: few people, few levels, and no dear detours.
    pub fn planner() -> Planner {
        let mut settings = Settings::default();
        (
            settings.distance,
            settings.sampling,
            settings.dearest_detour,
        ) = (MOTION.neighbourhood, 0.5, 1.25);
        (settings.most_people, settings.most_levels) = (4, 7);
        Planner::unchecked(settings)
    }

    pub fn plan(
        planner: &mut Planner,
        terrain: &Terrain,
        own: &Neighbour,
        speed: f64,
        bearing: Vec2,
        neighbours: &[Neighbour],
    ) -> Self {
        let straight_on = Neighbour {
            velocity: unit(bearing) * speed,
            ..*own
        };
        let is_in_the_way = |other: &Neighbour| {
            other.sharpness > MOTION.planned_against
                && passes_within(
                    &straight_on,
                    other,
                    IN_THE_WAY,
                    MOTION.neighbourhood / speed,
                )
        };
        let velocity = (bearing.norm() > 0.5 && neighbours.iter().any(is_in_the_way))
            .then(|| desired_velocity(planner, terrain, own, speed, bearing, neighbours));
        let Some(velocity) = velocity.flatten() else {
            return Self::default();
        };
        Self {
            bearing: narrow(bearing),
            turn: unit(bearing).perp(&unit(velocity)) as f32,
            haste: (velocity.norm() / speed - 1.0) as f32,
        }
    }
}

/// Whether two who hold their courses come within so many metres in the next so many seconds.
fn passes_within(own: &Neighbour, other: &Neighbour, metres: f64, seconds: f64) -> bool {
    let (offset, closing) = (other.position - own.position, own.velocity - other.velocity);
    let when = (offset.dot(&closing) / (closing.norm_squared() + 1e-6))
        .min(seconds)
        .max(0.0);
    (offset - closing * when).norm_squared() < metres * metres
}

/// MEM's velocity for someone who prefers `speed`; `None` if that is no speed to walk at.
pub fn desired_velocity(
    planner: &mut Planner,
    terrain: &Terrain,
    own: &Neighbour,
    speed: f64,
    bearing: Vec2,
    neighbours: &[Neighbour],
) -> Option<Vec2> {
    let body = |of: &Neighbour| Body {
        position: of.position,
        velocity: of.velocity,
        radius: MOTION.body_radius,
    };
    let others: ArrayVec<Body, MOST_NEIGHBOURS> = neighbours
        .iter()
        .filter(|other| other.sharpness > MOTION.planned_against)
        .map(body)
        .collect();
    // The distance field leads round walls further on, so only the first metre of a stretch must be
    // free of them.
    let passable =
        |from: Vec2, to: Vec2| terrain.clearance(from + (to - from).cap_magnitude(1.0)) > 0.0;
    let request = Request::new(
        body(own),
        Metabolism::preferring(speed).ok()?,
        Goal::FrontLine { direction: bearing },
        &others,
    );
    Some(planner.desired_velocity(&request.within(&passable)))
}

#[derive(Clone, Debug, Default)]
pub struct Surroundings {
    pub(crate) pushers: ArrayVec<Pusher, MOST_PUSHERS>,
    pub(crate) detours: ArrayVec<Detour, 2>,
    pub(crate) habit: Pull,
    pub(crate) company: Pull,
    pub(crate) stream: Pull,
    /// For someone out of sight, the crowd that carries them.
    pub carried: Stream,
    /// For a published model: the nearest people, and the seconds since the track began.
    pub others: Vec<Neighbour>,
    pub age: f64,
}

impl Surroundings {
    /// `neighbours` come nearest first. Those who will pass close within `ahead` seconds push.
    pub fn new(
        own: &Neighbour,
        neighbours: &[Neighbour],
        detours: &[Detour],
        habit: Pull,
        origin: Vec2,
        ahead: f64,
    ) -> Self {
        let passes_close = |other: &&Neighbour| passes_within(own, other, MOTION.push_reach, ahead);
        let pusher = |other: &Neighbour| Pusher {
            position: narrow(other.position - origin),
            velocity: narrow(other.velocity),
            strength: (other.sharpness * own.sharpness) as f32,
        };
        let alike = |other: &Neighbour, (metres, metres_per_second): (f64, f64)| {
            let unlike = (other.position - own.position).norm_squared() / (metres * metres)
                + (other.velocity - own.velocity).norm_squared()
                    / (metres_per_second * metres_per_second);
            (1.0 - unlike).max(0.0).powi(2)
        };
        Self {
            pushers: neighbours
                .iter()
                .filter(passes_close)
                .take(MOST_PUSHERS)
                .map(pusher)
                .collect(),
            detours: detours
                .iter()
                .filter(|detour| detour.turn.abs() + detour.haste.abs() > 1e-3)
                .copied()
                .collect(),
            habit,
            company: Pull::toward(neighbours, |other| alike(other, COMPANY)),
            stream: Pull::toward(neighbours, |other| alike(other, STREAM)),
            ..Self::default()
        }
    }

    /// A gain on something that is not there changes nothing.
    pub(crate) fn gives_work_to(&self, gain: Gain) -> bool {
        match gain {
            Gain::People => !self.pushers.is_empty(),
            Gain::PlanPace => !self.detours.is_empty(),
            Gain::Company => self.company.weight > 1e-6,
            Gain::Stream => self.stream.weight > 1e-6,
            _ => true,
        }
    }

    /// As it is expected to be when some time has passed.
    pub(crate) fn advance(&mut self, lapse: &Lapse) {
        for pusher in &mut self.pushers {
            pusher.position =
                [0, 1].map(|axis| pusher.position[axis] + pusher.velocity[axis] * lapse.seconds);
            pusher.strength *= lapse.push;
        }
        for detour in &mut self.detours {
            detour.turn *= lapse.plan;
            detour.haste *= lapse.plan;
        }
        self.others
            .iter_mut()
            .for_each(|other| other.position += other.velocity * f64::from(lapse.seconds));
        self.age += f64::from(lapse.seconds);
        self.habit.weight *= lapse.habit;
        self.company.weight *= lapse.company;
        self.stream.weight *= lapse.company;
    }
}

/// Some seconds of a forecast, and the share of each influence that outlasts them.
pub(crate) struct Lapse {
    seconds: f32,
    push: f32,
    plan: f32,
    habit: f32,
    company: f32,
}

impl Lapse {
    pub fn of(seconds: f32) -> Self {
        let [push, plan, habit, company] = [
            MOTION.push_fade,
            MOTION.plan_fade,
            MOTION.habit_fade,
            MOTION.company_fade,
        ]
        .map(|time| (-seconds / time).exp());
        Self {
            seconds,
            push,
            plan,
            habit,
            company,
        }
    }
}
