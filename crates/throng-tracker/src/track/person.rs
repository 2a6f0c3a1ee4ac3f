//! All that the tracker holds of one person.

use nalgebra::Matrix2;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use throng_floor::Vec2;

use super::binding::Bindings;
use super::existence::Existence;
use super::handle::Handle;
use super::nature::Nature;
use super::parameters::TRACK;
use super::record::Record;
use super::tentative::{Candidate, Tentative};
use crate::filter::kalman::Isotropic;
use crate::learning::training_samples::{TrainingSample, TrainingSamples};
use crate::motion::belief::Belief;
use crate::motion::forecaster::PositionForecast;
use crate::motion::intent::Intent;
use crate::motion::neighbour::Neighbour;
use crate::sensor::registry::Sensors;
use crate::time::Time;

/// Under what name a track has rows.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Identity {
    /// The slot of the person whom this one is taken to be; its own if nobody else.
    pub root: usize,
    /// Whether this belief gave a row in the last tick.
    pub shown: bool,
    /// `None` until they are first shown.
    pub record: Option<Record>,
    /// Someone close by who may be the same person, and for how many seconds all evidence has said
    /// so.
    pub twin: Option<(Handle, f64)>,
}

/// When and where they were detected.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct History {
    pub born: Time,
    /// The last tick with a detection, and the one before it.
    pub last_seen: Time,
    pub seen_before: Time,
    pub detections: u32,
    /// The seconds in which they were not lost.
    pub seconds_seen: f64,
    pub first_position: Vec2,
    pub last_position: Vec2,
    /// Whether their existence has ever been confirmed.
    pub confirmed: bool,
    /// Whether they were there already when their sensor began.
    pub was_there: bool,
    /// Where their belief first was, and whether it has since been a walk away from there.
    pub origin: Option<Vec2>,
    pub has_walked: bool,
    /// Two earlier places with their times, the older first, between which a steady velocity shows.
    pub milestones: [(Time, Vec2); 2],
    /// Whether they stand, once that is plain.
    pub stands: Option<bool>,
    /// The seconds for which they have stood, if they do.
    pub stood: f64,
    /// For how many seconds they have been seen within an exit without a break.
    pub dwell: f64,
}

impl History {
    /// The mean velocity of their last two or three seconds in sight.
    pub fn steady_velocity(&self) -> Vec2 {
        let (then, from) = self.milestones[0];
        (self.last_position - from) / (self.last_seen - then).max(TRACK.straight)
            * f64::from(then > Time::default())
    }

    /// Whether they have done no more than a fleeting false track does.
    pub fn is_brief(&self) -> bool {
        !self.has_walked && self.last_seen - self.born < TRACK.fleeting
    }
}

/// How someone who coasts went out of sight.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Loss {
    pub time: Time,
    /// They stood in plain sight, so whatever hides them may last.
    pub standing: bool,
    /// They were off the floor or leaving it, so its edge is no wall to them.
    pub leaving: bool,
    /// They walk where a sensor looks, so no blind spot explains their absence.
    pub exposed: bool,
    /// How far a sensor had them in plain sight as it lost them, from 0 to 1.
    pub in_plain_sight: f64,
    /// The factor on their detection probability, as of the last frame that could have shown them.
    pub visibility: f64,
    /// How firmly a stream carries them, from 0 to 1.
    pub grip: f64,
    /// The velocity of the escalator or walkway that they stand on.
    pub belt: Option<Vec2>,
    /// The speed at which their lane veers to the left, and the metres that they have been moved
    /// for that.
    pub veer: f64,
    pub veered: f64,
}

impl Loss {
    /// The factor on the chance of leaving where there is no exit.
    pub fn freedom_to_vanish(&self) -> f64 {
        TRACK.stream_vanishing.powf(self.grip)
    }
}

/// What a row says beyond the belief's moments.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    /// The best single position.
    pub centre: Vec2,
    /// The centre, or the nearest point to it that is on the floor.
    pub on_floor: Vec2,
    pub likeliest_exit: Option<(usize, f32)>,
    /// The sensor and the track of the last detection.
    pub source: (usize, Option<SmolStr>),
    /// The covariance of the error that lasts from one measurement to the next.
    pub correlated_noise: Matrix2<f64>,
    #[serde(skip)]
    pub forecasts: Vec<PositionForecast>,
}

/// The fields stay in this order. A large crowd fits in no cache, so what most passes read comes first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[repr(C, align(64))]
pub struct Person {
    /// Never reused; it also keys the person's random numbers.
    pub key: u64,
    /// Set while it is open whether this is a newcomer or someone known.
    pub tentative: Option<Box<Tentative>>,
    pub existence: Existence,
    pub identity: Identity,
    pub history: History,
    pub bindings: Bindings,
    pub belief: Belief,
    pub nature: Nature,
    pub summary: Summary,
    pub intent: Intent,
    pub training: TrainingSamples,
    pub loss: Loss,
}

impl Person {
    pub fn as_neighbour(&self) -> Neighbour {
        let state = &self.belief.state;
        Neighbour {
            position: self.summary.centre,
            velocity: state.velocity(),
            sharpness: 0.15 / (0.15 + state.position_variance()),
        }
    }

    /// The probability that this is a person who is still there.
    pub fn probability(&self) -> f64 {
        self.existence.probability() * self.nature.probability()
    }

    /// Whether the evidence would now confirm them.
    pub fn is_convincing(&self) -> bool {
        self.existence.probability() >= TRACK.confirmed && self.nature.by_looks() >= TRACK.real
    }

    /// Whether the sensor that saw them last has said that they stay where they are.
    pub fn is_held(&self) -> bool {
        self.bindings.latest().is_some_and(|binding| binding.still)
    }

    /// As a tentative track that a sensor began at this time would weigh them.
    pub fn as_candidate(&self, sensor: usize, time: Time, sensors: &Sensors) -> Candidate {
        let mut moments = self.belief.state.moments();
        let mut position = moments.covariance.fixed_view_mut::<2, 2>(0, 0);
        position += self.summary.correlated_noise * TRACK.correlated_apart;
        if let Some(binding) = self
            .bindings
            .latest()
            .filter(|binding| binding.sensor != sensor)
        {
            let apart = [sensor, binding.sensor]
                .map(|sensor| sensors.all[sensor].registration.offset_variance());
            moments.covariance += Isotropic {
                position: apart[0] + apart[1],
                ..Isotropic::default()
            }
            .matrix();
        }
        let named = self
            .bindings
            .of(sensor)
            .filter(|binding| binding.id.is_some());
        let new_id = named.map_or(1.0, |binding| {
            let ids = &sensors.all[sensor].ids;
            ids.disagreement(time - binding.last)
                .max(0.05 * f64::from(!ids.are_true))
        });
        let lacks_coverage = !self
            .bindings
            .iter()
            .any(|binding| sensors.all[binding.sensor].has_coverage());
        Candidate {
            moments,
            hidden: self.existence.hidden * new_id,
            unseen: self.existence.unseen(),
            last_seen: self.history.last_seen,
            left_with: self.intent.recent_velocity()
                * f64::from(lacks_coverage || self.history.dwell > 0.0),
            grip: self.loss.grip,
            in_plain_sight: if self.belief.is_coasting() {
                self.loss.in_plain_sight
            } else {
                1.0
            },
        }
    }

    /// Takes over the sensors' tracks of one who has proved to be this person, and their belief if
    /// that is the fresher.
    pub fn absorb(&mut self, other: &mut Self) {
        self.bindings.take_all(&mut other.bindings);
        if other.history.last_seen > self.history.last_seen {
            let found = self
                .belief
                .is_coasting()
                .then_some((self.history.last_position, self.existence.exposure));
            self.training.tick = TrainingSample {
                found,
                ..other.training.tick
            };
            other.summary.likeliest_exit =
                self.summary.likeliest_exit.or(other.summary.likeliest_exit);
            if other.nature.probability() > self.nature.probability() {
                self.nature = other.nature;
            }
            std::mem::swap(&mut self.belief, &mut other.belief);
            std::mem::swap(&mut self.summary, &mut other.summary);
            (self.existence, self.loss) = (other.existence, other.loss);
            let History {
                born,
                first_position,
                was_there,
                ..
            } = self.history;
            let seconds_seen = self.history.seconds_seen + other.history.seconds_seen;
            let stood = other.history.stood
                + self.history.stood * f64::from(other.history.stands != Some(false));
            let origin = self.history.origin.or(other.history.origin);
            let has_walked = self.history.has_walked || other.history.has_walked;
            self.history = History {
                born,
                first_position,
                was_there,
                origin,
                has_walked,
                seconds_seen,
                stood,
                confirmed: true,
                ..other.history
            };
            self.intent.resume_as(&other.intent);
            self.training.walk.resume_as(&mut other.training.walk);
        }
        self.identity.record = self.identity.record.or(other.identity.record);
    }
}
