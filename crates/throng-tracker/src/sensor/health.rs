//! Whether a sensor's frames are evidence: it may have died, frozen or restarted.

use smol_str::SmolStr;
use throng_floor::Vec2;

use super::parameters::SENSOR;
use crate::frame::{Cadence, Frame};
use crate::stored;
use crate::time::Time;

/// So many people do not stop dead in one instant, so then every repeat is left out, and it is
/// frozen after so many seconds.
const WITNESSES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SensorState {
    Up,
    /// It sends nothing, as it may while it sees nobody.
    Idle,
    Silent,
    Frozen,
    Unheard,
}

impl SensorState {
    pub fn label(self) -> &'static str {
        match self {
            Self::Up => "up",
            Self::Idle => "idle",
            Self::Silent => "silent",
            Self::Frozen => "frozen",
            Self::Unheard => "unheard",
        }
    }

    pub fn is_healthy(self) -> bool {
        matches!(self, Self::Up | Self::Idle)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Health {
    pub cadence: Cadence,
    /// Whether silence after its last frame is no fault.
    may_rest: bool,
    /// Its last picture, since when it has shown that, and where the first few people stood in it.
    picture: (u64, Time),
    witnesses: [Vec2; WITNESSES],
    were_all_moving: bool,
    frozen: bool,
    pub told_silent: bool,
    /// Whether its ids had gone beyond those that it starts with.
    had_counted_on: bool,
    /// An id that it last gave before this time means nothing any more.
    pub restarted: Option<Time>,
    /// The tracks of its last heartbeat, in order.
    pub alive: Vec<SmolStr>,
}

stored::store_as!(Health => stored::sensors::Health {
    cadence, may_rest, picture, witnesses, were_all_moving, frozen, told_silent, had_counted_on,
    restarted, alive
});

#[derive(PartialEq)]
pub enum Verdict {
    Evidence,
    Suspect,
    /// For so many seconds.
    Frozen(f64),
}

impl Health {
    pub fn judge(&mut self, frame: &Frame) -> Verdict {
        (self.cadence, self.may_rest) = (frame.cadence, frame.may_be_last());
        // A table's rows are no sensor's whole view, and may well hold someone at the same place
        // for minutes.
        if !frame.complete {
            return Verdict::Evidence;
        }
        let picture = frame.picture();
        if picture != self.picture.0 || frame.observations.is_empty() {
            let positions = self.witnesses.iter_mut().zip(&frame.observations);
            let moved = positions
                .map(|(before, seen)| std::mem::replace(before, seen.position) != seen.position)
                .filter(|&moved| moved);
            (self.were_all_moving, self.picture, self.frozen) =
                (moved.count() == WITNESSES, (picture, frame.time), false);
            return Verdict::Evidence;
        }
        let seconds = frame.time - self.picture.1;
        self.frozen = seconds
            >= if self.were_all_moving {
                SENSOR.plainly_frozen
            } else {
                SENSOR.frozen
            };
        match (self.frozen, self.were_all_moving) {
            (true, _) => Verdict::Frozen(seconds),
            (false, true) => Verdict::Suspect,
            (false, false) => Verdict::Evidence,
        }
    }

    /// Whether this frame's ids count from the start again, as those before did not.
    pub fn counts_anew(&mut self, frame: &Frame) -> bool {
        let people = frame.observations.len();
        let is_early = |id: &SmolStr| id.parse::<usize>().is_ok_and(|number| number <= people + 1);
        let counts_on = !frame
            .observations
            .iter()
            .all(|seen| seen.id.as_ref().is_some_and(is_early));
        people > 0 && std::mem::replace(&mut self.had_counted_on, counts_on) && !counts_on
    }

    /// `silence` is the seconds since its last frame, and `period` the usual ones between two.
    pub fn state(&self, silence: Option<f64>, period: f64) -> SensorState {
        match silence {
            None => SensorState::Unheard,
            _ if self.frozen => SensorState::Frozen,
            Some(seconds) if seconds < SENSOR.silent.max(5.0 * period) => SensorState::Up,
            _ if self.may_rest => SensorState::Idle,
            _ => SensorState::Silent,
        }
    }
}
