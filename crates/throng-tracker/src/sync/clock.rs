//! One sensor's clock, as the timeline knows it.

use std::collections::VecDeque;

use smol_str::SmolStr;

use super::drift::Drift;
use super::parameters::SYNC;
use crate::frame::Frame;
use crate::stored;
use crate::time::Time;

/// Repeats are recognised by their content among so many frames: more than a broker should have in
/// flight.
const REMEMBERED: usize = 1024;
/// A clock has stopped once so many times as many frames share a timestamp as have lately done so.
const STOPPED: usize = 3;
/// Until that is known, and at most, so many may share one: a clock of whole seconds under 30
/// frames a second.
const MOST_SHARING: usize = 30;
/// The frames, and the observations in them, that are held for one sensor.
const MOST_HELD: usize = 2000;
const MOST_HELD_OBSERVATIONS: usize = 1_000_000;

/// A frame whose time jumped, waiting to be confirmed.
#[derive(Clone, Debug)]
pub struct Held {
    pub frame: Frame,
    /// Its place in the order of arrival.
    pub serial: u64,
    pub site_time: Option<Time>,
}

stored::store_as!(Held => stored::timeline::Held { frame, serial, site_time });

#[derive(Clone, Copy, Debug)]
struct Heard {
    time: Time,
    serial: u64,
    fingerprint: u64,
}

stored::store_as!(Heard => stored::timeline::Heard { time, serial, fingerprint });

#[derive(Clone, Debug, Default)]
pub struct Clock {
    /// Seconds added to this sensor's times, once it has been outvoted.
    pub offset: f64,
    /// The site time of its newest frame; `None` while it has no say in site time.
    pub vote: Option<Time>,
    /// Site time when it was last heard.
    pub heard_at: Time,
    pub held: Vec<Held>,
    /// Whether it has been found to report no more.
    pub silent: bool,
    recent: VecDeque<Heard>,
    newest: Option<Time>,
    delays: [Delays; 2],
    window_start: Time,
    pub drift: Drift,
    /// Whether its last frame may be followed by silence, so that no jump in time need wait for it.
    pub rests: bool,
    /// The frames running that have had one timestamp.
    same_stamp: u32,
    /// The first id under that timestamp.
    first_id: Option<SmolStr>,
    /// The site time of its last frame that was in line.
    pub reached: Option<Time>,
    /// The arrival from which it has needed its offset.
    pub disputed: u64,
}

stored::store_as!(Clock => stored::timeline::Clock {
    offset, vote, heard_at, held, silent, recent, newest, delays, window_start, drift, rests,
    same_stamp, reached, disputed
} rebuilding { first_id });

pub enum Hearing {
    New,
    Repeated,
    Stopped,
}

#[derive(Clone, Copy, Debug, Default)]
struct Delays {
    worst: f64,
    beyond_lateness: u32,
}

stored::store_as!(Delays => stored::timeline::Delays { worst, beyond_lateness });

impl Clock {
    /// Notes a frame's arrival.
    pub fn hear(&mut self, frame: &Frame, serial: u64) -> Hearing {
        let fingerprint = frame.fingerprint();
        if self.newest.is_some_and(|newest| frame.time <= newest)
            && self
                .recent
                .iter()
                .rev()
                .any(|heard| heard.fingerprint == fingerprint && heard.time == frame.time)
        {
            return Hearing::Repeated;
        }
        if self.recent.len() == REMEMBERED {
            self.recent.pop_front();
        }
        let is_same = self
            .recent
            .back()
            .is_some_and(|last| last.time == frame.time);
        let ids = || {
            frame
                .observations
                .iter()
                .filter_map(|seen| seen.id.as_ref())
        };
        if !is_same {
            (self.same_stamp, self.first_id) = (1, ids().next().cloned());
        } else if frame.complete || ids().any(|id| Some(id) == self.first_id.as_ref()) {
            // The parts of one frame share a timestamp, but not their people.
            self.same_stamp = self.same_stamp.saturating_add(1);
        }
        // A stopped clock must not count among those that report, or it could hold up the site.
        let serial = if self.has_stopped() {
            self.last_serial()
        } else {
            serial
        };
        self.recent.push_back(Heard {
            time: frame.time,
            serial,
            fingerprint,
        });
        self.newest = self.newest.max(Some(frame.time));
        self.silent &= self.has_stopped();
        if self.has_stopped() {
            Hearing::Stopped
        } else {
            Hearing::New
        }
    }

    /// Whether a frame is older than those that are remembered, so that it could have come before
    /// unrecognised.
    pub fn is_beyond_memory(&self, frame: &Frame) -> bool {
        let ends = [self.recent.front(), self.recent.back()];
        self.recent.len() == REMEMBERED
            && ends.iter().flatten().all(|heard| frame.time < heard.time)
    }

    pub fn has_stopped(&self) -> bool {
        let sharing = self.same_stamp as usize;
        sharing >= STOPPED && sharing >= STOPPED * self.usual_sharing().min(MOST_SHARING)
    }

    /// The longest run of one timestamp among the frames before the present run.
    fn usual_sharing(&self) -> usize {
        let present = self.recent.back().map(|last| last.time);
        let before = self
            .recent
            .iter()
            .rev()
            .skip_while(|heard| Some(heard.time) == present)
            .take(2 * MOST_SHARING);
        let runs = before.scan((None, 0), |(last, run), heard| {
            *run = if last.replace(heard.time) == Some(heard.time) {
                *run + 1
            } else {
                1
            };
            Some(*run)
        });
        runs.max().unwrap_or(MOST_SHARING)
    }

    /// All that is added to its times.
    pub fn correction(&self) -> f64 {
        self.offset + self.drift.correction
    }

    pub fn last_serial(&self) -> u64 {
        self.recent.back().map_or(0, |heard| heard.serial)
    }

    /// The seconds between its last two frames.
    pub fn interval(&self) -> Option<f64> {
        let mut newest = self.recent.iter().rev();
        Some(newest.next()?.time - newest.next()?.time)
    }

    /// Seconds from the first held frame to the last.
    pub fn held_span(&self) -> f64 {
        self.held
            .first()
            .zip(self.held.last())
            .map_or(0.0, |(first, last)| last.frame.time - first.frame.time)
    }

    pub fn is_full(&self) -> bool {
        let most = |last: &Held| {
            MOST_HELD.min(MOST_HELD_OBSERVATIONS / (1 + last.frame.observations.len()))
        };
        self.held
            .last()
            .is_some_and(|last| self.held.len() >= most(last))
    }

    /// Whether site time has stood still, or nearly, beside its held frames.
    pub fn has_held_alone(&self) -> bool {
        let mut beside = self.held.iter().filter_map(|held| held.site_time);
        beside
            .next()
            .zip(beside.next_back())
            .is_none_or(|(first, last)| last - first < SYNC.steady)
    }

    /// Site time less its own, if its held frames have run on steadily beside a site time that
    /// others keep.
    pub fn steady_gap(&self) -> Option<f64> {
        let beside = self
            .held
            .iter()
            .filter_map(|held| Some((held.frame.time, held.site_time?)));
        let (first, last) = (beside.clone().next()?, beside.clone().next_back()?);
        let (own, site) = (last.0 - first.0, last.1 - first.1);
        let is_steady =
            own >= SYNC.steady && site >= SYNC.steady && (own - site).abs() <= 0.5 * site;
        is_steady.then(|| {
            beside.clone().map(|(own, site)| site - own).sum::<f64>() / beside.count() as f64
        })
    }

    /// Site time has been moved by so many seconds.
    pub fn move_by(&mut self, seconds: f64) {
        [self.vote, self.reached] =
            [self.vote, self.reached].map(|time| time.map(|time| time + seconds));
        (self.heard_at, self.drift) = (self.heard_at + seconds, Drift::default());
        self.held.iter_mut().for_each(|held| held.site_time = None);
    }

    /// The newest arrival that is at least `seconds` old by this clock, looking back over no jump
    /// before the held frames.
    pub fn arrival_before(&self, seconds: f64) -> Option<u64> {
        let (last, first_held) = (self.held.last()?, self.held.first()?.serial);
        let mut later = last.frame.time;
        for heard in self
            .recent
            .iter()
            .rev()
            .filter(|heard| heard.serial <= last.serial)
        {
            if heard.serial < first_held && (later - heard.time).abs() > seconds {
                return None;
            }
            if last.frame.time - heard.time >= seconds {
                return Some(heard.serial);
            }
            later = heard.time;
        }
        (self.held_span() >= seconds).then_some(first_held)
    }

    pub fn note_delay(&mut self, now: Time, delay: f64, lateness: f64) {
        if (now - self.window_start).abs() > SYNC.delay_window {
            (self.delays, self.window_start) = ([Delays::default(), self.delays[0]], now);
        }
        self.delays[0].worst = self.delays[0].worst.max(delay);
        self.delays[0].beyond_lateness += u32::from(delay >= lateness);
    }

    /// How far behind site time its frames have lately been, at worst.
    pub fn delay(&self) -> f64 {
        self.delays[0].worst.max(self.delays[1].worst)
    }

    /// The wait that its frames need, if it is steadily late.
    pub fn needed_wait(&self) -> Option<f64> {
        (self.delays[0].beyond_lateness + self.delays[1].beyond_lateness >= 3)
            .then(|| self.delay() * 1.1 + 0.1)
    }
}
