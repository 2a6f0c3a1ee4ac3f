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

    /// Whether a sensor's time is better without its corrections.
    fn is_set_right(&self, settings: &FilterSettings, sensor: usize, own: Time) -> bool {
        let (plain, corrected) = (own + self.lead, self.site_time(sensor, own));
        let is_nearer = |now: Time| (plain - now).abs() < (corrected - now).abs();
        let has_offset = self.clocks[sensor].offset != 0.0;
        // A clock that was days off has been set, though site time may have lost an outage
        // meanwhile.
        let has_leapt_home =
            |now: Time| (corrected - now).abs() - (own - now).abs() > SYNC.longest_lead;
        match self.is_in_line(settings, plain) {
            true => {
                !self.is_in_line(settings, corrected)
                    || (has_offset && self.now.is_some_and(is_nearer))
            }
            false => has_offset && self.now.is_some_and(has_leapt_home),
        }
    }

    /// If a sensor comes back from a jump while site time has stood still, its held frames fill the
    /// time between.
    fn undo_brief_jump(
        &mut self,
        settings: &FilterSettings,
        sensor: usize,
        own: Time,
        notices: &mut Vec<Notice>,
    ) {
        let clock = &self.clocks[sensor];
        let ([first, .., last], Some(reached)) = (&clock.held[..], clock.reached) else {
            return;
        };
        let slack = (self.site_time(sensor, own) - reached) - clock.held_span();
        let has_come_back = (own - last.frame.time).abs() > settings.max_lateness;
        if !(has_come_back
            && clock.has_held_alone()
            && (0.0..=settings.max_lateness).contains(&slack))
        {
            return;
        }
        let gap = reached + slack / 2.0 - first.frame.time;
        let what = format_args!(
            "had a clock that jumped for {:.1} s; those frames are re-timed",
            clock.held_span()
        );
        notices.push(Notice::Fault(Fault::new(
            &first.frame.sensor,
            FaultKind::Retimed,
            what,
        )));
        for Held { frame, .. } in std::mem::take(&mut self.clocks[sensor].held) {
            self.admit(settings, sensor, frame.time + gap, frame, notices);
        }
    }

    /// Whether a frame that is out of line belongs with those that its sensor holds.
    fn continues_jump(&self, settings: &FilterSettings, sensor: usize, own: Time) -> bool {
        let held = &self.clocks[sensor].held;
        let is_ahead = |own| Some(self.site_time(sensor, own)) > self.now;
        let longest = if held.len() >= 2 && self.now.is_some() && is_ahead(own) {
            f64::MAX
        } else {
            SYNC.longest_confirmation
        };
        held.last().map(|last| last.frame.time).is_none_or(|last| {
            is_ahead(last) == is_ahead(own)
                && (-settings.max_lateness..=longest).contains(&(own - last))
        })
    }

    /// The sensors that hold at least `frames` frames of the same jump as this one.
    fn agreeing(
        &self,
        settings: &FilterSettings,
        sensor: usize,
        frames: usize,
    ) -> impl Iterator<Item = usize> {
        let span = |sensor: usize| {
            Some((
                self.first_held(sensor)?,
                self.site_time(sensor, self.clocks[sensor].held.last()?.frame.time),
            ))
        };
        let (own, slack) = (span(sensor), settings.max_lateness);
        (0..self.clocks.len()).filter(move |&other| {
            self.clocks[other].held.len() >= frames
                && own
                    .zip(span(other))
                    .is_some_and(|(a, b)| b.0 - a.1 <= slack && a.0 - b.1 <= slack)
        })
    }

    /// The clocks that have been heard since an arrival, or may yet be.
    fn reporting(&self, since: Option<u64>) -> impl Iterator<Item = &Clock> {
        let awake = self
            .clocks
            .iter()
            .filter(|other| !other.silent && (!other.rests || other.held.len() >= 2));
        awake.filter(move |other| since.is_none_or(|since| other.last_serial() >= since))
    }

    fn has_majority(&self, settings: &FilterSettings, sensor: usize) -> bool {
        let clock = &self.clocks[sensor];
        let confirmed = match self.now {
            None => clock.held_span() >= settings.lateness.max(1e-6),
            now if self.first_held(sensor) < now => clock.held_span() >= 2.0 * SYNC.steady,
            _ => clock.held_span() > 0.0,
        };
        if !confirmed {
            return false;
        }
        let since = clock.arrival_before(settings.max_lateness);
        let (reporting, agreeing) = (
            self.reporting(since).count(),
            self.agreeing(settings, sensor, 2).count(),
        );
        // At the very start nobody is followed yet, so a lasting tie goes to whoever is asking.
        2 * agreeing > reporting
            || (self.now.is_none() && since.is_some() && 2 * agreeing == reporting)
            || (self.now.is_none() && clock.held_span() > 2.0 * settings.max_lateness)
    }

    /// Whether a jump ahead rests on one sensor, which had promised to go on, and might yet prove a
    /// slip of its clock.
    fn is_lone_and_brief(&self, settings: &FilterSettings, sensor: usize) -> bool {
        let clock = &self.clocks[sensor];
        let Some((now, first)) = self.now.zip(self.first_held(sensor)) else {
            return false;
        };
        let jump = first - self.lead - now.max(self.ticks.newest);
        let is_witnessed =
            |time: Time| (first - self.lead + clock.held_span() - time).abs() <= SYNC.brief;
        clock.reached.is_some()
            && !clock.rests
            && !clock.is_full()
            && jump > settings.max_lateness
            && clock.held_span() < jump.min(SYNC.brief)
            && !self.witnessed.is_some_and(is_witnessed)
            && self.agreeing(settings, sensor, 2).count() == 1
    }

    /// Whether every clock has jumped, and no majority of them agrees, as when each boots at a time
    /// of its own.
    fn is_kept_by_nobody(&self, settings: &FilterSettings, sensor: usize) -> bool {
        let clock = &self.clocks[sensor];
        clock.held_span() > 2.0 * settings.max_lateness
            && clock.has_held_alone()
            && self
                .reporting(clock.arrival_before(settings.max_lateness))
                .all(|other| !other.held.is_empty())
    }

    /// `gap` is site time less the sensor's own.
    fn retime(&mut self, sensor: usize, gap: f64, notices: &mut Vec<Notice>) {
        let clock = &mut self.clocks[sensor];
        (clock.offset, clock.drift, clock.disputed) =
            (gap - self.lead, Default::default(), clock.held[0].serial);
        let what = format_args!(
            "has a clock that disagrees with the others; {:+.2} s are added to its times",
            clock.offset
        );
        notices.push(Notice::Fault(Fault::new(
            &clock.held[0].frame.sensor,
            FaultKind::Retimed,
            what,
        )));
    }

    /// Clocks that are set one by one are each outvoted, and yet may come to be most of all. Those
    /// that outvoted them still count, so a wrong clock gains nothing when the right ones fall
    /// silent.
    fn follow_retimed_majority(
        &mut self,
        settings: &FilterSettings,
        sensor: usize,
        notices: &mut Vec<Notice>,
    ) {
        let offset = self.clocks[sensor].offset;
        let is_alike = |clock: &Clock| {
            clock.offset != 0.0 && (clock.offset - offset).abs() <= settings.max_lateness
        };
        let alike = self.clocks.iter().filter(|clock| is_alike(clock));
        let Some((now, since)) = self
            .now
            .zip(alike.clone().map(|clock| clock.disputed).min())
        else {
            return;
        };
        let others = self
            .clocks
            .iter()
            .filter(|clock| !is_alike(clock) && clock.last_serial() >= since);
        if alike.count() <= others.count() {
            return;
        }
        let target = self.rebase(settings, now - self.lead - offset, now, notices);
        for clock in &mut self.clocks {
            (clock.offset, clock.disputed) = if is_alike(clock) {
                (0.0, 0)
            } else {
                (clock.offset - offset, since)
            };
            clock.move_by(target - now);
        }
        self.now = Some(target);
    }

    /// Sets the lead for sensors whose frames had `reached` a site time, and now bear this time.
    /// Returns its site time.
    fn rebase(
        &mut self,
        settings: &FilterSettings,
        time: Time,
        reached: Time,
        notices: &mut Vec<Notice>,
    ) -> Time {
        self.lead = 0.0;
        if time < reached - SYNC.brief {
            self.lead = self.ticks.newest.max(self.now.unwrap_or(reached)) + settings.step - time;
            notices.push(Notice::SetBack { lead: self.lead });
        }
        time + self.lead
    }

    /// Takes site time to the jump that this sensor and those that agree with it have made.
    fn believe(
        &mut self,
        settings: &FilterSettings,
        sensor: usize,
        notices: &mut Vec<Notice>,
    ) -> Believed {
        // An earlier jump ahead that still waits would be overtaken, and its frames lost.
        let is_on_the_way = |&other: &usize| {
            let first = self.first_held(other);
            self.now.is_some()
                && self.clocks[other].held.len() >= 2
                && (self.now..self.first_held(sensor)).contains(&first)
        };
        let sensor = (0..self.clocks.len())
            .filter(is_on_the_way)
            .min_by_key(|&other| self.first_held(other))
            .unwrap_or(sensor);
        let jumpers: Vec<usize> = self.agreeing(settings, sensor, 1).collect();
        let first = jumpers
            .iter()
            .filter_map(|&jumper| self.first_held(jumper))
            .min()
            .unwrap_or_default();
        let Some(now) = self.now else {
            return self.go_to(settings, first, sensor, &jumpers);
        };
        // A backlog is behind site time, but not behind its own sensor's last frame.
        let reached = jumpers
            .iter()
            .filter_map(|&jumper| self.clocks[jumper].reached)
            .min();
        let (time, reached) = (first - self.lead, reached.unwrap_or(self.ticks.newest));
        if first < now && first >= reached - settings.max_lateness {
            return self.go_to(settings, first, sensor, &jumpers);
        }
        if first < now || time >= now - SYNC.brief {
            self.rebase(settings, time, reached.min(now), notices);
        } else if self.lead <= SYNC.longest_lead {
            self.lead -= (first - now - settings.max_lateness).max(0.0);
        }
        self.go_to(settings, time + self.lead, sensor, &jumpers)
    }

    fn go_to(
        &mut self,
        settings: &FilterSettings,
        target: Time,
        sensor: usize,
        jumpers: &[usize],
    ) -> Believed {
        self.now = Some(target);
        let since = self.clocks[sensor].arrival_before(settings.max_lateness);
        let mut frames = Vec::new();
        for (other, clock) in self.clocks.iter_mut().enumerate() {
            clock.silent |= since.is_some_and(|since| clock.last_serial() < since);
            clock.vote = None;
            if jumpers.contains(&other) {
                // Each has a say from the start, so that the first to be placed does not run ahead
                // of the rest.
                (clock.vote, clock.heard_at) = (Some(target), target);
                frames.extend(clock.held.drain(..).map(|held| {
                    (
                        other,
                        Held {
                            site_time: None,
                            ..held
                        },
                    )
                }));
            } else {
                clock.held.iter_mut().for_each(|held| held.site_time = None);
            }
        }
        frames.sort_by_key(|(_, held)| held.serial);
        self.until_review = 0;
        frames.into()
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
