//! The exits, sensors, zones and lines of one floor.

use std::collections::HashSet;

use geo::{Distance, Euclidean, Geometry};
use schemars::JsonSchema;
use serde::Deserialize;
use smol_str::SmolStr;
use throng_tracker::{DEFAULT_NOISE, Line, ListedSensor, Site, Zone};

use super::sensors::{Mounting, SensorEntry};
use super::{Area, ConfigError, Document, NamedArea};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ExitEntry {
    pub name: String,
    /// The name of its floor, where there are several.
    floor: Option<String>,
    /// A shape.
    area: String,
    /// Whether it is open only while a train stands there.
    #[serde(default)]
    pub vehicles: bool,
    /// The timetable's `stop_id` of each stop whose trains call here.
    #[serde(default)]
    pub stops: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ZoneEntry {
    name: String,
    /// The name of its floor, where there are several.
    floor: Option<String>,
    /// A shape.
    area: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LineEntry {
    name: String,
    /// The name of its floor, where there are several.
    floor: Option<String>,
    /// A LINESTRING.
    path: String,
}

/// All that lies on some floor.
pub struct Listed<'a> {
    pub exits: &'a [ExitEntry],
    pub sensors: &'a [SensorEntry],
    pub zones: &'a [ZoneEntry],
    pub lines: &'a [LineEntry],
}

/// An entry's name, and its floor.
type Named<'a> = (&'a String, &'a Option<String>);

impl Listed<'_> {
    /// Each kind with the key that names one, and its entries.
    pub fn kinds(&self) -> [(&'static str, &'static str, Vec<Named<'_>>); 4] {
        [
            (
                "sensor",
                "id",
                self.sensors.iter().map(|it| (&it.id, &it.floor)).collect(),
            ),
            (
                "zone",
                "name",
                self.zones.iter().map(|it| (&it.name, &it.floor)).collect(),
            ),
            (
                "exit",
                "name",
                self.exits.iter().map(|it| (&it.name, &it.floor)).collect(),
            ),
            (
                "line",
                "name",
                self.lines.iter().map(|it| (&it.name, &it.floor)).collect(),
            ),
        ]
    }

    /// Those of the floor with this name, and those that name none.
    pub fn build(
        &self,
        document: &Document,
        name: Option<&str>,
        floor: Option<Area>,
    ) -> Result<Site, ConfigError> {
        let is_here = |own: &Option<String>| own.is_none() || own.as_deref() == name;
        let (shapes, mut site) = (
            Shapes {
                document,
                floor: floor.as_ref(),
            },
            Site::default(),
        );
        for (index, entry) in self
            .sensors
            .iter()
            .enumerate()
            .filter(|it| is_here(&it.1.floor))
        {
            shapes.sensor(index, entry, &mut site)?;
        }
        for (index, entry) in self
            .zones
            .iter()
            .enumerate()
            .filter(|it| is_here(&it.1.floor))
        {
            site.zones
                .push(shapes.zone(shapes.named("zone", index, &entry.name, &entry.area)?));
        }
        for (index, entry) in self
            .exits
            .iter()
            .enumerate()
            .filter(|it| is_here(&it.1.floor))
        {
            site.exits
                .push(shapes.named("exit", index, &entry.name, &entry.area)?);
        }
        for (index, entry) in self
            .lines
            .iter()
            .enumerate()
            .filter(|it| is_here(&it.1.floor))
        {
            site.lines.push(shapes.line(index, entry)?);
        }
        Ok(Site { floor, ..site })
    }
}

struct Shapes<'a> {
    document: &'a Document,
    floor: Option<&'a Area>,
}

impl Shapes<'_> {
    fn named(
        &self,
        kind: &str,
        index: usize,
        name: &str,
        shape: &str,
    ) -> Result<NamedArea, ConfigError> {
        let area = self.area(
            &format!("{kind}s.{index}.area"),
            &format!("{kind} {name:?}"),
            shape,
        )?;
        Ok(NamedArea {
            name: name.into(),
            area,
        })
    }

    fn zone(&self, NamedArea { name, area }: NamedArea) -> Zone {
        let beyond = self
            .floor
            .map_or(0.0, |floor| area.without(floor).square_metres());
        Zone {
            walkable_area: (area.square_metres() - beyond).max(0.01),
            name,
            area,
        }
    }

    fn sensor(
        &self,
        index: usize,
        entry: &SensorEntry,
        site: &mut Site,
    ) -> Result<(), ConfigError> {
        let (id, noise) = (
            SmolStr::new(&entry.id),
            entry.noise.unwrap_or(DEFAULT_NOISE),
        );
        self.document
            .require(&format!("sensors.{index}.noise"), noise, 0.001..=10.0)?;
        let (key, what) = (
            format!("sensors.{index}.coverage"),
            format!("the coverage of sensor {id:?}"),
        );
        let mut coverage = entry
            .coverage
            .as_ref()
            .map(|shape| self.area(&key, &what, shape))
            .transpose()?;
        match entry.placement(self.document, index, self.floor)? {
            Mounting::Floor => {}
            Mounting::Calibrated(calibration, view) => {
                site.calibrations.insert(id.clone(), *calibration);
                coverage = coverage.or(view);
            }
            Mounting::Unplaced(unplaced) => {
                site.unplaced.insert(id.clone(), *unplaced);
                coverage = None;
            }
        }
        let key = format!("sensors.{index}.least_confidence");
        self.document
            .require(&key, entry.least_confidence.unwrap_or(0.0), 0.0..=1.0)?;
        site.sensors.push(ListedSensor {
            id,
            coverage,
            noise,
            least_confidence: entry.least_confidence,
            has_true_ids: entry.true_ids.unwrap_or(false),
        });
        Ok(())
    }

    fn line(&self, index: usize, entry: &LineEntry) -> Result<Line, ConfigError> {
        let (key, what) = (
            format!("lines.{index}.path"),
            format!("line {:?}", entry.name),
        );
        let path = self.document.line(&key, &what, &entry.path)?;
        self.touches_floor(&key, &what, path.clone().into())?;
        Ok(Line {
            name: entry.name.as_str().into(),
            path: path.into_iter().map(throng_floor::vector).collect(),
        })
    }

    fn area(&self, key: &str, what: &str, shape: &str) -> Result<Area, ConfigError> {
        let area = self.document.area(key, what, shape)?;
        self.touches_floor(key, what, area.polygons().clone().into())?;
        Ok(area)
    }

    fn touches_floor(&self, key: &str, what: &str, shape: Geometry) -> Result<(), ConfigError> {
        let Some(floor) = self.floor else {
            return Ok(());
        };
        let distance = Euclidean.distance(&shape, floor.polygons());
        if distance < 1e-6 {
            return Ok(());
        }
        let hint = format!(
            "Its coordinates may be in another unit; the floor spans {}.",
            floor.bounds()
        );
        let decimals = if distance < 0.1 { 3 } else { 1 };
        Err(self.document.error(
            key,
            format!("{what} lies {distance:.decimals$} m outside the floor\n{hint}"),
        ))
    }
}

pub fn distinct<'n>(
    document: &Document,
    kind: &str,
    field: &str,
    names: impl Iterator<Item = &'n String>,
) -> Result<(), ConfigError> {
    let mut seen = HashSet::new();
    for (index, name) in names.enumerate() {
        let key = format!("{kind}s.{index}.{field}");
        if name.is_empty() {
            return Err(document.error(&key, format!("a {kind}'s {field} cannot be empty")));
        }
        if !seen.insert(name) {
            return Err(document.error(&key, format!("{kind} {name:?} is listed twice")));
        }
    }
    Ok(())
}
