//! Whether a track, if it is of anything, is of a person.
//!
//! There are four other accounts of it, each with its odds against a person: a fleeting false track,
//! a fixture such as a poster, a false track that moves, and an animal. Lasting rules out the first,
//! and walking the second. The detector's confidence bears on the second and the third, and the
//! body's height on the last.

use serde::{Deserialize, Serialize};

use super::parameters::TRACK;
use super::person::History;
use crate::filter::kalman::Gaussian;
use crate::sensor::build::odds_of_animal;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Nature {
    /// The odds of a fleeting track by how it began, and those of a fixture by its place.
    pub fleeting: f64,
    pub fixture: f64,
    /// The log odds of clutter by its recent confidences, if it has any; and the lowest that they have
    /// lately been. A detector repeats its mistakes, so they do not add up.
    weakness: Option<[f64; 2]>,
    /// The sum of all the odds, and of those that rest on its looks alone.
    odds: [f64; 2],
}

impl Nature {
    /// The detection makes up this share of the recent ones.
    pub fn note_confidence(&mut self, odds_of_clutter: Option<f64>, share: f64) {
        self.weakness = odds_of_clutter.map(f64::ln).map(|new| {
            let [recent, lowest] = self.weakness.unwrap_or([new; 2]);
            let recent = recent + (new - recent) * share;
            [
                recent,
                (lowest + (recent - lowest) * share * TRACK.relapse).min(recent),
            ]
        });
    }

    pub fn judge(&mut self, history: &History, body: &Gaussian) {
        let stays = f64::from(!history.has_walked);
        let weak = self.weakness.map_or(0.0, |[_, lowest]| lowest.exp());
        let by_looks = weak * (TRACK.false_walkers + TRACK.fixtures * stays) + odds_of_animal(body);
        let age =
            (history.last_seen - history.born) / (TRACK.false_track_life * TRACK.fleeting).sqrt();
        let by_place = match history.has_walked {
            true => 0.0,
            false => self.fleeting * (-age * age).exp() + self.fixture,
        };
        self.odds = [by_looks + by_place, by_looks];
    }

    pub fn probability(&self) -> f64 {
        1.0 / (1.0 + self.odds[0])
    }

    /// The same without regard to how and where it began.
    pub fn by_looks(&self) -> f64 {
        1.0 / (1.0 + self.odds[1])
    }
}
