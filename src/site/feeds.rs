//! What the site subscribes to, and in which formats.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{ConfigError, Document};

/// The layout of a feed's messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum FeedFormat {
    /// throng's own frames
    #[default]
    Frames,
    /// Xovis live data, firmware 5
    Xovis,
    /// Axis scene metadata, v1
    Axis,
    /// Axis scene metadata, beta
    AxisBeta,
    /// Intel SceneScape's scene output
    Scenescape,
    /// NVIDIA DeepStream's minimal schema
    Deepstream,
    /// Frigate events
    Frigate,
    /// ONVIF metadata as JSON
    Onvif,
    /// OpenPTrack, bridged from UDP
    Openptrack,
    /// Any other JSON, by the feed's mapping
    Json,
}

impl FeedFormat {
    pub fn name(self) -> String {
        clap::ValueEnum::to_possible_value(&self).map(|value| value.get_name().into()).unwrap_or_default()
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

/// Where things stand in a JSON message. A path is keys and list positions, parted by dots: `box.centre.0`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mapping {
    /// The time, in the message or else in each object: ISO 8601, or since the epoch in any unit.
    pub time: String,
    /// The sensor's id. Unset, it is the last level of the topic.
    pub sensor: Option<String>,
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
    /// The detector's confidence within an object, from 0 to 1.
    pub confidence: Option<String>,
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
}

/// The path of a list [left, top, width, height], or the paths of those four.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be the path of a list [left, top, width, height], or a list of those four paths")]
pub enum BoxPaths {
    List(String),
    Each([String; 4]),
}

fn usual_classes() -> Vec<String> {
    ["person", "human", "pedestrian"].map(String::from).into()
}

impl Feed {
    pub fn new(topic: impl Into<String>, format: FeedFormat) -> Self {
        Self { topic: topic.into(), format, mapping: None }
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
        if (self.format == FeedFormat::Json) != self.mapping.is_some() {
            return Err(document.error(&format!("feeds.{index}"), "format = \"json\" and [feeds.mapping] go together"));
        }
        let is_placed = |mapping: &Mapping| {
            matches!((&mapping.x, &mapping.y, &mapping.bounding_box), (Some(_), Some(_), None) | (None, None, Some(_)))
        };
        if !self.mapping.as_ref().is_none_or(is_placed) {
            return Err(document.error(&format!("feeds.{index}.mapping"), "a mapping needs either x and y, or a box"));
        }
        Ok(())
    }
}
