//! Counters over the doors. Each sends in a way of its own, and has the faults of that way.

use rand::RngExt;
use serde::Serialize;

use crate::Random;

/// The shares of the passages that are missed, in and out.
const MISSED: [f64; 2] = [0.02, 0.05];
/// The chances that a total is reset after a message, and that a message is sent twice.
const RESETS: f64 = 0.03;
const REPEATS: f64 = 0.1;
/// Once in the first seconds a link is down for the second, and then sends all that waited.
const OUTAGES: (f64, f64) = (600.0, 100.0);

/// What a counter sends. As JSON it is a throng count.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Count {
    /// The counter's id, which is the name of its exit.
    pub counter: &'static str,
    /// In seconds since the epoch.
    pub time: f64,
    #[serde(flatten)]
    people: People,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
enum People {
    Passages { r#in: u64, out: u64 },
    Totals { total_in: u64, total_out: u64 },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Habit {
    Passages,
    /// Every so many seconds.
    Sums(f64),
    Totals(f64),
    /// Passages over a link that fails.
    Batches,
}

/// By door: the platforms, and then the streets.
pub const HABITS: [Habit; 5] = [
    Habit::Passages,
    Habit::Totals(10.0),
    Habit::Sums(20.0),
    Habit::Totals(30.0),
    Habit::Batches,
];

pub struct Counter {
    id: &'static str,
    habit: Habit,
    people: [u64; 2],
    /// The seconds from the start to its next sum.
    due: f64,
    outbox: Vec<Count>,
    random: Random,
}

impl Counter {
    pub fn new(id: &'static str, habit: Habit, mut random: Random) -> Self {
        let is_total = matches!(habit, Habit::Totals(_));
        let people = [(); 2].map(|()| random.random_range(0..50_000) * u64::from(is_total));
        Self {
            id,
            habit,
            people,
            due: random.random_range(0.0..10.0),
            outbox: Vec::new(),
            random,
        }
    }

    /// Someone comes in, which is way 0, or goes out.
    pub fn pass(&mut self, time: f64, way: usize) {
        if !self.random.random_bool(MISSED[way]) {
            self.people[way] += 1;
            if matches!(self.habit, Habit::Passages | Habit::Batches) {
                self.send_passages(time);
            }
        }
    }

    fn send_passages(&mut self, time: f64) {
        let [r#in, out] = std::mem::take(&mut self.people);
        self.send(time, People::Passages { r#in, out });
    }

    fn send(&mut self, time: f64, people: People) {
        let time = (time * 1e3).round() / 1e3;
        self.outbox.push(Count {
            counter: self.id,
            time,
            people,
        });
    }

    /// The messages that arrive so many seconds after the start.
    pub fn report(&mut self, time: f64, seconds: f64) -> Vec<Count> {
        match self.habit {
            Habit::Sums(period) if seconds >= self.due => {
                self.due += period;
                self.send_passages(time);
            }
            Habit::Totals(period) if seconds >= self.due => {
                self.due += period;
                let [total_in, total_out] = self.people;
                for _ in 0..=u8::from(self.random.random_bool(REPEATS)) {
                    self.send(
                        time,
                        People::Totals {
                            total_in,
                            total_out,
                        },
                    );
                }
                if self.random.random_bool(RESETS) {
                    self.people = [0; 2];
                }
            }
            Habit::Batches if seconds % OUTAGES.0 > OUTAGES.0 - OUTAGES.1 => return Vec::new(),
            _ => {}
        }
        std::mem::take(&mut self.outbox)
    }
}
