//! How a text table is laid out, from its first lines and the user's flags; and the reading of a row by that.

use std::borrow::Cow;

use super::columns::{Columns, length_unit, words};
use super::sort::Row;
use crate::feed::json::{self, malformed};
use crate::feed::source::Line;
use crate::feed::{LONGEST_ID, LogFormat, ReadOptions, Rejection};
use crate::time::Time;

/// Tried in this order; `None` stands for any white space.
const SEPARATORS: [Option<char>; 4] = [Some(';'), Some(','), Some('\t'), None];

pub struct Layout {
    separator: Option<char>,
    columns: Columns,
    /// The line after which the rows begin.
    pub header: u64,
    frames_per_second: f64,
    metres_per_unit: f64,
    /// Whether the unit is only assumed.
    pub unit_is_assumed: bool,
    /// What was taken, for the summary.
    pub description: String,
}

fn split(text: &str, separator: Option<char>) -> Vec<Cow<'_, str>> {
    match separator {
        None => text.split_whitespace().map(Cow::Borrowed).collect(),
        Some(separator) if text.contains('"') => {
            let mut reader =
                csv::ReaderBuilder::new().has_headers(false).delimiter(separator as u8).from_reader(text.as_bytes());
            reader
                .records()
                .next()
                .and_then(Result::ok)
                .iter()
                .flatten()
                .map(|field| Cow::Owned(field.trim().into()))
                .collect()
        }
        Some(separator) => text.split(separator).map(|field| Cow::Borrowed(field.trim())).collect(),
    }
}

fn number(field: &str) -> Option<f64> {
    field.parse().ok().or_else(|| field.replace(',', ".").parse().ok()).filter(|number: &f64| number.is_finite())
}

fn is_comment(text: &str) -> bool {
    text.trim_start().starts_with('#')
}

/// The word after the first comment that holds one of `keys`, read by `read`.
fn stated<T>(head: &[(u64, &str)], keys: &[&str], read: impl Fn(&str) -> Option<T>) -> Option<T> {
    head.iter().filter(|(_, text)| is_comment(text)).find_map(|(_, text)| {
        let text = text.to_lowercase();
        keys.iter().find_map(|key| read(text.split_once(key)?.1))
    })
}

impl Layout {
    /// `Err` names the flag that would settle the matter.
    pub fn find(head: &[Line], options: &ReadOptions) -> Result<Self, String> {
        let head: Vec<(u64, &str)> = head
            .iter()
            .filter_map(|line| Some((line.number, line.text.as_deref()?)))
            .filter(|(_, text)| !text.trim().is_empty())
            .collect();
        let is_row = |fields: &[Cow<'_, str>]| fields.iter().filter(|field| number(field).is_some()).count() >= 2;
        let rows_by = |separator: Option<char>| {
            head.iter().filter(move |(_, text)| {
                !is_comment(text) && split(text, separator).len() >= 3 && is_row(&split(text, separator))
            })
        };
        let separator =
            SEPARATORS.into_iter().rev().max_by_key(|&separator| rows_by(separator).count()).unwrap_or_default();
        let first_row = rows_by(separator).next().map_or(u64::MAX, |&(number, _)| number);
        let titles = head.iter().filter(|&&(number, _)| number < first_row);
        let mut named = titles.filter_map(|&(number, text)| {
            let text = text.trim_start().trim_start_matches('#');
            let (header, fallback) = (split(text, separator), split(text, Some(',')));
            Columns::from_names(if first_row == u64::MAX { &fallback } else { &header })
                .ok()
                .filter(|columns| columns.x != columns.stamp)
                .map(|columns| (number, columns))
        });
        let from_file = named.next_back();
        let preset = options.columns.as_deref().or(match options.format {
            Some(LogFormat::Petrack) => Some("id,frame,x,y"),
            Some(LogFormat::Eth) => Some("frame,id,x,z,y"),
            Some(LogFormat::Ucy) => Some("frame,id,x,y"),
            _ => None,
        });
        let columns = match (preset, &from_file) {
            (Some(names), _) => Columns::from_names(&split(names, Some(','))).map_err(|missing| format!("--columns names no {missing} column"))?,
            (None, Some((_, columns))) => columns.clone(),
            (None, None) => return Err("it is no log of frames, and no header names its time, x and y columns\nFor a table without one, give --columns, such as id,frame,x,y.".into()),
        };
        let header = match (preset, &from_file) {
            (None, Some((number, _))) => *number,
            _ => first_row.saturating_sub(1),
        };

        let stated_rate = stated(&head, &["framerate", "frame rate", "fps"], |rest| {
            rest.split([' ', ':', '=', '\t', 'f']).find_map(number).filter(|&rate| rate > 0.0)
        });
        let frames_per_second = match options.fps.or(stated_rate) {
            None if columns.counts_frames => {
                return Err("it counts frames but gives no frame rate; give one with --fps".into());
            }
            rate => rate.unwrap_or(1.0),
        };
        let in_comment = || stated(&head, &["(in ", "unit:", "units:"], |rest| length_unit(words(rest).first()?));
        let stated_unit = columns
            .metres_per_unit
            .or_else(|| from_file.and_then(|(_, columns)| columns.metres_per_unit))
            .or_else(in_comment);
        let metres_per_unit = options.unit.or(stated_unit).unwrap_or(1.0);
        let source = |flag: bool, file: bool| {
            if flag {
                "as given"
            } else if file {
                "as the file says"
            } else {
                "assumed"
            }
        };
        let mut description = format!(
            "a table; {metres_per_unit} m to a unit ({})",
            source(options.unit.is_some(), stated_unit.is_some())
        );
        if columns.counts_frames {
            description += &format!("; {frames_per_second} frames a second ({})", source(options.fps.is_some(), true));
        }
        Ok(Self {
            separator,
            columns,
            header,
            frames_per_second,
            metres_per_unit,
            unit_is_assumed: options.unit.or(stated_unit).is_none(),
            description,
        })
    }

    /// `None` for a line that holds nothing.
    pub fn read(&self, text: &str, line: u64) -> Result<Option<Row>, Rejection> {
        let fields = split(text, self.separator);
        if is_comment(text) || fields.iter().all(|field| field.is_empty()) {
            return Ok(None);
        }
        let field = |column: usize| {
            fields.get(column).ok_or_else(|| {
                malformed(format_args!("the row has {} fields, too few to hold column {}", fields.len(), column + 1))
            })
        };
        let stamp = field(self.columns.stamp)?;
        let time = self.time(stamp).ok_or_else(|| malformed(format_args!("{stamp:?} is not a time")))?;
        let name =
            |column: Option<usize>| column.map(field).transpose().map(|name| name.filter(|name| !name.is_empty()));
        // Some tables write id 7 as 7.0 or 7.0e+00.
        let id = name(self.columns.id)?.map(|id| match number(id) {
            Some(number) if id.contains('.') && number.fract() == 0.0 && number.abs() < 1e15 => {
                smol_str::format_smolstr!("{}", number as i64)
            }
            _ => id.as_ref().into(),
        });
        let sensor = name(self.columns.sensor)?.map(|sensor| sensor.as_ref().into());
        if sensor.as_ref().is_some_and(|sensor: &smol_str::SmolStr| sensor.len() > LONGEST_ID) {
            return Err(malformed(format_args!("the sensor's id has more than {LONGEST_ID} bytes")));
        }
        let [x, y] = [field(self.columns.x)?, field(self.columns.y)?]
            .map(|field| number(field).map(|value| value * self.metres_per_unit));
        let observation = json::observation(sensor.as_deref().unwrap_or("table"), id, x, y)?;
        Ok(Some(Row { time, sensor, observation, line }))
    }

    fn time(&self, field: &str) -> Option<Time> {
        match number(field) {
            Some(frame) if self.columns.counts_frames => Time::from_seconds(frame / self.frames_per_second),
            Some(value) => Time::from_seconds(value * self.columns.seconds_per_unit.unwrap_or(1.0)),
            None => {
                let in_utc = || jiff::tz::Offset::UTC.to_timestamp(field.parse().ok()?).ok();
                field.parse::<jiff::Timestamp>().ok().or_else(in_utc).map(|stamp| Time(stamp.as_microsecond()))
            }
        }
    }
}
