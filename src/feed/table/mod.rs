//! Tables of tracks: rows in any order go in, and partial frames in order of time come out.

mod columns;
mod layout;
mod sort;

use std::collections::VecDeque;

use anyhow::Result;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

pub use columns::length_unit;
use layout::Layout;
use sort::{Sorted, Sorter};

use super::log::{Numbered, too_long};
use super::source::{Line, Lines};
use super::{Decoded, Frame, ReadOptions};
use crate::site::ConfigError;

/// Speeds are checked on so many rows.
const SAMPLE_ROWS: usize = 20_000;
/// Three in four people are slower than the second figure, in m/s, and one in four is faster than the first.
const WALKING: std::ops::Range<f64> = 0.03..6.0;

pub struct Table {
    name: String,
    head: VecDeque<Line>,
    lines: Lines,
    layout: Layout,
    /// The sensor of rows that name none.
    sensor: SmolStr,
    sorter: Option<Sorter>,
    sorted: Option<Sorted>,
    ready: VecDeque<Numbered>,
    /// The rows that were read, and those of them that have been given out.
    rows: (u64, u64),
}

impl Table {
    pub fn open(
        name: &str,
        head: Vec<Line>,
        lines: Lines,
        sensor: SmolStr,
        options: &ReadOptions,
    ) -> Result<Self, ConfigError> {
        let layout = Layout::find(&head, options).map_err(|cause| ConfigError(format!("{name}: {cause}")))?;
        Ok(Self {
            name: name.into(),
            head: head.into(),
            lines,
            layout,
            sensor,
            sorter: Some(Sorter::default()),
            sorted: None,
            ready: VecDeque::new(),
            rows: (0, 0),
        })
    }

    pub fn description(&self) -> &str {
        &self.layout.description
    }

    /// A table is read whole before its first frame, so bytes say nothing of its progress.
    pub fn share_given(&self) -> f64 {
        self.rows.1 as f64 / self.rows.0.max(1) as f64
    }

    /// First each row that cannot be used, then the frames.
    pub fn read(&mut self) -> Result<Option<Numbered>> {
        while let Some(sorter) = &mut self.sorter {
            let Some(line) = self.head.pop_front().map_or_else(|| self.lines.read(), |line| Ok(Some(line)))? else {
                self.sorted = self.sorter.take().map(Sorter::finish).transpose()?;
                self.check_speeds()?;
                break;
            };
            if line.number <= self.layout.header {
                continue;
            }
            let row = line.text.as_ref().ok_or_else(too_long).and_then(|text| self.layout.read(text, line.number));
            match row {
                _ if line.unfinished && (row.is_err() || self.lines.truncated) => {
                    return Ok(Some((line.number, Decoded::cut_off())));
                }
                Ok(row) => row.into_iter().inspect(|_| self.rows.0 += 1).try_for_each(|row| sorter.push(row))?,
                Err(rejection) => return Ok(Some((line.number, Decoded::rejected(rejection)))),
            }
        }
        self.ready.pop_front().map_or_else(|| self.next_frame(), |numbered| Ok(Some(numbered)))
    }

    fn next_frame(&mut self) -> Result<Option<Numbered>> {
        let Some(sorted) = &mut self.sorted else { return Ok(None) };
        let Some(first) = sorted.take_if(|_| true)? else { return Ok(None) };
        let mut observations = vec![first.observation];
        while let Some(row) = sorted.take_if(|row| row.time == first.time && row.sensor == first.sensor)? {
            observations.push(row.observation);
        }
        self.rows.1 += observations.len() as u64;
        observations.dedup();
        let frame = Frame {
            sensor: first.sensor.unwrap_or_else(|| self.sensor.clone()),
            time: first.time,
            complete: false,
            observations,
            events: Vec::new(),
        };
        Ok(Some((first.line, Decoded { frames: vec![frame], ..Decoded::default() })))
    }

    /// A wrong unit or frame rate shows in the speeds of the first rows.
    fn check_speeds(&mut self) -> Result<()> {
        let (mut speeds, mut last, mut rows) = (Vec::new(), FxHashMap::default(), 0);
        while rows < SAMPLE_ROWS {
            let Some(numbered) = self.next_frame()? else { break };
            for frame in &numbered.1.frames {
                rows += frame.observations.len();
                for (id, position) in
                    frame.observations.iter().filter_map(|seen| Some((seen.id.clone()?, seen.position)))
                {
                    // Over at least half a second, or noise would pass for speed.
                    let (time, from) = last.entry((frame.sensor.clone(), id)).or_insert((frame.time, position));
                    if frame.time - *time >= 0.5 {
                        speeds.push((position - *from).norm() / (frame.time - *time));
                        (*time, *from) = (frame.time, position);
                    }
                }
            }
            self.ready.push_back(numbered);
        }
        speeds.sort_by(f64::total_cmp);
        let Some(speed) = speeds.get(speeds.len() * 3 / 4).filter(|&&speed| speed > 0.0 && !WALKING.contains(&speed))
        else {
            return Ok(());
        };
        let message = format!(
            "people move at about {speed:.3} m/s, which is no walking speed; check the unit (--unit) and the frame rate (--fps)"
        );
        if *speed >= WALKING.end && self.layout.unit_is_assumed {
            return Err(ConfigError(format!("{}: {message}", self.name)).into());
        }
        self.ready.push_front((0, Decoded { warnings: vec![message], ..Decoded::default() }));
        Ok(())
    }
}
