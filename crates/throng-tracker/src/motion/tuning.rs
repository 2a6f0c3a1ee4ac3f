//! The numbers that differ from place to place. These are only where each starts: the site
//! calibrates them.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use crate::settings::{FilterSettings, Model};
use crate::stored;

/// How strongly one influence acts on a walker. Most are rates, per second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gain {
    /// Turning toward the shortest walk to the exit.
    Bearing,
    /// Turning as that walk bends, from 0 for not at all to 1 for in step with it.
    Bend,
    /// The potential's push from people, and from walls.
    People,
    Walls,
    /// Turning toward the plan's direction, and taking on its speed.
    Plan,
    PlanPace,
    /// Turning toward the way that others took to the exit.
    Route,
    /// How far that way displaces the shortest one, from 0 to 1.
    Custom,
    /// The shares taken of the turn, and of the change of speed, that others made here.
    Turn,
    SpeedUp,
    /// Taking on the speed that is usual here.
    LocalPace,
    /// Returning to the mean velocity of the last seconds, which a gait sways about.
    Habit,
    /// Returning to one's preferred speed.
    OwnPace,
    /// Keeping up with companions, and with the stream of those nearby who go the same way.
    Company,
    Stream,
}

/// What is assumed of a gain before anything is learned.
pub struct Prior {
    pub gain: Gain,
    /// It acts if any of these is in use.
    models: &'static [Model],
    pub start: f64,
    pub deviation: f64,
    pub most: f64,
}

pub const GAINS: usize = 15;

pub const PRIORS: [Prior; GAINS] = {
    const fn prior(
        gain: Gain,
        models: &'static [Model],
        start: f64,
        deviation: f64,
        most: f64,
    ) -> Prior {
        Prior {
            gain,
            models,
            start,
            deviation,
            most,
        }
    }
    use {Gain::*, Model::*};
    [
        prior(Bearing, &[Geodesic], 0.25, 0.15, 4.0),
        prior(Bend, &[Geodesic, Mem], 0.9, 0.3, 2.0),
        prior(People, &[Geodesic], 0.02, 0.05, 1.0),
        prior(Walls, &[Geodesic], 0.02, 0.05, 1.0),
        prior(Plan, &[Mem], 0.15, 0.1, 4.0),
        prior(PlanPace, &[Mem], 0.1, 0.1, 3.0),
        prior(Route, &[Lattice], 0.3, 0.3, 4.0),
        prior(Custom, &[Lattice], 0.6, 0.3, 1.0),
        prior(Turn, &[Lattice], 0.5, 0.3, 2.0),
        prior(SpeedUp, &[Lattice], 0.5, 0.3, 2.0),
        prior(LocalPace, &[Lattice], 0.12, 0.15, 3.0),
        prior(Habit, &[ConstantVelocity], 0.3, 0.5, 4.0),
        prior(OwnPace, &[Geodesic, Mem, Lattice], 0.25, 0.3, 3.0),
        prior(Company, &[Geodesic, Mem, Lattice], 0.35, 0.3, 3.0),
        prior(Stream, &[Geodesic, Mem, Lattice], 0.1, 0.3, 3.0),
    ]
};

impl Prior {
    pub fn is_used(&self, settings: &FilterSettings) -> bool {
        self.models.iter().any(|&model| settings.uses(model))
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Gains(pub [f32; GAINS]);

stored::store_as!(Gains => stored::learning::Gains { 0 });

impl Index<Gain> for Gains {
    type Output = f32;
    fn index(&self, gain: Gain) -> &f32 {
        &self.0[gain as usize]
    }
}

impl IndexMut<Gain> for Gains {
    fn index_mut(&mut self, gain: Gain) -> &mut f32 {
        &mut self.0[gain as usize]
    }
}

impl Gains {
    /// The rate at which one model draws a walker's heading toward its own, per second.
    pub fn pull(&self, model: Model) -> f64 {
        f64::from(match model {
            Model::Geodesic => self[Gain::Bearing],
            Model::Mem => self[Gain::Plan],
            Model::Lattice => self[Gain::Route],
            Model::ConstantVelocity => self[Gain::Habit],
        })
    }

    /// The rate at which a heading relaxes toward the exit's, per second.
    pub fn turning(&self) -> f32 {
        ((self[Gain::Bearing] + self[Gain::Plan]) * (1.0 - self[Gain::Custom] / 2.0))
            + self[Gain::Route] / 2.0
    }

    /// The mean of the rates of turning and of pacing.
    pub fn relaxation(&self) -> f32 {
        (self.turning() + self.pacing()) / 2.0
    }

    /// The rate at which a speed relaxes toward the desired one, per second.
    pub fn pacing(&self) -> f32 {
        self[Gain::OwnPace] + self[Gain::LocalPace]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub gains: Gains,
    /// White acceleration noise under a sensor, in m²/s³.
    pub noise_in_sight: f64,
    /// The same out of sight, along the heading and across it.
    pub noise_coasting: [f64; 2],
    /// The mean speed of those who walk, in m/s.
    pub pace: f64,
    /// The rate at which someone out of sight leaves by a way that is no exit, per second.
    pub vanishing: f64,
    /// The rates at which people leave once within an exit, stop walking, and set off again, per
    /// second.
    pub leaving: f64,
    pub stopping: f64,
    pub starting: f64,
}

stored::store_as!(Tuning => stored::learning::Tuning {
    gains, noise_in_sight, noise_coasting, pace, vanishing, leaving, stopping, starting
});

impl Tuning {
    pub fn initial(settings: &FilterSettings) -> Self {
        let gains = Gains(PRIORS.map(|prior| {
            if prior.is_used(settings) {
                prior.start as f32
            } else {
                0.0
            }
        }));
        Self {
            gains,
            noise_in_sight: 0.16,
            noise_coasting: [0.06; 2],
            pace: 1.25,
            vanishing: 0.01,
            leaving: 2.0,
            stopping: 0.008,
            starting: 0.06,
        }
    }
}
