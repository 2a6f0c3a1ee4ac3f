//! What every JSON decoder needs: lenient parsing, ids that keep their digits, and limits.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;
use smol_str::SmolStr;

use super::{LONGEST_ID, Observation, Reason, Rejection};
use crate::geometry::Vec2;

/// No floor is further from its origin, in any unit that sensors use.
const ABSURD: f64 = 1e10;

pub fn malformed(detail: impl std::fmt::Display) -> Rejection {
    Rejection::new(Reason::Malformed, detail)
}

pub fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, Rejection> {
    serde_json::from_str(text)
        .map_err(|error| malformed(error.to_string().replace(" at line 1 column ", " at column ")))
}

/// The text with each bare `NaN` or `Infinity`, which JSON forbids and many programs write, turned into `null`.
pub fn without_non_numbers(text: &str) -> Cow<'_, str> {
    const WORDS: [&str; 8] = ["-Infinity", "Infinity", "-NaN", "NaN", "-nan", "nan", "-inf", "inf"];
    let (mut mended, mut copied, mut quoted, mut escaped) = (String::new(), 0, false, false);
    for (at, byte) in text.bytes().enumerate() {
        if at < copied {
            continue;
        }
        if quoted {
            (quoted, escaped) = (escaped || byte != b'"', !escaped && byte == b'\\');
        } else if byte == b'"' {
            quoted = true;
        } else if let Some(word) = WORDS.iter().find(|word| text.as_bytes()[at..].starts_with(word.as_bytes())) {
            mended.extend([&text[copied..at], "null"]);
            copied = at + word.len();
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
    sensor: &str,
    id: Option<SmolStr>,
    x: Option<f64>,
    y: Option<f64>,
) -> Result<Observation, Rejection> {
    let refuse = |why: &str| {
        Rejection::new(
            Reason::BadTrack,
            format_args!("track {:?} of sensor {sensor:?} {why}", id.as_deref().unwrap_or_default()),
        )
    };
    let position = x
        .zip(y)
        .filter(|(x, y)| x.abs() < ABSURD && y.abs() < ABSURD)
        .ok_or_else(|| refuse("has no usable position"))?;
    if id.as_ref().is_some_and(|id| id.len() > LONGEST_ID) {
        return Err(refuse(&format!("has an id of more than {LONGEST_ID} bytes")));
    }
    Ok(Observation { id, position: Vec2::new(position.0, position.1), noise: None })
}
