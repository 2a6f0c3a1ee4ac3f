//! The one type that every source of tracks is turned into.

use smol_str::SmolStr;
use throng_floor::Vec2;

use crate::counters::reading::Reading;
use crate::stored::{self, Store};
use crate::time::Time;
use crate::vehicles::call::Call;

/// What one sensor reports at one instant.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub sensor: SmolStr,
    pub time: Time,
    /// Whether it lists everyone whom the sensor sees. Only then is being left out evidence.
    pub complete: bool,
    pub observations: Vec<Observation>,
    pub events: Vec<TrackEvent>,
    pub space: Space,
    pub cadence: Cadence,
}

stored::store_as!(Frame => stored::frames::Frame {
    sensor, time, complete, observations, events, space, cadence
});

/// A frame on site time, with its sensor's number.
pub type Timed = (usize, Frame);

/// What a frame's positions are measured in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Space {
    /// The sensor's own lengths, which are the floor's if it has no calibration.
    #[default]
    Own,
    /// A camera's image, which means nothing without one.
    Image,
    /// The calibration has been applied. Boxes stay in the image.
    Floor,
    /// An image that runs from 0 to 1, with y down.
    UnitImage,
    /// An image that runs from −1 to 1, with y up.
    CentredImage,
}

stored::store_variants_as!(Space => stored::frames::Space { Own, Image, Floor, UnitImage, CentredImage });

impl Space {
    pub fn is_image(self) -> bool {
        matches!(self, Self::Image | Self::UnitImage | Self::CentredImage)
    }
}

/// When a sensor sends, and so what its silence means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cadence {
    #[default]
    Always,
    /// It may send nothing while it sees nobody.
    WhileOccupied,
    /// It reports a track now and then, and says when that ends.
    Changes,
    /// A table has rows only while someone is there, and nothing marks the last of them.
    Rows,
    /// It never sends an empty frame, so any frame may be its last.
    NeverEmpty,
}

stored::store_variants_as!(Cadence => stored::frames::Cadence { Always, WhileOccupied, Changes, Rows, NeverEmpty });

/// Its own encoding serves only temporary files.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Observation {
    /// The sensor's own id for the track, if it tracks.
    pub id: Option<SmolStr>,
    /// For a box, the middle of its bottom edge.
    pub position: Vec2,
    /// What a calibration adds to the sensor's noise: the variance of x, the covariance, and the
    /// variance of y, in m².
    pub covariance: [f32; 3],
    /// A camera's box: left, top, right and bottom.
    pub edges: Option<[f32; 4]>,
    /// The detector's, from 0 to 1.
    pub confidence: Option<f32>,
}

stored::store_as!(Observation => stored::frames::Observation {
    id, position, covariance, edges, confidence
});

#[derive(Clone, Debug, PartialEq)]
pub enum TrackEvent {
    Ended(SmolStr),
    Renamed {
        from: SmolStr,
        to: SmolStr,
    },
    /// Every track but these has ended.
    Alive(Vec<SmolStr>),
    /// The track stays where it is, and need not be listed again until it moves.
    Still(SmolStr),
    /// The track has ended, after the sensor had looked for it in vain for so many seconds. Its
    /// last place is in the frame's space.
    Lost {
        id: SmolStr,
        position: Vec2,
        seconds: f64,
    },
    /// These are too close to tell apart, and are listed as one from here on.
    Merged {
        into: SmolStr,
        parts: Vec<SmolStr>,
    },
    /// What was listed as one has come apart.
    Split {
        from: SmolStr,
        parts: Vec<SmolStr>,
    },
    /// A track that the sensor calls something else than a person. It counts only for someone who
    /// bears its id already, since classes flicker.
    OtherClass(Box<Observation>),
}

impl Store for TrackEvent {
    type Stored = stored::frames::TrackEvent;

    fn store(&self) -> Self::Stored {
        match self.clone() {
            Self::Ended(id) => Self::Stored::Ended(id),
            Self::Renamed { from, to } => Self::Stored::Renamed(from, to),
            Self::Alive(ids) => Self::Stored::Alive(ids),
            Self::Still(id) => Self::Stored::Still(id),
            Self::Lost {
                id,
                position,
                seconds,
            } => Self::Stored::Lost(id, position.store(), seconds),
            Self::Merged { into, parts } => Self::Stored::Merged(into, parts),
            Self::OtherClass(seen) => Self::Stored::OtherClass(Observation::store(&seen)),
            Self::Split { from, parts } => Self::Stored::Split(from, parts),
        }
    }

    fn restore(stored: Self::Stored) -> Self {
        match stored {
            Self::Stored::Ended(id) => Self::Ended(id),
            Self::Stored::Renamed(from, to) => Self::Renamed { from, to },
            Self::Stored::Alive(ids) => Self::Alive(ids),
            Self::Stored::Still(id) => Self::Still(id),
            Self::Stored::Lost(id, position, seconds) => Self::Lost {
                id,
                position: Store::restore(position),
                seconds,
            },
            Self::Stored::Merged(into, parts) => Self::Merged { into, parts },
            Self::Stored::OtherClass(seen) => Self::OtherClass(Box::new(Store::restore(seen))),
            Self::Stored::Split(from, parts) => Self::Split { from, parts },
        }
    }
}

impl TrackEvent {
    pub fn renamed(from: Option<SmolStr>, to: Option<SmolStr>) -> Option<Self> {
        Some(Self::Renamed {
            from: from?,
            to: to?,
        })
    }

    pub fn ids(&self) -> impl Iterator<Item = &SmolStr> {
        let (first, rest) = match self {
            Self::Ended(id) | Self::Still(id) | Self::Lost { id, .. } => (Some(id), &[][..]),
            Self::Merged { into: id, parts } | Self::Split { from: id, parts } => {
                (Some(id), &parts[..])
            }
            Self::Renamed { from, to } => (Some(from), std::slice::from_ref(to)),
            Self::OtherClass(seen) => (seen.id.as_ref(), &[][..]),
            Self::Alive(ids) => (None, &ids[..]),
        };
        first.into_iter().chain(rest)
    }
}

fn stir(digest: u64, word: u64) -> u64 {
    (digest.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn stir_text(digest: u64, text: &str) -> u64 {
    text.bytes()
        .fold(stir(digest, text.len() as u64), |digest, byte| {
            stir(digest, byte.into())
        })
}

impl Observation {
    pub fn at(id: Option<SmolStr>, position: Vec2) -> Self {
        Self {
            id,
            position,
            covariance: [0.0; 3],
            edges: None,
            confidence: None,
        }
    }

    fn stirred_into(&self, digest: u64) -> u64 {
        let named = stir_text(digest, self.id.as_deref().unwrap_or_default());
        stir(
            stir(named, self.position.x.to_bits()),
            self.position.y.to_bits(),
        )
    }
}

impl Frame {
    /// A complete frame with nobody in it yet.
    pub fn new(sensor: SmolStr, time: Time) -> Self {
        let (observations, events, space, cadence) = Default::default();
        Self {
            sensor,
            time,
            complete: true,
            observations,
            events,
            space,
            cadence,
        }
    }

    /// A digest of the content, by which a repeat is recognised. It is stored, so it must never
    /// change.
    pub fn fingerprint(&self) -> u64 {
        let digest = self
            .observations
            .iter()
            .fold(self.time.0 as u64, |digest, seen| seen.stirred_into(digest));
        self.events
            .iter()
            .flat_map(TrackEvent::ids)
            .fold(digest, |digest, id| stir_text(digest, id))
    }

    /// A digest of who is where, in any order. It is stored too.
    pub fn picture(&self) -> u64 {
        self.observations.iter().fold(0, |digest: u64, seen| {
            digest.wrapping_add(seen.stirred_into(0))
        })
    }

    /// Whether silence after this frame would be no fault.
    pub fn may_be_last(&self) -> bool {
        let ended = self
            .events
            .iter()
            .filter(|event| matches!(event, TrackEvent::Ended(_) | TrackEvent::Still(_)))
            .count();
        match self.cadence {
            Cadence::Always => false,
            Cadence::WhileOccupied => self.observations.len() <= ended,
            Cadence::Changes | Cadence::Rows | Cadence::NeverEmpty => true,
        }
    }
}

/// What the tracker is given, and the journal keeps.
#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    Frame(Frame),
    /// So many seconds passed in which no frame came.
    Silence(f64),
    /// From here on, work is left out: at level 1 forecasts, at 2 planning too, at 3 and 4 half the
    /// particles each.
    Shed(u8),
    /// A frame that the broker says it has sent before.
    Redelivered(Frame),
    /// The next frame bears this time, and the daemon's own clock agrees with it.
    Witness(Time),
    /// What a counter reports.
    Count(Reading),
    /// The same, if the broker says that it has sent it before.
    RedeliveredCount(Reading),
    Call(Call),
}

impl Store for Input {
    type Stored = stored::frames::Input;

    fn store(&self) -> Self::Stored {
        match *self {
            Self::Frame(ref frame) => Self::Stored::Frame(frame.store()),
            Self::Silence(seconds) => Self::Stored::Silence(seconds),
            Self::Shed(level) => Self::Stored::Shed(level),
            Self::Redelivered(ref frame) => Self::Stored::Redelivered(frame.store()),
            Self::Witness(time) => Self::Stored::Witness(time.store()),
            Self::Call(ref call) => Self::Stored::Call(call.store()),
            Self::Count(ref reading) => Self::Stored::Count(reading.store()),
            Self::RedeliveredCount(ref reading) => Self::Stored::RedeliveredCount(reading.store()),
        }
    }

    fn restore(stored: Self::Stored) -> Self {
        match stored {
            Self::Stored::Frame(frame) => Self::Frame(Frame::restore(frame)),
            Self::Stored::Silence(seconds) => Self::Silence(seconds),
            Self::Stored::Shed(level) => Self::Shed(level),
            Self::Stored::Redelivered(frame) => Self::Redelivered(Frame::restore(frame)),
            Self::Stored::Witness(time) => Self::Witness(Time::restore(time)),
            Self::Stored::Call(call) => Self::Call(Call::restore(call)),
            Self::Stored::Count(reading) => Self::Count(Reading::restore(reading)),
            Self::Stored::RedeliveredCount(reading) => {
                Self::RedeliveredCount(Reading::restore(reading))
            }
        }
    }
}
