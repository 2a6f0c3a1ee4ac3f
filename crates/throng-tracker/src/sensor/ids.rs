//! What a sensor's ids are worth, as the weights of record linkage (Fellegi and Sunter, 1969).
//!
//! With m the probability that a person keeps their id, and u that something else bears it, the
//! same id is evidence of m/u for a pair, and another id of (1 − m)/(1 − u). Ids that only number
//! the frame have m = u, and so count for nothing.

use smol_str::SmolStr;

use super::parameters::SENSOR;
use crate::running::Running;
use crate::stored::{self, Store};
use crate::time::Time;

/// An id that two things bore is no evidence for so many seconds. At most so many are remembered.
const MOST_SUSPECTS: usize = 32;

/// The weight of an id that is declared true, which no place can outweigh.
const CERTAINTY: f64 = 1e12;

#[derive(Clone, Debug)]
pub struct IdTrust {
    /// The share of people who kept their id from one frame to the next: m.
    kept: Running,
    /// The share of known ids that came back on their own person, as far as places alone can tell.
    honoured: Running,
    /// The share of its boxes that lie across another, as of the present frame.
    pub overlapping: f64,
    /// Whether the site file says that each id is one person, and each person one id.
    pub are_true: bool,
    suspects: Vec<(SmolStr, Time)>,
}

impl Store for IdTrust {
    type Stored = stored::sensors::IdTrust;

    fn store(&self) -> Self::Stored {
        Self::Stored {
            kept: self.kept.store(),
            honoured: self.honoured.store(),
            unused: false,
            suspects: self.suspects.store(),
        }
    }

    fn restore(stored: Self::Stored) -> Self {
        Self {
            kept: Store::restore(stored.kept),
            honoured: Store::restore(stored.honoured),
            overlapping: 0.0,
            are_true: false,
            suspects: Store::restore(stored.suspects),
        }
    }
}

impl Default for IdTrust {
    fn default() -> Self {
        Self {
            kept: Running::assumed(0.98, 20.0),
            honoured: Running::default(),
            overlapping: 0.0,
            are_true: false,
            suspects: Vec::new(),
        }
    }
}

impl IdTrust {
    /// The share of known ids that came back on someone else. Trackers swap ids where one box lies
    /// across another, and places cannot show that.
    fn error_rate(&self) -> f64 {
        let shown = (1.0 - self.honoured.value()) * self.honoured.count();
        (shown + SENSOR.id_errors * SENSOR.id_cases) / (self.honoured.count() + SENSOR.id_cases)
            + SENSOR.swaps * self.overlapping
    }

    /// The likelihood ratio of a person's own id, m/u. An id matters only where places leave a
    /// doubt, which is also where trackers err. So u is far above the error rate over all frames,
    /// and rises steeply with it.
    pub fn agreement(&self) -> f64 {
        if self.are_true {
            return CERTAINTY;
        }
        (self.kept.value() * (SENSOR.worthless_ids / self.error_rate().max(1e-9)).powi(3))
            .clamp(1.0, SENSOR.most_agreement)
    }

    /// That of any other, when the sensor has missed the person for so many seconds.
    pub fn disagreement(&self, missed: f64) -> f64 {
        if self.are_true {
            return 0.0;
        }
        let at_once = (1.0 - self.kept.value()).max(1.0 / self.agreement());
        at_once
            .max((missed.max(0.0) / SENSOR.recall).powi(2))
            .clamp(SENSOR.least_disagreement, 1.0)
    }

    /// Whether a new id can be relied on to stay with its person for a while.
    pub fn is_reliable(&self) -> bool {
        self.agreement() > SENSOR.reliable_agreement
    }

    /// Whether an id that jumps is news.
    pub fn is_trusted(&self) -> bool {
        !self.are_true && self.error_rate() < 0.1
    }

    pub fn learn_kept(&mut self, kept: bool) {
        self.kept.add(kept.into(), SENSOR.id_memory);
    }

    pub fn learn_honoured(&mut self, probability: f64) {
        let odds = probability * SENSOR.id_prior_odds;
        self.honoured
            .add(odds / (odds + 1.0 - probability), SENSOR.id_memory);
    }

    pub fn is_suspect(&self, id: &str, now: Time) -> bool {
        !self.are_true
            && self
                .suspects
                .iter()
                .any(|(suspect, since)| suspect == id && now - *since < SENSOR.suspicion)
    }

    pub fn suspect(&mut self, id: &SmolStr, now: Time) {
        self.suspects
            .retain(|(suspect, since)| suspect != id && now - *since < SENSOR.suspicion);
        self.suspects
            .extend((self.suspects.len() < MOST_SUSPECTS).then(|| (id.clone(), now)));
    }
}
