//! Tracks snapped to a grid, and their moves counted.
//!
//! D. Chinelli, *Statistical learning and simulating the paths of walking pedestrians*, Università
//! di Ferrara.
//!
//! ```
//! use throng_models::lattice::{Cell, Lattice, Smoothing, Tensor};
//! use throng_floor::{Grid, Vec2};
//!
//! let mut lattice = Lattice::new(Grid { origin: Vec2::zeros(), cell: 1.0, columns: 3, rows: 2 }, 1.0)?;
//! lattice.learn_path(&[Cell(0, 0), Cell(1, 0), Cell(2, 0)]);
//! lattice.learn_path(&[Cell(0, 0), Cell(1, 0), Cell(2, 1)]);
//! let straight = lattice.path_probability(Tensor::D2Q9, &[Cell(0, 0), Cell(1, 0), Cell(2, 0)], Smoothing::None);
//! assert_eq!(straight, 0.5);
//! # Ok::<(), throng_floor::ModelError>(())
//! ```

mod counts;
mod currents;
mod file;
#[doc(hidden)]
pub mod flows;
mod moves;
mod paths;
mod rows;
mod stored;
#[doc(hidden)]
pub mod tally;
mod walk;

use std::collections::BTreeMap;

use throng_floor::{Grid, ModelError, Vec2};

use counts::Counts;
pub use counts::{Smoothing, Tensor};
#[doc(hidden)]
pub use currents::Current;
#[doc(hidden)]
pub use file::{LATTICE_FILE, upgrade_version_1};
use flows::Flows;
#[doc(hidden)]
pub use moves::LONGEST_INTERVAL;
pub use moves::{Cell, Move, State, moves_along};
#[doc(hidden)]
pub use rows::{ENDED, Row};
pub use walk::Walk;

/// The age from which all ages count as one, and the most rows kept, unless [`Lattice::limited`]
/// says otherwise.
#[doc(hidden)]
pub const MAX_AGE: u16 = 200;
#[doc(hidden)]
pub const MAX_ROWS: usize = 1_800_000;

/// Routes have room for so many exits where their number is not known yet.
#[doc(hidden)]
pub const MOST_LEARNED_EXITS: usize = 32;

/// What has been learned of how people move in one place.
#[derive(Clone, Debug)]
pub struct Lattice {
    grid: Grid,
    period: f64,
    counts: Counts,
    starts: BTreeMap<Cell, f64>,
    moves: u64,
    #[doc(hidden)]
    pub flows: Flows,
    /// What the tracker keeps in the same file. The lattice only carries it.
    #[doc(hidden)]
    pub attachment: Vec<u8>,
    backlog: walk::Backlog,
}

impl Lattice {
    /// An empty lattice that counts a move every `period` seconds.
    pub fn new(grid: Grid, period: f64) -> Result<Self, ModelError> {
        Self::configured(grid, period, 0)
    }

    /// Sets the age from which all ages count as one, and the most rows kept, at 13 to 33 bytes
    /// each.
    pub fn limited(mut self, max_age: u16, max_rows: usize) -> Result<Self, ModelError> {
        ModelError::require("the lattice's maximum age", max_age.into(), 1.0..=10_000.0)?;
        ModelError::require("the lattice's most rows", max_rows as f64, 1000.0..=1e9)?;
        (self.counts.max_age, self.counts.max_rows) = (max_age, max_rows);
        Ok(self)
    }

    #[doc(hidden)]
    pub fn configured(grid: Grid, period: f64, exits: usize) -> Result<Self, ModelError> {
        ModelError::require("the lattice's cell", grid.cell, 0.005..=10.0)?;
        ModelError::require("the lattice's period", period, 0.01..=10.0)?;
        ModelError::require(
            "the lattice's number of columns",
            grid.columns as f64,
            1.0..=65_000.0,
        )?;
        ModelError::require(
            "the lattice's number of rows",
            grid.rows as f64,
            1.0..=65_000.0,
        )?;
        Ok(Self {
            grid,
            period,
            counts: Counts::new(MAX_AGE, MAX_ROWS),
            starts: BTreeMap::new(),
            moves: 0,
            backlog: Default::default(),
            flows: Flows::new(
                grid.bounds(),
                if exits == 0 {
                    MOST_LEARNED_EXITS
                } else {
                    exits
                },
            ),
            attachment: Vec::new(),
        })
    }

    /// Its cells.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// Seconds between moves.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// The number of moves that it has ever counted.
    pub fn moves(&self) -> u64 {
        self.moves
    }

    /// The cell that holds a point, if any does.
    pub fn cell_at(&self, point: Vec2) -> Option<Cell> {
        moves::cell_at(&self.grid, point)
    }

    /// The middle of a cell.
    pub fn centre(&self, cell: Cell) -> Vec2 {
        self.grid.origin
            + Vec2::new(f64::from(cell.0) + 0.5, f64::from(cell.1) + 0.5) * self.grid.cell
    }

    /// The moves of a track of (seconds, position), without learning them.
    pub fn snap(&self, track: &[(f64, Vec2)]) -> Vec<(State, Move)> {
        let (mut snapper, mut moves) = (moves::Snapper::default(), Vec::new());
        for &(time, position) in track {
            snapper.push(&self.grid, self.period, time, position, |state, step| {
                moves.push((state, step))
            });
        }
        moves
    }

    /// Learns a whole path that is already snapped to cells.
    pub fn learn_path(&mut self, path: &[Cell]) {
        let moves = moves_along(path);
        let (Some(&(first, _)), Some(&(last, step))) = (moves.first(), moves.last()) else {
            return;
        };
        moves
            .iter()
            .for_each(|&(state, step)| self.counts.add(state, step.index()));
        self.counts.add(last.after(step), ENDED);
        *self.starts.entry(first.cell).or_default() += 1.0;
        self.moves += moves.len() as u64;
    }

    /// Halves all that was counted, so that new tracks outweigh old ones.
    pub fn forget_half(&mut self) {
        self.counts.halve();
        self.starts.values_mut().for_each(|count| *count /= 2.0);
        self.starts.retain(|_, count| *count >= 0.25);
        self.flows.halve();
    }

    #[doc(hidden)]
    pub fn rows(&self, tensor: Tensor) -> impl Iterator<Item = (State, Row)> {
        self.counts.rows(tensor)
    }

    #[doc(hidden)]
    pub fn row_count(&self) -> usize {
        self.counts.len()
    }

    #[doc(hidden)]
    pub fn set_most_rows(&mut self, rows: usize) {
        self.counts.max_rows = rows;
    }

    #[doc(hidden)]
    pub fn max_age(&self) -> u16 {
        self.counts.max_age
    }
}
