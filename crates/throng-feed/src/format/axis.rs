//! Axis scene metadata, v1 and beta, which differ in their words alone. Boxes run from 0 to 1, with
//! y down.

use super::{Decoded, Message, Node, Outcome, axis_counts};
use crate::json::{box_by_edges, malformed, with_confidence};
use crate::{Frame, TrackEvent};

struct Words {
    objects: &'static str,
    id: &'static str,
    events: &'static str,
    /// The type of each event, and the keys of its ids.
    end: [&'static str; 2],
    rename: [&'static str; 3],
}

const V1: Words = Words {
    objects: "detections",
    id: "object_track_id",
    events: "track_events",
    end: ["TrackEnded", "object_track_id"],
    rename: ["Rename", "from_id", "to_id"],
};

const BETA: Words = Words {
    objects: "observations",
    id: "track_id",
    events: "operations",
    end: ["DeleteOperation", "id"],
    rename: ["RenameOperation", "from", "to"],
};

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    read(message, &V1, &BETA, decoded)
}

pub fn decode_beta(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    read(message, &BETA, &V1, decoded)
}

fn read(message: &Message<'_>, words: &Words, other: &Words, decoded: &mut Decoded) -> Outcome {
    let (tree, sensor) = (message.tree()?, message.sensor(None)?);
    if let Some(outcome) = axis_counts::decode(message, &tree, decoded) {
        return outcome;
    }
    let node = tree.get("frame").unwrap_or(&tree);
    // The other version's frames would all pass for empty ones.
    if node.get(other.objects).is_some() {
        return Err(malformed(
            "the message is of the other Axis version; choose between \"axis\" and \"axis-beta\"",
        ));
    }
    let mut frame = Frame::new(sensor.clone(), node["timestamp"].time(&sensor)?);
    for object in node[words.objects].items() {
        let Some(id) = object[words.id].name() else {
            continue;
        };
        let edges =
            ["left", "top", "right", "bottom"].map(|edge| object["bounding_box"][edge].number());
        decoded.keep_if(
            object["class"]["type"].is_word("Human"),
            &mut frame,
            with_confidence(
                &sensor,
                box_by_edges(&sensor, Some(id), edges),
                object["class"]["score"].given(),
            ),
        );
    }
    for event in node[words.events].items() {
        if event["type"].is_word(words.end[0]) {
            frame
                .events
                .extend(event[words.end[1]].name().map(TrackEvent::Ended));
        } else if event["type"].is_word(words.rename[0]) {
            frame.events.extend(TrackEvent::renamed(
                event[words.rename[1]].name(),
                event[words.rename[2]].name(),
            ));
        }
    }
    decoded.frames.push(frame);
    Ok(())
}
