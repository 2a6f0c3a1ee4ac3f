//! Decides when to shed work and when to take it up again, from what ticks cost. A backlog alone
//! changes nothing.

use std::collections::VecDeque;

use throng_tracker::MOST_SHEDDING;

/// Seconds of wall time for which ticks must have been too dear, or cheap enough.
const LASTING: f64 = 10.0;
/// Work is taken up again when ticks cost less than this share of the step.
const COMFORTABLE: f64 = 0.45;
/// If that proves too soon, the next try waits twice as long, up to so many seconds.
const LONGEST_CALM: f64 = 320.0;

pub struct Overload {
    step: f64,
    level: u8,
    /// When each recent tick ended, and what it cost.
    ticks: VecDeque<(f64, f64)>,
    cost: f64,
    /// Since when the mean cost has been above the step, or comfortably below it.
    dear_since: Option<f64>,
    cheap_since: Option<f64>,
    calm_needed: f64,
    recovered_at: f64,
}

impl Overload {
    pub fn new(step: f64, level: u8) -> Self {
        Self {
            step,
            level,
            ticks: VecDeque::new(),
            cost: 0.0,
            dear_since: None,
            cheap_since: None,
            calm_needed: LASTING,
            recovered_at: f64::MIN,
        }
    }

    /// Notes a tick that ended at `now` and took `seconds`. Returns a new level when one is due.
    pub fn note(&mut self, now: f64, seconds: f64) -> Option<u8> {
        // Forecasts make some ticks much dearer than the rest, so the mean over a while is what
        // counts.
        self.ticks.push_back((now, seconds));
        self.cost += seconds;
        while self.ticks.len() > 20 && self.ticks[0].0 < now - 2.0 {
            self.cost -= self.ticks.pop_front().map_or(0.0, |tick| tick.1);
        }
        let load = self.cost / self.ticks.len() as f64 / self.step;
        self.dear_since = (load > 1.0).then(|| self.dear_since.unwrap_or(now - seconds));
        self.cheap_since = (load < COMFORTABLE).then(|| self.cheap_since.unwrap_or(now));
        if self.level < MOST_SHEDDING && self.dear_since.is_some_and(|since| now - since >= LASTING)
        {
            self.calm_needed = if now - self.recovered_at < 3.0 * LASTING {
                (2.0 * self.calm_needed).min(LONGEST_CALM)
            } else {
                LASTING
            };
            self.level += 1;
        } else if self.level > 0
            && self
                .cheap_since
                .is_some_and(|since| now - since >= self.calm_needed)
        {
            self.recovered_at = now;
            self.level -= 1;
        } else {
            return None;
        }
        (self.dear_since, self.cheap_since) = (None, None);
        Some(self.level)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ticks of one cost, back to back or at the pace of the step, on a virtual clock. Returns each
    /// change and its time.
    fn run(
        overload: &mut Overload,
        now: &mut f64,
        cost: f64,
        backlog: bool,
        seconds: f64,
    ) -> Vec<(u8, f64)> {
        let (start, mut changes) = (*now, Vec::new());
        while *now < start + seconds {
            *now += if backlog { cost } else { cost.max(0.1) };
            changes.extend(
                overload
                    .note(*now, cost)
                    .map(|level| (level, (*now - start).round())),
            );
        }
        changes
    }

    #[test]
    fn sheds_a_level_every_ten_seconds_and_recovers() {
        let (overload, now) = (&mut Overload::new(0.1, 0), &mut 0.0);
        assert_eq!(
            run(overload, now, 0.125, true, 25.0),
            [(1, 10.0), (2, 20.0)]
        );
        assert_eq!(run(overload, now, 0.07, false, 60.0), []);
        assert_eq!(
            run(overload, now, 0.01, false, 60.0),
            [(1, 11.0), (0, 21.0)]
        );
    }

    #[test]
    fn a_backlog_or_a_short_spike_sheds_nothing() {
        let (overload, now) = (&mut Overload::new(0.1, 0), &mut 0.0);
        assert_eq!(run(overload, now, 0.09, true, 120.0), []);
        assert_eq!(run(overload, now, 0.3, true, 5.0), []);
        assert_eq!(run(overload, now, 0.02, false, 30.0), []);
    }
}
