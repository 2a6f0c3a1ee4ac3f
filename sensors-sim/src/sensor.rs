//! A sensor with its faults: noise, a mounting error, drop-outs, switched ids, ghosts and delay.

use std::collections::BTreeMap;

use nalgebra::Rotation2;
use rand::RngExt;
use rand_distr::{Distribution, Exp1, StandardNormal};

use crate::camera::Camera;
use crate::crowd::Walker;
use crate::frame::{Frame, Track};
use crate::station::Mount;
use crate::{Random, Settings, Vec2};

/// Per person and second.
const DROP_OUTS: f64 = 0.05;
const NEW_IDS: f64 = 0.01;
/// The mean seconds of a drop-out: for someone who walks, and for someone who sits.
const DROP_OUT_SECONDS: [f64; 2] = [0.5, 4.0];
/// Per second, for two people who are within [`CLOSE`] metres.
const SWAPS: f64 = 0.05;
const CLOSE: f64 = 0.5;
/// Per sensor and second.
const GHOSTS: f64 = 0.03;
/// After so many seconds without someone, the sensor has forgotten their id.
const MEMORY: f64 = 0.5;

struct Followed {
    id: u64,
    last_seen: f64,
    hidden_until: f64,
}

pub struct Sensor {
    mount: &'static Mount,
    camera: Option<Camera>,
    /// The time of its first frame, the seconds between two, and how many it has sent.
    first: f64,
    period: f64,
    frames: u32,
    offset: Vec2,
    /// About the middle of its coverage.
    turn: Rotation2<f64>,
    followed: BTreeMap<u64, Followed>,
    /// Each one's id, place and end.
    ghosts: Vec<(u64, Vec2, f64)>,
    last_id: u64,
    last_arrival: f64,
    random: Random,
}

fn millimetres(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

fn scatter(random: &mut Random, deviation: f64) -> Vec2 {
    Vec2::new(StandardNormal.sample(random), StandardNormal.sample(random)) * deviation
}

fn lasting(random: &mut Random, mean: f64) -> f64 {
    mean * Distribution::<f64>::sample(&Exp1, random)
}

impl Sensor {
    pub fn new(mount: &'static Mount, settings: &Settings, mut random: Random) -> Self {
        let (phase, mut offset) = (
            f64::from(random.random_range(0..100)) / 100.0,
            scatter(&mut random, 0.03),
        );
        let ((slowest, fastest), mut angle) = (settings.rates, 0.0);
        let rate = if fastest > slowest {
            slowest * (fastest / slowest).powf(random.random())
        } else {
            slowest
        };
        if settings.misalignment > 0.0 {
            offset += scatter(&mut random, settings.misalignment / 2.0);
            angle = scatter(&mut random, settings.misalignment / 10.0).x;
        }
        Self {
            mount,
            camera: mount.view.filter(|_| settings.cameras).map(Camera::new),
            first: settings.start - phase / rate,
            period: 1.0 / rate,
            frames: 0,
            offset,
            turn: Rotation2::new(angle),
            followed: BTreeMap::new(),
            ghosts: Vec::new(),
            last_id: 0,
            last_arrival: f64::MIN,
            random,
        }
    }

    /// The next frame that is due by `now`, and when it arrives.
    pub fn look(&mut self, now: f64, walkers: &[Walker]) -> Option<(f64, Frame)> {
        let time = Some(self.first + f64::from(self.frames) * self.period)
            .filter(|&time| time <= now + 1e-6)?;
        let (middle, turn, offset) = (self.mount.coverage.at(0.5, 0.5), self.turn, self.offset);
        let misplace = |place: Vec2| middle + turn * (place - middle) + offset;
        let people = walkers
            .iter()
            .map(|walker| (walker, walker.position - walker.velocity * (now - time)));
        let tracks = match &self.camera {
            Some(camera) => camera.detect(
                people.map(|(walker, place)| (walker, misplace(place))),
                &mut self.random,
            ),
            None => self.follow(time, people, misplace),
        };
        self.frames += 1;
        self.last_arrival = self
            .last_arrival
            .max(time + self.random.random_range(0.02..0.15));
        Some((
            self.last_arrival,
            Frame {
                sensor: self.mount.id,
                time: millimetres(time),
                tracks,
            },
        ))
    }

    /// What a sensor with a tracker of its own reports of people at these places.
    fn follow<'w>(
        &mut self,
        time: f64,
        people: impl Iterator<Item = (&'w Walker, Vec2)>,
        misplace: impl Fn(Vec2) -> Vec2,
    ) -> Vec<Track> {
        let (random, coverage, period) = (&mut self.random, self.mount.coverage, self.period);
        let in_a_frame = |per_second: f64| (per_second * period).min(1.0);
        let mut fresh_id = || {
            self.last_id += 1;
            self.last_id
        };
        self.followed.retain(|_, followed| {
            time - followed.last_seen <= MEMORY.max(1.5 * period) || time < followed.hidden_until
        });
        let mut seen: Vec<(u64, Vec2)> = Vec::new();
        for (walker, position) in people {
            if !coverage.contains(position) {
                continue;
            }
            let followed = self.followed.entry(walker.id).or_insert_with(|| Followed {
                id: fresh_id(),
                last_seen: time,
                hidden_until: time,
            });
            if random.random_bool(in_a_frame(DROP_OUTS)) {
                followed.hidden_until =
                    time + period + lasting(random, DROP_OUT_SECONDS[usize::from(walker.sits)]);
            }
            if time >= followed.hidden_until {
                if random.random_bool(in_a_frame(NEW_IDS)) {
                    followed.id = fresh_id();
                }
                followed.last_seen = time;
                seen.push((walker.id, position));
            }
        }
        for (index, &(first, here)) in seen.iter().enumerate() {
            for &(second, _) in seen[..index].iter().filter(|(_, there)| {
                (there - here).norm() < CLOSE && random.random_bool(in_a_frame(SWAPS))
            }) {
                let ids = [second, first].map(|person| self.followed[&person].id);
                for (person, id) in [first, second].into_iter().zip(ids) {
                    self.followed
                        .entry(person)
                        .and_modify(|followed| followed.id = id);
                }
            }
        }
        self.ghosts.retain(|&(.., end)| time < end);
        if random.random_bool(in_a_frame(GHOSTS)) {
            self.ghosts.push((
                fresh_id(),
                coverage.at(random.random(), random.random()),
                time + lasting(random, 0.4),
            ));
        }

        let points = seen
            .iter()
            .map(|(person, position)| (self.followed[person].id, *position))
            .chain(self.ghosts.iter().map(|&(id, place, _)| (id, place)));
        let track = |(id, position): (u64, Vec2)| {
            let reported = misplace(position) + scatter(random, self.mount.noise);
            Track {
                id,
                x: millimetres(reported.x),
                y: millimetres(reported.y),
                bounding_box: None,
                confidence: None,
            }
        };
        points.map(track).collect()
    }
}
