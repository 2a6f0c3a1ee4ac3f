//! What the smoother reads of the tracker: the floor, where the sensors look, and what has been
//! learned of births and exits.

use throng_floor::Vec2;
use throng_models::lattice::flows::Flows;

use crate::motion::terrain::Terrain;
use crate::sensor::detection_map::DetectionMap;
use crate::sensor::registry::Sensors;
use crate::site::Site;
use crate::site_map::traffic::Event;
use crate::track::birth::Births;
use crate::track::parameters::TRACK;

pub struct Scenery<'a> {
    pub site: &'a Site,
    pub terrain: &'a Terrain,
    pub detection_map: &'a DetectionMap,
    pub sensors: &'a Sensors,
    pub flows: &'a Flows,
    pub births: Births<'a>,
}

impl Scenery<'_> {
    /// The share of the tracks that end here whose person has left.
    pub fn departures(&self, position: Vec2) -> f64 {
        let is_at_exit = self.terrain.exit_near(position, 0.5).is_some()
            || self.terrain.clearance(position) < 0.0;
        let (assumed, count) = (
            if is_at_exit {
                TRACK.ends_at_exit
            } else {
                TRACK.ends_elsewhere
            },
            |event| self.births.traffic.count(event, position),
        );
        ((count(Event::Departure) + 2.0 * assumed)
            / (count(Event::Departure) + count(Event::Lapse) + 2.0))
            .clamp(0.01, 0.95)
    }

    /// The share of a straight way that lies under a sensor. A sensor without coverage may look
    /// anywhere.
    pub fn watched(&self, from: Vec2, to: Vec2, sensor: u32) -> f64 {
        const SAMPLES: u32 = 8;
        if !self.sensors.all[sensor as usize].has_coverage() {
            return 0.5;
        }
        let positions = (0..SAMPLES)
            .map(|sample| from.lerp(&to, (f64::from(sample) + 0.5) / f64::from(SAMPLES)));
        positions
            .map(|position| self.detection_map.cover(position))
            .sum::<f64>()
            / f64::from(SAMPLES)
    }
}
