//! The probability that a track is a person who is still there: the Bernoulli filter (Ristic et
//! al., 2013).

use serde::{Deserialize, Serialize};

use super::parameters::TRACK;
use crate::motion::missed_detection::Survival;

/// It is kept as the two ways to have gone undetected since the last detection, each with its
/// probability.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Existence {
    /// Still on the floor, and no sensor has found them.
    pub hidden: f64,
    gone: f64,
    /// The part of `gone` that left by an exit, and that which was lost the moment that the track
    /// ended.
    by_exit: f64,
    at_once: f64,
    /// The exit that has drawn the most, by a running majority vote, and its lead.
    vote: Option<(usize, f64)>,
    /// Seconds out of sight, counted by the chance of being there.
    pub exposure: f64,
    /// The probability that they can be detected at all just now, which makes a run of misses
    /// weaker evidence than as many separate ones.
    pub detectability: f64,
}

impl Default for Existence {
    fn default() -> Self {
        Self {
            hidden: 1.0,
            gone: 0.0,
            by_exit: 0.0,
            at_once: 0.0,
            vote: None,
            exposure: 0.0,

            detectability: 1.0,
        }
    }
}

impl Existence {
    pub fn of(probability: f64) -> Self {
        let hidden = probability.min(TRACK.most_existence);
        Self {
            hidden,
            gone: 1.0 - hidden,
            ..Self::default()
        }
    }

    /// Multiplies the odds by a likelihood ratio. For a miss that is 1 − p_D, which gives r(1 −
    /// p_D) / (1 − r·p_D).
    pub fn weigh(&mut self, ratio: f64) {
        let (before, weighed) = (self.unseen(), self.hidden * ratio);
        let probability = (weighed / (weighed + self.gone).max(1e-300)).min(TRACK.most_existence);
        let kept = before * (1.0 - probability) / self.gone.max(1e-300);
        (self.hidden, self.gone) = (before * probability, before * (1.0 - probability));
        (self.by_exit, self.at_once) = (self.by_exit * kept, self.at_once * kept);
    }

    /// They have been detected, so the account of going undetected starts again.
    pub fn renew(&mut self) {
        *self = Self {
            detectability: self.detectability,
            ..Self::of(self.probability())
        };
    }

    /// Takes in a frame that detected them with this probability, and would have with
    /// `if_detectable` had they been detectable.
    pub fn note_look(&mut self, detected: f64, if_detectable: f64) {
        let after_miss =
            self.detectability * (1.0 - if_detectable) / (1.0 - self.detectability * if_detectable);
        self.detectability = detected + (1.0 - detected) * after_miss;
    }

    pub fn pass(&mut self, seconds: f64) {
        self.detectability +=
            (TRACK.detectable - self.detectability) * seconds / (TRACK.detectable_memory + seconds);
    }

    /// The track has ended, and with this probability it was the last of them.
    pub fn end_track(&mut self, probability: f64) {
        self.at_once = self.hidden * probability;
        self.gone += self.at_once;
        self.hidden -= self.at_once;
    }

    pub fn apply_survival(&mut self, survival: Survival, seconds: f64) {
        self.exposure += self.probability() * seconds;
        if let Some((exit, leaving)) = survival.exit {
            let share = self.hidden * leaving;
            self.by_exit += share;
            self.vote = Some(match self.vote {
                Some((leader, lead)) if leader == exit => (leader, lead + share),
                Some((leader, lead)) if lead > share => (leader, lead - share),
                other => (exit, share - other.map_or(0.0, |vote| vote.1)),
            });
        }
        self.gone += self.hidden * survival.left;
        self.hidden *= survival.stayed;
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
        self.vote
            .filter(|_| self.by_exit > 0.5 * self.unseen())
            .map(|(exit, _)| exit)
    }

    /// The probability that they were lost while out of sight, away from every exit.
    pub fn vanished(&self) -> f64 {
        ((self.gone - self.by_exit - self.at_once) / self.unseen()).clamp(0.0, 1.0)
    }

    /// Whether the track ended because they walked out of the sensors' view, rather than off the
    /// floor.
    pub fn slipped_out_of_view(&self) -> bool {
        self.at_once < 0.1
    }

    pub fn forget_exit(&mut self) {
        self.vote = None;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn step(stayed: f64, left: f64, exit: Option<(usize, f64)>) -> Survival {
        Survival { stayed, left, exit }
    }

    #[test]
    fn a_miss_gives_the_bernoulli_filters_update() {
        let (before, detection) = (0.8, 0.9);
        let mut existence = Existence::of(before);
        existence.weigh(1.0 - detection);
        let expected = before * (1.0 - detection) / (1.0 - before * detection);
        assert!((existence.probability() - expected).abs() < 1e-12);
    }

    #[test]
    fn later_evidence_can_undo_any_certainty() {
        let mut existence = Existence::of(0.5);
        existence.weigh(1e200);
        existence.weigh(1e-6);
        assert!(existence.probability() < 0.02);
    }

    #[test]
    fn the_exit_that_drew_most_is_taken_once_leaving_is_the_likeliest_account() {
        let mut existence = Existence::default();
        existence.apply_survival(step(0.8, 0.2, Some((1, 0.2))), 0.1);
        assert_eq!(existence.exit(), None);
        existence.apply_survival(step(0.1, 0.9, Some((4, 0.9))), 0.1);
        assert_eq!(existence.exit(), Some(4));
        assert!(existence.vanished() < 1e-9);
        existence.renew();
        assert_eq!(existence.exit(), None);
    }

    #[test]
    fn each_miss_of_a_run_says_less_than_the_one_before() {
        let mut existence = Existence::of(0.9);
        existence.pass(0.1);
        let fresh = existence.detectability;
        (0..5).for_each(|_| existence.note_look(0.0, 0.9));
        assert!(existence.detectability < fresh / 10.0);
        existence.note_look(1.0, 0.9);
        assert_eq!(existence.detectability, 1.0);
    }

    proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_order_of_evidence_does_not_matter(first in 0.01..0.9, ratios in [0.05..10.0, 0.05..10.0]) {
        let (mut apart, mut at_once) = (Existence::of(first), Existence::of(first));
        ratios.iter().rev().for_each(|&ratio| apart.weigh(ratio));
        at_once.weigh(ratios[0] * ratios[1]);
        prop_assert!((apart.probability() - at_once.probability()).abs() < 1e-9);
    }
    }
}
