//! The layout of a stored lattice, apart from its working state. The encoding names no fields, so
//! these types must never change. The large parts are borrowed, and have encodings of their own.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use throng_floor::Grid;

use super::Lattice;
use super::counts::Counts;
use super::flows::Flows;
use super::moves::Cell;
use super::rows::Rows;
use super::tally::Tally;

/// The origin, the side of a cell, the columns and the rows.
type StoredGrid = ([f64; 2], f64, usize, usize);

#[derive(Serialize, Deserialize)]
pub(super) struct Tensors<'a> {
    grid: StoredGrid,
    period: f64,
    rows: Cow<'a, Rows>,
    max_age: u16,
    max_rows: usize,
    starts: Vec<((u16, u16), f64)>,
    moves: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredFlows<'a> {
    grid: StoredGrid,
    turns: Cow<'a, Tally<4>>,
    routes: Cow<'a, Tally<4>>,
}

fn store(
    Grid {
        origin,
        cell,
        columns,
        rows,
    }: Grid,
) -> StoredGrid {
    (origin.into(), cell, columns, rows)
}

fn restore((origin, cell, columns, rows): StoredGrid) -> Grid {
    Grid {
        origin: origin.into(),
        cell,
        columns,
        rows,
    }
}

impl Serialize for Lattice {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let tensors = Tensors {
            grid: store(self.grid),
            period: self.period,
            rows: Cow::Borrowed(&self.counts.rows),
            max_age: self.counts.max_age,
            max_rows: self.counts.max_rows,
            starts: self
                .starts
                .iter()
                .map(|(cell, &count)| ((cell.0, cell.1), count))
                .collect(),
            moves: self.moves,
        };
        let Flows {
            grid,
            turns,
            routes,
            ..
        } = &self.flows;
        let flows = StoredFlows {
            grid: store(*grid),
            turns: Cow::Borrowed(turns),
            routes: Cow::Borrowed(routes),
        };
        (tensors, flows).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Lattice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (tensors, flows): (Tensors<'_>, StoredFlows<'_>) =
            Deserialize::deserialize(deserializer)?;
        let mut flows = Flows {
            grid: restore(flows.grid),
            turns: flows.turns.into_owned(),
            routes: flows.routes.into_owned(),
            packed_turns: Vec::new(),
            packed_routes: Vec::new(),
        };
        flows.repack();
        Ok(Self {
            grid: restore(tensors.grid),
            period: tensors.period,
            counts: Counts {
                rows: tensors.rows.into_owned(),
                max_age: tensors.max_age,
                max_rows: tensors.max_rows,
            },
            starts: tensors
                .starts
                .into_iter()
                .map(|((column, row), count)| (Cell(column, row), count))
                .collect(),
            moves: tensors.moves,
            flows,
            attachment: Vec::new(),
            backlog: Default::default(),
        })
    }
}
