//! Finds the people whom a frame could show, what its sensor would report of each, and how likely
//! it is to detect them.

use throng_floor::Bounds;

use super::parameters::ASSOCIATION;
use super::scan::{Predicted, Scan, Target, Weights};
use crate::filter::kalman::{Isotropic, StateVector};
use crate::sensor::model::LinearisedModel;
use crate::sensor::occlusion::{Occluder, occlude};
use crate::sensor::parameters::SENSOR;
use crate::sensor::registry::Sensor;
use crate::track::crowd::{AHEAD, Crowd};
use crate::track::handle::Handle;

/// Working memory.
#[derive(Default)]
pub struct TargetFinder {
    handles: Vec<Handle>,
    /// For each slot, the last frame that it was a target of.
    marks: Vec<u64>,
    frames: u64,
    occluders: Vec<Occluder>,
}

impl TargetFinder {
    /// Those who bear one of the frame's ids, are near one of its measurements, or are in the view
    /// of a complete frame.
    pub fn find<const M: usize>(
        &mut self,
        scan: &Scan<'_>,
        model: &impl LinearisedModel<M>,
        people: Predicted<'_>,
        sensor: &Sensor,
        weights: &mut Weights<M>,
    ) {
        self.frames += 1;
        self.marks
            .resize(self.marks.len().max(people.crowd.extent()), 0);
        self.handles.clear();
        self.handles.extend(
            weights
                .detections
                .iter()
                .filter_map(|detection| detection.owner),
        );
        let named = self.handles.len();
        let view = scan
            .coverage
            .filter(|_| scan.frame.complete)
            .into_iter()
            .flat_map(|coverage| [coverage.bounds.min, coverage.bounds.max]);
        let positions = weights
            .detections
            .iter()
            .map(|detection| detection.measurement.newcomer.position());
        // A newcomer's second measurement may be far from the first.
        let margin = (2.5 * ASSOCIATION.fast_speed * sensor.revisit()).min(3.0)
            * f64::from(scan.coverage.is_none() || !scan.frame.complete);
        Bounds::around(positions.chain(view))
            .into_iter()
            .for_each(|bounds| {
                people
                    .index
                    .gather(bounds.padded(margin), &mut self.handles)
            });
        weights.targets.clear();
        self.occluders.clear();
        for (number, &handle) in self.handles.iter().enumerate() {
            self.handles
                .get(number + AHEAD)
                .into_iter()
                .for_each(|next| people.crowd.expect(next.slot));
            let Some(person) = people.crowd.get(handle) else {
                continue;
            };
            if std::mem::replace(&mut self.marks[handle.slot], self.frames) == self.frames {
                continue;
            }
            let (state, age) = (&person.belief.state, scan.age());
            let then =
                state.mean - StateVector::new(state.mean.z, state.mean.w, 0.0, 0.0, 0.0, 0.0) * age;
            let Some(mut expected) = model.expect(&then) else {
                continue;
            };
            let existence = person.existence.probability();
            let silhouette = model.silhouette(&then, &expected.value);
            let (binding, variance) = (person.bindings.of(scan.sensor), state.position_variance());
            let cover = scan.coverage.map_or(ASSOCIATION.unknown_cover, |coverage| {
                coverage.probability(then.xy(), variance)
            });
            if cover < ASSOCIATION.negligible_detection && binding.is_none() && silhouette.is_none()
            {
                continue;
            }
            // Someone whose place is vague hides no one in particular.
            let solidity = existence * person.as_neighbour().sharpness;
            self.occluders.extend(silhouette.map(|silhouette| Occluder {
                silhouette,
                existence: solidity,
                index: weights.targets.len(),
                visible: 1.0,
            }));
            let by_velocity = expected.jacobian.fixed_columns::<2>(2)
                - expected.jacobian.fixed_columns::<2>(0) * age;
            expected
                .jacobian
                .fixed_columns_mut::<2>(2)
                .copy_from(&by_velocity);
            let is_still = binding.is_some_and(|binding| binding.still);
            let unseen = (scan.now - person.history.last_seen).min(if is_still {
                sensor.revisit()
            } else {
                f64::MAX
            });
            let manoeuvre = match person.history.last_seen == person.history.born {
                true => Isotropic::impulse(ASSOCIATION.fast_speed.powi(2), unseen),
                false => Isotropic::impulse(
                    ASSOCIATION.manoeuvre_speed.powi(2) + state.velocity().norm_squared() / 16.0,
                    unseen.max(ASSOCIATION.manoeuvre_delay + age),
                ),
            };
            weights.targets.push(Target {
                handle,
                projected: expected.jacobian * state.covariance * expected.jacobian.transpose(),
                expected,
                manoeuvre,
                existence,
                cover,
                visibility: 1.0,
                is_held: is_still && number >= named,
                if_detectable: 0.0,
                detection: 0.0,
                edges: 0..0,
            });
        }
        self.set_detection_probabilities(scan, sensor, people.crowd, &mut weights.targets);
    }

    /// p_D = detectability · cover · visibility · the sensor's record at that place.
    fn set_detection_probabilities<const M: usize>(
        &mut self,
        scan: &Scan<'_>,
        sensor: &Sensor,
        crowd: &Crowd,
        targets: &mut [Target<M>],
    ) {
        occlude(&mut self.occluders);
        self.occluders
            .iter()
            .for_each(|occluder| targets[occluder.index].visibility = occluder.detection_factor());
        let recovery = 1.0 - (-sensor.revisit() / SENSOR.redetection_seconds).exp();
        for target in targets.iter_mut().filter(|target| !target.is_held) {
            let Some(person) = crowd.get(target.handle) else {
                continue;
            };
            if person.bindings.of(scan.sensor).is_some_and(|binding| {
                scan.now - binding.last <= sensor.patience() + scan.age() || binding.id.is_some()
            }) {
                target.cover = if scan.coverage.is_some() {
                    target.cover.max(ASSOCIATION.beyond_coverage)
                } else {
                    1.0
                };
            }
            let is_coasting = person.belief.is_coasting() && person.history.last_seen < scan.now;
            let stated = scan.custom.map_or(1.0, |model| {
                model.detection_probability(person.belief.state.position())
            });
            target.visibility *= if stated > 0.0 { stated.min(1.0) } else { 0.0 };
            target.if_detectable = target.cover
                * target.visibility
                * sensor
                    .detection
                    .detection_probability(person.belief.state.position());
            target.detection = target.if_detectable
                * if is_coasting {
                    recovery
                } else {
                    person.existence.detectability
                };
        }
    }
}
