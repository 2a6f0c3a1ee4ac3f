//! The two seams at which a program can plug in models of its own.

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_floor::Vec2;

/// One hypothesis about a person.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Particle {
    /// On the floor, in metres.
    pub position: Vec2,
    /// In metres per second.
    pub velocity: Vec2,
    /// The speed at which they like to walk, which is near zero if they stand. Changing it has no
    /// effect.
    pub preferred_speed: f64,
    /// The direction of the shortest walk to their exit, or zero if none is known. Changing it has
    /// no effect.
    pub to_exit: Vec2,
}

/// A motion model. It moves people in sight, out of sight and in forecasts, in place of the
/// built-in models.
///
/// The tracker adds the process noise, which it learns. It does not stop particles at walls. To
/// keep the rows repeatable, the result must depend only on the arguments.
pub trait Transition: Send + Sync {
    /// Moves some of one person's particles on by `seconds`, which is at most 0.41.
    fn advance(&self, particles: &mut [Particle], seconds: f64);
}

/// A kind of sensor whose readings are two numbers, such as a radar's range and bearing.
///
/// The tracker carries a reading's error onto the floor through the slopes of [`Self::locate`], and
/// adds the sensor's `noise` from the site file.
pub trait MeasurementModel: Send + Sync {
    /// Where on the floor a reading puts someone, in metres. `None` rejects the reading.
    fn locate(&self, reading: Vec2) -> Option<Vec2>;

    /// The standard deviation of each of a reading's two numbers.
    fn noise(&self, reading: Vec2) -> Vec2;

    /// A factor from 0 to 1 on the detection probability that the tracker learns for a place.
    fn detection_probability(&self, _position: Vec2) -> f64 {
        1.0
    }
}

/// The models that have been plugged in.
#[derive(Clone, Default)]
pub struct CustomModels {
    pub transition: Option<Arc<dyn Transition>>,
    /// By sensor.
    pub sensors: FxHashMap<SmolStr, Arc<dyn MeasurementModel>>,
}

impl fmt::Debug for CustomModels {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("CustomModels")
            .field("sensors", &self.sensors.keys())
            .finish_non_exhaustive()
    }
}
