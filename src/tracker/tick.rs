//! What a program takes from the tracker. The fields are the columns of the tables of the same names.

use throng_floor::Vec2;
use throng_tracker::{Rows, Time};

/// The rows of one tick.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tick {
    /// In seconds since the epoch.
    pub time: f64,
    /// One for each person who is believed to be on the floor.
    pub estimates: Vec<Estimate>,
    /// One for each person and horizon, in the ticks at which forecasts are due.
    pub forecasts: Vec<Forecast>,
}

/// Where someone is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// One person across sensors and gaps. It is never reused.
    pub person: i64,
    /// In metres.
    pub position: Vec2,
    /// In metres per second.
    pub velocity: Vec2,
    /// Of the position, in square metres.
    pub covariance: [[f64; 2]; 2],
    /// Whether an observation corrected this tick.
    pub observed: bool,
    /// The probability that this is a person, and still on the floor.
    pub existence: f64,
    /// The likeliest exit, and its probability.
    pub exit: Option<(String, f64)>,
}

/// Where someone will be, given that they are still on the floor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// As in [`Estimate`].
    pub person: i64,
    /// The seconds ahead.
    pub horizon: f64,
    /// In metres.
    pub position: Vec2,
    /// Of the position, in square metres.
    pub covariance: [[f64; 2]; 2],
}

impl Tick {
    pub(super) fn of(time: Time, rows: &Rows) -> Self {
        let estimates = rows.estimates.iter().map(|row| Estimate {
            person: row.person,
            position: row.position,
            velocity: row.velocity,
            covariance: row.covariance.into(),
            observed: row.source.is_some(),
            existence: row.existence.into(),
            exit: row.exit.as_ref().map(|(name, probability)| (name.to_string(), (*probability).into())),
        });
        let forecasts = rows.forecasts.iter().map(|row| Forecast {
            person: row.person,
            horizon: row.horizon,
            position: row.position,
            covariance: row.covariance.into(),
        });
        Self { time: time.seconds(), estimates: estimates.collect(), forecasts: forecasts.collect() }
    }
}
