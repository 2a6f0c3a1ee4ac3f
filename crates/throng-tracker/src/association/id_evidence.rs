//! What a measurement's id says for or against its being one person's, as a likelihood ratio.

use super::scan::Scan;
use crate::sensor::registry::Sensor;
use crate::track::binding::Binding;

#[derive(Clone, Copy)]
pub struct IdEvidence {
    own: f64,
    other: f64,
}

impl IdEvidence {
    /// `agreement` is the sensor's weight for a person's own id.
    pub fn of(scan: &Scan<'_>, sensor: &Sensor, agreement: f64, binding: Option<&Binding>) -> Self {
        let named = binding.filter(|binding| {
            binding.id.is_some() && Some(binding.last) >= sensor.health.restarted
        });
        let missed = |binding: &Binding| scan.frame.time - binding.last - sensor.revisit();
        Self {
            own: agreement,
            other: named.map_or(1.0, |binding| sensor.ids.disagreement(missed(binding))),
        }
    }

    /// `is_own` if the id is theirs and counts. One that they bear but that does not count, because
    /// it is suspect, says nothing.
    pub fn ratio(&self, is_borne: bool, is_own: bool) -> f64 {
        match (is_own, is_borne) {
            (true, _) => self.own,
            (false, true) => 1.0,
            (false, false) => self.other,
        }
    }
}
