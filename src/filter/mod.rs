//! One person's belief, as a particle filter or an ensemble Kalman filter over the same models.

mod absence;
mod belief;
mod chance;
mod cloud;
mod intent;
mod kalman;
mod lanes;
mod motion;
mod resample;
mod rig;
mod rollout;
mod sight;
mod surroundings;
mod terrain;
#[cfg(test)]
mod tests;
mod tuning;
mod underfoot;

pub use absence::{Absence, Fate, OVERLOOKED};
pub use belief::Belief;
pub use chance::Chance;
pub use cloud::Moments;
pub use intent::{ExitModel, Intent};
pub use kalman::{Fix, Spread};
pub use resample::Resampler;
pub use rig::Rig;
pub use rollout::{MARKS, Prospect, Rehearsed, Rollout};
pub use sight::Sight;
pub use surroundings::{Detour, MOST_NEIGHBOURS, NEIGHBOURHOOD, Neighbour, Surroundings};
pub use terrain::Terrain;
pub use tuning::{GAINS, Gains, PRIORS, Tuning};

use crate::model::lattice::Lattice;
use crate::site::{FilterSettings, Model};
use motion::Motion;
use underfoot::Maps;

/// What every belief reads and none changes during a tick.
#[derive(Clone, Copy)]
pub struct World<'a> {
    pub settings: &'a FilterSettings,
    /// For each person; fewer than the settings say while work is shed.
    pub particles: usize,
    pub terrain: &'a Terrain,
    pub lattice: &'a Lattice,
    pub tuning: &'a Tuning,
    pub exit_model: &'a ExitModel,
}

impl<'a> World<'a> {
    fn motion(
        &self,
        gains: &'a Gains,
        surroundings: &'a Surroundings,
        seconds: f64,
        noise: Option<[f64; 2]>,
        out_of_sight: bool,
    ) -> Motion<'a> {
        Motion {
            maps: Maps {
                terrain: self.terrain,
                flows: self.settings.uses(Model::Lattice).then_some(&self.lattice.flows),
            },
            gains,
            surroundings,
            pace: self.tuning.pace as f32,
            seconds: seconds as f32,
            noise,
            confined: out_of_sight && self.settings.knows_the_floor(),
            upcoming: &[],
        }
    }
}
