//! NVIDIA DeepStream's minimal schema: each object is `id|left|top|right|bottom|label`, in pixels.

use super::{Decoded, Message, Node, Outcome};
use crate::feed::json::{box_by_edges, malformed, with_confidence};
use crate::feed::{Cadence, Frame};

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
    let mut frame = Frame { cadence: Cadence::NeverEmpty, ..Frame::new(sensor.clone(), time) };
    for object in tree["objects"].items().iter().filter_map(|object| object.as_str()) {
        let fields: Vec<&str> = object.split('|').map(str::trim).collect();
        if let [id, left, top, right, bottom, label, ref attributes @ ..] = fields[..]
            && label.eq_ignore_ascii_case("person")
        {
            let id = (![UNTRACKED, "-1", ""].contains(&id)).then(|| id.into());
            let seen = box_by_edges(&sensor, id, [left, top, right, bottom].map(|edge| edge.parse().ok()));
            // A person's five attributes are followed by the confidence, which is 0 or negative where none was set.
            let confidence = match attributes {
                ["#", _, _, _, _, _, confidence, ..] => confidence.parse().ok().filter(|confidence| *confidence > 0.0),
                _ => None,
            };
            decoded.keep(&mut frame, with_confidence(&sensor, seen, confidence.map(Some)));
        }
    }
    decoded.frames.push(frame);
    Ok(())
}
