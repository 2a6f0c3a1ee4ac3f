//! throng's own format: one frame to a message.

use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;
use throng_tracker::Time;

use super::{Decoded, Message, Node, Outcome, limit_tracks};
use crate::feed::{Fault, FaultKind, Frame, Observation, Space, json};

#[derive(Deserialize)]
#[serde(expecting = "an object with \"sensor\", \"time\" and \"tracks\"")]
struct Wire<'a> {
    #[serde(borrow)]
    sensor: Option<&'a RawValue>,
    time: serde_json::Value,
    tracks: Vec<Option<Track<'a>>>,
    #[serde(default)]
    partial: bool,
    #[serde(default)]
    image: bool,
}

#[derive(Default, Deserialize)]
#[serde(expecting = "an object with \"id\", \"x\" and \"y\"")]
struct Track<'a> {
    #[serde(borrow)]
    id: Option<&'a RawValue>,
    x: Option<&'a RawValue>,
    y: Option<&'a RawValue>,
    #[serde(rename = "box")]
    bounding_box: Option<&'a RawValue>,
    confidence: Option<&'a RawValue>,
}

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let wire: Wire<'_> = json::parse(message.text)?;
    let sensor = message.sensor(wire.sensor.and_then(json::name))?;
    let time = wire.time.time(&sensor)?;
    limit_tracks(&sensor, wire.tracks.len())?;
    if wire.time.number().is_some_and(|number| Time::from_seconds(number) != Some(time)) {
        let what = format_args!("gives its time in a smaller unit than seconds; {} is taken for {time}", wire.time);
        decoded.faults.push(Fault::new(&sensor, FaultKind::TimeUnit, what));
    }
    let space = if wire.image { Space::Image } else { Space::Own };
    let mut frame = Frame { complete: !wire.partial, space, ..Frame::new(sensor, time) };
    frame.observations.reserve_exact(wire.tracks.len());
    for Track { id, x, y, bounding_box, confidence } in wire.tracks.into_iter().map(Option::unwrap_or_default) {
        let (sensor, id) = (&frame.sensor, id.and_then(json::name));
        let seen = match bounding_box.filter(|_| x.is_none() && y.is_none()) {
            Some(numbers) => {
                let numbers =
                    json::parse::<[&RawValue; 4]>(numbers.get()).map_or([None; 4], |numbers| numbers.map(json::number));
                json::sized_box(sensor, id, numbers)
            }
            None => json::observation(sensor, id, x.and_then(json::number), y.and_then(json::number)),
        };
        let seen = json::with_confidence(sensor, seen, confidence.map(json::number));
        decoded.keep(&mut frame, seen);
    }
    decoded.frames.push(frame);
    Ok(())
}

pub fn encode(frame: &Frame) -> String {
    let track = |seen: &Observation| {
        // Only ONVIF's boxes have y up, and a frame's cannot; they go as their feet.
        let mut track = match seen.edges.map(|edges| edges.map(f64::from)).filter(|[_, top, _, bottom]| top < bottom) {
            Some([left, top, right, bottom]) => {
                // Built round the foot, which is kept in double precision.
                let (width, height) = (right - left, bottom - top);
                json!({"id": seen.id, "box": [seen.position.x - width / 2.0, seen.position.y - height, width, height]})
            }
            None => json!({"id": seen.id, "x": seen.position.x, "y": seen.position.y}),
        };
        seen.confidence.into_iter().for_each(|confidence| track["confidence"] = confidence.into());
        track
    };
    let tracks: Vec<_> = frame.observations.iter().map(track).collect();
    let mut message = json!({"sensor": frame.sensor, "time": frame.time.seconds(), "tracks": tracks});
    for (key, _) in [("partial", !frame.complete), ("image", frame.space.is_image())].iter().filter(|flag| flag.1) {
        message[key] = true.into();
    }
    message.to_string()
}
