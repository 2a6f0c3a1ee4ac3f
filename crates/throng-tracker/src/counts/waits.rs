//! How long someone who enters a zone now will stay, by Little's law: the head count over the
//! recent outflow. Whoever finds it empty stays as long as others did who found it so.

use std::collections::VecDeque;

use super::parameters::COUNTS;
use super::range::Range;
use crate::rows::{Visit, Wait};
use crate::running::Running;
use crate::stored;
use crate::time::Time;

/// So many waits are remembered to be checked, one for each second.
const MOST_TOLD: usize = 3600;

#[derive(Clone, Debug)]
pub struct Queue {
    /// The seconds for which anyone has been in the zone. While it is empty nobody can leave, so
    /// that time does not count.
    clock: f64,
    /// By that clock. The first is where the measuring begins.
    departures: VecDeque<f64>,
    stay: Running,
    told: VecDeque<(Time, f64)>,
    range: Range,
    /// When the zone last ceased to be empty, and when it last became so.
    filled: Option<Time>,
    emptied: Option<Time>,
    /// The stays of those who found it empty.
    alone: Running,
}

stored::store_as!(Queue => stored::counts::Queue { clock, departures, stay, told, range, filled, emptied, alone });

impl Default for Queue {
    fn default() -> Self {
        Self {
            clock: 0.0,
            departures: VecDeque::new(),
            stay: Running::default(),
            told: VecDeque::new(),
            range: Range::assumed(COUNTS.first_reach),
            filled: None,
            emptied: None,
            alone: Running::default(),
        }
    }
}

impl Queue {
    /// The zone has been occupied, or empty, for the last so many seconds.
    pub fn pass(&mut self, now: Time, seconds: f64, is_occupied: bool) {
        match (is_occupied, self.filled > self.emptied) {
            (true, false) => self.filled = Some(now),
            (false, true) => self.emptied = Some(now),
            _ => {}
        }
        if is_occupied {
            self.pass_occupied(seconds);
        }
    }

    fn pass_occupied(&mut self, seconds: f64) {
        self.clock += seconds;
        while self.departures.len() > COUNTS.least_departures + 1
            && self.departures[1] < self.clock - COUNTS.outflow_seconds
        {
            self.departures.pop_front();
        }
    }

    pub fn note_departure(&mut self, visit: &Visit) {
        let stay = (visit.end - visit.start).max(0.1);
        self.departures.push_back(self.clock);
        self.pass_occupied(0.0);
        self.stay.add(stay, COUNTS.stays_memory);
        let was_first = self
            .filled
            .is_none_or(|filled| visit.start <= filled + COUNTS.entering);
        // A short stay may fall between two counts.
        let was_unnoticed = self.emptied > self.filled && Some(visit.start) >= self.emptied;
        if was_first || was_unnoticed {
            self.alone.add(stay, COUNTS.stays_memory);
        }
        let told = self
            .told
            .partition_point(|told| told.0 <= visit.start)
            .checked_sub(1);
        told.into_iter()
            .for_each(|index| self.range.learn((stay / self.told[index].1).ln(), 1.0));
    }

    /// With so many `heads` ahead, who have been there for `dwell` seconds on average. `None` until
    /// someone has come out.
    pub fn wait(&self, heads: f64, dwell: f64) -> Option<Wait> {
        let (first, last) = (self.departures.front()?, self.departures.back()?);
        // While nobody comes out, whoever is next has waited at least that long.
        let stay = self.stay.value().max(self.clock - last);
        let outflow = (self.departures.len() - 1) as f64 / (self.clock - first).max(1.0);
        // The outflow is that of an occupied zone, so the law holds from one head on.
        let by_law =
            (heads.max(1.0) + COUNTS.stays_weight) / (outflow + COUNTS.stays_weight / stay);
        // On average those inside are half way through.
        let behind_others = by_law.min(COUNTS.most_growth * stay.max(2.0 * dwell));
        let alone = self.alone.mean().unwrap_or(behind_others);
        let seconds = alone + (behind_others - alone) * heads.min(1.0);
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The wait of the empty zone after these visits, each a start and an end in seconds.
    fn wait_when_empty(visits: &[(f64, f64)]) -> f64 {
        let mut queue = Queue::default();
        for second in (0..2000).map(f64::from) {
            queue.pass(
                Time(0) + second,
                1.0,
                visits
                    .iter()
                    .any(|&(start, end)| (start..end).contains(&second)),
            );
            for &(start, end) in visits.iter().filter(|visit| visit.1 == second) {
                let [start, end] = [start, end].map(|seconds| Time(0) + seconds);
                queue.note_departure(&Visit {
                    time: end,
                    zone: "zone".into(),
                    person: 1,
                    start,
                    end,
                });
            }
        }
        queue.wait(0.0, 0.0).unwrap().seconds
    }

    #[test]
    fn an_empty_zone_takes_as_long_as_it_took_those_who_found_it_empty() {
        let every = |period: f64, visit: fn(f64) -> (f64, f64)| {
            Vec::from_iter((0..12).map(|n| visit(period * f64::from(n))))
        };
        assert_eq!(
            wait_when_empty(&every(100.0, |start| (start, start + 60.0))),
            60.0
        );
        // A crowd walks through side by side, and then one is served after another.
        assert_eq!(
            wait_when_empty(&every(1.0, |start| (start, start + 30.0))),
            30.0
        );
        assert_eq!(
            wait_when_empty(&every(1.0, |start| (start, 20.0 * (start + 1.0)))),
            20.0
        );
    }
}
