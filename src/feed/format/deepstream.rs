//! NVIDIA DeepStream's minimal schema: each object is `id|left|top|right|bottom|label`, in pixels.

use super::{Decoded, Message, Node, Outcome};
use crate::feed::json::{foot_of_box, malformed};
use crate::feed::{Cadence, Frame};

/// 2⁶⁴ − 1, which all untracked objects share.
const UNTRACKED: &str = "18446744073709551615";

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let tree = message.tree()?;
    if tree.get("object").is_some() {
        return Err(malformed("the message has DeepStream's full schema; set the converter to the minimal one"));
    }
    let sensor = message.sensor(tree["sensorId"].name())?;
    let time = tree["@timestamp"].time(&sensor)?;
    let mut frame = Frame { cadence: Cadence::WhileOccupied, ..Frame::new(sensor.clone(), time) };
    for object in tree["objects"].items().iter().filter_map(|object| object.as_str()) {
        if let [id, left, _, right, bottom, label] = object.split('|').take(6).map(str::trim).collect::<Vec<_>>()[..]
            && label.eq_ignore_ascii_case("person")
            && ![UNTRACKED, ""].contains(&id)
        {
            decoded.keep(
                &mut frame,
                foot_of_box(&sensor, Some(id.into()), [left, right, bottom].map(|edge| edge.parse().ok())),
            );
        }
    }
    decoded.frames.push(frame);
    Ok(())
}
