//! A site as the editor shows it. Only what the editor has changed is written back.

use geo::{Contains, Intersects, LineString, MultiPolygon, Polygon};
use serde::{Deserialize, Serialize};
use throng_tracker::Pose;
use toml_edit::Table;
use wkt::ToWkt;

use super::rewrite::{Rewrite, inner, numbers, set};
use super::{Document, shape};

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
    calibration: Calibration,
    /// A camera's picture, in pixels.
    size: Option<[f64; 2]>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Drawing {
    name: String,
    /// The one that it shows, of `[[floors]]`.
    #[serde(default)]
    pub floor: Option<String>,
    /// The edges of the plan's picture.
    pub plan: Option<[f64; 4]>,
    shapes: Vec<Shape>,
    pub sensors: Vec<Sensor>,
}

fn open_ring(ring: &LineString, is_closed: bool) -> Ring {
    ring.0[..ring.0.len().saturating_sub(is_closed.into())]
        .iter()
        .map(|point| [point.x, point.y])
        .collect()
}

fn line(ring: &Ring) -> LineString {
    ring.iter()
        .map(|point| point.map(|metres| (metres * 1e3).round() / 1e3 + 0.0))
        .collect()
}

/// Each hole goes to the first outline that it touches. One that touches none is left for the check
/// to name.
fn area_text(outlines: &[&Ring], holes: &[&Ring]) -> String {
    let mut polygons = Vec::from_iter(
        outlines
            .iter()
            .map(|ring| Polygon::new(line(ring), Vec::new())),
    );
    for hole in holes
        .iter()
        .map(|ring| Polygon::new(line(ring), Vec::new()))
    {
        let owner = polygons
            .iter()
            .position(|outline| outline.intersects(&hole))
            .unwrap_or(0);
        polygons
            .get_mut(owner)
            .into_iter()
            .for_each(|owner| owner.interiors_push(hole.exterior().clone()));
    }
    if let [only] = &polygons[..] {
        only.wkt_string()
    } else {
        MultiPolygon(polygons).wkt_string()
    }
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

impl Shape {
    fn text(&self) -> String {
        if let (Kind::Line, [path]) = (self.kind, &self.rings[..]) {
            return line(path).wkt_string();
        }
        let solid = |ring: &Ring| Polygon::new(line(ring), Vec::new());
        let is_hole = |ring: &&Ring| {
            self.rings
                .iter()
                .any(|other| other != *ring && solid(other).contains(&solid(ring)))
        };
        let (holes, outlines): (Vec<_>, Vec<_>) = self.rings.iter().partition(is_hole);
        area_text(&outlines, &holes)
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
            };
            drawing.shapes.extend(entries(list).map(shape));
        }
        for (_, entry) in entries("sensors") {
            let (id, kind) = (text(entry, "id").unwrap_or_default(), Kind::Coverage);
            drawing.shapes.extend(entry.get("coverage").map(|_| Shape {
                kind,
                name: id.clone(),
                entry: None,
                rings: rings(entry, "coverage"),
                counters: Vec::new(),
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
                size: entry
                    .get("camera")
                    .and_then(|camera| camera.get("size")?.clone().try_into().ok()),
            });
        }
        drawing
    }

    fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Shape> {
        self.shapes.iter().filter(move |shape| shape.kind == kind)
    }

    /// Writes all that differs from the drawing that the file gave.
    pub fn write(&self, old: &Self, file: &mut Rewrite) {
        if self.name != old.name {
            set(file.0.as_table_mut(), "name", &self.name);
        }
        if let Some(bounds) = self
            .plan
            .filter(|_| self.plan != old.plan && old.plan.is_some())
        {
            file.set_plan(None, bounds);
        }
        let floor = |drawing: &'_ Self| {
            [Kind::Floor, Kind::Obstacle]
                .map(|kind| Vec::from_iter(drawing.of_kind(kind).flat_map(|it| it.rings.clone())))
        };
        match floor(self) {
            same if same == floor(old) => {}
            [outlines, holes] if self.floor.is_some() => {
                let is_own = |entry: &&mut Table| {
                    entry.get("name").and_then(|it| it.as_str()) == self.floor.as_deref()
                };
                let shape = area_text(&Vec::from_iter(&outlines), &Vec::from_iter(&holes));
                file.list("floors")
                    .iter_mut()
                    .filter(is_own)
                    .for_each(|entry| set(entry, "walkable", &shape));
            }
            [outlines, _] if outlines.is_empty() => _ = file.0.remove("floor"),
            [outlines, holes] => {
                file.0.entry("floor").or_insert_with(toml_edit::table);
                set(
                    inner(&mut file.0, "floor"),
                    "walkable",
                    area_text(&Vec::from_iter(&outlines), &Vec::from_iter(&holes)),
                );
            }
        }
        LISTED
            .into_iter()
            .filter(|it| !self.of_kind(it.0).eq(old.of_kind(it.0)))
            .for_each(|listed| self.write_list(old, listed, file));
        self.sensors
            .iter()
            .for_each(|sensor| self.write_sensor(old, sensor, file));
        if !self.counters().eq(old.counters()) {
            self.write_counters(old, file);
        }
    }

    /// Each counter's id, with the key and the name of its place.
    fn counters(&self) -> impl Iterator<Item = [&str; 3]> {
        self.shapes.iter().flat_map(|shape| {
            let ids = shape.counters.iter();
            ids.filter_map(|id| Some([id, shape.kind.counted_as()?, &shape.name]))
        })
    }

    /// An entry keeps its comments and its other keys. One that was on no shape stays as it is.
    fn write_counters(&self, old: &Self, file: &mut Rewrite) {
        let id_of = |entry: &Table| entry.get("id").and_then(|id| id.as_str()).map(String::from);
        let mut unwritten = Vec::from_iter(self.counters());
        let place = |entry: &mut Table, [_, key, name]: [&str; 3]| {
            entry.retain(|other, _| other == key || !["exit", "line"].contains(&other));
            set(entry, key, name);
        };
        for mut entry in std::mem::take(file.list("counters")) {
            let id = id_of(&entry);
            match unwritten.iter().position(|it| Some(it[0]) == id.as_deref()) {
                Some(index) => place(&mut entry, unwritten.remove(index)),
                None if old.counters().any(|it| Some(it[0]) == id.as_deref()) => continue,
                None => {}
            }
            file.list("counters").push(entry);
        }
        for counter in unwritten {
            let mut entry = Table::new();
            set(&mut entry, "id", counter[0]);
            place(&mut entry, counter);
            file.list("counters").push(entry);
        }
    }

    fn write_list(&self, old: &Self, (kind, list, key): (Kind, &str, &str), file: &mut Rewrite) {
        let is_own = |entry: &Table| {
            entry
                .get("floor")
                .and_then(|it| it.as_str())
                .is_none_or(|own| self.floor.as_ref().is_none_or(|it| it == own))
        };
        let (entries, others): (Vec<_>, Vec<_>) = std::mem::take(file.list(list))
            .into_iter()
            .partition(is_own);
        file.list(list).extend(others);
        for shape in self.of_kind(kind) {
            let before = shape
                .entry
                .and_then(|index| old.of_kind(kind).nth(index).zip(entries.get(index)));
            let mut entry = before.map_or_else(Table::new, |before| before.1.clone());
            if before.is_none_or(|before| before.0.name != shape.name) {
                set(&mut entry, "name", &shape.name);
            }
            if let Some(floor) = self.floor.as_ref().filter(|_| before.is_none()) {
                set(&mut entry, "floor", floor);
            }
            if before.is_none_or(|before| before.0.rings != shape.rings) {
                set(&mut entry, key, shape.text());
            }
            file.list(list).push(entry);
        }
    }

    fn write_sensor(&self, old: &Self, sensor: &Sensor, file: &mut Rewrite) {
        let (id, unlisted) = (&sensor.id, Sensor::unlisted(&sensor.id, true));
        let before = old
            .sensors
            .iter()
            .find(|other| other.id == *id)
            .unwrap_or(&unlisted);
        let Calibration {
            mirror,
            rotation,
            offset,
            points,
        } = &sensor.calibration;
        let entry = file.sensor(id);
        if let Some(floor) = self.floor.as_ref().filter(|_| !entry.contains_key("floor")) {
            set(entry, "floor", floor);
        }
        if sensor.placed && (sensor.calibration != before.calibration || !before.placed) {
            match points.is_empty() {
                true => file.set_pose(
                    id,
                    &Pose::new(*mirror, rotation.to_radians(), (*offset).into()),
                ),
                false => file.set_marks(id, points),
            }
        }
        if sensor.placed != before.placed {
            if !sensor.placed {
                file.unplace(id);
            }
            file.set_placed(id, sensor.placed, "");
        }
        if let Some(size) = sensor.size.filter(|_| sensor.size != before.size) {
            set(inner(file.sensor(id), "camera"), "size", numbers(size, 0));
        }
        let [own, was] = [self, old].map(|drawing| {
            drawing
                .of_kind(Kind::Coverage)
                .find(|shape| shape.name == *id)
        });
        match own {
            _ if own == was => {}
            Some(shape) => file.set_sensor_key(id, "coverage", shape.text()),
            None => _ = file.sensor(id).remove("coverage"),
        }
    }

    /// The shapes that a key of the file that it wrote stands for.
    pub fn shapes_of(&self, key: &str, mistake: &str) -> Vec<usize> {
        // Among other floors' entries, only its name says which it is.
        if self.floor.is_some() {
            let first = mistake.split('"').nth(1);
            return (0..self.shapes.len())
                .filter(|&it| Some(&*self.shapes[it].name) == first)
                .collect();
        }
        let mut parts = key.split('.');
        let (list, entry) = (
            parts.next().unwrap_or_default(),
            parts.next().and_then(|index| index.parse::<usize>().ok()),
        );
        let numbered = |kind: Kind| {
            self.shapes
                .iter()
                .enumerate()
                .filter(move |(_, shape)| shape.kind == kind)
        };
        match (
            list,
            LISTED.iter().find(|listed| listed.1 == list).zip(entry),
        ) {
            (_, Some((listed, entry))) => {
                Vec::from_iter(numbered(listed.0).nth(entry).map(|it| it.0))
            }
            ("floor", _) => numbered(Kind::Floor)
                .chain(numbered(Kind::Obstacle))
                .map(|it| it.0)
                .collect(),
            ("sensors", _) => {
                let id = entry
                    .and_then(|entry| self.sensors.get(entry))
                    .map(|sensor| &sensor.id);
                numbered(Kind::Coverage)
                    .filter(|(_, shape)| Some(&shape.name) == id)
                    .map(|it| it.0)
                    .collect()
            }
            _ => Vec::new(),
        }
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
