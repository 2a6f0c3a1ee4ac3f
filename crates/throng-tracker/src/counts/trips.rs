//! The origin-destination table: the journeys that ended in each period, by entrance and exit.

use std::collections::BTreeMap;

use smol_str::SmolStr;

use crate::rows::{Journey, Trip};
use crate::stored;
use crate::time::Time;

#[derive(Clone, Debug, Default)]
pub struct Trips {
    period: Option<Time>,
    /// People, and the sums of their seconds, metres and joules per kilogram.
    sums: BTreeMap<[Option<SmolStr>; 2], (i64, [f64; 3])>,
}

stored::store_as!(Trips => stored::counts::Trips { period, sums });

impl Trips {
    pub fn add(&mut self, journey: &Journey) {
        let (people, sums) = self
            .sums
            .entry([journey.entrance.clone(), journey.exit.clone()])
            .or_default();
        *people += 1;
        sums.iter_mut()
            .zip([
                journey.end - journey.start,
                journey.metres,
                journey.joules_per_kilogram,
            ])
            .for_each(|(sum, own)| *sum += own);
    }

    pub fn close_if_due(&mut self, now: Time, period: f64, rows: &mut Vec<Trip>) {
        if self.period != Some(now.round_down(period)) {
            self.close(now, rows);
            self.period = Some(now.round_down(period));
        }
    }

    pub fn close(&mut self, now: Time, rows: &mut Vec<Trip>) {
        for ([entrance, exit], (people, sums)) in std::mem::take(&mut self.sums) {
            let [seconds, metres, joules_per_kilogram] = sums.map(|sum| sum / people as f64);
            rows.push(Trip {
                time: now,
                period: self.period.unwrap_or(now),
                entrance,
                exit,
                people,
                expected_people: people as f64,
                seconds,
                metres,
                joules_per_kilogram,
            });
        }
    }
}
