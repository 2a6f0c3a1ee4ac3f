//! One frame's part in a wave: it is weighed against the people by its sensor's model, and then
//! updates those it sees.

use std::cell::RefCell;

use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::detections::read_detections;
use super::gathering::{Gathered, Gatherer};
use super::initiation::start_tracks;
use super::scan::{Deferred, Population, Predicted, Scan, Target, Weights};
use super::unresolved::{find_merged, is_missed};
use super::update::update_target;
use super::weights::Weigher;
use crate::frame::Frame;
use crate::sensor::body::BoxModel;
use crate::sensor::faults;
use crate::sensor::model::LinearisedModel;
use crate::sensor::point::PointModel;
use crate::sensor::registry::Sensor;
use crate::track::crowd::{Loan, Slot};
use crate::track::handle::Handle;

thread_local! {
    static GATHERER: RefCell<Gatherer> = RefCell::default();
    static WEIGHERS: RefCell<(Weigher<2>, Weigher<4>)> = RefCell::default();
}

#[derive(Default)]
pub struct Job {
    /// The frame's place in the tick, and what its sensor is while the wave lasts.
    pub frame: usize,
    pub sensor: Sensor,
    pub deferred: Deferred,
    pub is_applied: bool,
    is_of_boxes: bool,
    /// Working memory.
    ids: FxHashSet<SmolStr>,
    gathered: Gathered,
    points: Weights<2>,
    boxes: Weights<4>,
}

impl Job {
    /// Reads the frame, and finds whom it concerns. It changes nobody.
    pub fn read(&mut self, scan: &Scan<'_>, people: Predicted<'_>) {
        let (frame, sensor, notices) = (scan.frame, &mut self.sensor, &mut self.deferred.notices);
        faults::suspect_shared_ids(&mut self.ids, frame, scan.now, sensor, notices);
        sensor
            .profile
            .note_frame(frame, scan.calibration.and_then(|it| it.size));
        sensor.ids.overlapping = sensor.profile.overlapping[0];
        let has_boxes = frame.observations.iter().all(|seen| seen.edges.is_some());
        let boxes = box_model(scan, sensor).filter(|_| has_boxes);
        if let Some(model) = &boxes {
            let on_floor = |at| scan.births.terrain.clearance(at) > -1.0;
            faults::check_heights(sensor, model, (frame, on_floor), notices);
        }
        (self.is_of_boxes, self.is_applied) = (boxes.is_some(), false);
        GATHERER.with_borrow_mut(
            |gatherer| match boxes.and_then(|_| box_model(scan, sensor)) {
                Some(model) => {
                    let detections = &mut self.boxes.detections;
                    read_detections(scan, &model, people, (sensor, notices), detections);
                    gatherer.gather(scan, people, sensor, detections, &mut self.gathered);
                }
                None => {
                    let (model, detections) =
                        (point_model(frame, sensor), &mut self.points.detections);
                    read_detections(scan, &model, people, (sensor, notices), detections);
                    gatherer.gather(scan, people, sensor, detections, &mut self.gathered);
                }
            },
        );
    }

    /// `None` if another frame of the wave has one of its people.
    pub fn borrow<'a>(&self, slots: &mut [Option<&'a mut Slot>]) -> Option<Loan<'a>> {
        let own = self.gathered.handles.iter().map(|handle| handle.slot);
        let is_free = own.clone().all(|slot| slots[slot].is_some());
        is_free.then(|| Loan::Own(own.filter_map(|slot| slots[slot].take()).collect()))
    }

    /// Weighs the frame and updates its people in one go, while their records are in the cache.
    pub fn apply(&mut self, scan: &Scan<'_>, people: Loan<'_>) {
        let (sensor, deferred) = (&mut self.sensor, &mut self.deferred);
        let boxes = box_model(scan, sensor).filter(|_| self.is_of_boxes);
        let people = (&self.gathered, people);
        WEIGHERS.with_borrow_mut(|weighers| match boxes {
            Some(model) => apply(
                (scan, &model),
                people,
                (&mut weighers.1, &mut self.boxes),
                sensor,
                deferred,
            ),
            None => {
                let model = point_model(scan.frame, sensor);
                apply(
                    (scan, &model),
                    people,
                    (&mut weighers.0, &mut self.points),
                    sensor,
                    deferred,
                )
            }
        });
        self.is_applied = true;
    }

    /// Once every frame of the wave has given back its sensor. `born` gets the tracks that it starts.
    pub fn finish(&mut self, scan: &Scan<'_>, people: &mut Population<'_>, born: &mut Vec<Handle>) {
        people.settle(scan.sensor, &mut self.deferred);
        if self.is_of_boxes {
            find_merged(scan, &mut self.boxes, people);
            start_tracks(scan, &mut self.boxes, people, &mut self.deferred, born);
        } else {
            find_merged(scan, &mut self.points, people);
            start_tracks(scan, &mut self.points, people, &mut self.deferred, born);
        }
        people.settle(scan.sensor, &mut self.deferred);
    }
}

fn apply<const M: usize>(
    (scan, model): (&Scan<'_>, &impl LinearisedModel<M>),
    (gathered, mut people): (&Gathered, Loan<'_>),
    (weigher, weights): (&mut Weigher<M>, &mut Weights<M>),
    sensor: &mut Sensor,
    deferred: &mut Deferred,
) {
    weigher.weigh(scan, model, (gathered, &people), sensor, weights);
    for number in 0..weights.targets.len() {
        let Target { place, handle, .. } = weights.targets[number];
        if let Some(person) = people.get_mut(place, handle) {
            update_target(scan, weights, number, person, sensor, deferred);
            weights
                .missed
                .extend(is_missed(scan, &weights.targets[number], person).then_some(handle));
        }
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
fn box_model<'a>(scan: &Scan<'a>, sensor: &Sensor) -> Option<BoxModel<'a>> {
    Some(BoxModel {
        noise_factor: sensor.registration.noise_factor(),
        offset: sensor.registration.offset,
        ..BoxModel::new(scan.calibration?, &sensor.profile)?
    })
}
