//! The last hour at one region's boundary. A count that comes late is entered where it belongs, and
//! the number is worked out again from there.

use std::collections::VecDeque;

use super::cardinality::{Cardinality, Flows};
use super::parameters::UNDETECTED;
use crate::stored;

/// Counts are entered up to so many seconds back, in a region that has counters.
const KEPT: usize = 3600;
/// The seconds between the numbers that are kept to start again from.
const STRIDE: usize = 60;
/// The seconds between the chances of a change of habits.
const SWITCH_PERIOD: i64 = 10;

/// What one counter has to do with the region in one second.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    /// The share of the region's walkers who passed it.
    pub hazard: f32,
    /// Those who usually come in by it.
    pub usual: f32,
    /// Into the region and out of it; `None` until it has said.
    pub counted: [Option<f32>; 2],
}

stored::store_as!(Entry => stored::undetected::Entry { hazard, usual, counted });

#[derive(Clone, Debug, Default)]
pub struct Second {
    /// The tracks that ended at the boundary, and those that began there.
    pub tracks: [f32; 2],
    /// The share of the walkers who came into sight, and of those who left where nothing watches.
    pub hazard: [f32; 2],
    /// Those who usually come in there.
    pub usual: f32,
    pub counters: Vec<Entry>,
}

stored::store_as!(Second => stored::undetected::Second { tracks, hazard, usual, counters });

/// In the long run, the shares of those who leave: into sight, and past each counter.
pub struct Outlets<'a> {
    pub into_sight: f64,
    pub counters: &'a [f64],
    /// The mean seconds over which they sum.
    pub period: f64,
}

#[derive(Clone, Debug)]
pub struct Ledger {
    /// The end of the oldest second, since the epoch.
    pub first: i64,
    pub seconds: VecDeque<Second>,
    /// As it was before the oldest second, and after every [`STRIDE`] of them.
    pub earlier: VecDeque<Cardinality>,
    pub present: Cardinality,
    /// The oldest second that `present` does not rest on as it now stands.
    pub settled: usize,
}

stored::store_as!(Ledger => stored::undetected::Ledger {
    first, seconds, earlier, present, settled
});

impl Second {
    fn flows(&self, outlets: &Outlets<'_>) -> Flows {
        let [ended, began] = self.tracks.map(f64::from);
        let [into_sight, unwatched] = self.hazard.map(f64::from);
        let seen = 1.0 - UNDETECTED.sensor_misses;
        let counted = 1.0 - UNDETECTED.counter_misses;
        let mut flows = Flows {
            came: ended / seen,
            missed: ended * UNDETECTED.sensor_errors,
            usually_come: self.usual.into(),
            counted: [0.0; 2],
            went: began,
            period: outlets.period,
            hazard: [into_sight + unwatched, into_sight * seen],
            noticed: outlets.into_sight * seen,
            unwatched: (1.0 - outlets.into_sight - outlets.counters.iter().sum::<f64>()).max(0.0),
        };
        for (entry, share) in self.counters.iter().zip(outlets.counters) {
            let [came, went] = entry.counted.map(|people| people.map(f64::from));
            flows.hazard[0] += f64::from(entry.hazard);
            match came {
                Some(people) => {
                    flows.came += people / counted;
                    flows.missed += people * UNDETECTED.counter_misses;
                    flows.counted[0] += people;
                    flows.counted[1] += f64::from(entry.usual);
                }
                None => flows.usually_come += f64::from(entry.usual),
            }
            if let Some(people) = went {
                flows.went += people;
                flows.hazard[1] += f64::from(entry.hazard) * counted;
                flows.noticed += share * counted;
            }
        }
        flows
    }
}

impl Ledger {
    /// `number` is that at the end of the second `last`.
    pub fn begin(last: i64, number: Cardinality) -> Self {
        Self {
            first: last + 1,
            seconds: VecDeque::new(),
            earlier: [number.clone()].into(),
            present: number,
            settled: 0,
        }
    }

    /// A counter's entries for those of these seconds that are still kept, newest first.
    pub fn amend(
        &mut self,
        counter: usize,
        [first, last]: [i64; 2],
    ) -> impl Iterator<Item = &mut Entry> {
        let [from, to] = [first, last + 1]
            .map(|second| (second - self.first).clamp(0, self.seconds.len() as i64) as usize);
        self.settled = self.settled.min(from);
        let seconds = self.seconds.range_mut(from..to.max(from));
        seconds
            .rev()
            .map(move |second| &mut second.counters[counter])
    }

    /// Brings the present number up to the newest second.
    pub fn settle(&mut self, outlets: &Outlets<'_>) {
        if self.settled + 1 < self.seconds.len() {
            self.earlier.truncate(self.settled / STRIDE + 1);
            self.settled -= self.settled % STRIDE;
            self.present
                .clone_from(&self.earlier[self.settled / STRIDE]);
        }
        for second in self.seconds.range(self.settled..) {
            self.present.step(&second.flows(outlets));
            if (self.first + self.settled as i64) % SWITCH_PERIOD == 0 {
                self.present.allow_switch(SWITCH_PERIOD as f64);
            }
            self.settled += 1;
            if self.settled.is_multiple_of(STRIDE) {
                self.earlier.push_back(self.present.clone());
            }
        }
        let kept = if outlets.counters.is_empty() { 0 } else { KEPT };
        if self.seconds.len() >= kept + STRIDE {
            self.seconds.drain(..STRIDE);
            self.earlier.pop_front();
            self.first += STRIDE as i64;
            self.settled -= STRIDE;
        }
    }
}
