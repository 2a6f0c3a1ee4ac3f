//! Local collision avoidance: from a desired velocity to the actual one.
//!
//! As in Sillapaphiromsuk's §5.1, a walker heeds only those in front, unless they touch.

use std::borrow::Cow;

use dodgy_2d::debug::{DebugData, Line};
use dodgy_2d::{Agent, AvoidanceOptions};
use serde::Deserialize;
use throng_floor::{Area, Vec2, capped, left_of, nearest_on_segment, unit};

use super::Body;
use super::mem::Metabolism;

/// Nobody heeds anyone further away, in metres, nor more than so many people.
const SIGHT: f64 = 4.0;
const MOST_NEIGHBOURS: usize = 10;
/// Seconds for which a permitted velocity must stay free of collisions.
const HORIZON: f64 = 1.0;
/// The top speed, as a multiple of the desired one.
const TOP_SPEED_RATIO: f64 = 1.3;

/// The three kinds that the thesis pairs MEM with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Avoidance {
    /// Helbing and Molnár's forces, in their circular form, with a step aside.
    SocialForce,
    /// Guy and others: the permitted velocity that costs the least energy to the goal.
    Pledestrians,
    /// Van den Berg and others: the permitted velocity nearest to the desired one.
    Orca,
}

impl Avoidance {
    /// The walker's velocity for the next step of `seconds`. On a floor, it keeps them off the
    /// walls.
    pub fn velocity(
        self,
        walker: Body,
        desired: Vec2,
        others: &[Body],
        floor: Option<&Area>,
        seconds: f64,
    ) -> Vec2 {
        let seconds = seconds.max(1e-3);
        let gap =
            |other: &Body| (other.position - walker.position).norm() - walker.radius - other.radius;
        let mut heeded: Vec<Body> = others
            .iter()
            .copied()
            .filter(|other| {
                gap(other) < SIGHT
                    && (gap(other) < 0.05
                        || (other.position - walker.position).dot(&desired) >= 0.0)
            })
            .collect();
        heeded.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
        heeded.truncate(MOST_NEIGHBOURS);
        let velocity = match self {
            Self::SocialForce => social_force(walker, desired, &heeded, floor, seconds),
            Self::Orca => permitted(walker, desired, &heeded, seconds).0,
            Self::Pledestrians => match permitted(walker, desired, &heeded, seconds) {
                (nearest, Some(limits)) => least_effort(nearest, desired, &limits),
                (nearest, None) => nearest,
            },
        };
        floor.map_or(velocity, |floor| {
            off_walls(walker, velocity, floor, seconds)
        })
    }
}

/// Each nearby wall as the direction away from it and the distance to it.
fn walls(walker: Body, floor: &Area) -> impl Iterator<Item = (Vec2, f64)> {
    floor
        .edges_near(walker.position, walker.radius + 1.0)
        .map(move |(a, b)| {
            let away = walker.position - nearest_on_segment(walker.position, a, b);
            (unit(away), away.norm())
        })
}

fn off_walls(walker: Body, velocity: Vec2, floor: &Area, seconds: f64) -> Vec2 {
    walls(walker, floor).fold(velocity, |velocity, (away, distance)| {
        let slowest = (-(distance - walker.radius) / seconds).min(0.0);
        velocity + away * (slowest - velocity.dot(&away)).max(0.0)
    })
}

fn social_force(
    walker: Body,
    desired: Vec2,
    others: &[Body],
    floor: Option<&Area>,
    seconds: f64,
) -> Vec2 {
    const RELAXATION: f64 = 0.5;
    // Accelerations at contact in m/s², and their ranges in metres.
    const PERSON: (f64, f64) = (4.0, 0.2);
    const WALL: (f64, f64) = (4.0, 0.1);
    const SIDESTEP: f64 = 1.0;
    let push = |(strength, range): (f64, f64), gap: f64| strength * (-gap / range).exp();
    let mut acceleration = (desired - walker.velocity) / RELAXATION.max(seconds);
    for other in others {
        let away = walker.position - other.position;
        // Pushed only straight back, two crowds that meet would freeze.
        let left = left_of(unit(desired));
        let aside = if away.dot(&left) > 0.0 { left } else { -left }
            * (-unit(away).dot(&unit(desired))).max(0.0);
        acceleration += (unit(away) + aside * SIDESTEP)
            * push(PERSON, away.norm() - walker.radius - other.radius);
    }
    for (away, distance) in floor.into_iter().flat_map(|floor| walls(walker, floor)) {
        acceleration += away * push(WALL, distance - walker.radius);
    }
    capped(walker.velocity + acceleration * seconds, top_speed(desired))
}

fn top_speed(desired: Vec2) -> f64 {
    TOP_SPEED_RATIO * desired.norm().max(0.5)
}

/// ORCA's velocity, and the half-planes of permitted velocities unless they leave none.
fn permitted(
    walker: Body,
    desired: Vec2,
    others: &[Body],
    seconds: f64,
) -> (Vec2, Option<Vec<Line>>) {
    let narrow = |vector: Vec2| dodgy_2d::Vec2::new(vector.x as f32, vector.y as f32);
    let agent = |body: &Body| Agent {
        position: narrow(body.position - walker.position),
        velocity: narrow(body.velocity),
        radius: body.radius as f32,
        avoidance_responsibility: 1.0,
    };
    let neighbours: Vec<_> = others
        .iter()
        .map(|other| Cow::Owned(agent(other)))
        .collect();
    let options = AvoidanceOptions {
        obstacle_margin: 0.0,
        time_horizon: HORIZON as f32,
        obstacle_time_horizon: HORIZON as f32,
    };
    let (velocity, detail) = agent(&walker).compute_avoiding_velocity_with_debug(
        &neighbours,
        &[],
        narrow(desired),
        top_speed(desired) as f32,
        seconds as f32,
        &options,
    );
    let limits = match detail {
        DebugData::Satisfied { constraints } => Some(constraints),
        DebugData::Fallback { .. } => None,
    };
    (widen(velocity), limits)
}

fn widen(vector: dodgy_2d::Vec2) -> Vec2 {
    Vec2::new(vector.x.into(), vector.y.into())
}

/// Minimises τ·(e_s + e_w·v²) + 2·√(e_s·e_w)·|goal − τ·v|. It is convex, so the least lies at
/// `desired` or on an edge.
fn least_effort(feasible: Vec2, desired: Vec2, limits: &[Line]) -> Vec2 {
    const SECONDS_TO_GOAL: f64 = 4.0;
    let Ok(metabolism) = Metabolism::preferring(desired.norm()) else {
        return feasible;
    };
    let energy = |velocity: Vec2| {
        HORIZON * metabolism.power(velocity.norm())
            + metabolism.least_per_metre() * (desired * SECONDS_TO_GOAL - velocity * HORIZON).norm()
    };
    let on_edges = limits.iter().filter_map(|edge| {
        let (point, along) = (widen(edge.point), widen(edge.direction));
        let half_chord =
            (point.dot(&along).powi(2) + top_speed(desired).powi(2) - point.norm_squared()).sqrt();
        let (mut low, mut high) = (
            -point.dot(&along) - half_chord,
            -point.dot(&along) + half_chord,
        );
        for other in limits {
            let inward = left_of(widen(other.direction));
            let (room, rate) = (
                (point - widen(other.point)).dot(&inward),
                along.dot(&inward),
            );
            match rate {
                _ if rate > 1e-6 => low = low.max(-room / rate),
                _ if rate < -1e-6 => high = high.min(-room / rate),
                _ if room < -1e-6 => return None,
                _ => {}
            }
        }
        (half_chord.is_finite() && low <= high).then(|| {
            for _ in 0..24 {
                let (left, right) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
                if energy(point + along * left) < energy(point + along * right) {
                    high = right
                } else {
                    low = left
                }
            }
            point + along * (low + high) / 2.0
        })
    });
    on_edges.fold(feasible, |best, velocity| {
        if energy(velocity) < energy(best) {
            velocity
        } else {
            best
        }
    })
}
