//! Where sensors look, and how hard they looked during this tick. Not being seen there is evidence.

use fearless_simd::prelude::*;
use rayon::prelude::*;
use throng_floor::{Area, Grid, Vec2};

use crate::filter::simd::{Floats, Words, look_up, look_up_alike};
use crate::site::MOST_SENSORS;

/// A coverage's outline is never exact, so it is trusted in full only this far inside its edge, in metres.
const FRINGE: f64 = 0.25;
const FULL_TRUST: u32 = 15;

pub struct DetectionMap {
    /// For each cell, the two sensors that see it best. Each half holds a sensor's number, and the trust in its last four bits.
    watchers: Vec<u32>,
    /// For each sensor, as bits: the seconds that its complete frames in this tick stand for.
    looks: Vec<u32>,
    grid: Grid,
}

impl DetectionMap {
    pub fn new<'a>(grid: &Grid, coverage: impl Iterator<Item = (usize, &'a Area)>) -> Self {
        let mut watchers = vec![0; grid.len()];
        let words_of = |&(sensor, area): &(usize, &Area)| {
            let trust = |centre: Vec2| {
                (((area.nearest_edge_point(centre) - centre).norm() / FRINGE).min(1.0) * f64::from(FULL_TRUST)).round()
                    as u32
            };
            let covered = grid.cells_in(area.bounds()).filter(|&(_, centre)| area.contains(centre));
            covered.map(|(index, centre)| (index, (sensor as u32) << 4 | trust(centre))).collect::<Vec<_>>()
        };
        for sensors in coverage.collect::<Vec<_>>().chunks(16) {
            for (index, new) in sensors.par_iter().map(words_of).collect::<Vec<_>>().into_iter().flatten() {
                let (best, second) = (watchers[index] & 0xffff, watchers[index] >> 16);
                watchers[index] = match new & FULL_TRUST {
                    trust if trust > best & FULL_TRUST => best << 16 | new,
                    trust if trust > second & FULL_TRUST => new << 16 | best,
                    _ => watchers[index],
                };
            }
        }
        Self { watchers, looks: vec![0; MOST_SENSORS], grid: *grid }
    }

    /// Begins a tick in which none of the first so many sensors has looked yet.
    pub fn clear_looks(&mut self, sensors: usize) {
        self.looks[..sensors].fill(0);
    }

    pub fn look(&mut self, sensor: usize, seconds: f64) {
        self.looks[sensor] = (f32::from_bits(self.looks[sensor]) + seconds as f32).to_bits();
    }

    /// From 0 in a blind spot to 1 well inside some sensor's coverage.
    pub fn cover(&self, point: Vec2) -> f64 {
        f64::from(self.watchers[self.grid.index(point)] & FULL_TRUST) / f64::from(FULL_TRUST)
    }

    /// For how many seconds of this tick each cell was watched.
    #[inline(always)]
    pub(crate) fn watched<S: Simd>(&self, cell: Words<S>) -> Floats<S> {
        let both = look_up(&self.watchers, cell);
        (self.watched_by(both & 0xffff) + self.watched_by((both >> 16) & 0xffff)) * (1.0 / FULL_TRUST as f32)
    }

    #[inline(always)]
    fn watched_by<S: Simd>(&self, watcher: Words<S>) -> Floats<S> {
        let seconds: Floats<S> = look_up_alike(&self.looks, watcher >> 4).bitcast();
        seconds * (watcher & FULL_TRUST as i32).to_float::<Floats<S>>()
    }
}
