//! Where tracks begin and end, where clutter appears, and which exit follows which entrance.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use throng_floor::{BLUR_CELLS, Bounds, Grid, Vec2};
use throng_models::lattice::tally::{MOST_COUNT, Tally};

use super::parameters::MAP;
use crate::stored;

/// The columns of [`Traffic::events`].
#[derive(Clone, Copy)]
pub enum Event {
    Stride,
    /// Someone's last detection.
    Departure,
    /// Someone was lost here and found again.
    Lapse,
    Clutter,
    /// A track began here and never moved.
    StaticClutter,
    /// A track began here and walked away.
    Setout,
}

/// Newcomers at one place.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct BirthIntensity {
    /// Per square metre and second.
    pub rate: f64,
    pub velocity: Vec2,
    /// Of the velocity, on each axis.
    pub variance: f64,
}

#[derive(Clone, Debug)]
pub struct Traffic {
    grid: Grid,
    /// How long the floor has been watched with anyone on it.
    seconds: f64,
    /// Count, velocity and squared speed: of newcomers, and of all new tracks.
    births: Tally<4>,
    openings: Tally<4>,
    events: Tally<6>,
    entrances: Grid,
    journeys: BTreeMap<usize, Vec<f32>>,
    all_journeys: Vec<f32>,
}

stored::store_as!(Traffic => stored::site_map::Traffic {
    grid, seconds, births, openings, events, entrances, journeys, all_journeys
});

impl Traffic {
    pub fn new(bounds: Bounds) -> Self {
        let grid = Grid::within_budget(bounds, 0.7, 200_000);
        let entrances = Grid::within_budget(bounds, MAP.entrance_side, 10_000);
        Self {
            grid,
            seconds: 0.0,
            births: Tally::new(grid.len()),
            openings: Tally::new(grid.len()),
            events: Tally::new(grid.len()),
            entrances,
            journeys: BTreeMap::new(),
            all_journeys: Vec::new(),
        }
    }

    pub fn arrange_exits(&mut self, from: &[Option<usize>]) {
        for counts in self.journeys.values_mut().chain([&mut self.all_journeys]) {
            *counts = from
                .iter()
                .map(|was| was.map_or(0.0, |was| counts[was]))
                .collect();
        }
    }

    pub fn pass(&mut self, seconds: f64) {
        self.seconds += seconds;
    }

    /// Counts, unlike means, make sense only beside their seconds and each other, so all are halved
    /// together.
    fn add<const N: usize>(
        &mut self,
        tally: fn(&mut Self) -> &mut Tally<N>,
        position: Vec2,
        values: [f32; N],
    ) {
        let mut most = 0.0_f32;
        for (cell, weight) in self.grid.blur(position) {
            most = most.max(tally(self).add_up(cell, weight, values)[0]);
        }
        if most > MOST_COUNT {
            self.halve();
        }
    }

    pub fn record(&mut self, event: Event, position: Vec2) {
        let values = std::array::from_fn(|column| f32::from(column == event as usize));
        self.add(|traffic| &mut traffic.events, position, values);
    }

    pub fn count(&self, event: Event, position: Vec2) -> f64 {
        self.events.0[self.grid.index(position)][event as usize].into()
    }

    pub fn record_opening(&mut self, position: Vec2, velocity: Vec2, is_newcomer: bool) {
        let values =
            [1.0, velocity.x, velocity.y, velocity.norm_squared()].map(|value| value as f32);
        if is_newcomer {
            self.add(|traffic| &mut traffic.births, position, values);
        }
        self.add(|traffic| &mut traffic.openings, position, values);
    }

    /// The mean velocity with which tracks begin here, and its variance on each axis.
    pub fn first_velocity(&self, position: Vec2) -> (Vec2, f64) {
        velocities(self.openings.0[self.grid.index(position)], 0.5)
    }

    /// A count as a rate per square metre and second, leaning on `assumed` at first.
    pub fn rate(&self, count: f64, assumed: f64) -> f64 {
        (count / (BLUR_CELLS * self.grid.cell * self.grid.cell) + assumed * MAP.assumed_seconds)
            / (self.seconds + MAP.assumed_seconds)
    }

    pub fn births(&self, position: Vec2, assumed_rate: f64) -> BirthIntensity {
        let sums = self.births.0[self.grid.index(position)];
        let (velocity, variance) = velocities(sums, 2.0);
        BirthIntensity {
            rate: self.rate(sums[0].into(), assumed_rate),
            velocity,
            variance,
        }
    }

    pub fn record_journey(&mut self, start: Vec2, exit: usize) {
        let exits = self.all_journeys.len();
        for (cell, weight) in self.entrances.blur(start) {
            self.journeys
                .entry(cell)
                .or_insert_with(|| vec![0.0; exits])[exit] += weight;
        }
        self.all_journeys[exit] += 1.0;
    }

    /// The share of those who began near `start` that took each exit, leaning on the shares of the
    /// whole floor.
    pub fn exit_shares(&self, start: Vec2) -> impl Iterator<Item = f32> {
        let here = self
            .journeys
            .get(&self.entrances.index(start))
            .map_or(&[][..], Vec::as_slice);
        let leaning =
            3.0 / (self.all_journeys.iter().sum::<f32>() + self.all_journeys.len() as f32);
        let scale = 1.0 / (here.iter().sum::<f32>() + 3.0);
        let shares = self.all_journeys.iter().enumerate();
        shares.map(move |(exit, everywhere)| {
            (here.get(exit).unwrap_or(&0.0) + (everywhere + 1.0) * leaning) * scale
        })
    }

    /// The busiest place where many of those who pass begin or end, away from the exits already
    /// `known`.
    pub fn find_exit(&self, known: &[Bounds]) -> Option<Bounds> {
        let ends = |events: &[f32; 6]| {
            events[Event::Departure as usize] + 0.5 * events[Event::Setout as usize]
        };
        let (cell, _) = self
            .events
            .filled()
            .filter(|&(_, events)| {
                ends(events) >= 2.5 && ends(events) >= 0.4 * events[Event::Stride as usize]
            })
            .filter(|&(cell, _)| {
                known
                    .iter()
                    .all(|exit| !exit.padded(MAP.exit_reach).contains(self.grid.centre(cell)))
            })
            .max_by(|a, b| ends(a.1).total_cmp(&ends(b.1)))?;
        let centre = self.grid.centre(cell);
        Some(Bounds::at(centre).padded(MAP.exit_reach))
    }

    pub fn halve(&mut self) {
        self.seconds /= 2.0;
        self.births.halve();
        self.openings.halve();
        self.events.halve();
        self.journeys
            .values_mut()
            .chain([&mut self.all_journeys])
            .flatten()
            .for_each(|count| *count /= 2.0);
    }
}

/// Mean and variance, as if `assumed` more had walked off at 1.3 m/s in any direction.
fn velocities(sums: [f32; 4], assumed: f64) -> (Vec2, f64) {
    let [count, x, y, squares] = sums.map(f64::from);
    let mean = Vec2::new(x, y) / (count + assumed);
    (
        mean,
        (((squares + assumed * 1.7) / (count + assumed) - mean.norm_squared()) / 2.0).max(0.03),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_birth_rate_stays_what_it_is_however_many_have_come() {
        let (mut traffic, door) = (
            Traffic::new(Bounds::at(Vec2::zeros()).padded(5.0)),
            Vec2::new(1.0, 1.0),
        );
        let mut rate_after = |people: u32| {
            for _ in 0..people {
                traffic.pass(2.0);
                traffic.record_opening(door, Vec2::x(), true);
            }
            traffic.births(door, 0.0).rate
        };
        let (early, late) = (rate_after(10_000), rate_after(400_000));
        assert!((late / early - 1.0).abs() < 0.01, "{early} became {late}");
    }
}
