//! The settings that shape the rows, with their defaults.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use throng_models::lattice::{MAX_AGE, MAX_ROWS};

use crate::filter::particle_set::Block;
use crate::filter::simd::LANES;
use crate::stored;

/// What a person takes besides their particles, as measured on a crowd of 10,000.
const PERSON_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FilterKind {
    Particle,
    Enkf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Geodesic,
    Mem,
    Lattice,
    ConstantVelocity,
}

stored::store_variants_as!(Model => stored::learning::Model { Geodesic, Mem, Lattice, ConstantVelocity });

impl Model {
    pub const ALL: [Self; 4] = [
        Self::Geodesic,
        Self::Mem,
        Self::Lattice,
        Self::ConstantVelocity,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Geodesic => "geodesic",
            Self::Mem => "mem",
            Self::Lattice => "lattice",
            Self::ConstantVelocity => "constant-velocity",
        }
    }
}

/// What moves the particles: all the models together, or one exactly as published.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TransitionKind {
    Blend,
    Geodesic,
    Mem,
    Lattice,
}

impl TransitionKind {
    pub fn model(self) -> Option<Model> {
        match self {
            Self::Blend => None,
            Self::Geodesic => Some(Model::Geodesic),
            Self::Mem => Some(Model::Mem),
            Self::Lattice => Some(Model::Lattice),
        }
    }
}

/// What a limit is on: people, people per m², seconds, or people a minute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Measure {
    Occupancy,
    Density,
    Wait,
    Flow,
}

stored::store_variants_as!(Measure => stored::counts::Measure { Occupancy, Density, Wait, Flow });

impl Measure {
    pub fn name(self) -> &'static str {
        match self {
            Self::Occupancy => "occupancy",
            Self::Density => "density",
            Self::Wait => "wait",
            Self::Flow => "flow",
        }
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FilterSettings {
    /// Seconds between ticks.
    pub step: f64,
    /// A particle filter, or an ensemble Kalman filter.
    pub kind: FilterKind,
    /// For each person.
    pub particles: usize,
    /// The models that steer.
    pub models: Vec<Model>,
    /// The blend of those models, or one of them exactly as published.
    pub transition: TransitionKind,
    /// Of the random numbers.
    pub seed: u64,
    /// Unset, all cores are used.
    pub threads: Option<usize>,
    /// The shortest that a tick waits for frames, in seconds.
    pub lateness: f64,
    /// The longest that a tick waits for frames, in seconds.
    pub max_lateness: f64,
    /// Nobody is kept for more seconds out of sight.
    pub max_unseen: f64,
    /// Newcomers beyond so many people are refused, which bounds the memory.
    pub max_people: usize,
}

impl Default for FilterSettings {
    fn default() -> Self {
        Self {
            step: 0.1,
            kind: FilterKind::Particle,
            particles: 256,
            models: Model::ALL.into(),
            transition: TransitionKind::Blend,
            seed: 0,
            threads: None,
            lateness: 0.3,
            max_lateness: 5.0,
            max_unseen: 120.0,
            max_people: 100_000,
        }
    }
}

impl FilterSettings {
    pub fn uses(&self, model: Model) -> bool {
        self.models.contains(&model)
    }

    /// The memory that someone out of sight takes, with their copy in a checkpoint.
    pub fn bytes_per_person(&self) -> usize {
        2 * (PERSON_BYTES + self.particles.div_ceil(LANES) * size_of::<Block>())
    }

    /// Whether any model in use knows of walls and exits.
    pub fn knows_the_floor(&self) -> bool {
        self.models
            .iter()
            .any(|&model| model != Model::ConstantVelocity)
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ForecastSettings {
    /// Seconds ahead for each person; an empty list turns their forecasts off.
    pub horizons: Vec<f64>,
    /// Further seconds ahead, for the head counts of zones alone.
    pub zone_horizons: Vec<f64>,
    /// Seconds between forecasts.
    pub every: f64,
}

impl Default for ForecastSettings {
    fn default() -> Self {
        Self {
            horizons: vec![2.0, 5.0],
            zone_horizons: vec![10.0, 30.0, 60.0, 120.0, 300.0, 600.0],
            every: 1.0,
        }
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LatticeSettings {
    /// The side of a cell, in metres.
    pub cell: f64,
    /// Seconds between moves.
    pub period: f64,
    /// Older tracks count as this old, in moves.
    pub max_age: u16,
    /// The most states that are held.
    pub max_rows: usize,
    /// Seconds after which all counts are halved.
    pub half_life: Option<f64>,
    /// A lattice file to begin with.
    pub start: Option<PathBuf>,
}

impl Default for LatticeSettings {
    fn default() -> Self {
        Self {
            cell: 0.5,
            period: 0.4,
            max_age: MAX_AGE,
            max_rows: MAX_ROWS,
            half_life: None,
            start: None,
        }
    }
}

/// How often zones and journeys are summed up.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CountSettings {
    /// Seconds between the rows of each zone.
    pub every: f64,
    /// Seconds that one row of the origin-destination table covers.
    pub period: f64,
}

impl Default for CountSettings {
    fn default() -> Self {
        Self {
            every: 1.0,
            period: 300.0,
        }
    }
}
