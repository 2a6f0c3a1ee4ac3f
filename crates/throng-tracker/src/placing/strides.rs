//! Cuts one sensor's tracks into strides: lines through their first and last moments, and through
//! some in between.

use std::f64::consts::TAU;

use arrayvec::ArrayVec;
use fearless_simd::prelude::*;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_floor::{Bounds, Vec2};

use super::parameters::PLACING;
use crate::filter::simd::{FAR, LANES, decay, load, narrow, splat, transposed, vectorized};
use crate::optics::pose::Pose;
use crate::stored;
use crate::time::Time;
use crate::track::neighbours::Buckets;

/// A stride has at most so many points. Those that come sooner are passed over.
const POINTS: usize = 16;
/// The flow is estimated from at most so many strides of a kind.
const FLOW_SAMPLES: usize = 600;
/// Without an id, a point continues the nearest track that was expected within so many metres:
/// about a body's width.
const NEAREST: f64 = 0.6;
/// Tracks beyond so many are passed over, which bounds the work.
const MOST_OPEN: usize = 400;

#[derive(Clone, Copy, Debug)]
pub struct Stride {
    /// Its middle, in epoch seconds.
    pub time: f64,
    pub position: Vec2,
    pub velocity: Vec2,
    /// The acceleration, from its two halves.
    pub bend: [f32; 2],
    /// Strides like it per m², (m/s)² and second. It is set by [`Strides::weigh`].
    pub flow: f32,
}

stored::store_as!(Stride => stored::placing::Stride { time, position, velocity, bend, flow });

impl Stride {
    pub fn moved_by(&self, pose: &Pose) -> Self {
        let bend = (pose.linear.cast() * nalgebra::Vector2::from(self.bend)).into();
        Self {
            position: pose.place(self.position),
            velocity: pose.linear * self.velocity,
            bend,
            ..*self
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    First,
    Middle,
    Last,
}

/// By [`Part`].
#[derive(Clone, Debug, Default)]
pub struct Strides(pub [Vec<Stride>; 3]);

stored::store_as!(Strides => stored::placing::Strides { 0 });

impl Strides {
    pub fn of(&self, part: Part) -> &[Stride] {
        &self.0[part as usize]
    }

    pub fn positions(&self) -> impl Iterator<Item = Vec2> + Clone {
        self.0.iter().flatten().map(|stride| stride.position)
    }

    pub fn bounds(&self) -> Option<Bounds> {
        Bounds::around(self.positions())
    }

    pub fn centre(&self) -> Vec2 {
        self.positions().sum::<Vec2>() / self.positions().count().max(1) as f64
    }

    /// The first and the last time.
    pub fn span(&self) -> (f64, f64) {
        self.0
            .iter()
            .flatten()
            .fold((f64::MAX, f64::MIN), |(first, last), it| {
                (first.min(it.time), last.max(it.time))
            })
    }

    pub fn during(&self, wanted: impl Fn(f64) -> bool) -> Self {
        Self(self.0.each_ref().map(|strides| {
            strides
                .iter()
                .filter(|stride| wanted(stride.time))
                .copied()
                .collect()
        }))
    }

    /// Those of several sensors, as if one had seen them all.
    pub fn pooled<'a>(sensors: impl Iterator<Item = (&'a Self, &'a Pose)>) -> Self {
        let mut pooled = Self::default();
        for (own, pose) in sensors {
            for (all, own) in pooled.0.iter_mut().zip(&own.0) {
                all.extend(own.iter().map(|stride| stride.moved_by(pose)));
            }
        }
        pooled
            .0
            .iter_mut()
            .for_each(|all| all.sort_by(|a, b| a.time.total_cmp(&b.time)));
        pooled
    }

    /// Puts them in order of time, and gives each its flow by a kernel density estimate.
    pub fn weigh(&mut self) {
        let (first, last) = self.span();
        let volume = (TAU * PLACING.flow_kernel * PLACING.flow_kernel_speed).powi(2)
            * (last - first).max(10.0);
        for strides in &mut self.0 {
            strides.sort_by(|a, b| a.time.total_cmp(&b.time));
            let every = strides.len().div_ceil(FLOW_SAMPLES).max(1);
            let Some(origin) = strides.first().map(|first| first.position) else {
                continue;
            };
            let scaled = |stride: &Stride| {
                let ([x, y], [vx, vy]) = (
                    narrow((stride.position - origin) / PLACING.flow_kernel),
                    narrow(stride.velocity / PLACING.flow_kernel_speed),
                );
                [x, y, vx, vy]
            };
            let samples = transposed(strides.iter().step_by(every).map(scaled), FAR);
            for stride in strides {
                let own = scaled(stride);
                let like = vectorized!(simd => kernel_sum(simd, &samples, own));
                stride.flow = (f64::from(like).max(1.0) * every as f64 / volume) as f32;
            }
        }
    }
}

/// The sum of a Gaussian kernel of unit width, cut off at four, over some samples.
#[inline(always)]
fn kernel_sum<S: Simd>(simd: S, samples: &[[[f32; LANES]; 4]], at: [f32; 4]) -> f32 {
    let (zero, mut sum) = (splat(simd, 0.0), splat(simd, 0.0));
    for block in samples {
        let mut squared = zero;
        for (lanes, at) in block.iter().zip(at) {
            squared += (load(simd, lanes) - at) * (load(simd, lanes) - at);
        }
        sum += squared.simd_lt(16.0).select(decay(squared * 0.5), zero);
    }
    sum.reduce_sum()
}

/// The last moments of a track, as seconds and metres from its start.
#[derive(Clone, Debug)]
struct Open {
    start: (Time, Vec2),
    points: ArrayVec<[f32; 3], POINTS>,
    has_begun: bool,
}

stored::store_as!(Open => stored::placing::Open { start, points, has_begun });

/// The least-squares line: its mean time, its place then, and its velocity.
fn line(points: &[[f32; 3]]) -> (f64, Vec2, Vec2) {
    let points = points
        .iter()
        .map(|&[time, x, y]| (f64::from(time), Vec2::new(x.into(), y.into())));
    let count = points.len() as f64;
    let (time, position) = points.clone().fold((0.0, Vec2::zeros()), |sums, it| {
        (sums.0 + it.0 / count, sums.1 + it.1 / count)
    });
    let spread: f64 = points.clone().map(|it| (it.0 - time).powi(2)).sum();
    (
        time,
        position,
        points
            .map(|it| (it.1 - position) * (it.0 - time))
            .sum::<Vec2>()
            / spread.max(1e-9),
    )
}

impl Open {
    fn last_time(&self) -> Time {
        self.start.0 + self.points.last().map_or(0.0, |point| point[0].into())
    }

    fn seconds(&self) -> f64 {
        self.points
            .last()
            .zip(self.points.first())
            .map_or(0.0, |(last, first)| (last[0] - first[0]).into())
    }

    fn expected(&self, time: Time) -> Vec2 {
        let ([first, last], ahead) = (
            [0, self.points.len() - 1].map(|index| self.points[index]),
            time - self.last_time(),
        );
        let at = |point: [f32; 3]| Vec2::new(point[1].into(), point[2].into());
        self.start.1 + at(last) + (at(last) - at(first)) * ahead / self.seconds().max(0.3)
    }

    fn stride(&self) -> Option<Stride> {
        let ((time, position, velocity), count) = (line(&self.points), self.points.len());
        let (early, late) = (
            line(&self.points[..count.div_ceil(2)]),
            line(&self.points[count / 2..]),
        );
        let bend = (late.2 - early.2) / (late.0 - early.0).max(0.1) * f64::from(count > 3);
        let stride = Stride {
            time: self.start.0.seconds() + time,
            position: self.start.1 + position,
            velocity,
            bend: bend.cast().into(),
            flow: 0.0,
        };
        (self.seconds() >= PLACING.shortest_stride
            && (PLACING.slowest..4.0).contains(&velocity.norm()))
        .then_some(stride)
    }

    fn add(&mut self, time: Time, position: Vec2, strides: &mut Strides) {
        let (before, seconds, offset) = (
            self.last_time(),
            (time - self.start.0) as f32,
            (position - self.start.1).cast::<f32>(),
        );
        if time - before < PLACING.stride_seconds / POINTS as f64 && !self.points.is_empty() {
            return;
        }
        while self.points.is_full()
            || (self.points.len() > 1
                && f64::from(seconds - self.points[1][0]) > PLACING.stride_seconds - 0.05)
        {
            self.points.remove(0);
        }
        self.points.push([seconds, offset.x, offset.y]);
        if f64::from(seconds) >= PLACING.stride_seconds - 0.05 {
            if !std::mem::replace(&mut self.has_begun, true) {
                strides.0[Part::First as usize].extend(self.stride());
            }
            if time.round_down(PLACING.stride_period) > before {
                strides.0[Part::Middle as usize].extend(self.stride());
            }
        }
    }

    fn close(&self, strides: &mut Strides) {
        strides.0[Part::First as usize].extend(self.stride().filter(|_| !self.has_begun));
        strides.0[Part::Last as usize].extend(self.stride());
    }
}

#[derive(Clone, Debug, Default)]
pub struct Cutter {
    pub strides: Strides,
    open: Vec<(Option<SmolStr>, Open)>,
    last_frame: Option<Time>,
    /// The usual seconds between frames.
    period: f64,
    /// When all its tracks last jumped at once.
    pub jolted: Option<Time>,
    /// Where each id stands in `open`.
    by_id: FxHashMap<SmolStr, usize>,
}

stored::store_as!(Cutter => stored::placing::Cutter {
    strides, open, last_frame, period, jolted
} rebuilding { by_id });

impl Cutter {
    /// Takes a frame's observations, each with its id if that can be relied on.
    pub fn take<'a>(
        &mut self,
        time: Time,
        seen: impl Iterator<Item = (Option<&'a SmolStr>, Vec2)>,
    ) {
        let interval = self.last_frame.map_or(0.0, |last| time - last);
        if interval < 0.0 {
            return;
        }
        self.last_frame = Some(time);
        self.period +=
            (interval.min(5.0) - self.period) * if self.period == 0.0 { 1.0 } else { 0.05 };
        self.close(|open, period| time - open.last_time() > (2.5 * period).max(0.6));
        let (mut nameless, mut jumps) = (Vec::new(), (Vec2::zeros(), 0.0, 0.0));
        for (id, position) in seen {
            match id.map(|id| self.by_id.get(id)) {
                Some(Some(&known)) => {
                    let open = &mut self.open[known].1;
                    if open.has_begun {
                        let jump = position - open.expected(time);
                        jumps = (
                            jumps.0 + jump,
                            jumps.1 + f64::from(jump.norm_squared() > PLACING.jolt * PLACING.jolt),
                            jumps.2 + 1.0,
                        );
                    }
                    open.add(time, position, &mut self.strides);
                }
                Some(None) => self.begin(id.cloned(), time, position),
                None => nameless.push(position),
            }
        }
        if jumps.1 >= 2.0
            && jumps.1 >= 0.7 * jumps.2
            && jumps.0.norm() > PLACING.jolt / 2.0 * jumps.2
        {
            self.jolted = Some(time);
        }
        if !nameless.is_empty() {
            self.follow_nearest(time, &nameless);
        }
    }

    /// No more frames will come.
    pub fn finish(mut self) -> Strides {
        self.close(|_, _| true);
        self.strides.weigh();
        self.strides
    }

    fn begin(&mut self, id: Option<SmolStr>, time: Time, position: Vec2) {
        if self.open.len() < MOST_OPEN {
            self.by_id
                .extend(id.clone().map(|id| (id, self.open.len())));
            self.open.push((
                id,
                Open {
                    start: (time, position),
                    points: [[0.0; 3]].into_iter().collect(),
                    has_begun: false,
                },
            ));
        }
    }

    fn close(&mut self, is_over: impl Fn(&Open, f64) -> bool) {
        if self.by_id.is_empty() {
            self.by_id.extend(
                self.open
                    .iter()
                    .enumerate()
                    .filter_map(|(index, (id, _))| Some((id.clone()?, index))),
            );
        }
        for index in (0..self.open.len()).rev() {
            if is_over(&self.open[index].1, self.period) {
                let (id, open) = self.open.swap_remove(index);
                open.close(&mut self.strides);
                id.into_iter().for_each(|id| _ = self.by_id.remove(&id));
                self.by_id.extend(
                    self.open
                        .get(index)
                        .and_then(|(id, _)| Some((id.clone()?, index))),
                );
            }
        }
    }

    /// A stride needs only a second of one person, for which the nearest neighbour is enough.
    fn follow_nearest(&mut self, time: Time, positions: &[Vec2]) {
        let (mut buckets, mut pairs) = (Buckets::default(), Vec::new());
        buckets.fill(positions.iter().copied().zip(0..positions.len()));
        for (track, (_, open)) in self
            .open
            .iter()
            .enumerate()
            .filter(|(_, (id, _))| id.is_none())
        {
            let reach =
                NEAREST + (time - open.last_time()) * if open.points.len() > 1 { 0.3 } else { 1.5 };
            pairs.extend(
                buckets
                    .within(open.expected(time), reach)
                    .take(8)
                    .map(|(squared, &position)| (squared, track, position)),
            );
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut taken = [vec![false; self.open.len()], vec![false; positions.len()]];
        for (_, track, position) in pairs {
            if !taken[0][track] && !taken[1][position] {
                (taken[0][track], taken[1][position]) = (true, true);
                self.open[track]
                    .1
                    .add(time, positions[position], &mut self.strides);
            }
        }
        positions
            .iter()
            .zip(&taken[1])
            .filter(|(_, taken)| !**taken)
            .for_each(|(&position, _)| self.begin(None, time, position));
    }
}
