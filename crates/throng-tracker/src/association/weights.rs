//! Weighs one frame against the people: gating, the weight of each pair, and its probability. Each
//! step is one loop over dense arrays.
//!
//! Each person is a Bernoulli component and newcomers are a Poisson intensity, as in Williams's
//! track-oriented marginal filter (2015). Someone who has been out of sight for long counts toward
//! that intensity too.

use super::detections::add_duplicates;
use super::gathering::Gathered;
use super::gating::{Gated, Gates};
use super::likelihoods::{Densities, Likelihoods};
use super::parameters::ASSOCIATION;
use super::propagation::{Edge, propagate};
use super::scan::{Pairing, Scan, Weights};
use super::targets::TargetFinder;
use crate::sensor::model::LinearisedModel;
use crate::sensor::registry::Sensor;
use crate::track::crowd::Loan;

/// Working memory.
#[derive(Default)]
pub struct Weigher<const M: usize> {
    targets: TargetFinder,
    gates: Gates<M>,
    likelihoods: Likelihoods<M>,
}

impl<const M: usize> Weigher<M> {
    pub fn weigh(
        &mut self,
        scan: &Scan<'_>,
        model: &impl LinearisedModel<M>,
        (gathered, people): (&Gathered, &Loan<'_>),
        sensor: &Sensor,
        weights: &mut Weights<M>,
    ) {
        let returning = &gathered.returning;
        self.targets.find(
            scan,
            model,
            (gathered, people),
            sensor,
            &mut weights.targets,
        );
        weights.missed.clear();
        weights.edges.clear();
        weights.pairings.clear();
        weights.demand.resize(weights.detections.len(), 0.0);
        if weights.detections.is_empty() {
            return;
        }
        self.gates.fill(model, returning, weights);
        self.likelihoods.fill(&self.gates, weights);
        let mut densities = &self.likelihoods.densities[..];
        for pairs in self.gates.pairs.chunk_by(|a, b| a.target == b.target) {
            weigh_pairs(model, pairs, densities, weights);
            densities = &densities[pairs.len()..];
        }
        for edge in &mut weights.edges {
            edge.weight =
                (edge.weight / weights.detections[edge.measurement].unexplained()).min(1e12);
        }
        propagate(&mut weights.edges, &mut weights.demand);
    }
}

/// Each of one target's pairs has the weight r · p_D · g · L / (1 − r · p_D), which is later divided
/// by κ + β.
fn weigh_pairs<const M: usize>(
    model: &impl LinearisedModel<M>,
    pairs: &[Gated],
    densities: &[Densities],
    weights: &mut Weights<M>,
) {
    let Weights {
        detections,
        targets,
        edges,
        pairings,
        ..
    } = weights;
    let number = pairs[0].target as usize;
    let (target, first) = (&mut targets[number], edges.len());
    let shown = target.existence * target.detection;
    let odds = shown / (1.0 - shown);
    // The fit by position alone: of the other measurements, and of their own.
    let mut fits = [0.0; 2];
    for (pair, densities) in pairs.iter().zip(densities) {
        if densities.iter().sum::<f32>() == 0.0 {
            continue;
        }
        let index = pair.detection as usize;
        let (detection, is_own) = (&mut detections[index], Some(index) == target.own);
        let mut likelihoods = std::array::from_fn(|lane| f64::from(densities[lane]));
        if let Some(factors) = model.postures(
            &detection.measurement,
            &target.expected.value,
            target.posture,
        ) {
            (likelihoods.iter_mut().zip(factors)).for_each(|(it, factor)| *it *= factor);
        }
        let pairing = Pairing {
            likelihoods,
            likelihood: likelihoods.iter().sum(),
            id: (target.ids).ratio(detection.bearer == Some(target.handle), is_own),
        };
        add_duplicates(detection, target.existence, &pairing);
        let (unexplained, weighed) = (detection.unexplained(), pairing.likelihood * pairing.id);
        if target.own.is_some() {
            fits[usize::from(is_own)] += pairing.likelihood / unexplained;
        }
        if target.is_lost && !is_own {
            detection.returns += shown * weighed;
        } else if odds * weighed > ASSOCIATION.negligible_pair * unexplained {
            edges.push(Edge::new(number, index, odds * weighed));
            pairings.push(pairing);
            keep_heaviest(edges, pairings, first);
        }
    }
    target.edges = first..edges.len();
    if let Some((own, vagueness)) = target.own.zip(target.vagueness) {
        let fit = fits[1] * vagueness;
        detections[own].owner_fit = Some(fit / (fits[0] + fit + 1.0));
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
