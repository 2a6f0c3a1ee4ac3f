//! Settles who the new tracks are, all candidates together.
//!
//! A new track is followed as a person of its own. While on probation it only borrows an identity, afresh in each tick,
//! and the belief in the lender coasts on untouched. So a wrong join is undone at no cost when later frames disagree.

use rustc_hash::FxHashMap;
use throng_floor::Vec2;
use throng_models::lattice::traffic::Traffic;

use super::assignment::{Matcher, Pair};
use super::tracks::Tracks;
use crate::sensor::registry::Sensors;
use crate::time::Time;
use crate::track::claims::{Merge, Probation};
use crate::track::crowd::{Crowd, Handle};
use crate::track::person::{Person, Record};

/// Probation lasts at least and at most so many seconds. In between it ends once the choice leads by so many nats.
const SHORTEST: f64 = 0.75;
const LONGEST: f64 = 3.0;
const DECISIVE: f64 = 5.0;
/// A group of more rivals than this is settled greedily.
const LARGEST_EXACT: usize = 100;
const MOST_SPARES: usize = 256;

#[derive(Default)]
pub struct Association {
    /// Those on probation, oldest first.
    pub open: Vec<Handle>,
    /// Each claim that is better than being a newcomer: an index into `open`, and the slot claimed.
    bids: Vec<Pair>,
    /// For each slot that is bid for, the two best scores.
    rivalry: FxHashMap<usize, [f64; 2]>,
    matcher: Matcher,
    /// By slot, what this tick's joins have made of a person.
    merged: FxHashMap<usize, Merge>,
    /// Those who had rows of their own before they proved to be someone else: where they began, and the other's id.
    pub absorbed: Vec<(Record, Vec2, i64)>,
    #[allow(clippy::vec_box, reason = "the boxes are what is being kept")]
    spares: Vec<Box<Probation>>,
}

impl Association {
    pub fn index(&mut self, crowd: &Crowd) {
        self.open = crowd.iter().filter(|(_, person)| person.probation.is_some()).map(|(handle, _)| handle).collect();
        self.open.sort_by_key(|&handle| crowd.get(handle).map(|person| person.key));
    }

    pub fn boxed(&mut self, probation: Probation) -> Box<Probation> {
        let Some(mut spare) = self.spares.pop() else { return Box::new(probation) };
        *spare = probation;
        spare
    }

    pub fn settle(
        &mut self,
        now: Time,
        crowd: &mut Crowd,
        sensors: &Sensors,
        tracks: &mut Tracks,
        traffic: &mut Traffic,
    ) {
        self.collect_bids(now, crowd, sensors);
        self.assign(crowd);
        self.merged.clear();
        for index in 0..self.open.len() {
            if self.is_decided(now, crowd, self.open[index]) {
                self.conclude(self.open[index], crowd, tracks, traffic);
            }
        }
        self.open.retain(|&handle| {
            let probation = crowd.get_mut(handle).and_then(|person| person.probation.as_mut());
            probation.map(|probation| probation.redirect(|claimed| self.merged.get(&claimed.slot).copied())).is_some()
        });
    }

    fn collect_bids(&mut self, now: Time, crowd: &mut Crowd, sensors: &Sensors) {
        self.bids.clear();
        for (bidder, &handle) in self.open.iter().enumerate() {
            crowd.beside_others(handle, |person, others| {
                let Some(probation) = &mut person.probation else { return };
                person.reality = probation.weigh(
                    now,
                    (person.centre, person.last_seen),
                    sensors.all[probation.sensor].noise,
                    |handle| others.get(handle),
                );
                probation.chosen = None;
                let worthwhile = probation.claims.iter().filter(|claim| claim.score > 0.0);
                self.bids.extend(worthwhile.map(|claim| Pair {
                    left: bidder,
                    right: claim.person.slot,
                    score: claim.score,
                }));
            });
        }
    }

    fn assign(&mut self, crowd: &mut Crowd) {
        self.rivalry.clear();
        for bid in &self.bids {
            let best = self.rivalry.entry(bid.right).or_insert([f64::MIN; 2]);
            *best = [best[0].max(bid.score), best[1].max(best[0].min(bid.score))];
        }
        self.matcher.solve(&self.bids, LARGEST_EXACT, |index| {
            let bid = self.bids[index];
            if let Some(probation) = crowd.get_mut(self.open[bid.left]).and_then(|person| person.probation.as_mut()) {
                probation.chosen =
                    probation.claims.iter().map(|claim| claim.person).find(|person| person.slot == bid.right);
            }
        });
    }

    /// Also notes how far the choice leads.
    fn is_decided(&self, now: Time, crowd: &mut Crowd, handle: Handle) -> bool {
        let Some(Person { probation: Some(probation), born, .. }) = crowd.get_mut(handle) else { return false };
        let others = probation
            .claims
            .iter()
            .filter(|claim| Some(claim.person) != probation.chosen)
            .map(|claim| claim.score)
            .fold(f64::MIN, f64::max);
        probation.lead = match probation.claims.iter().find(|claim| Some(claim.person) == probation.chosen) {
            Some(chosen) => {
                let [best, second] = self.rivalry.get(&chosen.person.slot).copied().unwrap_or([f64::MIN; 2]);
                chosen.score - others.max(0.0).max(if chosen.score >= best { second } else { best })
            }
            None => -others,
        };
        // One join to a person in a tick; the next is weighed anew.
        let is_free =
            [Some(handle), probation.chosen].iter().flatten().all(|handle| !self.merged.contains_key(&handle.slot));
        is_free && now - *born >= if probation.lead >= DECISIVE { SHORTEST } else { LONGEST }
    }

    fn conclude(&mut self, handle: Handle, crowd: &mut Crowd, tracks: &mut Tracks, traffic: &mut Traffic) {
        let Some(person) = crowd.get_mut(handle) else { return };
        let Some(probation) = person.probation.take() else { return };
        person.root = handle.slot;
        if person.reality > 0.5 {
            traffic.record_opening(person.start, probation.first_velocity(), probation.chosen.is_none());
        }
        let chosen = probation.chosen;
        self.spares.extend((self.spares.len() < MOST_SPARES).then_some(probation));
        let Some(known) = chosen.filter(|&known| crowd.get(known).is_some()) else { return };
        let mut was_lost = false;
        crowd.dismiss(handle, |crowd, newcomer| {
            if let Some(person) = crowd.get_mut(known) {
                was_lost = person.last_seen < newcomer.last_seen;
                self.absorbed
                    .extend(newcomer.record.zip(person.record).map(|(own, other)| (own, newcomer.start, other.id)));
                person.absorb(newcomer);
                tracks.assign(known, person);
            }
        });
        self.merged.extend([
            (handle.slot, Merge::Became(known)),
            (known.slot, if was_lost { Merge::Found } else { Merge::Joined }),
        ]);
    }
}
