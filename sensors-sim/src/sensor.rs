//! A sensor with its faults: noise, a mounting error, drop-outs, switched ids, ghosts and delay.

use std::collections::BTreeMap;

use rand::RngExt;
use rand_distr::{Distribution, Exp1, StandardNormal};
use serde::Serialize;

use crate::crowd::Walker;
use crate::station::Mount;
use crate::{Random, STEP, Vec2};

/// Per person and second.
const DROP_OUTS: f64 = 0.05;
const NEW_IDS: f64 = 0.01;
/// Per second, for two people who are within [`CLOSE`] metres.
const SWAPS: f64 = 0.05;
const CLOSE: f64 = 0.5;
/// Per sensor and second.
const GHOSTS: f64 = 0.03;
/// After so many seconds without someone, the sensor has forgotten their id.
const MEMORY: f64 = 0.5;

/// What a sensor sees at one instant. As JSON it is a throng frame.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Frame {
    /// The sensor's id.
    pub sensor: &'static str,
    /// In seconds since the epoch.
    pub time: f64,
    /// Everyone and everything that it takes for a person.
    pub tracks: Vec<Track>,
}

/// One entry of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Track {
    /// The sensor's own.
    pub id: u64,
    /// In metres.
    pub x: f64,
    /// In metres.
    pub y: f64,
}

struct Followed {
    id: u64,
    last_seen: f64,
    hidden_until: f64,
}

pub struct Sensor {
    mount: &'static Mount,
    /// How long before each step it fires, in seconds.
    phase: f64,
    offset: Vec2,
    followed: BTreeMap<u64, Followed>,
    /// Each one's id, place and end.
    ghosts: Vec<(u64, Vec2, f64)>,
    last_id: u64,
    last_arrival: f64,
    random: Random,
}

fn scatter(random: &mut Random, deviation: f64) -> Vec2 {
    Vec2::new(StandardNormal.sample(random), StandardNormal.sample(random)) * deviation
}

fn lasting(random: &mut Random, mean: f64) -> f64 {
    mean * Distribution::<f64>::sample(&Exp1, random)
}

impl Sensor {
    pub fn new(mount: &'static Mount, mut random: Random) -> Self {
        let (phase, offset) = (f64::from(random.random_range(0..100)) / 100.0 * STEP, scatter(&mut random, 0.03));
        Self {
            mount,
            phase,
            offset,
            followed: BTreeMap::new(),
            ghosts: Vec::new(),
            last_id: 0,
            last_arrival: f64::MIN,
            random,
        }
    }

    /// The frame for a step, and when it arrives.
    pub fn look(&mut self, now: f64, walkers: &[Walker]) -> (f64, Frame) {
        let (time, random, coverage) = (now - self.phase, &mut self.random, self.mount.coverage);
        let mut fresh_id = || {
            self.last_id += 1;
            self.last_id
        };
        self.followed.retain(|_, followed| time - followed.last_seen <= MEMORY || time < followed.hidden_until);
        let mut seen: Vec<(u64, Vec2)> = Vec::new();
        for walker in walkers {
            let position = walker.position - walker.velocity * self.phase;
            if !coverage.contains(position) {
                continue;
            }
            let followed = self.followed.entry(walker.id).or_insert_with(|| Followed {
                id: fresh_id(),
                last_seen: time,
                hidden_until: time,
            });
            if random.random_bool(DROP_OUTS * STEP) {
                followed.hidden_until = time + STEP + lasting(random, 0.5);
            }
            if time >= followed.hidden_until {
                if random.random_bool(NEW_IDS * STEP) {
                    followed.id = fresh_id();
                }
                followed.last_seen = time;
                seen.push((walker.id, position));
            }
        }
        for (index, &(first, here)) in seen.iter().enumerate() {
            for &(second, _) in seen[..index]
                .iter()
                .filter(|(_, there)| (there - here).norm() < CLOSE && random.random_bool(SWAPS * STEP))
            {
                let ids = [second, first].map(|person| self.followed[&person].id);
                for (person, id) in [first, second].into_iter().zip(ids) {
                    self.followed.entry(person).and_modify(|followed| followed.id = id);
                }
            }
        }
        self.ghosts.retain(|&(.., end)| time < end);
        if random.random_bool(GHOSTS * STEP) {
            self.ghosts.push((fresh_id(), coverage.at(random.random(), random.random()), time + lasting(random, 0.4)));
        }

        let millimetres = |value: f64| (value * 1000.0).round() / 1000.0;
        let points = seen
            .iter()
            .map(|(person, position)| (self.followed[person].id, *position))
            .chain(self.ghosts.iter().map(|&(id, place, _)| (id, place)));
        let track = |(id, position): (u64, Vec2)| {
            let reported = position + self.offset + scatter(random, self.mount.noise);
            Track { id, x: millimetres(reported.x), y: millimetres(reported.y) }
        };
        let frame = Frame { sensor: self.mount.id, time: millimetres(time), tracks: points.map(track).collect() };
        self.last_arrival = self.last_arrival.max(time + random.random_range(0.02..0.15));
        (self.last_arrival, frame)
    }
}
