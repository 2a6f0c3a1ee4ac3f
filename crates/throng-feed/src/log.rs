//! Several logs read as one stream: interleaved by time, each keeping its own order.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::io::Read;
use std::sync::Arc;

use anyhow::{Result, bail};
use throng_site::span::Span;
use throng_site::{ConfigError, Site};
use throng_tracker::{Time, require_placed};

use super::entry::{Entry, LogLine};
use super::messages::Messages;
use super::source::Origin;
use super::table::TableFrames;
use super::timetable::{LARGEST_UPDATES, Timetable, decode_updates};
use super::{Decoded, Progress, calibrate, drop_unplaced_boxes, require_metres};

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
    /// One message of GTFS-realtime, which is read when its turn comes.
    Updates(Arc<str>, Option<Origin>),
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
                Reader::Updates(log, origin) => {
                    let decoded = origin
                        .take()
                        .map(|origin| read_updates(origin.open()?))
                        .transpose();
                    decoded.map_err(|cause| in_log(cause, log))?.map(|it| {
                        (
                            LogLine {
                                log: Arc::clone(log),
                                line: 0,
                            },
                            it,
                        )
                    })
                }
                Reader::Ended => None,
            };
            let Some(entry) = next else { break };
            self.ahead.push_back(entry);
        }
        Ok(self.ahead.iter().map(|(_, decoded)| decoded.time()).min())
    }
}

fn read_updates(bytes: impl Read) -> Result<Decoded> {
    let mut payload = Vec::new();
    bytes
        .take(LARGEST_UPDATES as u64 + 1)
        .read_to_end(&mut payload)?;
    Ok(decode_updates(&payload))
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
    frame_rate: Option<f64>,
    timetable: Timetable,
    progress: Progress,
    entries: usize,
}

impl Logs {
    pub(super) fn new(
        wanted: Wanted,
        site: &Site,
        span: Option<Span>,
        progress: &Progress,
    ) -> Result<Self> {
        let timetable = match wanted {
            Wanted::Metres => Timetable::load(site)?,
            _ => Timetable::default(),
        };
        Ok(Self {
            timetable,
            logs: Vec::new(),
            turns: BinaryHeap::new(),
            wanted,
            site: site.clone(),
            span,
            descriptions: Vec::new(),
            frame_rate: None,
            progress: progress.clone(),
            entries: 0,
        })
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

    pub(super) fn add_updates(
        &mut self,
        name: &str,
        origin: Origin,
        bytes: impl Read,
    ) -> Result<()> {
        let decoded = read_updates(bytes)?;
        match decoded.time().filter(|_| origin.is_file()) {
            Some(time) => self.add(Reader::Updates(name.into(), Some(origin)), Some(time)),
            None => self.add_counts(vec![(
                LogLine {
                    log: name.into(),
                    line: 0,
                },
                decoded,
            )]),
        }
        Ok(())
    }

    pub(super) fn add_counts(&mut self, rows: Vec<Entry>) {
        self.add(Reader::Counts(rows.into_iter()), None);
    }

    pub(super) fn add_tables(&mut self, tables: TableFrames) {
        self.descriptions.extend(tables.descriptions());
        self.frame_rate = tables.frame_rate();
        if !self.descriptions.is_empty() {
            self.add(Reader::Tables(Box::new(tables)), None);
        }
    }

    /// From 0 to 1. It stays at 0 for a stream.
    fn share_read(&self) -> f64 {
        let share = |log: &Log| match &log.reader {
            Reader::Messages(_, messages) => messages.share_read(),
            Reader::Tables(tables) => tables.share_given(),
            Reader::Counts(_) | Reader::Updates(..) | Reader::Ended => 1.0,
        };
        self.logs.iter().map(share).sum::<f64>() / self.logs.len() as f64
    }

    /// What each table was taken to be.
    pub fn descriptions(&self) -> &[String] {
        &self.descriptions
    }

    /// The frames a second, if every table counts frames at the same rate.
    pub fn frame_rate(&self) -> Option<f64> {
        self.frame_rate
    }

    fn take_earliest(&mut self) -> Result<Option<Entry>> {
        self.progress.check()?;
        // The share takes a look at every log, and a folder may hold thousands.
        self.entries += 1;
        if self.entries.is_multiple_of(self.logs.len()) {
            self.progress.reach(self.share_read());
        }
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
        self.timetable.follow(&mut decoded);
        if self.site.floor_name.is_some() {
            // What is of the other floors is passed over.
            let site = &self.site;
            decoded
                .frames
                .retain(|frame| site.sensors.iter().any(|it| it.id == frame.sensor));
            decoded
                .readings
                .retain(|reading| site.counter(&reading.counter).is_some());
            decoded
                .calls
                .retain(|call| site.exits.iter().any(|it| it.name == call.exit));
        }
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
            decoded
                .calls
                .retain(|call| call.time <= span.until && call.departure >= span.from);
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
