//! throng's own format: one frame to a message.

use std::fmt;

use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::json;
use serde_json::value::RawValue;
use smol_str::SmolStr;
use throng_tracker::Time;

use super::{Decoded, Message, Node, Outcome, calls, counts, limit_tracks};
use crate::{Fault, FaultKind, Frame, MOST_TRACKS, Observation, Rejection, Space, json};

/// Room for so many spares a list its first few reallocations.
const USUAL_TRACKS: usize = 16;

#[derive(Deserialize)]
#[serde(expecting = "an object with \"sensor\", \"time\" and \"tracks\"")]
struct Wire<'a> {
    #[serde(borrow)]
    sensor: Option<&'a RawValue>,
    time: serde_json::Value,
    tracks: Tracks<'a>,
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

impl Track<'_> {
    fn observation(&self, sensor: &SmolStr) -> Result<Observation, Rejection> {
        let id = self.id.and_then(json::name);
        let seen = match self
            .bounding_box
            .filter(|_| self.x.is_none() && self.y.is_none())
        {
            Some(numbers) => {
                let numbers = json::parse::<[&RawValue; 4]>(numbers.get())
                    .map_or([None; 4], |numbers| numbers.map(json::number));
                json::sized_box(sensor, id, numbers)
            }
            None => json::observation(
                sensor,
                id,
                self.x.and_then(json::number),
                self.y.and_then(json::number),
            ),
        };
        json::with_confidence(sensor, seen, self.confidence.map(json::number))
    }
}

/// They go straight into the frame's list. The bad ones wait for their sensor's name, which may
/// come later in the message.
#[derive(Default)]
struct Tracks<'a> {
    good: Vec<Observation>,
    bad: Vec<Track<'a>>,
    count: usize,
}

impl<'de: 'a, 'a> Deserialize<'de> for Tracks<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

impl<'de: 'a, 'a> Visitor<'de> for Tracks<'a> {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut tracks: A) -> Result<Self, A::Error> {
        while let Some(track) = tracks
            .next_element::<Option<Track<'a>>>()?
            .map(Option::unwrap_or_default)
        {
            if self.count == 0 {
                self.good.reserve(USUAL_TRACKS);
            }
            self.count += 1;
            if self.count <= MOST_TRACKS {
                track
                    .observation(&SmolStr::default())
                    .map_or_else(|_| self.bad.push(track), |seen| self.good.push(seen));
            }
        }
        Ok(self)
    }
}

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let wire: Wire<'_> = match json::parse(message.text) {
        Ok(wire) => wire,
        Err(refusal) => {
            return match message.tree() {
                Ok(tree) if counts::is_count(&tree) => counts::decode(message, &tree, decoded),
                Ok(tree) if calls::is_call(&tree) => calls::decode(message, &tree, decoded),
                _ => Err(refusal),
            };
        }
    };
    let sensor = message.sensor(wire.sensor.and_then(json::name))?;
    let time = wire.time.time(&sensor)?;
    limit_tracks(&sensor, wire.tracks.count)?;
    if wire
        .time
        .number()
        .is_some_and(|number| Time::from_seconds(number) != Some(time))
    {
        let what = format_args!(
            "gives its time in a smaller unit than seconds; {} is taken for {time}",
            wire.time
        );
        decoded
            .faults
            .push(Fault::new(&sensor, FaultKind::TimeUnit, what));
    }
    let space = if wire.image { Space::Image } else { Space::Own };
    wire.tracks
        .bad
        .iter()
        .for_each(|track| _ = decoded.accept(track.observation(&sensor)));
    let observations = wire.tracks.good;
    decoded.frames.push(Frame {
        complete: !wire.partial,
        space,
        observations,
        ..Frame::new(sensor, time)
    });
    Ok(())
}

pub fn encode(frame: &Frame) -> String {
    let track = |seen: &Observation| {
        // Only ONVIF's boxes have y up, and a frame's cannot; they go as their feet.
        let mut track = match seen
            .edges
            .map(|edges| edges.map(f64::from))
            .filter(|[_, top, _, bottom]| top < bottom)
        {
            Some([left, top, right, bottom]) => {
                // Built round the foot, which is kept in double precision.
                let (width, height) = (right - left, bottom - top);
                json!({"id": seen.id, "box": [seen.position.x - width / 2.0, seen.position.y - height, width, height]})
            }
            None => json!({"id": seen.id, "x": seen.position.x, "y": seen.position.y}),
        };
        seen.confidence
            .into_iter()
            .for_each(|confidence| track["confidence"] = confidence.into());
        track
    };
    let tracks: Vec<_> = frame.observations.iter().map(track).collect();
    let mut message =
        json!({"sensor": frame.sensor, "time": frame.time.seconds(), "tracks": tracks});
    for (key, _) in [
        ("partial", !frame.complete),
        ("image", frame.space.is_image()),
    ]
    .iter()
    .filter(|flag| flag.1)
    {
        message[key] = true.into();
    }
    message.to_string()
}
