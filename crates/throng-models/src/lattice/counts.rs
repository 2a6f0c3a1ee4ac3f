//! The four tensors, as sparse counts in one bounded table.

use super::moves::{Cell, Move, State};
use super::rows::{Row, Rows};

/// Which conditions a move's probability depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tensor {
    /// P(k | x, y)
    D2Q9,
    /// P(k | x, y, h)
    D2Q9Q9,
    /// P(k | t, x, y)
    TD2Q9,
    /// P(k | t, x, y, h)
    TD2Q9Q9,
}

impl Tensor {
    /// From the coarsest to the finest.
    pub const ALL: [Self; 4] = [Self::D2Q9, Self::D2Q9Q9, Self::TD2Q9, Self::TD2Q9Q9];

    #[doc(hidden)]
    pub fn named(name: &str) -> Result<Self, String> {
        Self::ALL
            .into_iter()
            .find(|tensor| format!("{tensor:?}").eq_ignore_ascii_case(name))
            .ok_or_else(|| "expected D2Q9, D2Q9Q9, TD2Q9 or TD2Q9Q9".into())
    }

    #[doc(hidden)]
    pub fn knows_back(self) -> bool {
        matches!(self, Self::D2Q9Q9 | Self::TD2Q9Q9)
    }

    #[doc(hidden)]
    pub fn knows_age(self) -> bool {
        matches!(self, Self::TD2Q9 | Self::TD2Q9Q9)
    }

    fn coarser(self) -> Option<Self> {
        match self {
            Self::D2Q9 => None,
            Self::D2Q9Q9 | Self::TD2Q9 => Some(Self::D2Q9),
            Self::TD2Q9Q9 => Some(Self::D2Q9Q9),
        }
    }

    /// The state with what this tensor ignores set to zero.
    pub(super) fn view(self, state: State, max_age: u16) -> State {
        State {
            cell: state.cell,
            back: if self.knows_back() {
                state.back
            } else {
                Move::STAY
            },
            age: if self.knows_age() {
                state.age.min(max_age - 1)
            } else {
                0
            },
        }
    }
}

/// What to do where counts are thin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Smoothing {
    /// Plain frequencies, as published. A move never seen has probability zero.
    None,
    /// Leans on the next coarser tensor, and in the end on equal chances.
    BackOff,
}

/// The coarser tensor counts as this many observations.
const BACK_OFF_WEIGHT: f64 = 8.0;

#[derive(Clone, Debug)]
pub(super) struct Counts {
    pub rows: Rows,
    pub max_age: u16,
    pub max_rows: usize,
}

impl Counts {
    pub fn new(max_age: u16, max_rows: usize) -> Self {
        Self {
            rows: Rows::default(),
            max_age,
            max_rows,
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    fn key(&self, tensor: Tensor, state: State) -> u64 {
        let State { cell, back, age } = tensor.view(state, self.max_age);
        (tensor as u64) << 56
            | u64::from(age) << 40
            | u64::from(cell.0) << 24
            | u64::from(cell.1) << 8
            | back.index() as u64
    }

    /// Counts a move's index, or that a track ended, in all four tensors.
    pub fn add(&mut self, state: State, outcome: usize) {
        self.add_all(&[(state, outcome)], &mut Vec::new());
    }

    /// The same for many. `chances` gets each one's P(k | x, y, h) with back-off, as it was before.
    ///
    /// It goes tensor by tensor, so that the processor waits for many rows at once.
    pub fn add_all(&mut self, outcomes: &[(State, usize)], chances: &mut Vec<f64>) {
        chances.clear();
        chances.resize(outcomes.len(), 1.0 / Move::all().count() as f64);
        let most = (self.max_rows / 2 / Tensor::ALL.len()).max(1);
        for (outcomes, chances) in outcomes.chunks(most).zip(chances.chunks_mut(most)) {
            if self.rows.len() + Tensor::ALL.len() * outcomes.len() > self.max_rows {
                self.drop_thinnest();
            }
            for tensor in Tensor::ALL {
                for (&(state, outcome), chance) in outcomes.iter().zip(&mut *chances) {
                    let [own, all] = self
                        .rows
                        .count(self.key(tensor, state), outcome)
                        .map(f64::from);
                    if !tensor.knows_age() {
                        *chance = (own + BACK_OFF_WEIGHT * *chance) / (all + BACK_OFF_WEIGHT);
                    }
                }
            }
        }
    }

    /// Drops the rows with the fewest counts until at most half of the bound is left.
    fn drop_thinnest(&mut self) {
        let total = |row: &Row| row.iter().map(|&count| u32::from(count)).sum::<u32>();
        let mut totals: Vec<u32> = self.rows.iter().map(|(_, row)| total(&row)).collect();
        let too_many = totals.len() - self.max_rows / 2;
        let threshold = *totals.select_nth_unstable(too_many).1;
        // A new table, because removal leaves marks that would make the old one grow past the
        // bound.
        self.rows = self
            .rows
            .iter()
            .filter(|(_, row)| total(row) > threshold)
            .collect();
    }

    pub fn halve(&mut self) {
        let halved = self
            .rows
            .iter()
            .map(|(key, row)| (key, row.map(|count| count / 2)));
        self.rows = halved.filter(|(_, row)| *row != Row::default()).collect();
    }

    /// The probabilities of the first `N` outcomes. `base` is each one's chance where nothing was
    /// counted at all.
    pub fn chances<const N: usize>(
        &self,
        tensor: Tensor,
        state: State,
        smoothing: Smoothing,
        base: f64,
    ) -> [f64; N] {
        let prior = match (smoothing, tensor.coarser()) {
            (Smoothing::None, _) => [0.0; N],
            (Smoothing::BackOff, None) => [base; N],
            (Smoothing::BackOff, Some(coarser)) => self.chances(coarser, state, smoothing, base),
        };
        let row = self.rows.get(self.key(tensor, state));
        let weights: [f64; N] = std::array::from_fn(|outcome| {
            f64::from(row[outcome]) + BACK_OFF_WEIGHT * prior[outcome]
        });
        let total: f64 = weights.iter().sum();
        weights.map(|weight| if total > 0.0 { weight / total } else { 0.0 })
    }

    /// One tensor's rows, in order of age, cell and h.
    pub fn rows(&self, tensor: Tensor) -> impl Iterator<Item = (State, Row)> {
        let mut keys: Vec<u64> = self
            .rows
            .iter()
            .map(|(key, _)| key)
            .filter(|key| key >> 56 == tensor as u64)
            .collect();
        keys.sort_unstable();
        keys.into_iter().map(|key| {
            let back = Move::all().nth(key as u8 as usize).unwrap_or(Move::STAY);
            (
                State {
                    cell: Cell((key >> 24) as u16, (key >> 8) as u16),
                    back,
                    age: (key >> 40) as u16,
                },
                self.rows.get(key),
            )
        })
    }
}
