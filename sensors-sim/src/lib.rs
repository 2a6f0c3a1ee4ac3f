//! A seeded station crowd, and the imperfect sensors that watch it.
//!
//! It shares no model with the tracker that it feeds, which would otherwise be graded on its own
//! assumptions.
//!
//! ```
//! let mut simulation = sensors_sim::Simulation::new(sensors_sim::Settings::default());
//! let frames: usize = (0..50).map(|_| simulation.step().frames.len()).sum();
//! assert!(frames > 100);
//! ```

mod camera;
mod counter;
mod crowd;
mod frame;
mod gates;
mod railway;
mod sensor;
mod site_file;
mod station;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

pub use counter::Count;
use counter::{Counter, HABITS};
use crowd::Crowd;
pub use frame::{Frame, Track};
pub use railway::{Call, Railway, Train};
use sensor::Sensor;

/// A position in metres, or a velocity in metres per second.
type Vec2 = nalgebra::Vector2<f64>;
type Random = Xoshiro256PlusPlus;

/// Seconds between steps, and between a sensor's frames at the default rate.
pub const STEP: f64 = 0.1;
/// The crowd walks for so many steps before the first is reported, so that the station is busy from
/// the start.
const WARM_UP: usize = 450;

/// What to simulate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The same seed gives the same crowd and the same frames.
    pub seed: u64,
    /// The time of the first step, in seconds since the epoch.
    pub start: f64,
    /// A factor on the number of people; at 1 there are about eighty.
    pub busyness: f64,
    /// Whether the middle of the hall is watched by two perspective cameras that face each other.
    /// They give boxes with a confidence and no ids, and people hide each other from them.
    pub cameras: bool,
    /// Each sensor's frames a second are drawn between these. Each has a phase of its own.
    pub rates: (f64, f64),
    /// Each sensor is shifted and turned against the site file, so that it errs by about so many
    /// metres.
    pub misalignment: f64,
    /// The share of those who wait that sit down, for minutes. Sensors lose them for seconds at a
    /// time.
    pub sitters: f64,
    /// Whether those who come off the first platform queue at a line of ticket gates.
    pub gates: bool,
    /// Whether each door has a counter, in place of the sensors at the two ends of the hall. They miss
    /// people, are reset, repeat themselves and send late.
    pub counters: bool,
}

impl Settings {
    /// The station as a throng site file.
    pub fn site_file(&self) -> String {
        site_file::site_file(self)
    }

    fn mounts(&self) -> impl Iterator<Item = &'static station::Mount> {
        station::SENSORS
            .iter()
            .filter(|mount| !self.counters || mount.view.is_some())
    }
}

/// The station of the default settings as a throng site file.
pub fn site_file() -> String {
    Settings::default().site_file()
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 0,
            start: 1_767_225_600.0,
            busyness: 1.0,
            cameras: false,
            rates: (1.0 / STEP, 1.0 / STEP),
            misalignment: 0.0,
            sitters: 0.0,
            gates: false,
            counters: false,
        }
    }
}

/// Where someone really is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Truth {
    /// Never reused.
    pub person: u64,
    /// In metres.
    pub x: f64,
    /// In metres.
    pub y: f64,
    /// In the [`Railway`], their floor or the link that they are on.
    pub floor: Option<&'static str>,
}

/// One step of the simulation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// In seconds since the epoch.
    pub time: f64,
    /// Everyone on the floor.
    pub truth: Vec<Truth>,
    /// The frames that arrived during the step, in order of arrival.
    pub frames: Vec<Frame>,
    /// The same for the counters' messages.
    pub counts: Vec<Count>,
    /// The same for the announcements of trains.
    pub calls: Vec<Call>,
}

/// The station, its crowd and its sensors.
pub struct Simulation {
    start: f64,
    steps: u64,
    crowd: Crowd,
    sensors: Vec<Sensor>,
    /// By door, if there are any.
    counters: Vec<Counter>,
    /// Frames on their way, each with its time of arrival.
    travelling: Vec<(f64, Frame)>,
}

impl Simulation {
    /// A station that is busy already.
    pub fn new(settings: Settings) -> Self {
        let mut random = Random::seed_from_u64(settings.seed);
        let sensors = settings
            .mounts()
            .map(|mount| Sensor::new(mount, &settings, Random::from_rng(&mut random)))
            .collect();
        let doors = station::doors().zip(HABITS).filter(|_| settings.counters);
        let counters = doors
            .map(|((name, _), habit)| Counter::new(name, habit, Random::from_rng(&mut random)))
            .collect();
        let mut crowd = Crowd::new(settings.busyness, settings.sitters, settings.gates, random);
        (0..WARM_UP).for_each(|_| crowd.step());
        Self {
            start: settings.start,
            steps: 0,
            crowd,
            sensors,
            counters,
            travelling: Vec::new(),
        }
    }

    /// Moves on by [`STEP`].
    pub fn step(&mut self) -> Step {
        let time = self.start + self.steps as f64 * STEP;
        self.steps += 1;
        self.crowd.step();
        for &(position, way) in self.crowd.passages() {
            let door = station::doors().position(|door| door.1.contains(position));
            door.and_then(|door| self.counters.get_mut(door))
                .into_iter()
                .for_each(|counter| counter.pass(time, way));
        }
        let counts = self
            .counters
            .iter_mut()
            .flat_map(|counter| counter.report(time, time - self.start))
            .collect();
        for sensor in &mut self.sensors {
            self.travelling.extend(std::iter::from_fn(|| {
                sensor.look(time, self.crowd.walkers())
            }));
        }
        self.travelling.sort_by(|a, b| a.0.total_cmp(&b.0));
        let arrived = self
            .travelling
            .partition_point(|&(arrival, _)| arrival <= time);
        Step {
            time,
            counts,
            calls: Vec::new(),
            truth: self
                .crowd
                .walkers()
                .iter()
                .map(|walker| Truth {
                    person: walker.id,
                    x: walker.position.x,
                    y: walker.position.y,
                    floor: None,
                })
                .collect(),
            frames: self
                .travelling
                .drain(..arrived)
                .map(|(_, frame)| frame)
                .collect(),
        }
    }
}
