//! Several logs read as one stream: interleaved by time, each keeping its own order.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use anyhow::{Result, bail};
use throng_site::span::Span;
use throng_site::{ConfigError, Site};
use throng_tracker::{Time, require_placed};

use super::entry::{Entry, LogLine};
use super::messages::Messages;
use super::table::TableFrames;
use super::{calibrate, drop_unplaced_boxes, require_metres};

/// Which coordinates a reader wants.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    /// The floor's; a camera with no calibration is an error.
    Metres,
    /// The floor's, or else such a camera's own.
    MetresWhereKnown,
    /// The sensors' own, with the recorded messages themselves.
    AsSent,
}

enum Reader {
    Messages(Arc<str>, Box<Messages>),
    /// All the tables, which are sorted together.
    Tables(Box<TableFrames>),
    Counts(std::vec::IntoIter<Entry>),
    Ended,
}

struct Log {
    reader: Reader,
    ahead: VecDeque<Entry>,
}

impl Log {
    /// The time by which this log competes with others: the earlier of its next two, so that one
    /// wild time cannot hold it up.
    fn next_time(&mut self) -> Result<Option<Option<Time>>> {
        while self.ahead.len() < 2 {
            let next = match &mut self.reader {
                Reader::Messages(log, messages) => {
                    let next = messages.read().map_err(|cause| in_log(cause, log))?;
                    next.map(|(line, decoded)| {
                        (
                            LogLine {
                                log: Arc::clone(log),
                                line,
                            },
                            decoded,
                        )
                    })
                }
                Reader::Tables(tables) => tables.read()?,
                Reader::Counts(rows) => rows.next(),
                Reader::Ended => None,
            };
            let Some(entry) = next else { break };
            self.ahead.push_back(entry);
        }
        Ok(self.ahead.iter().map(|(_, decoded)| decoded.time()).min())
    }
}

pub(super) fn in_log(cause: anyhow::Error, name: &str) -> anyhow::Error {
    match cause.downcast::<ConfigError>() {
        Ok(mistake) => ConfigError(format!("{name}: {mistake}")).into(),
        Err(cause) => cause.context(format!("cannot read {name}")),
    }
}

pub struct Logs {
    logs: Vec<Log>,
    /// Each log that has not ended, by the time with which it last competed.
    turns: BinaryHeap<Reverse<(Option<Time>, usize)>>,
    wanted: Wanted,
    site: Site,
    /// Frames outside it are passed over.
    span: Option<Span>,
    descriptions: Vec<String>,
}

impl Logs {
    pub(super) fn new(wanted: Wanted, site: &Site, span: Option<Span>) -> Self {
        Self {
            logs: Vec::new(),
            turns: BinaryHeap::new(),
            wanted,
            site: site.clone(),
            span,
            descriptions: Vec::new(),
        }
    }

    fn add(&mut self, reader: Reader, first: Option<Time>) {
        self.turns.push(Reverse((first, self.logs.len())));
        self.logs.push(Log {
            reader,
            ahead: VecDeque::new(),
        });
    }

    /// A file is open only from its first time to its last, since a folder may hold thousands.
    pub(super) fn add_messages(&mut self, name: &str, mut messages: Messages) -> Result<()> {
        messages
            .set_aside()
            .map(|first| self.add(Reader::Messages(name.into(), Box::new(messages)), first))
    }

    pub(super) fn add_counts(&mut self, rows: Vec<Entry>) {
        self.add(Reader::Counts(rows.into_iter()), None);
    }

    pub(super) fn add_tables(&mut self, tables: TableFrames) {
        self.descriptions.extend(tables.descriptions());
        if !self.descriptions.is_empty() {
            self.add(Reader::Tables(Box::new(tables)), None);
        }
    }

    /// How far the reading has come, from 0 to 1. It stays at 0 for a stream.
    pub fn progress(&self) -> f64 {
        let share = |log: &Log| match &log.reader {
            Reader::Messages(_, messages) => messages.share_read(),
            Reader::Tables(tables) => tables.share_given(),
            Reader::Counts(_) | Reader::Ended => 1.0,
        };
        self.logs.iter().map(share).sum::<f64>() / self.logs.len() as f64
    }

    /// What each table was taken to be.
    pub fn descriptions(&self) -> &[String] {
        &self.descriptions
    }

    fn take_earliest(&mut self) -> Result<Option<Entry>> {
        while let Some(Reverse((_, index))) = self.turns.pop() {
            let log = &mut self.logs[index];
            let Some(time) = log.next_time()? else {
                log.reader = Reader::Ended;
                continue;
            };
            self.turns.push(Reverse((time, index)));
            if self.turns.peek() == Some(&Reverse((time, index))) {
                return Ok(log.ahead.pop_front());
            }
        }
        Ok(None)
    }

    fn read(&mut self) -> Result<Option<Entry>> {
        let Some((place, mut decoded)) = self.take_earliest()? else {
            return Ok(None);
        };
        if self.wanted == Wanted::Metres {
            let refusals = &mut decoded.rejections;
            decoded.frames.retain(|frame| {
                require_placed(frame, &self.site)
                    .map_err(|refusal| refusals.push(refusal))
                    .is_ok()
            });
        }
        if let Some(span) = self.span {
            decoded.frames.retain(|frame| span.contains(frame.time));
            decoded
                .readings
                .retain(|reading| span.contains(reading.time));
        }
        for frame in decoded
            .frames
            .iter_mut()
            .filter(|_| self.wanted != Wanted::AsSent)
        {
            calibrate(frame, &self.site, |rejection| {
                decoded.rejections.push(rejection)
            });
            if self.wanted == Wanted::Metres {
                drop_unplaced_boxes(frame, |rejection| decoded.rejections.push(rejection));
            }
            if let (Wanted::Metres, Err(refusal)) = (self.wanted, require_metres(frame)) {
                bail!(ConfigError(format!("{place}: {refusal}")));
            }
        }
        Ok(Some((place, decoded)))
    }
}

impl Iterator for Logs {
    type Item = Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read().transpose()
    }
}
