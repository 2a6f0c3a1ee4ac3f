//! What the site subscribes to, and in which formats.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{ConfigError, Document};

/// The layout of a feed's messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum FeedFormat {
    /// throng's own frames, counts and calls
    #[default]
    Frames,
    /// Xovis live data and counts, firmware 5
    Xovis,
    /// Axis scene metadata, v1, and Axis counts
    Axis,
    /// Axis scene metadata, beta
    AxisBeta,
    /// Intel SceneScape's scene output and tripwires
    Scenescape,
    /// NVIDIA DeepStream's minimal schema
    Deepstream,
    /// Frigate events
    Frigate,
    /// ONVIF metadata as JSON
    Onvif,
    /// OpenPTrack, bridged from UDP
    Openptrack,
    /// Milesight's people counters
    Milesight,
    /// Trip updates of GTFS-realtime
    GtfsRealtime,
    /// Any other JSON, by the feed's mapping
    Json,
}

impl FeedFormat {
    pub fn name(self) -> String {
        clap::ValueEnum::to_possible_value(&self)
            .map(|value| value.get_name().into())
            .unwrap_or_default()
    }
}

/// One subscription.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Feed {
    /// An MQTT topic filter.
    pub topic: String,
    #[serde(default)]
    pub format: FeedFormat,
    /// For the format "json".
    pub mapping: Option<Mapping>,
}

/// Where things stand in a JSON message. A path is keys and list positions, parted by dots:
/// `box.centre.0`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mapping {
    /// The time, in the message or else in each object: ISO 8601, or since the epoch in any unit.
    pub time: TimePaths,
    /// The sensor's or the counter's id. Unset, it is the last level of the topic.
    #[serde(alias = "counter")]
    pub sensor: Option<String>,
    /// The level of the topic that is the sensor's id: 1 is the first, and -1 the last.
    pub sensor_level: Option<i16>,
    /// The list of frames, if a message holds several; "" if it is that list itself. The other
    /// paths then begin in a frame.
    pub frames: Option<String>,
    /// Whether the list is an object, whose keys are the tracks' ids.
    #[serde(default)]
    pub keyed: bool,
    /// The list of objects. Unset, the message is itself a list, or one object.
    pub list: Option<String>,
    /// The track's id within an object. Unset, the objects are detections with no id.
    pub id: Option<String>,
    /// The position within an object.
    pub x: Option<String>,
    /// The position within an object.
    pub y: Option<String>,
    /// A camera's box within an object, in place of x and y.
    #[serde(rename = "box")]
    pub bounding_box: Option<BoxPaths>,
    /// The same by two opposite corners: x, y, x, y.
    pub corners: Option<BoxPaths>,
    /// The same by its centre, as YOLO gives it: x, y, width, height.
    pub centre: Option<BoxPaths>,
    /// The detector's confidence within an object.
    pub confidence: Option<String>,
    /// The confidence that means certain: 100 for percentages.
    #[serde(default = "one")]
    pub full_confidence: f64,
    /// What an object must have in order to be a person.
    pub require: Option<String>,
    /// The class within an object.
    pub class: Option<String>,
    /// The classes that are people, in any case.
    #[serde(default = "usual_classes")]
    pub people: Vec<String>,
    /// Whether a list may leave out people whom the sensor sees.
    #[serde(default)]
    pub partial: bool,
    /// Whether positions are in a camera's image, and so need a calibration.
    #[serde(default)]
    pub image: bool,
    /// Whether they are in an image that runs from 0 to 1, and not in pixels.
    #[serde(default)]
    pub normalised: bool,
    /// Whether the sensor goes on sending while it sees nobody. If it does not, its silence is no
    /// fault.
    #[serde(default = "yes")]
    pub empty_frames: bool,
    /// For a counter, in place of a position: those who came in since its last message.
    #[serde(rename = "in")]
    pub came: Option<String>,
    /// Those who went out.
    #[serde(rename = "out")]
    pub went: Option<String>,
    /// Or its running total of those who came in.
    pub total_in: Option<String>,
    /// And of those who went out.
    pub total_out: Option<String>,
    /// The start of the period that `in` and `out` sum up.
    pub since: Option<TimePaths>,
}

/// The path of a time, or the paths of its seconds and its nanoseconds.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "must be the path of a time, or a list of the paths of its seconds and its nanoseconds"
)]
pub enum TimePaths {
    Whole(String),
    Parts([String; 2]),
}

/// The path of a list of four numbers, or the paths of those four. For a box they are left, top,
/// width and height.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "must be the path of a list of four numbers, such as [left, top, width, height], or a list of those four paths"
)]
pub enum BoxPaths {
    List(String),
    Each([String; 4]),
}

fn one() -> f64 {
    1.0
}

fn yes() -> bool {
    true
}

fn usual_classes() -> Vec<String> {
    ["person", "human", "pedestrian"].map(String::from).into()
}

impl Mapping {
    /// Whether it gives passages, and whether it gives totals.
    pub fn counts(&self) -> [bool; 2] {
        [[&self.came, &self.went], [&self.total_in, &self.total_out]]
            .map(|paths| paths.iter().any(|path| path.is_some()))
    }

    /// In how many ways it gives a box.
    pub fn boxes(&self) -> usize {
        [&self.bounding_box, &self.corners, &self.centre]
            .into_iter()
            .flatten()
            .count()
    }
}

impl Feed {
    pub fn new(topic: impl Into<String>, format: FeedFormat) -> Self {
        Self {
            topic: topic.into(),
            format,
            mapping: None,
        }
    }

    pub(super) fn check(&self, document: &Document, index: usize) -> Result<(), ConfigError> {
        let levels: Vec<&str> = self.topic.split('/').collect();
        let misplaced = |(at, level): (usize, &&str)| match *level {
            "+" => false,
            "#" => at + 1 < levels.len(),
            _ => level.contains(['+', '#']) || level.contains(char::is_control),
        };
        if self.topic.is_empty() || levels.iter().enumerate().any(misplaced) {
            let rule = "'+' stands for one whole level, and '#' for all the last ones";
            let message = format!("{:?} is not an MQTT topic filter; {rule}", self.topic);
            return Err(document.error(&format!("feeds.{index}.topic"), message));
        }
        if ["$share", "$queue"].contains(&levels[0]) {
            let why = "a shared subscription would deal one floor's frames out among processes, each of which needs them all";
            return Err(document.error(
                &format!("feeds.{index}.topic"),
                format!("{:?} cannot be used: {why}", self.topic),
            ));
        }
        if (self.format == FeedFormat::Json) != self.mapping.is_some() {
            return Err(document.error(
                &format!("feeds.{index}"),
                "format = \"json\" and [feeds.mapping] go together",
            ));
        }
        let (Some(mapping), key) = (&self.mapping, format!("feeds.{index}.mapping")) else {
            return Ok(());
        };
        let boxes = mapping.boxes();
        if !matches!(
            (&mapping.x, &mapping.y, boxes, mapping.counts()),
            (Some(_), Some(_), 0, [false, false])
                | (None, None, 1, [false, false])
                | (None, None, 0, [true, false] | [false, true])
        ) {
            return Err(document.error(
                &key,
                "a mapping needs either x and y, or a box, or its corners, or its centre; or for a counter either in and out, or total_in and total_out",
            ));
        }
        let reach = mapping
            .sensor_level
            .map_or(1, |level| usize::from(level.unsigned_abs()));
        if reach == 0 || (reach > levels.len() && !levels.contains(&"#")) {
            let message = format!(
                "sensor_level counts from 1, or back from -1, and the topic has {} levels",
                levels.len()
            );
            return Err(document.error(&format!("{key}.sensor_level"), message));
        }
        document.require(
            &format!("{key}.full_confidence"),
            mapping.full_confidence,
            0.001..=1e9,
        )
    }
}

/// Whether a topic falls under an MQTT topic filter.
pub fn matches(filter: &str, topic: &str) -> bool {
    let mut levels = topic.split('/');
    for wanted in filter.split('/') {
        if wanted == "#" {
            return true;
        }
        if levels
            .next()
            .is_none_or(|level| wanted != "+" && wanted != level)
        {
            return false;
        }
    }
    levels.next().is_none()
}
