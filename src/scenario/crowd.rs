//! The simulation loop of Sillapaphiromsuk's Algorithm 1: a direction, a desired velocity, the
//! actual one, a step.

use std::time::Instant;

use rayon::prelude::*;
use throng_crowd::Neighbours;
use throng_floor::Vec2;
use throng_models::Body;
use throng_models::geodesic::Potential;
use throng_models::mem::{self, Goal, Request};

use super::file::{Planner, Scenario};
use super::walkers::{Walker, place};
use crate::ModelError;

/// In metres, from body to body.
const AVOIDANCE_SIGHT: f64 = 4.0;

pub struct Crowd<'a> {
    scenario: &'a Scenario,
    planner: mem::Planner,
    pub walkers: Vec<Walker>,
    neighbours: Neighbours,
    steps: u64,
    last_track: usize,
    /// The smallest gap there has been between two bodies, in metres; negative if they overlapped.
    pub closest: f64,
    /// How many plans were made, and the seconds that they took.
    pub planning: (u64, f64),
}

impl<'a> Crowd<'a> {
    pub fn new(scenario: &'a Scenario) -> Result<Self, ModelError> {
        let walkers = place(scenario)?;
        let mut crowd = Self {
            scenario,
            neighbours: Neighbours::default(),
            planner: mem::Planner::new(scenario.mem)?,
            last_track: walkers.len(),
            walkers,
            steps: 0,
            closest: f64::INFINITY,
            planning: (0, 0.0),
        };
        crowd.index();
        Ok(crowd)
    }

    pub fn time(&self) -> f64 {
        self.steps as f64 * self.scenario.step
    }

    pub fn walking(&self) -> impl Iterator<Item = &Walker> {
        self.walkers
            .iter()
            .filter(|walker| walker.arrived.is_none())
    }

    pub fn is_over(&self) -> bool {
        self.time() >= self.scenario.seconds - 1e-9 || self.walking().next().is_none()
    }

    /// The metres beyond which nobody heeds anyone: the geodesic model's push has fallen by e⁻⁴⁰, and
    /// neither MEM nor any avoidance looks so far.
    fn reach(&self) -> f64 {
        let Scenario { geodesic, mem, .. } = self.scenario;
        (40.0 * geodesic.person_range)
            .max(mem.distance)
            .max(AVOIDANCE_SIGHT)
            + 2.0
    }

    /// Everyone else who still walks within reach; in a corridor that wraps round, each where they are nearest.
    pub fn others(&self, walker: &Walker) -> Vec<Body> {
        let (own, mut near) = (walker.body.position, Vec::new());
        let length = self.scenario.wrap.map(|[low, high]| high - low);
        for shift in [0.0]
            .into_iter()
            .chain(length.into_iter().flat_map(|length| [-length, length]))
        {
            self.neighbours
                .around(own + Vec2::new(shift, 0.0), |other| near.push(other));
        }
        near.sort_unstable();
        near.dedup();
        let nearest = |mut body: Body| {
            body.position.x -= length.map_or(0.0, |length| {
                length * ((body.position.x - own.x) / length).round()
            });
            body
        };
        let others = near.into_iter().map(|other| &self.walkers[other]);
        others
            .filter(|other| other.arrived.is_none() && other.track != walker.track)
            .map(|other| nearest(other.body))
            .collect()
    }

    fn index(&mut self) {
        self.neighbours.fill(
            self.reach(),
            self.walkers.iter().map(|walker| walker.body.position),
        );
    }

    pub fn potential<'p>(
        &'p self,
        walker: &'p Walker,
        people: &'p [Vec2],
    ) -> Result<Potential<'p>, ModelError> {
        let published = self.scenario.geodesic;
        let pull = if walker.has_own_speed {
            walker.metabolism.preferred_speed() / published.mobility
        } else {
            published.destination_pull
        };
        let mut parameters = published;
        parameters.destination_pull = pull;
        let potential = Potential::new(parameters, &walker.destination)?.among(people);
        Ok(self
            .scenario
            .walkable
            .as_ref()
            .map_or(potential, |floor| potential.on(floor)))
    }

    /// Everyone decides from the same frozen present, and then all move.
    pub fn step(&mut self) -> Result<(), ModelError> {
        let decide = |planner: &mut mem::Planner, walker: &Walker| {
            if walker.arrived.is_none() {
                self.decide(planner, walker).map(Some)
            } else {
                Ok(None)
            }
        };
        let decisions: Vec<_> = self
            .walkers
            .par_iter()
            .map_init(|| self.planner.clone(), decide)
            .collect::<Result<_, _>>()?;
        self.steps += 1;
        let (step, now) = (self.scenario.step, self.time());
        for (walker, decision) in self.walkers.iter_mut().zip(decisions) {
            let Some(Decision {
                velocity,
                gap,
                planning,
            }) = decision
            else {
                continue;
            };
            self.closest = self.closest.min(gap);
            self.planning = planning.map_or(self.planning, |seconds| {
                (self.planning.0 + 1, self.planning.1 + seconds)
            });
            (walker.body.position, walker.body.velocity) =
                (walker.body.position + velocity * step, velocity);
            walker.metres += velocity.norm() * step;
            walker.joules_per_kilogram += walker.metabolism.power(velocity.norm()) * step;
            walker.arrived = walker.has_arrived().then_some(now);
            if let Some([low, high]) = self
                .scenario
                .wrap
                .filter(|[low, high]| !(low..high).contains(&&walker.body.position.x))
            {
                walker.body.position.x =
                    low + (walker.body.position.x - low).rem_euclid(high - low);
                self.last_track += 1;
                walker.track = self.last_track;
            }
        }
        self.index();
        Ok(())
    }

    fn decide(&self, planner: &mut mem::Planner, walker: &Walker) -> Result<Decision, ModelError> {
        let (scenario, body, others) = (self.scenario, walker.body, self.others(walker));
        let gap = others
            .iter()
            .map(|other| (other.position - body.position).norm() - other.radius - body.radius)
            .fold(f64::INFINITY, f64::min);
        let (direction, mut planning) = (walker.destination.direction(body.position), None);
        let desired = match scenario.model {
            Planner::Geodesic if !walker.heedless => {
                let people: Vec<Vec2> = others.iter().map(|other| other.position).collect();
                (self
                    .potential(walker, &people)?
                    .walk(body.position, scenario.step)
                    - body.position)
                    / scenario.step
            }
            Planner::Mem if !walker.heedless => {
                let (start, velocity) = (
                    Instant::now(),
                    self.plan(planner, walker, direction, &others),
                );
                planning = Some(start.elapsed().as_secs_f64());
                velocity
            }
            _ => direction * walker.metabolism.preferred_speed(),
        };
        let avoidance = scenario.avoidance.filter(|_| !walker.heedless);
        let velocity = avoidance.map_or(desired, |avoidance| {
            avoidance.velocity(
                body,
                desired,
                &others,
                scenario.walkable.as_ref(),
                scenario.step,
            )
        });
        Ok(Decision {
            velocity,
            gap,
            planning,
        })
    }

    fn plan(
        &self,
        planner: &mut mem::Planner,
        walker: &Walker,
        direction: Vec2,
        others: &[Body],
    ) -> Vec2 {
        let centre = walker.destination.goal();
        // A front line beyond the goal would lead past it.
        let near =
            ((centre - walker.body.position).norm() < self.scenario.mem.distance).then_some(0.0);
        let goal =
            self.scenario
                .goal_circle
                .or(near)
                .map_or(Goal::FrontLine { direction }, |radius| Goal::Circle {
                    centre,
                    radius,
                });
        let request = Request::new(walker.body, walker.metabolism, goal, others);
        let Some(floor) = &self.scenario.walkable else {
            return planner.desired_velocity(&request);
        };
        let passable = |from: Vec2, to: Vec2| {
            !floor.separates(from, to)
                && floor
                    .edges_near(to, 0.95 * walker.body.radius)
                    .next()
                    .is_none()
        };
        let plan = planner.plan(&request.within(&passable));
        if plan.energy.is_some() {
            plan.velocity
        } else {
            direction * walker.metabolism.preferred_speed()
        }
    }
}

struct Decision {
    velocity: Vec2,
    gap: f64,
    planning: Option<f64>,
}
