//! Intel SceneScape's scene output: cameras already fused, in metres. One empty list follows the
//! last track, then silence. Its tripwires are counters.

use serde_json::Value;

use super::{Decoded, Message, Node, Outcome, counts};
use crate::json::with_confidence;
use crate::{Cadence, Frame, Reason, Rejection, TrackEvent};

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let tree = message.tree()?;
    if let Some((_, levels)) = message.topic.split_once("/event/tripwire/") {
        return decode_tripwire(message, levels, &tree, decoded);
    }
    // A camera's raw detections, or the list of another category, would pass for a frame with
    // nobody in it.
    let category = message
        .topic
        .split_once("/data/scene/")
        .and_then(|(_, rest)| Some(rest.split_once('/')?.1));
    // A region's list is only a part of the scene.
    if tree["objects"].is_object()
        || message.topic.contains("/data/region/")
        || category.is_some_and(|category| category != "person")
    {
        return Ok(());
    }
    let sensor = message.sensor(tree["id"].name())?;
    let time = tree["timestamp"].time(&sensor)?;
    let mut frame = Frame {
        cadence: Cadence::WhileOccupied,
        ..Frame::new(sensor.clone(), time)
    };
    for object in tree["objects"]
        .items()
        .iter()
        .filter(|object| object["category"].is_word("person"))
    {
        let Some(id) = object["id"].name() else {
            continue;
        };
        let former = object["previous_ids_chain"].items().iter();
        frame.events.extend(
            former.filter_map(|link| TrackEvent::renamed(link["id"].name(), Some(id.clone()))),
        );
        decoded.keep(
            &mut frame,
            with_confidence(
                &sensor,
                object["translation"].point(&sensor, id),
                object["confidence"].given(),
            ),
        );
    }
    decoded.frames.push(frame);
    Ok(())
}

/// `levels` are the rest of the topic: the scene, the tripwire and `objects`.
fn decode_tripwire(
    message: &Message<'_>,
    levels: &str,
    tree: &Value,
    decoded: &mut Decoded,
) -> Outcome {
    let mut levels = levels.split('/').map(Into::into);
    let counter = message.counter(levels.next(), levels.next())?;
    let time = counts::time(&counter, &tree["timestamp"])?;
    for object in tree["objects"]
        .items()
        .iter()
        .filter(|object| object["category"].is_word("person"))
    {
        let direction = object["direction"]
            .number()
            .filter(|direction| direction.abs() == 1.0);
        let refusal = || {
            Rejection::of_counter(
                &counter,
                Reason::BadCount,
                "has a crossing whose direction is neither 1 nor -1",
            )
        };
        decoded.count(
            direction
                .map(|it| counts::one_passage(counter.clone(), time, it > 0.0))
                .ok_or_else(refusal),
        );
    }
    Ok(())
}
