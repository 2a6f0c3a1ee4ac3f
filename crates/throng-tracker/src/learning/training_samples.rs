//! What one person has to teach the site.

use serde::{Deserialize, Serialize};
use throng_floor::Vec2;
use throng_models::lattice::Walk;

use super::corrections::Basis;
use crate::motion::forecaster::{MARKS, PositionForecast, RolloutMark};
use crate::motion::tuning::Gains;
use crate::time::Time;

/// A forecast made in order to learn from it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rollout {
    pub time: Time,
    pub gains: Gains,
    pub marks: [RolloutMark; MARKS.len()],
    /// The first mark not yet checked.
    pub next: usize,
}

/// A forecast that was published, kept to be checked.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verification {
    pub due: Time,
    pub horizon: usize,
    pub forecast: PositionForecast,
    pub basis: Option<Basis>,
}

/// What one tick has shown.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrainingSample {
    /// The squared distance on the floor of a measurement from its prediction, in standard
    /// deviations.
    pub innovation: Option<f64>,
    /// The correlation of successive innovations, summed over the tick. It is positive when the
    /// filter lags.
    pub lag: f64,
    /// The share of the error that lasts, which would pass for that.
    pub lasting: f64,
    /// Whether the person stood, whether they stand now, and the seconds between.
    pub gait: Option<(bool, bool, f64)>,
    /// The person was lost at this place and has been found after so many seconds.
    pub found: Option<(Vec2, f64)>,
    /// They have just walked out of the sensors' view.
    pub is_beyond_view: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TrainingSamples {
    #[serde(skip)]
    pub tick: TrainingSample,
    pub rollouts: Vec<Rollout>,
    pub verifications: Vec<Verification>,
    pub walk: Walk,
}

impl TrainingSamples {
    /// Drops the predictions that fell due by the last detection, which has checked them if it
    /// could.
    pub fn begin_tick(&mut self, last_seen: Time) {
        self.tick = TrainingSample::default();
        self.verifications
            .retain(|verification| verification.due > last_seen);
        self.rollouts.retain_mut(|rollout| {
            rollout.next = MARKS.partition_point(|&mark| rollout.time + mark <= last_seen);
            rollout.next < MARKS.len()
        });
    }
}
