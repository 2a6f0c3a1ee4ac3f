//! The one type that every source of tracks is turned into.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use crate::geometry::Vec2;
use crate::time::Time;

/// What one sensor reports at one instant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    pub sensor: SmolStr,
    pub time: Time,
    /// Whether it lists everyone whom the sensor sees. Only then is being left out evidence.
    pub complete: bool,
    pub observations: Vec<Observation>,
    pub events: Vec<TrackEvent>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    /// The sensor's own id for the track, if it tracks.
    pub id: Option<SmolStr>,
    pub position: Vec2,
    /// The standard deviation of this position, where it differs from the sensor's.
    pub noise: Option<f32>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TrackEvent {
    Ended(SmolStr),
    Renamed { from: SmolStr, to: SmolStr },
}

impl Frame {
    /// A digest of the content, by which a repeat is recognised. It is stored, so it must never change.
    pub fn fingerprint(&self) -> u64 {
        let stir = |digest: u64, word: u64| (digest.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let text = |digest: u64, text: &str| {
            text.bytes().fold(stir(digest, text.len() as u64), |digest, byte| stir(digest, byte.into()))
        };
        let digest = self.observations.iter().fold(self.time.0 as u64, |digest, seen| {
            stir(
                stir(text(digest, seen.id.as_deref().unwrap_or_default()), seen.position.x.to_bits()),
                seen.position.y.to_bits(),
            )
        });
        self.events.iter().fold(digest, |digest, event| match event {
            TrackEvent::Ended(id) => text(digest, id),
            TrackEvent::Renamed { from, to } => text(text(digest, from), to),
        })
    }
}
