//! What the site has taught the filter, and whether to trust it.

use std::sync::Mutex;

use anyhow::Result;
use prometheus::{Gauge, GaugeVec, IntCounter, IntGauge};
use throng_tracker::Engine;

use super::{Maker, Metrics};
use crate::daemon::snapshot::locked;

pub struct LearningMetrics {
    transitions: IntCounter,
    /// The lattice's own total at the last look. It outlives a restart, and may be halved.
    moves: Mutex<Option<u64>>,
    lattice_rows: IntGauge,
    relaxation: Gauge,
    process_noise: GaugeVec,
    model_weight: GaugeVec,
    ellipse_width: GaugeVec,
    inside_ellipse: GaugeVec,
    forecast_error: GaugeVec,
}

impl LearningMetrics {
    pub(super) fn new(make: &Maker) -> Result<Self> {
        let by_horizon = |name, help| make.gauges(name, help, &["horizon"]);
        Ok(Self {
            transitions: make.counter(
                "lattice_transitions_total",
                "Moves that the lattice has learned since the start.",
            )?,
            moves: Mutex::default(),
            lattice_rows: make
                .count("lattice_rows", "States that the lattice holds counts for.")?,
            relaxation: make.gauge(
                "relaxation_seconds",
                "The learned time in which a walker takes on the models' velocity.",
            )?,
            process_noise: make.gauges(
                "process_noise",
                "The learned white acceleration noise, in m²/s³.",
                &["where"],
            )?,
            model_weight: make.gauges(
                "model_weight",
                "Each model's learned share in steering.",
                &["model"],
            )?,
            ellipse_width: by_horizon(
                "ellipse_width_ratio",
                "The learned factor on the axes of ellipses. Horizon 0 is the next observation.",
            )?,
            inside_ellipse: by_horizon(
                "inside_ellipse_ratio",
                "The share of recent observations inside their 90% ellipse.",
            )?,
            forecast_error: by_horizon(
                "forecast_error_meters",
                "The mean error of recent forecasts.",
            )?,
        })
    }

    pub fn count_moves(&self, engine: &Engine) {
        let moves = engine.maps().map(|it| it.1.lattice.moves()).sum::<u64>();
        self.transitions
            .inc_by(moves.saturating_sub(locked(&self.moves).replace(moves).unwrap_or(moves)));
    }
}

impl Metrics {
    pub fn show_learning(&self, engine: &Engine) {
        let (metrics, learned) = (&self.learning, engine.learned());
        metrics.lattice_rows.set(
            engine
                .maps()
                .map(|it| it.1.lattice.row_count() as i64)
                .sum(),
        );
        metrics.relaxation.set(learned.relaxation);
        for (place, noise) in ["in_sight", "along", "across"]
            .iter()
            .zip(learned.process_noise)
        {
            metrics.process_noise.with_label_values(&[place]).set(noise);
        }
        for (model, weight) in learned.model_weights {
            metrics
                .model_weight
                .with_label_values(&[model.name()])
                .set(weight);
        }
        for trust in learned.trust {
            let values = [
                (&metrics.ellipse_width, Some(trust.width)),
                (&metrics.inside_ellipse, trust.inside),
                (&metrics.forecast_error, trust.error),
            ];
            for (gauges, value) in values {
                value.into_iter().for_each(|value| {
                    gauges
                        .with_label_values(&[trust.horizon.to_string()])
                        .set(value)
                });
            }
        }
    }
}
