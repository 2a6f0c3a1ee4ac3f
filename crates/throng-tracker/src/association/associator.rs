//! The one path that every frame takes: it is screened, weighed against the people by its sensor's model, and applied.

use throng_floor::Bounds;

use super::scan::{Population, Scan, Weights};
use super::update::update;
use super::weights::Weigher;
use crate::fault::{Fault, FaultKind};
use crate::frame::Frame;
use crate::rows::Notice;
use crate::sensor::body::BoxModel;
use crate::sensor::calibration::Calibration;
use crate::sensor::coverage::Coverage;
use crate::sensor::point::PointModel;
use crate::sensor::registry::Sensor;
use crate::sensor::screening::screen;
use crate::site::Site;
use crate::sync::timeline::Timed;
use crate::time::Time;
use crate::track::birth::Births;
use crate::track::handle::Handle;

/// Where the frames of a tick are weighed.
pub struct Setting<'a> {
    pub site: &'a Site,
    pub now: Time,
    /// By sensor.
    pub coverage: &'a [Option<Coverage>],
    pub births: Births<'a>,
    pub reach: Bounds,
}

/// Working memory.
#[derive(Default)]
pub struct Associator {
    weigher: Weigher,
    points: Weights<2>,
    boxes: Weights<4>,
}

impl Associator {
    /// Returns the seconds of looking that the frame stands for. `born` gets the tracks that it starts.
    pub fn associate(
        &mut self,
        setting: &Setting<'_>,
        (number, frame): &mut Timed,
        people: &mut Population<'_>,
        born: &mut Vec<Handle>,
    ) -> f64 {
        let sensor = &mut people.sensors.all[*number];
        let Some(screened) = screen(sensor, frame, people.notices) else { return 0.0 };
        people.owners.follow_renames(people.crowd, *number, frame);
        if screened.was_out && (screened.counts_anew || people.owners.are_strangers(people.crowd, *number, frame)) {
            sensor.health.restarted = Some(frame.time);
            let what = "gives its ids anew after an outage; its tracks are joined by place";
            people.notices.push(Notice::Fault(Fault::new(&sensor.id, FaultKind::Restarted, what)));
        }
        let Setting { site, now, births, reach, .. } = *setting;
        let coverage = setting.coverage[*number].as_ref();
        let has_boxes = frame.observations.iter().all(|seen| seen.edges.is_some());
        let is_of_detector = frame.observations.iter().any(|seen| seen.edges.is_some() || seen.confidence.is_some());
        let scan = Scan {
            custom: site.custom.sensors.get(&frame.sensor).map(AsRef::as_ref),
            frame,
            sensor: *number,
            now,
            coverage,
            births,
            reach,
            most_people: site.filter.max_people,
            is_of_detector,
        };
        match site
            .calibrations
            .get(&frame.sensor)
            .filter(|_| has_boxes)
            .and_then(|calibration| box_model(calibration, frame, sensor, people.notices))
        {
            Some(model) => {
                self.weigher.weigh(&scan, &model, people, &mut self.boxes);
                update(&scan, &mut self.boxes, people, born);
            }
            None => {
                let widest = frame
                    .observations
                    .iter()
                    .map(|seen| f64::from(seen.covariance[0] + seen.covariance[2]))
                    .fold(0.0, f64::max);
                let (noise_factor, offset) = (sensor.registration.noise_factor(), sensor.registration.offset);
                let model = PointModel { variance: sensor.noise.powi(2), noise_factor, offset, widest };
                self.weigher.weigh(&scan, &model, people, &mut self.points);
                update(&scan, &mut self.points, people, born);
            }
        }
        people.owners.follow_ends(people.crowd, *number, frame, &mut people.sensors.all[*number].health.alive);
        screened.looked
    }
}

/// `None` unless the camera is known in full, and its boxes so far bear that out.
fn box_model<'a>(
    calibration: &'a Calibration,
    frame: &Frame,
    sensor: &mut Sensor,
    notices: &mut Vec<Notice>,
) -> Option<BoxModel<'a>> {
    let (noise_factor, offset) = (sensor.registration.noise_factor(), sensor.registration.offset);
    let (camera, size, stature) = (calibration.camera.as_ref()?, calibration.size?, sensor.stature.factor());
    let (model, was_believable) =
        (BoxModel { calibration, camera, size, stature, noise_factor, offset }, sensor.stature.is_believable());
    sensor.stature.learn_from(calibration, &frame.observations);
    if let Some(what) = was_believable.then(|| sensor.stature.complaint()).flatten() {
        notices.push(Notice::Fault(Fault::new(&sensor.id, FaultKind::Heights, what)));
    }
    sensor.stature.is_believable().then_some(model)
}
