//! A run scored against where people really were.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use throng_floor::Vec2;
use throng_store::Placing;
use throng_tracker::{ELLIPSE_90, Matcher, Pair, Time, squared_mahalanobis};

use super::tracks::Track;

/// Within so many metres an estimate can be a given walker.
pub const NEAR: f64 = 1.0;
const LARGEST_EXACT: usize = 4000;

/// Estimates held against true positions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Misses {
    pub count: u64,
    metres: f64,
    inside: u64,
}

impl Misses {
    pub fn add(&mut self, estimate: &Placing, truth: Vec2, cap: f64) {
        let miss = truth - estimate.position;
        self.count += 1;
        self.metres += miss.norm().min(cap);
        self.inside += u64::from(squared_mahalanobis(miss, &estimate.covariance) < ELLIPSE_90);
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| self.metres / self.count as f64)
    }

    pub fn inside(&self) -> Option<f64> {
        (self.count > 0).then(|| self.inside as f64 / self.count as f64)
    }
}

#[derive(Debug, Default)]
pub struct Score {
    pub ticks: u64,
    pub observed: Misses,
    pub unobserved: Misses,
    /// The share of true positions with no estimate near.
    pub missed: f64,
    pub idf1: f64,
    pub count_error: f64,
}

/// Scores the ticks from the first estimate or true position, whichever is later, to the last of
/// either.
pub fn score(estimates: &[Placing], truth: &[Track]) -> Result<Score> {
    let by_tick: BTreeMap<Time, &[Placing]> = estimates
        .chunk_by(|a, b| a.time == b.time)
        .map(|rows| (rows[0].time, rows))
        .collect();
    let step = by_tick
        .keys()
        .zip(by_tick.keys().skip(1))
        .map(|(&a, &b)| b - a)
        .fold(f64::INFINITY, f64::min)
        .min(5.0);
    let (Some(first), Some(last)) = (estimates.first(), estimates.last()) else {
        bail!("the run has no estimates")
    };
    let mut walkers: BTreeMap<Time, Vec<(usize, Vec2)>> = BTreeMap::new();
    for (walker, track) in truth.iter().enumerate() {
        let [from, to] = [track.points[0].0, track.points[track.points.len() - 1].0]
            .map(|seconds| Time::from_seconds(seconds).unwrap_or_default());
        let ticks = std::iter::successors(
            Some((from - 1e-4).round_up(step).max(first.time)),
            |&tick| Some(tick + step),
        );
        for tick in ticks.take_while(|&tick| tick <= (to + 1e-4).min(last.time)) {
            track
                .at(tick.seconds())
                .into_iter()
                .for_each(|position| walkers.entry(tick).or_default().push((walker, position)));
        }
    }
    let (Some(&from), Some(&to)) = (walkers.keys().next(), walkers.keys().next_back()) else {
        bail!(
            "the truth and the run share no time: the run goes from {} to {}",
            first.time,
            last.time
        );
    };
    by_tick
        .range(from..=to)
        .for_each(|(&tick, _)| _ = walkers.entry(tick).or_default());

    let (mut score, mut matcher, mut together) = (
        Score::default(),
        Matcher::default(),
        BTreeMap::<(usize, usize), f64>::new(),
    );
    let (mut true_rows, mut our_rows) = (0, 0);
    for (tick, walkers) in &walkers {
        let mut people = by_tick.get(tick).copied().unwrap_or_default().to_vec();
        people.sort_by(|a, b| a.position.x.total_cmp(&b.position.x));
        let mut pairs = Vec::new();
        for (left, &(walker, position)) in walkers.iter().enumerate() {
            let strip = people.partition_point(|row| row.position.x < position.x - NEAR)
                ..people.partition_point(|row| row.position.x <= position.x + NEAR);
            for (right, distance) in strip
                .map(|right| (right, (people[right].position - position).norm()))
                .filter(|&(_, distance)| distance < NEAR)
            {
                pairs.push(Pair {
                    left,
                    right,
                    score: 1.001 - (distance / NEAR).sqrt(),
                });
                *together
                    .entry((walker, people[right].person as usize))
                    .or_default() += 1.0;
            }
        }
        matcher.solve(&pairs, LARGEST_EXACT, |index| {
            let (row, position) = (&people[pairs[index].right], walkers[pairs[index].left].1);
            if row.observed {
                &mut score.observed
            } else {
                &mut score.unobserved
            }
            .add(row, position, NEAR);
        });
        (true_rows, our_rows) = (true_rows + walkers.len(), our_rows + people.len());
        score.count_error += walkers.len().abs_diff(people.len()) as f64;
    }
    let pairs: Vec<Pair> = together
        .into_iter()
        .map(|((left, right), score)| Pair { left, right, score })
        .collect();
    matcher.solve(&pairs, LARGEST_EXACT, |index| {
        score.idf1 += 2.0 * pairs[index].score / (true_rows + our_rows) as f64
    });
    score.ticks = ((to - from) / step).round() as u64 + 1;
    score.count_error /= score.ticks as f64;
    score.missed = 1.0 - (score.observed.count + score.unobserved.count) as f64 / true_rows as f64;
    Ok(score)
}
