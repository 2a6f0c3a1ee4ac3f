//! From a message to frames: one decoder for each format.

mod frames;

use serde_json::value::RawValue;
use smol_str::SmolStr;

pub use frames::encode;

use super::json::{self, malformed};
use super::{Frame, LARGEST_MESSAGE, LONGEST_ID, MOST_TRACKS, Observation, Reason, Rejection};
use crate::site::{Feed, FeedFormat};
use crate::time::Time;

struct Message<'a> {
    topic: &'a str,
    text: &'a str,
}

impl Message<'_> {
    fn last_level(&self) -> Option<SmolStr> {
        self.topic.rsplit('/').next().filter(|level| !level.is_empty()).map(SmolStr::from)
    }
}

/// What came of one message, or one line of a log.
#[derive(Debug, Default)]
pub struct Decoded {
    pub frames: Vec<Frame>,
    pub rejections: Vec<Rejection>,
    /// Of input that was used, or that nobody could have used.
    pub warnings: Vec<String>,
}

impl Decoded {
    pub fn rejected(rejection: Rejection) -> Self {
        Self { rejections: vec![rejection], ..Self::default() }
    }

    pub(super) fn cut_off() -> Self {
        Self { warnings: vec!["the log is cut off here; all that came before is used".into()], ..Self::default() }
    }

    fn keep(&mut self, observation: Result<Observation, Rejection>) -> Option<Observation> {
        observation.map_err(|rejection| self.rejections.push(rejection)).ok()
    }

    fn time(&self, sensor: &str, value: &RawValue) -> Result<Time, Rejection> {
        json::number(value).and_then(Time::from_seconds).ok_or_else(|| {
            malformed(format_args!("sensor {sensor:?} gives the time {value}, which is not in epoch seconds"))
        })
    }
}

/// Decodes a message by the first feed whose topic it matches.
pub fn decode(feeds: &[Feed], topic: &str, payload: &[u8]) -> Decoded {
    match feeds.iter().find(|feed| matches(&feed.topic, topic)) {
        Some(feed) => decode_as(feed.format, topic, payload),
        None => Decoded::rejected(malformed(format_args!("no feed of the site file matches the topic {topic:?}"))),
    }
}

pub fn decode_as(format: FeedFormat, topic: &str, payload: &[u8]) -> Decoded {
    let too_large = |detail: String| Rejection::new(Reason::TooLarge, detail);
    let attempt = |text: &str| {
        let (message, mut decoded) = (Message { topic, text }, Decoded::default());
        match format {
            FeedFormat::Frames => frames::decode(&message, &mut decoded)?,
        }
        for frame in &decoded.frames {
            if frame.sensor.len() > LONGEST_ID {
                return Err(too_large(format!(
                    "a sensor's id has {} bytes; the most is {LONGEST_ID}",
                    frame.sensor.len()
                )));
            }
            if frame.observations.len() > MOST_TRACKS {
                return Err(too_large(format!(
                    "a frame of sensor {:?} has {} tracks; the most is {MOST_TRACKS}",
                    frame.sensor,
                    frame.observations.len()
                )));
            }
        }
        Ok(decoded)
    };
    let outcome = match std::str::from_utf8(payload) {
        _ if payload.len() > LARGEST_MESSAGE => {
            Err(too_large(format!("the message has {} bytes; the most is {LARGEST_MESSAGE}", payload.len())))
        }
        Ok(text) => {
            let text = text.trim_start_matches('\u{feff}').trim_end_matches('\0');
            attempt(text).or_else(|_| attempt(&json::without_non_numbers(text)))
        }
        Err(cause) => Err(malformed(format_args!("the message is not UTF-8 text: {cause}"))),
    };
    outcome.unwrap_or_else(Decoded::rejected)
}

/// Whether a topic falls under an MQTT topic filter.
pub fn matches(filter: &str, topic: &str) -> bool {
    let mut levels = topic.split('/');
    for wanted in filter.split('/') {
        if wanted == "#" {
            return true;
        }
        if levels.next().is_none_or(|level| wanted != "+" && wanted != level) {
            return false;
        }
    }
    levels.next().is_none()
}
