//! What every belief reads during a tick.

use super::exit_model::ExitModel;
use super::field_samples::Maps;
use super::published::Published;
use super::surroundings::Surroundings;
use super::terrain::Terrain;
use super::transition::Motion;
use super::tuning::{Gains, Tuning};
use crate::custom::Transition;
use crate::settings::{FilterSettings, Model, TransitionKind};
use crate::site_map::SiteMap;

/// What every belief reads and none changes during a tick.
#[derive(Clone, Copy)]
pub struct World<'a> {
    pub settings: &'a FilterSettings,
    /// For each person; fewer than the settings say while work is shed.
    pub particles: usize,
    pub terrain: &'a Terrain,
    pub map: &'a SiteMap,
    pub tuning: &'a Tuning,
    pub exit_model: &'a ExitModel,
    pub custom: Option<&'a dyn Transition>,
}

impl<'a> World<'a> {
    /// Whether the blend moves the particles, and no published or custom transition.
    pub fn is_blend(&self) -> bool {
        self.settings.transition == TransitionKind::Blend && self.custom.is_none()
    }

    /// The model that moves the particles alone, if one does.
    pub fn published(&self) -> Option<Published<'a>> {
        match self.settings.transition {
            _ if self.custom.is_some() => None,
            TransitionKind::Blend => None,
            TransitionKind::Geodesic => Some(Published::Geodesic),
            TransitionKind::Mem => Some(Published::Mem),
            TransitionKind::Lattice => Some(Published::Lattice(&self.map.lattice)),
        }
    }

    pub fn motion(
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
                flows: self
                    .settings
                    .uses(Model::Lattice)
                    .then_some(&self.map.lattice.flows),
            },
            custom: self.custom,
            published: self.published(),
            gains,
            surroundings,
            pace: self.tuning.pace as f32,
            seconds: seconds as f32,
            noise,
            confined: out_of_sight && self.settings.knows_the_floor(),
        }
    }
}
