//! The people who crossed a line in the last minute, for the limits on its flow.

use std::collections::{BTreeMap, VecDeque};

use smol_str::SmolStr;

use crate::time::Time;

const MINUTE: f64 = 60.0;

/// By line and second: those who crossed toward its right, and toward its left.
#[derive(Clone, Debug, Default)]
pub struct Flows(pub BTreeMap<SmolStr, VecDeque<(Time, [f64; 2])>>);

impl Flows {
    pub fn add(&mut self, now: Time, line: &SmolStr, way: usize, people: f64) {
        let (seconds, second) = (self.0.entry(line.clone()).or_default(), now.round_down(1.0));
        let (_, mut sums) = seconds
            .pop_back_if(|last| last.0 == second)
            .unwrap_or_default();
        sums[way] += people;
        seconds.push_back((second, sums));
    }

    pub fn forget(&mut self, now: Time) {
        self.0.retain(|_, seconds| {
            while seconds
                .pop_front_if(|first| now - first.0 >= MINUTE)
                .is_some()
            {}
            !seconds.is_empty()
        });
    }

    /// People a minute, in one direction or in both.
    pub fn of(&self, line: &str, direction: Option<i8>) -> f64 {
        let people = |&(_, [right, left]): &(Time, [f64; 2])| match direction {
            Some(1) => right,
            Some(_) => left,
            None => right + left,
        };
        self.0.get(line).into_iter().flatten().map(people).sum()
    }
}
