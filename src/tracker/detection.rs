//! What a program says that a sensor has seen.

use smol_str::{SmolStr, ToSmolStr};
use throng_feed::json;
use throng_floor::Vec2;
use throng_tracker::{Observation, Rejection};

#[derive(Clone, Copy, Debug)]
enum Shape {
    Point(Vec2),
    Box([f64; 4]),
}

/// One entry of a frame.
///
/// ```
/// use throng::Vec2;
/// use throng::tracker::Detection;
///
/// let tracked = Detection::at(Vec2::new(3.5, 1.0)).with_id(65);
/// let detected = Detection::in_box([912.0, 340.0, 60.0, 170.0]).with_confidence(0.8);
/// ```
#[derive(Clone, Debug)]
pub struct Detection {
    shape: Shape,
    id: Option<SmolStr>,
    confidence: Option<f64>,
}

impl Detection {
    /// A position: in metres on the floor, unless the sensor has a calibration or a measurement
    /// model.
    pub fn at(position: Vec2) -> Self {
        Self {
            shape: Shape::Point(position),
            id: None,
            confidence: None,
        }
    }

    /// A camera's box: left, top, width and height.
    pub fn in_box(pixels: [f64; 4]) -> Self {
        Self {
            shape: Shape::Box(pixels),
            id: None,
            confidence: None,
        }
    }

    /// The sensor's own id for the track.
    #[must_use]
    pub fn with_id(self, id: impl std::fmt::Display) -> Self {
        Self {
            id: Some(id.to_smolstr()),
            ..self
        }
    }

    /// The detector's confidence, from 0 to 1.
    #[must_use]
    pub fn with_confidence(self, confidence: f64) -> Self {
        Self {
            confidence: Some(confidence),
            ..self
        }
    }

    pub(super) fn checked(self, sensor: &SmolStr) -> Result<Observation, Rejection> {
        let seen = match self.shape {
            Shape::Point(position) => {
                json::observation(sensor, self.id, Some(position.x), Some(position.y))
            }
            Shape::Box(pixels) => json::sized_box(sensor, self.id, pixels.map(Some)),
        };
        json::with_confidence(sensor, seen, self.confidence.map(Some))
    }
}
