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
use crate::sensor::body::BoxModel;
use crate::sensor::faults;
use crate::sensor::point::PointModel;
use crate::sensor::registry::Sensor;
use crate::track::crowd::Slot;
use crate::track::handle::Handle;

thread_local! {
    static WEIGHERS: RefCell<(Weigher<2>, Weigher<4>)> = RefCell::default();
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
    /// For each target, whether it has been updated.
    is_updated: Vec<bool>,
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
        WEIGHERS.with_borrow_mut(|weighers| match boxes {
            Some(model) => {
                weighers
                    .1
                    .weigh(scan, &model, predicted, (sensor, notices), &mut self.boxes)
            }
            None => weighers.0.weigh(
                scan,
                &point_model(frame, sensor),
                predicted,
                (sensor, notices),
                &mut self.points,
            ),
        });
    }

    /// Target by target; `None` for someone whom another frame of the wave has taken.
    pub fn take_targets<'a>(
        &mut self,
        slots: &mut [Option<&'a mut Slot>],
    ) -> Vec<Option<&'a mut Slot>> {
        with_weights!(self, weights => weights.targets.iter().map(|target| slots[target.handle.slot].take()).collect())
    }

    pub fn update_targets(&mut self, scan: &Scan<'_>, taken: Vec<Option<&mut Slot>>) {
        self.is_updated.extend(taken.iter().map(Option::is_some));
        with_weights!(self, weights => for (number, slot) in taken.into_iter().enumerate() {
            if let Some(Some(person)) = slot {
                update_target(scan, weights, number, person, &mut self.sensor, &mut self.deferred);
            }
        });
    }

    /// Once every frame of the wave has given back its sensor. It updates the targets that are left,
    /// and `born` gets the tracks that it starts.
    pub fn finish(&mut self, scan: &Scan<'_>, people: &mut Population<'_>, born: &mut Vec<Handle>) {
        with_weights!(self, weights => {
            self.is_updated.resize(weights.targets.len(), false);
            for (number, _) in self.is_updated.drain(..).enumerate().filter(|it| !it.1) {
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
