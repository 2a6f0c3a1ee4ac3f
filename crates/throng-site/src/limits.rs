//! The limits of the site file.

use schemars::JsonSchema;
use serde::Deserialize;
use smol_str::format_smolstr;
use throng_tracker::{Limit, Measure, Zone};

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
    zone: String,
    /// The head count, the people per m², or the wait in seconds.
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

pub fn build(
    entries: &[LimitEntry],
    zones: &[Zone],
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
        if zones.iter().all(|zone| zone.name != entry.zone) {
            let names =
                Vec::from_iter(zones.iter().take(20).map(|zone| format!("{:?}", zone.name)));
            let known = if zones.is_empty() {
                "the site has no zones".into()
            } else {
                format!("the zones are {}", names.join(", "))
            };
            return Err(document.error(
                &key("zone"),
                format!(
                    "a limit is on the zone {:?}, which does not exist; {known}",
                    entry.zone
                ),
            ));
        }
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
        let name = entry.name.as_deref().map_or_else(
            || format_smolstr!("{}: {} above {above}{ahead}", entry.zone, measure.name()),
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
            zone: entry.zone.as_str().into(),
            measure,
            horizon,
            above,
            clear,
            seconds,
        });
    }
    Ok(limits)
}
