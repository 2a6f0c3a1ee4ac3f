//! What became of a sensor's observations, and when that is a reason to doubt it.

use crate::running::Running;
use crate::stored;

/// The recent shares are of about so many observations, and there is no verdict on fewer than the second figure.
const MEMORY: f64 = 3000.0;
const ENOUGH: f64 = 200.0;
/// Limits that no sound sensor of the benchmarks reaches: on the shares, and on the disagreement in metres.
const MOST_CLUTTER: f64 = 0.75;
const MOST_OFF_FLOOR: f64 = 0.8;
const MOST_MISSED: f64 = 0.7;
const MOST_DISAGREEMENT: f64 = 0.55;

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
        (self.total() > 0.0).then(|| [self.people, self.clutter, self.off_floor].map(|count| count / self.total()))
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
        (self.ever, self.lately) =
            (self.ever.plus(frame, 1.0), self.lately.plus(frame, MEMORY / (MEMORY + frame.total())));
    }

    pub fn note_look_at_anothers(&mut self, missed: f64) {
        self.missed.add(missed, MEMORY);
    }

    /// Why the sensor is in doubt, to continue a sentence that begins with it.
    pub fn doubt(&self, disagreement: &Running) -> Option<String> {
        let [_, clutter, off_floor] =
            self.lately.shares().filter(|_| self.lately.total() >= ENOUGH).unwrap_or_default();
        let [missed, apart] =
            [&self.missed, disagreement].map(|mean| if mean.count() >= ENOUGH { mean.value() } else { 0.0 });
        Some(if off_floor > MOST_OFF_FLOOR {
            format!(
                "puts {:.0}% of its observations off the floor; check its calibration and the floor",
                100.0 * off_floor
            )
        } else if missed > MOST_MISSED {
            format!(
                "misses {:.0}% of those whom other sensors see in its coverage; check its calibration and theirs",
                100.0 * missed
            )
        } else if apart > MOST_DISAGREEMENT {
            format!("puts people {apart:.2} m from where other sensors do; check its calibration and theirs")
        } else if clutter > MOST_CLUTTER {
            format!(
                "has {:.0}% of its observations taken for clutter; check its noise, its confidences and its calibration",
                100.0 * clutter
            )
        } else {
            return None;
        })
    }
}
