//! The limits of the site file.

use schemars::JsonSchema;
use serde::Deserialize;
use smol_str::format_smolstr;
use throng_tracker::{Limit, Measure, Site};

use super::ranges::ZONE_HORIZONS;
use super::{ConfigError, Document};

/// Unless the site file says otherwise, a limit clears at this share of its level, and a crossing
/// must last so many seconds.
const CLEARS_AT: f64 = 0.8;
const LASTING: f64 = 5.0;

/// Crossing it raises an event.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LimitEntry {
    /// Names its events. Unset, the name is made of the zone, the measure, the level and the
    /// horizon.
    name: Option<String>,
    /// The name of a zone.
    zone: Option<String>,
    /// The name of a line, for a limit on its flow.
    line: Option<String>,
    /// 1 for only those who cross toward the line's right, or -1 toward its left. Unset, both count.
    direction: Option<i8>,
    /// Of a zone: the head count, the people per m², or the wait in seconds. Of a line: its flow, which is
    /// the people of the last minute.
    measure: Measure,
    /// It is raised above this value.
    above: f64,
    /// Seconds ahead, for a limit on the forecast.
    horizon: Option<f64>,
    /// It is cleared at this value or below. Unset, that is 80% of the other.
    clear: Option<f64>,
    /// For so many seconds the value must stay beyond either.
    seconds: Option<f64>,
}

impl LimitEntry {
    /// The name of its zone or line; or else the key that is wrong, and why.
    fn place(&self, shapes: &Site) -> Result<&str, (&'static str, String)> {
        let (kind, name, known) = match (&self.zone, &self.line, self.measure == Measure::Flow) {
            (Some(name), None, false) => (
                "zone",
                name,
                Vec::from_iter(shapes.zones.iter().map(|it| &it.name)),
            ),
            (None, Some(name), true) => (
                "line",
                name,
                Vec::from_iter(shapes.lines.iter().map(|it| &it.name)),
            ),
            (.., true) => {
                return Err((
                    "measure",
                    "a limit on a flow needs a line, and no zone".into(),
                ));
            }
            _ => {
                return Err((
                    "measure",
                    format!(
                        "a limit on the {} needs a zone, and no line",
                        self.measure.name()
                    ),
                ));
            }
        };
        if self
            .direction
            .is_some_and(|way| kind == "zone" || ![1, -1].contains(&way))
        {
            return Err((
                "direction",
                "a direction is 1 or -1, and only a flow has one".into(),
            ));
        }
        if kind == "line" && self.horizon.is_some() {
            return Err((
                "horizon",
                "a flow is not forecast, so its limit has no horizon".into(),
            ));
        }
        if known.iter().any(|own| *own == name) {
            return Ok(name);
        }
        let names = Vec::from_iter(known.iter().take(20).map(|name| format!("{name:?}")));
        let known = if names.is_empty() {
            format!("the site has no {kind}s")
        } else {
            format!("the {kind}s are {}", names.join(", "))
        };
        Err((
            kind,
            format!("a limit is on the {kind} {name:?}, which does not exist; {known}"),
        ))
    }
}

pub fn build(
    entries: &[LimitEntry],
    shapes: &Site,
    document: &Document,
) -> Result<Vec<Limit>, ConfigError> {
    let mut limits = Vec::<Limit>::new();
    for (index, entry) in entries.iter().enumerate() {
        let (
            key,
            &LimitEntry {
                measure,
                above,
                horizon,
                ..
            },
        ) = (|field: &str| format!("limits.{index}.{field}"), entry);
        let place = entry
            .place(shapes)
            .map_err(|(field, cause)| document.error(&key(field), cause))?;
        let (clear, seconds) = (
            entry.clear.unwrap_or(CLEARS_AT * above),
            entry.seconds.unwrap_or(LASTING),
        );
        document.require(&key("above"), above, 0.0..=1e6)?;
        document.require(&key("clear"), clear, 0.0..=above)?;
        document.require(&key("seconds"), seconds, 0.0..=3600.0)?;
        horizon
            .into_iter()
            .try_for_each(|horizon| document.require(&key("horizon"), horizon, ZONE_HORIZONS))?;
        let ahead = horizon
            .map(|seconds| format!(" in {seconds} s"))
            .unwrap_or_default();
        let way = entry.direction.map_or("", |way| {
            if way > 0 {
                " to the right"
            } else {
                " to the left"
            }
        });
        let name = entry.name.as_deref().map_or_else(
            || format_smolstr!("{place}: {}{way} above {above}{ahead}", measure.name()),
            Into::into,
        );
        if name.is_empty() || limits.iter().any(|other| other.name == name) {
            return Err(document.error(
                &key("name"),
                format!("the limit {name:?} needs a name of its own"),
            ));
        }
        limits.push(Limit {
            name,
            zone: place.into(),
            direction: entry.direction,
            measure,
            horizon,
            above,
            clear,
            seconds,
        });
    }
    Ok(limits)
}
