//! Xovis live data, firmware 5: many frames to a message, in metres. Empty frames may be left out.
//! Its lines are counted by each crossing, or by the sums of their logics.

use std::cell::LazyCell;

use serde_json::Value;
use throng_floor::Vec2;

use super::{Decoded, Message, Node, Outcome, counts, limit_tracks};
use crate::json::malformed;
use crate::{Cadence, Frame, TrackEvent};

/// Within so many metres of a wheelchair's centre a person sits in it. Someone who pushes it is
/// further off.
const SEAT: f64 = 0.45;

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let tree = message.tree()?;
    if let Some(data) = tree.get("logics_data") {
        return decode_logics(message, data, decoded);
    }
    let Some(data) = tree.get("live_data") else {
        let is_other_data = tree
            .as_object()
            .is_some_and(|keys| keys.keys().any(|key| key.ends_with("_data")));
        return if is_other_data {
            Ok(())
        } else {
            Err(malformed("a Xovis message holds live_data"))
        };
    };
    let sensor = message.sensor(data["sensor_info"]["serial_number"].name())?;
    for node in data["frames"].items() {
        let Some(time) = decoded.accept(node["time"].time(&sensor)) else {
            continue;
        };
        let mut frame = Frame {
            cadence: Cadence::WhileOccupied,
            ..Frame::new(sensor.clone(), time)
        };
        // A group repeats its members' positions under an id of its own, and someone in a
        // wheelchair may be a person too.
        let objects = node["tracked_objects"].items();
        limit_tracks(&sensor, objects.len())?;
        let (is_person, place) = (
            |object: &Value| object["type"].is_word("PERSON"),
            |object: &Value| {
                Some(Vec2::new(
                    object["position"][0].number()?,
                    object["position"][1].number()?,
                ))
            },
        );
        let people = LazyCell::new(|| {
            Vec::from_iter(
                objects
                    .iter()
                    .filter(|object| is_person(object))
                    .filter_map(place),
            )
        });
        let is_unlisted = |chair: &Value| {
            place(chair).is_none_or(|at| people.iter().all(|person| (person - at).norm() > SEAT))
        };
        let is_chair = |object: &Value| object["type"].is_word("WHEELCHAIR");
        let is_single = |object: &&Value| {
            !object["type"].is_word("GROUP") && (!is_chair(object) || is_unlisted(object))
        };
        for object in objects.iter().filter(is_single) {
            let counts = is_person(object) || is_chair(object);
            let Some(id) = object["track_id"].name() else {
                continue;
            };
            decoded.keep_if(counts, &mut frame, object["position"].point(&sensor, id));
        }
        let deletions = node["events"]
            .items()
            .iter()
            .filter(|event| event["type"].is_word("TRACK_DELETE"));
        frame.events.extend(
            deletions
                .filter_map(|event| event["attributes"]["track_id"].name())
                .map(TrackEvent::Ended),
        );
        for event in node["events"].items() {
            let is_forward = event["type"].is_word("LINE_CROSS_FORWARD");
            if is_forward || event["type"].is_word("LINE_CROSS_BACKWARD") {
                let attributes = &event["attributes"];
                let line = attributes["geometry_name"]
                    .name()
                    .or_else(|| attributes["geometry_id"].name());
                let counter = message.counter(
                    Some(sensor.clone()),
                    Some(line.unwrap_or_else(|| "line".into())),
                );
                decoded
                    .count(counter.map(|counter| counts::one_passage(counter, time, is_forward)));
            }
        }
        decoded.frames.push(frame);
    }
    Ok(())
}

fn decode_logics(message: &Message<'_>, data: &Value, decoded: &mut Decoded) -> Outcome {
    for logic in data["logics"].items() {
        let line = logic["name"]
            .name()
            .or_else(|| logic["id"].name())
            .unwrap_or_else(|| "line".into());
        let counter = message.counter(data["sensor_info"]["serial_number"].name(), Some(line))?;
        for record in logic["records"].items() {
            let named = |name| {
                record["counts"]
                    .items()
                    .iter()
                    .find(|count| count["name"].is_word(name))
            };
            let numbers =
                ["fw", "bw"].map(|name| named(name).map_or(&Value::Null, |count| &count["value"]));
            // A zone's balance is no passage.
            if numbers.iter().any(|number| !number.is_null()) {
                let [since, until] = ["from", "to"].map(|key| counts::time(&counter, &record[key]));
                decoded.count(
                    since.and_then(|since| counts::sums(&counter, [since, until?], numbers)),
                );
            }
        }
    }
    Ok(())
}
