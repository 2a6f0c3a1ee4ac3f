//! One person's own work in a tick, before and after the frames. It reads only what is frozen, so people advance in parallel.

use std::cell::RefCell;

use arrayvec::ArrayVec;
use throng_floor::{Vec2, left_of, unit};
use throng_models::lattice::flows::STANDING;
use throng_models::mem::Planner;

use super::binding::Binding;
use super::constants::{
    CONFIRMED, EDGE_MARGIN, ENDS_AT_EXIT, ENDS_ELSEWHERE, HIDDEN_PER_SECOND_STOOD, LEAVING_SECONDS, MOST_DOUBT,
    PLAN_PERIOD, REVIEW_PERIOD, STANDING_HIDDEN, TWIN_DISTANCE, UNCHARTED_VANISHING, VERIFICATION_PERIOD,
    WORTH_FOLLOWING,
};
use super::handle::Handle;
use super::index::Nearby;
use super::neighbours::Buckets;
use super::person::{History, Loss, Person};
use crate::filter::random::Random;
use crate::filter::resample::Resampler;
use crate::learning::corrections::Corrections;
use crate::learning::lessons::{Rollout, Verification};
use crate::motion::constants::{STREAM_REACH, VEER_GRIP};
use crate::motion::forecaster::Forecaster;
use crate::motion::missed_detection::MissedDetection;
use crate::motion::neighbour::Neighbour;
use crate::motion::stream::Stream;
use crate::motion::surroundings::{Detour, MOST_NEIGHBOURS, NEIGHBOURHOOD, Surroundings};
use crate::motion::world::World;
use crate::place::traffic::Event;
use crate::sensor::constants::REDETECTION_SECONDS;
use crate::sensor::detection_map::DetectionMap;
use crate::sensor::registry::Sensors;
use crate::settings::Model;
use crate::time::Time;

pub struct Context<'a> {
    pub world: World<'a>,
    /// `None` where the lattice is not in use, since they too are what others did here.
    pub corrections: Option<&'a Corrections>,
    pub detection_map: &'a DetectionMap,
    pub sensors: &'a Sensors,
    pub nearby: &'a Buckets<Nearby>,
    pub now: Time,
    /// The probability that a person in sight is rolled out in this tick.
    pub rollout_probability: f64,
    pub planning: bool,
    /// Whether the site names no exits, so that any edge of the floor may be one.
    pub open_edges: bool,
}

struct Scratch {
    resampler: Resampler,
    forecaster: Forecaster,
    planner: Planner,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::new(Scratch { resampler: Resampler::default(), forecaster: Forecaster::default(), planner: Detour::planner() });
}

type Neighbours = ArrayVec<Neighbour, MOST_NEIGHBOURS>;

impl Context<'_> {
    /// Moves the belief on to this tick.
    pub fn predict(&self, person: &mut Person) {
        person.lessons.begin_tick(person.history.last_seen);
        person.existence.pass(self.world.settings.step);
        if person.is_held() {
            return person.identity.twin = None;
        }
        let own = person.as_neighbour();
        let (neighbours, closest) = self.neighbours(person, &own);
        let lasted = |closest| person.identity.twin.filter(|twin| twin.0 == closest).map_or(0.0, |twin| twin.1);
        person.identity.twin =
            closest.filter(|_| !person.belief.is_coasting()).map(|closest| (closest, lasted(closest)));
        SCRATCH.with_borrow_mut(|scratch| self.plan(person, &own, &neighbours, &mut scratch.planner));
        let (mut surroundings, random) =
            (self.surroundings(person, &own, &neighbours, 0.0), &mut self.random(person, 0));
        if person.belief.is_coasting() {
            surroundings.carried = self.stream(person, &own);
            person.loss.grip = surroundings.carried.grip;
            let veer = person.loss.veer * (person.loss.grip * VEER_GRIP).min(1.0);
            surroundings.carried.sidestep += left_of(unit(own.velocity)) * veer;
            person.loss.veered += veer * self.world.settings.step;
        }
        person.belief.predict(&self.world, &surroundings, !person.loss.leaving, random);
    }

    /// Draws what follows from having been detected in this tick, or not.
    pub fn conclude(&self, person: &mut Person) {
        SCRATCH.with_borrow_mut(|scratch| {
            let random = &mut self.random(person, 2);
            if !person.belief.is_coasting() || person.history.last_seen == self.now {
                person.belief.follow_correction(&self.world, random);
                person.summary.centre = person.belief.state.position();
            }
            if person.history.last_seen == self.now {
                self.observe(person);
                self.reflect(person, scratch, random);
            } else if !person.belief.is_coasting()
                && !person.is_held()
                && self.is_overdue(person)
                && person.existence.probability() >= WORTH_FOLLOWING
            {
                self.lose_sight(person, random);
            }
            if person.belief.is_coasting() && !person.is_held() {
                self.go_unseen(person, scratch, random);
            }
            person.history.confirmed |= person.existence.probability() >= CONFIRMED;
            person.summary.on_floor = self.world.terrain.onto_floor(person.summary.centre);
            person.summary.likeliest_exit = person.intent.likeliest_exit();
        });
    }

    pub fn forecast(&self, person: &mut Person, horizons: &[f64]) {
        SCRATCH.with_borrow_mut(|scratch| {
            let random = &mut self.random(person, 1);
            if person.intent.reviewed != self.now && !person.belief.is_coasting() {
                self.review(person, random);
            }
            let (surroundings, intentions) = (self.outlook(person), person.intent.intentions(&self.world));
            let forecasts = &mut person.summary.forecasts;
            forecasts.clear();
            let start = (&person.belief, &surroundings, &intentions);
            scratch.forecaster.forecast(&self.world, start, horizons, &mut scratch.resampler, random, |_, forecast| {
                forecasts.push(forecast)
            });
            if !person.belief.is_coasting() {
                self.correct_forecasts(person, horizons);
            }
        });
    }

    /// Also puts one by now and then, to be checked when it falls due.
    fn correct_forecasts(&self, person: &mut Person, horizons: &[f64]) {
        let (state, verifications) = (&person.belief.state, &mut person.lessons.verifications);
        let recent = [state.velocity(), person.intent.recent_velocity(), person.intent.course()];
        for (horizon, (&seconds, forecast)) in horizons.iter().zip(&mut person.summary.forecasts).enumerate() {
            let (basis, due) = (
                self.corrections.map(|it| it.basis(seconds, state.position(), forecast.position, recent)),
                self.now + seconds,
            );
            forecast.position += self
                .corrections
                .zip(basis.as_ref())
                .map_or_else(Vec2::zeros, |(it, basis)| it.correction(seconds, basis));
            if verifications
                .iter()
                .all(|other| other.horizon != horizon || due - other.due >= VERIFICATION_PERIOD.max(seconds / 4.0))
            {
                verifications.push(Verification { due, horizon, forecast: *forecast, basis });
            }
        }
    }

    fn random(&self, person: &Person, purpose: u64) -> Random {
        Random::new([self.world.settings.seed, person.key << 2 | purpose, self.now.0 as u64])
    }

    /// Whether a sensor has looked since it last saw the person, or has ended its track of them.
    fn has_missed(&self, binding: &Binding) -> bool {
        binding.ended || self.sensors.all[binding.sensor].last_complete > Some(binding.last)
    }

    /// Whether every sensor that saw the person should have reported them again by now.
    fn is_overdue(&self, person: &Person) -> bool {
        let is_late = |binding: &Binding| {
            self.now - binding.last > self.sensors.all[binding.sensor].patience() + self.world.settings.step
        };
        person.bindings.iter().all(|binding| self.has_missed(binding) || is_late(binding))
    }

    fn is_charted(&self, person: &Person) -> bool {
        person.bindings.latest().is_none_or(|binding| self.sensors.all[binding.sensor].is_charted())
    }

    /// Whether a sensor that sends only changes has yet to end its track of the person.
    fn is_vouched_for(&self, person: &Person) -> bool {
        person.bindings.iter().any(|binding| !binding.ended && self.sensors.all[binding.sensor].vouches())
    }

    fn lose_sight(&self, person: &mut Person, random: &mut Random) {
        let World { terrain, settings, .. } = self.world;
        self.review(person, random);
        person.belief.coast(&self.world, &person.intent.intentions(&self.world), random);
        person.lessons.walk.interrupt();
        let (place, velocity, traffic) =
            (person.history.last_place, person.belief.state.velocity(), &self.world.place.traffic);
        let watched = person.bindings.iter().any(|binding| self.has_missed(binding));
        let in_plain_sight = match self.is_charted(person) {
            true => {
                f64::from(watched)
                    * self
                        .detection_map
                        .cover(place)
                        .min(self.detection_map.cover(place + velocity * settings.step))
                        .powi(2)
            }
            false => 1.0,
        };
        // What was there from the start and shows only now and then is more likely a reflection than someone who sits.
        let History { was_there, born, seconds_seen, .. } = person.history;
        let came = person.lessons.walk.has_travelled()
            || (was_there && seconds_seen > 0.5 * (person.history.last_seen - born));
        let standing =
            came && in_plain_sight > 0.5 && person.history.stands == Some(true) && !terrain.is_in_exit(place);
        let leaving = terrain.clearance(place) < -EDGE_MARGIN
            || (self.open_edges && terrain.clearance(place + velocity * LEAVING_SECONDS) < 0.0);
        person.loss = Loss {
            time: self.now,
            standing,
            leaving,
            exposed: false,
            veer: self.world.place.veers.at(place, person.intent.course()) * f64::from(settings.uses(Model::Lattice)),
            veered: 0.0,
            grip: self.stream(person, &person.as_neighbour()).grip,
            visibility: if watched { person.loss.visibility } else { 1.0 },
        };
        if self.is_vouched_for(person) {
            return;
        }
        // A track that ends in plain sight has, as often as others did here, ended for good.
        let is_at_exit = terrain.exit_near(place, 0.5).is_some();
        let assumed = if is_at_exit && !self.open_edges { ENDS_AT_EXIT } else { ENDS_ELSEWHERE };
        let departures = traffic.count(Event::Departure, place);
        let ended = (departures + 2.0 * assumed) / (departures + traffic.count(Event::Lapse, place) + 2.0);
        let ended = if is_at_exit || leaving { ended } else { ended * person.loss.freedom_to_vanish() };
        let real = if person.lessons.walk.has_travelled() { 1.0 } else { person.existence.real };
        person.existence.doubt((1.0 - real * (1.0 - ended * in_plain_sight)).min(MOST_DOUBT));
    }

    /// The nearest who have rows, and the nearest track in sight that may be this person's own.
    fn neighbours(&self, person: &Person, own: &Neighbour) -> (Neighbours, Option<Handle>) {
        let (mut neighbours, mut closest) = (Neighbours::new(), None);
        let is_other = |other: &Nearby| other.root != person.identity.root && other.handle.key != person.key;
        for other in self
            .nearby
            .nearest::<{ MOST_NEIGHBOURS + 3 }>(own.position, NEIGHBOURHOOD, is_other)
            .filter(|_| own.sharpness >= 0.05)
        {
            if !other.coasting && (other.neighbour.position - own.position).norm_squared() < TWIN_DISTANCE.powi(2) {
                closest = closest.or(Some(other.handle));
            }
            if other.neighbour.sharpness > 0.05 && self.world.settings.knows_the_floor() {
                neighbours.try_push(other.neighbour).ok();
            }
        }
        (neighbours, closest)
    }

    fn stream(&self, person: &Person, own: &Neighbour) -> Stream {
        if !self.world.settings.knows_the_floor() {
            return Stream::default();
        }
        let others = self.nearby.within(own.position, STREAM_REACH).map(|(_, other)| other);
        let others = others.filter(|other| other.root != person.identity.root && other.neighbour.sharpness > 0.0);
        // In a queue that has stopped, the way that they have come says which way they face.
        let way = unit(own.velocity + unit(person.history.last_place - person.history.first_place) * STANDING / 2.0);
        Stream::round(own, way, others.map(|other| (&other.neighbour, !other.coasting)))
    }

    fn surroundings(&self, person: &Person, own: &Neighbour, neighbours: &[Neighbour], ahead: f64) -> Surroundings {
        let habit = person.intent.habit((self.now - person.history.last_seen - self.world.settings.step).max(0.0));
        if self.world.published().is_some() {
            return Surroundings {
                others: neighbours.into(),
                age: self.now - person.history.born,
                ..Surroundings::default()
            };
        }
        Surroundings::new(own, neighbours, &person.intent.detours, habit, self.world.terrain.origin(), ahead)
    }

    /// The surroundings for a run into the future. The others' places are a step old, and are brought up to date.
    fn outlook(&self, person: &Person) -> Surroundings {
        let own = person.as_neighbour();
        let (mut neighbours, _) = self.neighbours(person, &own);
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
        person.intent.detours.clear();
        if !self.planning || self.world.published().is_some() || neighbours.is_empty() || own.sharpness < 0.25 {
            return;
        }
        let (cell, mut planned) = (terrain.cell_for(person.summary.centre), Vec2::zeros());
        for _ in 0..person.intent.detours.capacity() {
            let likely = person.intent.exits.iter().enumerate().filter(|&(_, &probability)| probability > 0.15);
            let ways = likely.filter_map(|(exit, &probability)| Some((terrain.way_to(exit, cell)?.0, probability)));
            let Some((bearing, _)) =
                ways.filter(|(bearing, _)| bearing.dot(&planned) < 0.8).max_by(|a, b| a.1.total_cmp(&b.1))
            else {
                break;
            };
            let speed = person.intent.preferred_speed(&self.world);
            person.intent.detours.push(Detour::plan(planner, terrain, own, speed, bearing, neighbours));
            planned = bearing;
        }
    }

    /// Notes the way and the gait of someone who was detected in this tick.
    fn observe(&self, person: &mut Person) {
        let (history, moments) = (&mut person.history, person.belief.state.moments());
        let (speed, seconds, was_lost) =
            (moments.velocity().norm(), self.now - history.seen_before, person.lessons.tick.found.is_some());
        if was_lost {
            (person.intent.reviewed, person.loss) = Default::default();
        }
        history.seconds_seen += if was_lost { 0.0 } else { seconds };
        // Between a slow sensor's frames, the way that was made says more than the filter's velocity at their end.
        let (velocity, variance) = match seconds > 1.0 && !was_lost {
            true => ((moments.position() - history.last_place) / seconds, 0.0),
            false => (moments.velocity(), moments.variances().1),
        };
        person.intent.observe(velocity, variance, seconds.min(1.0));
        if self.now - history.born > 1.0 {
            // Between the two speeds nothing changes, or noise would count as stopping and starting.
            let stands = if (STANDING / 2.0..=2.0 * STANDING).contains(&speed) {
                history.stands
            } else {
                Some(speed < STANDING)
            };
            let change = std::mem::replace(&mut history.stands, stands).zip(stands).filter(|_| !was_lost);
            person.lessons.tick.gait = change.map(|(stood, stands)| (stood, stands, seconds));
        }
        history.stood = if history.stands == Some(true) { history.stood + seconds } else { 0.0 };
        history.dwell = if self.world.terrain.is_in_exit(moments.position()) { history.dwell + seconds } else { 0.0 };
        history.last_place = moments.position();
        self.world.place.lattice.snap_next(&mut person.lessons.walk, self.now.seconds(), moments.position());
    }

    /// Reviews the intent when that is due, often at first; and now and then rolls out a forecast to learn from.
    fn reflect(&self, person: &mut Person, scratch: &mut Scratch, random: &mut Random) {
        let age = self.now - person.history.born;
        // Only the ticks with a detection come here.
        let ticks = ((self.now - person.history.seen_before) / self.world.settings.step).clamp(1.0, 10.0);
        let rolls_out = age > 1.0
            && self.world.published().is_none()
            && f64::from(random.uniform()) < self.rollout_probability * ticks
            && person.tentative.is_none()
            && person.identity.shown;
        if rolls_out || self.now - person.intent.reviewed >= REVIEW_PERIOD.min(age / 2.0) {
            self.review(person, random);
        }
        if rolls_out {
            let start = (&person.belief, &self.outlook(person), &person.intent.intentions(&self.world));
            let marks = scratch.forecaster.roll_out(&self.world, start, &mut scratch.resampler, random);
            person.lessons.rollouts.push(Rollout { time: self.now, gains: self.world.tuning.gains, marks, next: 0 });
        }
    }

    fn review(&self, person: &mut Person, random: &mut Random) {
        person.intent.review(
            &self.world,
            &person.belief.state.moments(),
            (self.now - person.intent.reviewed).min(1.0),
            random,
        );
        person.belief.redraw(&self.world, &person.intent.intentions(&self.world), random);
        person.intent.reviewed = self.now;
    }

    fn go_unseen(&self, person: &mut Person, scratch: &mut Scratch, random: &mut Random) {
        let (World { settings, terrain, tuning, .. }, loss) = (self.world, person.loss);
        let walking = loss.visibility / REDETECTION_SECONDS;
        let hidden = STANDING_HIDDEN.min(HIDDEN_PER_SECOND_STOOD * person.history.stood);
        let standing = if loss.standing { walking.min(2.0 / (hidden + (self.now - loss.time))) } else { walking };
        let missed_detection = MissedDetection {
            terrain,
            detection_map: Some(self.detection_map),
            recovery: [walking, standing],
            bound_for_exits: settings.knows_the_floor(),
            vanishing: if self.is_charted(person) {
                tuning.vanishing * loss.freedom_to_vanish()
            } else {
                UNCHARTED_VANISHING
            },
            leaving: tuning.leaving,
            seconds: settings.step,
        };
        let fate = person.belief.miss(&self.world, &missed_detection, &mut scratch.resampler, random);
        if !self.is_vouched_for(person) {
            person.existence.suffer(fate, settings.step);
        }
        if settings.knows_the_floor() {
            person.intent.exits.resize(terrain.exits.len(), 0.0);
            person.belief.weigh_exits(&mut person.intent.exits);
        }
        person.summary.centre = person.belief.centre(&self.world);
        let is_of_detector =
            person.bindings.latest().is_some_and(|binding| self.sensors.all[binding.sensor].ids.on_detections);
        person.loss.exposed = is_of_detector && !loss.standing && self.detection_map.cover(person.summary.centre) > 0.5;
    }
}
