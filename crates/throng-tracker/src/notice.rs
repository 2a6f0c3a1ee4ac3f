//! What the engine has to tell an operator.

use smol_str::SmolStr;
use throng_floor::Vec2;

use crate::fault::Fault;
use crate::rejection::Rejection;

/// Something that an operator should hear of.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    Rejected(Rejection),
    UnlistedSensor(SmolStr),
    Fault(Fault),
    /// What was wrong with a sensor is over.
    Recovered {
        sensor: SmolStr,
        what: &'static str,
    },
    /// A counter that was silent has spoken.
    CounterRecovered(SmolStr),
    /// Every clock went back, and so many seconds are now added to all times.
    SetBack {
        lead: f64,
    },
    LearnedExit {
        name: SmolStr,
        centre: Vec2,
    },
    /// Something stored no longer fits the site file.
    Dropped(String),
}

impl std::fmt::Display for Notice {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Rejected(rejection) => rejection.fmt(out),
            Self::Fault(fault) => fault.fmt(out),
            Self::UnlistedSensor(id) => {
                write!(
                    out,
                    "sensor {id:?} is not in the site file; it is used with default noise and no coverage"
                )
            }
            Self::Recovered { sensor, what } => write!(out, "sensor {sensor:?} {what}"),
            Self::CounterRecovered(id) => write!(out, "counter {id:?} counts again"),
            Self::SetBack { lead } => {
                write!(
                    out,
                    "the sensors' clocks went back, and ticks cannot; {lead:+.2} s are added to all times for now"
                )
            }
            Self::LearnedExit { name, centre } => write!(
                out,
                "many tracks begin or end near ({:.1}, {:.1}); that is now exit {name:?}",
                centre.x, centre.y
            ),
            Self::Dropped(what) => {
                write!(out, "the site file has changed, so this is dropped: {what}")
            }
        }
    }
}
