//! Weighs one frame against the people: gating, the weight of each pair, and its probability.
//!
//! Each person is a Bernoulli component and newcomers are a Poisson intensity, as in Williams's
//! track-oriented marginal filter (2015). Someone who has been out of sight for long counts toward
//! that intensity too.

use super::detections::{add_duplicates, read_detections};
use super::gating::{Gates, Spread};
use super::id_evidence::IdEvidence;
use super::likelihoods::likelihoods;
use super::parameters::ASSOCIATION;
use super::propagation::{Edge, propagate};
use super::scan::{Detection, Pairing, Predicted, Scan, Weights};
use super::targets::TargetFinder;
use crate::notice::Notice;
use crate::sensor::model::{LinearisedModel, Posture};
use crate::sensor::parameters::SENSOR;
use crate::sensor::registry::Sensor;
use crate::track::crowd::Crowd;
use crate::track::person::Person;

/// Working memory.
#[derive(Default)]
pub struct Weigher {
    gates: Gates,
    targets: TargetFinder,
    frames: u64,
    /// For each slot, the last frame that bore its id, and the detection in it.
    own_detection: Vec<(u64, usize)>,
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
        read_detections(
            scan,
            model,
            people,
            (sensor, notices),
            &mut weights.detections,
        );
        self.frames += 1;
        self.own_detection
            .resize(self.own_detection.len().max(people.crowd.extent()), (0, 0));
        for (number, detection) in weights.detections.iter().enumerate() {
            detection
                .owner
                .into_iter()
                .for_each(|owner| self.own_detection[owner.slot] = (self.frames, number));
        }
        self.targets.find(scan, model, people, sensor, weights);
        self.pair(scan, model, sensor, people.crowd, weights);
        weights.demand.resize(weights.detections.len(), 0.0);
        propagate(&mut weights.edges, &mut weights.demand);
    }

    /// Weighs each target against the measurements within its gate.
    fn pair<const M: usize>(
        &mut self,
        scan: &Scan<'_>,
        model: &impl LinearisedModel<M>,
        sensor: &Sensor,
        crowd: &Crowd,
        weights: &mut Weights<M>,
    ) {
        weights.edges.clear();
        weights.pairings.clear();
        if weights.detections.is_empty() {
            return;
        }
        self.gates.fill(model, &weights.detections);
        let returning = Returning::of(scan, sensor, &weights.detections);
        let offset_variance = sensor.registration.offset_variance();
        let agreement = sensor.ids.agreement();
        for number in 0..weights.targets.len() {
            let target = &weights.targets[number];
            let own = Some(self.own_detection[target.handle.slot])
                .filter(|own| own.0 == self.frames)
                .map(|own| own.1);
            let could_show = own.is_some() || target.detection > ASSOCIATION.negligible_detection;
            let Some(person) = crowd.get(target.handle).filter(|_| could_show) else {
                continue;
            };
            let is_lost = returning.is_lost(scan, person);
            if is_lost && own.is_none() && !returning.has_open {
                continue;
            }
            let binding = person.bindings.of(scan.sensor);
            let is_shared = person
                .bindings
                .latest_besides(scan.sensor)
                .is_some_and(|other| scan.now - other.last < 1.0);
            let spread = Spread::of(
                target,
                (binding.is_none() || is_shared).then_some(offset_variance),
            );
            let others = self
                .gates
                .within(model, target, &spread)
                .filter(|&index| Some(index) != own);
            let ids = IdEvidence::of(scan, sensor, agreement, binding);
            let suitor = Suitor {
                number,
                person,
                own,
                is_lost,
                spread,
                ids,
                posture: binding.map_or_else(Default::default, |it| {
                    (it.posture, scan.frame.time - it.last)
                }),
            };
            suitor.weigh(
                (scan, model),
                own.into_iter().chain(others.take(ASSOCIATION.most_gated)),
                &returning,
                weights,
            );
        }
        for edge in &mut weights.edges {
            edge.weight =
                (edge.weight / weights.detections[edge.measurement].unexplained()).min(1e12);
        }
    }
}

/// Who has been lost for too long to be named by one measurement, and which measurements might be
/// their return.
struct Returning {
    /// A reliable id holds a new track together, so the question of who it is can wait for more of
    /// it.
    has_reliable_ids: bool,
    has_open: bool,
}

impl Returning {
    fn of<const M: usize>(scan: &Scan<'_>, sensor: &Sensor, detections: &[Detection<M>]) -> Self {
        let has_ids = scan.frame.observations.iter().any(|seen| seen.id.is_some());
        let returning = Self {
            has_reliable_ids: has_ids && sensor.ids.is_reliable(),
            has_open: false,
        };
        Self {
            has_open: detections
                .iter()
                .any(|detection| returning.is_open(detection)),
            ..returning
        }
    }

    /// Beside a reliable id that someone bears, it hardly matters who else might be coming back.
    fn is_open<const M: usize>(&self, detection: &Detection<M>) -> bool {
        !self.has_reliable_ids || detection.owner.is_none()
    }

    fn is_lost(&self, scan: &Scan<'_>, person: &Person) -> bool {
        let recently = if self.has_reliable_ids {
            ASSOCIATION.just_lost
        } else {
            ASSOCIATION.recently_lost
        };
        person.belief.is_coasting()
            && person.history.last_seen < scan.now
            && scan.now - person.loss.time > recently
    }
}

/// One target, with all that its pairs have in common.
struct Suitor<'a, const M: usize> {
    number: usize,
    person: &'a Person,
    /// The measurement that bears their id.
    own: Option<usize>,
    is_lost: bool,
    spread: Spread<M>,
    ids: IdEvidence<'a>,
    /// As this sensor last saw it, and the seconds since.
    posture: (Posture, f64),
}

impl<const M: usize> Suitor<'_, M> {
    /// Each pair has the weight r · p_D · g · L / (1 − r · p_D), which is later divided by κ + β.
    fn weigh(
        &self,
        (scan, model): (&Scan<'_>, &impl LinearisedModel<M>),
        gated: impl Iterator<Item = usize>,
        returning: &Returning,
        weights: &mut Weights<M>,
    ) {
        let Weights {
            detections,
            targets,
            edges,
            pairings,
            ..
        } = weights;
        let target = &mut targets[self.number];
        let first = edges.len();
        // The fit by position alone: of the other measurements, and of their own.
        let mut fits = [0.0; 2];
        for index in gated {
            let detection = &mut detections[index];
            let is_own = Some(index) == self.own;
            let is_return = self.is_lost && !is_own;
            if is_return && !returning.is_open(detection) {
                continue;
            }
            let mut pairing = Pairing {
                likelihoods: likelihoods(
                    &detection.measurement,
                    &target.expected.value,
                    &self.spread.usual,
                    &self.spread.manoeuvring,
                ),
                id: self.ids.ratio(
                    scan.frame.observations[detection.observation].id.as_ref(),
                    is_own,
                ),
            };
            if let Some(factors) =
                model.postures(&detection.measurement, &target.expected.value, self.posture)
            {
                pairing
                    .likelihoods
                    .iter_mut()
                    .zip(factors)
                    .for_each(|(likelihood, factor)| *likelihood *= factor);
            }
            add_duplicates(detection, target.existence, &pairing);
            fits[usize::from(is_own)] += pairing.likelihood() / detection.unexplained();
            let intensity = target.existence * target.detection * pairing.likelihood() * pairing.id;
            let weight = intensity / (1.0 - target.existence * target.detection);
            if is_return {
                detection.returns += intensity;
            } else if weight > ASSOCIATION.negligible_pair * detection.unexplained() {
                edges.push(Edge::new(self.number, index, weight));
                pairings.push(pairing);
                keep_heaviest(edges, pairings, first);
            }
        }
        target.edges = first..edges.len();
        if let Some(own) = self
            .own
            .filter(|_| self.person.history.confirmed && !self.is_lost)
        {
            let fit = fits[1]
                * (self.person.belief.state.position_variance() / SENSOR.sharp_prediction).max(1.0);
            detections[own].owner_fit = Some(fit / (fits[0] + fit + 1.0));
        }
    }
}

/// Drops the lightest of one target's pairs, which begin at `first`, if it has too many.
fn keep_heaviest(edges: &mut Vec<Edge>, pairings: &mut Vec<Pairing>, first: usize) {
    if edges.len() - first > ASSOCIATION.most_pairs
        && let Some(least) =
            (first..edges.len()).min_by(|&a, &b| edges[a].weight.total_cmp(&edges[b].weight))
    {
        edges.swap_remove(least);
        pairings.swap_remove(least);
    }
}
