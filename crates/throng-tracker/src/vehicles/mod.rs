//! The trains that call at one floor's exits.
//!
//! A train's alighters are counted where they leave the floor, since sensors seldom see a whole
//! platform. Those who leave are a mixture of each train's and of a background, which is fitted by
//! online expectation maximisation.

pub mod call;
mod habits;
pub mod parameters;
mod train;

use std::collections::VecDeque;

use smol_str::SmolStr;

use crate::outset::{ExpectedTrain, TrainHabits};
use crate::rows::{CallCount, NextTrain};
use crate::stored;
use crate::time::Time;
use crate::undetected::parameters::UNDETECTED;
use call::Call;
use habits::{BIN, BINS, Habits};
use parameters::VEHICLES;
use train::Train;

/// A floor keeps so many, and none that is further ahead than a day.
const MOST_TRAINS: usize = 2000;
const FURTHEST: f64 = 86_400.0;
/// A train is kept for so many seconds after it has gone, so that a late word of it makes no second.
const REMEMBERED: f64 = 900.0;

/// The medians of the thirds of an exponential distribution, beside its mean.
const DELAYS: [f64; 3] = [0.18, 0.69, 1.79];

/// A train as the forecasts of head counts see it.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// Its floor, among those that have trains.
    pub platform: usize,
    pub time: Time,
    /// The chance that it comes just then.
    pub chance: f64,
    /// Its load, beside the usual one.
    pub weight: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Trains {
    /// In order of arrival.
    all: Vec<Train>,
    habits: Habits,
    /// Those who left the floor and came by no train, and the seconds in which they did.
    background: [f64; 2],
    /// Recent signs of a train that nothing announced: when, at which exit, and their weight.
    signs: VecDeque<(Time, SmolStr, f64)>,
    /// The rows that have yet to be given.
    settled: Vec<CallCount>,
}

stored::store_as!(Trains => stored::station::Trains { all, habits, background, signs, settled });

impl Trains {
    /// One at another floor's exit is not `own`, and only replaces an earlier one here.
    pub fn announce(&mut self, now: Time, call: &Call, is_own: bool) {
        let is_same = |train: &Train| {
            let is_over = train.is_settled || (train.has_shown_itself() && train.departure() < now);
            train.call.key == call.key
                && !(is_over
                    && call.arrival > train.departure() + VEHICLES.lateness[1]
                    && !call.is_planned)
        };
        // One that was noticed before it was announced.
        let is_unnamed = |train: &Train| {
            train.call.trip.is_empty()
                && !call.is_cancelled
                && !call.is_planned
                && train.stands_at(&call.exit, call.arrival)
        };
        let known = self
            .all
            .iter()
            .rposition(is_same)
            .or_else(|| self.all.iter().position(is_unnamed));
        if let Some(index) = known {
            let train = &mut self.all[index];
            let is_stale = call.is_planned
                || (call.time < train.call.time
                    && !train.call.is_planned
                    && !train.call.trip.is_empty());
            if is_stale || train.is_settled {
                return;
            }
            if !std::mem::replace(&mut train.is_revised, true)
                && !train.call.trip.is_empty()
                && !call.is_cancelled
            {
                self.habits.note_delay(call.arrival - train.call.arrival);
            }
            if train.has_shown_itself() && train.call.exit == call.exit {
                // It has come, whatever is said.
                train.call = Call {
                    arrival: train.call.arrival.min(call.arrival),
                    departure: call.departure.max(train.call.arrival),
                    is_cancelled: false,
                    ..call.clone()
                };
                return self.all.sort_by_key(|train| train.call.arrival);
            }
            if train.call.exit == call.exit
                && (train.call.arrival - call.arrival).abs() <= VEHICLES.slack
                && !call.is_cancelled
                && !train.call.is_cancelled
            {
                train.call = call.clone();
                return self.all.sort_by_key(|train| train.call.arrival);
            }
            self.all.remove(index);
        }
        // One that has gone to another floor is kept as cancelled, so that its plan does not bring it back.
        if (is_own || known.is_some())
            && call.departure >= now - VEHICLES.slack
            && call.arrival - now < FURTHEST
        {
            let is_cancelled = call.is_cancelled || !is_own;
            let mut train = Train::of(
                Call {
                    is_cancelled,
                    ..call.clone()
                },
                &self.habits,
            );
            train.is_revised = known.is_some();
            self.insert(train);
        }
    }

    fn insert(&mut self, train: Train) {
        let index = self
            .all
            .partition_point(|it| it.call.arrival <= train.call.arrival);
        self.all.insert(index, train);
        self.all.truncate(MOST_TRAINS);
    }

    /// Those that are in, or have been.
    fn come(all: &mut [Train], time: Time) -> impl DoubleEndedIterator<Item = &mut Train> {
        let count = all.partition_point(|it| it.call.arrival <= time + VEHICLES.slack);
        all[..count]
            .iter_mut()
            .filter(|it| !it.call.is_cancelled && !it.is_settled)
    }

    /// Someone is seen to step out at an exit.
    pub fn note_alighter(&mut self, exit: &SmolStr, time: Time) {
        let standing = Self::come(&mut self.all, time).rfind(|it| it.stands_at(exit, time));
        match standing {
            Some(train) => {
                train.seen_alighters += 1.0;
                self.habits.alighting.add(
                    (time - train.call.arrival).max(0.0),
                    UNDETECTED.journey_memory,
                );
            }
            None => self.note_sign(exit, time, 1.0),
        }
    }

    /// A negative number takes back those who proved not to have.
    pub fn note_boarders(&mut self, exit: &SmolStr, time: Time, people: f64) {
        let standing = Self::come(&mut self.all, time).rfind(|it| it.stands_at(exit, time));
        match standing {
            Some(train) => train.seen_boarders = (train.seen_boarders + people).max(0.0),
            // A track that breaks at the edge ends and begins there.
            None => self.note_sign(exit, time, -people),
        }
    }

    /// Someone comes out of a blind part of the platform, nearest to this exit.
    pub fn note_emerging(&mut self, exit: &SmolStr, time: Time) {
        let emptied = self.habits.emptied();
        if Self::come(&mut self.all, time).all(|it| time - it.call.arrival > emptied) {
            self.note_sign(exit, time, VEHICLES.blind_sign);
        }
    }

    /// Enough of them are a train: one that is off its time, or else one that nothing announced.
    fn note_sign(&mut self, exit: &SmolStr, time: Time, weight: f64) {
        self.signs
            .retain(|it| time - it.0 <= VEHICLES.signs_seconds);
        self.signs.push_back((time, exit.clone(), weight));
        let own = || self.signs.iter().filter(|it| it.1 == *exit);
        let usual = VEHICLES.signs_seconds * self.usual_leavers() * VEHICLES.blind_sign;
        if own().map(|it| it.2).sum::<f64>()
            < VEHICLES.signs + 2.0 * usual * f64::from(weight < 1.0)
        {
            return;
        }
        let arrival = own().find(|it| it.2 > 0.0).map_or(time, |it| it.0) - 1.0;
        let seen_alighters = own().filter(|it| it.2 == 1.0).count() as f64;
        self.signs.clear();
        let [late, early] = VEHICLES.lateness;
        let is_awaited = |it: &Train| {
            it.call.exit == *exit
                && !it.is_settled
                && !it.has_shown_itself()
                && !it.call.is_cancelled
                && !it.call.trip.is_empty()
                && (-early..late).contains(&(arrival - it.call.arrival))
        };
        let miss = |index: &usize| (self.all[*index].call.arrival - arrival).abs() as i64;
        let awaited = (0..self.all.len())
            .filter(|&index| is_awaited(&self.all[index]))
            .min_by_key(miss);
        let call = match awaited.map(|index| self.all.remove(index).call) {
            Some(call) => Call {
                arrival,
                departure: arrival + (call.departure - call.arrival),
                ..call
            },
            None => Call {
                exit: exit.clone(),
                time,
                arrival,
                departure: arrival + self.habits.dwell.value(),
                ..Call::default()
            },
        };
        let mut train = Train::of(call, &self.habits);
        train.seen_alighters = seen_alighters;
        self.insert(train);
    }

    /// The people a second who leave the floor and came by no train.
    fn usual_leavers(&self) -> f64 {
        (self.background[0] + UNDETECTED.unknown_rate * UNDETECTED.assumed_seconds)
            / (self.background[1] + UNDETECTED.assumed_seconds)
    }

    /// So many have left the floor by another way than a train.
    pub fn note_leavers(&mut self, time: Time, people: f64, is_noticed: bool) {
        let (usual, habits) = (self.usual_leavers(), &self.habits);
        let all = usual
            + Self::come(&mut self.all, time)
                .map(|it| it.leaving(time, habits))
                .sum::<f64>();
        for train in Self::come(&mut self.all, time).filter(|it| it.call.arrival <= time) {
            train.note_leavers(time, people, train.leaving(time, habits) / all, is_noticed);
        }
        self.background[0] = (self.background[0] + people * usual / all).max(0.0);
    }

    /// Those who step out at an exit in the second up to `end`. Sensors see this share of it.
    pub fn supply(&mut self, exit: &str, end: Time, seen: f64) -> f64 {
        let own = Self::come(&mut self.all, end).filter(|it| it.call.exit == exit);
        own.map(|train| train.supply(end, seen, &self.habits)).sum()
    }

    /// The second up to `end`. `waiting` counts those who are seen to wait at an exit, and `board`
    /// takes a share of those who wait there out of sight and returns their number.
    pub fn end_second(
        &mut self,
        end: Time,
        waiting: impl Fn(&str) -> f64,
        mut board: impl FnMut(&SmolStr, f64) -> f64,
    ) {
        self.background[1] += 1.0;
        self.background = self
            .background
            .map(|sum| sum * (1.0 - 1.0 / UNDETECTED.usual_seconds));
        let emptied = self.habits.emptied();
        for train in Self::come(&mut self.all, end).filter(|it| it.call.arrival <= end) {
            let exit = train.call.exit.clone();
            train.seen_waiting.get_or_insert_with(|| waiting(&exit));
            let since = end - train.call.arrival;
            // One at which nobody in sight has stirred may be late.
            let is_awaited = !train.has_shown_itself()
                && train.seen_waiting > Some(VEHICLES.signs)
                && since < VEHICLES.lateness[0];
            if train.stands_at(&exit, end) {
                train.unseen_boarders += board(&exit, train.board(end, &self.habits));
            } else if since > emptied.min(BINS as f64 * BIN) && !is_awaited {
                self.settled.push(train.settle(end, &mut self.habits));
            }
        }
        self.all.retain(|it| end - it.departure() < REMEMBERED);
    }

    /// After the last tick, those that have gone settle as they are.
    pub fn end(&mut self, now: Time) {
        for train in Self::come(&mut self.all, now).filter(|it| it.departure() <= now) {
            self.settled.push(train.settle(now, &mut self.habits));
        }
    }

    pub fn take_rows(&mut self, now: Time) -> impl Iterator<Item = CallCount> {
        self.settled
            .drain(..)
            .map(move |row| CallCount { time: now, ..row })
    }

    /// Up to `until`. One that is still as it was first announced may yet be delayed as others were.
    pub fn arrivals(
        &self,
        platform: usize,
        [now, until]: [Time; 2],
    ) -> impl Iterator<Item = Arrival> {
        let usual = self.habits.usual_load().max(1.0);
        let near = self
            .all
            .iter()
            .take_while(move |it| it.call.arrival <= until)
            .filter(|it| !it.call.is_cancelled);
        near.flat_map(move |it| {
            let delays = if it.is_revised || it.call.arrival <= now {
                &[0.0][..]
            } else {
                &DELAYS
            };
            let weight = self.habits.load(&it.call) / usual;
            delays.iter().map(move |delay| Arrival {
                platform,
                time: it.call.arrival + delay * self.habits.delay.value(),
                chance: 1.0 / delays.len() as f64,
                weight,
            })
        })
    }

    pub fn habits(&self) -> TrainHabits {
        let expected = |train: &Train| ExpectedTrain {
            exit: train.call.exit.clone(),
            trip: train.call.trip.clone(),
            arrival: train.call.arrival,
            departure: train.departure(),
            load: if train.has_shown_itself() {
                train.load
            } else {
                self.habits.load(&train.call)
            },
            delay: self.habits.delay.value() * f64::from(!train.is_revised),
        };
        TrainHabits {
            calls: self
                .all
                .iter()
                .filter(|it| !it.call.is_cancelled)
                .map(expected)
                .collect(),
            alighting: self.habits.alighting.value(),
            boarding: self.habits.boarding.value(),
            load_spread: self.habits.load_spread(),
        }
    }

    /// Those that have yet to depart.
    pub fn next(&self, now: Time) -> impl Iterator<Item = NextTrain> {
        let due = self
            .all
            .iter()
            .filter(move |it| it.departure() >= now && !it.call.is_cancelled);
        due.map(|it| NextTrain {
            exit: it.call.exit.clone(),
            trip: Some(it.call.trip.clone()).filter(|it| !it.is_empty()),
            arrival: it.call.arrival,
            departure: it.call.departure,
            alighting: self.habits.load(&it.call),
        })
    }
}
