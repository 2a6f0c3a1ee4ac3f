//! Where the calls of trains come from, besides messages.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;
use smol_str::SmolStr;

use super::shapes::ExitEntry;
use super::{ConfigError, Document};

/// Each exit for vehicles names its `stops` in it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TimetableSettings {
    /// A GTFS folder or zip file.
    pub gtfs: Option<PathBuf>,
    /// The address of a GTFS-realtime feed of trip updates, which the daemon asks.
    pub realtime: Option<String>,
    /// A file with one HTTP header for it, such as `Authorization: Bearer …`.
    pub header_file: Option<PathBuf>,
    /// The seconds between two questions.
    pub every: f64,
}

impl Default for TimetableSettings {
    fn default() -> Self {
        Self {
            gtfs: None,
            realtime: None,
            header_file: None,
            every: 30.0,
        }
    }
}

/// A timetable's stop at which one of the exits lies.
#[derive(Clone, Debug)]
pub struct Stop {
    pub id: String,
    pub exit: SmolStr,
    /// The file and the line that name it, to begin a message.
    pub place: String,
}

impl TimetableSettings {
    pub(super) fn checked(
        mut self,
        exits: &[ExitEntry],
        document: &Document,
    ) -> Result<Self, ConfigError> {
        document.resolve("timetable.gtfs", &mut self.gtfs);
        document.resolve("timetable.header_file", &mut self.header_file);
        document.require("timetable.every", self.every, 0.1..=3600.0)?;
        if self
            .realtime
            .as_ref()
            .is_some_and(|url| !url.starts_with("http://") && !url.starts_with("https://"))
        {
            let message = "timetable.realtime must begin with http:// or https://; give recorded files to `throng replay` among the logs";
            return Err(document.error("timetable.realtime", message));
        }
        if exits.iter().all(|exit| exit.stops.is_empty()) {
            return Err(document.error(
                "timetable",
                "no exit has `stops`, so none of the timetable's trains would call",
            ));
        }
        Ok(self)
    }
}

pub fn stops(exits: &[ExitEntry], document: &Document) -> Result<Vec<Stop>, ConfigError> {
    let mut stops = Vec::<Stop>::new();
    for (index, exit) in exits.iter().enumerate() {
        let key = format!("exits.{index}.stops");
        for id in &exit.stops {
            if !exit.vehicles {
                return Err(document.error(
                    &key,
                    format!(
                        "exit {:?} has stops, so it needs `vehicles = true`",
                        exit.name
                    ),
                ));
            }
            if let Some(other) = stops.iter().find(|other| other.id == *id) {
                return Err(document.error(
                    &key,
                    format!("the stop {id:?} is at exit {:?} already", other.exit),
                ));
            }
            stops.push(Stop {
                id: id.clone(),
                exit: exit.name.as_str().into(),
                place: document.place(&key),
            });
        }
    }
    Ok(stops)
}
