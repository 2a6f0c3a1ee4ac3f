//! Frigate events: one object to a message, in pixels, sent when something about it changes.

use super::{Decoded, Message, Node, Outcome};
use crate::json::{box_by_edges, malformed, with_confidence};
use crate::{Cadence, Frame, TrackEvent};

pub fn carries_events(topic: &str) -> bool {
    topic
        .rsplit_once('/')
        .is_none_or(|(_, last)| last == "events")
}

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let tree = message.tree()?;
    let object = &tree["after"];
    let id = object["id"]
        .name()
        .ok_or_else(|| malformed("a Frigate event holds after.id"))?;
    if !object["label"].is_word("person") || object["false_positive"] == true {
        return Ok(());
    }
    let (sensor, has_ended) = (
        message.sensor(object["camera"].name())?,
        tree["type"].is_word("end"),
    );
    let time = if has_ended && !object["end_time"].is_null() {
        &object["end_time"]
    } else {
        &object["frame_time"]
    };
    let mut frame = Frame {
        complete: false,
        cadence: Cadence::Changes,
        ..Frame::new(sensor.clone(), time.time(&sensor)?)
    };
    let seen = box_by_edges(
        &sensor,
        Some(id.clone()),
        [0, 1, 2, 3].map(|edge| object["box"][edge].number()),
    );
    if has_ended {
        // It ends a track some seconds after the last detection, whose box and time the end still
        // holds.
        let seconds = object["frame_time"]
            .time(&sensor)
            .map_or(0.0, |last| frame.time - last);
        frame.events.push(match seen {
            Ok(last) if seconds > 0.0 => TrackEvent::Lost {
                id,
                position: last.position,
                seconds,
            },
            _ => TrackEvent::Ended(id),
        });
    } else {
        frame
            .events
            .extend((object["stationary"] == true).then_some(TrackEvent::Still(id)));
        decoded.keep(
            &mut frame,
            with_confidence(&sensor, seen, object["score"].given()),
        );
    }
    decoded.frames.push(frame);
    Ok(())
}
