//! What one tick has decided, for the smoother: which track each measurement went to, and which
//! tracks became one.

use nalgebra::Matrix2;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_floor::Vec2;

use super::crowd::Crowd;
use crate::time::Time;
use crate::undetected::evidence::Evidence;

/// A measurement, as its sensor's model puts it on the floor.
#[derive(Clone, Debug)]
pub struct FloorMeasurement {
    pub time: Time,
    pub position: Vec2,
    pub covariance: Matrix2<f32>,
    pub sensor: u32,
    pub id: Option<SmolStr>,
    /// The share of its error that lasts from frame to frame.
    pub lasting: f32,
    /// Whether it has an id that can be relied on.
    pub is_tracked: bool,
    /// The probability that its track was a person then. It is zero if the track had no row.
    pub existence: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Join {
    pub kept: u64,
    pub lost: u64,
    /// How firmly a stream carried the one who is kept.
    pub grip: f64,
}

/// Tracks go by their keys.
#[derive(Default)]
pub struct Trace {
    pub measurements: Vec<(u64, FloorMeasurement)>,
    pub joins: Vec<Join>,
    pub evidence: Evidence,
}

impl Trace {
    /// Once it is decided who has a row.
    pub fn note_existence(&mut self, crowd: &Crowd) {
        if self.measurements.is_empty() {
            return;
        }
        let shown = crowd.iter().filter(|(_, person)| person.identity.shown);
        let mut existence: FxHashMap<u64, f32> = shown
            .map(|(_, person)| (person.key, person.probability() as f32))
            .collect();
        for join in self.joins.iter().rev() {
            existence.extend(
                existence
                    .get(&join.kept)
                    .map(|&probability| (join.lost, probability)),
            );
        }
        self.measurements
            .iter_mut()
            .for_each(|(key, seen)| seen.existence = existence.get(key).copied().unwrap_or(0.0));
    }
}
