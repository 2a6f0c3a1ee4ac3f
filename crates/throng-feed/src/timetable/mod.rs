//! Calls from a GTFS timetable and from GTFS-realtime. It goes by the times of the other input, so a
//! log is given the same calls as a daemon.

mod calendar;
mod files;
mod message;
mod schedule;
mod updates;

use std::collections::{BTreeMap, VecDeque};

use prost::Message;
use smol_str::SmolStr;
use throng_site::{ConfigError, Site};
use throng_tracker::{Call, Time};

use crate::{Decoded, Reason, Rejection};
pub use message::FeedMessage;
use schedule::{Exits, Schedule, StopKey};
use updates::{Word, words_of};

/// In bytes. A whole country's trip updates take about half of it.
pub const LARGEST_UPDATES: usize = 64 << 20;
/// The plan is announced in stretches of so many seconds, so many ahead.
const STRETCH: f64 = 600.0;
const AHEAD: i32 = 12;
const REMEMBERED_STRETCHES: usize = 200;
/// Older updates are not used. The specification asks for at most 90 s.
const STALE: f64 = 300.0;

/// What its troubles are told under, as a sensor's are under its id.
const FEED: &str = "timetable";

#[derive(Default)]
pub struct Timetable {
    exits: Exits,
    schedule: Option<Schedule>,
    /// The start of each stretch that has been announced, and the last input's times; newest first.
    announced: VecDeque<Time>,
    times: VecDeque<Time>,
    /// By key, what the feed last said of a call and what was planned; and that message's time.
    told: BTreeMap<SmolStr, (Call, Option<Call>)>,
    updated: Option<Time>,
}

/// `what` continues a sentence that begins with the feed.
pub fn feed_failure(what: impl std::fmt::Display) -> Rejection {
    let mut rejection = Rejection::new(
        Reason::BadCall,
        format_args!("the timetable's realtime feed {what}"),
    );
    rejection.sensor = Some(FEED.into());
    rejection
}

pub fn is_feed_failure(rejection: &Rejection) -> bool {
    rejection.reason == Reason::BadCall && rejection.sensor.as_deref() == Some(FEED)
}

pub fn decode_updates(payload: &[u8]) -> Decoded {
    if payload.len() > LARGEST_UPDATES {
        return Decoded::rejected(feed_failure(format_args!(
            "sends more than {LARGEST_UPDATES} bytes"
        )));
    }
    match FeedMessage::decode(payload) {
        Ok(message) if message.header.is_some() => Decoded {
            updates: Some(Box::new(message)),
            ..Decoded::default()
        },
        Ok(_) => Decoded::rejected(feed_failure("sends a message without a header")),
        Err(cause) => Decoded::rejected(feed_failure(format_args!(
            "sends something that is no GTFS-realtime: {cause}"
        ))),
    }
}

impl Timetable {
    pub fn load(site: &Site) -> Result<Self, ConfigError> {
        let mut exits = Exits::from_iter(
            site.stops
                .iter()
                .map(|stop| (StopKey::of(&stop.id), stop.exit.clone())),
        );
        let schedule = site
            .timetable
            .gtfs
            .as_ref()
            .map(|path| Schedule::load(path, &site.stops, &mut exits))
            .transpose()?;
        Ok(Self {
            exits,
            schedule,
            ..Self::default()
        })
    }

    /// The trips that call here, if there is a plan.
    pub fn trips(&self) -> Option<usize> {
        self.schedule.as_ref().map(|it| it.trips.len())
    }

    /// Those that are planned to arrive within a day.
    pub fn calls_in_a_day(&self, from: Time) -> Vec<Call> {
        let halves = [from, from + 43_200.0].map(|from| [from, from + 43_200.0]);
        self.schedule
            .iter()
            .flat_map(|it| halves.map(|half| it.calls(&self.exits, half, from)))
            .flatten()
            .collect()
    }

    /// The median of the last times, which one wrong clock does not move.
    fn now(&self) -> Option<Time> {
        let mut times = Vec::from_iter(self.times.iter().copied());
        times.sort();
        times.get(times.len() / 2).copied()
    }

    /// Adds the calls that have come within reach, and those that a message of updates changes.
    pub fn follow(&mut self, decoded: &mut Decoded) {
        let updates = decoded.updates.take();
        if self.exits.is_empty() {
            return;
        }
        if let Some(time) = decoded.time().filter(|_| decoded.calls.is_empty()) {
            self.times.truncate(6);
            self.times.push_front(time);
            self.announce(time, &mut decoded.calls);
        }
        if let Some(message) = updates {
            let outcome = self.update(&message, &mut decoded.calls);
            decoded.rejections.extend(outcome.err());
        }
    }

    fn announce(&mut self, now: Time, calls: &mut Vec<Call>) {
        let stretch = |ahead: i32| now.round_down(STRETCH) + f64::from(ahead) * STRETCH;
        let Some(schedule) = self
            .schedule
            .as_ref()
            .filter(|_| !self.announced.contains(&stretch(AHEAD)))
        else {
            return;
        };
        // A train of the last stretch may still stand there.
        for from in (-1..=AHEAD).map(stretch) {
            if !self.announced.contains(&from) {
                self.announced.truncate(REMEMBERED_STRETCHES);
                self.announced.push_front(from);
                let due = schedule.calls(&self.exits, [from, from + STRETCH], now);
                calls
                    .extend(due.into_iter().filter(|call| {
                        call.departure >= now && !self.told.contains_key(&call.key)
                    }));
            }
        }
    }

    fn update(&mut self, message: &FeedMessage, calls: &mut Vec<Call>) -> Result<(), Rejection> {
        let Some(time) = message.time().or(self.now()) else {
            return Ok(());
        };
        if let Some(now) = self.now().filter(|&now| now - time > STALE) {
            return Err(feed_failure(format_args!(
                "is stale: it dates from {time}, {:.0} s ago; what was last known stands",
                now - time
            )));
        }
        if self
            .updated
            .is_some_and(|last| (0.0..STALE).contains(&(last - time)) && last != time)
        {
            return Ok(());
        }
        self.updated = Some(time);
        let is_full = message
            .header
            .as_ref()
            .is_some_and(|it| it.incrementality == 0);
        let mut unmentioned = if is_full {
            std::mem::take(&mut self.told)
        } else {
            BTreeMap::new()
        };
        for entity in &message.entity {
            let words = entity
                .trip_update
                .iter()
                .flat_map(|it| words_of(it, self.schedule.as_ref(), &self.exits, time));
            for Word { key, call, planned } in words {
                let before = self.told.remove(&key).or_else(|| unmentioned.remove(&key));
                if entity.is_deleted {
                    unmentioned.extend(before.map(|it| (key, it)));
                } else if let Some(call) = call {
                    let is_news = before.is_none_or(|(known, _)| Call { time, ..known } != call);
                    calls.extend(is_news.then(|| call.clone()));
                    self.told.insert(key, (call, planned));
                } else {
                    self.told.extend(before.map(|it| (key, it)));
                }
            }
        }
        // No word is not word of punctuality, but the plan is then the best that is known.
        for (key, (last, planned)) in unmentioned {
            if last.arrival > time {
                calls.push(Call {
                    time,
                    ..planned.unwrap_or(Call {
                        is_cancelled: true,
                        ..last
                    })
                });
            } else {
                self.told.insert(key, (last, planned));
            }
        }
        self.told
            .retain(|_, (call, _)| time - call.departure < STRETCH);
        Ok(())
    }
}
