//! What every JSON decoder needs: lenient parsing, ids that keep their digits, and limits.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;
use smol_str::SmolStr;
use throng_floor::Vec2;

use super::{LONGEST_ID, Observation, Reason, Rejection};

/// No floor is further from its origin, in any unit that sensors use.
const ABSURD: f64 = 1e10;

pub fn malformed(detail: impl std::fmt::Display) -> Rejection {
    Rejection::new(Reason::Malformed, detail)
}

pub fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, Rejection> {
    serde_json::from_str(text)
        .map_err(|error| malformed(error.to_string().replace(" at line 1 column ", " at column ")))
}

/// Each byte that stands outside the strings, with its place.
fn unquoted(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut quoted, mut escaped) = (false, false);
    text.bytes().enumerate().filter(move |&(_, byte)| {
        let was_quoted = quoted;
        (quoted, escaped) =
            if quoted { (escaped || byte != b'"', !escaped && byte == b'\\') } else { (byte == b'"', false) };
        !was_quoted && !quoted
    })
}

/// How deep the lists and objects go, and how many they are. Few brackets are only counted, which is an upper bound on both.
pub fn structure(text: &str, few: usize) -> (usize, usize) {
    let brackets = text.bytes().filter(|byte| byte | 0x20 == b'{').count();
    if brackets <= few {
        return (brackets, brackets);
    }
    let (mut depth, mut deepest, mut count) = (0_usize, 0, 0);
    for (_, byte) in unquoted(text) {
        let (opens, closes) = (usize::from(byte | 0x20 == b'{'), usize::from(byte | 0x20 == b'}'));
        depth = (depth + opens).saturating_sub(closes);
        (deepest, count) = (deepest.max(depth), count + opens);
    }
    (deepest, count)
}

/// The text with `null` for each bare `NaN`, `Infinity` or number beyond a double, which many programs write.
pub fn without_non_numbers(text: &str) -> Cow<'_, str> {
    let is_wordy = |byte: u8| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte);
    let (mut mended, mut copied, mut end) = (String::new(), 0, 0);
    for (at, byte) in unquoted(text) {
        if at >= end && is_wordy(byte) {
            end = at + text.as_bytes()[at..].iter().take_while(|&&byte| is_wordy(byte)).count();
            if text[at..end].parse::<f64>().is_ok_and(|number| !number.is_finite()) {
                mended.extend([&text[copied..at], "null"]);
                copied = end;
            }
        }
    }
    if copied == 0 { Cow::Borrowed(text) } else { Cow::Owned(mended + &text[copied..]) }
}

/// A number, quoted or not.
pub fn number(value: &RawValue) -> Option<f64> {
    value.get().trim_matches('"').parse().ok().filter(|number: &f64| number.is_finite())
}

/// A string, or a number exactly as it was written, since ids beyond 2⁵³ do not survive a float.
pub fn name(value: &RawValue) -> Option<SmolStr> {
    match value.get().as_bytes()[0] {
        b'"' => serde_json::from_str(value.get()).ok(),
        b'-' | b'0'..=b'9' => Some(value.get().into()),
        _ => None,
    }
}

/// One track of a frame, or why it alone is dropped.
pub fn observation(
    sensor: &SmolStr,
    id: Option<SmolStr>,
    x: Option<f64>,
    y: Option<f64>,
) -> Result<Observation, Rejection> {
    let refuse = |why: &str| {
        let id = id.as_deref().unwrap_or_default();
        Rejection::of(sensor, Reason::BadTrack, format_args!("has a track {:?} with {why}", format!("{id:.40}")))
    };
    let position =
        x.zip(y).filter(|(x, y)| x.abs() < ABSURD && y.abs() < ABSURD).ok_or_else(|| refuse("no usable position"))?;
    if id.as_ref().is_some_and(|id| id.len() > LONGEST_ID) {
        return Err(refuse(&format!("an id of more than {LONGEST_ID} bytes")));
    }
    Ok(Observation { id, position: Vec2::new(position.0, position.1), noise: None })
}

/// The middle of a box's bottom edge, where the feet are.
pub fn foot_of_box(
    sensor: &SmolStr,
    id: Option<SmolStr>,
    [left, right, bottom]: [Option<f64>; 3],
) -> Result<Observation, Rejection> {
    observation(sensor, id, left.zip(right).map(|(left, right)| f64::midpoint(left, right)), bottom)
}
