//! A station of two floors whose crowds come and go by train.

mod plan;
mod traveller;

use rand::{RngExt, SeedableRng};
use serde::Serialize;

use crate::counter::{Counter, Habit};
use crate::crowd::Walker;
use crate::sensor::Sensor;
use crate::{Random, STEP, Settings, Step, Truth, Vec2};
use plan::*;
use traveller::{Errand, Traveller};

/// In seconds: between two trains, for which one stands, and between two people at a gate.
const HEADWAY: f64 = 130.0;
const DWELL: f64 = 35.0;
const GATE_HEADWAY: f64 = 1.1;
/// Each train is announced so many seconds ahead as planned, and then as it will really come.
const NOTICE: [f64; 2] = [900.0, 100.0];
/// People a second from the street, and the fewest and the most who alight.
const ENTRIES: f64 = 0.35;
const ALIGHTERS: [f64; 2] = [35.0, 85.0];
/// The metres between a train's doors, and the least between two people's centres.
const DOOR_SPACING: f64 = 8.0;
const BODY: f64 = 0.55;
/// It runs for so many seconds before the first step, which then finds a train's crowd at the stairs.
const WARM_UP: f64 = 2.0 * HEADWAY + 35.0;

/// An announcement of a train. As JSON it is a throng call.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Call {
    /// The name of its track.
    pub exit: &'static str,
    /// The train's name.
    pub trip: String,
    /// When it is announced, in seconds since the epoch.
    pub time: f64,
    /// In seconds since the epoch.
    pub arrival: f64,
    /// In seconds since the epoch.
    pub departure: f64,
}

/// What really happened at one train.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Train {
    /// As in its calls.
    pub trip: String,
    /// In seconds since the epoch.
    pub arrival: f64,
    /// Those who have stepped out so far.
    pub alighted: u32,
    /// Those who have stepped in.
    pub boarded: u32,
    /// When each of its alighters left the platform.
    pub left: Vec<f64>,
    planned: f64,
    load: u32,
    announced: usize,
}

/// The station, its travellers, its trains and its sensors.
pub struct Railway {
    settings: Settings,
    /// Since the first step; negative while it warms up.
    steps: i64,
    travellers: Vec<Traveller>,
    last_id: u64,
    trains: Vec<Train>,
    /// When each gate, and each link at each end, next lets someone through.
    gates: [f64; 4],
    links: [[f64; 2]; 2],
    is_escalator_closed: bool,
    sensors: Vec<Sensor>,
    /// At the street doors, and then on the gates.
    counters: [Counter; 3],
    random: Random,
}

fn pass(free_at: &mut f64, now: f64, headway: f64) -> bool {
    let is_free = now >= *free_at;
    *free_at = if is_free { now + headway } else { *free_at };
    is_free
}

impl Railway {
    /// Of the settings it takes the seed, the start, the busyness, the rates and the misalignment.
    pub fn new(settings: Settings) -> Self {
        let mut random = Random::seed_from_u64(settings.seed);
        let counters = [
            (STREETS[0].0, Habit::Totals(30.0)),
            (STREETS[1].0, Habit::Passages),
            ("gateline", Habit::Passages),
        ];
        let mut railway = Self {
            steps: -(WARM_UP / STEP) as i64,
            travellers: Vec::new(),
            last_id: 0,
            trains: Vec::new(),
            gates: [f64::MIN; 4],
            links: [[f64::MIN; 2]; 2],
            is_escalator_closed: false,
            sensors: SENSORS
                .iter()
                .map(|it| Sensor::new(&it.1, &settings, Random::from_rng(&mut random)))
                .collect(),
            counters: counters
                .map(|(id, habit)| Counter::new(id, habit, Random::from_rng(&mut random))),
            settings,
            random,
        };
        while railway.steps < 0 {
            railway.move_on();
        }
        railway
            .counters
            .iter_mut()
            .for_each(|counter| drop(counter.report(settings.start, -1.0)));
        railway
    }

    /// The station as a throng site file.
    pub fn site_file() -> String {
        site_file()
    }

    /// Those that have been announced, in order of arrival.
    pub fn trains(&self) -> &[Train] {
        &self.trains
    }

    /// From now on, those who would have taken the escalator take the stairs.
    pub fn close_escalator(&mut self) {
        self.is_escalator_closed = true;
    }

    fn now(&self) -> f64 {
        self.settings.start + self.steps as f64 * STEP
    }

    /// Moves on by [`STEP`].
    pub fn step(&mut self) -> Step {
        let time = self.now();
        self.move_on();
        let mut frames = Vec::new();
        for (sensor, (floor, _)) in self.sensors.iter_mut().zip(&SENSORS) {
            let here = self
                .travellers
                .iter()
                .filter(|it| it.floor == *floor && it.ride.is_none());
            let walkers =
                Vec::from_iter(here.map(|it| Walker::seen_at(it.id, it.position, it.velocity)));
            frames.extend(std::iter::from_fn(|| sensor.look(time, &walkers)).map(|it| it.1));
        }
        let truth = |it: &Traveller| {
            let floor = it
                .ride
                .map_or(FLOORS[it.floor].name, |(link, _)| LINKS[link].name);
            Truth {
                person: it.id,
                x: it.position.x,
                y: it.position.y,
                floor: Some(floor),
            }
        };
        let seconds = time - self.settings.start;
        Step {
            time,
            truth: self.travellers.iter().map(truth).collect(),
            frames,
            counts: self
                .counters
                .iter_mut()
                .flat_map(|counter| counter.report(time, seconds))
                .collect(),
            calls: self.announce(time),
        }
    }

    fn announce(&mut self, now: f64) -> Vec<Call> {
        let mut calls = Vec::new();
        for (number, train) in self
            .trains
            .iter_mut()
            .enumerate()
            .rev()
            .take_while(|it| it.1.arrival + DWELL > now)
        {
            while NOTICE
                .get(train.announced)
                .is_some_and(|notice| train.planned - notice <= now)
            {
                let arrival = [train.planned, train.arrival][train.announced];
                calls.push(Call {
                    exit: TRACKS[number % 2].0,
                    trip: train.trip.clone(),
                    time: (now * 1e3).round() / 1e3,
                    arrival,
                    departure: arrival + DWELL,
                });
                train.announced += 1;
            }
        }
        calls
    }

    fn move_on(&mut self) {
        let now = self.now();
        self.steps += 1;
        self.admit(now);
        let mut travellers = std::mem::take(&mut self.travellers);
        travellers
            .iter_mut()
            .for_each(|traveller| self.run_errand(traveller, now));
        travellers.retain(|traveller| !traveller.errands.is_empty());
        let places = Vec::from_iter(
            travellers
                .iter()
                .filter(|it| it.ride.is_none())
                .map(|it| (it.floor, it.position)),
        );
        for traveller in travellers.iter_mut().filter(|it| it.ride.is_none()) {
            let before = traveller.position.x;
            self.walk(traveller, &places);
            if traveller.floor == CONCOURSE
                && (before < GATE_LINE) != (traveller.position.x < GATE_LINE)
            {
                self.counters[2].pass(now, usize::from(before >= GATE_LINE));
            }
        }
        self.travellers = travellers;
    }

    fn admit(&mut self, now: f64) {
        let Self {
            random,
            trains,
            settings,
            ..
        } = self;
        while trains
            .last()
            .is_none_or(|last| last.planned < now + NOTICE[0])
        {
            let planned = (settings.start - WARM_UP + trains.len() as f64 * HEADWAY).round();
            trains.push(Train {
                trip: format!("{} {}", ["RE", "S"][trains.len() % 2], 101 + trains.len()),
                arrival: planned + random.random_range(0.0..15.0_f64).round(),
                load: (settings.busyness * random.random_range(ALIGHTERS[0]..ALIGHTERS[1])) as u32,
                alighted: 0,
                boarded: 0,
                left: Vec::new(),
                planned,
                announced: 0,
            });
        }
        let mut arrive = |floor, position, random: &mut Random| {
            self.last_id += 1;
            Traveller::new(self.last_id, floor, position, random)
        };
        if random.random_bool((ENTRIES * settings.busyness * STEP).min(1.0)) {
            let street = usize::from(random.random_bool(0.4));
            let mut traveller = arrive(
                CONCOURSE,
                STREETS[street]
                    .1
                    .at(random.random_range(0.2..0.8), random.random_range(0.2..0.8)),
                random,
            );
            traveller.plan_departure(random);
            self.counters[street].pass(now, 0);
            self.travellers.push(traveller);
        }
        for (number, train) in trains
            .iter_mut()
            .enumerate()
            .rev()
            .take_while(|it| it.1.arrival + DWELL > now)
        {
            // They step out over the first two fifths of its stop.
            while f64::from(train.alighted)
                < f64::from(train.load) * ((now - train.arrival - 1.0) / (0.4 * DWELL)).min(1.0)
            {
                let edge = TRACKS[number % 2].1;
                let door = Vec2::new(
                    edge.0
                        + 3.0
                        + DOOR_SPACING * f64::from(random.random_range(0..9))
                        + random.random_range(-0.5..0.5),
                    edge.at(0.0, 0.5).y,
                );
                let mut traveller = arrive(PLATFORM, door, random);
                traveller.plan_arrival(number % 2, random);
                (traveller.train, train.alighted) = (Some(number), train.alighted + 1);
                self.travellers.push(traveller);
            }
        }
    }

    fn run_errand(&mut self, traveller: &mut Traveller, now: f64) {
        traveller.ride.take_if(|ride| ride.1 <= now);
        if self.is_escalator_closed
            && let Some(Errand::Climb(link, _)) = traveller.errands.front_mut()
        {
            *link = STAIRS;
        }
        if traveller.ride.is_some()
            || traveller
                .goal()
                .is_none_or(|(goal, reach)| (goal - traveller.position).norm() >= reach)
        {
            return;
        }
        let is_done = match traveller.errands[0] {
            Errand::Walk(_) | Errand::Board(_) => true,
            Errand::Gate(gate) => pass(&mut self.gates[gate], now, GATE_HEADWAY),
            Errand::Street(_, street) => {
                self.counters[street].pass(now, 1);
                true
            }
            Errand::Climb(link, across) => {
                let is_free = pass(
                    &mut self.links[link][traveller.floor],
                    now,
                    LINKS[link].headway,
                );
                if is_free {
                    traveller
                        .train
                        .into_iter()
                        .for_each(|train| self.trains[train].left.push(now));
                    traveller.floor = 1 - traveller.floor;
                    traveller.position = LINKS[link].ends[traveller.floor].at(0.5, across);
                    traveller.ride = Some((
                        link,
                        now + LINKS[link].seconds
                            * if link == STAIRS {
                                1.3 / traveller.pace
                            } else {
                                1.0
                            },
                    ));
                }
                is_free
            }
            Errand::Wait(_, track) => {
                let is_boarding = |(number, train): &(usize, &mut Train)| {
                    number % 2 == track && (0.35..0.75).contains(&((now - train.arrival) / DWELL))
                };
                let mut recent = self
                    .trains
                    .iter_mut()
                    .enumerate()
                    .rev()
                    .take_while(|it| it.1.arrival + DWELL > now);
                if let Some((_, train)) = recent
                    .find(is_boarding)
                    .filter(|_| self.random.random_bool(0.5 * STEP))
                {
                    let edge = TRACKS[track].1;
                    let door = ((traveller.position.x - edge.0 - 3.0) / DOOR_SPACING)
                        .round()
                        .clamp(0.0, 8.0);
                    train.boarded += 1;
                    traveller.errands[0] = Errand::Board(Vec2::new(
                        edge.0 + 3.0 + DOOR_SPACING * door,
                        edge.at(0.0, 0.5).y,
                    ));
                }
                false
            }
        };
        traveller.errands.drain(..usize::from(is_done));
    }

    /// Toward their goal, and away from bodies and walls.
    fn walk(&mut self, traveller: &mut Traveller, places: &[(usize, Vec2)]) {
        let way = traveller
            .goal()
            .map_or(Vec2::zeros(), |goal| goal.0 - traveller.position);
        let mut wanted = way.cap_magnitude(0.5) * 2.0 * traveller.pace;
        for apart in places
            .iter()
            .filter(|it| it.0 == traveller.floor)
            .map(|it| traveller.position - it.1)
        {
            let metres = apart.norm();
            if metres > 0.0 && metres < BODY {
                // Those who meet head on both give way to the right.
                wanted +=
                    (apart + Vec2::new(-apart.y, apart.x) * 0.3) / metres * (BODY - metres) * 6.0;
            }
        }
        let sway = Vec2::new(
            self.random.random_range(-0.1..0.1),
            self.random.random_range(-0.1..0.1),
        ) * (0.1 + wanted.norm());
        traveller.velocity = traveller
            .velocity
            .lerp(&(wanted + sway).cap_magnitude(2.0), 0.3);
        let Floor { outline, walls, .. } = &FLOORS[traveller.floor];
        let is_free = |point: Vec2| walls.iter().all(|wall| !wall.grown(0.15).contains(point));
        let step = traveller.velocity * STEP;
        let steps = [step, Vec2::new(step.x, 0.0), Vec2::new(0.0, step.y)]
            .map(|step| traveller.position + step);
        traveller.position = outline.grown(-0.15).nearest(
            steps
                .into_iter()
                .find(|&point| is_free(point))
                .unwrap_or(traveller.position),
        );
    }
}
