//! Updates a person by one frame's weights: their existence, their belief and their binding.

use super::credit::{Outcome, bind};
use super::parameters::ASSOCIATION;
use super::propagation::Edge;
use super::scan::{Deferred, Detection, Pairing, Scan, Target, Weights, project};
use crate::filter::kalman::{Gaussian, Isotropic, MixtureUpdate};
use crate::learning::sensors::Look;
use crate::sensor::model::COMPONENTS;

use crate::sensor::registry::Sensor;
use crate::track::parameters::TRACK;
use crate::track::person::Person;

/// `number` is their place among the frame's targets.
pub fn update_target<const M: usize>(
    scan: &Scan<'_>,
    weights: &mut Weights<M>,
    number: usize,
    person: &mut Person,
    sensor: &mut Sensor,
    deferred: &mut Deferred,
) {
    let target = &weights.targets[number];
    let (edges, pairings) = (
        &weights.edges[target.edges.clone()],
        &weights.pairings[target.edges.clone()],
    );
    let (r, total) = (target.existence, edges.iter().map(Edge::odds).sum::<f64>());
    // The odds of being there but missed, on the scale of the edges' odds.
    let missed = r * (1.0 - target.detection) / (1.0 - r * target.detection);
    let detected = total / (total + missed).max(1e-300);
    let is_coasting = person.belief.is_coasting() && person.history.last_seen < scan.now;
    let position = person.belief.state.position();
    if is_coasting && detected < 0.5 {
        // The particles weigh this miss, each at its own place.
        if target.cover > 0.2 && scan.frame.complete {
            person.loss.visibility =
                (target.if_detectable / target.cover / ASSOCIATION.plain_detection).min(1.0);
        }
    } else if detected >= 0.5
        || (scan.frame.complete && target.if_detectable > ASSOCIATION.negligible_detection)
    {
        if scan.frame.complete && !person.belief.is_coasting() && person.tentative.is_none() {
            let since_another = person
                .bindings
                .latest_besides(scan.sensor)
                .map(|other| scan.now - other.last);
            let &Target {
                existence,
                cover,
                visibility,
                ..
            } = target;
            let detectability = person.existence.detectability;
            Look {
                position,
                existence,
                cover,
                detected,
                visibility,
                detectability,
                since_another,
            }
            .teach(sensor);
        }
        // An id says which person a measurement is of, but clutter can keep an id too.
        let by_position: f64 = edges
            .iter()
            .zip(pairings)
            .map(|(edge, pairing)| edge.odds() / pairing.id.max(1.0))
            .sum();
        let ratio = (1.0 - target.detection
            + by_position * (1.0 - r * target.detection) / r.max(1e-300))
        .max(detected);
        let share = if is_coasting {
            1.0
        } else {
            sensor.revisit() / TRACK.independent_frames
        };
        // Nothing can make someone who is sure any surer, and the power is dear.
        let is_scaled = share < 1.0 && (ratio < 1.0 || r < TRACK.most_existence - 1e-9);
        person
            .existence
            .weigh(if is_scaled { ratio.powf(share) } else { ratio });
        person.existence.note_look(detected, target.if_detectable);
        person.loss.visibility =
            (target.if_detectable / target.cover.max(1e-9) / ASSOCIATION.plain_detection).min(1.0);
    }
    let (is_on_floor, is_person) = (
        scan.births.terrain.clearance(position) > -TRACK.edge_margin,
        f64::from(person.identity.shown || person.history.is_brief()),
    );
    for edge in edges {
        let (detection, probability) = (
            &mut weights.detections[edge.measurement],
            edge.odds() / (1.0 + total),
        );
        detection.claimed += probability;
        detection.labelled += probability * f64::from(person.history.has_walked);
        match is_on_floor {
            true => detection.taken.people += probability * is_person * person.probability(),
            false => detection.taken.off_floor += probability * person.probability(),
        }
    }
    let best = (0..edges.len()).max_by(|&a, &b| edges[a].odds().total_cmp(&edges[b].odds()));
    let Some(best) = best.filter(|_| {
        detected
            >= if is_coasting {
                0.5
            } else {
                ASSOCIATION.negligible_correction
            }
    }) else {
        return;
    };
    let prior = person.belief.state;
    correct(
        &mut person.belief.state,
        target,
        &weights.detections,
        edges,
        pairings,
        total + missed,
    );
    if detected >= 0.5 {
        let detection = &weights.detections[edges[best].measurement];
        let is_sure = edges[best].odds() > 0.9 * (total + missed);
        let outcome = Outcome {
            prior: &prior,
            target,
            pairing: pairings[best],
            is_sure,
        };
        bind(
            scan,
            (target.handle, person),
            detection,
            Some(outcome),
            sensor,
            deferred,
        );
        weights.detections[edges[best].measurement]
            .owner
            .take_if(|owner| *owner == target.handle);
    }
}

/// The probabilistic data association update. `all` is the sum of the odds of every outcome, given
/// that the person exists.
fn correct<const M: usize>(
    state: &mut Gaussian,
    target: &Target<M>,
    detections: &[Detection<M>],
    edges: &[Edge],
    pairings: &[Pairing],
    all: f64,
) {
    let share = |edge: &Edge, pairing: &Pairing| edge.odds() / all / pairing.likelihood.max(1e-300);
    let manoeuvred: f64 = edges
        .iter()
        .zip(pairings)
        .map(|(edge, pairing)| share(edge, pairing) * pairing.likelihoods[COMPONENTS])
        .sum();
    let mut projected = target.projected;
    // A manoeuvre widens the belief by its probability; then it is one more case of the usual
    // error.
    if manoeuvred > 0.02 {
        let Isotropic {
            position,
            cross,
            velocity,
        } = target.manoeuvre;
        let widening = Isotropic {
            position: position * manoeuvred,
            cross: cross * manoeuvred,
            velocity: velocity * manoeuvred,
        };
        state.inflate(widening);
        projected += project(&target.expected.jacobian, widening);
    }
    let mut mixture = MixtureUpdate::new();
    for (edge, pairing) in edges.iter().zip(pairings) {
        let (measurement, share) = (
            &detections[edge.measurement].measurement,
            share(edge, pairing),
        );
        for (component, (_, noise)) in measurement.errors.iter().enumerate() {
            let probability = share
                * (pairing.likelihoods[component]
                    + if component == 0 {
                        pairing.likelihoods[COMPONENTS]
                    } else {
                        0.0
                    });
            if probability > ASSOCIATION.negligible_correction {
                mixture.add(
                    probability,
                    &(measurement.value - target.expected.value),
                    projected + noise,
                );
            }
        }
    }
    mixture.apply(state, &target.expected.jacobian);
}
