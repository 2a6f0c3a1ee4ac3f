//! Weighs one frame against the people: gating, the weight of each pair, and its probability.
//!
//! Each person is a Bernoulli component and newcomers are a Poisson intensity, as in Williams's track-oriented marginal
//! filter (2015). Someone who has been out of sight for long counts toward that intensity too.

use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::detections::{read_detections, suspect_shared_ids};
use super::likelihoods::likelihoods;
use super::parameters::ASSOCIATION;
use super::propagation::{Edge, propagate};
use super::scan::{Detection, Pairing, Predicted, Scan, Weights, project};
use super::targets::TargetFinder;
use crate::filter::kalman::Isotropic;
use crate::rows::Notice;
use crate::sensor::model::LinearisedModel;
use crate::sensor::parameters::SENSOR;
use crate::sensor::registry::Sensor;
use crate::track::crowd::Crowd;
use crate::track::neighbours::Buckets;

/// Working memory.
#[derive(Default)]
pub struct Weigher {
    gates: Buckets<usize>,
    targets: TargetFinder,
    frames: u64,
    /// For each slot, the last frame that bore its id, and the detection in it.
    own_detection: Vec<(u64, usize)>,
    ids: FxHashSet<SmolStr>,
}

impl Weigher {
    pub fn weigh<const M: usize>(
        &mut self,
        scan: &Scan<'_>,
        model: &impl LinearisedModel<M>,
        people: Predicted<'_>,
        (sensor, notices): (&mut Sensor, &mut Vec<Notice>),
        weights: &mut Weights<M>,
    ) {
        suspect_shared_ids(&mut self.ids, scan, sensor, notices);
        read_detections(scan, model, people, (sensor, notices), &mut weights.detections);
        self.frames += 1;
        self.own_detection.resize(self.own_detection.len().max(people.crowd.extent()), (0, 0));
        for (number, detection) in weights.detections.iter().enumerate() {
            detection.owner.into_iter().for_each(|owner| self.own_detection[owner.slot] = (self.frames, number));
        }
        self.targets.find(scan, model, people, sensor, weights);
        self.pair(scan, model, sensor, people.crowd, weights);
        weights.demand.resize(weights.detections.len(), 0.0);
        propagate(&mut weights.edges, &mut weights.demand);
    }

    fn pair<const M: usize>(
        &mut self,
        scan: &Scan<'_>,
        model: &impl LinearisedModel<M>,
        sensor: &Sensor,
        crowd: &Crowd,
        weights: &mut Weights<M>,
    ) {
        let Weights { detections, targets, edges, pairings, .. } = weights;
        edges.clear();
        pairings.clear();
        self.gates.fill_afresh(
            detections
                .iter()
                .enumerate()
                .map(|(number, detection)| (model.gate(&detection.measurement.value).0, number)),
        );
        let (count, offset_variance) = (detections.len(), sensor.registration.offset_variance());
        let agreement = sensor.ids.agreement();
        // A reliable id holds a new track together, so the question of who it is can wait for more of it.
        let has_ids = scan.frame.observations.iter().any(|seen| seen.id.is_some());
        let is_reliable = has_ids && sensor.ids.is_reliable();
        let recently = if is_reliable { ASSOCIATION.just_lost } else { ASSOCIATION.recently_lost };
        // Beside such an id it hardly matters who else might be coming back.
        let is_open = |detection: &Detection<M>| !is_reliable || detection.owner.is_none();
        let has_open = detections.iter().any(is_open);
        for (number, target) in targets.iter_mut().enumerate().filter(|_| count > 0) {
            let own = Some(self.own_detection[target.handle.slot]).filter(|own| own.0 == self.frames).map(|own| own.1);
            let Some(person) = crowd
                .get(target.handle)
                .filter(|_| own.is_some() || target.detection > ASSOCIATION.negligible_detection)
            else {
                continue;
            };
            let binding = person.bindings.of(scan.sensor);
            let is_lost = person.belief.is_coasting()
                && person.history.last_seen < scan.now
                && scan.now - person.loss.time > recently;
            if is_lost && own.is_none() && !has_open {
                continue;
            }
            let named = binding.filter(|binding| binding.id.is_some() && Some(binding.last) >= sensor.health.restarted);
            let other_id =
                named.map_or(1.0, |binding| sensor.ids.disagreement(scan.frame.time - binding.last - sensor.revisit()));
            // An id whose measurements keep disagreeing with another sensor's may be on the wrong person.
            let is_shared =
                person.bindings.latest_besides(scan.sensor).is_some_and(|other| scan.now - other.last < 1.0);
            let own_id = named
                .filter(|_| is_shared && ASSOCIATION.weighs_id_by_fit)
                .map_or(agreement, |binding| agreement.powf(binding.fit));
            let jacobian = &target.expected.jacobian;
            let projected = match binding.is_none() || is_shared {
                true => {
                    target.projected
                        + project(jacobian, Isotropic { position: 2.0 * offset_variance, ..Isotropic::default() })
                }
                false => target.projected,
            };
            let manoeuvring = projected + project(jacobian, target.manoeuvre);
            let (centre, error) = model.gate(&target.expected.value);
            let spread = (0..M.min(2))
                .map(|axis| projected[(axis, axis)].max(manoeuvring[(axis, axis)] / 2.0))
                .fold(0.0, f64::max);
            let gated = self
                .gates
                .within(centre, (error * error + ASSOCIATION.gate * ASSOCIATION.gate * spread).sqrt())
                .map(|(_, &index)| index);
            let (first, mut by_place) = (edges.len(), [0.0; 2]);
            for index in own.into_iter().chain(gated.filter(|&index| Some(index) != own).take(ASSOCIATION.most_gated)) {
                let detection = &mut detections[index];
                if is_lost && Some(index) != own && !is_open(detection) {
                    continue;
                }
                let likelihoods = likelihoods(&detection.measurement, &target.expected.value, &projected, &manoeuvring);
                let is_suspect_match =
                    named.is_some_and(|binding| binding.id == scan.frame.observations[detection.observation].id);
                let pairing = Pairing {
                    likelihoods,
                    id: if Some(index) == own {
                        own_id
                    } else if is_suspect_match {
                        1.0
                    } else {
                        other_id
                    },
                };
                // A detector gives off duplicates of those whom it sees.
                let (sloppy_share, _) = detection.measurement.errors[1];
                detection.clutter += detection
                    .clutter_odds
                    .map_or(0.0, |odds| odds * SENSOR.duplicates * target.existence * likelihoods[1] / sloppy_share);
                let intensity = target.existence * target.detection * pairing.likelihood() * pairing.id;
                by_place[usize::from(Some(index) == own)] += pairing.likelihood() / detection.unexplained();
                let weight = intensity / (1.0 - target.existence * target.detection);
                if is_lost && Some(index) != own {
                    detection.returns += intensity;
                } else if weight > ASSOCIATION.negligible_pair * detection.unexplained() {
                    edges.push(Edge::new(number, index, weight));
                    pairings.push(pairing);
                    if edges.len() - first > ASSOCIATION.most_pairs
                        && let Some(least) =
                            (first..edges.len()).min_by(|&a, &b| edges[a].weight.total_cmp(&edges[b].weight))
                    {
                        edges.swap_remove(least);
                        pairings.swap_remove(least);
                    }
                }
            }
            target.edges = first..edges.len();
            if let Some(own) = own.filter(|_| person.history.confirmed && !is_lost) {
                let fit = by_place[1] * (person.belief.state.position_variance() / SENSOR.sharp_prediction).max(1.0);
                detections[own].owner_fit = Some(fit / (by_place[0] + fit + 1.0));
            }
        }
        edges
            .iter_mut()
            .for_each(|edge| edge.weight = (edge.weight / detections[edge.measurement].unexplained()).min(1e12));
    }
}
