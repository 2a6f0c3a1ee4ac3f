//! The four tensors against real tracks: by likelihood, and by the five histograms of Chinelli's
//! §3.2.

use std::collections::BTreeMap;

use anyhow::Result;
use throng_floor::Vec2;
use throng_models::lattice::{Lattice, Move, Smoothing, State, Tensor, moves_along};

use super::tracks::Track;

/// A velocity is measured over so many moves; one move has only three values on an axis.
const WINDOW: usize = 4;
/// The floor's longer side is cut into about so many bins.
const PLACE_BINS: f64 = 32.0;

pub type Moves = Vec<(State, Move)>;
/// A name, and each walker's moves.
pub type Walkers = (String, Vec<Moves>);

/// What one axis of a histogram counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Position(usize),
    Velocity(usize),
}

impl Quantity {
    pub fn label(self) -> &'static str {
        match self {
            Self::Position(axis) => ["x (m)", "y (m)"][axis],
            Self::Velocity(axis) => ["vx (m/s)", "vy (m/s)"][axis],
        }
    }

    /// The width of a bin, and where bin 0 begins.
    pub fn bins(self, lattice: &Lattice) -> (f64, f64) {
        let grid = lattice.grid();
        match self {
            Self::Position(axis) => (
                grid.cell * (grid.columns.max(grid.rows) as f64 / PLACE_BINS).ceil(),
                grid.origin[axis],
            ),
            Self::Velocity(_) => {
                let width = grid.cell / (WINDOW as f64 * lattice.period());
                (width, -width / 2.0)
            }
        }
    }
}

pub const HISTOGRAMS: [(&str, Quantity, Option<Quantity>); 5] = {
    use Quantity::*;
    [
        ("vx", Velocity(0), None),
        ("vy", Velocity(1), None),
        ("x-vx", Position(0), Some(Velocity(0))),
        ("y-vy", Position(1), Some(Velocity(1))),
        ("x-y", Position(0), Some(Position(1))),
    ]
};

/// The share of all samples in each bin.
pub type Histogram = BTreeMap<(i32, i32), f64>;

pub fn snapped(lattice: &Lattice, tracks: &[Track]) -> Vec<Moves> {
    tracks
        .iter()
        .map(|track| lattice.snap(&track.points))
        .filter(|moves| !moves.is_empty())
        .collect()
}

pub fn simulated(
    lattice: &Lattice,
    tensor: Tensor,
    walkers: usize,
    seed: u64,
) -> Result<Vec<Moves>> {
    Ok(lattice
        .simulate(tensor, Smoothing::BackOff, None, walkers, seed)?
        .iter()
        .map(|path| moves_along(path))
        .collect())
}

/// Real and simulated walkers are both measured on the lattice, so that its coarseness does not
/// count against the model.
pub fn histograms(lattice: &Lattice, paths: &[Moves]) -> [Histogram; 5] {
    let unbroken = paths
        .iter()
        .flat_map(|moves| moves.chunk_by(|a, b| a.0.after(a.1).cell == b.0.cell));
    let samples: Vec<(Vec2, Vec2)> = unbroken
        .flat_map(|moves| moves.windows(WINDOW + 1))
        .map(|window| {
            let [from, middle, to] =
                [0, WINDOW / 2, WINDOW].map(|index| lattice.centre(window[index].0.cell));
            (middle, (to - from) / (WINDOW as f64 * lattice.period()))
        })
        .collect();
    HISTOGRAMS.map(|(_, across, up)| {
        let mut histogram = Histogram::new();
        for (position, velocity) in &samples {
            let bin = |quantity: Quantity| {
                let (width, start) = quantity.bins(lattice);
                let value = match quantity {
                    Quantity::Position(axis) => position[axis],
                    Quantity::Velocity(axis) => velocity[axis],
                };
                ((value - start) / width).floor() as i32
            };
            *histogram
                .entry((bin(across), up.map_or(0, bin)))
                .or_default() += 1.0 / samples.len() as f64;
        }
        histogram
    })
}

/// The total variation distance: 0 for equal histograms, and 1 for two that share no bin.
pub fn distance(a: &Histogram, b: &Histogram) -> f64 {
    (1.0 - a
        .iter()
        .map(|(bin, share)| share.min(b.get(bin).copied().unwrap_or(0.0)))
        .sum::<f64>())
    .max(0.0)
}

pub struct Verdict {
    /// The mean natural logarithm of a move's probability, with back-off.
    pub log_likelihood: f64,
    /// The share of moves that the plain frequencies call impossible.
    pub impossible: f64,
    pub distances: [f64; 5],
}

pub fn judge(
    lattice: &Lattice,
    tensor: Tensor,
    real: &[Moves],
    walkers: usize,
    seed: u64,
) -> Result<Verdict> {
    let moves = real.concat();
    let impossible = moves
        .iter()
        .filter(|(state, step)| {
            lattice.probabilities(tensor, *state, Smoothing::None)[step.index()] == 0.0
        })
        .count();
    let (theirs, ours) = (
        histograms(lattice, real),
        histograms(lattice, &simulated(lattice, tensor, walkers, seed)?),
    );
    Ok(Verdict {
        log_likelihood: lattice.log_probability(tensor, &moves, Smoothing::BackOff)
            / moves.len() as f64,
        impossible: impossible as f64 / moves.len() as f64,
        distances: std::array::from_fn(|index| distance(&theirs[index], &ours[index])),
    })
}
