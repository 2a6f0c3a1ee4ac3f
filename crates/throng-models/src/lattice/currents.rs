//! The main ways in which people cross each part of the floor, for drawing.

use throng_floor::{Grid, Vec2};

use super::{Lattice, Move, Tensor};

/// Fewer moves than this in one direction are not drawn.
const FEWEST_MOVES: u32 = 3;

#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Current {
    pub place: Vec2,
    /// Its direction, half as long as the square that it stands for.
    pub reach: Vec2,
    pub moves: u32,
}

impl Lattice {
    /// For each of at most about `squares` squares, its main current, and the opposite one if that
    /// matters too.
    #[doc(hidden)]
    pub fn currents(&self, squares: usize) -> Vec<Current> {
        let grid = Grid::within_budget(self.grid().bounds(), 2.0 * self.grid().cell, squares);
        let mut counts = vec![[0_u32; 9]; grid.len()];
        for (state, row) in self.rows(Tensor::D2Q9) {
            let square = &mut counts[grid.index(self.centre(state.cell))];
            square
                .iter_mut()
                .zip(row)
                .for_each(|(sum, count)| *sum = sum.saturating_add(count.into()));
        }
        let step = |step: Move| Vec2::new(step.offset().0.into(), step.offset().1.into());
        let of_square = |(index, counts): (usize, [u32; 9])| {
            let moving = Move::all().filter(|&way| way != Move::STAY);
            let main = moving
                .clone()
                .max_by_key(|way| counts[way.index()])
                .map_or(Vec2::x(), step);
            let [with, against] = [1.0, -1.0].map(|sign| {
                let ways = moving
                    .clone()
                    .filter(|&way| sign * step(way).dot(&main) > 0.0)
                    .map(|way| (step(way), counts[way.index()]));
                let (sum, moves) =
                    ways.fold((Vec2::zeros(), 0_u32), |(sum, moves), (way, count)| {
                        (sum + way * f64::from(count), moves.saturating_add(count))
                    });
                Current {
                    place: grid.centre(index),
                    reach: throng_floor::unit(sum) * grid.cell / 2.0,
                    moves,
                }
            });
            [with, against]
                .into_iter()
                .filter(move |current| current.moves >= FEWEST_MOVES.max(with.moves / 3))
        };
        counts.into_iter().enumerate().flat_map(of_square).collect()
    }
}
