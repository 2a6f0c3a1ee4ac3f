//! Logs: files of frames, of recorded MQTT messages, or of table rows, read as one stream.

use std::collections::VecDeque;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::source::{self, LONGEST_LINE, Line, Lines, Progress};
use super::table::Table;
use super::{Decoded, Reason, Rejection, decode, decode_as, json};
use crate::site::{Feed, FeedFormat, Site};
use crate::time::Time;

/// A log's kind and layout are judged from so many lines, or bytes.
const HEAD_LINES: usize = 100;
const HEAD_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    /// One JSON frame, or one recorded MQTT message, to a line
    Frames,
    /// Delimited text with a header
    Csv,
    /// id frame x y
    Petrack,
    /// frame id x z y
    Eth,
    /// frame id x y
    Ucy,
}

/// What a file does not say itself.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub format: Option<LogFormat>,
    pub fps: Option<f64>,
    /// Metres to a unit.
    pub unit: Option<f64>,
    pub columns: Option<String>,
}

/// A line's number, and what came of it.
pub(super) type Numbered = (u64, Decoded);

#[derive(Clone, Debug)]
pub struct Place {
    log: Arc<str>,
    /// Zero for the log as a whole.
    line: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.line == 0 { self.log.fmt(f) } else { write!(f, "{}:{}", self.log, self.line) }
    }
}

pub(super) fn too_long() -> Rejection {
    Rejection::new(Reason::TooLarge, format_args!("the line has more than {LONGEST_LINE} bytes"))
}

/// One JSON value to a line.
struct Messages {
    head: VecDeque<Line>,
    lines: Lines,
    /// `None` where `--format` overrules them.
    feeds: Option<Vec<Feed>>,
    scale: Option<f64>,
}

#[derive(Deserialize)]
struct Recorded<'a> {
    topic: String,
    #[serde(borrow)]
    payload: &'a RawValue,
}

impl Messages {
    fn read(&mut self) -> Result<Option<Numbered>> {
        while let Some(line) = self.head.pop_front().map_or_else(|| self.lines.read(), |line| Ok(Some(line)))? {
            let mut decoded = match line.text.as_deref().map(str::trim) {
                Some("") => continue,
                Some(text) => self.decode(text),
                None => Decoded::rejected(too_long()),
            };
            if line.unfinished && decoded.frames.is_empty() && line.number > 1 {
                decoded = Decoded::cut_off();
            }
            if let Some(scale) = self.scale {
                decoded
                    .frames
                    .iter_mut()
                    .flat_map(|frame| &mut frame.observations)
                    .for_each(|seen| seen.position *= scale);
            }
            return Ok(Some((line.number, decoded)));
        }
        Ok(std::mem::take(&mut self.lines.truncated).then(|| (0, Decoded::cut_off())))
    }

    fn decode(&self, text: &str) -> Decoded {
        let mended = text.contains("\"payload\"").then(|| json::without_non_numbers(text));
        let Some(Recorded { topic, payload }) = mended.as_deref().and_then(|text| json::parse(text).ok()) else {
            return decode_as(FeedFormat::Frames, "", text.as_bytes());
        };
        // `mosquitto_sub` writes a payload as JSON or as a string, by its flags.
        let unquoted = json::parse::<String>(payload.get()).ok();
        let payload = unquoted.as_deref().unwrap_or(payload.get()).as_bytes();
        match &self.feeds {
            Some(feeds) => decode(feeds, &topic, payload),
            None => decode_as(FeedFormat::Frames, &topic, payload),
        }
    }
}

enum Reader {
    Messages(Messages),
    Table(Box<Table>),
}

struct Log {
    name: Arc<str>,
    reader: Reader,
    ahead: VecDeque<Numbered>,
    /// The bytes read, and all that it has if that is known.
    size: (Progress, Option<u64>),
}

impl Log {
    fn open(path: &Path, name: &str, alone: bool, site: &Site, options: &ReadOptions) -> Result<Self> {
        let size = (Progress::default(), path.metadata().ok().map(|file| file.len()).filter(|&bytes| bytes > 0));
        let mut lines = Lines::new(source::open(path, &size.0)?)?;
        let (mut head, mut bytes) = (Vec::new(), 0);
        while head.len() < HEAD_LINES && bytes < HEAD_BYTES {
            let Some(line) = lines.read()? else { break };
            bytes += line.text.as_ref().map_or(0, String::len);
            head.push(line);
        }
        let mut texts = head
            .iter()
            .filter_map(|line| line.text.as_deref())
            .map(str::trim)
            .filter(|text| !text.is_empty())
            .peekable();
        let is_json = options.format.map_or_else(
            || texts.peek().is_none() || texts.any(|text| text.starts_with('{')),
            |format| format == LogFormat::Frames,
        );
        let reader = if is_json {
            // With no site file to name topics, every one is taken.
            let feeds = (options.format.is_none() && site.is_from_file).then(|| site.feeds.clone());
            Reader::Messages(Messages { head: head.into(), lines, feeds, scale: options.unit })
        } else {
            let stem = Path::new(name).file_prefix().unwrap_or_default().to_string_lossy();
            let sensor = match &site.sensors[..] {
                sensors if !alone || sensors.iter().any(|sensor| *sensor.id == *stem) => stem.into(),
                [only] => only.id.clone(),
                _ => "table".into(),
            };
            Reader::Table(Box::new(Table::open(name, head, lines, sensor, options)?))
        };
        Ok(Self { name: name.into(), reader, ahead: VecDeque::new(), size })
    }

    /// The time by which this log competes with others: the earlier of its next two, so that one wild time cannot hold it up.
    fn next_time(&mut self) -> Result<Option<Option<Time>>> {
        while self.ahead.len() < 2 {
            let next = match &mut self.reader {
                Reader::Messages(messages) => messages.read(),
                Reader::Table(table) => table.read(),
            };
            let Some(numbered) = next.map_err(|cause| in_log(cause, &self.name))? else { break };
            self.ahead.push_back(numbered);
        }
        Ok(self.ahead.iter().map(|(_, decoded)| decoded.frames.first().map(|frame| frame.time)).min())
    }
}

fn in_log(cause: anyhow::Error, name: &str) -> anyhow::Error {
    if cause.is::<std::io::Error>() { cause.context(format!("cannot read {name}")) } else { cause }
}

/// The logs that were asked for, which can be read more than once.
pub struct Shelf {
    /// Each file, and its name in messages.
    files: Vec<(PathBuf, String)>,
    options: ReadOptions,
    spool: Option<tempfile::TempPath>,
}

impl Shelf {
    pub fn new(paths: &[PathBuf], options: ReadOptions) -> Self {
        let name =
            |path: &Path| if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
        Self { files: paths.iter().map(|path| (path.clone(), name(path))).collect(), options, spool: None }
    }

    /// Copies standard input to a temporary file, for a reader that needs two passes.
    pub fn make_rereadable(&mut self) -> Result<()> {
        if let Some((path, _)) = self.files.iter_mut().find(|(path, _)| path == Path::new("-")) {
            let mut copy = tempfile::NamedTempFile::new().context("cannot make a temporary copy of standard input")?;
            std::io::copy(&mut std::io::stdin(), &mut copy)
                .context("cannot make a temporary copy of standard input")?;
            *path = self.spool.insert(copy.into_temp_path()).to_path_buf();
        }
        Ok(())
    }

    pub fn read(&self, site: &Site) -> Result<Logs> {
        let open = |(path, name): &(PathBuf, String)| {
            Log::open(path, name, self.files.len() == 1, site, &self.options).map_err(|cause| in_log(cause, name))
        };
        Ok(Logs { logs: self.files.iter().map(open).collect::<Result<_>>()? })
    }
}

/// Several logs interleaved by time, each keeping its own order.
pub struct Logs {
    logs: Vec<Log>,
}

impl Logs {
    /// How far the reading has come, from 0 to 1. It stays at 0 for a stream.
    pub fn progress(&self) -> f64 {
        let share = |log: &Log| match &log.reader {
            Reader::Table(table) => table.share_given(),
            Reader::Messages(_) => log.size.1.map_or(0.0, |bytes| log.size.0.bytes() as f64 / bytes as f64),
        };
        self.logs.iter().map(share).sum::<f64>() / self.logs.len() as f64
    }

    /// What each table was taken to be.
    pub fn descriptions(&self) -> impl Iterator<Item = String> {
        self.logs.iter().filter_map(|log| match &log.reader {
            Reader::Table(table) => Some(format!("{}: {}", log.name, table.description())),
            Reader::Messages(_) => None,
        })
    }

    fn read(&mut self) -> Result<Option<(Place, Decoded)>> {
        let mut earliest = None;
        for (index, log) in self.logs.iter_mut().enumerate() {
            earliest = earliest.into_iter().chain(log.next_time()?.map(|time| (time, index))).min();
        }
        let Some(log) = earliest.map(|(_, index)| &mut self.logs[index]) else { return Ok(None) };
        Ok(log.ahead.pop_front().map(|(line, decoded)| (Place { log: Arc::clone(&log.name), line }, decoded)))
    }
}

impl Iterator for Logs {
    type Item = Result<(Place, Decoded)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read().transpose()
    }
}
