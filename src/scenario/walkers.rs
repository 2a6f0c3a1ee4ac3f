//! A scenario's groups, turned into walkers with places, speeds and goals.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use throng_floor::{Vec2, unit};
use throng_models::Body;
use throng_models::geodesic::{Destination, require_on_floor};
use throng_models::mem::Metabolism;
use throng_site::Raster;

use super::file::{Distance, Group, Scenario};
use crate::ModelError;

/// Someone who is given only a direction heads for a point this far along it, in metres.
const FAR: f64 = 1e6;
/// Tries to find a free place for one walker.
const ATTEMPTS: u32 = 10_000;
/// A goal is reached from this near, in metres.
const NEAR_ENOUGH: f64 = 0.3;

#[derive(Clone, Debug)]
pub struct Walker {
    pub group: usize,
    pub body: Body,
    pub metabolism: Metabolism,
    /// Whether the scenario gave the speed.
    pub has_own_speed: bool,
    pub destination: Destination,
    pub heedless: bool,
    /// The direction, and how far along it the walk ends.
    finish_line: Option<(Vec2, f64)>,
    /// The id of their track, which changes when they wrap round.
    pub track: usize,
    pub metres: f64,
    pub joules_per_kilogram: f64,
    pub arrived: Option<f64>,
}

impl Walker {
    pub fn has_arrived(&self) -> bool {
        match self.finish_line {
            Some((direction, end)) => self.body.position.dot(&direction) >= end,
            None => (self.body.position - self.destination.goal()).norm() < NEAR_ENOUGH,
        }
    }
}

pub fn place(scenario: &Scenario) -> Result<Vec<Walker>, ModelError> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(scenario.seed);
    let raster = scenario
        .walkable
        .as_ref()
        .filter(|_| scenario.distance == Distance::Walking)
        .map(|floor| (Arc::new(Raster::for_fields(floor, 1)), floor));
    let mut walkers: Vec<Walker> = Vec::new();
    for (index, group) in scenario.walkers.iter().enumerate() {
        let named = |cause: ModelError| ModelError::new(format!("walkers.{index}: {cause}"));
        let toward = |goal: Vec2| {
            scenario
                .walkable
                .iter()
                .try_for_each(|floor| require_on_floor(floor, "the goal", goal))?;
            raster
                .as_ref()
                .map_or(Ok(Destination::straight(goal)), |(raster, floor)| {
                    Destination::walking_on(raster, floor, goal)
                })
        };
        let shared = group
            .goal
            .map(|goal| toward(goal.into()))
            .transpose()
            .map_err(named)?;
        for member in 0..group.count {
            let position = start(scenario, group, member, &walkers, &mut random).map_err(named)?;
            let direction = group.direction.map(|direction| unit(direction.into()));
            let destination = match (&shared, direction) {
                (Some(destination), _) => destination.clone(),
                (None, Some(direction)) => Destination::straight(position + direction * FAR),
                (None, None) => toward(-position).map_err(named)?,
            };
            if !destination.is_reachable(position) {
                return Err(named(ModelError::new(format!(
                    "no route leads from ({}, {}) to the goal",
                    position.x, position.y
                ))));
            }
            let speed = group
                .speed
                .map(|speed| speed.range())
                .map(|[low, high]| low + (high - low) * random.random::<f64>());
            let metabolism = speed.map_or(Ok(Metabolism::AVERAGE), Metabolism::preferring)?;
            walkers.push(Walker {
                group: index,
                body: Body {
                    position,
                    velocity: destination.direction(position) * metabolism.preferred_speed(),
                    radius: group.radius,
                },
                metabolism,
                has_own_speed: speed.is_some(),
                destination,
                heedless: group.heedless,
                finish_line: direction.map(|direction| {
                    (
                        direction,
                        position.dot(&direction) + group.travel.unwrap_or(f64::INFINITY),
                    )
                }),
                track: walkers.len() + 1,
                metres: 0.0,
                joules_per_kilogram: 0.0,
                arrived: None,
            });
        }
    }
    Ok(walkers)
}

fn start(
    scenario: &Scenario,
    group: &Group,
    member: usize,
    others: &[Walker],
    random: &mut Xoshiro256PlusPlus,
) -> Result<Vec2, ModelError> {
    if let Some([left, bottom, right, top]) = group.within {
        // A dense crowd cannot be scattered at random without touching, so later tries allow that
        // more and more.
        let is_free = |&(attempt, point): &(u32, Vec2)| {
            let spacing = 1.0 - 0.25 * f64::from(attempt) / f64::from(ATTEMPTS);
            others.iter().all(|other| {
                (other.body.position - point).norm() >= spacing * (other.body.radius + group.radius)
            }) && scenario
                .walkable
                .as_ref()
                .is_none_or(|floor| floor.depth(point) >= group.radius)
        };
        let mut tries = (0..ATTEMPTS).map(|attempt| {
            (
                attempt,
                Vec2::new(
                    left + (right - left) * random.random::<f64>(),
                    bottom + (top - bottom) * random.random::<f64>(),
                ),
            )
        });
        return tries.find(is_free).map(|(_, point)| point).ok_or_else(|| {
            ModelError::new(format!(
                "only {member} of {} walkers fit within the box",
                group.count
            ))
        });
    }
    let angle = std::f64::consts::TAU * member as f64 / group.count as f64;
    let position = group.start.map_or(
        Vec2::new(angle.cos(), angle.sin()) * group.ring.unwrap_or_default(),
        Vec2::from,
    );
    scenario
        .walkable
        .iter()
        .try_for_each(|floor| require_on_floor(floor, "the start", position))?;
    Ok(position)
}
