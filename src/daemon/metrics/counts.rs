//! Zones, lines and journeys.

use anyhow::Result;
use prometheus::{CounterVec, GaugeVec, HistogramOpts, HistogramVec, IntCounterVec};
use throng_site::{NamedArea, Site};
use throng_tracker::{Alarms, Rows, ZoneCount, level_of_service};

use super::{Maker, Metrics, advance};
use crate::daemon::snapshot::Scene;

const DWELL_BUCKETS: [f64; 9] = [2.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0, 900.0];
/// The label of a journey that began or ended at no exit.
const NOWHERE: &str = "(none)";
/// The pairs of so many exits are 10,000 series, or about a megabyte in each scrape.
const MOST_PAIRED_EXITS: usize = 100;

pub struct CountMetrics {
    crossings: IntCounterVec,
    crossed: CounterVec,
    unseen: GaugeVec,
    journeys: IntCounterVec,
    dwell: HistogramVec,
    occupancy: GaugeVec,
    occupancy_bound: GaugeVec,
    forecast: GaugeVec,
    density: GaugeVec,
    speed: GaugeVec,
    level: GaugeVec,
    wait: GaugeVec,
    wait_bound: GaugeVec,
    exceeded: GaugeVec,
    events: IntCounterVec,
}

fn side(direction: i8) -> &'static str {
    if direction > 0 { "right" } else { "left" }
}

impl CountMetrics {
    pub(super) fn new(make: &Maker, site: &Site) -> Result<Self> {
        let by_zone = |name, help| make.gauges(name, help, &["zone"]);
        let dwell = |opts| {
            HistogramVec::new(
                HistogramOpts::from(opts).buckets(DWELL_BUCKETS.into()),
                &["zone"],
            )
        };
        let metrics = Self {
            crossings: make.counters(
                "crossings_total",
                "People with a row who crossed a line, toward its left or its right.",
                &["line", "direction"],
            )?,
            crossed: make.sums(
                "line_people_total",
                "The expected number of all who crossed it, seen or not.",
                &["line", "direction"],
            )?,
            unseen: by_zone("zone_unseen", "The part of its people that no sensor sees.")?,
            journeys: make.counters(
                "journeys_total",
                "Journeys that have ended.",
                &["entrance", "exit"],
            )?,
            dwell: make.add(
                "zone_dwell_seconds",
                "How long those who left a zone had stayed in it.",
                dwell,
            )?,
            occupancy: by_zone("zone_occupancy", "The expected number of people in a zone.")?,
            occupancy_bound: make.gauges(
                "zone_occupancy_bound",
                "The ends of its 90% range.",
                &["zone", "bound"],
            )?,
            forecast: make.gauges(
                "zone_forecast_occupancy",
                "The expected number, so many seconds ahead.",
                &["zone", "horizon"],
            )?,
            wait: by_zone(
                "zone_wait_seconds",
                "How long someone who enters now will stay; NaN until someone has come out.",
            )?,
            wait_bound: make.gauges(
                "zone_wait_bound_seconds",
                "The ends of its 90% range.",
                &["zone", "bound"],
            )?,
            exceeded: make.gauges(
                "limit_exceeded",
                "1 from the event that raises a limit to the one that clears it.",
                &["limit", "zone"],
            )?,
            events: make.counters(
                "limit_events_total",
                "Limits that were raised, and cleared.",
                &["limit", "state"],
            )?,
            density: by_zone("zone_density", "People per square metre.")?,
            speed: by_zone(
                "zone_speed_meters_per_second",
                "The mean speed in a zone; NaN while it is empty.",
            )?,
            level: by_zone(
                "zone_level_of_service",
                "Fruin's level for walkways, from 1 for A to 6 for F.",
            )?,
        };
        metrics.fit_to(site);
        Ok(metrics)
    }

    /// Counters carry on. The gauges of zones and limits are set anew at the next look.
    pub fn fit_to(&self, site: &Site) {
        for (line, direction) in site.lines.iter().flat_map(|line| [(line, -1), (line, 1)]) {
            self.crossings
                .with_label_values(&[&line.name, side(direction)]);
        }
        site.zones
            .iter()
            .for_each(|zone| drop(self.dwell.with_label_values(&[&zone.name])));
        for (limit, state) in site
            .limits
            .iter()
            .flat_map(|limit| [(limit, "raised"), (limit, "cleared")])
        {
            self.events.with_label_values(&[&limit.name, state]);
        }
        self.expect_journeys(&site.exits);
        let Self {
            unseen,
            occupancy,
            occupancy_bound,
            forecast,
            density,
            speed,
            level,
            wait,
            wait_bound,
            exceeded,
            ..
        } = self;
        [
            unseen,
            occupancy,
            occupancy_bound,
            forecast,
            density,
            speed,
            level,
            wait,
            wait_bound,
            exceeded,
        ]
        .iter()
        .for_each(|gauges| gauges.reset());
    }

    /// Prometheus misses the first count of a series that was not there at zero.
    pub fn expect_journeys(&self, exits: &[NamedArea]) {
        let ends = exits
            .iter()
            .take(MOST_PAIRED_EXITS)
            .map(|exit| exit.name.as_str())
            .chain([NOWHERE]);
        for entrance in ends.clone() {
            ends.clone()
                .for_each(|exit| drop(self.journeys.with_label_values(&[entrance, exit])));
        }
    }

    pub fn count(&self, rows: &Rows) {
        rows.crossings.iter().for_each(|row| {
            self.crossings
                .with_label_values(&[&row.line, side(row.direction)])
                .inc()
        });
        rows.events.iter().for_each(|row| {
            self.events
                .with_label_values(&[&row.limit, row.state()])
                .inc()
        });
        rows.visits.iter().for_each(|row| {
            self.dwell
                .with_label_values(&[&row.zone])
                .observe(row.end - row.start)
        });
        for row in rows
            .journeys
            .iter()
            .filter(|row| row.continued_as.is_none())
        {
            self.journeys
                .with_label_values(
                    &[&row.entrance, &row.exit].map(|name| name.as_deref().unwrap_or(NOWHERE)),
                )
                .inc();
        }
    }
}

impl Metrics {
    pub fn show_limits(&self, site: &Site, alarms: &Alarms) {
        for limit in &site.limits {
            let is_raised = alarms.raised().any(|event| event.limit == limit.name);
            self.counts
                .exceeded
                .with_label_values(&[&limit.name, &limit.zone])
                .set(is_raised.into());
        }
    }

    pub fn show_zones(&self, site: &Site, scene: &Scene) {
        let (metrics, empty) = (&self.counts, ZoneCount::default());
        for line in &site.lines {
            let people = scene.crossings.get(&line.name).copied().unwrap_or_default();
            for (direction, people) in [1, -1].into_iter().zip(people) {
                advance(
                    &metrics
                        .crossed
                        .with_label_values(&[&line.name, side(direction)]),
                    people,
                );
            }
        }
        for zone in site.zones.iter().map(|zone| zone.name.as_str()) {
            let count = scene
                .zones
                .iter()
                .find(|count| count.zone == zone)
                .unwrap_or(&empty);
            let values = [
                (&metrics.occupancy, count.occupancy.mean),
                (&metrics.unseen, count.unseen),
                (
                    &metrics.wait,
                    count.wait.map_or(f64::NAN, |wait| wait.seconds),
                ),
                (&metrics.density, count.density),
                (&metrics.speed, count.speed.unwrap_or(f64::NAN)),
                (&metrics.level, level_of_service(count.density).0.into()),
            ];
            values
                .iter()
                .for_each(|(gauges, value)| gauges.with_label_values(&[zone]).set(*value));
            for (bound, value) in [("low", count.occupancy.low), ("high", count.occupancy.high)] {
                metrics
                    .occupancy_bound
                    .with_label_values(&[zone, bound])
                    .set(value);
            }
            for (bound, value) in [
                ("low", count.wait.map(|wait| wait.low)),
                ("high", count.wait.map(|wait| wait.high)),
            ] {
                metrics
                    .wait_bound
                    .with_label_values(&[zone, bound])
                    .set(value.unwrap_or(f64::NAN));
            }
            for horizon in site.zone_horizons() {
                let forecast = scene
                    .zone_forecasts
                    .iter()
                    .find(|row| row.zone == zone && row.horizon == horizon);
                let expected = forecast.map_or(count.occupancy.mean, |row| row.occupancy.mean);
                metrics
                    .forecast
                    .with_label_values(&[zone, &horizon.to_string()])
                    .set(expected);
            }
        }
    }
}
