//! From a message to frames and counts: one small decoder for each format, and the limits that hold
//! for all.

mod axis;
mod axis_counts;
mod calls;
pub mod counts;
mod deepstream;
mod frames;
mod frigate;
mod mapped;
mod milesight;
mod node;
mod onvif;
mod openptrack;
mod scenescape;
mod xovis;

pub use calls::encode_call;
pub use counts::encode_count;
pub use frames::encode;
use smol_str::{SmolStr, format_smolstr};
use throng_site::{Feed, FeedFormat, matches};

use super::json::{self, malformed};
use super::{Decoded, LARGEST_MESSAGE, LONGEST_ID, MOST_TRACKS, Reason, Rejection, Space};
use node::Node;

/// Lists and objects within each other, and in all. Each takes far more memory parsed than written.
const DEEPEST_NESTING: usize = 64;
const MOST_PARTS: usize = 200_000;

type Outcome = Result<(), Rejection>;
type Decoder = fn(&Message<'_>, &mut Decoded) -> Outcome;

/// Each format's decoder, and what its positions are measured in.
fn decoder_of(feed: &Feed) -> (Decoder, Space) {
    match feed.format {
        // The second is no text, and never comes this far.
        FeedFormat::Frames | FeedFormat::GtfsRealtime => (frames::decode, Space::Own),
        FeedFormat::Xovis => (xovis::decode, Space::Own),
        FeedFormat::Axis => (axis::decode, Space::UnitImage),
        FeedFormat::AxisBeta => (axis::decode_beta, Space::UnitImage),
        FeedFormat::Scenescape => (scenescape::decode, Space::Own),
        FeedFormat::Deepstream => (deepstream::decode, Space::Image),
        FeedFormat::Frigate => (frigate::decode, Space::Image),
        FeedFormat::Onvif => (onvif::decode, Space::CentredImage),
        FeedFormat::Openptrack => (openptrack::decode, Space::Own),
        FeedFormat::Milesight => (milesight::decode, Space::Own),
        FeedFormat::Json => {
            let space = match &feed.mapping {
                Some(mapping) if mapping.normalised => Space::UnitImage,
                Some(mapping) if mapping.image || mapping.boxes() > 0 => Space::Image,
                _ => Space::Own,
            };
            (mapped::decode, space)
        }
    }
}

pub fn is_of_images(feed: &Feed) -> bool {
    decoder_of(feed).1.is_image()
}

struct Message<'a> {
    feed: &'a Feed,
    topic: &'a str,
    text: &'a str,
}

impl Message<'_> {
    /// The sensor that the message names, or else the last level of its topic.
    fn sensor(&self, named: Option<SmolStr>) -> Result<SmolStr, Rejection> {
        let last_level = || {
            self.topic
                .rsplit('/')
                .next()
                .filter(|level| !level.is_empty())
                .map(SmolStr::from)
        };
        match named.or_else(last_level) {
            Some(sensor) if sensor.len() > LONGEST_ID => Err(too_large(format_args!(
                "a sensor's id has {} bytes; the most is {LONGEST_ID}",
                sensor.len()
            ))),
            sensor => sensor.ok_or_else(|| malformed("the message names no sensor")),
        }
    }

    /// The id of one of a device's lines.
    fn counter(
        &self,
        device: Option<SmolStr>,
        line: Option<SmolStr>,
    ) -> Result<SmolStr, Rejection> {
        let device = self.sensor(device)?;
        self.sensor(Some(
            line.map_or(device.clone(), |line| format_smolstr!("{device}/{line}")),
        ))
    }

    fn tree(&self) -> Result<serde_json::Value, Rejection> {
        json::parse(self.text)
    }
}

fn too_large(detail: impl std::fmt::Display) -> Rejection {
    Rejection::new(Reason::TooLarge, detail)
}

pub fn oversized(bytes: usize) -> Rejection {
    too_large(format_args!(
        "the message has {bytes} bytes; the most is {LARGEST_MESSAGE}"
    ))
}

pub fn limit_tracks(sensor: &SmolStr, tracks: usize) -> Outcome {
    if tracks <= MOST_TRACKS {
        return Ok(());
    }
    Err(Rejection::of(
        sensor,
        Reason::TooLarge,
        format_args!("has {tracks} tracks in a frame; the most is {MOST_TRACKS}"),
    ))
}

/// Decodes a message by the first feed whose topic it matches.
pub fn decode(feeds: &[Feed], topic: &str, payload: &[u8]) -> Decoded {
    match feeds.iter().find(|feed| matches(&feed.topic, topic)) {
        Some(feed) => decode_as(feed, topic, payload),
        None => Decoded::rejected(malformed(format_args!(
            "no feed of the site file matches the topic {topic:?}"
        ))),
    }
}

pub fn decode_as(feed: &Feed, topic: &str, payload: &[u8]) -> Decoded {
    // Frigate's other topics carry counts, words and pictures.
    if feed.format == FeedFormat::Frigate && !frigate::carries_events(topic) {
        return Decoded::default();
    }
    if feed.format == FeedFormat::GtfsRealtime {
        return crate::timetable::decode_updates(payload);
    }
    let (decoder, space) = decoder_of(feed);
    let attempt = |text: &str| {
        let mut decoded = Decoded::default();
        decoder(&Message { feed, topic, text }, &mut decoded)?;
        for frame in &mut decoded.frames {
            limit_tracks(
                &frame.sensor,
                frame.observations.len().max(frame.events.len()),
            )?;
            frame
                .events
                .retain(|event| event.ids().all(|id| id.len() <= LONGEST_ID));
            frame.space = if space.is_image() { space } else { frame.space };
        }
        Ok(decoded)
    };
    let outcome = text_of(payload).and_then(|text| {
        attempt(text).or_else(|first: Rejection| match json::without_non_numbers(text) {
            std::borrow::Cow::Owned(mended) => attempt(&mended),
            std::borrow::Cow::Borrowed(_) => Err(first),
        })
    });
    outcome.unwrap_or_else(Decoded::rejected)
}

fn text_of(payload: &[u8]) -> Result<&str, Rejection> {
    if payload.len() > LARGEST_MESSAGE {
        return Err(oversized(payload.len()));
    }
    let text = str::from_utf8(payload)
        .map_err(|cause| malformed(format_args!("the message is not UTF-8 text: {cause}")))?;
    let (depth, parts) = json::structure(text, DEEPEST_NESTING);
    if depth > DEEPEST_NESTING {
        return Err(too_large(format_args!(
            "the message is nested more than {DEEPEST_NESTING} deep"
        )));
    }
    if parts > MOST_PARTS {
        return Err(too_large(format_args!(
            "the message has {parts} lists and objects; the most is {MOST_PARTS}"
        )));
    }
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\0'))
}
