//! From the site file to a [`Site`], with every mistake placed on its line.

use schemars::JsonSchema;
use serde::Deserialize;
use throng_tracker::{
    CountSettings, FilterSettings, ForecastSettings, LatticeSettings, MOST_COUNTERS, MOST_EXITS,
    MOST_FLOORS, MOST_SENSORS,
};

use super::counters::{self, CounterEntry};
use super::floors::{self, FloorEntry, LinkEntry, StoreyEntry};
use super::limits::{self, LimitEntry};
use super::plan::PlanEntry;
use super::sensors::SensorEntry;
use super::service::*;
use super::shapes::{ExitEntry, LineEntry, Listed, ZoneEntry, distinct};
use super::timetable::{self, TimetableSettings};
use super::{ConfigError, Document, Feed, FeedFormat, Site, matches, memory, ranges};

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
    /// In place of `floor`, for a site that has several.
    #[serde(default)]
    floors: Vec<StoreyEntry>,
    #[serde(default)]
    links: Vec<LinkEntry>,
    timetable: Option<TimetableSettings>,
    #[serde(default)]
    exits: Vec<ExitEntry>,
    #[serde(default)]
    sensors: Vec<SensorEntry>,
    #[serde(default)]
    feeds: Vec<Feed>,
    #[serde(default)]
    zones: Vec<ZoneEntry>,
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
    webhook: Option<WebhookSettings>,
}

/// The site file's JSON Schema.
pub fn schema() -> schemars::Schema {
    schemars::schema_for!(SiteFile)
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
        file.webhook
            .iter_mut()
            .try_for_each(|webhook| webhook.check(document))?;
        document.resolve("http.token_file", &mut file.http.token_file);
        for (list, count, most) in [
            ("exits", file.exits.len(), MOST_EXITS),
            ("sensors", file.sensors.len(), MOST_SENSORS),
            ("counters", file.counters.len(), MOST_COUNTERS),
            ("floors", file.floors.len(), MOST_FLOORS),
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
        let has_trains = file.exits.iter().any(|exit| exit.vehicles);
        for (kind, is_wanted) in [("counts", !file.counters.is_empty()), ("calls", has_trains)] {
            let topic = super::own_topic(&file.name, kind);
            if is_wanted && !file.feeds.iter().any(|feed| matches(&feed.topic, &topic)) {
                file.feeds.push(Feed::new(topic, FeedFormat::Frames));
            }
        }
        for (index, feed) in file.feeds.iter().enumerate() {
            feed.check(document, index)?;
        }
        let listed = Listed {
            exits: &file.exits,
            sensors: &file.sensors,
            zones: &file.zones,
            lines: &file.lines,
        };
        let shapes = floors::build(file.floor.as_ref(), &file.floors, &listed, document)?;
        distinct(
            document,
            "counter",
            "id",
            file.counters.iter().map(|entry| &entry.id),
        )?;
        let for_vehicles = file.exits.iter().filter(|exit| exit.vehicles);
        let tracked = throng_tracker::Site {
            counters: counters::build(&file.counters, &shapes.exits, &shapes.lines, document)?,
            limits: limits::build(&file.limits, &shapes, document)?,
            links: floors::links(&file.links, &file.exits, document)?,
            vehicle_exits: for_vehicles.map(|exit| exit.name.as_str().into()).collect(),
            filter: file.filter,
            forecast: file.forecast,
            lattice: file.lattice,
            counts: file.counts,
            ..shapes
        };
        let timezone = file.timezone.as_deref().map(parse_timezone).transpose();
        Ok(Self {
            tracked,
            source: document.self_contained(&[
                "mqtt",
                "http",
                "storage",
                "upload",
                "webhook",
                "plan",
                "timetable",
                "filter.threads",
                "lattice.start",
            ]),
            is_from_file: true,
            stops: timetable::stops(&file.exits, document)?,
            timetable: file
                .timetable
                .map(|it| it.checked(&file.exits, document))
                .transpose()?
                .unwrap_or_default(),
            timezone: timezone
                .map_err(|cause| document.error("timezone", format!("timezone: {cause}")))?,
            plan: file.plan.map(|plan| plan.build(document)).transpose()?,
            name: file.name,
            feeds: file.feeds,
            mqtt: file.mqtt,
            http: file.http,
            storage: file.storage,
            upload: file.upload,
            webhook: file.webhook,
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
