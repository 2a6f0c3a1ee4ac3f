//! What comes out of the engine.

use nalgebra::Matrix2;
use smol_str::SmolStr;

use crate::feed::Rejection;
use crate::geometry::Vec2;
use crate::time::Time;

#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    pub time: Time,
    pub person: i64,
    pub position: Vec2,
    pub velocity: Vec2,
    pub covariance: Matrix2<f64>,
    /// The sensor and the track that corrected this tick, if any did.
    pub source: Option<(SmolStr, SmolStr)>,
    pub exit: Option<(SmolStr, f32)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    pub time: Time,
    pub person: i64,
    pub horizon: f64,
    pub position: Vec2,
    pub covariance: Matrix2<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Journey {
    /// The tick at which the person was retired.
    pub time: Time,
    pub person: i64,
    /// Their first and last rows of estimates.
    pub start: Time,
    pub end: Time,
    pub entrance: Option<SmolStr>,
    pub exit: Option<SmolStr>,
    pub metres: f64,
    pub joules_per_kilogram: f64,
    pub surprise: Option<f64>,
}

/// The rows of one or more whole ticks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows {
    pub estimates: Vec<Estimate>,
    pub forecasts: Vec<Forecast>,
    pub journeys: Vec<Journey>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.counts().iter().map(|(_, count)| count).sum()
    }

    /// By table.
    pub fn counts(&self) -> [(&'static str, usize); 3] {
        [("estimates", self.estimates.len()), ("forecasts", self.forecasts.len()), ("journeys", self.journeys.len())]
    }

    pub fn clear(&mut self) {
        self.estimates.clear();
        self.forecasts.clear();
        self.journeys.clear();
    }
}

/// Something that an operator should hear of.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    Rejected(Rejection),
    UnlistedSensor(SmolStr),
    /// So many seconds are now added to this sensor's times.
    Retimed {
        sensor: SmolStr,
        offset: f64,
    },
    /// Every clock went back, and so many seconds are now added to all times.
    SetBack {
        shift: f64,
    },
    LearnedExit {
        name: SmolStr,
        centre: Vec2,
    },
    /// Something stored no longer fits the site file.
    Dropped(String),
}
