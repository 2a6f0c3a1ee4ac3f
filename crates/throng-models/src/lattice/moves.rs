//! Cells, the nine moves between them, and the snapping of tracks to both.

use serde::{Deserialize, Serialize};
use throng_floor::{Grid, Vec2};

/// Observations further apart than this, in seconds, have a gap between them. No move bridges one.
pub const LONGEST_INTERVAL: f64 = 1.5;
/// Nobody walks faster, in m/s; a faster jump is a gap too.
const FASTEST: f64 = 8.0;

/// A cell's column and row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Cell(pub u16, pub u16);

/// One of the nine moves, numbered as in Chinelli's Fig. 2.1, with y up:
///
/// ```text
/// 6 2 5
/// 3 0 1
/// 7 4 8
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Move(u8);

const OFFSETS: [(i32, i32); 9] = [
    (0, 0),
    (1, 0),
    (0, 1),
    (-1, 0),
    (0, -1),
    (1, 1),
    (-1, 1),
    (-1, -1),
    (1, -1),
];

impl Move {
    /// Staying in the cell.
    pub const STAY: Self = Self(0);

    /// All nine, in the order of their numbers.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..9).map(Self)
    }

    /// The move that leads from one cell toward another.
    pub fn toward(from: Cell, to: Cell) -> Self {
        let sign = |from: u16, to: u16| (i32::from(to) - i32::from(from)).signum();
        let offset = (sign(from.0, to.0), sign(from.1, to.1));
        Self::all()
            .find(|step| step.offset() == offset)
            .unwrap_or(Self::STAY)
    }

    /// Its number, k.
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The change of column and row.
    pub fn offset(self) -> (i32, i32) {
        OFFSETS[self.index()]
    }

    fn reversed(self) -> Self {
        Self([0, 3, 4, 1, 2, 7, 8, 5, 6][self.index()])
    }
}

/// All that a tensor may know of a walker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct State {
    /// Where they are.
    pub cell: Cell,
    /// The thesis's h: the move that leads back to the previous cell.
    pub back: Move,
    /// The thesis's t: moves since the track began.
    pub age: u16,
}

impl State {
    /// A walker whose track begins in `cell`.
    pub fn start(cell: Cell) -> Self {
        Self {
            cell,
            back: Move::STAY,
            age: 0,
        }
    }

    /// The state after a move.
    pub fn after(self, step: Move) -> Self {
        let (dx, dy) = step.offset();
        let cell = Cell(
            self.cell.0.wrapping_add_signed(dx as i16),
            self.cell.1.wrapping_add_signed(dy as i16),
        );
        Self {
            cell,
            back: step.reversed(),
            age: self.age.saturating_add(1),
        }
    }

    /// Goes to `target`, filling in the cells of a longer move, and reports each move made.
    pub(super) fn go_to(&mut self, target: Cell, mut report: impl FnMut(State, Move)) {
        let from = self.cell;
        let moves = from
            .0
            .abs_diff(target.0)
            .max(from.1.abs_diff(target.1))
            .max(1);
        for done in 1..=moves {
            let part = |from: u16, to: u16| {
                (f64::from(from)
                    + (f64::from(to) - f64::from(from)) * f64::from(done) / f64::from(moves))
                .round() as u16
            };
            let step = Move::toward(
                self.cell,
                Cell(part(from.0, target.0), part(from.1, target.1)),
            );
            report(*self, step);
            *self = self.after(step);
        }
    }
}

/// Each move along a path of cells, with the state that it was made from.
pub fn moves_along(path: &[Cell]) -> Vec<(State, Move)> {
    let mut moves = Vec::new();
    if let Some((&first, rest)) = path.split_first() {
        let mut state = State::start(first);
        rest.iter()
            .for_each(|&cell| state.go_to(cell, |state, step| moves.push((state, step))));
    }
    moves
}

pub(super) fn cell_at(grid: &Grid, point: Vec2) -> Option<Cell> {
    let (column, row) = grid.locate(point);
    grid.bounds()
        .contains(point)
        .then_some(Cell(column as u16, row as u16))
}

/// Turns observations at any instants into positions at even ones.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Sampler {
    last: Option<(f64, Vec2)>,
    due: f64,
}

impl Sampler {
    /// Reports each position that fell due, and whether it follows on from the one before.
    pub fn push(
        &mut self,
        period: f64,
        time: f64,
        position: Vec2,
        mut report: impl FnMut(Vec2, bool),
    ) {
        const SLACK: f64 = 1e-4;
        match self.last {
            Some((before, _)) if time <= before => return,
            Some((before, from))
                if time - before <= LONGEST_INTERVAL + SLACK
                    && (position - from).norm() <= 1.0 + FASTEST * (time - before) =>
            {
                while self.due <= time + SLACK {
                    report(
                        from.lerp(&position, ((self.due - before) / (time - before)).min(1.0)),
                        true,
                    );
                    self.due += period;
                }
            }
            _ => {
                report(position, false);
                self.due = time + period;
            }
        }
        self.last = Some((time, position));
    }

    pub fn interrupt(&mut self) {
        self.last = None;
    }
}

/// Snaps one track as its observations arrive.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Snapper {
    pub sampler: Sampler,
    pub state: Option<State>,
    pub first: Option<Cell>,
    off_grid: bool,
}

impl Snapper {
    pub fn push(
        &mut self,
        grid: &Grid,
        period: f64,
        time: f64,
        position: Vec2,
        mut report: impl FnMut(State, Move),
    ) {
        self.sampler
            .push(period, time, position, |position, follows| {
                let cell = cell_at(grid, position);
                let follows = follows && !std::mem::replace(&mut self.off_grid, cell.is_none());
                let Some(cell) = cell else {
                    return self.off_grid = true;
                };
                self.first.get_or_insert(cell);
                match &mut self.state {
                    Some(state) if follows => state.go_to(cell, &mut report),
                    state => {
                        *state = Some(State {
                            age: state.map_or(0, |state| state.age),
                            ..State::start(cell)
                        })
                    }
                }
            });
    }
}
