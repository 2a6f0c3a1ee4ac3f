//! The heights that a camera's boxes imply, for the operator. A pose that is wrong makes them
//! unbelievable.

use super::body::BoxModel;
use super::height_field::ImpliedHeight;
use super::parameters::SENSOR;
use super::profile::Profile;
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
    /// Takes a camera's pose as it is, and its confidences as they come.
    pub fn learn_from(&mut self, calibration: &Calibration, boxes: &[Observation]) {
        if let Some(model) = BoxModel::new(calibration, &Profile::default()) {
            model
                .telling(boxes)
                .filter_map(|it| model.implied_height(it))
                .for_each(|sample| self.learn(sample));
        }
    }

    pub(super) fn learn(&mut self, ImpliedHeight { factor, variance }: ImpliedHeight) {
        // From straight above, a box says nothing of the height.
        if variance > (SENSOR.most_scatter * factor).powi(2) {
            return;
        }
        self.boxes = (self.boxes + 1.0).min(1000.0);
        let (off, step) = (factor.ln() - self.median, 1.0 / (10.0 + self.boxes));
        self.median += step * (0.1 + 3.0 * self.scatter) * off.signum();
        self.scatter = (self.scatter
            + step * (0.05 + self.scatter) * (off.abs() - self.scatter).signum())
        .max(0.0);
    }

    /// The median height in metres and the scatter as a share, once there are enough boxes.
    pub fn heights(&self) -> Option<(f64, f64)> {
        (self.boxes >= SENSOR.enough_boxes).then(|| (HEIGHT * self.median.exp(), self.scatter))
    }

    /// What is wrong, to continue a sentence that begins with the sensor.
    pub fn complaint(&self) -> Option<String> {
        let (height, scatter) = self.heights().filter(|_| !self.is_believable())?;
        Some(format!(
            "has a pose that implies people of an unbelievable height: {height:.2} m, give or take {:.0}%; they are placed by their feet",
            100.0 * scatter
        ))
    }

    pub fn is_believable(&self) -> bool {
        self.heights().is_none_or(|(height, scatter)| {
            BELIEVABLE.contains(&height) && scatter < SENSOR.most_scatter
        })
    }
}
