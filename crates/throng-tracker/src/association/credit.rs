//! Notes in a person's record that a measurement is theirs.

use nalgebra::Matrix2;
use throng_floor::Vec2;

use super::parameters::ASSOCIATION;
use super::scan::{Comparison, Deferred, Detection, Pairing, Scan, Target};
use crate::filter::kalman::Gaussian;
use crate::learning::sensors::{Innovation, Revisit};
use crate::sensor::model::{COMPONENTS, Measurement, POSTURES};
use crate::sensor::parameters::SENSOR;
use crate::sensor::registry::Sensor;
use crate::track::binding::Binding;
use crate::track::handle::Handle;
use crate::track::parameters::TRACK;
use crate::track::person::Person;
use crate::track::trace::FloorMeasurement;

/// How a known person's detection came about.
pub struct Outcome<'a, const M: usize> {
    pub prior: &'a Gaussian,
    pub target: &'a Target<M>,
    pub pairing: Pairing,
    /// Whether no other measurement came near being theirs.
    pub is_sure: bool,
}

/// `outcome` is `None` for a newcomer, who has no innovation to learn from.
pub fn bind<const M: usize>(
    scan: &Scan<'_>,
    (handle, person): (Handle, &mut Person),
    detection: &Detection<M>,
    outcome: Option<Outcome<'_, M>>,
    sensor: &mut Sensor,
    deferred: &mut Deferred,
) {
    let (time, id, alone) = (
        scan.frame.time,
        &scan.frame.observations[detection.observation].id,
        &detection.measurement.newcomer,
    );
    let was_coasting = person.belief.is_coasting() && person.history.last_seen < scan.now;
    if was_coasting {
        person.training.tick.found =
            Some((person.history.last_position, person.existence.exposure));
    }
    if person.history.last_seen < scan.now {
        (person.history.seen_before, person.history.last_seen) =
            (person.history.last_seen, scan.now);
    }
    person.history.detections += 1;
    person.existence.renew();
    note_quality(
        detection,
        outcome.as_ref().map_or(1.0, |it| it.target.visibility),
        sensor,
        person,
    );
    person.summary.source = (scan.sensor, id.clone());
    if scan.is_traced {
        let known = outcome
            .as_ref()
            .filter(|_| !was_coasting)
            .and_then(|it| located(&detection.measurement, it, scan.age()));
        let (position, covariance) =
            known.unwrap_or((alone.position(), alone.position_covariance()));
        let on_floor = FloorMeasurement {
            time,
            position,
            covariance: covariance.cast(),
            sensor: scan.sensor as u32,
            id: id.clone(),
            lasting: detection.lasting as f32,
            is_tracked: id.is_some() && sensor.ids.is_reliable(),
            existence: 0.0,
        };
        deferred.measurements.push((handle.key, on_floor));
    }
    if person.bindings.of(scan.sensor).is_none() {
        person.bindings.insert(Binding {
            sensor: scan.sensor,
            since: time,
            last: time,

            ..Binding::default()
        });
    }
    let posture = outcome
        .as_ref()
        .map_or(detection.measurement.posture, |it| {
            std::array::from_fn(|own| {
                (it.pairing.likelihoods[POSTURES + own] / it.pairing.likelihood.max(1e-300)) as f32
            })
        });
    if let Some(outcome) = outcome {
        person
            .tentative
            .iter_mut()
            .for_each(|tentative| tentative.observe(time, alone, detection.lasting));
        deferred.comparisons.extend(note_innovation(
            scan,
            detection,
            &outcome,
            was_coasting,
            person,
            sensor,
        ));
    }
    let Some(binding) = person.bindings.of_mut(scan.sensor) else {
        return;
    };
    if binding.still {
        sensor.profile.repeat =
            Some((time - binding.last).max(sensor.profile.repeat.unwrap_or(0.0)));
    }
    if person.identity.shown && binding.since < time {
        sensor
            .profile
            .visits
            .note(person.belief.state.position(), &mut binding.square);
    }
    (binding.last, binding.ended, binding.still, binding.missed) = (time, false, false, 0.0);
    (binding.position, binding.posture) = (alone.position(), posture);
    if posture[0] > 0.9 && person.history.has_walked {
        sensor
            .profile
            .pass_over(&scan.frame.observations[detection.observation]);
    }
    match id {
        Some(id) if binding.id.as_ref() != Some(id) => deferred.namings.push((id.clone(), handle)),
        Some(_) => {}
        None => binding.id = None,
    }
}

/// Keeps the binding's innovations, and hands over what they teach. Returns how they compare with
/// another sensor's.
fn note_innovation<const M: usize>(
    scan: &Scan<'_>,
    detection: &Detection<M>,
    outcome: &Outcome<'_, M>,
    was_coasting: bool,
    person: &mut Person,
    sensor: &mut Sensor,
) -> Option<Comparison> {
    let Outcome {
        prior,
        target,
        is_sure,
        ..
    } = outcome;
    let time = scan.frame.time;
    let measurement = &detection.measurement;
    let other = person
        .bindings
        .latest_besides(scan.sensor)
        .map(|other| (other.sensor, other.last, other.innovation, other.residual));
    let binding = person.bindings.of_mut(scan.sensor)?;
    let interval = time - binding.last;
    let step = measurement.newcomer.position() - binding.position - prior.velocity() * interval;
    let revisit = Revisit {
        now: scan.now,
        interval,
        ids: [
            binding.id.as_ref(),
            scan.frame.observations[detection.observation].id.as_ref(),
        ],
    };
    let follows_on = revisit.teach(sensor);
    let innovation =
        measurement.newcomer.position() - prior.position() + prior.velocity() * scan.age();
    let before = std::mem::replace(&mut binding.innovation, innovation);
    let miss = measurement.value - target.expected.value;
    let taller = if M > 2 {
        (miss[2] - miss[1]) as f32
    } else {
        0.0
    };
    let taller = [taller, std::mem::replace(&mut binding.taller, taller)];
    binding.residual = if follows_on {
        binding
            .residual
            .lerp(&innovation, ASSOCIATION.residual_renewal)
    } else {
        innovation
    };
    if was_coasting
        || !is_sure
        || !person.history.confirmed
        || detection.clutter_odds.is_some_and(|odds| odds > 1.0)
    {
        return None;
    }
    let upright: f64 = outcome.pairing.likelihoods[..POSTURES].iter().sum();
    if follows_on
        && time - binding.since > 1.0
        && (M == 2 || upright > 0.5 * outcome.pairing.likelihood)
    {
        let sample = Innovation {
            measured: miss,
            taller,
            covariance: target.projected + measurement.errors[0].1,
            on_floor: [innovation, before],
            noise: measurement.newcomer.position_covariance(),
            prior,
            age: scan.age(),
            step,
            interval,
            lasting: detection.lasting,
        };
        sample.teach(sensor, &mut person.training.tick);
    }
    let (other, last, theirs, residual) = other?;
    Some(Comparison {
        other,
        seconds_apart: time - last,
        gap: innovation - theirs,
        correlated: binding.residual - residual,
    })
}

/// Keeps running means of a person's confidence, and of the error that lasts.
fn note_quality<const M: usize>(
    detection: &Detection<M>,
    visibility: f64,
    sensor: &Sensor,
    person: &mut Person,
) {
    let is_first = f64::from(person.history.detections == 1);
    let share = sensor.revisit() / (sensor.revisit() + TRACK.confidence_memory);
    person
        .nature
        .note_confidence(detection.clutter_odds, share.max(is_first));
    let own = detection.measurement.newcomer.position_covariance()
        + Matrix2::identity() * SENSOR.correlated_floor.powi(2);
    let lasts = detection.lasting * SENSOR.correlated_share
        / visibility
            .max(SENSOR.hidden_detection)
            .powi(SENSOR.correlated_if_hidden);
    person.summary.correlated_noise +=
        (own * lasts - person.summary.correlated_noise) * is_first.max(SENSOR.correlated_renewal);
}

/// Where a measurement alone puts someone whose build is known, and with what covariance:
/// generalised least squares, with each component of the error counted by how likely it has turned
/// out. A box that lacks the feet thus says little of distance.
fn located<const M: usize>(
    measurement: &Measurement<M>,
    outcome: &Outcome<'_, M>,
    age: f64,
) -> Option<(Vec2, Matrix2<f64>)> {
    let (expected, likelihoods) = (&outcome.target.expected, outcome.pairing.likelihoods);
    let (by_position, by_build) = (
        expected.jacobian.fixed_columns::<2>(0),
        expected.jacobian.fixed_columns::<2>(4),
    );
    let of_build =
        by_build * outcome.prior.covariance.fixed_view::<2, 2>(4, 4) * by_build.transpose();
    let (mut information, mut pull) = (Matrix2::zeros(), Vec2::zeros());
    for (component, (_, noise)) in measurement.errors.iter().enumerate() {
        let likelihood = likelihoods[component]
            + if component == 0 {
                likelihoods[COMPONENTS]
            } else {
                0.0
            };
        let weights = by_position.transpose()
            * (noise + of_build).try_inverse()?
            * (likelihood / outcome.pairing.likelihood);
        information += weights * by_position;
        pull += weights * (measurement.value - expected.value);
    }
    let covariance = information
        .try_inverse()
        .filter(|it| it.trace().is_finite())?;
    let then = outcome.prior.position() - outcome.prior.velocity() * age;
    Some((then + covariance * pull, covariance))
}
