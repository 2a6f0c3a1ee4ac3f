//! A part of a sensor's view that has become blocked: people go on passing through the rest, and none
//! through the squares where many used to. Time plays no part, so a quiet hour is no fault.

use std::collections::BTreeMap;

use throng_floor::Vec2;

use super::parameters::SENSOR;
use crate::stored;

/// Squares beyond so many are not watched.
const MOST_SQUARES: usize = 2000;

#[derive(Clone, Copy, Debug, Default)]
struct Square {
    visits: f64,
    /// The sensor's total at its last visit.
    last: f64,
    /// The most visits to other squares that it has ever waited through, also before its first. Morning
    /// and evening may use different parts of a floor, and so may a train's passengers.
    longest: f64,
}

stored::store_as!(Square => stored::profiles::Square { visits, last, longest });

impl Square {
    /// The visits that it should have had since its last.
    fn owed(&self, total: f64) -> f64 {
        self.visits * (total - self.last) / self.last.max(1.0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Visits {
    squares: BTreeMap<[i32; 2], Square>,
    total: f64,
}

stored::store_as!(Visits => stored::profiles::Visits { squares, total });

impl Visits {
    /// Someone is here, who was last counted in that square.
    pub fn note(&mut self, position: Vec2, last: &mut Option<[i32; 2]>) {
        let place = position / SENSOR.learning_cell;
        // Someone who stands on a border stays in the square that they came to.
        let is_near =
            |last: [i32; 2]| (place - Vec2::from(last.map(|it| f64::from(it) + 0.5))).amax() < 0.7;
        if last.is_some_and(is_near) {
            return;
        }
        let key = *last.insert([place.x, place.y].map(|it| it.floor() as i32));
        self.total += 1.0;
        if self.squares.len() < MOST_SQUARES || self.squares.contains_key(&key) {
            let square = self.squares.entry(key).or_default();
            *square = Square {
                visits: square.visits + 1.0,
                last: self.total,
                longest: square.longest.max(self.total - square.last),
            };
        }
    }

    /// To continue a sentence that begins with the sensor.
    pub fn complaint(&self) -> Option<String> {
        let is_empty = |square: &Square| {
            square.visits >= SENSOR.blocked_visits
                && square.owed(self.total) > SENSOR.blocked_visits
                && self.total - square.last > 2.0 * square.longest
        };
        let (mut share, mut middle) = (0.0, Vec2::zeros());
        for (key, square) in self.squares.iter().filter(|it| is_empty(it.1)) {
            share += square.visits / square.last;
            middle += Vec2::from(key.map(|it| f64::from(it) + 0.5))
                * (SENSOR.learning_cell * square.visits / square.last);
        }
        (share > SENSOR.blocked_share).then(|| {
            format!("has stopped seeing anyone round ({:.1}, {:.1}), where it saw {:.0}% of its traffic; check whether its view or that part of the floor is blocked", middle.x / share, middle.y / share, (100.0 * share).min(100.0))
        })
    }
}
