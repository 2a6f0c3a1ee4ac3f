//! What Prometheus is told.

use anyhow::Result;
use prometheus::core::Collector;
use prometheus::{
    Gauge, GaugeVec, Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, Opts, Registry, TextEncoder,
};

use crate::engine::Engine;
use crate::feed::Reason;

/// Sensors that the site file does not list get labels of their own only up to this many.
const MOST_UNLISTED: usize = 100;

pub struct Metrics {
    registry: Registry,
    pub frames: IntCounter,
    pub observations: IntCounter,
    rejected: IntCounterVec,
    pub rows: IntCounterVec,
    pub tick: Histogram,
    pub delay: Histogram,
    pub lag: Gauge,
    pub connected: IntGauge,
    pub shedding: IntGauge,
    people: IntGauge,
    transitions: IntCounter,
    lattice_rows: IntGauge,
    wait: Gauge,
    relaxation: Gauge,
    process_noise: GaugeVec,
    model_weight: GaugeVec,
    ellipse_width: GaugeVec,
    inside_ellipse: GaugeVec,
    forecast_error: GaugeVec,
    sensor_silence: GaugeVec,
    sensor_delay: GaugeVec,
    sensor_clock: GaugeVec,
    sensor_offset: GaugeVec,
}

fn register<M: Collector + Clone + 'static>(registry: &Registry, metric: prometheus::Result<M>) -> Result<M> {
    let metric = metric?;
    registry.register(Box::new(metric.clone()))?;
    Ok(metric)
}

impl Metrics {
    pub fn new() -> Result<Self> {
        let registry = Registry::new();
        #[cfg(target_os = "linux")]
        registry.register(Box::new(prometheus::process_collector::ProcessCollector::for_self()))?;
        let named = |name: &str, help: &str| Opts::new(name, help).namespace("throng");
        let counter = |name, help| register(&registry, IntCounter::with_opts(named(name, help)));
        let counters = |name, help, label| register(&registry, IntCounterVec::new(named(name, help), &[label]));
        let count = |name, help| register(&registry, IntGauge::with_opts(named(name, help)));
        let gauge = |name, help| register(&registry, Gauge::with_opts(named(name, help)));
        let gauges = |name, help, labels: &[&str]| register(&registry, GaugeVec::new(named(name, help), labels));
        let histogram = |name, help, buckets: &[f64]| {
            register(&registry, Histogram::with_opts(HistogramOpts::from(named(name, help)).buckets(buckets.into())))
        };
        let metrics = Self {
            frames: counter("frames_total", "Frames that were decoded.")?,
            observations: counter("observations_total", "Observations that were decoded.")?,
            rejected: counters("rejected_total", "Messages, frames and tracks that were not used.", "reason")?,
            rows: counters("rows_total", "Rows given to the tables.", "table")?,
            tick: histogram(
                "tick_seconds",
                "Time to compute a tick.",
                &[0.0005, 0.001, 0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.075, 0.1, 0.25, 0.5, 1.0],
            )?,
            delay: histogram(
                "estimate_delay_seconds",
                "This machine's clock less a tick's time, when its estimates are ready.",
                &[0.1, 0.2, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.75, 1.0, 2.0, 5.0, 10.0],
            )?,
            lag: gauge("lag_seconds", "How far the engine is behind the newest frame.")?,
            connected: count("mqtt_connected", "1 while subscribed to the broker.")?,
            shedding: count(
                "shedding_level",
                "Work left out under overload: 0 none, 1 forecasts, 2 planning too, 3 and 4 particles too.",
            )?,
            people: count("people", "People on the floor.")?,
            transitions: counter("lattice_transitions_total", "Moves that the lattice has learned.")?,
            lattice_rows: count("lattice_rows", "States that the lattice holds counts for.")?,
            wait: gauge("wait_seconds", "How long a tick waits for frames.")?,
            relaxation: gauge(
                "relaxation_seconds",
                "The learned time in which a walker takes on the models' velocity.",
            )?,
            process_noise: gauges("process_noise", "The learned white acceleration noise, in m²/s³.", &["where"])?,
            model_weight: gauges("model_weight", "Each model's learned share in steering.", &["model"])?,
            ellipse_width: gauges(
                "ellipse_width_ratio",
                "The learned factor on the axes of ellipses. Horizon 0 is the next observation.",
                &["horizon"],
            )?,
            inside_ellipse: gauges(
                "inside_ellipse_ratio",
                "The share of recent observations inside their 90% ellipse.",
                &["horizon"],
            )?,
            forecast_error: gauges("forecast_error_meters", "The mean error of recent forecasts.", &["horizon"])?,
            sensor_silence: gauges("sensor_silence_seconds", "Site time since the sensor's last frame.", &["sensor"])?,
            sensor_delay: gauges(
                "sensor_delay_seconds",
                "How far behind site time the sensor's frames have lately been, at worst.",
                &["sensor"],
            )?,
            sensor_clock: gauges(
                "sensor_clock_offset_seconds",
                "What is added to the times of a sensor whose clock is off.",
                &["sensor"],
            )?,
            sensor_offset: gauges(
                "sensor_offset_meters",
                "The sensor's offset, as learned from overlaps.",
                &["sensor", "axis"],
            )?,
            registry,
        };
        // A counter that starts at zero lets a rate see its first step.
        Reason::ALL.iter().for_each(|reason| metrics.rejected.with_label_values(&[reason.label()]).reset());
        Ok(metrics)
    }

    pub fn reject(&self, reason: Reason) {
        self.rejected.with_label_values(&[reason.label()]).inc();
    }

    pub fn show_crowd(&self, engine: &Engine) {
        self.people.set(engine.people() as i64);
        self.transitions.inc_by(engine.lattice().moves().saturating_sub(self.transitions.get()));
        self.wait.set(engine.wait());
    }

    /// What changes slowly.
    pub fn show_learning(&self, engine: &Engine) {
        let learned = engine.learned();
        self.lattice_rows.set(engine.lattice().row_count() as i64);
        self.relaxation.set(learned.relaxation);
        ["in_sight", "along", "across"]
            .iter()
            .zip(learned.process_noise)
            .for_each(|(place, noise)| self.process_noise.with_label_values(&[place]).set(noise));
        learned
            .model_weights
            .iter()
            .for_each(|(model, weight)| self.model_weight.with_label_values(&[model.name()]).set(*weight));
        for trust in learned.trust {
            for (gauges, value) in [
                (&self.ellipse_width, Some(trust.width)),
                (&self.inside_ellipse, trust.inside),
                (&self.forecast_error, trust.error),
            ] {
                value.into_iter().for_each(|value| gauges.with_label_values(&[trust.horizon.to_string()]).set(value));
            }
        }
        let mut unlisted = 0;
        for sensor in engine.sensor_status() {
            unlisted += usize::from(!sensor.listed);
            if sensor.listed || unlisted <= MOST_UNLISTED {
                let id = sensor.id.as_str();
                self.sensor_silence.with_label_values(&[id]).set(sensor.silence.unwrap_or(f64::INFINITY));
                self.sensor_delay.with_label_values(&[id]).set(sensor.delay);
                self.sensor_clock.with_label_values(&[id]).set(sensor.clock_offset);
                ["x", "y"]
                    .iter()
                    .zip(&sensor.offset)
                    .for_each(|(axis, &metres)| self.sensor_offset.with_label_values(&[id, axis]).set(metres));
            }
        }
    }

    pub fn text(&self) -> String {
        TextEncoder::new().encode_to_string(&self.registry.gather()).unwrap_or_default()
    }
}
