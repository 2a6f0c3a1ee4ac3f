//! What a measurement's id says for or against its being one person's, as a likelihood ratio.

use smol_str::SmolStr;

use super::scan::Scan;
use crate::sensor::registry::Sensor;
use crate::track::binding::Binding;

pub struct IdEvidence<'a> {
    /// The id that the sensor last gave them, unless it has restarted since.
    borne: Option<&'a SmolStr>,
    own: f64,
    other: f64,
}

impl<'a> IdEvidence<'a> {
    /// `agreement` is the sensor's weight for a person's own id.
    pub fn of(
        scan: &Scan<'_>,
        sensor: &Sensor,
        agreement: f64,
        binding: Option<&'a Binding>,
    ) -> Self {
        let named = binding.filter(|binding| {
            binding.id.is_some() && Some(binding.last) >= sensor.health.restarted
        });
        let missed = |binding: &Binding| scan.frame.time - binding.last - sensor.revisit();
        Self {
            borne: named.and_then(|binding| binding.id.as_ref()),
            own: agreement,
            other: named.map_or(1.0, |binding| sensor.ids.disagreement(missed(binding))),
        }
    }

    /// `is_own` if the id is theirs and counts. Theirs that does not count, because it is suspect,
    /// says nothing.
    pub fn ratio(&self, id: Option<&SmolStr>, is_own: bool) -> f64 {
        if is_own {
            self.own
        } else if self.borne.is_some() && self.borne == id {
            1.0
        } else {
            self.other
        }
    }
}
