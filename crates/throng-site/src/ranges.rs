//! The values that the tracker's settings may take.

use std::ops::RangeInclusive;

use throng_tracker::{CountSettings, FilterSettings, ForecastSettings, LatticeSettings, Model};

use super::{ConfigError, Document};

/// Seconds ahead for a head count.
pub const ZONE_HORIZONS: RangeInclusive<f64> = 1.0..=600.0;

pub fn filter(filter: &FilterSettings, document: &Document) -> Result<(), ConfigError> {
    document.require("filter.step", filter.step, 0.01..=5.0)?;
    document.require("filter.particles", filter.particles, 1..=65_536)?;
    document.require("filter.threads", filter.threads.unwrap_or(1), 1..=1024)?;
    document.require("filter.max_lateness", filter.max_lateness, 0.1..=3600.0)?;
    document.require(
        "filter.lateness",
        filter.lateness,
        0.0..=filter.max_lateness,
    )?;
    document.require("filter.max_unseen", filter.max_unseen, 1.0..=3600.0)?;
    document.require("filter.max_people", filter.max_people, 1..=1_000_000)?;
    if filter.models.is_empty() {
        let names = Model::ALL.map(Model::name).join(", ");
        return Err(document.error(
            "filter.models",
            format!("filter.models is empty; name at least one of {names}"),
        ));
    }
    if let Some(name) = filter
        .transition
        .model()
        .filter(|&model| !filter.uses(model))
        .map(Model::name)
    {
        return Err(document.error(
            "filter.transition",
            format!("filter.transition is {name}, so filter.models must name it too"),
        ));
    }
    Ok(())
}

/// Also puts the horizons in order, each once.
pub fn forecast(forecast: &mut ForecastSettings, document: &Document) -> Result<(), ConfigError> {
    document.require("forecast.every", forecast.every, 0.01..=86_400.0)?;
    for (index, &horizon) in forecast.horizons.iter().enumerate() {
        document.require(&format!("forecast.horizons.{index}"), horizon, 0.01..=120.0)?;
    }
    for (index, &horizon) in forecast.zone_horizons.iter().enumerate() {
        document.require(
            &format!("forecast.zone_horizons.{index}"),
            horizon,
            ZONE_HORIZONS,
        )?;
    }
    forecast.horizons.sort_by(f64::total_cmp);
    forecast.horizons.dedup();
    Ok(())
}

/// Also resolves the path of the starting lattice.
pub fn lattice(lattice: &mut LatticeSettings, document: &Document) -> Result<(), ConfigError> {
    document.require("lattice.cell", lattice.cell, 0.005..=10.0)?;
    document.require("lattice.period", lattice.period, 0.01..=10.0)?;
    document.require("lattice.max_age", lattice.max_age, 1..=10_000)?;
    document.require("lattice.max_rows", lattice.max_rows, 1000..=1_000_000_000)?;
    document.require(
        "lattice.half_life",
        lattice.half_life.unwrap_or(1.0),
        1.0..=1e9,
    )?;
    document.resolve("lattice.start", &mut lattice.start);
    Ok(())
}

pub fn counts(counts: &CountSettings, document: &Document) -> Result<(), ConfigError> {
    document.require("counts.every", counts.every, 0.01..=3600.0)?;
    document.require("counts.period", counts.period, 1.0..=86_400.0)
}
