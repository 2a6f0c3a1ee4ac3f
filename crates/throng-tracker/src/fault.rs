//! What is wrong with a sensor whose input is used all the same. One value gives the log line and
//! the metric's labels.

use std::fmt;

use smol_str::SmolStr;

use crate::rejection::printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FaultKind {
    /// Its times are not in the unit that its format prescribes.
    TimeUnit,
    Delayed,
    Retimed,
    Drifting,
    IdReused,
    IdTwice,
    Restarted,
    Silent,
    /// Its boxes imply people of an unbelievable height.
    Heights,
    /// Much of what it reports is not taken for people, or its neighbours disagree.
    Doubtful,
    /// It is not where the site file has it.
    Moved,
}

impl FaultKind {
    pub const ALL: [Self; 11] = [
        Self::TimeUnit,
        Self::Delayed,
        Self::Retimed,
        Self::Drifting,
        Self::IdReused,
        Self::IdTwice,
        Self::Restarted,
        Self::Silent,
        Self::Heights,
        Self::Doubtful,
        Self::Moved,
    ];

    pub fn label(self) -> &'static str {
        match self {
            Self::TimeUnit => "time_unit",
            Self::Delayed => "delayed",
            Self::Retimed => "retimed",
            Self::Drifting => "drifting",
            Self::IdReused => "id_reused",
            Self::IdTwice => "id_twice",
            Self::Restarted => "restarted",
            Self::Silent => "silent",
            Self::Heights => "heights",
            Self::Doubtful => "doubtful",
            Self::Moved => "moved",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub sensor: SmolStr,
    /// Whether that is the id of a counter.
    pub is_of_counter: bool,
    pub kind: FaultKind,
    detail: String,
}

impl Fault {
    pub fn of_counter(counter: &SmolStr, kind: FaultKind, detail: impl fmt::Display) -> Self {
        Self {
            is_of_counter: true,
            ..Self::new(counter, kind, detail)
        }
    }

    pub fn new(sensor: &SmolStr, kind: FaultKind, detail: impl fmt::Display) -> Self {
        Self {
            sensor: sensor.clone(),
            is_of_counter: false,
            kind,
            detail: printable(&detail.to_string()),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {} {:?} {}",
            self.kind.label(),
            if self.is_of_counter {
                "counter"
            } else {
                "sensor"
            },
            self.sensor,
            self.detail
        )
    }
}
