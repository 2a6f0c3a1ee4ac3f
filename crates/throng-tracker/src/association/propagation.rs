//! The probability of each pair of a person and a measurement, by loopy belief propagation
//! (Williams and Lau, 2014).

use super::parameters::ASSOCIATION;

/// A person and a measurement that could be of them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Edge {
    pub person: usize,
    pub measurement: usize,
    /// Against the person being missed and the measurement being new or false: r·p_D·g / ((1 −
    /// r·p_D)(κ + β)).
    pub weight: f64,
    /// The message from the measurement, ν: the probability that no other person takes it.
    pub free: f64,
    /// The message from the person, μ.
    wanted: f64,
}

impl Edge {
    pub fn new(person: usize, measurement: usize, weight: f64) -> Self {
        Self {
            person,
            measurement,
            weight,
            free: 1.0,
            wanted: 0.0,
        }
    }

    /// The odds of this pair against the person being missed.
    pub fn odds(&self) -> f64 {
        self.weight * self.free
    }
}

/// `edges` come person by person. `demand` gets Σ μ for each measurement, which is unclaimed with
/// probability 1 / (1 + Σ μ).
pub fn propagate(edges: &mut [Edge], demand: &mut [f64]) {
    for _ in 0..ASSOCIATION.most_rounds {
        demand.fill(0.0);
        for own in edges.chunk_by_mut(|a, b| a.person == b.person) {
            let total: f64 = own.iter().map(Edge::odds).sum();
            for edge in own {
                edge.wanted = edge.weight / (1.0 + (total - edge.odds()).max(0.0));
                demand[edge.measurement] += edge.wanted;
            }
        }
        let mut has_converged = true;
        for edge in edges.iter_mut() {
            let free = 1.0 / (1.0 + (demand[edge.measurement] - edge.wanted).max(0.0));
            has_converged &= (free - edge.free).abs() <= ASSOCIATION.tolerance * free;
            edge.free = free;
        }
        if has_converged {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        /// The first person may take either measurement and the second only one, so there is no
        /// loop.
        #[test]
        fn it_is_exact_on_a_tree(logs in prop::array::uniform3(-5.0..15.0_f64)) {
            let [a, b, c] = logs.map(f64::exp);
            let (mut edges, mut demand) = ([Edge::new(0, 0, a), Edge::new(0, 1, b), Edge::new(1, 1, c)], [0.0; 2]);
            propagate(&mut edges, &mut demand);
            let all = 1.0 + a + b + c + a * c;
            prop_assert!((edges[0].odds() / (1.0 + edges[0].odds() + edges[1].odds()) - (a + a * c) / all).abs() < 0.01);
            prop_assert!((edges[2].odds() / (1.0 + edges[2].odds()) - (c + a * c) / all).abs() < 0.01);
            prop_assert!((1.0 / (1.0 + demand[1]) - (1.0 + a) / all).abs() < 0.01);
        }
    }
}
