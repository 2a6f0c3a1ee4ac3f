//! Telling a clock that drifts from a delay. A delay comes and goes in steps; only a drift creeps
//! on.

use super::parameters::SYNC;
use crate::stored;
use crate::time::Time;

/// The least lag behind site time is taken over so many seconds, which must hold so many frames.
const ENOUGH: u32 = 4;
/// A step is a passing outage or burst until it has lasted so many windows.
const LASTING: u32 = 6;

#[derive(Clone, Copy, Debug, Default)]
pub struct Drift {
    /// When the window began, its frames, and their least lag.
    window: (Time, u32, f64),
    /// The least lag of the last window that was no step, and the windows running that have been.
    level: Option<f64>,
    steps: u32,
    crept: f64,
    pub is_noticed: bool,
    /// Seconds that are added to the sensor's times.
    pub correction: f64,
    /// The sensor's own time of its last frame.
    last: Time,
}

stored::store_as!(Drift => stored::timeline::Drift {
    window, level, steps, crept, is_noticed, correction, last
});

impl Drift {
    /// Notes that a frame, before this correction, was `lag` seconds behind site time.
    pub fn note(&mut self, now: Time, lag: f64) {
        let (began, frames, least) = self.window;
        if now - began >= SYNC.drift_window {
            if frames >= ENOUGH {
                self.close_window(least);
            }
            self.window = (now, 0, lag);
        }
        self.window = (self.window.0, self.window.1 + 1, self.window.2.min(lag));
        let most =
            SYNC.slew * (now - lag - std::mem::replace(&mut self.last, now - lag)).clamp(0.0, 1.0);
        if self.is_noticed {
            // The open window's level is fresher than the last one's, once it has enough frames to
            // be free of jitter.
            let since = self
                .level
                .map(|level| self.window.2 - level)
                .filter(|change| self.window.1 >= ENOUGH && change.abs() <= SYNC.creep);
            self.correction +=
                (self.crept + since.unwrap_or(0.0) - self.correction).clamp(-most, most);
        }
    }

    /// Site time moves in steps of `grain` seconds, and the lag of a right clock creeps by as much
    /// as the sensors' phases shift.
    pub fn is_plain(&self, grain: impl FnOnce() -> f64) -> bool {
        self.is_noticed || (self.crept.abs() > SYNC.noticeable && self.crept.abs() > grain())
    }

    /// Changes are measured from one level, across whatever passes, so that their errors cancel
    /// instead of adding up.
    fn close_window(&mut self, least: f64) {
        let change = least - *self.level.get_or_insert(least);
        if change.abs() <= SYNC.creep {
            (self.crept, self.level, self.steps) = (self.crept + change, Some(least), 0);

            return;
        }
        self.steps += 1;
        let is_set_right = self.steps > 1 && (self.crept + change).abs() < self.crept.abs() / 2.0;
        if is_set_right || (self.steps >= LASTING && !self.is_noticed) {
            *self = Self::default();
        } else if self.steps >= LASTING {
            (self.level, self.steps) = (None, 0);
        }
    }
}
