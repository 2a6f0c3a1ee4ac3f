//! A table's rows put in order of time, in bounded memory: sorted runs go to temporary files, which
//! are then merged.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use throng_tracker::Time;

use crate::Observation;

/// About 20 MB of rows.
const RUN_ROWS: usize = 150_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    pub time: Time,
    pub sensor: SmolStr,
    pub observation: Observation,
    /// Where it stood.
    pub file: u32,
    pub line: u64,
}

impl Ord for Row {
    /// By content alone, so that the order of the file cannot change a result.
    fn cmp(&self, other: &Self) -> Ordering {
        let place = |Self {
                         observation: seen, ..
                     }: &Self| {
            let (edges, confidence) = (
                seen.edges.map(|edges| edges.map(f32::to_bits)),
                seen.confidence.map(f32::to_bits),
            );
            (
                seen.position.x.to_bits(),
                seen.position.y.to_bits(),
                edges,
                confidence,
            )
        };
        (self.time, &self.sensor, &self.observation.id)
            .cmp(&(other.time, &other.sensor, &other.observation.id))
            .then_with(|| place(self).cmp(&place(other)))
    }
}

impl PartialOrd for Row {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Row {}

type Run = Box<dyn Iterator<Item = io::Result<Row>> + Send>;

#[derive(Default)]
pub struct Sorter {
    /// Of all the rows that it was given.
    pub count: u64,
    rows: Vec<Row>,
    /// Each file, its number of rows, and the last of them.
    spilled: Vec<(BufWriter<File>, usize, Row)>,
}

impl Sorter {
    pub fn push(&mut self, row: Row) -> io::Result<()> {
        self.count += 1;
        self.rows.push(row);
        if self.rows.len() < RUN_ROWS {
            return Ok(());
        }
        self.rows.sort_unstable();
        let last = self.rows[RUN_ROWS - 1].clone();
        // A table that is in order already makes one long run.
        let (mut file, count) = match self
            .spilled
            .pop_if(|(_, _, before)| *before <= self.rows[0])
        {
            Some((file, count, _)) => (file, count),
            None => (BufWriter::new(tempfile::tempfile()?), 0),
        };
        self.rows
            .drain(..)
            .try_for_each(|row| postcard::to_io(&row, &mut file).map(drop))
            .map_err(io::Error::other)?;
        self.spilled.push((file, count + RUN_ROWS, last));
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<Sorted> {
        self.rows.sort_unstable();
        let mut runs: Vec<Run> = vec![Box::new(self.rows.into_iter().map(Ok))];
        for (file, count, _) in self.spilled {
            let mut file = file.into_inner()?;
            file.rewind()?;
            let (mut reader, mut scratch) = (BufReader::new(file), vec![0; 4 * crate::LONGEST_ID]);
            runs.push(Box::new((0..count).map(move |_| {
                postcard::from_io((&mut reader, &mut scratch))
                    .map(|(row, _)| row)
                    .map_err(io::Error::other)
            })));
        }
        let mut sorted = Sorted {
            heads: BinaryHeap::new(),
            runs,
        };
        (0..sorted.runs.len()).try_for_each(|run| sorted.refill(run))?;
        Ok(sorted)
    }
}

pub struct Sorted {
    runs: Vec<Run>,
    heads: BinaryHeap<Reverse<(Row, usize)>>,
}

impl Sorted {
    fn refill(&mut self, run: usize) -> io::Result<()> {
        self.heads.extend(
            self.runs[run]
                .next()
                .transpose()?
                .map(|row| Reverse((row, run))),
        );
        Ok(())
    }

    pub fn take_if(&mut self, wanted: impl Fn(&Row) -> bool) -> io::Result<Option<Row>> {
        if !self
            .heads
            .peek()
            .is_some_and(|Reverse((row, _))| wanted(row))
        {
            return Ok(None);
        }
        self.heads
            .pop()
            .map(|Reverse((row, run))| self.refill(run).map(|()| row))
            .transpose()
    }
}
