//! Instants, as whole microseconds since the epoch, so that ticks never drift.

use std::fmt;
use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

use crate::stored::Store;

/// The last second of the year 9998; dates beyond it cannot name a folder.
const LAST_SECOND: f64 = 253_370_764_799.0;

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(pub i64);

/// A length of time in microseconds.
#[inline]
pub fn micros(seconds: f64) -> i64 {
    // Rounded by hand, since `round` is a call into the C library on x86.
    (seconds * 1e6 + 0.5_f64.copysign(seconds)) as i64
}

impl Time {
    /// `None` for what is not a number or lies outside the calendar.
    pub fn from_seconds(seconds: f64) -> Option<Self> {
        // Scaling the fraction alone keeps the last microsecond of an epoch time.
        (seconds.abs() <= LAST_SECOND)
            .then(|| Self(seconds.trunc() as i64 * 1_000_000 + micros(seconds.fract())))
    }

    /// A time since the epoch in seconds, or in the thousandths, millionths or billionths that its
    /// size shows: as seconds those would lie beyond the year 5000.
    pub fn from_epoch(count: f64) -> Option<Self> {
        match count.abs() {
            ..1e11 => Self::from_seconds(count),
            ..1e14 => Some(Self((count * 1e3).round() as i64)),
            ..1e17 => Some(Self(count.round() as i64)),
            ..1e19 => Some(Self((count / 1e3).round() as i64)),
            _ => None,
        }
    }

    /// ISO 8601, in `zone` unless it has an offset of its own.
    pub fn from_text(text: &str, zone: &jiff::tz::TimeZone) -> Option<Self> {
        let in_zone = || zone.to_timestamp(text.parse().ok()?).ok();
        let stamp = text.parse::<jiff::Timestamp>().ok().or_else(in_zone)?;
        (stamp.as_second().abs() as f64 <= LAST_SECOND).then(|| Self(stamp.as_microsecond()))
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1e6
    }

    /// The instant so many times as far from the epoch.
    pub fn scaled(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor).round() as i64)
    }

    /// The first whole multiple of `step` seconds that is not before this instant.
    pub fn round_up(self, step: f64) -> Self {
        let step = micros(step);
        Self((self.0 + step - 1).div_euclid(step) * step)
    }

    pub fn round_down(self, step: f64) -> Self {
        Self(self.0 - self.0.rem_euclid(micros(step)))
    }

    /// Whether this is the first tick on or after a multiple of `period`.
    pub fn starts_period(self, period: f64, step: f64) -> bool {
        self.0.rem_euclid(micros(period)) < micros(step)
    }

    fn timestamp(self) -> jiff::Timestamp {
        jiff::Timestamp::from_microsecond(self.0).unwrap_or(jiff::Timestamp::MAX)
    }

    /// The day in UTC, as `YYYY-MM-DD`.
    pub fn date(self) -> String {
        self.timestamp().strftime("%Y-%m-%d").to_string()
    }
}

impl Store for Time {
    type Stored = i64;

    fn store(&self) -> i64 {
        self.0
    }

    fn restore(stored: i64) -> Self {
        Self(stored)
    }
}

impl Add<f64> for Time {
    type Output = Self;
    fn add(self, seconds: f64) -> Self {
        Self(self.0.saturating_add(micros(seconds)))
    }
}

impl Sub<f64> for Time {
    type Output = Self;
    fn sub(self, seconds: f64) -> Self {
        self + -seconds
    }
}

impl Sub for Time {
    type Output = f64;
    fn sub(self, earlier: Self) -> f64 {
        Self(self.0.saturating_sub(earlier.0)).seconds()
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.timestamp().fmt(f)
    }
}
