//! Learning from one track, a move at a time.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use throng_floor::Vec2;

use super::flows::{Flows, STANDING, STRIDE, Stride};
use super::moves::{Sampler, Snapper};
use super::rows::ENDED;
use super::{Lattice, Move, State};

/// Of a longer journey, only the end is remembered.
const MOST_STRIDES: usize = 400;
/// A track that never gets this far from its start, in metres, went nowhere.
const SHORTEST_JOURNEY: f64 = 1.0;

/// A track that the lattice is learning from.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Walk {
    /// What the last observation added: moves, and each stride's start, the velocity before it, and
    /// its own.
    #[serde(skip)]
    fresh_moves: SmallVec<[(State, Move); 2]>,
    #[serde(skip)]
    fresh_strides: SmallVec<[(Vec2, Option<Vec2>, Vec2); 1]>,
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

/// Moves and turns that have yet to be counted.
#[derive(Clone, Debug, Default)]
pub(super) struct Backlog {
    moves: Vec<(State, usize)>,
    /// The chance that each of the last moves had before it was counted.
    chances: Vec<f64>,
    turns: Vec<(Vec2, Vec2, Vec2)>,
}

impl Walk {
    /// Marks a gap: no move will join the last observation to the next.
    pub fn interrupt(&mut self) {
        self.snapper.sampler.interrupt();
        self.strider.interrupt();
    }

    /// How unusual the track is: the mean of −ln P(k | x, y, h) over its moves, each judged before
    /// it was learned.
    pub fn surprise(&self) -> Option<f64> {
        (self.moves > 0).then(|| self.surprise / f64::from(self.moves))
    }

    /// Takes the chance of each move that the last observation added off the front of the list.
    #[doc(hidden)]
    pub fn judge(&mut self, chances: &mut &[f64]) {
        for chance in chances
            .split_off(..self.fresh_moves.len())
            .unwrap_or_default()
        {
            self.surprise -= chance.ln();
            self.moves += 1;
        }
    }

    /// Where it began and ended, if it went anywhere.
    #[doc(hidden)]
    pub fn journey(&self) -> Option<(Vec2, Vec2)> {
        self.ends.filter(|_| self.travelled)
    }

    /// The end of each stride that the last observation completed, unless they stood.
    #[doc(hidden)]
    pub fn fresh_footfalls(&self) -> impl Iterator<Item = Vec2> {
        let walked = self
            .fresh_strides
            .iter()
            .filter(|(.., velocity)| velocity.norm() >= STANDING);
        walked.map(|&(from, _, velocity)| from + velocity * STRIDE)
    }

    /// For someone whose walk so far is known only by its ends.
    #[doc(hidden)]
    pub fn mark_travelled(&mut self, start: Vec2, end: Vec2) {
        (self.ends, self.travelled) = (Some((start, end)), true);
    }

    /// Carries on as `later`, a stretch of the same person that was followed apart.
    #[doc(hidden)]
    pub fn resume_as(&mut self, later: &mut Self) {
        let age = self.snapper.state.map_or(0, |state| state.age);
        let first = self.snapper.first.or(later.snapper.first);
        (self.snapper, self.strider, self.footing) =
            (later.snapper.clone(), later.strider.clone(), later.footing);
        self.snapper.first = first;
        self.snapper
            .state
            .iter_mut()
            .for_each(|state| state.age = state.age.saturating_add(age));
        std::mem::swap(&mut self.fresh_moves, &mut later.fresh_moves);
        std::mem::swap(&mut self.fresh_strides, &mut later.fresh_strides);
        self.strides.append(&mut later.strides);
        self.ends = later
            .ends
            .map(|(start, end)| (self.ends.map_or(start, |ends| ends.0), end))
            .or(self.ends);
        self.travelled |= later.travelled;
        self.surprise += later.surprise;
        self.moves += later.moves;
    }
}

impl Lattice {
    /// Learns from the next observation of a track, at `time` seconds.
    pub fn follow(&mut self, walk: &mut Walk, time: f64, position: Vec2) {
        self.snap_next(walk, time, position);
        self.note_fresh(walk);
        walk.judge(&mut self.catch_up());
    }

    /// The part of [`Self::follow`] that only reads the lattice, so that many walks can do it at
    /// once.
    #[doc(hidden)]
    pub fn snap_next(&self, walk: &mut Walk, time: f64, position: Vec2) {
        walk.fresh_moves.clear();
        walk.fresh_strides.clear();
        walk.snapper
            .push(&self.grid, self.period, time, position, |state, step| {
                walk.fresh_moves.push((state, step));
            });
        walk.strider.push(STRIDE, time, position, |to, follows| {
            let last = walk.footing.replace((to, None)).filter(|_| follows);
            let Some((from, before)) = last else { return };
            let velocity = (to - from) / STRIDE;
            walk.footing = Some((to, Some(velocity)));
            walk.fresh_strides.push((from, before, velocity));
            if velocity.norm() >= STANDING {
                if walk.strides.len() >= MOST_STRIDES {
                    walk.strides.drain(..MOST_STRIDES / 2);
                }
                walk.strides.push(Stride {
                    position: from.lerp(&to, 0.5),
                    velocity,
                });
            }
        });
        let start = walk.ends.map_or(position, |ends| ends.0);
        walk.ends = Some((start, position));
        walk.travelled |= (position - start).norm() >= SHORTEST_JOURNEY;
    }

    /// The part that writes. Its slowest counting is put by for [`Self::catch_up`].
    #[doc(hidden)]
    pub fn note_fresh(&mut self, walk: &Walk) {
        let moves = walk.fresh_moves.iter();
        self.backlog
            .moves
            .extend(moves.map(|&(state, step)| (state, step.index())));
        self.moves += walk.fresh_moves.len() as u64;
        for &(from, before, velocity) in &walk.fresh_strides {
            self.backlog
                .turns
                .extend(before.map(|before| (from, before, velocity)));
        }
    }

    /// Must come before the lattice is next asked or stored. Returns the chance that each move had
    /// before it was counted, in the order that they were noted.
    #[doc(hidden)]
    pub fn catch_up(&mut self) -> &[f64] {
        let (count_moves, learn_turns) = self.backlog_jobs();
        learn_turns();
        count_moves()
    }

    /// The two halves of that, which can be done at once.
    #[doc(hidden)]
    pub fn backlog_jobs<'a>(
        &'a mut self,
    ) -> (
        impl FnOnce() -> &'a [f64] + Send,
        impl FnOnce() -> &'a Flows,
    ) {
        let Backlog {
            moves,
            chances,
            turns,
        } = &mut self.backlog;
        let (counts, flows) = (&mut self.counts, &mut self.flows);
        (
            move || {
                counts.add_all(moves, chances);
                moves.clear();
                &chances[..]
            },
            move || {
                for (from, before, after) in turns.drain(..) {
                    flows.learn_turn(from, before, after);
                }
                &*flows
            },
        )
    }

    /// Learns the turns and the strides of a stretch that nobody saw, from the cubic that joins the
    /// places and velocities at its ends. The tensors count only moves that were seen.
    #[doc(hidden)]
    pub fn bridge(
        &mut self,
        walk: &mut Walk,
        (from, leaving): (Vec2, Vec2),
        (to, arriving): (Vec2, Vec2),
        seconds: f64,
    ) {
        let (gap, mean) = (to - from, (to - from) / seconds);
        let (square, cube) = (
            3.0 * mean - 2.0 * leaving - arriving,
            leaving + arriving - 2.0 * mean,
        );
        let place = |time: f64| {
            let part = (time / seconds).clamp(0.0, 1.0);
            let beyond = if time < 0.0 {
                leaving * time
            } else {
                arriving * (time - seconds).max(0.0)
            };
            from + (leaving + (square + cube * part) * part) * part * seconds + beyond
        };
        for stride in (0..(seconds / STRIDE).round() as usize)
            .take(MOST_STRIDES / 2)
            .filter(|_| gap.norm() >= STANDING * seconds)
        {
            let [before, here, after] =
                [-0.5, 0.5, 1.5].map(|strides| place((stride as f64 + strides) * STRIDE));
            self.backlog
                .turns
                .push((here, (here - before) / STRIDE, (after - here) / STRIDE));
            walk.strides.push(Stride {
                position: here,
                velocity: (after - before) / (2.0 * STRIDE),
            });
        }
    }

    /// Learns where a track began and ended.
    pub fn finish(&mut self, walk: &Walk) {
        self.finish_at(walk, None);
    }

    /// As [`Self::finish`], and learns the way to the exit that was taken.
    #[doc(hidden)]
    pub fn finish_at(&mut self, walk: &Walk, exit: Option<usize>) {
        if let (Some(first), Some(last), true) =
            (walk.snapper.first, walk.snapper.state, walk.moves > 0)
        {
            *self.starts.entry(first).or_default() += 1.0;
            self.counts.add(last, ENDED);
        }
        if let Some(exit) = exit.filter(|_| walk.travelled) {
            self.flows.learn_route(exit, &walk.strides);
        }
    }
}

#[cfg(test)]
mod tests {
    use throng_floor::Grid;

    use super::super::{Smoothing, Tensor};
    use super::*;

    #[test]
    fn each_move_is_judged_by_the_lattice_as_it_was_before() {
        let grid = Grid {
            origin: Vec2::zeros(),
            cell: 0.5,
            columns: 20,
            rows: 8,
        };
        let mut lattice = Lattice::new(grid, 0.4).unwrap();
        for round in 0..30 {
            let times = (0..16).map(|step| 0.4 * f64::from(step));
            let sway = |time: f64| (time * f64::from(round % 3)).sin();
            let track = Vec::from_iter(
                times.map(|time| (time, Vec2::new(0.1 + 1.3 * time, 2.1 + sway(time)))),
            );
            let moves = lattice.snap(&track);
            let surprise = |&(state, step): &(State, Move)| {
                -lattice.probabilities(Tensor::D2Q9Q9, state, Smoothing::BackOff)[step.index()].ln()
            };
            let wanted = moves.iter().map(surprise).sum::<f64>() / moves.len() as f64;
            let mut walk = Walk::default();
            for (time, position) in track {
                lattice.follow(&mut walk, time, position);
            }
            assert!((walk.surprise().unwrap() - wanted).abs() < 1e-12);
        }
    }
}
