//! What the models' forecasts have missed on this site, and so the correction to the next: model
//! output statistics (Glahn and Lowry, 1972). The usual miss at a place and a velocity is kept by
//! tile coding (Albus, 1975). A regression then weighs it, with the person's recent velocities.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use nalgebra::{SMatrix, SVector, Vector2};
use rustc_hash::{FxBuildHasher, FxHashMap};
use serde::{Deserialize, Serialize};
use throng_floor::{Vec2, left_of, unit};

use super::parameters::LEARNING;
use crate::stored;
use crate::time::micros;

const TILINGS: u32 = 8;
/// At so many tiles, which take 10 MB, the thinnest are dropped.
const MOST_TILES: usize = 400_000;
const PREDICTORS: usize = 5;

/// What a correction rests on.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Basis {
    position: Vec2,
    /// In m/s: the mean velocity that the models forecast; how far three recent velocities exceed
    /// it; and the usual miss.
    predictors: [Vector2<f32>; PREDICTORS],
}

/// Least absolute deviations, by reweighted least squares.
#[derive(Clone, Debug, Default)]
struct Regression {
    normal: SMatrix<f64, PREDICTORS, PREDICTORS>,
    target: SVector<f64, PREDICTORS>,
    weights: SVector<f64, PREDICTORS>,
}

stored::store_as!(Regression => stored::learning::Regression { normal, target, weights });

#[derive(Clone, Debug, Default)]
pub struct Corrections {
    /// The count and the mean miss, in m/s.
    tiles: FxHashMap<u64, (f32, Vector2<f32>)>,
    /// By horizon in microseconds: along the forecast and across it.
    regressions: BTreeMap<i64, [Regression; 2]>,
}

stored::store_as!(Corrections => stored::learning::Corrections { tiles, regressions });

impl Basis {
    fn axes(&self) -> [Vec2; 2] {
        let along = unit(self.predictors[0].cast() + Vec2::x() * 1e-3);
        [along, left_of(along)]
    }

    fn along(&self, axis: Vec2) -> SVector<f64, PREDICTORS> {
        self.predictors
            .map(|predictor| predictor.cast().dot(&axis))
            .into()
    }

    /// Each tiling is shifted by odd multiples of its share of a tile, as Miller and Glanz advise.
    fn tiles(&self, horizon: f64) -> impl Iterator<Item = u64> + use<> {
        let (position, velocity) = (
            self.position / LEARNING.tile_metres,
            self.predictors[0].cast::<f64>() / LEARNING.tile_speed,
        );
        let fine = [position.x, position.y, velocity.x, velocity.y]
            .map(|tiles| (tiles * f64::from(TILINGS)).floor() as i64);
        let horizon = micros(horizon);
        (0..i64::from(TILINGS)).map(move |tiling| {
            let tile: [i64; 4] = std::array::from_fn(|axis| {
                (fine[axis] + tiling * (2 * axis as i64 + 1)).div_euclid(TILINGS.into())
            });
            FxBuildHasher.hash_one((horizon, tiling, tile[0], tile[1], tile[2], tile[3]))
        })
    }
}

impl Corrections {
    /// For someone at `position` whom the models put at `forecast`. `recent` is their velocity over
    /// three spans of time.
    pub fn basis(&self, horizon: f64, position: Vec2, forecast: Vec2, recent: [Vec2; 3]) -> Basis {
        let velocity = (forecast - position) / horizon;
        let [first, second, third] = recent.map(|own| own - velocity);
        let mut basis = Basis {
            position,
            predictors: [velocity, first, second, third, Vec2::zeros()].map(Vec2::cast),
        };
        let known = basis
            .tiles(horizon)
            .filter_map(|tile| self.tiles.get(&tile));
        basis.predictors[PREDICTORS - 1] = known
            .map(|(count, miss)| {
                miss * (count / (count + LEARNING.tile_prior as f32) / TILINGS as f32)
            })
            .sum();
        basis
    }

    /// What to add to the models' forecast, in metres.
    pub fn correction(&self, horizon: f64, basis: &Basis) -> Vec2 {
        let regressions = self.regressions.get(&micros(horizon)).into_iter().flatten();
        regressions
            .zip(basis.axes())
            .map(|(regression, axis)| axis * regression.weights.dot(&basis.along(axis)) * horizon)
            .sum()
    }

    /// The person has proved to be at `position`.
    pub fn learn(&mut self, horizon: f64, basis: &Basis, position: Vec2) {
        let miss = (position - basis.position) / horizon - basis.predictors[0].cast();
        let weight = 1.0
            / (miss - self.correction(horizon, basis) / horizon)
                .norm()
                .max(LEARNING.least_miss);
        for (regression, axis) in self
            .regressions
            .entry(micros(horizon))
            .or_default()
            .iter_mut()
            .zip(basis.axes())
        {
            let (predictors, kept) = (basis.along(axis), 1.0 - 1.0 / LEARNING.correction_memory);
            regression.normal =
                regression.normal * kept + predictors * predictors.transpose() * weight;
            regression.target = regression.target * kept + predictors * (miss.dot(&axis) * weight);
        }
        for least in (2..).map(|count: u16| f32::from(count)) {
            if self.tiles.len() < MOST_TILES {
                break;
            }
            self.tiles = self
                .tiles
                .drain()
                .filter(|(_, (count, _))| *count >= least)
                .collect();
        }
        for tile in basis.tiles(horizon) {
            let (count, mean) = self.tiles.entry(tile).or_default();
            *count = (*count + 1.0).min(LEARNING.tile_memory as f32);
            *mean += (miss.cap_magnitude(LEARNING.usual_miss).cast() - *mean) / *count;
        }
    }

    /// The weights lean toward no correction, but for the usual miss, which is believed.
    pub fn solve(&mut self, horizons: &[f64]) {
        self.regressions
            .retain(|&known, _| horizons.iter().any(|&horizon| micros(horizon) == known));
        let assumed = SVector::<f64, PREDICTORS>::ith(PREDICTORS - 1, 1.0);
        for regression in self.regressions.values_mut().flatten() {
            if let Some(factor) =
                (regression.normal + SMatrix::identity() * LEARNING.correction_prior).cholesky()
            {
                regression.weights =
                    factor.solve(&(regression.target + assumed * LEARNING.correction_prior));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bend_is_corrected_where_it_was_seen_and_for_that_heading_and_horizon_alone() {
        let (east, bend, here) = (
            Vec2::new(1.2, 0.0),
            Vec2::new(0.0, 0.4),
            Vec2::new(3.0, 2.0),
        );
        let basis = |of: &Corrections, horizon: f64, at: Vec2, velocity: Vec2| {
            of.basis(horizon, at, at + velocity * horizon, [velocity; 3])
        };
        let mut corrections = Corrections::default();
        for _ in 0..200 {
            let issued = basis(&corrections, 2.0, here, east);
            corrections.learn(2.0, &issued, here + east * 2.0 + bend);
            corrections.solve(&[2.0, 4.0]);
        }
        let correction = |horizon, at, velocity| {
            corrections.correction(horizon, &basis(&corrections, horizon, at, velocity))
        };
        assert!((correction(2.0, here, east) - bend).norm() < 0.03);
        assert_eq!(correction(4.0, here, east), Vec2::zeros());
        for (at, velocity) in [(here + Vec2::x() * 20.0, east), (here, -east)] {
            assert!(correction(2.0, at, velocity).norm() < 0.03);
        }
    }
}
