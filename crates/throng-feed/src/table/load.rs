//! Reading one table from end to end into the sorter, with all that can be said of it only then.

use std::borrow::Cow;
use std::fs::File;

use anyhow::{Result, bail};
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_site::{ConfigError, Site};
use throng_tracker::Time;

use super::classes::Classes;
use super::clock::Stamps;
use super::evidence::TELLING_ROWS;
use super::heading::Heading;
use super::layout::{Basis, Layout};
use super::parquet::ParquetRows;
use super::sample::{Sample, WALKING};
use super::sort::{Row, Sorter};
use super::text::{Syntax, recognise};
use super::{Remarks, Source};
use crate::options::TableFormat;
use crate::source::{Line, Lines, too_long};
use crate::{Decoded, LogFormat, Progress, ReadOptions};

/// Seconds between tracks that are laid one after another.
const PAUSE: f64 = 5.0;
/// No sensor reports a person more often than this, in seconds.
const SHORTEST_INTERVAL: f64 = 0.001;

pub enum Content {
    Text(Lines),
    Parquet(File),
}

struct Loading<'a> {
    layout: Layout,
    sample: Sample,
    sorter: &'a mut Sorter,
    remarks: &'a mut Remarks,
    progress: &'a Progress,
    /// The first and last time of each track, if they are to be laid one after another.
    spans: Option<FxHashMap<Option<SmolStr>, (Time, Time)>>,
}

pub fn load(
    content: Content,
    sensor: SmolStr,
    file: u32,
    site: &Site,
    options: &ReadOptions,
    (sorter, remarks): (&mut Sorter, &mut Remarks),
) -> Result<Source> {
    let format = match (options.format, &content) {
        (Some(LogFormat::Table(format)), _) => Some(format),
        (_, Content::Text(lines)) => recognise(lines),
        (_, Content::Parquet(_)) => None,
    };
    // TrajNet++ states the rate of its rows, whose frames are numbered in steps that only the rows
    // show.
    let counts_steps = format == Some(TableFormat::Trajnet) && options.fps.is_none();
    let mut aside = Sorter::default();
    let first_sorter = if counts_steps || options.own_clocks {
        &mut aside
    } else {
        &mut *sorter
    };
    let begin = |heading: &Heading| {
        let (layout, spans) = (
            Layout::new(heading, format, options, site, sensor, file)?,
            options.own_clocks.then(FxHashMap::default),
        );
        anyhow::Ok(Loading {
            layout,
            sample: Sample::default(),
            sorter: first_sorter,
            remarks: &mut *remarks,
            progress: &options.progress,
            spans,
        })
    };
    let Loading {
        mut layout,
        mut sample,
        spans,
        ..
    } = match content {
        Content::Text(mut lines) => {
            lines.read_ahead(TELLING_ROWS)?;
            let heading = Heading::of(&lines, format, options);
            begin(&heading)?.read_text(lines, &heading)?
        }
        Content::Parquet(file) => {
            let (rows, heading) = ParquetRows::open(file)?;
            let mut loading = begin(&heading)?;
            rows.read(&loading.layout.used(), |fields, line| {
                loading.take(fields, line)
            })?;
            loading
        }
    };
    layout.clock.dates.verdict()?;
    require_fine_times(&sample, &layout)?;
    if let Some(time) = layout.clock.dates.repeated {
        let warning = format!(
            "{time} is in the hour that comes twice; the order of the rows says which time round each is"
        );
        remarks.add(0, Decoded::warning(warning));
    }
    if let Some(remark) = layout.classes.as_ref().and_then(Classes::remark) {
        remarks.add(0, Decoded::warning(remark));
    }
    if layout.without_position > 0 {
        remarks.add(
            0,
            Decoded::warning(format!(
                "rows without a position are passed over: {}",
                layout.without_position
            )),
        );
    }
    if !layout.columns.counts_frames
        && sample
            .usual_interval()
            .is_some_and(|seconds| seconds < SHORTEST_INTERVAL)
    {
        let advice = "if the times are a spreadsheet's days, call their column time_days, in the file or in --columns";
        bail!(ConfigError(format!(
            "a person's rows are under a millisecond apart; {advice}"
        )));
    }
    let stride = sample
        .usual_interval()
        .filter(|_| counts_steps)
        .map_or(1.0, |seconds| {
            (seconds * layout.frames_per_second.0).round().max(1.0)
        });
    (layout.frames_per_second.0, sample) = (
        layout.frames_per_second.0 * stride,
        sample.stretched(1.0 / stride),
    );
    let (shifts, mut rows) = (
        spans.map(one_after_another).unwrap_or_default(),
        aside.finish()?,
    );
    while let Some(row) = rows.take_if(|_| true)? {
        let time = row.time + shifts.get(&row.observation.id).copied().unwrap_or(0.0);
        sorter.push(Row {
            time: time.scaled(1.0 / stride),
            ..row
        })?;
    }
    if layout.columns.counts_own_steps && !options.own_clocks {
        remarks.add(
            0,
            Decoded::warning(
                "each track counts its own steps, so all begin at once; --own-clocks lays them one after another",
            ),
        );
    }
    if !layout.is_of_images()
        && (site.calibrations.is_empty()
            || (layout.columns.sensor.is_none() && !site.calibrations.contains_key(&layout.sensor)))
    {
        check_speeds(&sample, &layout, remarks)?;
    }
    Ok(Source {
        description: layout.describe(options),
        frame_rate: matches!(layout.clock.stamps, Stamps::Frames(_))
            .then_some(layout.frames_per_second.0),
        is_of_images: layout.is_of_images(),
    })
}

/// What to add to the times of each track.
fn one_after_another(
    spans: FxHashMap<Option<SmolStr>, (Time, Time)>,
) -> FxHashMap<Option<SmolStr>, f64> {
    let (mut spans, mut next) = (Vec::from_iter(spans), 0.0);
    spans.sort_by_key(|(id, _)| (id.as_ref().map(SmolStr::len), id.clone()));
    let shift = |(id, (first, last)): (_, (Time, Time))| {
        let start = next;
        next += (last - first + PAUSE).ceil();
        (id, start - first.seconds())
    };
    spans.into_iter().map(shift).collect()
}

fn require_fine_times(sample: &Sample, layout: &Layout) -> Result<(), ConfigError> {
    if !sample.is_too_coarse() {
        return Ok(());
    }
    Err(ConfigError(format!(
        "the times in {} are too coarse for the rows: one person has several rows at one time\n\
         Export them with fractions of a second and all their digits, or count frames with --columns frame=NAME and --fps.\n\
         If the rows are from several sensors, name that column with --columns sensor=NAME.",
        layout.column_name(layout.columns.stamp)
    )))
}

fn check_speeds(sample: &Sample, layout: &Layout, remarks: &mut Remarks) -> Result<()> {
    let Some(speed) = sample
        .brisk_speed()
        .filter(|&speed| speed > 0.0 && !WALKING.contains(&speed))
    else {
        return Ok(());
    };
    let time = if layout.columns.counts_frames {
        "the frame rate (--fps)"
    } else {
        "that of the times (time_ms in --columns)"
    };
    let message = format!(
        "people move at about {speed:.3} m/s, which is no walking speed; check the unit (--unit) and {time}"
    );
    if speed >= WALKING.end && layout.metres_per_unit.1 == Basis::Assumed {
        bail!(ConfigError(message));
    }
    remarks.add(0, Decoded::warning(message));
    Ok(())
}

impl Loading<'_> {
    fn read_text(mut self, mut lines: Lines, heading: &Heading) -> Result<Self> {
        let mut ending = Ending::default();
        let separator = match heading.syntax {
            Syntax::Delimited(separator) => separator,
            _ => None,
        };
        while let Some(Line {
            number,
            text,
            unfinished,
        }) = lines.read_row(separator)?
        {
            let records = match text
                .as_deref()
                .ok_or_else(too_long)
                .and_then(|text| heading.syntax.records(text))
            {
                _ if number < heading.first_row => continue,
                Err(_) if unfinished && text.is_some() => return Ok(self.cut_off(number)),
                Err(rejection) => {
                    self.remarks.add(number, Decoded::rejected(rejection));
                    continue;
                }
                Ok(records) => records,
            };
            if let (Syntax::Delimited(_), [fields]) = (&heading.syntax, &records[..]) {
                if unfinished
                    && (lines.truncated
                        || ending.is_cut(fields)
                        || self.layout.read(fields, number).is_err())
                {
                    return Ok(self.cut_off(number));
                } else if unfinished && self.layout.used().contains(&(fields.len() - 1)) {
                    let warning = "the last line has no ending; if the log was cut off there, its last value may be short";
                    self.remarks.add(number, Decoded::warning(warning));
                }
                ending.note(fields);
            }
            records
                .iter()
                .try_for_each(|fields| self.take(fields, number))?;
            if unfinished
                && matches!(heading.syntax, Syntax::Edinburgh)
                && text
                    .as_ref()
                    .is_some_and(|text| !text.trim_end().ends_with("]];"))
            {
                return Ok(self.cut_off(number));
            }
        }
        if lines.assumed_code_page {
            self.remarks.add(
                0,
                Decoded::warning(
                    "it is not UTF-8, and is read as Windows-1252; for another code page, give --encoding",
                ),
            );
        }
        Ok(if lines.truncated {
            self.cut_off(0)
        } else {
            self
        })
    }

    fn cut_off(self, line: u64) -> Self {
        self.remarks.add(line, Decoded::cut_off());
        self
    }

    fn take(&mut self, fields: &[Cow<'_, str>], line: u64) -> Result<()> {
        self.progress.check()?;
        match self.layout.read(fields, line) {
            Ok(Some(row)) => {
                if let Some(spans) = &mut self.spans {
                    let span = spans
                        .entry(row.observation.id.clone())
                        .or_insert((row.time, row.time));
                    *span = (span.0.min(row.time), span.1.max(row.time));
                }
                self.sample.add(&row);
                self.sorter.push(row)?;
                if self.sorter.count.is_multiple_of(TELLING_ROWS as u64) {
                    require_fine_times(&self.sample, &self.layout)?;
                }
            }
            Ok(None) => {}
            Err(rejection) => self.remarks.add(line, Decoded::rejected(rejection)),
        }
        Ok(())
    }
}

/// How the rows so far have ended, by which a last one that was cut is known.
#[derive(Default)]
struct Ending {
    fewest_fields: Option<usize>,
    /// The decimals of the last field, and for how many rows running they have been the same.
    decimals: (usize, u64),
}

impl Ending {
    fn decimals_of(fields: &[Cow<'_, str>]) -> usize {
        fields
            .last()
            .and_then(|last| last.rsplit_once(['.', ',']))
            .map_or(0, |(_, decimals)| decimals.len())
    }

    fn note(&mut self, fields: &[Cow<'_, str>]) {
        let decimals = Self::decimals_of(fields);
        self.fewest_fields = self.fewest_fields.into_iter().chain([fields.len()]).min();
        self.decimals = (
            decimals,
            if decimals == self.decimals.0 {
                self.decimals.1 + 1
            } else {
                0
            },
        );
    }

    fn is_cut(&self, fields: &[Cow<'_, str>]) -> bool {
        // A writer that drops trailing zeros would have done so within this many rows.
        let has_fixed_decimals = self.decimals.1 >= 50;
        Some(fields.len()) < self.fewest_fields
            || (has_fixed_decimals && Self::decimals_of(fields) < self.decimals.0)
    }
}
