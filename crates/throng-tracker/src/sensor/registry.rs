//! The sensors that the engine has met, and what it has learned of each.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use throng_floor::Vec2;

use super::health::Health;
use super::linker::Linker;
use crate::frame::{Cadence, Frame};
use crate::site::{DEFAULT_NOISE, MOST_SENSORS, Site};
use crate::time::Time;

/// An offset beyond this, in metres, is a wrong calibration, which is not for the filter to hide.
const LARGEST_OFFSET: f64 = 0.5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sensor {
    pub id: SmolStr,
    pub noise: f64,
    pub listed: bool,
    has_coverage: bool,
    /// What it reports beyond the truth, as far as overlaps tell.
    pub offset: Vec2,
    /// How many pairs of observations that rests on.
    pub comparisons: f64,
    /// The usual seconds between its frames, and between its observations of one track.
    pub period: f64,
    pub track_period: f64,
    pub first_frame: Option<Time>,
    pub last_frame: Option<Time>,
    /// The last frame that listed everyone.
    pub last_complete: Option<Time>,
    pub health: Health,
    pub linker: Linker,
}

impl Sensor {
    /// Notes a frame, and returns the seconds of looking that it stands for.
    pub fn look(&mut self, frame: &Frame) -> f64 {
        let interval = self.last_frame.map_or(self.period, |last| frame.time - last).clamp(0.0, 3.0 * self.period);
        self.period = (self.period + 0.1 * (interval - self.period)).clamp(0.005, 10.0);
        self.first_frame.get_or_insert(frame.time);
        self.last_frame = Some(frame.time);
        if !frame.complete {
            return 0.0;
        }
        self.last_complete = Some(frame.time);
        interval.min(self.period)
    }

    /// Whether it has been out for long enough, before this frame, to have restarted.
    pub fn was_out_before(&self, frame: &Frame) -> bool {
        frame.complete && self.last_frame.is_some_and(|last| frame.time - last > (3.0 * self.period).max(1.0))
    }

    /// Whether a track of its lives until it says otherwise.
    pub fn vouches(&self) -> bool {
        self.health.cadence == Cadence::Changes
    }

    /// Whether it can say where someone is not.
    pub fn is_charted(&self) -> bool {
        self.has_coverage && self.last_complete.is_some()
    }

    pub fn note_track_interval(&mut self, seconds: f64) {
        self.track_period =
            (self.track_period + 0.02 * (seconds.min(3.0 * self.track_period) - self.track_period)).clamp(0.005, 10.0);
    }

    /// The variance of its offset on each axis, which shrinks as that is learned.
    pub fn offset_variance(&self) -> f64 {
        0.02f64.powi(2) + 0.08f64.powi(2) * 30.0 / (30.0 + self.comparisons)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sensors {
    pub all: Vec<Sensor>,
    numbers: FxHashMap<SmolStr, usize>,
}

impl Sensors {
    /// Takes over what the site file says, and forgets what an earlier one said.
    pub fn configure(&mut self, site: &Site) {
        self.all
            .iter_mut()
            .for_each(|sensor| (sensor.listed, sensor.noise, sensor.has_coverage) = (false, DEFAULT_NOISE, false));
        for listed in &site.sensors {
            if let Some(number) = self.number(&listed.id).or_else(|| self.add(&listed.id, site.filter.step)) {
                let sensor = &mut self.all[number];
                (sensor.listed, sensor.noise, sensor.has_coverage) = (true, listed.noise, listed.coverage.is_some());
            }
        }
    }

    pub fn number(&self, id: &str) -> Option<usize> {
        self.numbers.get(id).copied()
    }

    /// `None` if there is no room.
    pub fn add(&mut self, id: &SmolStr, step: f64) -> Option<usize> {
        let number = Some(self.all.len()).filter(|&count| count < MOST_SENSORS)?;
        self.numbers.insert(id.clone(), number);
        self.all.push(Sensor {
            id: id.clone(),
            noise: DEFAULT_NOISE,
            listed: false,
            has_coverage: false,
            offset: Vec2::zeros(),
            comparisons: 0.0,
            period: step,
            track_period: 1.0,
            first_frame: None,
            last_frame: None,
            last_complete: None,
            health: Health::default(),
            linker: Linker::default(),
        });
        Some(number)
    }

    /// Learns from two sensors that saw one person `gap` apart, first minus second. Each gives way by half.
    pub fn compare(&mut self, [first, second]: [usize; 2], gap: Vec2) {
        for sensor in [first, second] {
            self.all[sensor].comparisons = (self.all[sensor].comparisons + 1.0).min(2000.0);
        }
        // Equal and opposite steps keep the mean offset at zero, where overlaps cannot place it.
        let step = gap.cap_magnitude(LARGEST_OFFSET)
            / (20.0 + 2.0 * self.all[first].comparisons.min(self.all[second].comparisons).min(500.0));
        self.all[first].offset = (self.all[first].offset + step).cap_magnitude(LARGEST_OFFSET);
        self.all[second].offset = (self.all[second].offset - step).cap_magnitude(LARGEST_OFFSET);
    }
}
