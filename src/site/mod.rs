//! The place: its site file, its floor, and walking distances across it.

mod address;
mod area;
mod calibration;
mod document;
mod feeds;
mod field;
mod file;
mod raster;
mod secret;
mod service;
mod settings;
mod shape;
mod text;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

pub use address::BrokerAddress;
pub use area::Area;
pub use calibration::Calibration;
pub use document::{ConfigError, Document};
pub use feeds::{Feed, FeedFormat};
pub use field::DistanceField;
pub use file::{FloorEntry, LONGEST_FLOOR, schema};
pub use raster::{Raster, WALL_REACH};
pub use secret::Secret;
pub use service::*;
pub use settings::*;
pub use text::{encoding_shown, unmarked_text};

use crate::geometry::{Bounds, Vec2};

/// The standard deviation of a position, in metres, for a sensor that states none.
pub const DEFAULT_NOISE: f64 = 0.1;
pub const MOST_EXITS: usize = 250;
pub const MOST_SENSORS: usize = 4000;

#[derive(Clone, Debug)]
pub struct Site {
    pub name: String,
    /// The site file as TOML, with overrides applied and shapes written out, and without what cannot change a row.
    pub source: String,
    pub is_from_file: bool,
    pub floor: Option<Area>,
    pub exits: Vec<NamedArea>,
    pub sensors: Vec<Sensor>,
    /// By sensor, with its noise on the floor.
    pub calibrations: FxHashMap<SmolStr, (Calibration, f64)>,
    pub feeds: Vec<Feed>,
    pub zones: Vec<Zone>,
    pub lines: Vec<Line>,
    pub filter: FilterSettings,
    pub forecast: ForecastSettings,
    pub lattice: LatticeSettings,
    pub counts: CountSettings,
    pub mqtt: MqttSettings,
    pub http: HttpSettings,
    pub storage: StorageSettings,
    pub upload: Option<UploadSettings>,
}

#[derive(Clone, Debug)]
pub struct NamedArea {
    pub name: SmolStr,
    pub area: Area,
}

#[derive(Clone, Debug)]
pub struct Zone {
    pub name: SmolStr,
    pub area: Area,
    /// The square metres of it that lie on the floor.
    pub walkable_area: f64,
}

#[derive(Clone, Debug)]
pub struct Sensor {
    pub id: SmolStr,
    pub coverage: Option<Area>,
    pub noise: f64,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub name: SmolStr,
    pub path: Vec<Vec2>,
}

impl Site {
    /// The site that a stored `source` describes, run with this one's threads.
    pub fn as_stored(&self, source: &str) -> Result<Self, ConfigError> {
        let mut stored = Self::from_document(&Document::parse("the stored site file", source)?)?;
        stored.filter.threads = self.filter.threads;
        Ok(stored)
    }

    /// The floor, or where none is given an open one round the site's other shapes, or else round the origin.
    pub fn walkable(&self) -> Area {
        self.floor.clone().unwrap_or_else(|| {
            let named = self.exits.iter().map(|exit| &exit.area).chain(self.zones.iter().map(|zone| &zone.area));
            let areas = named.chain(self.sensors.iter().filter_map(|sensor| sensor.coverage.as_ref()));
            let shapes = Bounds::around(areas.flat_map(|area| area.bounds().corners()));
            Area::rectangle(shapes.map_or(Bounds::at(Vec2::zeros()).padded(100.0), |bounds| bounds.padded(10.0)))
        })
    }
}
