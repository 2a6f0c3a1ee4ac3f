//! A site as the editor shows it. Only what the editor has changed is written back.

mod merge;
mod mistakes;
mod write;

use geo::{LineString, Polygon};
use serde::{Deserialize, Serialize};

use super::calibration::CameraEntry;
use super::sensors::with_files;
use super::{Document, shape};

pub use merge::Versions;
pub use write::Attachment;

type Ring = Vec<[f64; 2]>;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Floor,
    Obstacle,
    Exit,
    Zone,
    Line,
    Coverage,
}

/// The kinds that the site file lists by name, each with its list and the key of its shape.
const LISTED: [(Kind, &str, &str); 3] = [
    (Kind::Exit, "exits", "area"),
    (Kind::Zone, "zones", "area"),
    (Kind::Line, "lines", "path"),
];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    kind: Kind,
    /// Of a coverage, its sensor's id.
    name: String,
    /// Its place in its list in the file, whose comments it keeps.
    entry: Option<usize>,
    /// Without the point that closes each. There are none if the file's shape cannot be read.
    rings: Vec<Ring>,
    /// Of an exit or a line, the ids of the counters on it.
    #[serde(default)]
    counters: Vec<String>,
    /// Of a zone or a line.
    #[serde(default)]
    limits: Vec<Limit>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Limit {
    /// Its place in the file's list, whose other keys it keeps.
    entry: Option<usize>,
    measure: String,
    above: f64,
    horizon: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Calibration {
    mirror: bool,
    rotation: f64,
    offset: [f64; 2],
    points: Vec<[f64; 4]>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sensor {
    pub id: String,
    placed: bool,
    /// For a camera that has a pose, this is how far it has been moved.
    calibration: Calibration,
    /// A camera's picture, in pixels.
    pub size: Option<[f64; 2]>,
    /// Only the file's own drawing has this.
    #[serde(skip)]
    camera: Option<CameraEntry>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Drawing {
    name: String,
    /// The one that it shows, of `[[floors]]`.
    #[serde(default)]
    pub floor: Option<String>,
    /// The edges of the plan's picture, and the name of its file.
    pub plan: Option<[f64; 4]>,
    #[serde(default)]
    pub picture: Option<String>,
    shapes: Vec<Shape>,
    pub sensors: Vec<Sensor>,
}

fn open_ring(ring: &LineString, is_closed: bool) -> Ring {
    ring.0[..ring.0.len().saturating_sub(is_closed.into())]
        .iter()
        .map(|point| [point.x, point.y])
        .collect()
}

impl Kind {
    /// The key by which a counter names a shape of this kind.
    fn counted_as(self) -> Option<&'static str> {
        match self {
            Self::Exit => Some("exit"),
            Self::Line => Some("line"),
            _ => None,
        }
    }

    /// The same for a limit.
    fn limited_as(self) -> Option<&'static str> {
        match self {
            Self::Zone => Some("zone"),
            Self::Line => Some("line"),
            _ => None,
        }
    }
}

impl Sensor {
    pub fn unlisted(id: &str, placed: bool) -> Self {
        Self {
            id: id.into(),
            placed,
            ..Self::default()
        }
    }
}

impl Drawing {
    /// All that can be read of a site file, valid or not.
    pub fn of(document: &Document, floor: Option<&str>) -> Self {
        let table = document.table();
        let text = |entry: &toml::Value, key: &str| {
            entry
                .get(key)
                .and_then(toml::Value::as_str)
                .map(String::from)
        };
        let entries = |list: &str| {
            table
                .get(list)
                .and_then(toml::Value::as_array)
                .into_iter()
                .flatten()
                .filter(move |entry| {
                    text(entry, "floor").is_none_or(|own| floor.is_none_or(|it| it == own))
                })
                .enumerate()
        };
        let geometry = |entry: &toml::Value, key: &str| {
            shape::resolve(&text(entry, key)?, &document.path(key, "".as_ref())).ok()
        };
        let rings = |entry: &toml::Value, key: &str| match geometry(entry, key) {
            Some(path) if key == "path" => {
                Vec::from_iter(shape::path(path).map(|path| open_ring(&path, false)))
            }
            area => polygons(area)
                .iter()
                .flat_map(|it| [it.exterior()].into_iter().chain(it.interiors()))
                .map(|it| open_ring(it, true))
                .collect(),
        };
        let mut drawing = Self {
            name: table
                .get("name")
                .and_then(toml::Value::as_str)
                .unwrap_or_default()
                .into(),
            floor: floor.map(String::from),
            ..Self::default()
        };
        let storey =
            entries("floors").find(|it| floor.is_some() && text(it.1, "name").as_deref() == floor);
        drawing.plan = table
            .get("plan")
            .filter(|_| storey.is_none_or(|it| it.0 == 0))
            .and_then(|plan| plan.get("bounds")?.clone().try_into().ok());
        drawing.picture = table
            .get("plan")
            .filter(|_| drawing.plan.is_some())
            .and_then(|plan| text(plan, "picture"));
        for polygon in polygons(
            storey
                .map(|it| it.1)
                .or(table.get("floor"))
                .and_then(|floor| geometry(floor, "walkable")),
        ) {
            let parts = polygon
                .interiors()
                .iter()
                .map(|hole| (Kind::Obstacle, hole));
            let shape = |(kind, ring)| Shape {
                kind,
                name: String::new(),
                entry: None,
                rings: vec![open_ring(ring, true)],
                counters: Vec::new(),
                limits: Vec::new(),
            };
            drawing.shapes.extend(
                [(Kind::Floor, polygon.exterior())]
                    .into_iter()
                    .chain(parts)
                    .map(shape),
            );
        }
        for (kind, list, key) in LISTED {
            let shape = |(index, entry)| Shape {
                kind,
                name: text(entry, "name").unwrap_or_default(),
                entry: Some(index),
                rings: rings(entry, key),
                counters: entries("counters")
                    .filter(|(_, counter)| {
                        kind.counted_as()
                            .is_some_and(|key| text(counter, key) == text(entry, "name"))
                    })
                    .filter_map(|(_, counter)| text(counter, "id"))
                    .collect(),
                limits: entries("limits")
                    .filter(|(_, limit)| {
                        kind.limited_as()
                            .is_some_and(|key| text(limit, key) == text(entry, "name"))
                    })
                    .map(|(index, limit)| {
                        let number = |key: &str| limit.get(key)?.clone().try_into::<f64>().ok();
                        Limit {
                            entry: Some(index),
                            measure: text(limit, "measure").unwrap_or_default(),
                            above: number("above").unwrap_or(0.0),
                            horizon: number("horizon"),
                        }
                    })
                    .collect(),
            };
            drawing.shapes.extend(entries(list).map(shape));
        }
        for (index, entry) in entries("sensors") {
            let has_marks = entry
                .get("calibration")
                .is_some_and(|it| it.get("points").is_some());
            let camera = entry.get("camera").and_then(|it| {
                with_files(&it.clone().try_into().ok()?, has_marks, document, index).ok()
            });
            let (id, kind) = (text(entry, "id").unwrap_or_default(), Kind::Coverage);
            drawing.shapes.extend(entry.get("coverage").map(|_| Shape {
                kind,
                name: id.clone(),
                entry: None,
                rings: rings(entry, "coverage"),
                counters: Vec::new(),
                limits: Vec::new(),
            }));
            drawing.sensors.push(Sensor {
                id,
                placed: entry
                    .get("placed")
                    .and_then(toml::Value::as_bool)
                    .unwrap_or(true),
                calibration: entry
                    .get("calibration")
                    .and_then(|it| it.clone().try_into().ok())
                    .unwrap_or_default(),
                size: camera.as_ref().and_then(|camera| camera.size),
                camera,
            });
        }
        drawing
    }

    fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Shape> {
        self.shapes.iter().filter(move |shape| shape.kind == kind)
    }

    /// The floor's outlines, and its obstacles.
    fn floor_rings(&self) -> [Vec<&Ring>; 2] {
        [Kind::Floor, Kind::Obstacle]
            .map(|kind| self.of_kind(kind).flat_map(|shape| &shape.rings).collect())
    }

    /// Each limit, with the key and the name of its place.
    fn limits(&self) -> impl Iterator<Item = (&'static str, &str, &Limit)> {
        self.shapes.iter().flat_map(|shape| {
            shape
                .limits
                .iter()
                .filter_map(|limit| Some((shape.kind.limited_as()?, &*shape.name, limit)))
        })
    }

    /// Each counter's id, with the key and the name of its place.
    fn counters(&self) -> impl Iterator<Item = [&str; 3]> {
        self.shapes.iter().flat_map(|shape| {
            let ids = shape.counters.iter();
            ids.filter_map(|id| Some([id, shape.kind.counted_as()?, &shape.name]))
        })
    }
}

/// As they are written, so that one that is not valid can be shown and mended.
fn polygons(geometry: Option<geo::Geometry>) -> Vec<Polygon> {
    match geometry {
        Some(geo::Geometry::Polygon(polygon)) => vec![polygon],
        Some(geo::Geometry::MultiPolygon(polygons)) => polygons.0,
        Some(geo::Geometry::GeometryCollection(parts)) => parts
            .into_iter()
            .flat_map(|part| polygons(Some(part)))
            .collect(),
        _ => Vec::new(),
    }
}
