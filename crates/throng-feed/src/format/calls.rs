//! throng's own format for the calls of trains: one to a message.

use serde_json::{Value, json};
use smol_str::format_smolstr;
use throng_tracker::Call;

use super::{Decoded, Message, Node, Outcome};
use crate::{LONGEST_ID, Reason, Rejection};

/// Whether a message that is no frame is meant for a call.
pub fn is_call(tree: &Value) -> bool {
    tree.get("tracks").is_none()
        && ["trip", "arrival", "departure"]
            .iter()
            .any(|key| tree.get(key).is_some())
}

pub(super) fn decode(message: &Message<'_>, tree: &Value, decoded: &mut Decoded) -> Outcome {
    let (exit, trip) = (
        message.sensor(tree["exit"].name())?,
        tree["trip"].name().unwrap_or_default(),
    );
    let refuse = |what: &str| {
        Rejection::new(
            Reason::BadCall,
            format_args!("the call at exit {exit:?} {what}"),
        )
    };
    let line = tree["line"].name();
    if trip.is_empty()
        || line
            .iter()
            .chain([&trip])
            .any(|name| name.len() > LONGEST_ID)
    {
        return Err(refuse(&format!(
            "needs a trip, with a name of 1 to {LONGEST_ID} bytes"
        )));
    }
    // A train that begins or ends here may have only one of its two times.
    let time = |keys: &[&str]| {
        let given = keys.iter().map(|key| &tree[key]).find(|it| !it.is_null());
        given
            .and_then(|it| it.time(&exit).ok())
            .ok_or_else(|| refuse(&format_smolstr!("has no usable {:?}", keys[0])))
    };
    let times = [
        time(&["time"])?,
        time(&["arrival", "departure"])?,
        time(&["departure", "arrival"])?,
    ];
    let call = Call::of(exit.clone(), trip, times);
    decoded.calls.push(Call {
        line: line.unwrap_or(call.line.clone()),
        is_cancelled: tree["cancelled"] == true,
        ..call
    });
    Ok(())
}

pub fn encode_call(
    Call {
        exit,
        trip,
        line,
        time,
        arrival,
        departure,
        is_cancelled,
        ..
    }: &Call,
) -> String {
    let [time, arrival, departure] = [time, arrival, departure].map(|it| it.seconds());
    json!({"exit": exit, "trip": trip, "line": line, "time": time, "arrival": arrival, "departure": departure, "cancelled": is_cancelled}).to_string()
}
