//! What Prometheus is told.

mod counters;
mod counts;
mod learning;
mod sensors;
mod station;

use anyhow::Result;
use prometheus::core::Collector;
use prometheus::{
    Counter, CounterVec, Gauge, GaugeVec, Histogram, HistogramOpts, IntCounter, IntCounterVec,
    IntGauge, Opts, Registry, TextEncoder,
};
use throng_feed::{Decoded, Reason, Rejection};
use throng_site::{NamedArea, Site};
use throng_tracker::{Engine, Notice, Rows, Stage, TABLES};

use counters::CounterMetrics;
use counts::CountMetrics;
use learning::LearningMetrics;
use sensors::SensorMetrics;
use smol_str::SmolStr;
use station::StationMetrics;

const TICK_BUCKETS: [f64; 21] = [
    0.0005, 0.001, 0.002, 0.003, 0.004, 0.005, 0.006, 0.008, 0.01, 0.0125, 0.015, 0.02, 0.025,
    0.03, 0.04, 0.05, 0.075, 0.1, 0.25, 0.5, 1.0,
];
const DELAY_BUCKETS: [f64; 13] = [
    0.1, 0.2, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.75, 1.0, 2.0, 5.0, 10.0,
];

/// Makes metrics, each with the prefix `throng_`.
struct Maker(Registry);

impl Maker {
    fn add<M: Collector + Clone + 'static>(
        &self,
        name: &str,
        help: &str,
        make: impl FnOnce(Opts) -> prometheus::Result<M>,
    ) -> Result<M> {
        let metric = make(Opts::new(name, help).namespace("throng"))?;
        self.0.register(Box::new(metric.clone()))?;
        Ok(metric)
    }

    fn counter(&self, name: &str, help: &str) -> Result<IntCounter> {
        self.add(name, help, IntCounter::with_opts)
    }

    fn counters(&self, name: &str, help: &str, labels: &[&str]) -> Result<IntCounterVec> {
        self.add(name, help, |opts| IntCounterVec::new(opts, labels))
    }

    fn sums(&self, name: &str, help: &str, labels: &[&str]) -> Result<CounterVec> {
        self.add(name, help, |opts| CounterVec::new(opts, labels))
    }

    fn count(&self, name: &str, help: &str) -> Result<IntGauge> {
        self.add(name, help, IntGauge::with_opts)
    }

    fn gauge(&self, name: &str, help: &str) -> Result<Gauge> {
        self.add(name, help, Gauge::with_opts)
    }

    fn gauges(&self, name: &str, help: &str, labels: &[&str]) -> Result<GaugeVec> {
        self.add(name, help, |opts| GaugeVec::new(opts, labels))
    }

    fn histogram(&self, name: &str, help: &str, buckets: &[f64]) -> Result<Histogram> {
        self.add(name, help, |opts| {
            Histogram::with_opts(HistogramOpts::from(opts).buckets(buckets.into()))
        })
    }
}

/// Takes a counter on to a total that is kept elsewhere.
fn advance(counter: &Counter, total: f64) {
    counter.inc_by((total - counter.get()).max(0.0));
}

pub struct Metrics {
    registry: Registry,
    frames: IntCounter,
    observations: IntCounter,
    readings: IntCounter,
    rejected: IntCounterVec,
    rows: IntCounterVec,
    people: IntGauge,
    pub rowless: Gauge,
    wait: Gauge,
    shedding: IntGauge,
    pub tick: Histogram,
    pub follow_up: Histogram,
    pub whole_tick: Histogram,
    /// In the order of [`Stage::ALL`].
    pub stages: [Counter; Stage::ALL.len()],
    pub delay: Histogram,
    pub lag: Gauge,
    pub connected: IntGauge,
    pub writable: IntGauge,
    pub disk_free: Gauge,
    pub disk_size: Gauge,
    pub uploads: IntCounterVec,
    pub upload_backlog: IntGauge,
    pub webhook_healthy: IntGauge,
    pub reloads: IntCounterVec,
    pub reloaded: IntGauge,
    pub recovering: IntGauge,
    pub stall: Gauge,
    counts: CountMetrics,
    pub counters: CounterMetrics,
    pub station: StationMetrics,
    learning: LearningMetrics,
    sensors: SensorMetrics,
}

impl Metrics {
    pub fn new(site: &Site) -> Result<Self> {
        let make = Maker(Registry::new());
        #[cfg(target_os = "linux")]
        make.0.register(Box::new(
            prometheus::process_collector::ProcessCollector::for_self(),
        ))?;
        let build = make.gauges(
            "build_info",
            "Always 1, with the version as a label.",
            &["version"],
        )?;
        build
            .with_label_values(&[env!("CARGO_PKG_VERSION")])
            .set(1.0);
        let stages = make.sums(
            "stage_seconds_total",
            "Time spent in each stage of the ticks.",
            &["stage"],
        )?;
        let metrics = Self {
            frames: make.counter("frames_total", "Frames that were decoded.")?,
            observations: make.counter("observations_total", "Observations that were decoded.")?,
            readings: make.counter("counts_total", "Counts that were decoded.")?,
            rejected: make.counters(
                "rejected_total",
                "Messages, frames and tracks that were not used.",
                &["reason"],
            )?,
            rows: make.counters("rows_total", "Rows given to the tables.", &["table"])?,
            people: make.count("people", "People on the floor who have a row of estimates.")?,
            rowless: make.gauge("people_without_rows", "The expected number of further people, whom no sensor follows.")?,
            wait: make.gauge("wait_seconds", "How long a tick waits for frames.")?,
            shedding: make.count(
                "shedding_level",
                "Work left out: 0 none, 1 forecasts, 2 planning too, 3 and 4 particles too.",
            )?,
            tick: make.histogram("tick_seconds", "Time to compute a tick's estimates.", &TICK_BUCKETS)?,
            follow_up: make.histogram(
                "follow_up_seconds",
                "Time for what follows a tick's estimates: forecasts, learning, counts and the checks of the sensors.",
                &TICK_BUCKETS,
            )?,
            whole_tick: make.histogram("whole_tick_seconds", "Time to compute a tick, with its follow-up.", &TICK_BUCKETS)?,
            delay: make.histogram(
                "estimate_delay_seconds",
                "This machine's clock less a tick's time, when its estimates are ready.",
                &DELAY_BUCKETS,
            )?,
            stages: Stage::ALL.map(|stage| stages.with_label_values(&[stage.label()])),
            lag: make.gauge("lag_seconds", "How far the engine is behind the newest frame.")?,
            connected: make.count("mqtt_connected", "1 while subscribed to the broker.")?,
            writable: make.count("storage_writable", "0 while the daemon cannot write its files.")?,
            disk_free: make.gauge("disk_free_bytes", "Room on the disk of the output folder.")?,
            disk_size: make.gauge("disk_size_bytes", "The size of that disk.")?,
            uploads: make.counters("uploads_total", "Files uploaded, and tries that failed.", &["outcome"])?,
            upload_backlog: make.count("upload_backlog_files", "Finished files that have yet to be uploaded.")?,
            webhook_healthy: make.count("webhook_healthy", "0 while the webhook does not take an event.")?,
            reloads: make.counters("site_reloads_total", "Reloads of the site file.", &["outcome"])?,
            reloaded: make.count("site_reload_successful", "0 if the last reload was refused.")?,
            recovering: make.count("recovering", "1 while the daemon replays its journal at the start.")?,
            stall: make.gauge("engine_stall_seconds", "Time since the engine last came round its loop.")?,
            counts: CountMetrics::new(&make, site)?,
            counters: CounterMetrics::new(&make, site)?,
            station: StationMetrics::new(&make, site)?,
            learning: LearningMetrics::new(&make)?,
            sensors: SensorMetrics::new(&make, site)?,
            registry: make.0,
        };
        // A counter that starts at zero lets a rate see its first step.
        Reason::ALL.iter().for_each(|reason| {
            metrics
                .rejected
                .with_label_values(&[reason.label()])
                .reset()
        });
        ["done", "failed"]
            .iter()
            .for_each(|outcome| metrics.uploads.with_label_values(&[outcome]).reset());
        metrics.webhook_healthy.set(1);
        ["done", "refused"]
            .iter()
            .for_each(|outcome| metrics.reloads.with_label_values(&[outcome]).reset());
        TABLES
            .iter()
            .for_each(|table| metrics.rows.with_label_values(&[table]).reset());
        metrics.reloaded.set(1);
        Ok(metrics)
    }

    pub fn fit_to(&self, site: &Site) {
        self.counts.fit_to(site);
        self.counters.fit_to(site);
        self.station.fit_to(site);
        self.sensors.fit_to(site);
    }

    fn count_fault(&self, device: &SmolStr, fault: &str, site: &Site) {
        let is_sensor = site.sensors.iter().any(|sensor| sensor.id == *device);
        if is_sensor || !self.counters.count_fault(device, fault, site) {
            self.sensors.count_fault(device, fault);
        }
    }

    fn reject(&self, rejection: &Rejection, site: &Site) {
        let reason = rejection.reason.label();
        self.rejected.with_label_values(&[reason]).inc();
        if let Some(device) = rejection
            .sensor
            .as_ref()
            .filter(|_| ![Reason::UnlistedCounter, Reason::BadCall].contains(&rejection.reason))
        {
            self.count_fault(device, reason, site);
        }
    }

    pub fn expect_journeys(&self, exits: &[NamedArea]) {
        self.counts.expect_journeys(exits);
    }

    pub fn count_decoded(&self, decoded: &Decoded, site: &Site) {
        self.readings.inc_by(decoded.readings.len() as u64);
        self.frames.inc_by(decoded.frames.len() as u64);
        self.observations.inc_by(decoded.observations() as u64);
        decoded
            .rejections
            .iter()
            .for_each(|rejection| self.reject(rejection, site));
        decoded
            .faults
            .iter()
            .for_each(|fault| self.sensors.count_fault(&fault.sensor, fault.kind.label()));
    }

    pub fn count_notice(&self, notice: &Notice, site: &Site) {
        match notice {
            Notice::Rejected(rejection) => self.reject(rejection, site),
            Notice::Fault(fault) => self.count_fault(&fault.sensor, fault.kind.label(), site),
            _ => {}
        }
    }

    pub fn count_rows(&self, rows: &Rows) {
        TABLES
            .iter()
            .zip(rows.counts())
            .for_each(|(table, count)| self.rows.with_label_values(&[table]).inc_by(count as u64));
        self.counts.count(rows);
        self.station.count(rows);
    }

    pub fn show_crowd(&self, engine: &Engine) {
        self.people.set(engine.people() as i64);
        self.wait.set(engine.wait());
        self.shedding.set(engine.shedding().into());
        self.learning.count_moves(engine);
    }

    pub fn text(&self) -> String {
        TextEncoder::new()
            .encode_to_string(&self.registry.gather())
            .unwrap_or_default()
    }
}
