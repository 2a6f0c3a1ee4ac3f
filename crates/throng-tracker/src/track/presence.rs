//! Whether someone who is out of sight is still on the floor.

use serde::{Deserialize, Serialize};

use crate::motion::absence::Fate;

/// The two ways to have gone unseen since the last sighting, each with its probability.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Presence {
    /// Still on the floor, and no sensor has found them.
    pub hidden: f64,
    gone: f64,
    /// The part of `gone` that left by an exit, and that which was lost the moment that the track ended.
    by_exit: f64,
    at_once: f64,
    /// The exit that has drawn the most, by a running majority vote, and its lead.
    vote: Option<(usize, f64)>,
    /// Seconds out of sight, counted by the chance of being there.
    pub exposure: f64,
}

impl Default for Presence {
    fn default() -> Self {
        Self { hidden: 1.0, gone: 0.0, by_exit: 0.0, at_once: 0.0, vote: None, exposure: 0.0 }
    }
}

impl Presence {
    /// The track has ended, and with this probability it was the last of them.
    pub fn doubt(&mut self, probability: f64) {
        self.at_once = self.hidden * probability;
        self.gone += self.at_once;
        self.hidden -= self.at_once;
    }

    pub fn suffer(&mut self, fate: Fate, seconds: f64) {
        self.exposure += self.probability() * seconds;
        if let Some((exit, chance)) = fate.exit {
            let share = self.hidden * chance;
            self.by_exit += share;
            self.vote = Some(match self.vote {
                Some((leader, lead)) if leader == exit => (leader, lead + share),
                Some((leader, lead)) if lead > share => (leader, lead - share),
                other => (exit, share - other.map_or(0.0, |vote| vote.1)),
            });
        }
        self.gone += self.hidden * fate.left;
        self.hidden *= fate.stayed;
    }

    /// The probability of having gone unseen for so long at all.
    pub fn unseen(&self) -> f64 {
        (self.hidden + self.gone).max(1e-300)
    }

    pub fn probability(&self) -> f64 {
        self.hidden / self.unseen()
    }

    /// The exit that they most likely took, if they took one.
    pub fn exit(&self) -> Option<usize> {
        self.vote.filter(|_| self.by_exit > 0.5 * self.unseen()).map(|(exit, _)| exit)
    }

    /// The probability that they were lost while out of sight, away from every exit.
    pub fn vanished(&self) -> f64 {
        ((self.gone - self.by_exit - self.at_once) / self.unseen()).clamp(0.0, 1.0)
    }

    /// Whether the track ended because they walked out of the sensors' view, rather than off the floor.
    pub fn slipped_out_of_view(&self) -> bool {
        self.at_once < 0.1
    }

    pub fn forget_exit(&mut self) {
        self.vote = None;
    }
}
