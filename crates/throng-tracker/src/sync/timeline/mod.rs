//! Site time: which frames are believed, and up to when ticks are due.
//!
//! Site time is the time that most of the sensors have reached, and a sensor that disagrees with
//! them is re-timed. Whenever most of them agree on another time, site time goes there, and they
//! lose their corrections. Ticks never go back, so after a step back they wait for site time. Only
//! if that wait would be long is a lead added to all times instead, and the lead is used up while
//! the floor is empty.
//!
//! It knows only the order in which frames arrive, never when, so a replay decides as the daemon
//! did.

mod agreement;
mod jumps;

use std::collections::VecDeque;

use super::clock::{Clock, Hearing, Held};
use super::parameters::SYNC;
use super::ticks::Ticks;
use crate::fault::{Fault, FaultKind};
use crate::frame::Frame;
use crate::notice::Notice;
use crate::rejection::{Reason, Rejection};
use crate::settings::FilterSettings;
use crate::stored;
use crate::time::Time;

/// Held frames that have been believed, to be placed anew in their order of arrival.
type Believed = VecDeque<(usize, Held)>;

#[derive(Clone, Debug, Default)]
pub struct Timeline {
    now: Option<Time>,
    /// Seconds by which site time is ahead of the sensors, since they were all set far back.
    lead: f64,
    wait: f64,
    clocks: Vec<Clock>,
    pub ticks: Ticks,
    /// The frames that have arrived.
    arrivals: u64,
    /// Frames until site time is next worked out. With many sensors that is not done for each.
    until_review: usize,
    /// The last time of a frame that the daemon's own clock agreed with.
    pub witnessed: Option<Time>,
    /// Whether nobody is on the floor, so that site time may slow down.
    pub is_idle: bool,
    votes: Vec<Time>,
}

stored::store_as!(Timeline => stored::timeline::Timeline {
    now, lead, wait, clocks, ticks, arrivals, until_review, witnessed
} rebuilding { is_idle, votes });

impl Timeline {
    pub fn now(&self) -> Option<Time> {
        self.now
    }

    pub fn lead(&self) -> f64 {
        self.lead
    }

    pub fn arrivals(&self) -> u64 {
        self.arrivals
    }

    /// Moves site time on to a time that the counters have reached.
    pub fn reach(&mut self, settings: &FilterSettings, time: Time) {
        if self.now < Some(time) {
            self.now = Some(time);
            self.wait = self.wait.max(settings.lateness);
            self.ticks.ask_for(settings.step, time);
        }
    }

    pub fn wait(&self) -> f64 {
        self.wait
    }

    pub fn clock(&self, sensor: usize) -> Option<&Clock> {
        self.clocks.get(sensor)
    }

    /// Makes room for so many sensors. Until they are found silent, those that have not reported
    /// yet count as voters.
    pub fn expect(&mut self, sensors: usize) {
        self.clocks
            .resize_with(sensors.max(self.clocks.len()), Clock::default);
    }

    pub fn offer(
        &mut self,
        settings: &FilterSettings,
        sensor: usize,
        frame: Frame,
        notices: &mut Vec<Notice>,
    ) {
        self.expect(sensor + 1);
        self.arrivals += 1;
        match self.clocks[sensor].hear(&frame, self.arrivals) {
            Hearing::New => {}
            Hearing::Repeated => {
                return notices.push(reject(Reason::Repeated, &frame, "came before"));
            }
            Hearing::Stopped => {
                return notices.push(reject(
                    Reason::Frozen,
                    &frame,
                    "has the timestamp of those before it",
                ));
            }
        }
        let held = Held {
            frame,
            serial: self.arrivals,
            site_time: self.now,
        };
        let believed = self.place(settings, sensor, held, notices);
        self.place_all(settings, believed, notices);
    }

    /// Moves site time on although no frame came.
    pub fn pass(&mut self, seconds: f64) {
        self.now = self.now.map(|now| now + seconds);
    }

    /// No more frames will come. Returns the time up to which ticks may close.
    pub fn end(&mut self, settings: &FilterSettings, notices: &mut Vec<Notice>) -> Time {
        // What could not be confirmed by all the sensors that were expected now has to do with
        // those that spoke.
        while let Some(sensor) = self.last_jumper(settings) {
            let believed = self.believe(settings, sensor, notices);
            self.place_all(settings, believed, notices);
        }
        (0..self.clocks.len()).for_each(|sensor| self.release(settings, sensor, notices));
        self.ticks.newest
    }

    /// The time up to which ticks are due.
    pub fn due(&self) -> Option<Time> {
        self.now.map(|now| now - self.wait.max(1e-6))
    }

    /// A sensor whose jump ahead nothing has contradicted.
    fn last_jumper(&self, settings: &FilterSettings) -> Option<usize> {
        let needed = if self.now.is_none() { 1 } else { 2 };
        let jumpers =
            (0..self.clocks.len()).filter(|&sensor| self.clocks[sensor].held.len() >= needed);
        let support = |&sensor: &usize| {
            (
                self.agreeing(settings, sensor, 1).count(),
                self.clocks[sensor].held.len(),
            )
        };
        let sensor = jumpers.max_by_key(support)?;
        let since = self.clocks[sensor].held[0].serial;
        let is_unopposed = self
            .clocks
            .iter()
            .all(|clock| !clock.held.is_empty() || clock.last_serial() < since);
        (self.now.is_none() || (self.first_held(sensor) > self.now && is_unopposed))
            .then_some(sensor)
    }

    fn place_all(
        &mut self,
        settings: &FilterSettings,
        mut queue: Believed,
        notices: &mut Vec<Notice>,
    ) {
        while let Some((sensor, held)) = queue.pop_front() {
            let believed = self.place(settings, sensor, held, notices);
            believed
                .into_iter()
                .rev()
                .for_each(|frame| queue.push_front(frame));
        }
    }

    fn site_time(&self, sensor: usize, own: Time) -> Time {
        own + (self.lead + self.clocks[sensor].correction())
    }

    fn first_held(&self, sensor: usize) -> Option<Time> {
        self.clocks[sensor]
            .held
            .first()
            .map(|held| self.site_time(sensor, held.frame.time))
    }

    fn is_in_line(&self, settings: &FilterSettings, time: Time) -> bool {
        self.now
            .is_some_and(|now| (time - now).abs() <= settings.max_lateness)
    }

    /// Uses a frame that is in line with site time, and holds any other until it is clear whose
    /// time is right.
    fn place(
        &mut self,
        settings: &FilterSettings,
        sensor: usize,
        held: Held,
        notices: &mut Vec<Notice>,
    ) -> Believed {
        let own = held.frame.time;
        if self.is_set_right(settings, sensor, own) {
            (self.clocks[sensor].offset, self.clocks[sensor].drift) = Default::default();
            notices.push(Notice::Recovered {
                sensor: held.frame.sensor.clone(),
                what: "has the right time again",
            });
        }
        self.undo_brief_jump(settings, sensor, own, notices);
        if self.is_in_line(settings, self.site_time(sensor, own)) {
            self.release(settings, sensor, notices);
            self.admit(
                settings,
                sensor,
                self.site_time(sensor, own),
                held.frame,
                notices,
            );
            return Believed::new();
        }
        if !self.continues_jump(settings, sensor, own) || self.clocks[sensor].is_full() {
            self.release(settings, sensor, notices);
        }
        self.clocks[sensor].held.push(held);
        if self.clocks[sensor].held.len() >= 2 {
            // Its last vote would hold site time up, if it is one of two.
            self.clocks[sensor].vote = None;
        }
        if let Some(gap) = self.clocks[sensor].steady_gap() {
            self.retime(sensor, gap, notices);
            self.release(settings, sensor, notices);
            self.follow_retimed_majority(settings, sensor, notices);
        } else if self.has_majority(settings, sensor) {
            if !self.is_lone_and_brief(settings, sensor) {
                return self.believe(settings, sensor, notices);
            }
        } else if let Some(now) = self
            .now
            .filter(|_| self.is_kept_by_nobody(settings, sensor))
        {
            self.retime(
                sensor,
                now + settings.step - self.clocks[sensor].held[0].frame.time,
                notices,
            );
            return self.go_to(settings, now, sensor, &[sensor]);
        }
        Believed::new()
    }

    /// Uses those of a sensor's held frames that are now in line, and drops the rest.
    fn release(&mut self, settings: &FilterSettings, sensor: usize, notices: &mut Vec<Notice>) {
        for Held { frame, .. } in std::mem::take(&mut self.clocks[sensor].held) {
            let time = self.site_time(sensor, frame.time);
            if self.is_in_line(settings, time) {
                self.enqueue(settings, sensor, Frame { time, ..frame }, notices);
            } else if Some(time) < self.now {
                notices.push(reject(
                    Reason::Late,
                    &frame,
                    "is further behind than filter.max_lateness",
                ));
            } else {
                notices.push(reject(
                    Reason::Clock,
                    &frame,
                    "jumps in time, and no later frame confirms that",
                ));
            }
        }
    }

    /// `time` is the frame's site time.
    fn admit(
        &mut self,
        settings: &FilterSettings,
        sensor: usize,
        time: Time,
        frame: Frame,
        notices: &mut Vec<Notice>,
    ) {
        let now = self.now.unwrap_or_default();
        let clock = &mut self.clocks[sensor];
        let before = (clock.needed_wait().is_some(), clock.drift.is_noticed);
        clock.note_delay(now, now - time, settings.lateness.max(1e-6));
        if frame.complete {
            clock.drift.note(now, now - time + clock.drift.correction);
        }
        let is_drifting = self.clocks[sensor].drift.is_plain(|| self.grain());
        let clock = &mut self.clocks[sensor];
        clock.drift.is_noticed = is_drifting;
        let mut tell =
            |kind, what: &str| notices.push(Notice::Fault(Fault::new(&frame.sensor, kind, what)));
        if !before.0 && clock.needed_wait().is_some() {
            tell(
                FaultKind::Delayed,
                "is steadily late; ticks wait for it, up to filter.max_lateness",
            );
        }
        if !before.1 && clock.drift.is_noticed {
            tell(
                FaultKind::Drifting,
                "has a clock that drifts against the others; its times are corrected",
            );
        }
        // A lone frame ahead of its time loses its say with the next.
        (clock.vote, clock.reached, clock.heard_at) = (Some(time), Some(time), now);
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

    /// How stale site time can be: a median of the sensors' intervals between frames, with room for
    /// some to be away.
    fn grain(&self) -> f64 {
        let mut intervals = Vec::from_iter(
            self.clocks
                .iter()
                .filter(|clock| !clock.rests)
                .filter_map(Clock::interval),
        );
        intervals.sort_by(f64::total_cmp);
        intervals
            .get(3 * intervals.len() / 4)
            .copied()
            .unwrap_or(0.0)
    }

    fn enqueue(
        &mut self,
        settings: &FilterSettings,
        sensor: usize,
        frame: Frame,
        notices: &mut Vec<Notice>,
    ) {
        let late = self.ticks.enqueue(settings.step, sensor, frame);
        notices.extend(
            late.map(|frame| reject(Reason::Late, &frame, "came after its tick had closed")),
        );
    }

    /// Site time becomes the time that most of the sensors have reached.
    fn review(&mut self, settings: &FilterSettings, now: Time) {
        let voters = self
            .clocks
            .iter()
            .filter(|clock| !clock.silent && now - clock.heard_at <= settings.max_lateness);
        self.wait = voters
            .clone()
            .filter_map(Clock::needed_wait)
            .fold(settings.lateness, f64::max)
            .min(settings.max_lateness);
        self.votes.clear();
        self.votes.extend(voters.filter_map(|clock| clock.vote));
        self.until_review = self.votes.len() / 8;
        let Some(middle) = self.votes.len().checked_sub(1).map(|last| last / 2) else {
            return;
        };
        let mut reached = now.max(*self.votes.select_nth_unstable(middle).1);
        if self.is_idle && self.lead > 0.0 && self.lead <= SYNC.longest_lead {
            // At half speed the ticks, and with them the checks of the sensors, go on.
            let used = ((reached - now) / 2.0).min(self.lead);
            self.clocks
                .iter_mut()
                .for_each(|clock| clock.vote = clock.vote.map(|vote| vote - used));
            (self.lead, reached) = (self.lead - used, reached - used);
        }
        self.now = Some(reached);
    }
}

fn reject(reason: Reason, frame: &Frame, why: &str) -> Notice {
    Notice::Rejected(Rejection::of(
        &frame.sensor,
        reason,
        format_args!("has a frame at {} that {why}", frame.time),
    ))
}
