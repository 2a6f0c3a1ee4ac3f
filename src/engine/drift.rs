//! Telling a clock that drifts from a delay. A delay comes and goes in steps; only a drift creeps on.

use serde::{Deserialize, Serialize};

use crate::time::Time;

/// The least lag behind site time is taken over so many seconds, which must hold so many frames.
const WINDOW: f64 = 5.0;
const ENOUGH: u32 = 4;
/// A larger change from one window to the next, in seconds, is a step.
const CREEP: f64 = 0.16;
/// Less than this may be the jitter of the network.
const NOTICEABLE: f64 = 0.25;
/// The correction changes by at most this share of the time that passes, so that the sensor's frames keep their order.
const SLEW: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Drift {
    /// When the window began, its frames, and their least lag.
    window: (Time, u32, f64),
    least_before: Option<f64>,
    crept: f64,
    pub is_noticed: bool,
    /// Seconds that are added to the sensor's times.
    pub correction: f64,
    last: Time,
}

impl Drift {
    /// Notes that a frame, before this correction, was `lag` seconds behind site time.
    pub fn note(&mut self, now: Time, lag: f64) {
        let (began, frames, least) = self.window;
        if now - began >= WINDOW {
            let is_sound = frames >= ENOUGH && now - began < 2.0 * WINDOW;
            match self.least_before.filter(|_| is_sound).map(|before| least - before) {
                Some(change) if change.abs() <= CREEP => self.crept += change,
                // The clock has been set right.
                Some(step) if (self.crept + step).abs() < self.crept.abs() / 2.0 => *self = Self::default(),
                _ => {}
            }
            (self.window, self.least_before) = ((now, 0, lag), is_sound.then_some(least));
            self.is_noticed |= self.crept.abs() > NOTICEABLE;
        }
        self.window = (self.window.0, self.window.1 + 1, self.window.2.min(lag));
        let most = SLEW * (now - std::mem::replace(&mut self.last, now)).clamp(0.0, 1.0);
        if self.is_noticed {
            self.correction += (self.crept - self.correction).clamp(-most, most);
        }
    }
}
