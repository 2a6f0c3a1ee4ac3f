//! All that the engine holds of one person.

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use smol_str::SmolStr;
use throng_floor::Vec2;
use throng_models::lattice::Walk;
use throng_models::mem::Metabolism;

use super::claims::Probation;
use super::presence::Presence;
use crate::filter::cloud::Moments;
use crate::filter::kalman::Fix;
use crate::learning::parameters::{Audit, Rehearsal};
use crate::motion::belief::Belief;
use crate::motion::intent::Intent;
use crate::motion::rollout::Prospect;
use crate::motion::surroundings::{Detour, Neighbour};
use crate::time::Time;

pub const MOST_HOLDS: usize = 6;

/// A sensor's track that is taken to be this person.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hold {
    pub sensor: usize,
    pub track: SmolStr,
    pub since: Time,
    pub last: Time,
    /// How far its last observation was from the prediction, and its recent ones on average.
    pub surprise: Vec2,
    pub residual: Vec2,
    /// Found to follow someone else.
    pub broken: bool,
}

#[derive(Clone, Debug)]
pub struct Sighting {
    pub sensor: usize,
    pub track: SmolStr,
    pub time: Time,
    pub fix: Fix,
}

/// What one tick of one person has to teach the site.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lesson {
    /// The squared distance of an observation from its prediction, in standard deviations.
    pub surprise: Option<f64>,
    /// Positive when surprises keep their direction, which means that the filter lags.
    pub lag: Option<f64>,
    /// Two sensors saw the person this far apart.
    pub overlap: Option<([usize; 2], Vec2)>,
    /// Whether the person stood, whether they stand now, and the seconds between.
    pub gait: Option<(bool, bool, f64)>,
    /// The person was lost at this place and has been found after so many seconds.
    pub found: Option<(Vec2, f64)>,
}

/// The part of a person's life in which they had rows.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Record {
    pub id: i64,
    pub first: Time,
    pub last: Time,
    pub metres: f64,
    pub joules_per_kilogram: f64,
}

impl Record {
    pub fn extend(&mut self, now: Time, speed: f64) {
        self.metres += speed * (now - self.last);
        self.joules_per_kilogram += Metabolism::AVERAGE.power(speed) * (now - self.last);
        self.last = now;
    }
}

/// The fields stand in order of how often the engine's serial stages need them, so that fetching the first few lines does.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[repr(C, align(64))]
pub struct Person {
    /// Never reused; it also keys the person's random numbers.
    pub key: u64,
    /// The slot of the person whom this one is taken to be; its own if nobody else.
    pub root: usize,
    /// Whether this belief gave a row in the last tick.
    pub shown: bool,
    /// Set while it is open whether this is a newcomer or someone known.
    pub probation: Option<Box<Probation>>,
    pub born: Time,
    /// The last tick with a sighting.
    pub last_seen: Time,
    pub presence: Presence,
    /// `None` until they are first shown.
    pub record: Option<Record>,
    /// The best single position.
    pub centre: Vec2,
    pub moments: Moments,
    #[serde(skip)]
    pub sightings: SmallVec<[Sighting; 1]>,
    pub holds: SmallVec<[Hold; 1]>,
    /// The centre, or the nearest point to it that is not in a wall.
    pub on_floor: Vec2,
    pub likeliest_exit: Option<(usize, f32)>,
    /// The sensor and the track of the last sighting.
    pub source: (usize, SmolStr),
    pub belief: Belief,
    #[serde(skip)]
    pub lesson: Lesson,
    pub rehearsals: Vec<Rehearsal>,
    pub audits: Vec<Audit>,
    pub walk: Walk,
    /// Where they were first and last seen.
    pub start: Vec2,
    pub last_place: Vec2,
    /// The probability that the track is no ghost.
    pub reality: f64,
    /// Whether they stand, once that is plain.
    pub stands: Option<bool>,
    /// For how many seconds they have been seen within an exit without a break.
    pub dwell: f64,
    pub reviewed: Time,
    pub detours: ArrayVec<Detour, 2>,
    pub intent: Intent,
    #[serde(skip)]
    pub prospects: Vec<Prospect>,
}

impl Person {
    /// How many bytes the roll call reads, the delivery of an observation, a row with its lesson, and the lattice.
    pub const GLANCE: usize = std::mem::offset_of!(Self, moments) + 32;
    pub const DELIVERY: usize = std::mem::offset_of!(Self, on_floor);
    pub const ROW: usize = std::mem::offset_of!(Self, walk);
    pub const WALK: usize = std::mem::offset_of!(Self, start);

    /// Becomes a blank person who keeps the memory of its arrays.
    pub fn recycle(&mut self) {
        let Self { belief, intent, mut walk, mut rehearsals, mut audits, mut sightings, mut holds, prospects, .. } =
            std::mem::take(self);
        walk.restart();
        rehearsals.clear();
        audits.clear();
        sightings.clear();
        holds.clear();
        *self = Self { belief, intent, walk, rehearsals, audits, sightings, holds, prospects, ..Self::default() };
    }

    pub fn as_neighbour(&self) -> Neighbour {
        Neighbour {
            position: self.centre,
            velocity: self.moments.velocity(),
            sharpness: 0.15 / (0.15 + self.moments.variances().0),
        }
    }

    pub fn hold_of(&self, sensor: usize, track: &str) -> Option<usize> {
        self.holds.iter().position(|hold| hold.sensor == sensor && hold.track == track)
    }

    /// Takes on a track, in place of the stalest if there is no room.
    pub fn take_hold(&mut self, hold: Hold) {
        if let Some(stalest) =
            (0..self.holds.len()).min_by_key(|&index| self.holds[index].last).filter(|_| self.holds.len() == MOST_HOLDS)
        {
            self.holds.remove(stalest);
        }
        self.holds.push(hold);
    }

    /// Whether a sensor has seen them at or after a time.
    pub fn seen_by_since(&self, sensor: usize, time: Time) -> bool {
        self.holds.iter().any(|hold| hold.sensor == sensor && hold.last >= time && !hold.broken)
    }

    /// Takes over the track and, unless in sight already, the belief of a newcomer who has proved to be this person.
    pub fn absorb(&mut self, other: &mut Self) {
        other.holds.drain(..).for_each(|hold| self.take_hold(hold));
        if other.last_seen > self.last_seen {
            if self.belief.is_loose() {
                other.lesson.found = Some((self.last_place, self.presence.exposure));
            }
            std::mem::swap(&mut self.belief, &mut other.belief);
            std::mem::swap(&mut self.source, &mut other.source);
            (self.moments, self.centre, self.presence, self.lesson) =
                (other.moments, other.centre, other.presence, other.lesson);
            (self.last_seen, self.last_place, self.reviewed) = (other.last_seen, other.last_place, Time::default());
            (self.stands, self.dwell) = (other.stands, other.dwell);
            (self.on_floor, self.likeliest_exit) = (other.on_floor, self.likeliest_exit.or(other.likeliest_exit));
            self.intent.resume_as(&other.intent);
            self.walk.resume_as(&mut other.walk);
        }
        self.reality = self.reality.max(other.reality);
        self.record = self.record.or(other.record);
    }
}
