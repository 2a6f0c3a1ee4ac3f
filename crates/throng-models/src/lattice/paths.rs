//! What follows from the tensors: walkers drawn from them, and the probabilities of paths
//! (Chinelli, §2.2).

use rand::SeedableRng;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand_xoshiro::Xoshiro256PlusPlus;
use throng_floor::{Bounds, ModelError};

use super::rows::ENDED;
use super::{Cell, Lattice, Move, Smoothing, State, Tensor, moves_along};

impl Lattice {
    /// The probability of each of the nine moves.
    pub fn probabilities(&self, tensor: Tensor, state: State, smoothing: Smoothing) -> [f64; 9] {
        self.counts.chances(tensor, state, smoothing, 1.0 / 9.0)
    }

    /// The natural logarithm of the probability of making these moves.
    pub fn log_probability(
        &self,
        tensor: Tensor,
        moves: &[(State, Move)],
        smoothing: Smoothing,
    ) -> f64 {
        moves
            .iter()
            .map(|&(state, step)| self.probabilities(tensor, state, smoothing)[step.index()].ln())
            .sum()
    }

    /// The probability of following a path of cells from its first one (Eq. 2.3).
    pub fn path_probability(&self, tensor: Tensor, path: &[Cell], smoothing: Smoothing) -> f64 {
        self.log_probability(tensor, &moves_along(path), smoothing)
            .exp()
    }

    /// Draws walkers from the observed start cells, or from those within `region`.
    ///
    /// Each stops at the border, at the maximum age, or by the chance that real tracks ended where
    /// it stands.
    pub fn simulate(
        &self,
        tensor: Tensor,
        smoothing: Smoothing,
        region: Option<Bounds>,
        walkers: usize,
        seed: u64,
    ) -> Result<Vec<Vec<Cell>>, ModelError> {
        self.require_moves()?;
        let starts: Vec<_> = self
            .starts
            .iter()
            .filter(|&(&cell, _)| region.is_none_or(|region| region.contains(self.centre(cell))))
            .collect();
        let choice =
            WeightedIndex::new(starts.iter().map(|&(_, &count)| count)).map_err(
                |_| match region {
                    Some(region) => {
                        ModelError::new(format!("no observed track starts within {region}"))
                    }
                    None => {
                        ModelError::new("the lattice holds no finished track to take a start from")
                    }
                },
            )?;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut walker = || {
            let mut state = State::start(*starts[choice.sample(&mut random)].0);
            let mut path = vec![state.cell];
            while state.age < self.counts.max_age {
                // No base chance: a move that nobody ever made may lead into a wall.
                let chances: [f64; ENDED + 1] = self.counts.chances(tensor, state, smoothing, 0.0);
                let drawn = WeightedIndex::new(chances)
                    .ok()
                    .and_then(|moves| Move::all().nth(moves.sample(&mut random)));
                let Some(next) = drawn
                    .map(|step| state.after(step))
                    .filter(|next| self.holds(next.cell))
                else {
                    break;
                };
                state = next;
                path.push(state.cell);
            }
            path
        };
        Ok((0..walkers).map(|_| walker()).collect())
    }

    /// The most probable path from a cell to any for which `arrived` holds, using only moves that
    /// were seen.
    pub fn most_probable_path(
        &self,
        tensor: Tensor,
        smoothing: Smoothing,
        from: Cell,
        arrived: impl Fn(Cell) -> bool,
    ) -> Result<Vec<Cell>, ModelError> {
        self.require_moves()?;
        let onward = |&state: &State| {
            let seen = self.probabilities(Tensor::D2Q9, state, Smoothing::None);
            let chances = self.probabilities(tensor, state, smoothing);
            Move::all()
                .filter(move |step| seen[step.index()] > 0.0 && chances[step.index()] > 0.0)
                .map(move |step| {
                    // Whole millionths of a nat, since the search needs costs that can be ordered.
                    (
                        tensor.view(state.after(step), self.counts.max_age),
                        (-chances[step.index()].ln() * 1e6).round() as u64,
                    )
                })
        };
        let start = self.centre(from);
        let (states, _) = pathfinding::prelude::dijkstra(&State::start(from), onward, |state| {
            arrived(state.cell)
        })
        .ok_or_else(|| {
            ModelError::new(format!(
                "no observed moves lead from ({:.2}, {:.2}) to the goal",
                start.x, start.y
            ))
        })?;
        Ok(states.into_iter().map(|state| state.cell).collect())
    }

    fn holds(&self, cell: Cell) -> bool {
        usize::from(cell.0) < self.grid.columns && usize::from(cell.1) < self.grid.rows
    }

    #[doc(hidden)]
    pub fn require_moves(&self) -> Result<(), ModelError> {
        match self.counts.len() {
            0 => Err(ModelError::new(
                "the lattice is empty: it has learned no moves",
            )),
            _ => Ok(()),
        }
    }
}
