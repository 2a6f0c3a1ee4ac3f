//! NVIDIA DeepStream's minimal schema: each object is `id|left|top|right|bottom|label`, in pixels.

use super::{Decoded, Message, Node, Outcome};
use crate::json::{box_by_edges, malformed, with_confidence};
use crate::{Cadence, Frame};

/// 2⁶⁴ − 1, which all objects share while no tracker follows them. Some generators write it as −1.
const UNTRACKED: &str = "18446744073709551615";

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let tree = message.tree()?;
    if tree.get("object").is_some() {
        return Err(malformed(
            "the message has DeepStream's full schema; set the converter to the minimal one, or read it by a mapping",
        ));
    }
    let sensor = message.sensor(tree["sensorId"].name())?;
    let time = tree["@timestamp"].time(&sensor)?;
    let mut frame = Frame {
        cadence: Cadence::NeverEmpty,
        ..Frame::new(sensor.clone(), time)
    };
    for object in tree["objects"]
        .items()
        .iter()
        .filter_map(|object| object.as_str())
    {
        let fields: Vec<&str> = object.split('|').map(str::trim).collect();
        if let [id, left, top, right, bottom, label, ref attributes @ ..] = fields[..] {
            let id = (![UNTRACKED, "-1", ""].contains(&id)).then(|| id.into());
            let seen = box_by_edges(
                &sensor,
                id,
                [left, top, right, bottom].map(|edge| edge.parse().ok()),
            );
            // It ends the first group, after any number of attributes and labels. It is 0 or
            // negative where none was set.
            let first_group = attributes
                .split(|&field| field == "#")
                .nth(1)
                .unwrap_or_default();
            let last = first_group
                .iter()
                .rfind(|field| !field.is_empty())
                .and_then(|field| field.parse().ok());
            let confidence = last.filter(|&confidence| confidence > 0.0 && confidence <= 1.0);
            decoded.keep_if(
                label.eq_ignore_ascii_case("person"),
                &mut frame,
                with_confidence(&sensor, seen, confidence.map(Some)),
            );
        }
    }
    decoded.frames.push(frame);
    Ok(())
}
