//! throng's own format: one frame to a message.

use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;

use super::{Decoded, Message};
use crate::feed::json::{self, malformed};
use crate::feed::{Frame, Observation, Rejection};

#[derive(Deserialize)]
#[serde(expecting = "an object with \"sensor\", \"time\" and \"tracks\"")]
struct Wire<'a> {
    #[serde(borrow)]
    sensor: Option<&'a RawValue>,
    time: &'a RawValue,
    tracks: Vec<Track<'a>>,
    #[serde(default)]
    partial: bool,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with \"id\", \"x\" and \"y\"")]
struct Track<'a> {
    #[serde(borrow)]
    id: Option<&'a RawValue>,
    x: Option<&'a RawValue>,
    y: Option<&'a RawValue>,
}

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Result<(), Rejection> {
    let wire: Wire<'_> = json::parse(message.text)?;
    let sensor = wire
        .sensor
        .and_then(json::name)
        .or_else(|| message.last_level())
        .ok_or_else(|| malformed("the frame names no sensor"))?;
    let time = decoded.time(&sensor, wire.time)?;
    let mut observations = Vec::with_capacity(wire.tracks.len());
    for track in wire.tracks {
        let observation = json::observation(
            &sensor,
            track.id.and_then(json::name),
            track.x.and_then(json::number),
            track.y.and_then(json::number),
        );
        observations.extend(decoded.keep(observation));
    }
    decoded.frames.push(Frame { sensor, time, complete: !wire.partial, observations, events: Vec::new() });
    Ok(())
}

pub fn encode(frame: &Frame) -> String {
    let track = |seen: &Observation| json!({"id": seen.id, "x": seen.position.x, "y": seen.position.y});
    let mut message = json!({"sensor": frame.sensor, "time": frame.time.seconds(), "tracks": frame.observations.iter().map(track).collect::<Vec<_>>()});
    if !frame.complete {
        message["partial"] = true.into();
    }
    message.to_string()
}
