//! What one person's own work in a tick reads. All of it is frozen, so people advance in parallel.

use std::cell::RefCell;

use arrayvec::ArrayVec;
use throng_floor::unit;
use throng_models::lattice::flows::STANDING;
use throng_models::mem::Planner;

use super::handle::Handle;
use super::index::Nearby;
use super::neighbours::Buckets;
use super::parameters::TRACK;
use super::person::Person;
use crate::filter::random::Random;
use crate::filter::resample::Resampler;
use crate::learning::corrections::Corrections;
use crate::motion::belts::Belts;
use crate::motion::forecaster::Forecaster;
use crate::motion::neighbour::Neighbour;
use crate::motion::parameters::MOTION;
use crate::motion::stream::Stream;
use crate::motion::surroundings::{Detour, MOST_NEIGHBOURS, Surroundings};
use crate::motion::world::World;
use crate::sensor::detection_map::DetectionMap;
use crate::sensor::registry::Sensors;
use crate::time::Time;
use crate::undetected::Undetected;

pub struct Context<'a> {
    pub world: World<'a>,
    /// `None` where the lattice is not in use, since they too are what others did here.
    pub corrections: Option<&'a Corrections>,
    pub belts: &'a Belts,
    pub detection_map: &'a DetectionMap,
    pub sensors: &'a Sensors,
    pub undetected: &'a Undetected,
    pub nearby: &'a Buckets<Nearby>,
    pub now: Time,
    /// The probability that a person in sight is rolled out in this tick.
    pub rollout_probability: f64,
    pub planning: bool,
    /// Whether the site names no exits, so that any edge of the floor may be one.
    pub open_edges: bool,
}

/// Working memory.
pub struct Scratch {
    pub resampler: Resampler,
    pub forecaster: Forecaster,
    pub planner: Planner,
}

thread_local! {
    pub static SCRATCH: RefCell<Scratch> = RefCell::new(Scratch { resampler: Resampler::default(), forecaster: Forecaster::default(), planner: Detour::planner() });
}

type Neighbours = ArrayVec<Neighbour, MOST_NEIGHBOURS>;

impl Context<'_> {
    pub fn random(&self, person: &Person, purpose: u64) -> Random {
        Random::new([
            self.world.settings.seed,
            person.key << 2 | purpose,
            self.now.0 as u64,
        ])
    }

    /// The nearest who have rows, and the nearest track in sight that may be this person's own.
    pub fn neighbours(&self, person: &Person, own: &Neighbour) -> (Neighbours, Option<Handle>) {
        let (mut neighbours, mut closest) = (Neighbours::new(), None);
        if own.sharpness < 0.05 {
            return (neighbours, closest);
        }
        let is_other =
            |other: &&Nearby| other.root != person.identity.root && other.handle.key != person.key;
        for other in self
            .nearby
            .nearest::<{ MOST_NEIGHBOURS + 4 }>(own.position, MOTION.neighbourhood)
            .filter(is_other)
        {
            if !other.coasting
                && (other.neighbour.position - own.position).norm_squared()
                    < TRACK.twin_distance.powi(2)
            {
                closest = closest.or(Some(other.handle));
            }
            if other.neighbour.sharpness > 0.05 && self.world.settings.knows_the_floor() {
                neighbours.try_push(other.neighbour).ok();
            }
        }
        (neighbours, closest)
    }

    pub fn stream(&self, person: &Person, own: &Neighbour) -> Stream {
        if !self.world.settings.knows_the_floor() {
            return Stream::default();
        }
        let root = person.identity.root;
        let others = |reach: f64| {
            let near = self.nearby.within(own.position, reach).map(|it| it.1);
            near.filter(move |other| other.root != root && other.neighbour.sharpness > 0.0)
                .map(|other| (&other.neighbour, !other.coasting))
        };
        // In a queue that has stopped, the way that they have come says which way they face.
        let way = unit(
            own.velocity
                + unit(person.history.last_position - person.history.first_position) * STANDING
                    / 2.0,
        );
        let crowd = Stream::round(own, way, others);
        let belt = person.loss.belt.filter(|_| crowd.grip < 0.5);
        belt.map_or(crowd, Stream::belt)
    }

    pub fn surroundings(
        &self,
        person: &Person,
        own: &Neighbour,
        neighbours: &[Neighbour],
        ahead: f64,
    ) -> Surroundings {
        let habit = person
            .intent
            .habit((self.now - person.history.last_seen - self.world.settings.step).max(0.0));
        if self.world.published().is_some() {
            return Surroundings {
                others: neighbours.into(),
                age: self.now - person.history.born,
                ..Surroundings::default()
            };
        }
        Surroundings::new(
            own,
            neighbours,
            &person.intent.detours,
            habit,
            self.world.terrain.origin(),
            ahead,
        )
    }

    /// The surroundings for a run into the future. The others' places are a step old, and are
    /// brought up to date.
    pub fn outlook(&self, person: &Person) -> Surroundings {
        let own = person.as_neighbour();
        let (mut neighbours, _) = self.neighbours(person, &own);
        neighbours
            .iter_mut()
            .for_each(|other| other.position += other.velocity * self.world.settings.step);
        self.surroundings(person, &own, &neighbours, 2.0)
    }

    pub fn review(&self, person: &mut Person, random: &mut Random) {
        person.intent.review(
            &self.world,
            &person.belief.state.moments(),
            (self.now - person.intent.reviewed).min(1.0),
            random,
        );
        person
            .belief
            .redraw(&self.world, &person.intent.intentions(&self.world), random);
        person.intent.reviewed = self.now;
    }
}
