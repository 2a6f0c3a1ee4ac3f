//! The sensors that the engine has met, and what it has learned of each.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_floor::Vec2;

use super::detection::DetectionRecord;
use super::doubt::Account;
use super::health::Health;
use super::ids::IdTrust;
use super::parameters::SENSOR;
use super::placeholder::Placeholder;
use super::profile::Profile;
use super::registration::Registration;
use super::stature::Stature;
use crate::frame::{Cadence, Frame};
use crate::site::{DEFAULT_NOISE, MOST_SENSORS, Site};
use crate::stored;
use crate::time::Time;

/// A little more than the seconds between frames at 0.2 Hz.
const SLOWEST_PERIOD: f64 = 5.5;

#[derive(Clone, Debug, Default)]
pub struct Sensor {
    pub id: SmolStr,
    pub noise: f64,
    pub listed: bool,
    has_coverage: bool,
    /// The usual seconds between its frames, and between its observations of one track.
    pub period: f64,
    pub track_period: f64,
    pub first_frame: Option<Time>,
    pub last_frame: Option<Time>,
    /// The last frame that listed everyone.
    pub last_complete: Option<Time>,
    pub health: Health,
    /// The intervals that each period rests on.
    intervals: u32,
    track_intervals: u32,
    pub registration: Registration,
    pub detection: DetectionRecord,
    pub ids: IdTrust,
    pub stature: Stature,
    pub placeholder: Placeholder,
    pub account: Account,
    /// It has a section of its own.
    pub profile: Profile,
    pub least_confidence: f32,
}

stored::store_as!(Sensor => stored::sensors::Sensor {
    id, noise, listed, has_coverage, period, track_period, first_frame, last_frame, last_complete,
    health, intervals, track_intervals, registration, detection, ids, stature, placeholder, account
} rebuilding { profile, least_confidence });

impl Sensor {
    /// Notes a frame, and returns the seconds of looking that it stands for.
    pub fn look(&mut self, frame: &Frame) -> f64 {
        let interval = self
            .last_frame
            .map_or(self.period, |last| (frame.time - last).max(0.0));
        if self.last_frame.is_some() {
            // The first interval is taken as it is; a later one that is far longer was an outage.
            let usual = if self.intervals == 0 {
                interval
            } else {
                interval.min(3.0 * self.period)
            };
            self.intervals = (self.intervals + 1).min(10);
            self.period = (self.period + (usual - self.period) / f64::from(self.intervals))
                .clamp(0.005, 10.0);
        }
        self.detection.count_frame();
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
        frame.complete
            && self
                .last_frame
                .is_some_and(|last| frame.time - last > (3.0 * self.period).max(1.0))
    }

    /// Why it is in doubt, to continue a sentence that begins with it.
    pub fn doubt(&self) -> Option<String> {
        let framing = self.profile.framing.complaint().map(String::from);
        framing
            .or_else(|| self.account.doubt(&self.registration.disagreement))
            .or_else(|| {
                let has_seen_rhythm = self.last_frame? - self.first_frame? >= SENSOR.rhythm_seconds;
                has_seen_rhythm.then(|| self.profile.visits.complaint())?
            })
    }

    /// Whether a track of its lives until it says otherwise.
    pub fn is_event_driven(&self) -> bool {
        self.health.cadence == Cadence::Changes
    }

    /// Whether it can say where someone is not.
    pub fn has_coverage(&self) -> bool {
        self.has_coverage && self.last_complete.is_some()
    }

    /// Notes the seconds between two of its observations of one person.
    pub fn note_track_interval(&mut self, seconds: f64) {
        self.track_intervals = (self.track_intervals + 1).min(50);
        let usual = if self.track_intervals == 1 {
            seconds
        } else {
            seconds.min(3.0 * self.track_period)
        };
        self.track_period = (self.track_period
            + (usual - self.track_period) / f64::from(self.track_intervals))
        .clamp(0.005, 10.0);
    }

    /// After so many seconds without an observation of someone, it has lost them.
    pub fn patience(&self) -> f64 {
        // Until its rate is known, it may be the slowest that is allowed for.
        if self.intervals == 0 {
            SLOWEST_PERIOD
        } else {
            1.5 * self.revisit()
        }
    }

    /// The usual seconds from one look at a person to the next. Frames that list only some people
    /// come more often.
    pub fn revisit(&self) -> f64 {
        if self.last_complete.is_some() || self.intervals == 0 {
            self.period
        } else {
            self.track_period
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sensors {
    pub all: Vec<Sensor>,
    numbers: FxHashMap<SmolStr, usize>,
}

stored::store_as!(Sensors => stored::sensors::Sensors { all, numbers });

impl Sensors {
    /// Takes over what the site file says, and forgets what an earlier one said.
    pub fn configure(&mut self, site: &Site) {
        self.all.iter_mut().for_each(|sensor| {
            (sensor.listed, sensor.noise, sensor.has_coverage) = (false, DEFAULT_NOISE, false);
            (sensor.least_confidence, sensor.ids.are_true) = (0.0, false);
        });
        for listed in &site.sensors {
            if let Some(number) = self
                .number(&listed.id)
                .or_else(|| self.add(&listed.id, site.filter.step))
            {
                let sensor = &mut self.all[number];
                (sensor.listed, sensor.noise, sensor.has_coverage) =
                    (true, listed.noise, listed.coverage.is_some());
                sensor.least_confidence = listed.least_confidence.unwrap_or(0.0) as f32;
                sensor.ids.are_true = listed.has_true_ids;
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
            period: step,
            track_period: 1.0,
            ..Sensor::default()
        });
        Some(number)
    }

    /// Learns from two sensors that saw one person `gap` apart, first minus second.
    pub fn compare(&mut self, pair: [usize; 2], gap: Vec2, correlated: Vec2) {
        if let Ok([first, second]) = self.all.get_disjoint_mut(pair) {
            first
                .registration
                .compare(&mut second.registration, gap, correlated);
        }
    }
}
