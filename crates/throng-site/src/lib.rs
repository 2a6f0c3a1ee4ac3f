//! The place: its site file, and all that it says.
//!
//! Its items serve the `throng` crate, and may change in any release.

#![allow(missing_docs, reason = "it is no interface")]

mod address;
mod calibration;
mod counters;
mod document;
pub mod drawing;
mod feeds;
mod file;
mod file_storage;
mod limits;
mod memory;
mod opencv;
mod plan;
mod ranges;
mod rewrite;
mod secret;
mod sensors;
mod service;
mod shape;
pub mod span;
mod text;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use jiff::tz::TimeZone;

pub use address::BrokerAddress;
pub use document::Document;
pub use feeds::{BoxPaths, Feed, FeedFormat, Mapping, TimePaths, matches};
pub use file::{FloorEntry, LONGEST_FLOOR, parse_timezone, schema};
pub use plan::{LARGEST_PICTURE, Picture, Plan};
pub use rewrite::Rewrite;
pub use secret::Secret;
pub use service::*;
pub use text::{encoding_shown, read_text, unmarked_text};
pub use throng_floor::{Area, DistanceField, NamedArea, Raster};
pub use throng_tracker::{Calibration, ConfigError, MOST_SENSORS, Model};

#[derive(Clone, Debug)]
pub struct Site {
    pub name: String,
    /// The site file as TOML, with overrides applied and shapes written out, and without what
    /// cannot change a row.
    pub source: String,
    pub is_from_file: bool,
    /// In which times are shown, and read where they name no zone.
    pub timezone: Option<TimeZone>,
    pub plan: Option<Plan>,
    /// All that the tracker needs to know.
    pub tracked: throng_tracker::Site,
    pub feeds: Vec<Feed>,
    pub mqtt: MqttSettings,
    pub http: HttpSettings,
    pub storage: StorageSettings,
    pub upload: Option<UploadSettings>,
}

fn counts_topic(site: &str) -> String {
    format!("throng/{site}/counts/+")
}

impl Site {
    /// A copy for a tracker to keep.
    pub fn shared(&self) -> Arc<throng_tracker::Site> {
        Arc::new(self.tracked.clone())
    }

    /// Those of the feeds, each once.
    pub fn topics(&self) -> Vec<String> {
        let mut topics = Vec::new();
        for feed in &self.feeds {
            topics.extend((!topics.contains(&feed.topic)).then(|| feed.topic.clone()));
        }
        topics
    }

    /// Where counts come in throng's own format, whatever the feeds are.
    pub fn counts_topic(&self) -> String {
        counts_topic(&self.name)
    }

    pub fn zone(&self) -> TimeZone {
        self.timezone.clone().unwrap_or(TimeZone::UTC)
    }

    /// The site that a stored `source` describes, run with this one's threads.
    pub fn as_stored(&self, source: &str) -> Result<Self, ConfigError> {
        let mut stored = Self::from_document(&Document::parse("the stored site file", source)?)?;
        stored.filter.threads = self.filter.threads;
        Ok(stored)
    }
}

impl Deref for Site {
    type Target = throng_tracker::Site;

    fn deref(&self) -> &Self::Target {
        &self.tracked
    }
}

impl DerefMut for Site {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.tracked
    }
}
