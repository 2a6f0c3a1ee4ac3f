//! The heights that a camera's boxes imply. A pose that is wrong makes them unbelievable, and then
//! only feet are used.

use super::body::implied_height;
use super::parameters::SENSOR;
use crate::body_size::HEIGHT;
use crate::frame::Observation;
use crate::optics::calibration::Calibration;
use crate::stored;

/// The limits of the median height, in metres, which allow for children and for people who sit.
const BELIEVABLE: std::ops::Range<f64> = 1.1..2.3;

/// The median of the log height over the usual one, and the median distance from it, by stochastic
/// approximation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stature {
    boxes: f64,
    median: f64,
    scatter: f64,
}

stored::store_as!(Stature => stored::sensors::Stature { boxes, median, scatter });

impl Stature {
    pub fn learn_from(&mut self, calibration: &Calibration, boxes: &[Observation]) {
        let confident = boxes.iter().filter(|seen| {
            seen.confidence
                .is_none_or(|confidence| confidence >= SENSOR.telling_confidence)
        });
        confident
            .filter_map(|seen| implied_height(calibration, seen))
            .for_each(|height| self.learn(height));
    }

    fn learn(&mut self, height: f64) {
        self.boxes = (self.boxes + 1.0).min(1000.0);
        let (off, step) = (
            (height / HEIGHT).ln() - self.median,
            1.0 / (10.0 + self.boxes),
        );
        self.median += step * (0.1 + 3.0 * self.scatter) * off.signum();
        self.scatter = (self.scatter
            + step * (0.05 + self.scatter) * (off.abs() - self.scatter).signum())
        .max(0.0);
    }

    /// How many times too tall the boxes make people.
    pub fn factor(&self) -> f64 {
        (self.median * self.boxes / (SENSOR.enough_boxes + self.boxes)).exp()
    }

    /// The median height in metres and the scatter as a share, once there are enough boxes.
    pub fn heights(&self) -> Option<(f64, f64)> {
        (self.boxes >= SENSOR.enough_boxes).then(|| (HEIGHT * self.median.exp(), self.scatter))
    }

    /// What is wrong, to continue a sentence that begins with the sensor.
    pub fn complaint(&self) -> Option<String> {
        let (height, scatter) = self.heights().filter(|_| !self.is_believable())?;
        Some(format!(
            "has a pose that implies people of an unbelievable height: {height:.2} m, give or take {:.0}%; only their feet are used",
            100.0 * scatter
        ))
    }

    pub fn is_believable(&self) -> bool {
        self.heights().is_none_or(|(height, scatter)| {
            BELIEVABLE.contains(&height) && scatter < SENSOR.most_scatter
        })
    }
}
