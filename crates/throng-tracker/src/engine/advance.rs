//! One person's tick. It reads only what is frozen for the tick, so people advance in parallel.

use std::cell::RefCell;

use arrayvec::ArrayVec;
use throng_floor::Vec2;
use throng_models::lattice::flows::STANDING;
use throng_models::lattice::traffic::Event;
use throng_models::mem::Planner;

use crate::filter::chance::Chance;
use crate::filter::kalman::Spread;
use crate::filter::resample::Resampler;
use crate::learning::parameters::{Audit, Rehearsal, drop_checked};
use crate::motion::absence::Absence;
use crate::motion::belief::Belief;
use crate::motion::rollout::Rollout;
use crate::motion::surroundings::{Detour, MOST_NEIGHBOURS, NEIGHBOURHOOD, Neighbour, Surroundings};
use crate::motion::world::World;
use crate::sensor::registry::Sensors;
use crate::sensor::sight::Sight;
use crate::time::Time;
use crate::track::claims::separation;
use crate::track::crowd::Handle;
use crate::track::neighbours::Buckets;
use crate::track::person::{Lesson, MOST_HOLDS, Person};

/// Seconds between reviews of a person's intent, and between their plans.
const REVIEW_PERIOD: f64 = 0.75;
const PLAN_PERIOD: f64 = 0.5;
/// The rate at which someone is given up, per second, whose sensor has no coverage to say where they could hide.
const UNCHARTED_VANISHING: f64 = 0.15;
/// The share of tracks that end for good at an exit, and elsewhere, until it is learned; and the most that is believed.
const ENDS_AT_EXIT: f64 = 0.8;
const ENDS_ELSEWHERE: f64 = 0.1;
const MOST_DOUBT: f64 = 0.95;

/// Someone on the floor, as others find them.
#[derive(Clone, Copy)]
pub struct Nearby {
    pub neighbour: Neighbour,
    pub handle: Handle,
    pub root: usize,
    pub lost: bool,
}

impl Nearby {
    /// A belief that gives no row is nobody's neighbour, but may still be claimed.
    pub fn of(handle: Handle, person: &Person) -> Self {
        let neighbour = person.as_neighbour();
        Self {
            neighbour: Neighbour { sharpness: neighbour.sharpness * f64::from(person.shown), ..neighbour },
            handle,
            root: person.root,
            lost: person.belief.is_loose(),
        }
    }
}

pub struct Context<'a> {
    pub world: World<'a>,
    pub sight: &'a Sight,
    pub sensors: &'a Sensors,
    pub nearby: &'a Buckets<Nearby>,
    pub now: Time,
    /// The probability that a person in sight is rehearsed in this tick.
    pub rehearsing: f64,
    pub planning: bool,
}

struct Workbench {
    resampler: Resampler,
    rollout: Rollout,
    planner: Planner,
}

thread_local! {
    static WORKBENCH: RefCell<Workbench> = RefCell::new(Workbench { resampler: Resampler::default(), rollout: Rollout::default(), planner: Detour::planner() });
}

type Neighbours = ArrayVec<Neighbour, MOST_NEIGHBOURS>;

impl Context<'_> {
    pub fn advance(&self, person: &mut Person, next: Option<&Person>) {
        WORKBENCH.with_borrow_mut(|bench| {
            let chance = &mut self.chance(person, 0);
            person.lesson = Lesson::default();
            drop_checked(person);
            if person.born == self.now {
                self.begin(person, chance);
            } else {
                if person.sightings.is_empty() && !person.belief.is_loose() && self.is_overdue(person) {
                    self.lose_sight(person, bench, chance);
                }
                let own = person.as_neighbour();
                let neighbours = self.neighbours(person, &own);
                self.plan(person, &own, &neighbours, &mut bench.planner);
                let surroundings = self.surroundings(person, &own, &neighbours, 0.0);
                person.belief.predict(
                    &self.world,
                    &surroundings,
                    self.world.settings.step,
                    next.map(|next| &next.belief),
                    chance,
                );
            }
            if !person.sightings.is_empty() {
                self.correct(person);
                self.reflect(person, bench, chance);
                self.world.lattice.snap_next(&mut person.walk, self.now.seconds(), person.centre);
                person.source =
                    person.sightings.drain(..).next_back().map(|last| (last.sensor, last.track)).unwrap_or_default();
            } else if person.belief.is_loose() {
                self.go_unseen(person, bench, chance);
            } else {
                self.summarise(person);
            }
            person.on_floor = self.world.terrain.onto_floor(person.centre);
            person.likeliest_exit = person.intent.likeliest_exit();
        });
    }

    pub fn forecast(&self, person: &mut Person, horizons: &[f64]) {
        WORKBENCH.with_borrow_mut(|bench| {
            let chance = &mut self.chance(person, 1);
            if person.reviewed != self.now && !person.belief.is_loose() {
                self.review(person, bench, chance);
            }
            let surroundings = self.outlook(person);
            person.prospects.clear();
            let keep = |_, prospect| person.prospects.push(prospect);
            bench.rollout.forecast(
                &self.world,
                (&person.belief, &surroundings),
                horizons,
                &mut bench.resampler,
                chance,
                keep,
            );
            for (horizon, (&seconds, &prospect)) in
                horizons.iter().zip(&person.prospects).enumerate().filter(|_| !person.belief.is_loose())
            {
                if person.audits.iter().all(|audit| audit.horizon != horizon) {
                    person.audits.push(Audit { due: self.now + seconds, horizon, prospect });
                }
            }
        });
    }

    fn chance(&self, person: &Person, purpose: u64) -> Chance {
        Chance::new([self.world.settings.seed, person.key << 1 | purpose, self.now.0 as u64])
    }

    fn begin(&self, person: &mut Person, chance: &mut Chance) {
        let memory = Some(std::mem::take(&mut person.belief));
        let (fix, usual) = (person.sightings[0].fix, self.world.lattice.traffic.first_velocity(person.start));
        let (velocity, variance) =
            person.probation.as_ref().map_or(usual, |probation| probation.likely_velocity(usual));
        let spread = Spread {
            position: fix.variance + fix.age * fix.age * variance,
            cross: fix.age * variance,
            velocity: variance,
        };
        person.belief = Belief::new(&self.world, person.start + velocity * fix.age, velocity, spread, memory, chance);
        person.intent.restart(person.start);
    }

    /// Whether every sensor that held the person should have reported them again by now.
    fn is_overdue(&self, person: &Person) -> bool {
        person.holds.iter().all(|hold| {
            let sensor = &self.sensors.all[hold.sensor];
            hold.broken
                || sensor.last_complete > Some(hold.last)
                || self.now - hold.last > 1.5 * sensor.track_period + self.world.settings.step
        })
    }

    fn is_charted(&self, person: &Person) -> bool {
        person.holds.iter().max_by_key(|hold| hold.last).is_none_or(|hold| self.sensors.all[hold.sensor].is_charted())
    }

    /// Whether a sensor that sends only changes has yet to end its track of the person.
    fn is_vouched_for(&self, person: &Person) -> bool {
        person.holds.iter().any(|hold| !hold.broken && self.sensors.all[hold.sensor].vouches())
    }

    fn lose_sight(&self, person: &mut Person, bench: &mut Workbench, chance: &mut Chance) {
        self.review(person, bench, chance);
        person.belief.loosen(chance);
        person.walk.interrupt();
        if self.is_vouched_for(person) {
            return;
        }
        // A track that ends in plain sight has, as often as others did here, ended for good.
        let (place, traffic) = (person.last_place, &self.world.lattice.traffic);
        let assumed = if self.world.terrain.exit_near(place, 0.5).is_some() { ENDS_AT_EXIT } else { ENDS_ELSEWHERE };
        let departures = traffic.count(Event::Departure, place);
        let ended = (departures + 2.0 * assumed) / (departures + traffic.count(Event::Lapse, place) + 2.0);
        let watched = person
            .holds
            .iter()
            .any(|hold| hold.broken || self.sensors.all[hold.sensor].last_complete > Some(hold.last));
        let ahead = place + person.moments.velocity() * self.world.settings.step;
        let in_plain_sight = match self.is_charted(person) {
            true => f64::from(watched) * self.sight.cover(place).min(self.sight.cover(ahead)).powi(2),
            false => 1.0,
        };
        let reality = if person.walk.has_travelled() { 1.0 } else { person.reality };
        person.presence.doubt((1.0 - reality * (1.0 - ended * in_plain_sight)).min(MOST_DOUBT));
    }

    fn neighbours(&self, person: &Person, own: &Neighbour) -> Neighbours {
        if !self.world.settings.knows_the_floor() || own.sharpness < 0.05 {
            return Neighbours::new();
        }
        let wanted = |other: &Nearby| other.root != person.root && other.neighbour.sharpness > 0.05;
        self.nearby
            .nearest::<MOST_NEIGHBOURS>(own.position, NEIGHBOURHOOD, wanted)
            .map(|other| other.neighbour)
            .collect()
    }

    fn surroundings(&self, person: &Person, own: &Neighbour, neighbours: &[Neighbour], ahead: f64) -> Surroundings {
        let habit = person.intent.habit((self.now - person.last_seen - self.world.settings.step).max(0.0));
        Surroundings::new(own, neighbours, &person.detours, habit, self.world.terrain.origin(), ahead)
    }

    /// The surroundings for a run into the future. The others' places are a step old, and are brought up to date.
    fn outlook(&self, person: &Person) -> Surroundings {
        let own = person.as_neighbour();
        let mut neighbours = self.neighbours(person, &own);
        neighbours.iter_mut().for_each(|other| other.position += other.velocity * self.world.settings.step);
        self.surroundings(person, &own, &neighbours, 2.0)
    }

    /// Plans for the likeliest exit, and for the likeliest that lies another way.
    fn plan(&self, person: &mut Person, own: &Neighbour, neighbours: &[Neighbour], planner: &mut Planner) {
        let (settings, terrain) = (self.world.settings, self.world.terrain);
        // Staggered, so that a crowd's plans are spread over the ticks.
        let stagger = (person.key % 8) as f64 * settings.step;
        if !(self.now + stagger).starts_period(PLAN_PERIOD, settings.step) {
            return;
        }
        person.detours.clear();
        if !self.planning || neighbours.is_empty() || own.sharpness < 0.25 {
            return;
        }
        let (cell, mut planned) = (terrain.cell_for(person.centre), Vec2::zeros());
        for _ in 0..person.detours.capacity() {
            let likely = person.intent.exits.iter().enumerate().filter(|&(_, &probability)| probability > 0.15);
            let ways = likely.filter_map(|(exit, &probability)| Some((terrain.way_to(exit, cell)?.0, probability)));
            let Some((bearing, _)) =
                ways.filter(|(bearing, _)| bearing.dot(&planned) < 0.8).max_by(|a, b| a.1.total_cmp(&b.1))
            else {
                break;
            };
            person.detours.push(Detour::plan(
                planner,
                terrain,
                own,
                person.intent.preferred_speed(&self.world),
                bearing,
                neighbours,
            ));
            planned = bearing;
        }
    }

    fn correct(&self, person: &mut Person) {
        let was_lost = person.belief.is_loose();
        let predicted = person.belief.moments(&self.world);
        let miss_of = |index: usize| {
            let fix = person.sightings[index].fix;
            fix.position - predicted.position() + predicted.velocity() * fix.age
        };
        for index in usize::from(person.born == self.now)..person.sightings.len() {
            let sighting = &person.sightings[index];
            let expected = if index == 0 { predicted } else { person.belief.moments(&self.world) };
            person.belief.correct(&self.world, &sighting.fix, &expected);
            let Some(hold) = person.hold_of(sighting.sensor, &sighting.track).map(|hold| &mut person.holds[hold])
            else {
                continue;
            };
            if !was_lost && person.sightings.len() == 1 && sighting.time - hold.since > 1.0 {
                let variance = Spread::of(&predicted).against(&sighting.fix).1;
                person.lesson.surprise = Some(miss_of(index).norm_squared() / variance);
                person.lesson.lag = Some((miss_of(index).dot(&hold.surprise) / variance).clamp(-2.0, 2.0));
            }
            hold.surprise = miss_of(index);
            hold.residual = if was_lost { Vec2::zeros() } else { hold.residual.lerp(&miss_of(index), 0.3) };
            if let Some(probation) = &mut person.probation {
                probation.observe(sighting);
            }
        }
        if let Some(other) =
            (1..person.sightings.len()).find(|&other| person.sightings[other].sensor != person.sightings[0].sensor)
        {
            person.lesson.overlap =
                Some(([person.sightings[0].sensor, person.sightings[other].sensor], miss_of(0) - miss_of(other)));
            split_if_apart(person);
        }
        if was_lost {
            person.lesson.found = Some((person.last_place, person.presence.exposure));
            person.reviewed = Time::default();
        }
        self.summarise(person);
        person.intent.observe(&person.moments, (self.now - person.last_seen).min(1.0));
        let (speed, seconds) = (person.moments.velocity().norm(), self.now - person.last_seen);
        if self.now - person.born > 1.0 {
            // Between the two speeds nothing changes, or noise would count as stopping and starting.
            let stands = if speed < STANDING / 2.0 {
                Some(true)
            } else if speed > 2.0 * STANDING {
                Some(false)
            } else {
                person.stands
            };
            person.lesson.gait = std::mem::replace(&mut person.stands, stands)
                .zip(stands)
                .filter(|_| !was_lost)
                .map(|(stood, stands)| (stood, stands, seconds));
        }
        person.dwell = if self.world.terrain.is_in_exit(person.centre) { person.dwell + seconds } else { 0.0 };
        (person.last_seen, person.last_place, person.presence) = (self.now, person.centre, Default::default());
    }

    /// Reviews the intent when that is due, often at first; and now and then rehearses a forecast.
    fn reflect(&self, person: &mut Person, bench: &mut Workbench, chance: &mut Chance) {
        let age = self.now - person.born;
        let rehearses = age > 1.0 && f64::from(chance.uniform()) < self.rehearsing && person.probation.is_none();
        if rehearses || self.now - person.reviewed >= REVIEW_PERIOD.min(age / 2.0) {
            self.review(person, bench, chance);
        }
        if rehearses {
            let marks = bench.rollout.rehearse(
                &self.world,
                (&person.belief, &self.outlook(person)),
                &mut bench.resampler,
                chance,
            );
            person.rehearsals.push(Rehearsal { time: self.now, gains: self.world.tuning.gains, marks, next: 0 });
        }
    }

    fn review(&self, person: &mut Person, bench: &mut Workbench, chance: &mut Chance) {
        person.intent.review(&self.world, &person.moments, (self.now - person.reviewed).min(1.0), chance);
        person.belief.redraw(&self.world, &person.intent.intentions(&self.world), &mut bench.resampler, chance);
        person.reviewed = self.now;
    }

    fn go_unseen(&self, person: &mut Person, bench: &mut Workbench, chance: &mut Chance) {
        let World { settings, terrain, tuning, .. } = self.world;
        let vanishing = if self.is_charted(person) { tuning.vanishing } else { UNCHARTED_VANISHING };
        let absence = Absence {
            terrain,
            sight: Some(self.sight),
            bound_for_exits: settings.knows_the_floor(),
            vanishing,
            leaving: tuning.leaving,
            seconds: settings.step,
        };
        let fate = person.belief.miss(&absence, &mut bench.resampler, chance);
        if !self.is_vouched_for(person) {
            person.presence.suffer(fate, settings.step);
        }
        if settings.knows_the_floor() {
            person.intent.exits.resize(terrain.exits.len(), 0.0);
            person.belief.weigh_exits(&mut person.intent.exits);
        }
        self.summarise(person);
    }

    fn summarise(&self, person: &mut Person) {
        person.moments = person.belief.moments(&self.world);
        person.centre = person.belief.centre(&self.world, &person.moments);
    }
}

/// Undoes the join of two sensors' tracks that have drifted apart: the younger will start a newcomer.
fn split_if_apart(person: &mut Person) {
    let noise = person.sightings.iter().map(|sighting| sighting.fix.variance).fold(0.0, f64::max).sqrt();
    let earliest = person.sightings.iter().map(|sighting| sighting.time).min().unwrap_or_default();
    let mut current: ArrayVec<_, MOST_HOLDS> =
        person.holds.iter_mut().filter(|hold| hold.last >= earliest && !hold.broken).collect();
    current.sort_by_key(|hold| hold.since);
    if let Some((oldest, rest)) = current.split_first_mut() {
        rest.iter_mut()
            .for_each(|hold| hold.broken = (hold.residual - oldest.residual).norm() > separation(noise) + 1.5 * noise);
    }
}
