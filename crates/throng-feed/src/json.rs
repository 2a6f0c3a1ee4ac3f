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
    serde_json::from_str(text).map_err(|error| {
        malformed(
            error
                .to_string()
                .replace(" at line 1 column ", " at column "),
        )
    })
}

/// Each byte that stands outside the strings, with its place.
fn unquoted(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut quoted, mut escaped) = (false, false);
    text.bytes().enumerate().filter(move |&(_, byte)| {
        let was_quoted = quoted;
        // Without branches, which no processor would foresee.
        (quoted, escaped) = (
            quoted ^ ((byte == b'"') & !escaped),
            quoted & !escaped & (byte == b'\\'),
        );
        !was_quoted & !quoted
    })
}

/// How deep the lists and objects go, and how many they are. Few brackets are only counted, which
/// is an upper bound on both.
pub fn structure(text: &str, few: usize) -> (usize, usize) {
    let brackets = text.bytes().filter(|byte| byte | 0x20 == b'{').count();
    if brackets <= few {
        return (brackets, brackets);
    }
    let (mut depth, mut deepest, mut count) = (0_usize, 0, 0);
    for (_, byte) in unquoted(text) {
        let (opens, closes) = (
            usize::from(byte | 0x20 == b'{'),
            usize::from(byte | 0x20 == b'}'),
        );
        depth = (depth + opens).saturating_sub(closes);
        (deepest, count) = (deepest.max(depth), count + opens);
    }
    (deepest, count)
}

/// The text with `null` for each bare `NaN`, `Infinity` or number beyond a double, which many
/// programs write.
pub fn without_non_numbers(text: &str) -> Cow<'_, str> {
    let is_wordy = |byte: u8| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte);
    let (mut mended, mut copied, mut end) = (String::new(), 0, 0);
    for (at, byte) in unquoted(text) {
        if at >= end && is_wordy(byte) {
            end = at
                + text.as_bytes()[at..]
                    .iter()
                    .take_while(|&&byte| is_wordy(byte))
                    .count();
            if text[at..end]
                .parse::<f64>()
                .is_ok_and(|number| !number.is_finite())
            {
                mended.extend([&text[copied..at], "null"]);
                copied = end;
            }
        }
    }
    if copied == 0 {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(mended + &text[copied..])
    }
}

/// A number, quoted or not.
pub fn number(value: &RawValue) -> Option<f64> {
    value
        .get()
        .trim_matches('"')
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// A string, or a number exactly as it was written, since ids beyond 2⁵³ do not survive a float.
pub fn name(value: &RawValue) -> Option<SmolStr> {
    match value.get().as_bytes()[0] {
        b'"' => serde_json::from_str(value.get()).ok(),
        b'-' | b'0'..=b'9' => Some(value.get().into()),
        _ => None,
    }
}

fn bad_track(sensor: &SmolStr, id: Option<&SmolStr>, why: &str) -> Rejection {
    let id = id.map_or("", SmolStr::as_str);
    Rejection::of(
        sensor,
        Reason::BadTrack,
        format_args!("has a track {:?} with {why}", format!("{id:.40}")),
    )
}

/// One track of a frame, or why it alone is dropped.
pub fn observation(
    sensor: &SmolStr,
    id: Option<SmolStr>,
    x: Option<f64>,
    y: Option<f64>,
) -> Result<Observation, Rejection> {
    let Some((x, y)) = x
        .zip(y)
        .filter(|(x, y)| x.abs() < ABSURD && y.abs() < ABSURD)
    else {
        return Err(bad_track(sensor, id.as_ref(), "no usable position"));
    };
    if id.as_ref().is_some_and(|id| id.len() > LONGEST_ID) {
        return Err(bad_track(
            sensor,
            id.as_ref(),
            &format!("an id of more than {LONGEST_ID} bytes"),
        ));
    }
    Ok(Observation::at(id, Vec2::new(x, y)))
}

/// From left, top, width and height.
pub fn sized_box(
    sensor: &SmolStr,
    id: Option<SmolStr>,
    numbers: [Option<f64>; 4],
) -> Result<Observation, Rejection> {
    let [Some(left), Some(top), Some(width), Some(height)] = numbers else {
        return Err(bad_track(
            sensor,
            id.as_ref(),
            "a box that is not four numbers",
        ));
    };
    if !(width > 0.0 && height > 0.0) {
        return Err(bad_track(sensor, id.as_ref(), "a box of no size"));
    }
    box_by_edges(
        sensor,
        id,
        [left, top, left + width, top + height].map(Some),
    )
}

/// From the centre's x and y, width and height.
pub fn centred_box(
    sensor: &SmolStr,
    id: Option<SmolStr>,
    [x, y, width, height]: [Option<f64>; 4],
) -> Result<Observation, Rejection> {
    let start = |centre: Option<f64>, size: Option<f64>| Some(centre? - size? / 2.0);
    sized_box(
        sensor,
        id,
        [start(x, width), start(y, height), width, height],
    )
}

/// From left, top, right and bottom. Its position is the middle of the bottom edge, where the feet
/// are; a box that is only a line, or has no top, gives that alone.
pub fn box_by_edges(
    sensor: &SmolStr,
    id: Option<SmolStr>,
    [left, top, right, bottom]: [Option<f64>; 4],
) -> Result<Observation, Rejection> {
    let foot = observation(
        sensor,
        id,
        left.zip(right)
            .map(|(left, right)| f64::midpoint(left, right)),
        bottom,
    )?;
    let [Some(left), Some(top), Some(right), Some(bottom)] = [left, top, right, bottom] else {
        return Ok(foot);
    };
    let edges = [left.min(right), top, left.max(right), bottom].map(|edge| edge as f32);
    match (edges[0] == edges[2], edges[1] == edges[3]) {
        _ if !edges.iter().all(|&edge| f64::from(edge).abs() < ABSURD) => {
            Err(bad_track(sensor, foot.id.as_ref(), "no usable position"))
        }
        (true, true) => Err(bad_track(sensor, foot.id.as_ref(), "a box of no size")),
        (false, false) => Ok(Observation {
            edges: Some(edges),
            ..foot
        }),
        _ => Ok(foot),
    }
}

/// `given` is `None` where the track has no confidence, and `Some(None)` where that is no number.
pub fn with_confidence(
    sensor: &SmolStr,
    seen: Result<Observation, Rejection>,
    given: Option<Option<f64>>,
) -> Result<Observation, Rejection> {
    let Some(given) = given else { return seen };
    let seen = seen?;
    match given.filter(|confidence| (0.0..=1.0).contains(confidence)) {
        Some(confidence) => Ok(Observation {
            confidence: Some(confidence as f32),
            ..seen
        }),
        None => Err(bad_track(
            sensor,
            seen.id.as_ref(),
            "a confidence that is no number from 0 to 1",
        )),
    }
}
