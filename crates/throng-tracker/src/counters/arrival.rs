//! Readings as they arrive: whose they are, and when on site time. They hold no tick back, but they
//! carry site time on where no frames do.

use smol_str::SmolStr;

use super::parameters::COUNTERS;
use super::reading::Reading;
use super::{Counter, Counters};
use crate::fault::{Fault, FaultKind};
use crate::notice::Notice;
use crate::rejection::{Reason, Rejection};
use crate::site::Site;
use crate::stored;
use crate::sync::timeline::Timeline;
use crate::time::Time;

/// So many readings may wait for their ticks.
const MOST_WAITING: usize = 100_000;
/// So many of a counter's readings are remembered, to know one that the broker sends again.
const REMEMBERED: usize = 128;
/// The first time is believed once another message lies within so many seconds of it.
const FIRST_AGREEMENT: f64 = 86_400.0;

/// Times beyond site time that nothing has confirmed yet.
#[derive(Clone, Debug)]
pub struct Jump {
    pub counter: SmolStr,
    pub first: Time,
}

stored::store_as!(Jump => stored::counters::Jump { counter, first });

impl Counter {
    fn is_repeat(&self, reading: &Reading) -> bool {
        let is_older = |known: &(Time, _)| reading.time < known.0;
        self.recent.contains(&(reading.time, reading.counts))
            || (self.recent.len() == REMEMBERED && self.recent.iter().all(is_older))
    }
}

impl Counters {
    pub fn offer(
        &mut self,
        (mut reading, is_redelivered): (Reading, bool),
        site: &Site,
        timeline: &mut Timeline,
        notices: &mut Vec<Notice>,
    ) -> Result<(), Rejection> {
        let name = reading.counter.clone();
        let refuse = |reason, what: &str| Err(Rejection::of_counter(&name, reason, what));
        let Some(listed) = site.counter(&name) else {
            // A tracking sensor may send the counts of its lines along, wanted or not.
            return match site.counters.is_empty() && name.contains('/') {
                true => Ok(()),
                false => refuse(
                    Reason::UnlistedCounter,
                    "is not among the site file's [[counters]], so its place is not known",
                ),
            };
        };
        let counter = self.all.entry(listed.id.clone()).or_default();
        if name != listed.id && *counter.line.get_or_insert_with(|| name.clone()) != name {
            return refuse(
                Reason::UnlistedCounter,
                "is a further line of its device; list each line under its whole id",
            );
        }
        if is_redelivered && counter.is_repeat(&reading) {
            return refuse(Reason::Repeated, "has a count that came before");
        }
        if self.waiting.len() >= MOST_WAITING {
            return refuse(
                Reason::Full,
                "has a count for which there is no room, since too many wait for their time",
            );
        }
        counter.recent.truncate(REMEMBERED - 1);
        counter.recent.push_front((reading.time, reading.counts));
        reading.counter = listed.id.clone();
        reading.counts.rotate_left(usize::from(listed.is_reversed));
        reading.move_by(timeline.lead() + counter.clock.offset);
        let mut claim = reading.time;
        if let Some(now) = timeline.now() {
            let was_odd = counter.clock.odd.is_some();
            // While it alone carries site time on, that lags by a message and says nothing of its clock.
            let leads = self
                .jump
                .as_ref()
                .is_some_and(|jump| jump.counter == listed.id);
            let correction = (!leads)
                .then(|| counter.clock.hear(reading.time, now))
                .flatten();
            if let Some(seconds) = correction {
                reading.move_by(seconds);
                let what = format_args!(
                    "has a clock that disagrees with site time; {:+.0} s are added to its times",
                    counter.clock.offset
                );
                notices.push(Notice::Fault(Fault::of_counter(
                    &listed.id,
                    FaultKind::Retimed,
                    what,
                )));
            }
            claim = counter.clock.claim(
                reading.time,
                now,
                (timeline.arrivals(), site.filter.max_lateness),
            );
            if was_odd && counter.clock.odd.is_none() {
                self.bring_back(&listed.id, now, correction);
            }
        }
        self.carry_time_on(&listed.id, claim, site, timeline);
        self.enqueue(reading);
        Ok(())
    }

    fn enqueue(&mut self, reading: Reading) {
        self.arrivals += 1;
        self.waiting.insert((reading.time, self.arrivals), reading);
    }

    /// A counter's readings that lie far ahead have proved to bear a wrong time.
    fn bring_back(&mut self, counter: &str, now: Time, correction: Option<f64>) {
        let ahead = self
            .waiting
            .extract_if((now + COUNTERS.clock_slack, u64::MAX).., |_, it| {
                it.counter == counter
            });
        for (_, mut reading) in Vec::from_iter(ahead) {
            reading.move_by(correction.unwrap_or(0.0).min(now - reading.time));
            self.enqueue(reading);
        }
    }

    /// A short step is believed at once. A jump needs another counter's word, or this machine's
    /// clock, or to have lasted while no other counter spoke against it.
    fn carry_time_on(
        &mut self,
        counter: &SmolStr,
        claim: Time,
        site: &Site,
        timeline: &mut Timeline,
    ) {
        let slack = COUNTERS.clock_slack;
        let is_witnessed = timeline
            .witnessed
            .is_some_and(|time| (claim - timeline.lead() - time).abs() <= slack);
        let is_near = |now: Option<Time>| now.is_some_and(|now| claim - now <= slack);
        let jump = self.jump.take();
        if is_witnessed || is_near(timeline.now()) {
            return timeline.reach(&site.filter, claim);
        }
        let longest = timeline.now().map_or(FIRST_AGREEMENT, |_| f64::MAX);
        let jump = jump.filter(|jump| (-slack..=longest).contains(&(claim - jump.first)));
        let is_confirmed = |jump: &Jump| {
            jump.counter != *counter || site.counters.len() == 1 || claim - jump.first > slack
        };
        match jump {
            Some(jump) if is_confirmed(&jump) => {
                timeline.reach(&site.filter, claim.min(jump.first));
                self.carry_time_on(counter, claim, site, timeline);
            }
            jump => {
                self.jump = jump.or(Some(Jump {
                    counter: counter.clone(),
                    first: claim,
                }))
            }
        }
    }

    /// No more will come, so the last readings have to do without confirmation. Those that lie further
    /// ahead than their counters' periods explain are rejected.
    pub fn end(&mut self, site: &Site, timeline: &mut Timeline, notices: &mut Vec<Notice>) {
        self.waiting.retain(|&(time, _), reading| {
            let counter = self.all.get(&reading.counter);
            let usual = counter.and_then(|counter| counter.device.period());
            let longest = COUNTERS.longest_period.max(1.5 * usual.unwrap_or(0.0));
            if timeline.now().is_some_and(|now| time - now > longest) {
                let what = format_args!(
                    "ends with a count at {time}, long after all else; nothing confirms that time, so it is left out"
                );
                let rejection = Rejection::of_counter(&reading.counter, Reason::BadCount, what);
                notices.push(Notice::Rejected(rejection));
                return false;
            }
            timeline.reach(&site.filter, time);
            timeline.ticks.newest = timeline.ticks.newest.max(time.round_up(1.0));
            true
        });
    }
}
