//! What the station keeps of someone with rows: where they were last seen, and their journey over
//! earlier floors.

use nalgebra::Vector4;
use smol_str::SmolStr;
use throng_floor::Vec2;

use super::flow::Beginnings;
use crate::rows::{Estimate, Journey};
use crate::stored;
use crate::time::Time;

/// The pace is a mean over about so many seconds, within these m/s.
const PACE_SECONDS: f64 = 1.0;
pub const PACES: [f64; 2] = [0.4, 2.5];

#[derive(Clone, Debug, Default)]
pub struct Trail {
    pub time: Time,
    pub position: Vec2,
    pub velocity: Vec2,
    speed: f64,
    pub source: Option<(SmolStr, SmolStr)>,
}

stored::store_as!(Trail => stored::station::Trail { time, position, velocity, speed, source });

impl Trail {
    pub fn follow(&mut self, row: &Estimate) {
        if row.source.is_some() || self.source.is_none() {
            let share = ((row.time - self.time) / PACE_SECONDS).min(1.0);
            self.speed += (row.velocity.norm() - self.speed) * share;
            (self.time, self.position, self.velocity) = (row.time, row.position, row.velocity);
            self.source.clone_from(&row.source);
        }
    }

    pub fn pace(&self) -> f64 {
        self.speed.clamp(PACES[0], PACES[1])
    }
}

/// A journey so far.
#[derive(Clone, Debug, Default)]
pub struct Past {
    pub person: i64,
    start: Time,
    /// Their last row on a floor, and their last of all.
    pub end: Time,
    pub last_row: Time,
    entrance: Option<SmolStr>,
    probability: Option<f64>,
    metres: f64,
    joules_per_kilogram: f64,
    /// Where they may have begun, for the origin-destination table. It is empty if the intensity has
    /// accounted for them.
    pub beginnings: Beginnings,
}

stored::store_as!(Past => stored::station::Past {
    person, start, end, last_row, entrance, probability, metres, joules_per_kilogram, beginnings
});

impl Past {
    pub fn of(journey: &Journey) -> Self {
        let &Journey {
            person,
            start,
            end,
            metres,
            joules_per_kilogram,
            ..
        } = journey;
        Self {
            person,
            start,
            end,
            last_row: end,
            entrance: journey.entrance.clone(),
            probability: journey.probabilities[0],
            metres,
            joules_per_kilogram,
            beginnings: Beginnings::default(),
        }
    }

    /// `link` is one person's sums on it.
    pub fn after(&self, link: Vector4<f64>) -> Self {
        Self {
            metres: self.metres + link.z,
            joules_per_kilogram: self.joules_per_kilogram + link.w,
            beginnings: if self.beginnings.0.is_empty() {
                Beginnings::default()
            } else {
                self.beginnings.followed_by(link)
            },
            ..self.clone()
        }
    }

    /// Puts it before a journey over one floor.
    pub fn precede(&self, journey: &mut Journey) {
        (journey.person, journey.start, journey.entrance) =
            (self.person, self.start, self.entrance.clone());
        journey.probabilities[0] = self.probability;
        journey.metres += self.metres;
        journey.joules_per_kilogram += self.joules_per_kilogram;
    }

    /// It has no exit.
    pub fn cut_short(&self, time: Time) -> Journey {
        let (entrance, exit, surprise, continued_as, probabilities, metres, joules_per_kilogram) =
            Default::default();
        let mut journey = Journey {
            time,
            person: self.person,
            start: self.start,
            end: self.last_row,
            entrance,
            exit,
            metres,
            joules_per_kilogram,
            surprise,
            continued_as,
            probabilities,
        };
        self.precede(&mut journey);
        journey
    }
}
