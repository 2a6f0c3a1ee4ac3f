//! What a sensor sends.

use serde::Serialize;
use serde::ser::SerializeMap;

/// What a sensor sees at one instant. As JSON it is a throng frame.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Frame {
    /// The sensor's id.
    pub sensor: &'static str,
    /// In seconds since the epoch.
    pub time: f64,
    /// Everyone and everything that it takes for a person.
    pub tracks: Vec<Track>,
}

/// One entry of a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Track {
    /// The sensor's own. A camera's boxes have none, and 0 here.
    pub id: u64,
    /// In metres.
    pub x: f64,
    /// In metres.
    pub y: f64,
    /// A camera's left, top, width and height in pixels, which it sends in place of the id and the
    /// position.
    pub bounding_box: Option<[f64; 4]>,
    /// A camera's, from 0 to 1.
    pub confidence: Option<f64>,
}

impl Serialize for Track {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut track = serializer.serialize_map(None)?;
        if let Some(numbers) = &self.bounding_box {
            track.serialize_entry("box", numbers)?;
        } else {
            track.serialize_entry("id", &self.id)?;
            track.serialize_entry("x", &self.x)?;
            track.serialize_entry("y", &self.y)?;
        }
        self.confidence
            .iter()
            .try_for_each(|confidence| track.serialize_entry("confidence", confidence))?;
        track.end()
    }
}
