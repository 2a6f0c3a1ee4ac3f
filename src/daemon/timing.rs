//! Times the stages of one tick, and shows its estimates as soon as they are there.

use std::time::{Instant, SystemTime};

use throng_tracker::{Estimate, Observer, Stage, Time};

use super::metrics::Metrics;
use super::watch::Watch;

pub struct Timing<'a> {
    pub metrics: &'a Metrics,
    pub watch: &'a Watch,
    /// When the tick began, and when the present stage did.
    pub start: Instant,
    pub lap: Instant,
    /// The seconds up to the estimates.
    pub estimating: f64,
}

impl Observer for Timing<'_> {
    fn stage_ended(&mut self, stage: Stage) {
        let began = std::mem::replace(&mut self.lap, Instant::now());
        self.metrics.stages[stage as usize].inc_by((self.lap - began).as_secs_f64());
    }

    fn show(&mut self, tick: Time, estimates: &[Estimate]) {
        self.estimating = self.start.elapsed().as_secs_f64();
        self.watch.show_estimates(tick, estimates);
        let clock = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        self.metrics
            .delay
            .observe((clock.as_secs_f64() - tick.seconds()).max(0.0));
        self.lap = Instant::now();
    }
}
