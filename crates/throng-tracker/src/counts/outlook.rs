//! Head counts at one horizon. Each is the zone's usual number, plus a ridge regression on what
//! departs from the usual now. Every few seconds a forecast is put by as a trial, to be learned
//! from when it falls due.

use std::collections::VecDeque;
use std::sync::Arc;

use nalgebra::{SMatrix, SVector};

use super::census::Census;
use super::onward::{Onward, Situation};
use super::parameters::COUNTS;
use super::range::Range;
use super::usual::Usual;
use crate::rows::{Occupancy, RANGE_90};
use crate::running::Running;
use crate::stored;
use crate::time::Time;

const PREDICTORS: usize = 6;
type Predictors = SVector<f64, PREDICTORS>;

/// What is known at one tick.
pub struct Present<'a> {
    pub census: &'a Census,
    /// By zone, and last for the whole floor.
    pub usual: &'a [Usual],
    pub people: &'a [(i64, Situation)],
    /// By zone, the sum of the people's own forecasts; empty if there are none for this horizon.
    pub own: &'a [f64],
    /// By zone, what the trains account for now and at the horizon; empty if none is announced.
    pub by_trains: [&'a [f64]; 2],
}

#[derive(Clone, Debug, Default)]
struct Sums {
    normal: SMatrix<f64, PREDICTORS, PREDICTORS>,
    target: Predictors,
}

stored::store_as!(Sums => stored::counts::Sums { normal, target });

impl Sums {
    fn solve(&self, assumed: Predictors, trials: f64) -> Predictors {
        (self.normal + SMatrix::identity() * trials)
            .cholesky()
            .map_or(assumed, |factor| {
                factor.solve(&(self.target + assumed * trials))
            })
    }
}

#[derive(Clone, Debug)]
struct OfZone {
    sums: Sums,
    weights: Predictors,
    range: Range,
    /// The usual number in the zone who were not on the floor a horizon earlier.
    newcomers: Running,
    /// By how much the sum of people's own forecasts usually exceeds the present count.
    own_excess: Running,
}

stored::store_as!(OfZone => stored::counts::OfZone { sums, weights, range, newcomers, own_excess });

/// One zone's forecast, with what it rested on.
#[derive(Clone, Debug)]
pub struct Guess {
    pub occupancy: Occupancy,
    usual: f64,
    predictors: Predictors,
    /// What the regression added to the usual number, before it was scaled by its skill.
    departure: f64,
}

stored::store_as!(Guess => stored::counts::Guess { occupancy, usual, predictors, departure });

#[derive(Clone, Debug)]
struct Trial {
    due: Time,
    people: Arc<[(i64, Situation)]>,
    guesses: Vec<Guess>,
}

stored::store_as!(Trial => stored::counts::Trial { due, people, guesses });

#[derive(Clone, Debug)]
pub struct Outlook {
    pub horizon: f64,
    zones: Vec<OfZone>,
    onward: Onward,
    /// Over past trials, the sums of the forecast departure times the true one, and of its square.
    skill: [f64; 2],
    trials: VecDeque<Trial>,
}

stored::store_as!(Outlook => stored::counts::Outlook { horizon, zones, onward, skill, trials });

impl Outlook {
    pub fn new(horizon: f64, zones: usize) -> Self {
        let (sums, newcomers, onward, trials) = Default::default();
        let zone = OfZone {
            sums,
            weights: assumed_weights(horizon),
            // Until it is learned, the reach in roots of the count is a Poisson count's.
            range: Range::assumed(RANGE_90),
            newcomers,
            own_excess: Running::assumed(0.0, 5.0),
        };
        Self {
            horizon,
            zones: vec![zone; zones],
            onward,
            skill: [0.0; 2],
            trials,
        }
    }

    /// `guesses` gets one for each zone. `staying` is working memory.
    pub fn forecast(
        &self,
        present: &Present<'_>,
        staying: &mut Vec<f64>,
        guesses: &mut Vec<Guess>,
    ) {
        staying.clear();
        staying.resize(self.zones.len(), 0.0);
        self.onward.expect(present.people, staying);
        let busyness =
            (present.census.everyone + 1.0) / (present.usual[self.zones.len()].means()[1] + 1.0);
        // Where the regression has not beaten the usual number, this falls to zero.
        let skill = ((self.skill[0]
            + COUNTS.assumed_trials * (-self.horizon / (3.0 * COUNTS.persistence)).exp())
            / (self.skill[1] + COUNTS.assumed_trials))
            .clamp(0.0, 1.0);
        let guess = |(number, zone): (usize, &OfZone)| {
            let (now, [lately, usual, long_run]) = (
                present.census.heads[number].mean,
                present.usual[number].means(),
            );
            let by_walks = zone
                .newcomers
                .mean()
                .map_or(0.0, |newcomers| staying[number] + newcomers - usual);
            let by_own = present
                .own
                .get(number)
                .map_or(0.0, |own| own - now - zone.own_excess.value());
            let by_floor = usual * (busyness - 1.0).min(2.0);
            let predictors = Predictors::from([
                now - usual,
                by_own,
                by_walks,
                lately - usual,
                long_run - usual,
                by_floor,
            ]);
            let (usual, predictors) = match present.by_trains.map(|it| it.get(number)) {
                [Some(level), Some(&ahead)] => (ahead, Predictors::ith(0, now - level)),
                _ => (usual, predictors),
            };
            let departure = zone.weights.dot(&predictors);
            let mean = (usual + skill * departure).max(0.0);
            let [below, above] = zone.range.reach.map(|reach| reach * scatter(mean));
            Guess {
                occupancy: Occupancy {
                    mean,
                    low: (mean - below).max(0.0),
                    high: mean + above,
                },
                usual,
                predictors,
                departure,
            }
        };
        guesses.clear();
        guesses.extend(self.zones.iter().enumerate().map(guess));
    }

    /// `people` are those of the present, in a list that the trials of all horizons share.
    pub fn put_on_trial(
        &mut self,
        now: Time,
        present: &Present<'_>,
        people: &Arc<[(i64, Situation)]>,
        guesses: &[Guess],
    ) {
        for ((zone, own), heads) in self
            .zones
            .iter_mut()
            .zip(present.own)
            .zip(&present.census.heads)
        {
            zone.own_excess.add(own - heads.mean, 60.0);
        }
        let people = if self.horizon <= COUNTS.longest_walk {
            Arc::clone(people)
        } else {
            Arc::default()
        };
        self.trials.push_back(Trial {
            due: now + self.horizon,
            people,
            guesses: guesses.into(),
        });
    }

    pub fn next_due(&self) -> Option<Time> {
        self.trials.front().map(|trial| trial.due)
    }

    /// Learns from the trials that are due by `until`, with `census` for their truth.
    pub fn settle(&mut self, until: Time, census: &Census) {
        while let Some(trial) = self.trials.pop_front_if(|trial| trial.due <= until) {
            self.learn(&trial, census);
        }
    }

    fn learn(&mut self, trial: &Trial, census: &Census) {
        // Trials that overlap in time err together.
        let independence = (COUNTS.trial_period / self.horizon).min(1.0);
        let (kept, mut shared) = (1.0 - independence / COUNTS.trial_memory, Sums::default());
        let mut stayed = vec![0.0; self.zones.len()];
        trial
            .people
            .iter()
            .flat_map(|&(person, _)| census.zones_of(person))
            .for_each(|(zone, chance)| stayed[zone] += chance);
        self.onward.learn(&trial.people, census);
        self.skill = self.skill.map(|sum| sum * kept);
        for (((zone, guess), heads), stayed) in self
            .zones
            .iter_mut()
            .zip(&trial.guesses)
            .zip(&census.heads)
            .zip(stayed)
        {
            let (departure, weight) = (
                heads.mean - guess.usual,
                independence / scatter(guess.usual.max(guess.occupancy.mean)).powi(2),
            );
            zone.sums.normal =
                zone.sums.normal * kept + guess.predictors * guess.predictors.transpose() * weight;
            zone.sums.target = zone.sums.target * kept + guess.predictors * (departure * weight);
            (shared.normal, shared.target) = (
                shared.normal + zone.sums.normal,
                shared.target + zone.sums.target,
            );
            self.skill = [
                self.skill[0] + guess.departure * departure * weight,
                self.skill[1] + guess.departure.powi(2) * weight,
            ];
            zone.range.learn(
                (heads.mean - guess.occupancy.mean) / scatter(guess.occupancy.mean),
                independence,
            );
            if self.horizon <= COUNTS.longest_walk {
                // As many trials as the usual number remembers.
                zone.newcomers.add(heads.mean - stayed, 90.0);
            }
        }
        let shared = shared.solve(assumed_weights(self.horizon), COUNTS.assumed_trials);
        self.zones
            .iter_mut()
            .for_each(|zone| zone.weights = zone.sums.solve(shared, COUNTS.shared_trials));
    }
}

/// The present count and people's own forecasts are believed for as long as they usually hold.
fn assumed_weights(horizon: f64) -> Predictors {
    let lasting = (-horizon / COUNTS.persistence).exp();
    [lasting, lasting, 0.0, 0.0, 0.0, 0.0].into()
}

/// Errors grow with the root of a count.
fn scatter(count: f64) -> f64 {
    (count + 0.5).sqrt()
}
