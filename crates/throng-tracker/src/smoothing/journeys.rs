//! The origin-destination table in hindsight. A journey whose ends are in doubt is shared out among
//! the exits.

use std::collections::BTreeMap;

use nalgebra::Vector4;
use smol_str::SmolStr;
use throng_floor::NamedArea;

use super::ends::End;
use crate::rows::{Journey, Trip};
use crate::time::Time;

#[derive(Default)]
pub struct Shares {
    period: Option<Time>,
    /// People, and the sums of their seconds, metres and joules per kilogram.
    sums: BTreeMap<[Option<SmolStr>; 2], Vector4<f64>>,
    /// By entrance and exit, the part of a person that the whole numbers so far have left out.
    owed: BTreeMap<[Option<SmolStr>; 2], f64>,
}

/// Those of an end that took an exit, which add up to one; or else none.
fn shares(end: &End, exits: &[NamedArea]) -> Vec<(Option<SmolStr>, f64)> {
    let total: f64 = end.exits.iter().map(|exit| exit.1).sum();
    let named = |&(exit, probability): &(usize, f64)| {
        (
            exits.get(exit).map(|exit| exit.name.clone()),
            probability / total,
        )
    };
    if end.likeliest().is_some() {
        end.exits.iter().map(named).collect()
    } else {
        vec![(None, 1.0)]
    }
}

impl Shares {
    pub fn add(&mut self, journey: &Journey, [entrance, exit]: [&End; 2], exits: &[NamedArea]) {
        let own = Vector4::new(
            1.0,
            journey.end - journey.start,
            journey.metres,
            journey.joules_per_kilogram,
        );
        for (from, first) in shares(entrance, exits) {
            shares(exit, exits).into_iter().for_each(|(to, second)| {
                *self.sums.entry([from.clone(), to]).or_default() += own * first * second
            });
        }
    }

    pub fn close_if_due(&mut self, now: Time, period: f64, rows: &mut Vec<Trip>) {
        if self.period != Some(now.round_down(period)) {
            self.close(now, rows);
            self.period = Some(now.round_down(period));
        }
    }

    /// Whole people go by the largest remainders, and what that leaves out is carried to the next
    /// period.
    pub fn close(&mut self, now: Time, rows: &mut Vec<Trip>) {
        let sums = Vec::from_iter(std::mem::take(&mut self.sums));
        let mut due = Vec::from_iter(
            sums.iter()
                .map(|(ends, sums)| (0, sums.x + self.owed.get(ends).unwrap_or(&0.0))),
        );
        for _ in 0..sums.iter().map(|(_, sums)| sums.x).sum::<f64>().round() as usize {
            due.iter_mut()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .into_iter()
                .for_each(|most| *most = (most.0 + 1, most.1 - 1.0));
        }
        for ((ends, sums), (people, owed)) in sums.into_iter().zip(due) {
            self.owed.insert(ends.clone(), owed);
            let ([entrance, exit], [_, seconds, metres, joules_per_kilogram]) =
                (ends, (sums / sums.x).into());
            let (period, expected_people) = (self.period.unwrap_or(now), sums.x);
            rows.push(Trip {
                time: now,
                period,
                entrance,
                exit,
                people,
                expected_people,
                seconds,
                metres,
                joules_per_kilogram,
            });
        }
    }
}
