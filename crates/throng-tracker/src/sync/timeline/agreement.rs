//! Whether the sensors agree on a time that is not site time.

use super::Timeline;
use crate::settings::FilterSettings;
use crate::sync::clock::Clock;
use crate::sync::parameters::SYNC;
use crate::time::Time;

impl Timeline {
    /// Whether a sensor's time is better without its corrections.
    pub(super) fn is_set_right(&self, settings: &FilterSettings, sensor: usize, own: Time) -> bool {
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

    /// Whether a frame that is out of line belongs with those that its sensor holds.
    pub(super) fn continues_jump(
        &self,
        settings: &FilterSettings,
        sensor: usize,
        own: Time,
    ) -> bool {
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
    pub(super) fn agreeing(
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
    pub(super) fn reporting(&self, since: Option<u64>) -> impl Iterator<Item = &Clock> {
        let awake = self
            .clocks
            .iter()
            .filter(|other| !other.silent && (!other.rests || other.held.len() >= 2));
        awake.filter(move |other| since.is_none_or(|since| other.last_serial() >= since))
    }

    pub(super) fn has_majority(&self, settings: &FilterSettings, sensor: usize) -> bool {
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
    pub(super) fn is_lone_and_brief(&self, settings: &FilterSettings, sensor: usize) -> bool {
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
    pub(super) fn is_kept_by_nobody(&self, settings: &FilterSettings, sensor: usize) -> bool {
        let clock = &self.clocks[sensor];
        clock.held_span() > 2.0 * settings.max_lateness
            && clock.has_held_alone()
            && self
                .reporting(clock.arrival_before(settings.max_lateness))
                .all(|other| !other.held.is_empty())
    }
}
