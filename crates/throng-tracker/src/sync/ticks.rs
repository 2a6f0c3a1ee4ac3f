//! Frames on site time, waiting for their ticks to close. A tick closes once, and ticks never go
//! back.

use std::collections::BTreeMap;

use super::simultaneous::merge_simultaneous;
use crate::frame::{Frame, Timed};
use crate::stored;
use crate::time::Time;

/// A longer time without input is a gap in the record, and its seconds have no ticks.
const LONGEST_WATCH: f64 = 86_400.0;

/// Which ticks are wanted besides those with frames.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pace {
    None,
    /// The first of each second.
    Seconds,
    All,
}

#[derive(Clone, Debug, Default)]
pub struct Ticks {
    /// The last tick that closed.
    pub closed: Option<Time>,
    /// The time of the newest frame that was taken.
    pub newest: Time,
    waiting: BTreeMap<Time, Vec<Timed>>,
    /// An emptied list of frames, for the next tick that needs one.
    spare: Vec<Timed>,
}

stored::store_as!(Ticks => stored::timeline::Ticks { closed, newest, waiting } rebuilding { spare });

impl Ticks {
    /// Gives the frame back if its tick has closed.
    pub fn enqueue(&mut self, step: f64, sensor: usize, frame: Frame) -> Option<Frame> {
        let tick = frame.time.round_up(step);
        if Some(tick) <= self.closed {
            return Some(frame);
        }
        let is_first = self.waiting.is_empty() && self.closed.is_none();
        self.newest = if is_first {
            frame.time
        } else {
            self.newest.max(frame.time)
        };
        self.waiting
            .entry(tick)
            .or_insert_with(|| std::mem::take(&mut self.spare))
            .push((sensor, frame));
        None
    }

    /// Has the first tick of the second after this time close, although no frame is for it.
    pub fn ask_for(&mut self, step: f64, time: Time) {
        let tick = time.round_up(1.0).round_up(step);
        if Some(tick) > self.closed {
            let is_first = self.waiting.is_empty() && self.closed.is_none();
            self.newest = if is_first {
                time
            } else {
                self.newest.max(time)
            };
            self.waiting.entry(tick).or_default();
        }
    }

    /// Closes the next tick, if it is no later than `until`.
    pub fn close_next(&mut self, step: f64, until: Time, pace: Pace) -> Option<(Time, Vec<Timed>)> {
        let with_frames = self
            .waiting
            .first_key_value()
            .map(|(&tick, _)| tick.round_up(step));
        let tick = match (pace, self.closed.map(|closed| closed + 1e-6)) {
            (Pace::All, Some(after)) => Some(after.round_up(step)),
            (Pace::Seconds, Some(after))
                if with_frames.unwrap_or(until).min(until) - after <= LONGEST_WATCH =>
            {
                with_frames
                    .into_iter()
                    .chain([after.round_up(1.0).round_up(step)])
                    .min()
            }
            _ => with_frames,
        }
        .filter(|&tick| tick <= until)?;
        self.closed = Some(tick);
        let mut frames = Vec::new();
        while let Some(entry) = self
            .waiting
            .first_entry()
            .filter(|entry| *entry.key() <= tick)
        {
            if frames.is_empty() {
                frames = entry.remove()
            } else {
                frames.extend(entry.remove())
            }
        }
        if !frames.is_sorted_by_key(|(sensor, frame)| (frame.time, *sensor)) {
            frames.sort_by_key(|(sensor, frame)| (frame.time, *sensor));
        }
        merge_simultaneous(&mut frames);
        Some((tick, frames))
    }

    pub fn recycle(&mut self, mut frames: Vec<Timed>) {
        frames.clear();
        if frames.capacity() > self.spare.capacity() {
            self.spare = frames;
        }
    }
}
