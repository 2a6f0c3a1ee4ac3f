//! From the site file to a [`Site`], with every mistake placed on its line.

use std::collections::HashSet;

use geo::{Distance, Euclidean, Geometry};
use schemars::JsonSchema;
use serde::Deserialize;
use smol_str::SmolStr;
use throng_tracker::{
    CountSettings, DEFAULT_NOISE, FilterSettings, ForecastSettings, LatticeSettings, Line,
    ListedSensor, MOST_COUNTERS, MOST_EXITS, MOST_SENSORS, Zone,
};

use super::counters::{self, CounterEntry};
use super::limits::{self, LimitEntry};
use super::plan::PlanEntry;
use super::sensors::{Mounting, SensorEntry};
use super::service::*;
use super::{
    Area, ConfigError, Document, Feed, FeedFormat, NamedArea, Site, matches, memory, ranges,
};

/// The longest side of a floor, in metres. More is usually a plan in centimetres.
pub const LONGEST_FLOOR: f64 = 5000.0;

/// A throng site. Metres and seconds throughout. A shape is WKT, or the path of a WKT or GeoJSON
/// file.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SiteFile {
    /// Names the output folders and the topics.
    name: String,
    /// Such as Europe/Berlin or +01:00. The page, the report, --from and --until go by it. The
    /// tables stay in UTC.
    timezone: Option<String>,
    plan: Option<PlanEntry>,
    floor: Option<FloorEntry>,
    #[serde(default)]
    exits: Vec<AreaEntry>,
    #[serde(default)]
    sensors: Vec<SensorEntry>,
    #[serde(default)]
    feeds: Vec<Feed>,
    #[serde(default)]
    zones: Vec<AreaEntry>,
    #[serde(default)]
    lines: Vec<LineEntry>,
    #[serde(default)]
    counters: Vec<CounterEntry>,
    #[serde(default)]
    limits: Vec<LimitEntry>,
    #[serde(default)]
    filter: FilterSettings,
    #[serde(default)]
    forecast: ForecastSettings,
    #[serde(default)]
    lattice: LatticeSettings,
    #[serde(default)]
    mqtt: MqttSettings,
    #[serde(default)]
    http: HttpSettings,
    #[serde(default)]
    storage: StorageSettings,
    #[serde(default)]
    counts: CountSettings,
    upload: Option<UploadSettings>,
}

/// The site file's JSON Schema.
pub fn schema() -> schemars::Schema {
    schemars::schema_for!(SiteFile)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FloorEntry {
    /// A shape; holes are obstacles.
    walkable: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct AreaEntry {
    name: String,
    /// A shape.
    area: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LineEntry {
    name: String,
    /// A LINESTRING.
    path: String,
}

impl FloorEntry {
    pub fn build(&self, document: &Document) -> Result<Area, ConfigError> {
        let floor = document.area("floor.walkable", "the floor", &self.walkable)?;
        if floor.bounds().size().max() > LONGEST_FLOOR {
            let message = format!(
                "the floor spans {}, more than {LONGEST_FLOOR} m\nIts coordinates must be in metres.",
                floor.bounds()
            );
            return Err(document.error("floor.walkable", message));
        }
        Ok(floor)
    }
}

impl Site {
    pub fn from_document(document: &Document) -> Result<Self, ConfigError> {
        let mut file: SiteFile = document.deserialize()?;
        check_name(document, &file.name)?;
        ranges::filter(&file.filter, document)?;
        file.filter.max_people = file
            .filter
            .max_people
            .min(memory::for_people() / file.filter.bytes_per_person())
            .max(1);
        ranges::forecast(&mut file.forecast, document)?;
        ranges::lattice(&mut file.lattice, document)?;
        file.mqtt.check(document)?;
        file.storage.check(document)?;
        ranges::counts(&file.counts, document)?;
        file.upload
            .iter()
            .try_for_each(|upload| upload.check(document))?;
        document.resolve("http.token_file", &mut file.http.token_file);
        for (list, count, most) in [
            ("exits", file.exits.len(), MOST_EXITS),
            ("sensors", file.sensors.len(), MOST_SENSORS),
            ("counters", file.counters.len(), MOST_COUNTERS),
        ] {
            if count > most {
                return Err(document.error(
                    &format!("{list}.{most}"),
                    format!("{count} {list} are listed; the most is {most}"),
                ));
            }
        }
        if file.feeds.is_empty() {
            file.feeds.push(Feed::new(
                format!("throng/{}/tracks/+", file.name),
                FeedFormat::Frames,
            ));
        }
        let counts = super::counts_topic(&file.name);
        if !file.counters.is_empty() && !file.feeds.iter().any(|feed| matches(&feed.topic, &counts))
        {
            file.feeds.push(Feed::new(counts, FeedFormat::Frames));
        }
        for (index, feed) in file.feeds.iter().enumerate() {
            feed.check(document, index)?;
        }
        let floor = file.floor.map(|floor| floor.build(document)).transpose()?;
        let shapes = Shapes {
            document,
            floor: floor.as_ref(),
        };
        let mut placed = throng_tracker::Site::default();
        shapes.sensors(&file.sensors, &mut placed)?;
        let zones = Vec::from_iter(
            shapes
                .areas("zone", &file.zones)?
                .into_iter()
                .map(|named| shapes.zone(named)),
        );
        let (exits, lines) = (
            shapes.areas("exit", &file.exits)?,
            shapes.lines(&file.lines)?,
        );
        shapes.distinct("counter", "id", file.counters.iter().map(|entry| &entry.id))?;
        let tracked = throng_tracker::Site {
            counters: counters::build(&file.counters, &exits, &lines, document)?,
            exits,
            limits: limits::build(&file.limits, &zones, document)?,
            zones,
            lines,
            filter: file.filter,
            forecast: file.forecast,
            lattice: file.lattice,
            counts: file.counts,
            floor,
            ..placed
        };
        let timezone = file.timezone.as_deref().map(parse_timezone).transpose();
        Ok(Self {
            tracked,
            source: document.self_contained(&[
                "mqtt",
                "http",
                "storage",
                "upload",
                "plan",
                "filter.threads",
                "lattice.start",
            ]),
            is_from_file: true,
            timezone: timezone
                .map_err(|cause| document.error("timezone", format!("timezone: {cause}")))?,
            plan: file.plan.map(|plan| plan.build(document)).transpose()?,
            name: file.name,
            feeds: file.feeds,
            mqtt: file.mqtt,
            http: file.http,
            storage: file.storage,
            upload: file.upload,
        })
    }
}

pub fn parse_timezone(text: &str) -> Result<jiff::tz::TimeZone, String> {
    let zone = jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(text);
    zone.map_err(|_| {
        format!(
            "{text:?} is neither a zone that this machine knows, such as Europe/Berlin, nor an offset such as +01:00"
        )
    })
}

/// The name becomes a folder and a level of a topic.
fn check_name(document: &Document, name: &str) -> Result<(), ConfigError> {
    // Scripts need marks and joiners that are no letters, so beyond ASCII only what could mislead
    // is left out.
    let is_of_a_script = |c: char| {
        let turns_text = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        let is_no_character =
            matches!(c, '\u{fdd0}'..='\u{fdef}') || u32::from(c) & 0xfffe == 0xfffe;
        !(c.is_ascii()
            || c.is_control()
            || matches!(c, '\u{2028}' | '\u{2029}')
            || turns_text
            || is_no_character)
    };
    let allowed = |c: char| c.is_ascii_alphanumeric() || "-_. ".contains(c) || is_of_a_script(c);
    // A folder's name holds 255 bytes.
    if name.chars().count() <= 100
        && name.len() <= 240
        && name.starts_with(char::is_alphanumeric)
        && name.chars().all(allowed)
    {
        return Ok(());
    }
    let rule = "use up to 100 letters of any script, digits, spaces, '-', '_' and '.', and start with a letter or digit";
    Err(document.error(
        "name",
        format!("the name {name:?} cannot name a folder and a topic; {rule}"),
    ))
}

struct Shapes<'a> {
    document: &'a Document,
    floor: Option<&'a Area>,
}

impl Shapes<'_> {
    fn areas(&self, kind: &str, entries: &[AreaEntry]) -> Result<Vec<NamedArea>, ConfigError> {
        self.distinct(kind, "name", entries.iter().map(|entry| &entry.name))?;
        let build = |(index, entry): (usize, &AreaEntry)| {
            let area = self.area(
                &format!("{kind}s.{index}.area"),
                &format!("{kind} {:?}", entry.name),
                &entry.area,
            )?;
            Ok(NamedArea {
                name: entry.name.as_str().into(),
                area,
            })
        };
        entries.iter().enumerate().map(build).collect()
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

    fn sensors(
        &self,
        entries: &[SensorEntry],
        site: &mut throng_tracker::Site,
    ) -> Result<(), ConfigError> {
        self.distinct("sensor", "id", entries.iter().map(|entry| &entry.id))?;
        for (index, entry) in entries.iter().enumerate() {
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
            });
        }
        Ok(())
    }

    fn lines(&self, entries: &[LineEntry]) -> Result<Vec<Line>, ConfigError> {
        self.distinct("line", "name", entries.iter().map(|entry| &entry.name))?;
        let build = |(index, entry): (usize, &LineEntry)| {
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
        };
        entries.iter().enumerate().map(build).collect()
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

    fn distinct<'n>(
        &self,
        kind: &str,
        field: &str,
        names: impl Iterator<Item = &'n String>,
    ) -> Result<(), ConfigError> {
        let mut seen = HashSet::new();
        for (index, name) in names.enumerate() {
            let key = format!("{kind}s.{index}.{field}");
            if name.is_empty() {
                return Err(self
                    .document
                    .error(&key, format!("a {kind}'s {field} cannot be empty")));
            }
            if !seen.insert(name) {
                return Err(self
                    .document
                    .error(&key, format!("{kind} {name:?} is listed twice")));
            }
        }
        Ok(())
    }
}
