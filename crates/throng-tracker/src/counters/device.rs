//! One counter's messages as passages: totals are differenced, and repeats and jumps left out.

use std::collections::VecDeque;

use super::parameters::COUNTERS;
use super::reading::Reading;
use crate::running::Running;
use crate::stored;
use crate::time::Time;

/// Messages that come at random have twice this jitter.
const REGULAR: f64 = 0.35;
/// So many periods are remembered, to know one that is sent again.
const KEPT_PERIODS: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Total {
    pub last: u64,
    /// The one before a fall or a jump, and its time, in case the counter goes back to it.
    pub former: Option<(u64, Time)>,
}

stored::store_as!(Total => stored::counters::Total { last, former });

#[derive(Clone, Debug, Default)]
pub struct Device {
    /// The time of its newest message.
    pub heard: Option<Time>,
    pub totals: [Option<Total>; 2],
    /// Whether it has ever counted in, and out.
    pub ways: [bool; 2],
    /// The share of its messages that hold one passage, and the seconds from one to the next.
    pub singles: Running,
    pub interval: Running,
    /// How far those seconds are from the usual ones, as a share of them.
    pub jitter: Running,
    /// The times of its last sums.
    pub periods: VecDeque<Time>,
}

stored::store_as!(Device => stored::counters::Device {
    heard, totals, ways, singles, interval, jitter, periods
});

/// What a message comes to.
#[derive(Debug, PartialEq)]
pub struct Differenced {
    pub span: [Time; 2],
    pub people: [Option<f64>; 2],
    /// A number of passages that its door could not have let through.
    pub impossible: Option<u64>,
}

impl Total {
    /// The passages since the last total, unless they are more than `could_pass` since a time.
    fn advance(
        &mut self,
        total: u64,
        heard: Time,
        could_pass: impl Fn(Time) -> u64,
    ) -> Result<u64, u64> {
        let last = std::mem::replace(&mut self.last, total);
        let former = self
            .former
            .take()
            .filter(|it| total >= it.0 && last.abs_diff(it.0) > total - it.0);
        if let Some((former, _)) = former.filter(|&(former, time)| {
            total - former <= could_pass(time) && total.abs_diff(last) > could_pass(heard)
        }) {
            return Ok(total - former);
        }
        let passed = match total.checked_sub(last) {
            Some(passed) => passed,
            // A small fall takes back a passage. A large one is a reset.
            None if total > last / 2 => 0,
            None => total,
        };
        let is_possible = passed <= could_pass(heard);
        self.former = (!is_possible || total < last).then_some((last, heard));
        if is_possible { Ok(passed) } else { Err(passed) }
    }
}

impl Device {
    /// The seconds between its sums; `None` if it sends each passage.
    pub fn period(&self) -> Option<f64> {
        let is_periodic =
            self.singles.mean().is_some_and(|share| share < 0.5) && self.jitter.value() < REGULAR;
        is_periodic.then(|| self.interval.mean().unwrap_or(COUNTERS.assumed_period))
    }

    fn is_repeat(&self, reading: &Reading) -> bool {
        if !reading.is_total {
            return !reading.is_one_passage() && self.periods.contains(&reading.time);
        }
        let is_no_higher =
            |(total, count): (&Option<Total>, Option<u64>)| count <= total.map(|it| it.last);
        match self.heard {
            Some(heard) if reading.time == heard => {
                self.totals.iter().zip(reading.counts).all(is_no_higher)
            }
            heard => Some(reading.time) < heard,
        }
    }

    /// `None` for a repeat. `width` is that of its door or line, in metres.
    pub fn take(&mut self, reading: &Reading, width: f64) -> Option<Differenced> {
        if self.is_repeat(reading) {
            return None;
        }
        let time = reading.time;
        let since = reading.since.or(self.heard.filter(|&heard| heard <= time));
        let start = since.unwrap_or(time - COUNTERS.longest_period);
        let could_pass =
            |since: Time| (width * COUNTERS.most_flow * (time - since + COUNTERS.burst)) as u64;
        let mut impossible = None;
        let people = [0, 1].map(|way| {
            let count = reading.counts[way]?;
            self.ways[way] = true;
            let passed = match (reading.is_total, &mut self.totals[way]) {
                (false, _) => Some(count)
                    .filter(|&count| count <= could_pass(start))
                    .ok_or(count),
                (true, Some(total)) => total.advance(count, start, could_pass),
                (true, first) => {
                    *first = Some(Total {
                        last: count,
                        former: None,
                    });
                    return None;
                }
            };
            passed
                .map_err(|count| impossible = Some(count))
                .ok()
                .map(|people| people as f64)
        });
        let passed: f64 = people.iter().flatten().sum();
        let is_sum = reading.since.is_some()
            || passed == 0.0
            || passed > COUNTERS.largest_group
            || self.period().is_some();
        if self.heard <= Some(time) {
            let is_single = reading.since.is_none() && passed == 1.0;
            self.singles
                .add(f64::from(is_single), COUNTERS.habit_memory);
            // A longer silence was an outage.
            let longest = self
                .interval
                .mean()
                .map_or(f64::MAX, |usual| 3.0 * usual.max(1.0));
            let seconds = since.map(|since| (time - since).min(longest));
            if let Some(seconds) = seconds {
                if let Some(usual) = self.interval.mean() {
                    self.jitter.add(
                        (seconds / usual.max(1e-3) - 1.0).abs().min(1.0),
                        COUNTERS.habit_memory,
                    );
                }
                self.interval.add(seconds, COUNTERS.habit_memory);
            }
            self.heard = Some(time);
        }
        if !reading.is_total && !reading.is_one_passage() && is_sum {
            self.periods.truncate(KEPT_PERIODS - 1);
            self.periods.push_front(time);
        }
        let start = match since {
            _ if !is_sum => time,
            None if !reading.is_total => time - self.period().unwrap_or(COUNTERS.assumed_period),
            _ => start,
        };
        Some(Differenced {
            span: [start, time],
            people,
            impossible,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The people that each total comes to, a minute apart at a door of 2 m; −1 where not known.
    fn differences(totals: &[u64]) -> Vec<f64> {
        let mut device = Device::default();
        let passed = |(minute, &total): (u32, &u64)| {
            let reading = Reading {
                counter: "door".into(),
                time: Time(0) + 60.0 * f64::from(minute),
                since: None,
                counts: [Some(total), None],
                is_total: true,
            };
            device.take(&reading, 2.0).unwrap().people[0].unwrap_or(-1.0)
        };
        (0..).zip(totals).map(passed).collect()
    }

    #[test]
    fn totals_start_anywhere_and_survive_resets_jumps_and_glitches() {
        assert_eq!(
            differences(&[5000, 5010, 5010, 7, 12]),
            [-1.0, 10.0, 0.0, 7.0, 5.0]
        );
        assert_eq!(differences(&[100, 99, 104]), [-1.0, 0.0, 5.0]);
        assert_eq!(differences(&[100, 90_000, 90_004]), [-1.0, -1.0, 4.0]);
        assert_eq!(
            differences(&[5000, 90_000, 5012, 5013]),
            [-1.0, -1.0, 12.0, 1.0]
        );
        assert_eq!(differences(&[5000, 0, 5012, 5013]), [-1.0, 0.0, 12.0, 1.0]);
    }

    proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn totals_that_repeat_or_come_out_of_order_add_up_to_those_who_passed(
        start in 0..10_000_u64,
        steps in prop::collection::vec((0..50_u64, 0..5_usize), 2..40),
    ) {
        let mut readings: Vec<Reading> = Vec::new();
        let (mut device, mut total, mut counted) = (Device::default(), start, 0.0);
        for (minute, &(people, again)) in (0_u32..).zip(&steps) {
            total += people;
            let time = Time(0) + 60.0 * f64::from(minute);
            readings.push(Reading { counter: "door".into(), time, since: None, counts: [Some(total); 2], is_total: true });
            for reading in readings.iter().rev().take(1).chain(readings.iter().rev().take(again)) {
                counted += device.take(reading, 2.0).and_then(|it| it.people[1]).unwrap_or(0.0);
            }
        }
        prop_assert_eq!(counted, (total - start - steps[0].0) as f64);
    }
    }
}
