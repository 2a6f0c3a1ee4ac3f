//! What became of a sensor's observations, and when that is a reason to doubt it.

use super::parameters::SENSOR;
use crate::running::Running;
use crate::stored;

/// Expected numbers of observations, by what they were taken for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Taken {
    pub people: f64,
    pub clutter: f64,
    pub off_floor: f64,
}

stored::store_as!(Taken => stored::sensors::Taken { people, clutter, off_floor });

impl Taken {
    pub fn total(&self) -> f64 {
        self.people + self.clutter + self.off_floor
    }

    /// As people, as clutter and as off the floor; `None` if there were no observations.
    pub fn shares(&self) -> Option<[f64; 3]> {
        (self.total() > 0.0)
            .then(|| [self.people, self.clutter, self.off_floor].map(|count| count / self.total()))
    }

    fn plus(self, other: Self, kept: f64) -> Self {
        Self {
            people: self.people * kept + other.people,
            clutter: self.clutter * kept + other.clutter,
            off_floor: self.off_floor * kept + other.off_floor,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Account {
    pub ever: Taken,
    pub lately: Taken,
    /// The share that it missed of those in its plain sight whom another sensor saw.
    pub missed: Running,
    /// Whether the operator has been told of a doubt that still lasts.
    pub told: bool,
}

stored::store_as!(Account => stored::sensors::Account { ever, lately, missed, told });

impl Account {
    pub fn add(&mut self, frame: Taken) {
        (self.ever, self.lately) = (
            self.ever.plus(frame, 1.0),
            self.lately.plus(
                frame,
                SENSOR.account_memory / (SENSOR.account_memory + frame.total()),
            ),
        );
    }

    pub fn note_look_at_anothers(&mut self, missed: f64) {
        self.missed.add(missed, SENSOR.account_memory);
    }

    /// Why the sensor is in doubt, to continue a sentence that begins with it.
    pub fn doubt(&self, disagreement: &Running) -> Option<String> {
        let [_, clutter, off_floor] = self
            .lately
            .shares()
            .filter(|_| self.lately.total() >= SENSOR.enough_observations)
            .unwrap_or_default();
        let [missed, apart] = [&self.missed, disagreement].map(|mean| {
            if mean.count() >= SENSOR.enough_observations {
                mean.value()
            } else {
                0.0
            }
        });
        Some(if off_floor > SENSOR.most_off_floor {
            format!(
                "puts {:.0}% of its observations off the floor; check its calibration and the floor",
                100.0 * off_floor
            )
        } else if missed > SENSOR.most_missed {
            format!(
                "misses {:.0}% of those whom other sensors see in its coverage; check its calibration and theirs",
                100.0 * missed
            )
        } else if apart > SENSOR.most_disagreement {
            format!(
                "puts people {apart:.2} m from where other sensors do; check its calibration and theirs"
            )
        } else if clutter > SENSOR.most_clutter {
            format!(
                "has {:.0}% of its observations taken for clutter; check its noise, its confidences and its calibration",
                100.0 * clutter
            )
        } else {
            return None;
        })
    }
}
