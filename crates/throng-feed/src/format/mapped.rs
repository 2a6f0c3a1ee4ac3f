//! Any other JSON, by the paths that the feed's mapping gives.

use serde_json::Value;
use smol_str::SmolStr;
use throng_site::{BoxPaths, Mapping, TimePaths};
use throng_tracker::Time;

use super::{Decoded, Message, Node, Outcome, counts};
use crate::json::{self, malformed};
use crate::{Cadence, Frame, Observation, Reading, Rejection};

/// The two parts of a time as ROS 2, ROS 1 and Protocol Buffers name them.
const TIME_PARTS: [[&str; 2]; 4] = [
    ["sec", "nanosec"],
    ["sec", "nsec"],
    ["secs", "nsecs"],
    ["seconds", "nanos"],
];

fn at<'a>(node: &'a Value, path: &str) -> &'a Value {
    let step = |node: &'a Value, key: &str| {
        key.parse::<usize>()
            .ok()
            .and_then(|index| node.get(index))
            .unwrap_or(&node[key])
    };
    // A key may itself hold a dot.
    node.get(path)
        .unwrap_or_else(|| path.split('.').fold(node, step))
}

/// An empty path is the node itself.
fn list_at<'a>(node: &'a Value, path: Option<&str>) -> Result<&'a Value, Rejection> {
    let list = path
        .filter(|path| !path.is_empty())
        .map_or(node, |path| at(node, path));
    if list.is_null() {
        Err(malformed(format_args!(
            "the message has no list at {:?}",
            path.unwrap_or_default()
        )))
    } else {
        Ok(list)
    }
}

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let mapping = message
        .feed
        .mapping
        .as_ref()
        .ok_or_else(|| malformed("the format json needs a feed with a mapping"))?;
    let tree = message.tree()?;
    let Some(path) = &mapping.frames else {
        return decode_frame(message, mapping, [&tree, &tree], decoded);
    };
    for node in list_at(&tree, Some(path))?.items() {
        let outcome = decode_frame(message, mapping, [node, &tree], decoded);
        decoded.accept(outcome);
    }
    Ok(())
}

/// `around` is the frame's own part of the message, and the whole.
fn decode_frame(
    message: &Message<'_>,
    mapping: &Mapping,
    around: [&Value; 2],
    decoded: &mut Decoded,
) -> Outcome {
    let list = list_at(around[0], mapping.list.as_deref())?;
    let objects: Vec<(Option<&String>, &Value)> = match list.as_object().filter(|_| mapping.keyed) {
        Some(by_id) => by_id
            .iter()
            .map(|(id, object)| (Some(id), object))
            .collect(),
        None => list.items().iter().map(|object| (None, object)).collect(),
    };
    let holders = around
        .into_iter()
        .chain(objects.first().map(|&(_, object)| object));
    let named = mapping
        .sensor
        .as_deref()
        .and_then(|path| holders.clone().find_map(|node| at(node, path).name()));
    let sensor =
        message.sensor(named.or_else(|| topic_level(message.topic, mapping.sensor_level?)))?;
    if mapping.counts().contains(&true) {
        for (key, object) in objects {
            let named = mapping
                .sensor
                .as_deref()
                .and_then(|path| at(object, path).name());
            let counter = message.sensor(named.or(key.map(Into::into)).or(Some(sensor.clone())));
            decoded
                .count(counter.and_then(|counter| {
                    reading(mapping, &counter, [object, around[0], around[1]])
                }));
        }
        return Ok(());
    }
    let shared_time = around
        .into_iter()
        .find_map(|node| time_in(node, &mapping.time, &sensor))
        .transpose()?;
    // Objects that come alone, or each with a time of its own, are no list of everyone.
    let complete = !mapping.partial && (list.is_array() || mapping.keyed) && shared_time.is_some();
    let cadence = if mapping.empty_frames {
        Cadence::Always
    } else {
        Cadence::NeverEmpty
    };
    let blank = |time| Frame {
        complete,
        cadence,
        ..Frame::new(sensor.clone(), time)
    };
    let mut frames = Vec::from_iter(shared_time.map(blank));
    let is_person = |object: &Value| {
        let is_of_class = |path: &String| {
            mapping
                .people
                .iter()
                .any(|word| at(object, path).is_word(word))
        };
        mapping.class.as_ref().is_none_or(is_of_class)
    };
    let is_whole = |object: &Value| {
        mapping
            .require
            .as_ref()
            .is_none_or(|path| !at(object, path).is_null())
    };
    // A message of one object makes a frame only if that is a person.
    let is_wanted =
        |object: &Value| is_whole(object) && (shared_time.is_some() || is_person(object));
    for (key, object) in objects.into_iter().filter(|(_, object)| is_wanted(object)) {
        let own_time =
            || time_in(object, &mapping.time, &sensor).unwrap_or_else(|| Value::Null.time(&sensor));
        let Some(time) = shared_time.or_else(|| decoded.accept(own_time())) else {
            continue;
        };
        let mut frame = frames
            .pop_if(|frame| frame.time == time)
            .unwrap_or_else(|| blank(time));
        let id = mapping
            .id
            .as_ref()
            .map_or_else(|| key.map(SmolStr::from), |path| at(object, path).name());
        decoded.keep_if(
            is_person(object),
            &mut frame,
            observation(mapping, &sensor, id, object),
        );
        frames.push(frame);
    }
    decoded.frames.extend(frames);
    Ok(())
}

/// `around` is the count's own part of the message, and the parts that hold it.
fn reading(
    mapping: &Mapping,
    counter: &SmolStr,
    around: [&Value; 3],
) -> Result<Reading, Rejection> {
    let time = |paths: &TimePaths| {
        let found = around
            .into_iter()
            .find_map(|node| time_in(node, paths, counter));
        found.unwrap_or_else(|| counts::time(counter, &Value::Null))
    };
    let numbers = |paths: [&Option<String>; 2]| {
        paths.map(|path| {
            path.as_ref()
                .map_or(&Value::Null, |path| at(around[0], path))
        })
    };
    let (until, passed) = (
        time(&mapping.time)?,
        numbers([&mapping.came, &mapping.went]),
    );
    match (mapping.counts(), &mapping.since) {
        ([_, true], _) => counts::totals(
            counter,
            until,
            numbers([&mapping.total_in, &mapping.total_out]),
        ),
        (_, Some(since)) => counts::sums(counter, [time(since)?, until], passed),
        _ => counts::passages(counter, until, passed),
    }
}

/// Counted from 1, or back from −1. A topic that begins with a slash has an empty first level.
fn topic_level(topic: &str, level: i16) -> Option<SmolStr> {
    let place = usize::from(level.unsigned_abs()).checked_sub(1)?;
    let name = if level > 0 {
        topic.split('/').nth(place)
    } else {
        topic.rsplit('/').nth(place)
    };
    name.filter(|name| !name.is_empty()).map(SmolStr::from)
}

/// `None` if the node has none.
fn time_in(node: &Value, paths: &TimePaths, sensor: &SmolStr) -> Option<Result<Time, Rejection>> {
    let (seconds, nanoseconds) = match paths {
        TimePaths::Parts([seconds, nanoseconds]) => (at(node, seconds), at(node, nanoseconds)),
        TimePaths::Whole(path) => {
            let time = at(node, path);
            // Protocol Buffers leave out a part that is zero.
            let named = TIME_PARTS
                .iter()
                .filter(|[seconds, _]| time.get(seconds).is_some());
            let parts = named.max_by_key(|[_, nanoseconds]| time.get(nanoseconds).is_some());
            parts.map_or((time, &Value::Null), |[seconds, nanoseconds]| {
                (&time[seconds], &time[nanoseconds])
            })
        }
    };
    let fraction = nanoseconds
        .given()
        .unwrap_or(Some(0.0))
        .filter(|count| (0.0..1e9).contains(count));
    let fraction = fraction.ok_or_else(|| {
        malformed(format_args!(
            "{nanoseconds:.40} is no number of nanoseconds in a second"
        ))
    });
    (!seconds.is_null()).then(|| Ok(seconds.time(sensor)? + fraction? / 1e9))
}

fn observation(
    mapping: &Mapping,
    sensor: &SmolStr,
    id: Option<SmolStr>,
    object: &Value,
) -> Result<Observation, Rejection> {
    let number = |path: &Option<String>| at(object, path.as_ref()?).number();
    let four = |paths: &BoxPaths| match paths {
        BoxPaths::List(path) => [0, 1, 2, 3].map(|index| at(object, path)[index].number()),
        BoxPaths::Each(paths) => paths.each_ref().map(|path| at(object, path).number()),
    };
    let seen = match (
        mapping.bounding_box.as_ref().map(four),
        mapping.corners.as_ref().map(four),
    ) {
        (Some(numbers), _) => json::sized_box(sensor, id, numbers),
        // Makers differ in which two corners they give, and in which order.
        (_, Some([Some(x0), Some(y0), Some(x1), Some(y1)])) => json::sized_box(
            sensor,
            id,
            [x0.min(x1), y0.min(y1), (x1 - x0).abs(), (y1 - y0).abs()].map(Some),
        ),
        (_, Some(_)) => json::sized_box(sensor, id, [None; 4]),
        _ if let Some(paths) = &mapping.centre => json::centred_box(sensor, id, four(paths)),
        _ => json::observation(sensor, id, number(&mapping.x), number(&mapping.y)),
    };
    let confidence = mapping
        .confidence
        .as_ref()
        .and_then(|path| at(object, path).given());
    json::with_confidence(
        sensor,
        seen,
        confidence.map(|given| Some(given? / mapping.full_confidence)),
    )
}
