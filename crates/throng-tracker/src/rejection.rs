//! Why input was not used. One value gives both the log line and the metric's label.

use std::fmt;

use smol_str::SmolStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    /// A message or line that cannot be read.
    Malformed,
    /// A message beyond one of the limits.
    TooLarge,
    /// One track of a frame has no usable position or id; the rest is kept.
    BadTrack,
    /// One track lies far from the floor.
    OffFloor,
    /// The frame's tick had closed.
    Late,
    Repeated,
    /// The frame's time jumped, and nothing confirmed the jump.
    Clock,
    /// There is no room for another sensor or person.
    Full,
    /// The sensor repeats its timestamp or its picture.
    Frozen,
    /// The frame is of a camera with no calibration.
    Uncalibrated,
    /// A count is no number of people, or more than could have passed.
    BadCount,
    /// The site file does not say where the counter is.
    UnlistedCounter,
    /// A train's call cannot be right, or a timetable's feed cannot be used.
    BadCall,
}

impl Reason {
    pub const ALL: [Self; 13] = [
        Self::Malformed,
        Self::TooLarge,
        Self::BadTrack,
        Self::OffFloor,
        Self::Late,
        Self::Repeated,
        Self::Clock,
        Self::Full,
        Self::Frozen,
        Self::Uncalibrated,
        Self::BadCount,
        Self::UnlistedCounter,
        Self::BadCall,
    ];

    pub fn label(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::TooLarge => "too_large",
            Self::BadTrack => "bad_track",
            Self::OffFloor => "off_floor",
            Self::Late => "late",
            Self::Repeated => "repeated",
            Self::Clock => "clock",
            Self::Full => "full",
            Self::Frozen => "frozen",
            Self::Uncalibrated => "uncalibrated",
            Self::BadCount => "bad_count",
            Self::UnlistedCounter => "unlisted_counter",
            Self::BadCall => "bad_call",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rejection {
    pub reason: Reason,
    /// Whose input it was, where that is known.
    pub sensor: Option<SmolStr>,
    /// Whether it is no trouble, as when a camera sees beyond the floor.
    pub is_routine: bool,
    detail: String,
}

impl Rejection {
    pub fn new(reason: Reason, detail: impl fmt::Display) -> Self {
        Self {
            reason,
            sensor: None,
            is_routine: false,
            detail: printable(&detail.to_string()),
        }
    }

    #[must_use]
    pub fn routine(self) -> Self {
        Self {
            is_routine: true,
            ..self
        }
    }

    /// `what` continues a sentence that begins with the counter.
    pub fn of_counter(counter: &SmolStr, reason: Reason, what: impl fmt::Display) -> Self {
        Self {
            sensor: Some(counter.clone()),
            ..Self::new(reason, format_args!("counter {counter:?} {what}"))
        }
    }

    /// `what` continues a sentence that begins with the sensor.
    pub fn of(sensor: &SmolStr, reason: Reason, what: impl fmt::Display) -> Self {
        Self {
            sensor: Some(sensor.clone()),
            ..Self::new(reason, format_args!("sensor {sensor:?} {what}"))
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.reason.label(), self.detail)
    }
}

/// Text from outside, made safe for one line of a terminal or a log.
pub fn printable(text: &str) -> String {
    const LONGEST: usize = 300;
    let mut safe: String = text
        .chars()
        .take(LONGEST)
        .map(|c| if c.is_control() { '\u{fffd}' } else { c })
        .collect();
    safe.extend(text.chars().nth(LONGEST).map(|_| '…'));
    safe
}
