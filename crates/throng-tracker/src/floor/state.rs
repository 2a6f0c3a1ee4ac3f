//! What must survive a restart of one floor.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use throng_floor::Vec2;

use super::era::Era;
use crate::counters::Counters;
use crate::counts::Counts;
use crate::learned_parameters::LearnedParameters;
use crate::placing::watch::Watch;
use crate::sensor::registry::Sensors;
use crate::settings::FilterKind;
use crate::sync::lag::Lags;
use crate::track::crowd::Crowd;
use crate::undetected::Undetected;

/// What the layout of a stored belief depends on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub origin: Vec2,
    pub particles: usize,
    pub kind: FilterKind,
}

pub struct FloorState {
    /// `None` for a site's `[floor]`.
    pub name: Option<SmolStr>,
    /// The earlier sites of a floor that is traced, oldest first. They are not stored.
    pub former: Vec<Era>,
    pub sensors: Sensors,
    pub lags: Lags,
    pub crowd: Crowd,
    pub learned: LearnedParameters,
    /// `None` while the beliefs have yet to be drawn.
    pub layout: Option<Layout>,
    pub counts: Counts,
    pub watch: Watch,
    pub counters: Counters,
    pub undetected: Undetected,
}
