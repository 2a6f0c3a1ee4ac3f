//! Xovis live data, firmware 5: many frames to a message, in metres. Empty frames may be left out.

use super::{Decoded, Message, Node, Outcome};
use crate::feed::json::malformed;
use crate::feed::{Cadence, Frame, TrackEvent};

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let tree = message.tree()?;
    let Some(data) = tree.get("live_data") else {
        let is_other_data = tree.as_object().is_some_and(|keys| keys.keys().any(|key| key.ends_with("_data")));
        return if is_other_data { Ok(()) } else { Err(malformed("a Xovis message holds live_data")) };
    };
    let sensor = message.sensor(data["sensor_info"]["serial_number"].name())?;
    for node in data["frames"].items() {
        let Some(time) = decoded.accept(node["time"].time(&sensor)) else { continue };
        let mut frame = Frame { cadence: Cadence::WhileOccupied, ..Frame::new(sensor.clone(), time) };
        // A group repeats its members' positions under an id of its own.
        for object in node["tracked_objects"].items().iter().filter(|object| object["type"].is_word("PERSON")) {
            let Some(id) = object["track_id"].name() else { continue };
            decoded.keep(&mut frame, object["position"].point(&sensor, id));
        }
        let deletions = node["events"].items().iter().filter(|event| event["type"].is_word("TRACK_DELETE"));
        frame
            .events
            .extend(deletions.filter_map(|event| event["attributes"]["track_id"].name()).map(TrackEvent::Ended));
        decoded.frames.push(frame);
    }
    Ok(())
}
