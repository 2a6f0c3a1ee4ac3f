//! Site time: which frames are believed, which tick each belongs to, and when a tick closes.
//!
//! It knows only the order in which frames arrive, never when, so a replay decides as the daemon did.

use std::collections::{BTreeMap, VecDeque};

use super::clock::{Clock, Hearing, Held};
use super::simultaneous::merge_simultaneous;
use crate::fault::{Fault, FaultKind};
use crate::frame::{Frame, Timed};
use crate::rejection::{Reason, Rejection};
use crate::rows::Notice;
use crate::settings::FilterSettings;
use crate::stored;
use crate::time::Time;

/// A frame this many seconds after a held one still confirms it.
const LONGEST_CONFIRMATION: f64 = 3600.0;
/// The frames, and the observations in them, that are held for one sensor. Beyond either they are dropped.
const MOST_HELD: usize = 2000;
const MOST_HELD_OBSERVATIONS: usize = 1_000_000;
/// Seconds of frames that it takes to re-time a sensor, or to believe that all clocks were set back.
const STEADY: f64 = 1.0;

#[derive(Clone, Debug, Default)]
pub struct Timeline {
    now: Option<Time>,
    /// The last tick that closed.
    closed: Option<Time>,
    newest: Time,
    /// Seconds added to every sensor's times since they were all set back, because ticks cannot be.
    shift: f64,
    wait: f64,
    clocks: Vec<Clock>,
    waiting: BTreeMap<Time, Vec<Timed>>,
    births: u64,
    /// Frames until site time is next worked out. With many sensors that is not done for each.
    until_review: usize,
    votes: Vec<Time>,
    /// An emptied list of frames, for the next tick that needs one.
    spare: Vec<Timed>,
}

stored::store_as!(Timeline => stored::timeline::Timeline {
    now, closed, newest, shift, wait, clocks, waiting, births, until_review
} rebuilding { votes, spare });

impl Timeline {
    pub fn wait(&self) -> f64 {
        self.wait
    }

    pub fn newest(&self) -> Time {
        self.newest
    }

    pub fn closed(&self) -> Option<Time> {
        self.closed
    }

    pub fn clock(&self, sensor: usize) -> Option<&Clock> {
        self.clocks.get(sensor)
    }

    /// Makes room for so many sensors. Until they are found silent, those that have not reported yet count as voters.
    pub fn expect(&mut self, sensors: usize) {
        self.clocks.resize_with(sensors.max(self.clocks.len()), Clock::default);
    }

    pub fn offer(&mut self, settings: &FilterSettings, sensor: usize, frame: Frame, notices: &mut Vec<Notice>) {
        self.expect(sensor + 1);
        self.births += 1;
        match self.clocks[sensor].hear(&frame, self.births) {
            Hearing::New => {}
            Hearing::Repeated => return notices.push(reject(Reason::Repeated, &frame, "came before")),
            Hearing::Stopped => {
                return notices.push(reject(Reason::Frozen, &frame, "has the timestamp of those before it"));
            }
        }
        let mut again = VecDeque::new();
        self.place(settings, sensor, Held { frame, serial: self.births, site_time: self.now }, &mut again, notices);
        self.place_all(settings, again, notices);
    }

    /// Moves site time on although no frame came.
    pub fn pass(&mut self, seconds: f64) {
        self.now = self.now.map(|now| now + seconds);
    }

    /// No more frames will come. Returns the time up to which ticks may close.
    pub fn end(&mut self, settings: &FilterSettings, notices: &mut Vec<Notice>) -> Time {
        // What could not be confirmed by all the sensors that were expected now has to do with those that spoke.
        let needed = if self.now.is_none() { 1 } else { 2 };
        let jumpers = (0..self.clocks.len()).filter(|&sensor| self.clocks[sensor].held.len() >= needed);
        if let Some(sensor) =
            jumpers.max_by_key(|&sensor| (self.agreeing(settings, sensor, 1).count(), self.clocks[sensor].held.len()))
        {
            let since = self.clocks[sensor].held[0].serial;
            if self.now.is_none()
                || (self.first_held(sensor) > self.now
                    && self.clocks.iter().all(|clock| !clock.held.is_empty() || clock.last_serial() < since))
            {
                let mut again = VecDeque::new();
                self.believe(settings, sensor, &mut again, notices);
                self.place_all(settings, again, notices);
            }
        }
        (0..self.clocks.len()).for_each(|sensor| self.release(settings, sensor, notices));
        self.newest
    }

    /// The time up to which ticks are due.
    pub fn due(&self) -> Option<Time> {
        self.now.map(|now| now - self.wait.max(1e-6))
    }

    /// Closes the next tick, if it is no later than `until`. While `idle`, ticks without an observation are passed over.
    pub fn close_next(&mut self, step: f64, until: Time, idle: bool) -> Option<(Time, Vec<Timed>)> {
        let following = self.closed.map(|closed| (closed + 1e-6).round_up(step));
        let with_frames = self.waiting.first_key_value().map(|(&tick, _)| tick.round_up(step));
        let tick = if idle { with_frames } else { following.or(with_frames) }.filter(|&tick| tick <= until)?;
        self.closed = Some(tick);
        let mut frames = Vec::new();
        while let Some(entry) = self.waiting.first_entry().filter(|entry| *entry.key() <= tick) {
            if frames.is_empty() { frames = entry.remove() } else { frames.extend(entry.remove()) }
        }
        if !frames.is_sorted_by_key(|(sensor, frame)| (frame.time, *sensor)) {
            frames.sort_by_key(|(sensor, frame)| (frame.time, *sensor));
        }
        merge_simultaneous(&mut frames);
        Some((tick, frames))
    }

    pub fn recycle(&mut self, mut frames: Vec<Timed>) {
        crate::spare::recycle(frames.drain(..).map(|(_, frame)| frame));
        if frames.capacity() > self.spare.capacity() {
            self.spare = frames;
        }
    }

    fn place_all(&mut self, settings: &FilterSettings, mut queue: VecDeque<(usize, Held)>, notices: &mut Vec<Notice>) {
        while let Some((sensor, held)) = queue.pop_front() {
            self.place(settings, sensor, held, &mut queue, notices);
        }
    }

    fn site_time(&self, sensor: usize, own: Time) -> Time {
        own + (self.shift + self.clocks[sensor].correction())
    }

    fn first_held(&self, sensor: usize) -> Option<Time> {
        self.clocks[sensor].held.first().map(|held| self.site_time(sensor, held.frame.time))
    }

    fn is_in_line(&self, settings: &FilterSettings, time: Time) -> bool {
        self.now.is_some_and(|now| (time - now).abs() <= settings.max_lateness)
    }

    fn place(
        &mut self,
        settings: &FilterSettings,
        sensor: usize,
        held: Held,
        again: &mut VecDeque<(usize, Held)>,
        notices: &mut Vec<Notice>,
    ) {
        let own = held.frame.time;
        if !self.is_in_line(settings, self.site_time(sensor, own)) && self.is_in_line(settings, own + self.shift) {
            (self.clocks[sensor].offset, self.clocks[sensor].drift) = Default::default();
            notices.push(Notice::Recovered { sensor: held.frame.sensor.clone(), what: "has the right time again" });
        }
        let time = self.site_time(sensor, own);
        if self.is_in_line(settings, time) {
            self.release(settings, sensor, notices);
            return self.admit(settings, sensor, held.frame, notices);
        }
        let follows = self.clocks[sensor].held.last().is_none_or(|last| {
            let same_side = (Some(self.site_time(sensor, last.frame.time)) > self.now) == (Some(time) > self.now);
            same_side && (-settings.max_lateness..=LONGEST_CONFIRMATION).contains(&(own - last.frame.time))
        });
        if !follows
            || self.clocks[sensor].held.len()
                >= MOST_HELD.min(MOST_HELD_OBSERVATIONS / (1 + held.frame.observations.len()))
        {
            self.release(settings, sensor, notices);
        }
        self.clocks[sensor].held.push(held);
        if self.is_outvoted(sensor) {
            self.retime(settings, sensor, notices);
        } else if self.has_majority(settings, sensor) {
            self.believe(settings, sensor, again, notices);
        }
    }

    /// The sensors that hold at least `frames` frames of the same jump as this one.
    fn agreeing(&self, settings: &FilterSettings, sensor: usize, frames: usize) -> impl Iterator<Item = usize> {
        let span = |sensor: usize| {
            Some((self.first_held(sensor)?, self.site_time(sensor, self.clocks[sensor].held.last()?.frame.time)))
        };
        let (own, slack) = (span(sensor), settings.max_lateness);
        (0..self.clocks.len()).filter(move |&other| {
            self.clocks[other].held.len() >= frames
                && own.zip(span(other)).is_some_and(|(a, b)| b.0 - a.1 <= slack && a.0 - b.1 <= slack)
        })
    }

    fn has_majority(&self, settings: &FilterSettings, sensor: usize) -> bool {
        let clock = &self.clocks[sensor];
        let confirmed = match self.now {
            None => clock.held_span() >= settings.lateness.max(1e-6),
            now if self.first_held(sensor) < now => clock.held_span() >= 2.0 * STEADY,
            _ => clock.held_span() > 0.0,
        };
        if !confirmed {
            return false;
        }
        let since = clock.arrival_before(settings.max_lateness);
        let reporting = self
            .clocks
            .iter()
            .filter(|other| !other.rests || other.held.len() >= 2)
            .filter(|other| !other.silent && since.is_none_or(|since| other.last_serial() >= since))
            .count();
        let agreeing = self.agreeing(settings, sensor, 2).count();
        // At the very start nobody is followed yet, so a lasting tie goes to whoever is asking.
        2 * agreeing > reporting
            || (self.now.is_none() && since.is_some() && 2 * agreeing == reporting)
            || (self.now.is_none() && clock.held_span() > 2.0 * settings.max_lateness)
    }

    /// Whether its clock has run on steadily, beside a site time that others keep.
    fn is_outvoted(&self, sensor: usize) -> bool {
        let clock = &self.clocks[sensor];
        let mut beside = clock.held.iter().filter_map(|held| Some((held.frame.time, held.site_time?)));
        let (Some(first), Some(last)) = (beside.next(), beside.next_back()) else { return false };
        let (own, site) = (last.0 - first.0, last.1 - first.1);
        own >= STEADY && site >= STEADY && (own - site).abs() <= 0.5 * site
    }

    fn retime(&mut self, settings: &FilterSettings, sensor: usize, notices: &mut Vec<Notice>) {
        let clock = &mut self.clocks[sensor];
        let gaps: Vec<f64> = clock.held.iter().filter_map(|held| Some(held.site_time? - held.frame.time)).collect();
        clock.offset = gaps.iter().sum::<f64>() / gaps.len() as f64 - self.shift;
        clock.drift = Default::default();
        let what =
            format_args!("has a clock that disagrees with the others; {:+.2} s are added to its times", clock.offset);
        notices.push(Notice::Fault(Fault::new(&clock.held[0].frame.sensor, FaultKind::Retimed, what)));
        self.release(settings, sensor, notices);
    }

    fn believe(
        &mut self,
        settings: &FilterSettings,
        sensor: usize,
        again: &mut VecDeque<(usize, Held)>,
        notices: &mut Vec<Notice>,
    ) {
        let jumpers: Vec<usize> = self.agreeing(settings, sensor, 1).collect();
        let Some(mut target) = jumpers.iter().filter_map(|&jumper| self.first_held(jumper)).min() else { return };
        if let Some(now) = self.now {
            if target < now {
                self.shift += self.newest.max(now) - target + settings.step;
                target = self.newest.max(now) + settings.step;
                notices.push(Notice::SetBack { shift: self.shift });
            } else if self.shift != 0.0 && target - self.shift > now - settings.max_lateness {
                target = (target - self.shift).max(now);
                self.shift = 0.0;
            }
        }
        self.now = Some(target);
        let since = self.clocks[sensor].arrival_before(settings.max_lateness);
        let mut frames = Vec::new();
        for (other, clock) in self.clocks.iter_mut().enumerate() {
            clock.silent |= since.is_some_and(|since| clock.last_serial() < since);
            clock.vote = None;
            if jumpers.contains(&other) {
                // Each has a say from the start, so that the first to be placed does not run ahead of the rest.
                (clock.vote, clock.heard_at) = (Some(target), target);
                frames.extend(clock.held.drain(..).map(|held| (other, Held { site_time: None, ..held })));
            } else {
                clock.held.iter_mut().for_each(|held| held.site_time = None);
            }
        }
        frames.sort_by_key(|(_, held)| held.serial);
        frames.into_iter().rev().for_each(|frame| again.push_front(frame));
        self.until_review = 0;
    }

    /// Uses those of a sensor's held frames that are now in line, and drops the rest.
    fn release(&mut self, settings: &FilterSettings, sensor: usize, notices: &mut Vec<Notice>) {
        for Held { frame, .. } in std::mem::take(&mut self.clocks[sensor].held) {
            let time = self.site_time(sensor, frame.time);
            if self.is_in_line(settings, time) {
                self.enqueue(settings, sensor, Frame { time, ..frame }, notices);
            } else if Some(time) < self.now {
                notices.push(reject(Reason::Late, &frame, "is further behind than filter.max_lateness"));
            } else {
                notices.push(reject(Reason::Clock, &frame, "jumps in time, and no later frame confirms that"));
            }
        }
    }

    fn admit(&mut self, settings: &FilterSettings, sensor: usize, frame: Frame, notices: &mut Vec<Notice>) {
        let (time, now) = (self.site_time(sensor, frame.time), self.now.unwrap_or_default());
        let clock = &mut self.clocks[sensor];
        let before = (clock.needed_wait().is_some(), clock.drift.is_noticed);
        clock.note_delay(now, now - time, settings.lateness.max(1e-6));
        if frame.complete {
            clock.drift.note(now, now - time + clock.drift.correction);
        }
        let mut tell = |kind, what: &str| notices.push(Notice::Fault(Fault::new(&frame.sensor, kind, what)));
        if !before.0 && clock.needed_wait().is_some() {
            tell(FaultKind::Delayed, "is steadily late; ticks wait for it, up to filter.max_lateness");
        }
        if !before.1 && clock.drift.is_noticed {
            tell(FaultKind::Drifting, "has a clock that drifts against the others; its times are corrected");
        }
        // A lone frame ahead of its time loses its say with the next.
        (clock.vote, clock.heard_at) = (Some(time), now);
        clock.rests = frame.may_be_last();
        self.enqueue(settings, sensor, Frame { time, ..frame }, notices);
        self.until_review = self.until_review.saturating_sub(1);
        if self.until_review == 0 {
            self.review(settings, now);
        }
        // Nobody should wait for a sensor that has nothing more to say.
        if self.clocks[sensor].rests {
            self.clocks[sensor].vote = None;
        }
    }

    fn enqueue(&mut self, settings: &FilterSettings, sensor: usize, frame: Frame, notices: &mut Vec<Notice>) {
        let tick = frame.time.round_up(settings.step);
        if Some(tick) <= self.closed {
            return notices.push(reject(Reason::Late, &frame, "came after its tick had closed"));
        }
        self.newest =
            if self.waiting.is_empty() && self.closed.is_none() { frame.time } else { self.newest.max(frame.time) };
        self.waiting.entry(tick).or_insert_with(|| std::mem::take(&mut self.spare)).push((sensor, frame));
    }

    /// Site time becomes the time that most of the sensors have reached.
    fn review(&mut self, settings: &FilterSettings, now: Time) {
        let voters = self.clocks.iter().filter(|clock| !clock.silent && now - clock.heard_at <= settings.max_lateness);
        self.wait =
            voters.clone().filter_map(Clock::needed_wait).fold(settings.lateness, f64::max).min(settings.max_lateness);
        self.votes.clear();
        self.votes.extend(voters.filter_map(|clock| clock.vote));
        if let Some(middle) = self.votes.len().checked_sub(1).map(|last| last / 2) {
            self.now = Some(now.max(*self.votes.select_nth_unstable(middle).1));
        }
        self.until_review = self.votes.len() / 8;
    }
}

fn reject(reason: Reason, frame: &Frame, why: &str) -> Notice {
    Notice::Rejected(Rejection::of(&frame.sensor, reason, format_args!("has a frame at {} that {why}", frame.time)))
}
