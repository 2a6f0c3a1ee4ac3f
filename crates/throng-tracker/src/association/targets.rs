//! What a frame's sensor would report of each of the people whom it concerns, and how likely it is
//! to detect them. This is the one pass over their records before the frame is applied.

use super::gathering::Gathered;
use super::id_evidence::IdEvidence;
use super::parameters::ASSOCIATION;
use super::returning::Returning;
use super::scan::{Scan, Target};
use crate::filter::kalman::{Isotropic, StateVector};
use crate::sensor::model::LinearisedModel;
use crate::sensor::occlusion::{Occluder, occlude};
use crate::sensor::parameters::SENSOR;
use crate::sensor::registry::Sensor;
use crate::track::binding::Binding;
use crate::track::crowd::Loan;
use crate::track::handle::Handle;
use crate::track::person::Person;

/// Working memory.
#[derive(Default)]
pub struct TargetFinder {
    occluders: Vec<Occluder>,
}

/// What all of a frame's targets have in common.
struct Look<'a> {
    scan: &'a Scan<'a>,
    sensor: &'a Sensor,
    returning: &'a Returning,
    /// The seconds from the frame to its tick, and the sensor's own times.
    age: f64,
    revisit: f64,
    patience: f64,
    /// The chance that it finds someone again who has been lost.
    recovery: f64,
    agreement: f64,
    offset_variance: f64,
}

impl TargetFinder {
    pub fn find<const M: usize>(
        &mut self,
        scan: &Scan<'_>,
        model: &impl LinearisedModel<M>,
        (gathered, people): (&Gathered, &Loan<'_>),
        sensor: &Sensor,
        targets: &mut Vec<Target<M>>,
    ) {
        let look = Look {
            scan,
            sensor,
            returning: &gathered.returning,
            age: scan.age(),
            revisit: sensor.revisit(),
            patience: sensor.patience(),
            recovery: 1.0 - (-sensor.revisit() / SENSOR.redetection_seconds).exp(),
            agreement: sensor.ids.agreement(),
            offset_variance: sensor.registration.offset_variance(),
        };
        targets.clear();
        self.occluders.clear();
        for (place, &handle) in gathered.handles.iter().enumerate() {
            if let Some(person) = people.get(place, handle) {
                let (own, lists) = (
                    gathered.named.get(place),
                    (&mut *targets, &mut self.occluders),
                );
                look.add_target(model, (place, handle, person), own.copied(), lists);
            }
        }
        occlude(&mut self.occluders);
        for occluder in &self.occluders {
            let (target, factor) = (&mut targets[occluder.index], occluder.detection_factor());
            target.visibility *= factor;
            target.if_detectable *= factor;
            target.detection *= factor;
        }
    }
}

impl Look<'_> {
    /// Unless the frame can say nothing of them. `own` is the detection that bears their id.
    #[inline(always)]
    fn add_target<const M: usize>(
        &self,
        model: &impl LinearisedModel<M>,
        (place, handle, person): (usize, Handle, &Person),
        own: Option<usize>,
        (targets, occluders): (&mut Vec<Target<M>>, &mut Vec<Occluder>),
    ) {
        let (scan, state, age) = (self.scan, &person.belief.state, self.age);
        let then =
            state.mean - StateVector::new(state.mean.z, state.mean.w, 0.0, 0.0, 0.0, 0.0) * age;
        let (binding, variance) = (person.bindings.of(scan.sensor), state.position_variance());
        let cover = scan.coverage.map_or(ASSOCIATION.unknown_cover, |coverage| {
            coverage.probability(then.xy(), variance)
        });
        if cover < ASSOCIATION.negligible_detection && binding.is_none() && !model.may_hide(&then) {
            return;
        }
        let Some(mut expected) = model.expect(&then) else {
            return;
        };
        let existence = person.existence.probability();
        if let Some(silhouette) = model.silhouette(&then, &expected.value) {
            occluders.push(Occluder {
                silhouette,
                // Someone whose place is vague hides no one in particular.
                existence: existence * person.as_neighbour().sharpness,
                index: targets.len(),
                visible: 1.0,
            });
        }
        let by_velocity =
            expected.jacobian.fixed_columns::<2>(2) - expected.jacobian.fixed_columns::<2>(0) * age;
        expected
            .jacobian
            .fixed_columns_mut::<2>(2)
            .copy_from(&by_velocity);
        let is_still = binding.is_some_and(|binding| binding.still);
        let cover = self.cover(cover, binding);
        let visibility = self.stated_visibility(person);
        // A sensor does not list those whom it holds in place.
        let if_detectable = f64::from(!is_still || own.is_some())
            * cover
            * visibility
            * (self.sensor.detection).detection_probability(state.position());
        let is_coasting = person.belief.is_coasting() && person.history.last_seen < scan.now;
        let detectability = match is_coasting {
            true => self.recovery,
            false => person.existence.detectability,
        };
        let is_shared = (person.bindings.iter())
            .any(|other| other.sensor != scan.sensor && scan.now - other.last < 1.0);
        let is_lost = is_coasting && self.returning.is_lost(scan.now - person.loss.time);
        targets.push(Target {
            handle,
            place,
            own,
            projected: expected.jacobian * state.covariance * expected.jacobian.transpose(),
            expected,
            manoeuvre: self.manoeuvre(person, is_still),
            offset_variance: self.offset_variance * f64::from(binding.is_none() || is_shared),
            existence,
            cover,
            visibility,
            if_detectable,
            detection: if_detectable * detectability,
            is_lost,
            vagueness: (person.history.confirmed && !is_lost)
                .then(|| (variance / SENSOR.sharp_prediction).max(1.0)),
            ids: IdEvidence::of(scan, self.sensor, self.agreement, binding),
            posture: binding.map_or_else(Default::default, |it| {
                (it.posture, scan.frame.time - it.last)
            }),
            edges: 0..0,
        });
    }

    /// A sensor goes on reporting someone beyond its stated coverage.
    fn cover(&self, stated: f64, binding: Option<&Binding>) -> f64 {
        let is_followed = binding.is_some_and(|binding| {
            self.scan.now - binding.last <= self.patience + self.age || binding.id.is_some()
        });
        match (is_followed, self.scan.coverage) {
            (false, _) => stated,
            (true, Some(_)) => stated.max(ASSOCIATION.beyond_coverage),
            (true, None) => 1.0,
        }
    }

    fn stated_visibility(&self, person: &Person) -> f64 {
        let stated = self.scan.custom.map_or(1.0, |model| {
            model.detection_probability(person.belief.state.position())
        });
        if stated > 0.0 { stated.min(1.0) } else { 0.0 }
    }

    fn manoeuvre(&self, person: &Person, is_still: bool) -> Isotropic {
        let unseen = (self.scan.now - person.history.last_seen).min(match is_still {
            true => self.revisit,
            false => f64::MAX,
        });
        match person.history.last_seen == person.history.born {
            true => Isotropic::impulse(ASSOCIATION.fast_speed.powi(2), unseen),
            false => Isotropic::impulse(
                ASSOCIATION.manoeuvre_speed.powi(2)
                    + person.belief.state.velocity().norm_squared() / 16.0,
                unseen.max(ASSOCIATION.manoeuvre_delay + self.age),
            ),
        }
    }
}
