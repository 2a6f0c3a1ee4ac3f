//! How long someone who enters a zone now will stay, by Little's law: the head count over the recent outflow.

use std::collections::VecDeque;

use super::range::Range;
use crate::rows::{Visit, Wait};
use crate::running::Running;
use crate::stored;
use crate::time::Time;

// All of these were tuned on the crowding benchmark.
/// The outflow is measured over so many seconds, or over so many departures if those took longer.
const OUTFLOW_SECONDS: f64 = 15.0;
const LEAST_DEPARTURES: usize = 6;
/// The recent stays count as so many people in the zone. They decide where it is nearly empty.
const STAYS_WEIGHT: f64 = 2.0;
const STAYS_MEMORY: f64 = 8.0;
/// A crowd that has only just come in is no queue yet. The wait is at most so many times what people have shown.
const MOST_GROWTH: f64 = 3.0;
/// Until it is learned, the range reaches this far in the logarithm of the wait.
const FIRST_REACH: f64 = 0.6;
/// So many waits are remembered to be checked, one for each second.
const MOST_TOLD: usize = 3600;

#[derive(Clone, Debug)]
pub struct Queue {
    /// The seconds for which anyone has been in the zone. While it is empty nobody can leave, so that time does not count.
    clock: f64,
    /// By that clock. The first is where the measuring begins.
    departures: VecDeque<f64>,
    stay: Running,
    told: VecDeque<(Time, f64)>,
    range: Range,
}

stored::store_as!(Queue => stored::counts::Queue { clock, departures, stay, told, range });

impl Default for Queue {
    fn default() -> Self {
        Self {
            clock: 0.0,
            departures: VecDeque::new(),
            stay: Running::default(),
            told: VecDeque::new(),
            range: Range::assumed(FIRST_REACH),
        }
    }
}

impl Queue {
    pub fn pass_occupied(&mut self, seconds: f64) {
        self.clock += seconds;
        while self.departures.len() > LEAST_DEPARTURES + 1 && self.departures[1] < self.clock - OUTFLOW_SECONDS {
            self.departures.pop_front();
        }
    }

    pub fn note_departure(&mut self, visit: &Visit) {
        let stay = (visit.end - visit.start).max(0.1);
        self.departures.push_back(self.clock);
        self.pass_occupied(0.0);
        self.stay.add(stay, STAYS_MEMORY);
        let told = self.told.partition_point(|told| told.0 <= visit.start).checked_sub(1);
        told.into_iter().for_each(|index| self.range.learn((stay / self.told[index].1).ln(), 1.0));
    }

    /// With so many `heads` ahead, who have been there for `dwell` seconds on average. `None` until someone has come out.
    pub fn wait(&self, heads: f64, dwell: f64) -> Option<Wait> {
        let (first, last) = (self.departures.front()?, self.departures.back()?);
        // While nobody comes out, whoever is next has waited at least that long.
        let stay = self.stay.value().max(self.clock - last);
        let outflow = (self.departures.len() - 1) as f64 / (self.clock - first).max(1.0);
        // On average those inside are half way through.
        let seconds =
            ((heads + STAYS_WEIGHT) / (outflow + STAYS_WEIGHT / stay)).min(MOST_GROWTH * stay.max(2.0 * dwell));
        Some(Wait {
            seconds,
            low: seconds / self.range.reach[0].min(5.0).exp(),
            high: seconds * self.range.reach[1].min(5.0).exp(),
        })
    }

    /// Keeps a wait, to check its range against those who enter now.
    pub fn remember(&mut self, now: Time, wait: Wait) {
        if self.told.back().is_none_or(|told| now - told.0 >= 1.0) {
            self.told.drain(..usize::from(self.told.len() == MOST_TOLD));
            self.told.push_back((now, wait.seconds));
        }
    }
}
