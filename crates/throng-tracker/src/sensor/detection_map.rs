//! Where sensors look, and how hard they looked during this tick. Not being seen there is evidence.

use fearless_simd::prelude::*;
use rayon::prelude::*;
use throng_floor::{Area, Grid, Vec2};

use super::parameters::SENSOR;
use super::registry::Sensors;
use crate::filter::simd::{Floats, Words, look_up_alike};
use crate::site::MOST_SENSORS;
use crate::time::Time;

/// A coverage's outline is never exact, so it is trusted in full only this far inside its edge, in
/// metres.
const FULL_TRUST: u32 = 15;
/// Looks are known for up to so many ticks together.
pub const LONGEST_SPAN: u32 = 8;

pub struct DetectionMap {
    /// For each cell, the two sensors that see it best. Each half holds a sensor's number, and the
    /// trust in its last four bits.
    watchers: Vec<u32>,
    /// For this tick, for the last two and so on, and within that for each sensor, as bits: the
    /// seconds that its complete frames stand for.
    looks: [Vec<u32>; LONGEST_SPAN as usize],
    grid: Grid,
}

impl DetectionMap {
    pub fn new<'a>(grid: &Grid, coverage: impl Iterator<Item = (usize, &'a Area)>) -> Self {
        let mut watchers = vec![0; grid.len()];
        let words_of = |&(sensor, area): &(usize, &Area)| {
            let trust = |centre: Vec2| {
                (((area.nearest_edge_point(centre) - centre).norm() / SENSOR.fringe).min(1.0)
                    * f64::from(FULL_TRUST))
                .round() as u32
            };
            let covered = grid
                .cells_in(area.bounds())
                .filter(|&(_, centre)| area.contains(centre));
            covered
                .map(|(index, centre)| (index, (sensor as u32) << 4 | trust(centre)))
                .collect::<Vec<_>>()
        };
        for sensors in coverage.collect::<Vec<_>>().chunks(16) {
            for (index, new) in sensors
                .par_iter()
                .map(words_of)
                .collect::<Vec<_>>()
                .into_iter()
                .flatten()
            {
                let (best, second) = (watchers[index] & 0xffff, watchers[index] >> 16);
                watchers[index] = match new & FULL_TRUST {
                    trust if trust > best & FULL_TRUST => best << 16 | new,
                    trust if trust > second & FULL_TRUST => new << 16 | best,
                    _ => watchers[index],
                };
            }
        }
        Self {
            watchers,
            looks: std::array::from_fn(|_| vec![0; MOST_SENSORS]),
            grid: *grid,
        }
    }

    /// Begins a tick in which none of the first so many sensors has looked yet.
    pub fn clear_looks(&mut self, sensors: usize) {
        self.looks[0][..sensors].fill(0);
    }

    pub fn look(&mut self, sensor: usize, seconds: f64) {
        self.looks[0][sensor] = (f32::from_bits(self.looks[0][sensor]) + seconds as f32).to_bits();
    }

    /// Ends a tick. A sensor that has looked within a longer span is taken to have done so at its
    /// usual rate.
    pub fn sum_looks(&mut self, now: Time, step: f64, sensors: &Sensors) {
        let [latest, longer @ ..] = &mut self.looks;
        for (number, sensor) in sensors.all.iter().enumerate() {
            let since = sensor.last_complete.map_or(f64::INFINITY, |last| {
                if latest[number] == 0 { now - last } else { 0.0 }
            });
            for (looks, ticks) in longer.iter_mut().zip(2..) {
                let span = f64::from(ticks) * step;
                looks[number] = (if since < span - 1e-6 {
                    span.max(sensor.period) as f32
                } else {
                    0.0
                })
                .to_bits();
            }
        }
    }

    /// Those of the last so many ticks.
    pub fn looks(&self, ticks: u32) -> Looks<'_> {
        Looks {
            watchers: &self.watchers,
            seconds: &self.looks[ticks.clamp(1, LONGEST_SPAN) as usize - 1],
        }
    }

    /// From 0 in a blind spot to 1 well inside some sensor's coverage.
    pub fn cover(&self, point: Vec2) -> f64 {
        f64::from(self.watchers[self.grid.index(point)] & FULL_TRUST) / f64::from(FULL_TRUST)
    }
}

#[derive(Clone, Copy)]
pub struct Looks<'a> {
    /// By cell.
    pub(crate) watchers: &'a [u32],
    seconds: &'a [u32],
}

impl Looks<'_> {
    /// For how many seconds the cells with these watchers were watched.
    #[inline(always)]
    pub(crate) fn watched<S: Simd>(&self, both: Words<S>) -> Floats<S> {
        if both.simd_eq(0).all_true() {
            return Floats::splat(both.simd, 0.0);
        }
        (self.watched_by(both & 0xffff) + self.watched_by((both >> 16) & 0xffff))
            * (1.0 / FULL_TRUST as f32)
    }

    #[inline(always)]
    fn watched_by<S: Simd>(&self, watcher: Words<S>) -> Floats<S> {
        let seconds: Floats<S> = look_up_alike(self.seconds, watcher >> 4).bitcast();
        seconds * (watcher & FULL_TRUST as i32).to_float::<Floats<S>>()
    }
}
