//! What a frame teaches once it is associated: of its sensor's noise, offset, ids and detection probability, and of the
//! process noise.

use nalgebra::SMatrix;

use super::parameters::ASSOCIATION;
use super::scan::{Comparison, Detection, Pairing, Scan, Target};
use crate::filter::kalman::{Gaussian, invert};
use crate::sensor::registry::Sensor;
use crate::track::person::Person;

/// How a known person's detection came about.
pub struct Outcome<'a, const M: usize> {
    pub prior: Gaussian,
    pub target: &'a Target<M>,
    pub pairing: Pairing,
    /// Whether no other measurement came near being theirs.
    pub is_sure: bool,
}

/// The sensor's detection probability, from someone who is surely there.
pub fn learn_from_look<const M: usize>(
    scan: &Scan<'_>,
    target: &Target<M>,
    detected: f64,
    person: &Person,
    sensor: &mut Sensor,
) {
    if !scan.frame.complete
        || target.existence < 0.9
        || target.cover < 0.9
        || person.belief.is_coasting()
        || person.tentative.is_some()
    {
        return;
    }
    sensor.detection.learn_look(
        person.belief.state.position(),
        detected,
        target.visibility * person.existence.detectability,
    );
    if target.visibility > 0.9
        && person.bindings.latest_besides(scan.sensor).is_some_and(|other| scan.now - other.last < 0.5)
    {
        sensor.account.note_look_at_anothers(1.0 - detected);
    }
}

/// Each measurement teaches by itself, so it does not matter how many share a tick, or whether two sensors ever do.
pub fn learn_from_innovation<const M: usize>(
    scan: &Scan<'_>,
    detection: &Detection<M>,
    outcome: &Outcome<'_, M>,
    was_coasting: bool,
    person: &mut Person,
    sensor: &mut Sensor,
) -> Option<Comparison> {
    let (time, measurement, prior) = (scan.frame.time, &detection.measurement, &outcome.prior);
    let other = person
        .bindings
        .latest_besides(scan.sensor)
        .map(|other| (other.sensor, other.last, other.innovation, other.residual));
    let binding = person.bindings.of_mut(scan.sensor)?;
    let (interval, id) = (time - binding.last, &scan.frame.observations[detection.observation].id);
    let follows_on = interval > 0.0 && interval <= sensor.patience();
    if interval > 0.0 {
        sensor.note_track_interval(interval);
    }
    if follows_on && binding.id.as_ref().is_some_and(|own| !sensor.ids.is_suspect(own, scan.now)) {
        sensor.ids.learn_kept(binding.id == *id);
    }
    if was_coasting && scan.frame.complete && (0.0..5.0).contains(&interval) && interval > 0.0 {
        sensor.detection.learn_gap(
            person.history.last_place,
            prior.position(),
            ASSOCIATION.gap_weight * (interval / sensor.revisit() - 2.0).max(0.0),
        );
    }
    let innovation = measurement.newcomer.position() - prior.position() + prior.velocity() * scan.age();
    let before = std::mem::replace(&mut binding.innovation, innovation);
    let usual = outcome.pairing.likelihoods[0] / outcome.pairing.likelihood().max(1e-300);
    binding.fit += 0.2 * (usual - binding.fit);
    binding.residual = if follows_on { binding.residual.lerp(&innovation, 0.3) } else { innovation };
    if was_coasting
        || !outcome.is_sure
        || !person.history.confirmed
        || detection.clutter_odds.is_some_and(|odds| odds > 1.0)
    {
        return None;
    }
    if follows_on && time - binding.since > 1.0 {
        let own = measurement.value - outcome.target.expected.value;
        if let Some((inverse, _)) = invert(outcome.target.projected + measurement.errors[0].1) {
            sensor.registration.learn_noise(own.dot(&(inverse * own)), M);
        }
        let jacobian =
            SMatrix::<f64, 2, 6>::new(1.0, 0.0, -scan.age(), 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, -scan.age(), 0.0, 0.0);
        if let Some((inverse, _)) =
            invert(jacobian * prior.covariance * jacobian.transpose() + measurement.newcomer.position_covariance())
        {
            let lesson = &mut person.lessons.tick;
            lesson.innovation = Some(innovation.dot(&(inverse * innovation)));
            // Errors that last would pass for a filter that lags.
            let lag = innovation.dot(&(inverse * before)).clamp(-2.0, 2.0);
            lesson.lag = (!scan.is_of_detector).then(|| lesson.lag.unwrap_or(0.0) + lag);
        }
    }
    let (other, last, theirs, residual) = other?;
    Some(Comparison {
        other,
        seconds_apart: time - last,
        gap: innovation - theirs,
        lasting: binding.residual - residual,
    })
}
