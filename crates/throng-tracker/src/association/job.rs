//! One frame's part in a wave: it is weighed against the people by its sensor's model, and then
//! updates those it sees.

use std::cell::RefCell;

use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::initiation::start_tracks;
use super::scan::{Deferred, Population, Predicted, Scan, Weights};
use super::unresolved::find_merged;
use super::update::update_target;
use super::weights::Weigher;
use crate::frame::Frame;
use crate::notice::Notice;
use crate::optics::calibration::Calibration;
use crate::prefetch::prefetch;
use crate::sensor::body::BoxModel;
use crate::sensor::faults;
use crate::sensor::point::PointModel;
use crate::sensor::registry::Sensor;
use crate::track::crowd::Crowd;
use crate::track::handle::Handle;
use crate::track::person::Person;

thread_local! {
    static WEIGHER: RefCell<Weigher> = RefCell::default();
}

#[derive(Default)]
pub struct Job {
    /// The frame's place in the tick, and what its sensor is while the wave lasts.
    pub frame: usize,
    pub sensor: Sensor,
    pub deferred: Deferred,
    is_of_boxes: bool,
    /// Working memory.
    ids: FxHashSet<SmolStr>,
    points: Weights<2>,
    boxes: Weights<4>,
    /// Target by target; `None` for someone whom another frame of the wave has borrowed.
    borrowed: Vec<Option<Box<Person>>>,
    /// The targets of that kind.
    left_over: Vec<usize>,
}

/// Does the same with the job's weights, whichever size its measurements have.
macro_rules! with_weights {
    ($job:ident, $weights:ident => $work:expr) => {
        match ($job.is_of_boxes, &mut $job.points, &mut $job.boxes) {
            (false, $weights, _) => $work,
            (true, _, $weights) => $work,
        }
    };
}

impl Job {
    pub fn weigh(
        &mut self,
        scan: &Scan<'_>,
        calibration: Option<&Calibration>,
        predicted: Predicted<'_>,
    ) {
        let (
            frame,
            Self {
                sensor,
                ids,
                deferred: Deferred { notices, .. },
                ..
            },
        ) = (scan.frame, &mut *self);
        faults::suspect_shared_ids(ids, frame, scan.now, sensor, notices);
        sensor
            .profile
            .note_frame(frame, calibration.and_then(|it| it.size));
        sensor.ids.overlapping = sensor.profile.overlapping[0];
        let has_boxes = frame.observations.iter().all(|seen| seen.edges.is_some());
        let boxes = calibration
            .filter(|_| has_boxes)
            .and_then(|camera| box_model(camera, scan, sensor, notices));
        self.is_of_boxes = boxes.is_some();
        let (sensor, notices) = (&mut self.sensor, &mut self.deferred.notices);
        WEIGHER.with_borrow_mut(|weigher| match boxes {
            Some(model) => {
                weigher.weigh(scan, &model, predicted, (sensor, notices), &mut self.boxes)
            }
            None => weigher.weigh(
                scan,
                &point_model(frame, sensor),
                predicted,
                (sensor, notices),
                &mut self.points,
            ),
        });
    }

    pub fn borrow_targets(&mut self, crowd: &mut Crowd) {
        with_weights!(self, weights => self.borrowed.extend(weights.targets.iter().map(|target| crowd.lend(target.handle.slot))));
    }

    pub fn update_targets(&mut self, scan: &Scan<'_>) {
        with_weights!(self, weights => for number in 0..self.borrowed.len() {
            self.borrowed.get(number + 2).into_iter().flatten().for_each(|next| prefetch::<Person>(next, usize::MAX));
            match &mut self.borrowed[number] {
                Some(person) => update_target(scan, weights, number, person, &mut self.sensor, &mut self.deferred),
                None => self.left_over.push(number),
            }
        });
    }

    pub fn return_targets(&mut self, crowd: &mut Crowd) {
        with_weights!(self, weights => for (target, person) in weights.targets.iter().zip(self.borrowed.drain(..)) {
            person.into_iter().for_each(|person| crowd.take_back(target.handle.slot, person));
        });
    }

    /// Once every frame of the wave has given back its sensor and its targets. `born` gets the
    /// tracks that it starts.
    pub fn finish(&mut self, scan: &Scan<'_>, people: &mut Population<'_>, born: &mut Vec<Handle>) {
        with_weights!(self, weights => {
            for number in self.left_over.drain(..) {
                let sensor = &mut people.sensors.all[scan.sensor];
                if let Some(person) = people.crowd.get_mut(weights.targets[number].handle) {
                    update_target(scan, weights, number, person, sensor, &mut self.deferred);
                }
            }
            people.settle(scan.sensor, &mut self.deferred);
            find_merged(scan, weights, people);
            start_tracks(scan, weights, people, &mut self.deferred, born);
        });
        people.settle(scan.sensor, &mut self.deferred);
    }
}

fn point_model(frame: &Frame, sensor: &Sensor) -> PointModel {
    let variances = frame
        .observations
        .iter()
        .map(|seen| f64::from(seen.covariance[0] + seen.covariance[2]));
    let (noise_factor, offset) = (
        sensor.registration.noise_factor(),
        sensor.registration.offset,
    );
    PointModel {
        variance: sensor.noise.powi(2),
        noise_factor,
        offset,
        widest: variances.fold(0.0, f64::max),
    }
}

/// `None` unless the camera is known in full.
fn box_model<'a>(
    calibration: &'a Calibration,
    scan: &Scan<'_>,
    sensor: &mut Sensor,
    notices: &mut Vec<Notice>,
) -> Option<BoxModel<'a>> {
    let model = BoxModel {
        noise_factor: sensor.registration.noise_factor(),
        offset: sensor.registration.offset,
        ..BoxModel::new(calibration, &sensor.profile)?
    };
    faults::check_heights(sensor, &model, (scan.frame, scan.births.terrain), notices);
    Some(BoxModel {
        heights: sensor.profile.heights,
        distrust: sensor.profile.heights.distrust(),
        ..model
    })
}
