//! One frame on its way to the people, and what the steps of its association hand to each other.

use std::ops::Range;

use nalgebra::SMatrix;
use smol_str::SmolStr;
use throng_floor::{Bounds, Vec2};

use super::id_evidence::IdEvidence;
use super::owners::Owners;
use super::propagation::Edge;
use crate::custom::MeasurementModel;
use crate::filter::kalman::Isotropic;
use crate::frame::Frame;
use crate::notice::Notice;
use crate::optics::calibration::Calibration;
use crate::sensor::coverage::Coverage;
use crate::sensor::doubt::Taken;
use crate::sensor::model::{COMPONENTS, Expectation, Measurement, Posture};
use crate::sensor::registry::Sensors;
use crate::time::Time;
use crate::track::birth::Births;
use crate::track::crowd::Crowd;
use crate::track::handle::Handle;
use crate::track::index::CrowdIndex;
use crate::track::trace::{FloorMeasurement, Trace};

/// One sensor's frame, and what it is weighed against.
pub struct Scan<'a> {
    pub frame: &'a Frame,
    /// The sensor's number.
    pub sensor: usize,
    pub now: Time,
    pub coverage: Option<&'a Coverage>,
    pub calibration: Option<&'a Calibration>,
    pub custom: Option<&'a dyn MeasurementModel>,
    pub births: Births<'a>,
    /// Measurements beyond this are not of the floor.
    pub reach: Bounds,
    pub most_people: usize,
    /// Whether what becomes of its measurements is kept for the smoother.
    pub is_traced: bool,
}

impl Scan<'_> {
    /// The seconds from the frame to its tick.
    pub fn age(&self) -> f64 {
        self.now - self.frame.time
    }
}

/// All that a frame can change.
pub struct Population<'a> {
    pub crowd: &'a mut Crowd,
    pub index: &'a mut CrowdIndex,
    pub owners: &'a mut Owners,
    pub sensors: &'a mut Sensors,
    pub notices: &'a mut Vec<Notice>,
    pub trace: &'a mut Trace,
}

impl Population<'_> {
    /// Does what a frame of this sensor had to put off.
    pub fn settle(&mut self, sensor: usize, deferred: &mut Deferred) {
        self.notices.append(&mut deferred.notices);
        self.trace.measurements.append(&mut deferred.measurements);
        deferred
            .namings
            .drain(..)
            .for_each(|(id, handle)| self.owners.give(self.crowd, sensor, &id, handle));
        for Comparison {
            other,
            seconds_apart,
            gap,
            correlated,
        } in deferred.comparisons.drain(..)
        {
            if seconds_apart <= self.sensors.all[other].patience() {
                self.sensors.compare([sensor, other], gap, correlated);
            }
        }
    }
}

/// The people as a wave of frames finds them.
#[derive(Clone, Copy)]
pub struct Predicted<'a> {
    pub crowd: &'a Crowd,
    pub index: &'a CrowdIndex,
    pub owners: &'a Owners,
}

/// What a frame changes beyond its own sensor and its own targets. It waits until the other frames
/// of the wave are done.
#[derive(Default)]
pub struct Deferred {
    pub notices: Vec<Notice>,
    /// Ids, each with the person who bears it from now on.
    pub namings: Vec<(SmolStr, Handle)>,
    pub comparisons: Vec<Comparison>,
    pub measurements: Vec<(u64, FloorMeasurement)>,
}

/// How far from another sensor this one put a person: in one measurement, and with the noise
/// averaged.
pub struct Comparison {
    pub other: usize,
    pub seconds_apart: f64,
    pub gap: Vec2,
    pub correlated: Vec2,
}

/// One observation of the frame.
pub struct Detection<const M: usize> {
    pub measurement: Measurement<M>,
    /// Its place in the frame.
    pub observation: usize,
    /// Who bears its id, and the same if that counts as evidence.
    pub bearer: Option<Handle>,
    pub owner: Option<Handle>,
    /// The probability that it is theirs, by place alone.
    pub owner_fit: Option<f64>,
    /// The share of its error that lasts.
    pub lasting: f64,
    /// How much likelier than at one half its confidence makes it to be false; `None` without one.
    pub clutter_odds: Option<f64>,
    /// Intensities in the measurement's own space: of clutter as assumed and as learned, of
    /// newcomers, and of people who have been out of sight for too long to be named by one
    /// measurement.
    pub clutter: f64,
    pub learned_clutter: f64,
    pub births: f64,
    pub returns: f64,
    /// The probability that it is of someone who is tracked already, and that it is of a person on
    /// or off the floor.
    pub claimed: f64,
    /// The probability that it is of someone who has walked, and so is a person.
    pub labelled: f64,
    pub taken: Taken,
}

impl<const M: usize> Detection<M> {
    /// Where it alone puts someone.
    pub fn position(&self) -> Vec2 {
        self.measurement.newcomer.position()
    }

    /// κ + β.
    pub fn unexplained(&self) -> f64 {
        self.clutter + self.learned_clutter + self.births + self.returns + 1e-300
    }
}

/// One person whom the frame could show.
pub struct Target<const M: usize> {
    pub handle: Handle,
    /// Where they stand among those who were gathered.
    pub place: usize,
    /// The detection that bears their id.
    pub own: Option<usize>,
    /// Its Jacobian is by the state at the tick.
    pub expected: Expectation<M>,
    /// H·P·Hᵀ.
    pub projected: SMatrix<f64, M, M>,
    /// What a manoeuvre would add to the belief.
    pub manoeuvre: Isotropic,
    /// That of the sensor's offset, if the belief rests on other sensors.
    pub offset_variance: f64,
    pub existence: f64,
    /// The probability of being within the coverage, and the factor for being behind others.
    pub cover: f64,
    pub visibility: f64,
    /// The detection probability of someone detectable, and as it is.
    pub if_detectable: f64,
    pub detection: f64,
    /// Whether they have been unseen for too long to be named by one measurement.
    pub is_lost: bool,
    /// How many times as wide as a sharp one their belief is, if it can tell whether an id is right.
    pub vagueness: Option<f64>,
    pub ids: IdEvidence,
    /// As this sensor last saw it, and the seconds since.
    pub posture: (Posture, f64),
    /// Where their pairs stand among the frame's.
    pub edges: Range<usize>,
}

/// What goes with each edge.
#[derive(Clone, Copy)]
pub struct Pairing {
    /// The likelihood by each component of the sensor's error, and last by a manoeuvre.
    pub likelihoods: [f64; COMPONENTS + 1],
    /// Their sum.
    pub likelihood: f64,
    /// The likelihood ratio of the id.
    pub id: f64,
}

/// One frame's association, from gating to probabilities.
#[derive(Default)]
pub struct Weights<const M: usize> {
    pub detections: Vec<Detection<M>>,
    pub targets: Vec<Target<M>>,
    /// Target by target.
    pub edges: Vec<Edge>,
    pub pairings: Vec<Pairing>,
    /// For each detection, the odds that someone claims it.
    pub demand: Vec<f64>,
    /// Those whom it has left out, although they are in plain view beside another.
    pub missed: Vec<Handle>,
}

/// H·Q·Hᵀ, for a covariance of position and velocity alone.
#[inline(always)]
pub fn project<const M: usize>(
    jacobian: &SMatrix<f64, M, 6>,
    covariance: Isotropic,
) -> SMatrix<f64, M, M> {
    let (position, cross, velocity) = (covariance.position, covariance.cross, covariance.velocity);
    let [x, y, vx, vy, ..] = &jacobian.data.0;
    let mut projected = SMatrix::<f64, M, M>::zeros();
    for (by_position, by_velocity) in [(x, vx), (y, vy)] {
        for (column, entries) in projected.data.0.iter_mut().enumerate() {
            let first = by_position[column] * position + by_velocity[column] * cross;
            let second = by_position[column] * cross + by_velocity[column] * velocity;
            for (row, entry) in entries.iter_mut().enumerate() {
                *entry += by_position[row] * first + by_velocity[row] * second;
            }
        }
    }
    projected
}
