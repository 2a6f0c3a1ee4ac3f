//! The metrics that name a counter. Only those of the site file have any.

use anyhow::Result;
use prometheus::{CounterVec, GaugeVec, IntCounterVec};
use throng_feed::{FaultKind, Reason};
use throng_site::Site;
use throng_tracker::CounterStatus;

use super::{Maker, advance};

pub struct CounterMetrics {
    faults: IntCounterVec,
    passages: CounterVec,
    healthy: GaugeVec,
    silence: GaugeVec,
    clock: GaugeVec,
}

impl CounterMetrics {
    pub(super) fn new(make: &Maker, site: &Site) -> Result<Self> {
        let by_counter = |name, help| make.gauges(name, help, &["counter"]);
        let metrics = Self {
            faults: make.counters(
                "counter_faults_total",
                "Faults of a counter, and its input that was not used.",
                &["counter", "fault"],
            )?,
            passages: make.sums(
                "counter_passages_total",
                "The passages that a counter has reported.",
                &["counter", "direction"],
            )?,
            healthy: by_counter(
                "counter_healthy",
                "0 while the counter is silent or has never been heard.",
            )?,
            silence: by_counter(
                "counter_silence_seconds",
                "Site time since the counter's last message.",
            )?,
            clock: by_counter(
                "counter_clock_offset_seconds",
                "What is added to the times of a counter whose clock is off.",
            )?,
        };
        metrics.fit_to(site);
        Ok(metrics)
    }

    /// The gauges are set anew at the next look.
    pub fn fit_to(&self, site: &Site) {
        [&self.healthy, &self.silence, &self.clock]
            .iter()
            .for_each(|gauges| gauges.reset());
        let faults = [
            FaultKind::Silent.label(),
            FaultKind::Retimed.label(),
            Reason::BadCount.label(),
        ];
        for counter in &site.counters {
            // Prometheus misses the first count of a series that was not there at zero.
            faults.iter().for_each(|fault| {
                drop(self.faults.with_label_values(&[counter.id.as_str(), fault]))
            });
            self.healthy.with_label_values(&[&counter.id]);
        }
    }

    /// Returns whether the id is that of a listed counter, or of one of its lines.
    pub fn count_fault(&self, id: &str, fault: &str, site: &Site) -> bool {
        let listed = site.counter(id);
        listed
            .inspect(|counter| {
                self.faults
                    .with_label_values(&[counter.id.as_str(), fault])
                    .inc()
            })
            .is_some()
    }

    pub fn show(&self, counters: &[CounterStatus]) {
        for counter in counters {
            let id = counter.id.as_str();
            for (gauges, value) in [
                (&self.healthy, counter.state.is_healthy().into()),
                (&self.silence, counter.silence.unwrap_or(f64::NAN)),
                (&self.clock, counter.clock_offset),
            ] {
                gauges.with_label_values(&[id]).set(value);
            }
            for (direction, people) in ["in", "out"].into_iter().zip(counter.passed) {
                advance(&self.passages.with_label_values(&[id, direction]), people);
            }
        }
    }
}
