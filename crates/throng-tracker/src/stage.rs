//! The stages of a tick, for a caller that times them. The tracker itself reads no clock.

use crate::rows::Estimate;
use crate::time::Time;

/// In the order in which they come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Index,
    Predict,
    Associate,
    Conclude,
    Manage,
    Report,
    Forecast,
    Learn,
    Count,
    Check,
}

impl Stage {
    pub const ALL: [Self; 10] = [
        Self::Index,
        Self::Predict,
        Self::Associate,
        Self::Conclude,
        Self::Manage,
        Self::Report,
        Self::Forecast,
        Self::Learn,
        Self::Count,
        Self::Check,
    ];

    pub fn label(self) -> &'static str {
        match self {
            Self::Index => "index",
            Self::Predict => "predict",
            Self::Associate => "associate",
            Self::Conclude => "conclude",
            Self::Manage => "manage",
            Self::Report => "report",
            Self::Forecast => "forecast",
            Self::Learn => "learn",
            Self::Count => "count",
            Self::Check => "check",
        }
    }
}

/// Hears of a tick while it is computed.
pub trait Observer {
    fn stage_ended(&mut self, _stage: Stage) {}

    /// The estimates come before the forecasts and the counts, which they do not depend on.
    fn show(&mut self, _tick: Time, _estimates: &[Estimate]) {}
}

impl Observer for () {}
