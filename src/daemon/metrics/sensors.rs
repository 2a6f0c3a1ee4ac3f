//! The metrics that name a sensor. Strangers cannot make their number grow without bound.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;
use prometheus::{GaugeVec, IntCounterVec};
use rustc_hash::FxHashSet;
use smol_str::SmolStr;
use throng_feed::{FaultKind, Reason};
use throng_site::Site;
use throng_tracker::SensorStatus;

use super::{Maker, Metrics};
use crate::daemon::snapshot::locked;

/// Sensors that the site file does not list get labels of their own only up to this many. The
/// faults of the rest share one.
const MOST_UNLISTED: usize = 100;
const THE_REST: &str = "(others)";

pub struct SensorMetrics {
    labelled: Mutex<FxHashSet<SmolStr>>,
    most_labels: AtomicUsize,
    /// How many were last shown, so that one who is no longer expected loses its series.
    shown: AtomicUsize,
    faults: IntCounterVec,
    healthy: GaugeVec,
    silence: GaugeVec,
    rate: GaugeVec,
    delay: GaugeVec,
    clock: GaugeVec,
    offset: GaugeVec,
    taken: GaugeVec,
    disagreement: GaugeVec,
    missed: GaugeVec,
    noise: GaugeVec,
    doubtful: GaugeVec,
    moved: GaugeVec,
}

impl SensorMetrics {
    pub(super) fn new(make: &Maker, site: &Site) -> Result<Self> {
        let by_sensor = |name, help| make.gauges(name, help, &["sensor"]);
        let metrics = Self {
            labelled: Mutex::default(),
most_labels: AtomicUsize::default(),
shown: AtomicUsize::default(),
            faults: make.counters(
                "sensor_faults_total",
                "Faults of a sensor, and its input that was not used.",
                &["sensor", "fault"],
            )?,
            healthy: by_sensor("sensor_healthy", "0 while the sensor is silent, frozen or has never been heard.")?,
            silence: by_sensor("sensor_silence_seconds", "Site time since the sensor's last frame.")?,
            rate: by_sensor("sensor_rate_hertz", "The sensor's frames a second.")?,
            delay: by_sensor(
                "sensor_delay_seconds",
                "How far behind site time the sensor's frames have lately been, at worst.",
            )?,
            clock: by_sensor(
                "sensor_clock_offset_seconds",
                "What is added to the times of a sensor whose clock is off.",
            )?,
            offset: make.gauges(
                "sensor_offset_meters",
                "The sensor's offset, as learned from overlaps.",
                &["sensor", "axis"],
            )?,
            taken: make.gauges("sensor_observations_ratio", "The share of the sensor's recent observations that were taken as people, as clutter, or as off the floor.", &["sensor", "taken_as"])?,
            disagreement: by_sensor("sensor_disagreement_meters", "How far from another sensor it puts the same person.")?,
            missed: by_sensor("sensor_missed_ratio", "The share that it misses of those in its plain sight whom another sensor sees.")?,
            noise: by_sensor("sensor_noise_ratio", "The learned factor on the sensor's stated noise.")?,
            doubtful: by_sensor("sensor_doubtful", "1 while what the sensor reports gives reason to doubt it.")?,
            moved: by_sensor("sensor_moved_meters", "How far the sensor has been found to be from where the site file has it; else 0.")?,
        };
        metrics.fit_to(site);
        Ok(metrics)
    }

    pub fn fit_to(&self, site: &Site) {
        self.most_labels
            .store(site.sensors.len() + MOST_UNLISTED, Relaxed);
        locked(&self.labelled).extend(site.sensors.iter().map(|sensor| sensor.id.clone()));
        site.sensors
            .iter()
            .map(|sensor| sensor.id.as_str())
            .chain([THE_REST])
            .for_each(|sensor| self.expect_faults(sensor));
    }

    /// Prometheus misses the first count of a series that was not there at zero.
    fn expect_faults(&self, sensor: &str) {
        for fault in FaultKind::ALL
            .map(FaultKind::label)
            .into_iter()
            .chain(Reason::ALL.map(Reason::label))
        {
            self.faults.with_label_values(&[sensor, fault]);
        }
    }

    fn has_label(&self, sensor: &SmolStr) -> bool {
        let mut labelled = locked(&self.labelled);
        if !labelled.contains(sensor) && labelled.len() < self.most_labels.load(Relaxed) {
            labelled.insert(sensor.clone());
            self.expect_faults(sensor);
        }
        labelled.contains(sensor)
    }

    pub fn count_fault(&self, sensor: &SmolStr, fault: &str) {
        self.faults
            .with_label_values(&[
                if self.has_label(sensor) {
                    sensor
                } else {
                    THE_REST
                },
                fault,
            ])
            .inc();
    }
}

impl Metrics {
    pub fn show_sensors(&self, sensors: &[SensorStatus]) {
        let metrics = &self.sensors;
        if metrics.shown.swap(sensors.len(), Relaxed) > sensors.len() {
            [
                &metrics.healthy,
                &metrics.silence,
                &metrics.rate,
                &metrics.delay,
                &metrics.clock,
                &metrics.offset,
            ]
            .into_iter()
            .chain([
                &metrics.taken,
                &metrics.disagreement,
                &metrics.missed,
                &metrics.noise,
                &metrics.doubtful,
                &metrics.moved,
            ])
            .for_each(|gauges| gauges.reset());
        }
        for sensor in sensors
            .iter()
            .filter(|sensor| metrics.has_label(&sensor.id))
        {
            let values = [
                (&metrics.healthy, f64::from(sensor.state.is_healthy())),
                (&metrics.silence, sensor.silence.unwrap_or(f64::INFINITY)),
                (&metrics.rate, sensor.rate),
                (&metrics.delay, sensor.delay),
                (&metrics.clock, sensor.clock_offset),
                (&metrics.noise, sensor.noise_factor),
                (&metrics.doubtful, f64::from(sensor.doubt.is_some())),
                (
                    &metrics.moved,
                    sensor.moved.as_ref().map_or(0.0, |moved| moved.metres),
                ),
            ];
            let known = [
                (&metrics.disagreement, sensor.disagreement),
                (&metrics.missed, sensor.missed),
            ];
            for (gauges, value) in values.into_iter().chain(
                known
                    .into_iter()
                    .filter_map(|(gauges, value)| Some((gauges, value?))),
            ) {
                gauges.with_label_values(&[&sensor.id]).set(value);
            }
            for (taken_as, share) in ["people", "clutter", "off_floor"]
                .into_iter()
                .zip(sensor.taken_lately.shares().into_iter().flatten())
            {
                metrics
                    .taken
                    .with_label_values(&[sensor.id.as_str(), taken_as])
                    .set(share);
            }
            for (axis, &metres) in ["x", "y"].into_iter().zip(&sensor.offset) {
                metrics
                    .offset
                    .with_label_values(&[sensor.id.as_str(), axis])
                    .set(metres);
            }
        }
    }
}
