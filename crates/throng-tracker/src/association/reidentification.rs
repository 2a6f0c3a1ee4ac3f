//! Settles who the tentative tracks are, all candidates together.
//!
//! One measurement says too little about which of several people has come out of a blind spot. So
//! it starts a track of its own, which only borrows an identity, afresh in each tick, while the
//! belief in the lost person coasts on untouched. A wrong join is thus undone at no cost when later
//! frames disagree.

use rustc_hash::FxHashMap;

use super::assignment::{Matcher, Pair};
use super::merging::Merger;
use super::parameters::ASSOCIATION;
use crate::time::Time;
use crate::track::crowd::Crowd;
use crate::track::handle::Handle;
use crate::track::person::Person;
use crate::track::tentative::{Merge, Tentative};

/// A group of more rivals than this is settled greedily.
const LARGEST_EXACT: usize = 100;

/// Hears of each track whose identity is decided, before it is joined to anyone.
pub type Settled<'a> = &'a mut dyn FnMut(&mut Crowd, Handle, &Tentative);

#[derive(Default)]
pub struct Reidentification {
    /// The tentative tracks, oldest first.
    pub open: Vec<Handle>,
    /// Each hypothesis that is better than being a newcomer: an index into `open`, and the slot of
    /// its person.
    pairs: Vec<Pair>,
    /// For each slot among those, the two best scores.
    rivalry: FxHashMap<usize, [f64; 2]>,
    matcher: Matcher,
    /// By slot, what this tick's joins have made of a person.
    merged: FxHashMap<usize, Merge>,
}

impl Reidentification {
    pub fn index(&mut self, crowd: &Crowd) {
        self.open = crowd
            .iter()
            .filter(|(_, person)| person.tentative.is_some())
            .map(|(handle, _)| handle)
            .collect();
        self.open
            .sort_by_key(|&handle| crowd.get(handle).map(|person| person.key));
    }

    pub fn settle(
        &mut self,
        now: Time,
        crowd: &mut Crowd,
        merger: &mut Merger<'_>,
        settled: Settled<'_>,
    ) {
        self.collect_pairs(crowd);
        self.assign(crowd);
        self.merged.clear();
        for index in 0..self.open.len() {
            if self.is_decided(now, crowd, self.open[index]) {
                self.conclude(self.open[index], crowd, merger, settled);
            }
        }
        self.open.retain(|&handle| {
            let tentative = crowd
                .get_mut(handle)
                .and_then(|person| person.tentative.as_mut());
            tentative
                .map(|tentative| {
                    tentative.redirect(|person| self.merged.get(&person.slot).copied())
                })
                .is_some()
        });
    }

    fn collect_pairs(&mut self, crowd: &mut Crowd) {
        self.pairs.clear();
        for (left, &handle) in self.open.iter().enumerate() {
            let Some(mut tentative) = crowd.get_mut(handle).and_then(|it| it.tentative.take())
            else {
                continue;
            };
            let fleeting = tentative.weigh(|handle| {
                let other = crowd.get(handle)?;
                Some((other.history.last_seen, other.existence.unseen()))
            });
            let Some(person) = crowd.get_mut(handle) else {
                continue;
            };
            (person.nature.fleeting, tentative.chosen) = (fleeting, None);
            person.nature.judge(&person.history, &person.belief.state);
            // What may well be clutter is nobody's return.
            let worthwhile = tentative
                .hypotheses
                .iter()
                .filter(|hypothesis| hypothesis.score > 0.0 && person.history.confirmed);
            self.pairs.extend(worthwhile.map(|hypothesis| Pair {
                left,
                right: hypothesis.person.slot,
                score: hypothesis.score,
            }));
            person.tentative = Some(tentative);
        }
    }

    fn assign(&mut self, crowd: &mut Crowd) {
        self.rivalry.clear();
        for pair in &self.pairs {
            let best = self.rivalry.entry(pair.right).or_insert([f64::MIN; 2]);
            *best = [
                best[0].max(pair.score),
                best[1].max(best[0].min(pair.score)),
            ];
        }
        self.matcher.solve(&self.pairs, LARGEST_EXACT, |index| {
            let pair = self.pairs[index];
            if let Some(tentative) = crowd
                .get_mut(self.open[pair.left])
                .and_then(|person| person.tentative.as_mut())
            {
                tentative.chosen = tentative
                    .hypotheses
                    .iter()
                    .map(|hypothesis| hypothesis.person)
                    .find(|person| person.slot == pair.right);
            }
        });
    }

    /// Also notes how far the choice leads.
    fn is_decided(&self, now: Time, crowd: &mut Crowd, handle: Handle) -> bool {
        let Some(Person {
            tentative: Some(tentative),
            history,
            ..
        }) = crowd.get_mut(handle)
        else {
            return false;
        };
        let others = tentative
            .hypotheses
            .iter()
            .filter(|hypothesis| Some(hypothesis.person) != tentative.chosen)
            .map(|hypothesis| hypothesis.score)
            .fold(f64::MIN, f64::max);
        tentative.lead = match tentative.choice() {
            Some(chosen) => {
                let [best, second] = self
                    .rivalry
                    .get(&chosen.person.slot)
                    .copied()
                    .unwrap_or([f64::MIN; 2]);
                chosen.score
                    - others
                        .max(0.0)
                        .max(if chosen.score >= best { second } else { best })
            }
            None => -others,
        };
        // One join to a person in a tick; the next is weighed anew.
        let is_free = [Some(handle), tentative.chosen]
            .iter()
            .flatten()
            .all(|handle| !self.merged.contains_key(&handle.slot));
        // The choice stays open while those who went out of sight alongside can still come out and
        // overturn it.
        let longest = (tentative.gap() * ASSOCIATION.tentative_per_unseen)
            .clamp(ASSOCIATION.usual_tentative, ASSOCIATION.longest_tentative);
        is_free
            && history.confirmed
            && history.last_seen > history.born
            && now - history.born
                >= if tentative.lead >= ASSOCIATION.decisive {
                    ASSOCIATION.shortest_tentative
                } else {
                    longest
                }
    }

    fn conclude(
        &mut self,
        handle: Handle,
        crowd: &mut Crowd,
        merger: &mut Merger<'_>,
        settled: Settled<'_>,
    ) {
        let Some(person) = crowd.get_mut(handle) else {
            return;
        };
        let Some(tentative) = person.tentative.take() else {
            return;
        };
        person.identity.root = handle.slot;
        settled(crowd, handle, &tentative);
        let Some(chosen) = tentative.chosen else {
            return;
        };
        if merger.merge(crowd, chosen, handle) {
            self.merged.extend([
                (handle.slot, Merge::Became(chosen)),
                (chosen.slot, Merge::Found),
            ]);
        }
    }
}
