//! Whether a counter's silence means that nobody passed, or that it has failed.

use super::device::Device;
use super::parameters::COUNTERS;
use crate::sensor::health::SensorState;
use crate::stored;
use crate::time::Time;

/// Its passages beside those of the other counters.
#[derive(Clone, Debug, Default)]
pub struct Health {
    /// In and out, lately: its own, and those of all the others.
    pub own: [f64; 2],
    pub others: [f64; 2],
    /// The passages that it should have had since its last message, and the most that it has
    /// lately lacked and then spoken again.
    pub lacked: f64,
    pub most_lacked: f64,
}

stored::store_as!(Health => stored::counters::Health { own, others, lacked, most_lacked });

impl Health {
    /// So many passed this way at another of so many counters, and this `part` of them since its own last message.
    pub fn note_others(&mut self, way: usize, people: f64, part: f64, counters: usize) {
        // At first each is taken to be as busy as the rest.
        let share = (self.own[way] + 1.0) / (self.others[way] + counters as f64 - 1.0);
        self.lacked += people * part * share;
        if !self.is_overdue() {
            let kept = (-people / COUNTERS.share_memory).exp();
            self.own[way] *= kept;
            self.others[way] = self.others[way] * kept + people;
        }
    }

    pub fn note_own(&mut self, people: [Option<f64>; 2]) {
        for (own, people) in self.own.iter_mut().zip(people) {
            *own += people.unwrap_or(0.0);
            self.most_lacked *= (-people.unwrap_or(0.0) / COUNTERS.share_memory).exp();
        }
        self.most_lacked = self.most_lacked.max(std::mem::take(&mut self.lacked));
    }

    fn is_overdue(&self) -> bool {
        self.lacked > COUNTERS.silent_passages.max(3.0 * self.most_lacked)
    }

    /// `silence` is the seconds since its last message.
    pub fn state(&self, device: &Device, silence: Option<f64>) -> SensorState {
        match (silence, device.period()) {
            (None, _) => SensorState::Unheard,
            (Some(seconds), Some(period))
                if seconds > COUNTERS.silent_periods * period.max(COUNTERS.burst) =>
            {
                SensorState::Silent
            }
            (_, None) if self.is_overdue() => SensorState::Silent,
            _ => SensorState::Up,
        }
    }

    /// One that has not spoken yet may be waiting for its first passage, or for its period to end.
    pub fn is_working(&self, device: &Device, heard: Option<Time>, now: Time) -> bool {
        match self.state(device, heard.map(|heard| now - heard)) {
            SensorState::Unheard => !self.is_overdue(),
            state => state.is_healthy(),
        }
    }
}
