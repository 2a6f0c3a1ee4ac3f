//! The origin-destination table: the journeys that ended in each period, by entrance and exit. A
//! journey whose ends are in doubt is shared out.

use std::collections::BTreeMap;

use nalgebra::Vector4;
use smol_str::SmolStr;
use throng_models::mem::Metabolism;

use crate::rows::{Journey, Trip};
use crate::stored;
use crate::time::Time;
use crate::undetected::traffic::Sums;

/// Fewer people get no row, and wait for the next period.
const FEWEST: f64 = 0.005;

/// An entrance and an exit.
pub type Ends = [Option<SmolStr>; 2];

#[derive(Clone, Debug, Default)]
pub struct Trips {
    period: Option<Time>,
    /// People, and the sums of their seconds, metres and joules per kilogram.
    sums: BTreeMap<Ends, Vector4<f64>>,
    /// The part of a person that the whole numbers so far have left out.
    owed: BTreeMap<Ends, f64>,
}

stored::store_as!(Trips => stored::counts::Trips { period, sums, owed });

/// So many people's way over one floor.
#[derive(Clone, Debug)]
pub struct Leg {
    /// Where it is that of one person with rows.
    pub person: Option<i64>,
    pub ends: Ends,
    /// People, and the sums of their seconds, metres and joules per kilogram.
    pub sums: Vector4<f64>,
}

impl Leg {
    /// This share of a journey had these ends.
    pub fn of(journey: &Journey, ends: Ends, share: f64) -> Self {
        let sums = Vector4::new(
            1.0,
            journey.end - journey.start,
            journey.metres,
            journey.joules_per_kilogram,
        ) * share;
        Self {
            person: Some(journey.person),
            ends,
            sums,
        }
    }

    /// Their energy is that of a walk at the cheapest pace, and of standing for the rest of the time.
    pub fn unseen(person: Option<i64>, ends: Ends, sums: Sums) -> Self {
        let body = Metabolism::AVERAGE;
        let [_, seconds, metres] = sums.into();
        let walking = (metres / body.preferred_speed()).min(seconds).max(1e-9);
        let joules = body.power(metres / walking) * walking + body.power(0.0) * (seconds - walking);
        Self {
            person,
            ends,
            sums: sums.push(joules),
        }
    }
}

impl Trips {
    pub fn add(&mut self, Leg { ends, sums, .. }: Leg) {
        *self.sums.entry(ends).or_default() += sums;
    }

    /// The start of the open period.
    pub fn period(&self) -> Option<Time> {
        self.period
    }

    /// Closes the open period, and begins the next. Whole people go by the largest remainders, and
    /// what that leaves out is carried over.
    pub fn close(&mut self, now: Time, next: Time, rows: &mut Vec<Trip>) {
        let period = self.period.replace(next).unwrap_or(next);
        let sums = Vec::from_iter(self.sums.extract_if(.., |_, sums| sums.x >= FEWEST));
        let due = |(ends, sums): &(Ends, Vector4<f64>)| {
            let due = sums.x + self.owed.get(ends).unwrap_or(&0.0);
            (due.floor().max(0.0) as i64, due - due.floor().max(0.0))
        };
        let mut due = Vec::from_iter(sums.iter().map(due));
        let left = due.iter().map(|it| it.1).sum::<f64>().round().max(0.0) as usize;
        let mut by_remainder = Vec::from_iter(&mut due);
        by_remainder.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (people, owed) in by_remainder.into_iter().take(left) {
            (*people, *owed) = (*people + 1, *owed - 1.0);
        }
        for ((ends, sums), (people, owed)) in sums.into_iter().zip(due) {
            self.owed.insert(ends.clone(), owed);
            let [entrance, exit] = ends;
            let [_, seconds, metres, joules_per_kilogram] = (sums / sums.x).into();
            rows.push(Trip {
                time: now,
                period,
                entrance,
                exit,
                people,
                expected_people: sums.x,
                seconds,
                metres,
                joules_per_kilogram,
            });
        }
    }
}
