//! A seeded station crowd, and the imperfect sensors that watch it.
//!
//! It shares no model with the tracker that it feeds, which would otherwise be graded on its own assumptions.
//!
//! ```
//! let mut simulation = sensors_sim::Simulation::new(sensors_sim::Settings::default());
//! let frames: usize = (0..50).map(|_| simulation.step().frames.len()).sum();
//! assert!(frames > 100);
//! ```

mod crowd;
mod sensor;
mod station;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crowd::Crowd;
use sensor::Sensor;
pub use sensor::{Frame, Track};
pub use station::site_file;

/// A position in metres, or a velocity in metres per second.
type Vec2 = nalgebra::Vector2<f64>;
type Random = Xoshiro256PlusPlus;

/// Seconds between steps, and between a sensor's frames.
pub const STEP: f64 = 0.1;
/// The crowd walks for so many steps before the first is reported, so that the station is busy from the start.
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
}

impl Default for Settings {
    fn default() -> Self {
        Self { seed: 0, start: 1_767_225_600.0, busyness: 1.0 }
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
}

/// The station, its crowd and its sensors.
pub struct Simulation {
    start: f64,
    steps: u64,
    crowd: Crowd,
    sensors: Vec<Sensor>,
    /// Frames on their way, each with its time of arrival.
    travelling: Vec<(f64, Frame)>,
}

impl Simulation {
    /// A station that is busy already.
    pub fn new(settings: Settings) -> Self {
        let mut random = Random::seed_from_u64(settings.seed);
        let sensors = station::SENSORS.iter().map(|mount| Sensor::new(mount, Random::from_rng(&mut random))).collect();
        let mut crowd = Crowd::new(settings.busyness, random);
        (0..WARM_UP).for_each(|_| crowd.step());
        Self { start: settings.start, steps: 0, crowd, sensors, travelling: Vec::new() }
    }

    /// Moves on by [`STEP`].
    pub fn step(&mut self) -> Step {
        let time = self.start + self.steps as f64 * STEP;
        self.steps += 1;
        self.crowd.step();
        self.travelling.extend(self.sensors.iter_mut().map(|sensor| sensor.look(time, self.crowd.walkers())));
        self.travelling.sort_by(|a, b| a.0.total_cmp(&b.0));
        let arrived = self.travelling.partition_point(|&(arrival, _)| arrival <= time);
        Step {
            time,
            truth: self
                .crowd
                .walkers()
                .iter()
                .map(|walker| Truth { person: walker.id, x: walker.position.x, y: walker.position.y })
                .collect(),
            frames: self.travelling.drain(..arrived).map(|(_, frame)| frame).collect(),
        }
    }
}
