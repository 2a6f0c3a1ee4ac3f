//! What follows a jump: either the sensor is re-timed, or site time goes with it.

use super::{Believed, Timeline};
use crate::fault::{Fault, FaultKind};
use crate::notice::Notice;
use crate::settings::FilterSettings;
use crate::sync::clock::{Clock, Held};
use crate::sync::parameters::SYNC;
use crate::time::Time;

impl Timeline {
    /// If a sensor comes back from a jump while site time has stood still, its held frames fill the
    /// time between.
    pub(super) fn undo_brief_jump(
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

    /// `gap` is site time less the sensor's own.
    pub(super) fn retime(&mut self, sensor: usize, gap: f64, notices: &mut Vec<Notice>) {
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
    pub(super) fn follow_retimed_majority(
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
    pub(super) fn rebase(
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
    pub(super) fn believe(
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

    pub(super) fn go_to(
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
}
