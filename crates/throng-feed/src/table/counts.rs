//! Tables of counts: one row for each counter and time, with passages or with running totals.

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::{Result, bail};
use rustc_hash::FxHashMap;
use serde_json::Value;
use smol_str::SmolStr;
use throng_tracker::Time;

use super::clock::{Clock, Stamps};
use super::dates::Dates;
use super::heading::pairs;
use super::load::Content;
use super::numbers::{Numbers, is_missing, number, whole_number};
use super::parquet::ParquetRows;
use super::text::{is_comment, split};
use crate::entry::{Entry, LogLine};
use crate::format::counts;
use crate::source::too_long;
use crate::{Decoded, ReadOptions, Reading, Reason, Rejection};

/// The names of each column, in lower case and with nothing between their words. `--columns` gives
/// others by the first.
const COUNTER: &[&str] = &[
    "counter",
    "counterid",
    "sensor",
    "sensorid",
    "device",
    "door",
    "gate",
    "id",
    "name",
];
const TIME: &[&str] = &[
    "time",
    "timestamp",
    "datetime",
    "to",
    "until",
    "end",
    "endtime",
];
const SINCE: &[&str] = &["since", "from", "start", "starttime"];
const DATE: &[&str] = &["date", "day"];
const PASSAGES: [&[&str]; 2] = [
    &["in", "countin", "entries", "fw"],
    &["out", "countout", "exits", "bw"],
];
const TOTALS: [&[&str]; 2] = [&["totalin", "incounted"], &["totalout", "outcounted"]];

/// Those of the years 2000 to 2100.
const DAY_NUMBERS: std::ops::Range<f64> = 36_526.0..73_051.0;

struct Columns {
    counter: Option<usize>,
    /// The start of the period and its end, of which there is at least one.
    times: [Option<usize>; 2],
    /// How they are written, if their names say.
    stamps: Stamps,
    date: Option<usize>,
    counts: [Option<usize>; 2],
    is_total: bool,
}

fn plain(name: &str) -> String {
    name.to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}

impl Columns {
    /// `None` if this is no header of counts.
    fn of(names: &[impl AsRef<str>], options: &ReadOptions) -> Option<Self> {
        let (mut names, mut stamps) = (
            Vec::from_iter(names.iter().map(|name| plain(name.as_ref()))),
            Stamps::Any(None),
        );
        for name in &mut names {
            for (unit, meaning) in [("days", Stamps::Days), ("seconds", Stamps::Any(Some(1.0)))] {
                if let Some(rest) = name
                    .strip_suffix(unit)
                    .filter(|it| TIME.contains(it) || SINCE.contains(it))
                {
                    (*name, stamps) = (rest.into(), meaning);
                }
            }
        }
        let given = pairs(options);
        let position = |name: &str| names.iter().position(|own| own == name);
        let find = |known: &[&str]| match given.iter().find(|pair| plain(&pair.0) == known[0]) {
            Some((_, name)) => position(&plain(name)),
            None => known.iter().find_map(|name| position(name)),
        };
        let totals = TOTALS.map(find);
        let is_total = totals != [None; 2];
        let counts = if is_total { totals } else { PASSAGES.map(find) };
        let times = [SINCE, TIME].map(find);
        let is_of_tracks = find(&["x"]).or(find(&["frame"])).is_some();
        (counts != [None; 2] && times != [None; 2] && !is_of_tracks).then(|| Self {
            counter: find(COUNTER),
            times,
            stamps,
            date: find(DATE),
            counts,
            is_total,
        })
    }
}

struct Loading {
    columns: Columns,
    /// For the rows that name none.
    counter: SmolStr,
    /// For each of the two times, since a clock goes by the order of its stamps.
    clocks: [Clock; 2],
    /// Whether any time is a plain number.
    is_numeric: bool,
    rows: Vec<(u64, Result<Reading, Rejection>)>,
}

impl Loading {
    fn new(columns: Columns, counter: &SmolStr, options: &ReadOptions) -> Self {
        let clocks =
            [(); 2].map(|()| Clock::new(columns.stamps, Dates::new(options), Numbers::of(&[])));
        Self {
            columns,
            counter: counter.clone(),
            clocks,
            is_numeric: false,
            rows: Vec::new(),
        }
    }

    fn reading(&mut self, fields: &[Cow<'_, str>]) -> Result<Reading, Rejection> {
        let columns = &self.columns;
        let field = |column: Option<usize>| {
            fields
                .get(column?)
                .map(AsRef::as_ref)
                .filter(|it| !is_missing(it))
        };
        let counter = field(columns.counter).map_or(self.counter.clone(), SmolStr::new);
        let mut time = |end: usize| {
            let stamp = field(columns.times[end]).unwrap_or_default();
            self.is_numeric |= number(stamp).is_some();
            self.clocks[end]
                .read(stamp, field(columns.date))
                .ok_or_else(|| {
                    Rejection::of_counter(
                        &counter,
                        Reason::Malformed,
                        format_args!("gives {stamp:.40?} for a time"),
                    )
                })
        };
        // What is no count goes on as text that no number is read from, to be named in the rejection.
        let count = |text: &str| match whole_number(text) {
            Some(number) => Value::from(number),
            None if number(text).is_some() => format!("{text} (thousands, or decimals?)").into(),
            None => text.into(),
        };
        let numbers = columns
            .counts
            .map(|column| field(column).map_or(Value::Null, count));
        match columns.times.map(|column| column.is_some()) {
            [_, has_end] if columns.is_total => {
                counts::totals(&counter, time(has_end.into())?, numbers.each_ref())
            }
            [true, has_end] => {
                let since = time(0)?;
                counts::sums(
                    &counter,
                    [since, if has_end { time(1)? } else { since }],
                    numbers.each_ref(),
                )
            }
            _ => counts::passages(&counter, time(1)?, numbers.each_ref()),
        }
    }

    fn take(&mut self, fields: &[Cow<'_, str>], line: u64) {
        let reading = self.reading(fields);
        self.rows.push((line, reading));
    }

    /// The rows that cannot be used, and then the others in order of time.
    fn finish(mut self, name: &str) -> Result<Vec<Entry>> {
        self.clocks
            .iter()
            .try_for_each(|clock| clock.dates.verdict())?;
        let by_time = |row: &(u64, Result<Reading, _>)| row.1.as_ref().ok().map(|it| it.time);
        self.rows.sort_by_key(by_time);
        self.refuse_day_numbers()?;
        if self.columns.times[1].is_none() && !self.columns.is_total {
            self.end_periods();
            self.rows.sort_by_key(by_time);
        }
        let log = Arc::<str>::from(name);
        let entry = |(line, reading)| {
            let mut decoded = Decoded::default();
            decoded.count(reading);
            (
                LogLine {
                    log: Arc::clone(&log),
                    line,
                },
                decoded,
            )
        };
        Ok(self.rows.into_iter().map(entry).collect())
    }

    /// Taken for seconds, a spreadsheet's day numbers would put a year's counts into six minutes.
    fn refuse_day_numbers(&self) -> Result<()> {
        let mut times = self
            .rows
            .iter()
            .flat_map(|row| &row.1)
            .map(|it| it.time.seconds());
        if let Some((first, last)) = times.next().zip(times.next_back())
            && self.columns.stamps == Stamps::Any(None)
            && DAY_NUMBERS.contains(&first)
            && last - first < 366.0
            && self.is_numeric
        {
            bail!(
                "its times, such as {first}, may be a spreadsheet's day numbers; end their column's name in _days if so, or else in _seconds"
            );
        }
        Ok(())
    }

    /// Periods that name only their start are as long as the shortest time between two.
    fn end_periods(&mut self) {
        let mut known = FxHashMap::<SmolStr, (Time, Option<f64>)>::default();
        for reading in self.rows.iter().flat_map(|row| &row.1) {
            let (last, shortest) = known
                .entry(reading.counter.clone())
                .or_insert((reading.time, None));
            let seconds = reading.time - std::mem::replace(last, reading.time);
            if seconds > 0.0 && shortest.is_none_or(|shortest| seconds < shortest) {
                *shortest = Some(seconds);
            }
        }
        for reading in self.rows.iter_mut().flat_map(|row| &mut row.1) {
            reading.time = reading.time + known[&reading.counter].1.unwrap_or(0.0);
        }
    }
}

/// `None`, with nothing read, if it is no table of counts.
pub fn load(
    name: &str,
    content: &mut Content,
    counter: &SmolStr,
    options: &ReadOptions,
) -> Result<Option<Vec<Entry>>> {
    let lines = match content {
        Content::Text(lines) => lines,
        Content::Parquet(file) => {
            let (rows, heading) = ParquetRows::open(file.try_clone()?)?;
            let names = Vec::from_iter(heading.names.iter().map(|name| &name.text));
            let Some(columns) = Columns::of(&names, options) else {
                return Ok(None);
            };
            let used = [
                columns.times,
                columns.counts,
                [columns.counter, columns.date],
            ];
            let mut used = Vec::from_iter(used.into_iter().flatten().flatten());
            used.sort_unstable();
            let mut loading = Loading::new(columns, counter, options);
            rows.read(&used, |fields, line| {
                loading.take(fields, line);
                Ok(())
            })?;
            return loading.finish(name).map(Some);
        }
    };
    let header = lines
        .head()
        .filter(|line| !line.1.starts_with('{'))
        .find_map(|(number, text)| {
            let of = |separator| {
                Some((
                    number,
                    separator,
                    Columns::of(&split(text, separator), options)?,
                ))
            };
            [';', '\t', '|', ','].map(Some).into_iter().find_map(of)
        });
    let Some((header, separator, columns)) = header else {
        return Ok(None);
    };
    let mut loading = Loading::new(columns, counter, options);
    while let Some(line) = lines.read_row(separator)? {
        match line.text {
            _ if line.number <= header => {}
            Some(text) if is_comment(&text) || text.trim().is_empty() => {}
            Some(text) => loading.take(&split(&text, separator), line.number),
            None => loading.rows.push((line.number, Err(too_long()))),
        }
    }
    loading.finish(name).map(Some)
}
