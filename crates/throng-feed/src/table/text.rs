//! The syntax of tables that are text: how a line falls into fields.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::Rejection;
use crate::json::{self, malformed};
use crate::options::TableFormat;
use crate::source::Lines;

pub type Fields<'a> = Vec<Cow<'a, str>>;

#[derive(Clone)]
pub enum Syntax {
    /// `None` stands for any white space.
    Delimited(Option<char>),
    /// A flat JSON object on each line, of which these keys are read.
    Records(Vec<String>),
    /// `{"track": {"f", "p", "x", "y"}}`
    Trajnet,
    /// `TRACK.R1=[[x y frame];…];`
    Edinburgh,
}

/// The formats that have a look of their own.
pub fn recognise(lines: &Lines) -> Option<TableFormat> {
    lines.head().find_map(|(_, text)| {
        let key = text
            .strip_prefix('{')
            .map(str::trim_start)
            .unwrap_or_default();
        let is_trajnet = ["\"scene\"", "\"track\""]
            .iter()
            .any(|word| key.starts_with(word))
            && key.contains("\"p\"");
        is_trajnet.then_some(TableFormat::Trajnet).or(text
            .starts_with("TRACK.R")
            .then_some(TableFormat::Edinburgh))
    })
}

pub fn split(text: &str, separator: Option<char>) -> Fields<'_> {
    match separator {
        None => split_at_spaces(text),
        Some(separator) if text.contains('"') => {
            let mut builder = csv::ReaderBuilder::new();
            let mut reader = builder
                .has_headers(false)
                .buffer_capacity(256)
                .delimiter(separator as u8)
                .from_reader(text.as_bytes());
            let record = reader.records().next().and_then(Result::ok);
            record
                .iter()
                .flatten()
                .map(|field| Cow::Owned(field.trim().trim_matches('"').into()))
                .collect()
        }
        Some(separator) => text
            .split(separator)
            .map(|field| Cow::Borrowed(field.trim()))
            .collect(),
    }
}

/// A field in quotes may hold spaces, as R writes them.
fn split_at_spaces(text: &str) -> Fields<'_> {
    let mut is_quoted = false;
    let parts = text.split(|c: char| {
        is_quoted ^= c == '"';
        c.is_whitespace() && !is_quoted
    });
    parts
        .filter(|field| !field.is_empty())
        .map(|field| Cow::Borrowed(field.trim_matches('"')))
        .collect()
}

/// A JSON object's keys, each with its value as a table's field would have it.
pub fn record(text: &str) -> Result<BTreeMap<String, String>, Rejection> {
    let text = json::without_non_numbers(text);
    let field = |value: &RawValue| json::name(value).map(String::from).unwrap_or_default();
    Ok(json::parse::<BTreeMap<String, &RawValue>>(&text)?
        .into_iter()
        .map(|(key, value)| (key, field(value)))
        .collect())
}

pub fn is_comment(text: &str) -> bool {
    text.trim_start().starts_with(['#', '%'])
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
    pub fn records<'t>(&self, text: &'t str) -> Result<Vec<Fields<'t>>, Rejection> {
        if is_comment(text) || text.trim().is_empty() {
            return Ok(Vec::new());
        }
        match self {
            Self::Delimited(separator) => Ok(vec![split(text, *separator)]),
            Self::Records(keys) => {
                let mut record = record(text)?;
                Ok(vec![
                    keys.iter()
                        .map(|key| Cow::Owned(record.remove(key).unwrap_or_default()))
                        .collect(),
                ])
            }
            Self::Trajnet => {
                let track = json::parse::<TrajnetLine<'_>>(text)?
                    .track
                    .filter(|track| track.prediction_number.is_none());
                let fields = |track: TrajnetTrack<'_>| {
                    [track.f, track.p, track.x, track.y]
                        .map(|value| Cow::Owned(value.get().trim_matches('"').into()))
                        .into()
                };
                Ok(track.map(fields).into_iter().collect())
            }
            Self::Edinburgh => {
                let Some((id, points)) = text
                    .trim()
                    .strip_prefix("TRACK.R")
                    .and_then(|rest| rest.split_once('='))
                else {
                    return Ok(Vec::new());
                };
                // A point that a cut has left without its bracket is no point.
                let points = points
                    .split_inclusive(']')
                    .filter_map(|point| point.strip_suffix(']')?.rsplit_once('['));
                let fields =
                    points.map(
                        |(_, point)| match point.split_whitespace().collect::<Vec<_>>()[..] {
                            [x, y, frame] => Ok([frame, id, x, y].map(Cow::Borrowed).into()),
                            _ => Err(malformed(format_args!("[{point}] is not x, y and a frame"))),
                        },
                    );
                fields.collect()
            }
        }
    }
}
