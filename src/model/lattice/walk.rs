//! Learning from one track, a move at a time.

use serde::{Deserialize, Serialize};

use super::counts::ENDED;
use super::flows::{STANDING, STRIDE, Stride};
use super::moves::{Sampler, Snapper};
use super::traffic::Event;
use super::{Lattice, Smoothing, Tensor};
use crate::Vec2;

/// Of a longer journey, only the end is remembered.
const MOST_STRIDES: usize = 400;
/// A track that never gets this far from its start, in metres, went nowhere.
const SHORTEST_JOURNEY: f64 = 1.0;

/// A track that the lattice is learning from.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Walk {
    snapper: Snapper,
    strider: Sampler,
    /// The end of the last stride, and its velocity unless it began this stretch.
    footing: Option<(Vec2, Option<Vec2>)>,
    /// Kept until the exit is known.
    strides: Vec<Stride>,
    ends: Option<(Vec2, Vec2)>,
    travelled: bool,
    surprise: f64,
    moves: u32,
}

impl Walk {
    /// Marks a gap: no move will join the last observation to the next.
    pub fn interrupt(&mut self) {
        self.snapper.sampler.interrupt();
        self.strider.interrupt();
    }

    /// How unusual the track is: the mean of −ln P(k | x, y, h) over its moves, each judged before it was learned.
    pub fn surprise(&self) -> Option<f64> {
        (self.moves > 0).then(|| self.surprise / f64::from(self.moves))
    }

    pub(crate) fn has_travelled(&self) -> bool {
        self.travelled
    }

    /// Becomes a new walk that keeps the memory of its list.
    pub(crate) fn restart(&mut self) {
        self.strides.clear();
        *self = Self { strides: std::mem::take(&mut self.strides), ..Self::default() };
    }

    /// Carries on as `later`, a stretch of the same person that was followed apart.
    pub(crate) fn resume_as(&mut self, later: &mut Self) {
        let age = self.snapper.state.map_or(0, |state| state.age);
        let first = self.snapper.first.or(later.snapper.first);
        (self.snapper, self.strider, self.footing) = (later.snapper.clone(), later.strider.clone(), later.footing);
        self.snapper.first = first;
        self.snapper.state.iter_mut().for_each(|state| state.age = state.age.saturating_add(age));
        self.strides.append(&mut later.strides);
        self.ends = later.ends.map(|(start, end)| (self.ends.map_or(start, |ends| ends.0), end)).or(self.ends);
        self.travelled |= later.travelled;
        self.surprise += later.surprise;
        self.moves += later.moves;
    }
}

impl Lattice {
    /// Learns from the next observation of a track, at `time` seconds. Returns the number of moves counted.
    pub fn follow(&mut self, walk: &mut Walk, time: f64, position: Vec2) -> u32 {
        let before = walk.moves;
        walk.snapper.push(&self.grid, self.period, time, position, |state, step| {
            let chances: [f64; 9] = self.counts.chances(Tensor::D2Q9Q9, state, Smoothing::BackOff, 1.0 / 9.0);
            walk.surprise -= chances[step.index()].ln();
            walk.moves += 1;
            self.counts.add(state, step.index());
        });
        walk.strider.push(STRIDE, time, position, |to, follows| {
            let last = walk.footing.replace((to, None)).filter(|_| follows);
            let Some((from, before)) = last else { return };
            let velocity = (to - from) / STRIDE;
            walk.footing = Some((to, Some(velocity)));
            if let Some(before) = before {
                self.flows.learn_turn(from, before, velocity);
            }
            if velocity.norm() >= STANDING {
                if walk.strides.len() >= MOST_STRIDES {
                    walk.strides.drain(..MOST_STRIDES / 2);
                }
                walk.strides.push(Stride { position: from.lerp(&to, 0.5), velocity });
                self.traffic.record(Event::Stride, to);
            }
        });
        let start = walk.ends.map_or(position, |ends| ends.0);
        walk.ends = Some((start, position));
        walk.travelled |= (position - start).norm() >= SHORTEST_JOURNEY;
        self.moves += u64::from(walk.moves - before);
        walk.moves - before
    }

    /// Learns where a track began and ended.
    pub fn finish(&mut self, walk: &Walk) {
        self.finish_at(walk, None);
    }

    /// As [`Self::finish`], and learns the way to the exit that was taken.
    pub(crate) fn finish_at(&mut self, walk: &Walk, exit: Option<usize>) {
        if let (Some(first), Some(last), true) = (walk.snapper.first, walk.snapper.state, walk.moves > 0) {
            *self.starts.entry(first).or_default() += 1.0;
            self.counts.add(last, ENDED);
        }
        let Some((start, end)) = walk.ends.filter(|_| walk.travelled) else { return };
        self.traffic.record(Event::Setout, start);
        self.traffic.record(Event::Departure, end);
        if let Some(exit) = exit {
            self.traffic.record_journey(start, exit);
            self.flows.learn_route(exit, &walk.strides);
        }
    }
}
