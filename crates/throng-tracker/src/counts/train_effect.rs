//! What trains do to each zone's head count: a distributed-lag regression on their arrivals. People
//! gather before a train, and surge through the station after it.

use nalgebra::{DMatrix, DVector};

use super::census::Heads;
use super::parameters::COUNTS;
use crate::metronome::Metronome;
use crate::stored;
use crate::time::Time;
use crate::vehicles::Arrival;

/// The seconds after an arrival at which its effect has a weight of its own. It is linear between
/// them, and nothing at the first and the last.
const KNOTS: [f64; 14] = [
    -480.0, -240.0, -100.0, 0.0, 12.0, 30.0, 50.0, 75.0, 105.0, 140.0, 190.0, 260.0, 360.0, 480.0,
];
const LAGS: usize = KNOTS.len() - 2;
/// A train bears on the head counts for so many seconds before and after it.
pub const REACH: f64 = -KNOTS[0];
/// Further floors with trains share their weights.
const MOST_PLATFORMS: usize = 8;
/// The seconds between samples, and between fits.
const PERIODS: [f64; 2] = [4.0, 20.0];

#[derive(Clone, Debug, Default)]
pub struct TrainEffect {
    metronomes: [Metronome; 2],
    samples: f64,
    /// The running means of the lags and of each zone's count. The regression is on what departs
    /// from them.
    lags: Vec<f64>,
    counts: Vec<f64>,
    /// Column by column: the normal matrix, and for each zone its target and its weights.
    normal: Vec<f64>,
    targets: Vec<f64>,
    weights: Vec<f64>,
}

stored::store_as!(TrainEffect => stored::station::TrainEffect {
    metronomes, samples, lags, counts, normal, targets, weights
});

impl TrainEffect {
    fn departures(&self, arrivals: &[Arrival], time: Time) -> DVector<f64> {
        let mut lags = -DVector::from_column_slice(&self.lags);
        for arrival in arrivals {
            let since = time - arrival.time;
            for (lag, [before, own, after]) in KNOTS.array_windows().enumerate() {
                let hat = ((since - before) / (own - before)).min((after - since) / (after - own));
                if let Some(sum) = lags
                    .get_mut(arrival.platform % MOST_PLATFORMS * LAGS + lag)
                    .filter(|_| hat > 0.0)
                {
                    *sum += hat * arrival.chance * if *own > 0.0 { arrival.weight } else { 1.0 };
                }
            }
        }
        lags
    }

    pub fn learn(&mut self, now: Time, arrivals: &[Arrival], heads: &[Heads]) {
        let platforms = arrivals
            .iter()
            .map(|it| it.platform % MOST_PLATFORMS + 1)
            .max();
        let (size, zones) = (
            self.lags.len().max(LAGS * platforms.unwrap_or(0)),
            heads.len(),
        );
        if size == 0 {
            return;
        }
        if (size, zones) != (self.lags.len(), self.counts.len()) {
            let [lags, counts, normal, targets, weights] =
                [size, zones, size * size, size * zones, size * zones].map(|it| vec![0.0; it]);
            *self = Self {
                lags,
                counts,
                normal,
                targets,
                weights,
                ..Self::default()
            };
        }
        if !self.metronomes[0].strikes(now, PERIODS[0]) {
            return;
        }
        let lags = self.departures(arrivals, now);
        let counts = DVector::from_iterator(
            zones,
            heads.iter().zip(&self.counts).map(|it| it.0.mean - it.1),
        );
        self.samples += 1.0;
        let share = (1.0 / self.samples).max(PERIODS[0] / COUNTS.train_level_seconds);
        let kept = 1.0 - PERIODS[0] / COUNTS.train_memory;
        let add = |sums: &mut [f64], kept: f64, new: &[f64]| {
            sums.iter_mut()
                .zip(new)
                .for_each(|(sum, new)| *sum = *sum * kept + new)
        };
        add(&mut self.lags, 1.0, (&lags * share).as_slice());
        add(&mut self.counts, 1.0, (&counts * share).as_slice());
        add(
            &mut self.normal,
            kept,
            (&lags * lags.transpose() * (1.0 - share)).as_slice(),
        );
        add(
            &mut self.targets,
            kept,
            (&lags * counts.transpose() * (1.0 - share)).as_slice(),
        );
        if self.metronomes[1].strikes(now, PERIODS[1]) {
            let normal = DMatrix::from_column_slice(size, size, &self.normal)
                + DMatrix::identity(size, size) * COUNTS.train_ridge;
            if let Some(factor) = normal.cholesky() {
                self.weights = factor
                    .solve(&DMatrix::from_column_slice(size, zones, &self.targets))
                    .data
                    .into();
            }
        }
    }

    /// By zone, the head count that the trains account for at `time`. It is empty unless a train is
    /// announced, since the quiet between trains would otherwise be taken to last.
    pub fn expected(&self, now: Time, arrivals: &[Arrival], time: Time) -> Vec<f64> {
        if self.lags.is_empty() || arrivals.iter().all(|it| it.time <= now) {
            return Vec::new();
        }
        let lags = self.departures(arrivals, time);
        let effect = |weights: &[f64]| weights.iter().zip(&lags).map(|it| it.0 * it.1).sum::<f64>();
        self.weights
            .chunks(lags.len())
            .zip(&self.counts)
            .map(|(weights, usual)| (usual + effect(weights)).max(0.0))
            .collect()
    }
}
