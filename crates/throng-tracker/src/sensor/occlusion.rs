//! Who hides whom from a camera.

use throng_floor::Vec2;

use super::model::Silhouette;
use super::parameters::SENSOR;

/// Each person is compared with at most so many, which bounds the cost in any crowd.
const MOST_COMPARED: usize = 64;

pub struct Occluder {
    pub silhouette: Silhouette,
    pub existence: f64,
    /// Whose it is, for the caller.
    pub index: usize,
    /// The expected share of them that nobody nearer covers: Π (1 − r · overlap).
    pub visible: f64,
}

impl Occluder {
    /// The factor on their detection probability.
    pub fn detection_factor(&self) -> f64 {
        SENSOR.hidden_detection
            + (1.0 - SENSOR.hidden_detection) * (self.visible / SENSOR.plainly_visible).min(1.0)
    }
}

/// Works out what is visible of each, in a sweep from left to right.
pub fn occlude(people: &mut [Occluder]) {
    people.sort_unstable_by(|a, b| {
        a.silhouette
            .bounds
            .min
            .x
            .total_cmp(&b.silhouette.bounds.min.x)
    });
    let mut rest = people;
    while let Some((first, later)) = rest.split_first_mut() {
        let own = first.silhouette.bounds;
        for other in later
            .iter_mut()
            .take(MOST_COMPARED)
            .take_while(|other| other.silhouette.bounds.min.x < own.max.x)
        {
            let theirs = other.silhouette.bounds;
            let shared = (own.max.inf(&theirs.max) - own.min.sup(&theirs.min))
                .sup(&Vec2::zeros())
                .product();
            match first.silhouette.distance < other.silhouette.distance {
                true => other.visible *= 1.0 - first.existence * shared / theirs.area().max(1e-9),
                false => first.visible *= 1.0 - other.existence * shared / own.area().max(1e-9),
            }
        }
        rest = later;
    }
}
