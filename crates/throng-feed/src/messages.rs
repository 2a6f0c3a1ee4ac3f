//! A log with one JSON value to a line: a payload, or a recorded MQTT message with its topic.

use anyhow::Result;
use serde::Deserialize;
use serde_json::value::RawValue;
use throng_site::{ConfigError, Feed, FeedFormat, Site};
use throng_tracker::Time;

use super::source::{Decoding, Lines, Origin, too_long};
use super::{Decoded, LogFormat, ReadOptions, Reason, Space, decode, decode_as, json};

#[derive(Deserialize)]
struct Recorded<'a> {
    topic: String,
    #[serde(borrow)]
    payload: &'a RawValue,
}

pub struct Messages {
    origin: Origin,
    decoding: Decoding,
    /// `None` while it is set aside.
    lines: Option<Lines>,
    /// For recorded messages, by topic.
    feeds: Vec<Feed>,
    /// For bare payloads, in the order that they are tried, and what stands for their topic.
    bare: (Vec<Feed>, String),
    scale: Option<f64>,
    keeps_payloads: bool,
}

impl Messages {
    pub fn new(
        (origin, lines, decoding): (Origin, Lines, Decoding),
        stem: &str,
        site: &Site,
        options: &ReadOptions,
        keeps_payloads: bool,
    ) -> Result<Self, ConfigError> {
        let frames = Feed::new("#", FeedFormat::Frames);
        let (feeds, bare) = match options.format {
            Some(LogFormat::Messages(format)) => {
                let mapping = site.feeds.iter().find_map(|feed| feed.mapping.clone());
                if format == FeedFormat::Json && mapping.is_none() {
                    return Err(ConfigError(
                        "--format json needs a site file with a [feeds.mapping]".into(),
                    ));
                }
                let feed = vec![Feed {
                    mapping,
                    ..Feed::new("#", format)
                }];
                (feed.clone(), feed)
            }
            _ if site.is_from_file => {
                // Those that a site has for its counters and its trains do not count.
                let named = site.feeds.iter().filter(|feed| {
                    feed.format != FeedFormat::GtfsRealtime
                        && ["counts", "calls"]
                            .iter()
                            .all(|kind| feed.topic != site.own_topic(kind))
                });
                let only = named
                    .clone()
                    .filter(|feed| named.clone().count() == 1 && feed.format != FeedFormat::Frames);
                (
                    site.feeds.clone(),
                    std::iter::once(frames).chain(only.cloned()).collect(),
                )
            }
            _ => (vec![frames.clone()], vec![frames]),
        };
        let bare = (bare, stem.into());
        Ok(Self {
            origin,
            decoding,
            lines: Some(lines),
            feeds,
            bare,
            scale: options.unit,
            keeps_payloads,
        })
    }

    pub fn share_read(&self) -> f64 {
        self.lines
            .as_ref()
            .map_or(0.0, |_| self.origin.share_read())
    }

    /// Closes a file, to be read from its start later, and gives the earlier of its first two
    /// times.
    pub fn set_aside(&mut self) -> Result<Option<Time>> {
        if !self.origin.is_file() {
            return Ok(None);
        }
        let mut times = Vec::new();
        while times.len() < 2
            && let Some((_, decoded)) = self.read()?
        {
            times.extend(decoded.time());
        }
        self.lines = None;
        Ok(times.into_iter().min())
    }

    fn lines(&mut self) -> std::io::Result<&mut Lines> {
        match &mut self.lines {
            Some(lines) => Ok(lines),
            closed => Ok(closed.insert(Lines::new(self.origin.open()?, self.decoding)?)),
        }
    }

    /// The next line's number, and what came of it.
    pub fn read(&mut self) -> Result<Option<(u64, Decoded)>> {
        while let Some(line) = self.lines()?.read()? {
            let mut decoded = match line.text.as_deref().map(str::trim) {
                Some("") => continue,
                Some(text) => self.decode(text),
                None => Decoded::rejected(too_long()),
            };
            if line.unfinished
                && line.text.is_some()
                && decoded.time().is_none()
                && !decoded.rejections.is_empty()
                && line.number > 1
            {
                (decoded, self.lines()?.truncated) = (Decoded::cut_off(), false);
            }
            for (frame, scale) in decoded.frames.iter_mut().zip(self.scale.iter().cycle()) {
                frame.space = Space::Own;
                frame
                    .observations
                    .iter_mut()
                    .for_each(|seen| (seen.position, seen.edges) = (seen.position * *scale, None));
            }
            let number = line.number;
            self.lines()?.give_back(line);
            return Ok(Some((number, decoded)));
        }
        Ok(std::mem::take(&mut self.lines()?.truncated).then(|| (0, Decoded::cut_off())))
    }

    fn decode(&self, text: &str) -> Decoded {
        let mended = text
            .contains("\"payload\"")
            .then(|| json::without_non_numbers(text));
        let Some(Recorded { topic, payload }) =
            mended.as_deref().and_then(|text| json::parse(text).ok())
        else {
            let mut attempts = self.bare.0.iter().map(|feed| {
                let is_kept = self.keeps_payloads
                    && feed.format == FeedFormat::Frames
                    && self.scale.is_none();
                Decoded {
                    frame_text: is_kept.then(|| text.into()),
                    ..decode_as(feed, &self.bare.1, text.as_bytes())
                }
            });
            let first = attempts.next().unwrap_or_default();
            return if first.time().is_none()
                && first
                    .rejections
                    .iter()
                    .all(|it| ![Reason::BadCount, Reason::BadCall].contains(&it.reason))
            {
                attempts.next().unwrap_or(first)
            } else {
                first
            };
        };
        // `mosquitto_sub` writes a payload as JSON or as a string, by its flags.
        let unquoted = json::parse::<String>(payload.get()).ok();
        let payload = unquoted.as_deref().unwrap_or(payload.get());
        let decoded = decode(&self.feeds, &topic, payload.as_bytes());
        Decoded {
            recorded: self
                .keeps_payloads
                .then(|| Box::new((topic, payload.into()))),
            ..decoded
        }
    }
}
