//! Who has been lost for too long to be named by one measurement, and which measurements might be
//! their return.

use super::parameters::ASSOCIATION;
use super::scan::{Detection, Scan};
use crate::sensor::registry::Sensor;

#[derive(Default)]
pub struct Returning {
    /// A reliable id holds a new track together, so the question of who it is can wait for more of
    /// it.
    has_reliable_ids: bool,
    pub has_open: bool,
}

impl Returning {
    pub fn of<const M: usize>(
        scan: &Scan<'_>,
        sensor: &Sensor,
        detections: &[Detection<M>],
    ) -> Self {
        let has_ids = scan.frame.observations.iter().any(|seen| seen.id.is_some());
        let returning = Self {
            has_reliable_ids: has_ids && sensor.ids.is_reliable(),
            has_open: false,
        };
        Self {
            has_open: detections
                .iter()
                .any(|detection| returning.is_open(detection)),
            ..returning
        }
    }

    /// Beside a reliable id that someone bears, it hardly matters who else might be coming back.
    pub fn is_open<const M: usize>(&self, detection: &Detection<M>) -> bool {
        !self.has_reliable_ids || detection.owner.is_none()
    }

    /// Of someone who has coasted for so long.
    pub fn is_lost(&self, seconds: f64) -> bool {
        seconds
            > match self.has_reliable_ids {
                true => ASSOCIATION.just_lost,
                false => ASSOCIATION.recently_lost,
            }
    }
}
