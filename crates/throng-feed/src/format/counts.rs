//! What every counter's format needs, and throng's own: one count to a message.

use serde_json::{Value, json};
use smol_str::SmolStr;
use throng_tracker::Time;

use super::{Decoded, Message, Node, Outcome};
use crate::{Reading, Reason, Rejection};

/// The keys of passages, and those of totals.
const KEYS: [[&str; 2]; 2] = [["in", "out"], ["total_in", "total_out"]];
/// Up to here a double holds every whole number.
const LARGEST: f64 = (1_u64 << 53) as f64;

/// A counter's time, in any form that a frame's may have.
pub fn time(counter: &SmolStr, node: &Value) -> Result<Time, Rejection> {
    node.time(counter).map_err(|_| {
        let what = node.name().map_or(
            "gives no time where its feed's format has one".into(),
            |text| format!("gives {text:.40} for a time"),
        );
        Rejection::of_counter(counter, Reason::Malformed, what)
    })
}

/// From the numbers in and out, of which one may be missing.
pub fn passages(counter: &SmolStr, time: Time, numbers: [&Value; 2]) -> Result<Reading, Rejection> {
    let refuse = |what: String| Rejection::of_counter(counter, Reason::BadCount, what);
    let whole = |node: &Value| match node.given() {
        None => Ok(None),
        Some(Some(count)) if (0.0..=LARGEST).contains(&count) && count.fract() == 0.0 => {
            Ok(Some(count as u64))
        }
        Some(Some(count)) if count < 0.0 => Err(refuse(format!(
            "gives the negative count {count} at {time}; that message is left out"
        ))),
        Some(_) => Err(refuse(format!(
            "gives {:.40} at {time}, which is no whole number of people",
            node.to_string()
        ))),
    };
    match [whole(numbers[0])?, whole(numbers[1])?] {
        [None, None] => Err(refuse(format!("gives no count at {time}"))),
        counts => Ok(Reading {
            counter: counter.clone(),
            time,
            since: None,
            counts,
            is_total: false,
        }),
    }
}

pub fn totals(counter: &SmolStr, time: Time, numbers: [&Value; 2]) -> Result<Reading, Rejection> {
    passages(counter, time, numbers).map(|reading| Reading {
        is_total: true,
        ..reading
    })
}

/// The passages from one time to another.
pub fn sums(
    counter: &SmolStr,
    [since, until]: [Time; 2],
    numbers: [&Value; 2],
) -> Result<Reading, Rejection> {
    if since > until {
        let what = format_args!("has a period that ends at {until}, before it begins");
        return Err(Rejection::of_counter(counter, Reason::BadCount, what));
    }
    passages(counter, until, numbers).map(|reading| Reading {
        since: Some(since),
        ..reading
    })
}

pub fn one_passage(counter: SmolStr, time: Time, is_inward: bool) -> Reading {
    let counts = [is_inward, !is_inward].map(|it| Some(it.into()));
    Reading {
        counter,
        time,
        since: None,
        counts,
        is_total: false,
    }
}

/// Whether a message that is no frame is meant for a count.
pub fn is_count(tree: &Value) -> bool {
    tree.get("tracks").is_none()
        && KEYS
            .iter()
            .flatten()
            .chain(&["counter"])
            .any(|key| tree.get(key).is_some())
}

pub(super) fn decode(message: &Message<'_>, tree: &Value, decoded: &mut Decoded) -> Outcome {
    let counter = message.sensor(tree["counter"].name())?;
    let until = time(&counter, &tree["time"])?;
    let [passed, all] = KEYS.map(|keys| keys.map(|key| &tree[key]));
    // A total loses nothing when a message is lost.
    decoded
        .readings
        .push(if all.iter().any(|total| !total.is_null()) {
            totals(&counter, until, all)?
        } else if tree["since"].is_null() {
            passages(&counter, until, passed)?
        } else {
            sums(&counter, [time(&counter, &tree["since"])?, until], passed)?
        });
    Ok(())
}

pub fn encode_count(reading: &Reading) -> String {
    let mut message = json!({"counter": reading.counter, "time": reading.time.seconds()});
    if let Some(since) = reading.since {
        message["since"] = since.seconds().into();
    }
    for (key, count) in KEYS[usize::from(reading.is_total)]
        .into_iter()
        .zip(reading.counts)
    {
        count
            .into_iter()
            .for_each(|count| message[key] = count.into());
    }
    message.to_string()
}
