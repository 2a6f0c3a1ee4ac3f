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
mod floors;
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
mod shapes;
pub mod span;
mod text;
mod timetable;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use jiff::tz::TimeZone;

pub use address::BrokerAddress;
pub use document::Document;
pub use feeds::{BoxPaths, Feed, FeedFormat, Mapping, TimePaths, matches};
pub use file::{parse_timezone, schema};
pub use floors::{FloorEntry, LONGEST_FLOOR};
pub use plan::{LARGEST_PICTURE, Picture, Plan};
pub use rewrite::Rewrite;
pub use secret::Secret;
pub use service::*;
pub use text::{encoding_shown, read_text, unmarked_text};
pub use throng_floor::{Area, DistanceField, NamedArea, Raster};
pub use throng_tracker::{Calibration, ConfigError, MOST_SENSORS, Model};
pub use timetable::{Stop, TimetableSettings};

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
    pub timetable: TimetableSettings,
    pub stops: Vec<Stop>,
    pub mqtt: MqttSettings,
    pub http: HttpSettings,
    pub storage: StorageSettings,
    pub upload: Option<UploadSettings>,
    pub webhook: Option<WebhookSettings>,
}

fn own_topic(site: &str, kind: &str) -> String {
    format!("throng/{site}/{kind}/+")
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

    /// Where `counts` or `calls` come in throng's own format, whatever the feeds are.
    pub fn own_topic(&self, kind: &str) -> String {
        own_topic(&self.name, kind)
    }

    /// One of its floors alone, for a command that works on one. The only floor needs no name.
    pub fn on_floor(self, name: Option<&str>) -> Result<Self, ConfigError> {
        let names =
            Vec::from_iter(self.floors.iter().map(|floor| format!("{:?}", floor.name))).join(", ");
        let floor = match (name, &self.floors[..]) {
            (None, []) => return Ok(self),
            (None, [only]) => Ok(only),
            (None, _) => Err(format!(
                "the site has several floors; choose one of {names} with --floor"
            )),
            (Some(_), []) => Err("--floor is given, and the site has no [[floors]]".into()),
            (Some(name), all) => all.iter().find(|floor| floor.name == name).ok_or(format!(
                "there is no floor {name:?}; the floors are {names}"
            )),
        }
        .map_err(ConfigError)?;
        // The plan lies under the first.
        let plan = self
            .plan
            .clone()
            .filter(|_| floor.name == self.floors[0].name);
        Ok(Self {
            tracked: self.of_floor(floor),
            plan,
            ..self
        })
    }

    /// Each floor alone.
    pub fn each_floor(&self) -> Result<Vec<Self>, ConfigError> {
        match self.floors.is_empty() {
            true => Ok(vec![self.clone()]),
            false => self
                .floors
                .iter()
                .map(|floor| self.clone().on_floor(Some(&floor.name)))
                .collect(),
        }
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
