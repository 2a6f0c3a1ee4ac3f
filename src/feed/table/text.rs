//! The syntax of tables that are text: how a line falls into fields, and where the header is.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::columns::{Columns, length_unit, words};
use crate::feed::Rejection;
use crate::feed::json::{self, malformed};
use crate::feed::options::TableFormat;
use crate::feed::source::Lines;

/// The best for a file, or of equals the first; `None` stands for any white space.
const SEPARATORS: [Option<char>; 5] = [Some(';'), Some('\t'), Some('|'), Some(','), None];

pub type Fields<'a> = Vec<Cow<'a, str>>;

#[derive(Clone, Copy)]
pub enum Syntax {
    Delimited(Option<char>),
    /// `{"track": {"f", "p", "x", "y"}}`
    Trajnet,
    /// `TRACK.R1=[[x y frame];…];`
    Edinburgh,
}

/// What the first lines of a file say of it.
pub struct Heading {
    pub syntax: Syntax,
    pub columns: Option<Columns>,
    /// The line on which the rows begin.
    pub first_row: u64,
    pub frames_per_second: Option<f64>,
    pub metres_per_unit: Option<f64>,
}

/// The formats that have a look of their own.
pub fn recognise(lines: &Lines) -> Option<TableFormat> {
    lines.head().find_map(|(_, text)| {
        let key = text.strip_prefix('{').map(str::trim_start).unwrap_or_default();
        let is_trajnet = ["\"scene\"", "\"track\""].iter().any(|word| key.starts_with(word)) && key.contains("\"p\"");
        is_trajnet.then_some(TableFormat::Trajnet).or(text.starts_with("TRACK.R").then_some(TableFormat::Edinburgh))
    })
}

pub fn split(text: &str, separator: Option<char>) -> Fields<'_> {
    match separator {
        None => text.split_whitespace().map(|field| Cow::Borrowed(field.trim_matches('"'))).collect(),
        Some(separator) if text.contains('"') => {
            let mut builder = csv::ReaderBuilder::new();
            let mut reader =
                builder.has_headers(false).buffer_capacity(256).delimiter(separator as u8).from_reader(text.as_bytes());
            let record = reader.records().next().and_then(Result::ok);
            record.iter().flatten().map(|field| Cow::Owned(field.trim().trim_matches('"').into())).collect()
        }
        Some(separator) => text.split(separator).map(|field| Cow::Borrowed(field.trim())).collect(),
    }
}

/// With a decimal point or comma. Where both stand, the first parts the thousands.
pub fn number(field: &str) -> Option<f64> {
    let as_people_write = || {
        let decimal = field.rfind([',', '.']).filter(|&at| field.matches(&field[at..=at]).count() == 1);
        let plain = field.char_indices().filter_map(|(at, c)| match c {
            _ if Some(at) == decimal => Some('.'),
            '\u{2212}' => Some('-'),
            ',' | '.' if decimal.is_some() => None,
            '\u{a0}' | '\u{202f}' | '\'' | '\u{2019}' => None,
            c => Some(c),
        });
        plain.collect::<String>().parse().ok()
    };
    field.parse().ok().or_else(as_people_write).filter(|number: &f64| number.is_finite())
}

fn is_comment(text: &str) -> bool {
    text.trim_start().starts_with(['#', '%'])
}

/// What follows the first of `keys` in the lines above the rows, as `read` reads it.
fn stated<T>(titles: &[(u64, &str)], keys: &[&str], read: impl Fn(&str) -> Option<T>) -> Option<T> {
    titles.iter().find_map(|(_, text)| {
        let text = text.to_lowercase();
        keys.iter().find_map(|key| read(text.split_once(key)?.1))
    })
}

fn rate_in(text: &str) -> Option<f64> {
    text.split([' ', ':', '=', '\t', 'f', '"', ';'])
        .find(|word| !word.is_empty())
        .and_then(|word| number(word.trim_end_matches([',', '}'])))
        .filter(|&rate| rate > 0.0)
}

impl Heading {
    pub fn of(lines: &Lines, format: Option<TableFormat>) -> Self {
        let head: Vec<(u64, &str)> = lines.head().collect();
        let bare =
            |syntax| Self { syntax, columns: None, first_row: 0, frames_per_second: None, metres_per_unit: None };
        match format {
            Some(TableFormat::Trajnet) => {
                Self { frames_per_second: stated(&head, &["\"fps\""], rate_in), ..bare(Syntax::Trajnet) }
            }
            Some(TableFormat::Edinburgh) => bare(Syntax::Edinburgh),
            _ => Self::of_delimited(&head),
        }
    }

    fn of_delimited(head: &[(u64, &str)]) -> Self {
        let is_row = |text: &str, separator| {
            let fields = split(text, separator);
            !is_comment(text) && fields.len() >= 3 && fields.iter().filter(|field| number(field).is_some()).count() >= 2
        };
        let names_in = |text: &str, separator| {
            let columns = Columns::from_names(&split(text.trim_start_matches(['#', '%']), separator)).ok();
            columns.filter(|columns| columns.point.is_none_or(|[x, _]| x != columns.stamp))
        };
        let merit = |&separator: &Option<char>| {
            head.iter().filter(|(_, text)| is_row(text, separator) || names_in(text, separator).is_some()).count()
        };
        let separator = SEPARATORS.into_iter().rev().max_by_key(merit).unwrap_or_default();
        // A title may hold numbers too, so a header counts for more than the look of a row.
        let mut named = head
            .iter()
            .filter(|(_, text)| !is_row(text, separator))
            .filter_map(|&(line, text)| Some((line, names_in(text, separator)?)));
        let first_named = named.clone().next().map_or(0, |(line, _)| line);
        let looks =
            head.iter().find(|&&(line, text)| line > first_named && is_row(text, separator)).map(|&(line, _)| line);
        let header = named.rfind(|&(line, _)| looks.is_none_or(|row| line < row));
        let titles = &head[..head.partition_point(|&(line, _)| looks.is_none_or(|row| line < row))];
        Self {
            syntax: Syntax::Delimited(separator),
            first_row: header.as_ref().map(|(line, _)| line + 1).or(looks).unwrap_or(0),
            columns: header.map(|(_, columns)| columns),
            frames_per_second: stated(titles, &["framerate", "frame rate", "frame_rate", "fps"], rate_in),
            metres_per_unit: stated(titles, &["(in ", "unit:", "units:"], |rest| length_unit(words(rest).first()?)),
        }
    }
}

#[derive(Deserialize)]
struct TrajnetLine<'a> {
    #[serde(borrow)]
    track: Option<TrajnetTrack<'a>>,
}

#[derive(Deserialize)]
struct TrajnetTrack<'a> {
    #[serde(borrow)]
    f: &'a RawValue,
    p: &'a RawValue,
    x: &'a RawValue,
    y: &'a RawValue,
    #[serde(alias = "pred_number")]
    prediction_number: Option<u64>,
}

impl Syntax {
    /// The records on a line. Those of the formats with a look of their own are frame, id, x and y.
    pub fn records(self, text: &str) -> Result<Vec<Fields<'_>>, Rejection> {
        if is_comment(text) || text.trim().is_empty() {
            return Ok(Vec::new());
        }
        match self {
            Self::Delimited(separator) => Ok(vec![split(text, separator)]),
            Self::Trajnet => {
                let track =
                    json::parse::<TrajnetLine<'_>>(text)?.track.filter(|track| track.prediction_number.is_none());
                let fields = |track: TrajnetTrack<'_>| {
                    [track.f, track.p, track.x, track.y]
                        .map(|value| Cow::Owned(value.get().trim_matches('"').into()))
                        .into()
                };
                Ok(track.map(fields).into_iter().collect())
            }
            Self::Edinburgh => {
                let Some((id, points)) = text.trim().strip_prefix("TRACK.R").and_then(|rest| rest.split_once('='))
                else {
                    return Ok(Vec::new());
                };
                // A point that a cut has left without its bracket is no point.
                let points = points.split_inclusive(']').filter_map(|point| point.strip_suffix(']')?.rsplit_once('['));
                let fields = points.map(|(_, point)| match point.split_whitespace().collect::<Vec<_>>()[..] {
                    [x, y, frame] => Ok([frame, id, x, y].map(Cow::Borrowed).into()),
                    _ => Err(malformed(format_args!("[{point}] is not x, y and a frame"))),
                });
                fields.collect()
            }
        }
    }
}
