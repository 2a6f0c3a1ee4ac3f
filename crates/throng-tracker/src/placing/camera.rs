//! A camera's homography, from the feet that it sees while a placed sensor sees the same people.
//! Candidates come from pairs of short tracks by RANSAC (Fischler and Bolles, 1981), and are
//! refitted to the feet that match.

use nalgebra::Matrix3;
use rayon::prelude::*;
use throng_floor::Vec2;

use super::links::SHIFTS;
use super::parameters::PLACING;
use super::proof::Refusal;
use crate::filter::random::Random;
use crate::optics::homography::fit_homography;

// All of these were tuned on the recordings of four cameras round a room.
/// Feet match within so many metres, and are matched within these in turn while a candidate is
/// refitted.
const MATCH: f64 = 0.35;
const GATES: [f64; 6] = [0.9, 0.7, 0.5, 0.4, MATCH, MATCH];
/// A draw follows so many pairs of tracks for up to so many seconds each.
const DRAWN: usize = 3;
const FOLLOWED: f64 = 2.0;
const DRAWS: u64 = 12_000;
const REFITTED: usize = 12;
/// Candidates are scored on so many moments, and refitted on so many.
const SCORED_MOMENTS: usize = 30;
const MOST_MOMENTS: usize = 600;

/// Where a sensor saw people at one time, in epoch seconds.
pub type MeasuredPoints = (f64, Vec<Vec2>);

pub struct View {
    matrix: Matrix3<f64>,
    origin: Vec2,
    /// The feet that match, in the image and on the floor.
    pub pairs: Vec<(Vec2, Vec2)>,
}

impl View {
    fn through(pairs: Vec<(Vec2, Vec2)>) -> Option<Self> {
        fit_homography(&pairs).ok().map(|(matrix, origin)| Self {
            matrix,
            origin,
            pairs,
        })
    }

    /// `None` beyond the horizon.
    pub fn place(&self, foot: Vec2) -> Option<Vec2> {
        let mapped = self.matrix * foot.push(1.0);
        (mapped.z > 0.0).then(|| mapped.xy() / mapped.z + self.origin)
    }

    /// The root mean square miss of the feet that match, in metres.
    pub fn residual(&self) -> f64 {
        let squares = self
            .pairs
            .iter()
            .filter_map(|&(foot, position)| Some((self.place(foot)? - position).norm_squared()));
        (squares.sum::<f64>() / self.pairs.len() as f64).sqrt()
    }

    /// Visits the feet and places that are each other's nearest within the gate, with the square of
    /// their distance.
    fn each_match<'a>(
        &self,
        moments: impl Iterator<Item = &'a Moment<'a>>,
        gate: f64,
        mut visit: impl FnMut(Vec2, Vec2, f64),
    ) {
        let mut mapped = Vec::new();
        for &(_, [feet, positions]) in moments {
            mapped.clear();
            mapped.extend(
                feet.iter()
                    .map(|&foot| self.place(foot).unwrap_or(Vec2::repeat(f64::MAX))),
            );
            for (index, &at) in mapped.iter().enumerate() {
                let found = nearest(positions, at).filter(|&(other, squared)| {
                    squared < gate * gate
                        && nearest(&mapped, positions[other]).is_some_and(|back| back.0 == index)
                });
                found
                    .into_iter()
                    .for_each(|(other, squared)| visit(feet[index], positions[other], squared));
            }
        }
    }

    fn score<'a>(&self, moments: impl Iterator<Item = &'a Moment<'a>>, gate: f64) -> f64 {
        let mut sum = 0.0;
        self.each_match(moments, gate, |_, _, squared| {
            sum += 1.0 - squared / (gate * gate)
        });
        sum
    }
}

/// A time, with the camera's feet and the placed sensor's people then.
type Moment<'a> = (f64, [&'a [Vec2]; 2]);

fn nearest(points: &[Vec2], to: Vec2) -> Option<(usize, f64)> {
    points
        .iter()
        .map(|point| (point - to).norm_squared())
        .enumerate()
        .min_by(|a, b| a.1.total_cmp(&b.1))
}

fn moments<'a>(
    feet: &'a [MeasuredPoints],
    positions: &'a [MeasuredPoints],
    shift: f64,
) -> Vec<Moment<'a>> {
    let (start, length) = positions
        .first()
        .zip(positions.last())
        .map_or((0.0, 1.0), |(first, last)| {
            (first.0, last.0 - first.0 + 1e-3)
        });
    let at = |(time, feet): &'a MeasuredPoints| {
        let then = if shift == 0.0 {
            *time
        } else {
            start + (time + shift - start).rem_euclid(length)
        };
        let next = positions.partition_point(|other| other.0 < then);
        let closest = positions[next.saturating_sub(1)..positions.len().min(next + 1)]
            .iter()
            .min_by(|a, b| (a.0 - then).abs().total_cmp(&(b.0 - then).abs()))?;
        ((closest.0 - then).abs() < 0.13 && !feet.is_empty() && !closest.1.is_empty())
            .then_some((*time, [&feet[..], &closest.1[..]]))
    };
    feet.iter().filter_map(at).collect()
}

/// Follows one foot and one person from a random moment by their nearest neighbours, in the hope
/// that they are the same.
fn draw(moments: &[Moment<'_>], random: &mut Random, pairs: &mut Vec<(Vec2, Vec2)>) {
    let run = &moments[random.below(moments.len())..];
    let mut pair = run[0].1.map(|points| points[random.below(points.len())]);
    let first = pair;
    for (before, moment) in run
        .iter()
        .zip(&run[1..])
        .take_while(|(_, moment)| moment.0 - run[0].0 < FOLLOWED)
    {
        let next = [0, 1].map(|side| {
            nearest(moment.1[side], pair[side])
                .map_or(pair[side], |(index, _)| moment.1[side][index])
        });
        if (next[1] - pair[1]).norm() > 0.3 + 2.0 * (moment.0 - before.0) {
            break;
        }
        pair = next;
    }
    pairs.extend([first, pair].map(|[foot, position]| (foot, position)));
}

/// The view that explains most, and its score.
fn search(moments: &[Moment<'_>]) -> Option<(f64, View)> {
    let spread = |count: usize| moments.iter().step_by(moments.len().div_ceil(count));
    let candidate = |number: u64| {
        let (mut random, mut pairs) = (Random::new([number, 0, 0]), Vec::new());
        (0..DRAWN).for_each(|_| draw(moments, &mut random, &mut pairs));
        View::through(pairs).map(|view| (view.score(spread(SCORED_MOMENTS), GATES[1]), view))
    };
    let mut candidates: Vec<_> = (0..DRAWS * u64::from(moments.len() > 1))
        .into_par_iter()
        .filter_map(candidate)
        .collect();
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    candidates.truncate(REFITTED);
    let refitted = |(_, view): (f64, View)| {
        let view = GATES
            .iter()
            .flat_map(|gate| [gate; 2])
            .try_fold(view, |view, &gate| {
                let mut pairs = Vec::new();
                view.each_match(spread(MOST_MOMENTS), gate, |foot, position, _| {
                    pairs.push((foot, position))
                });
                View::through(pairs)
            })?;
        Some((view.score(spread(MOST_MOMENTS), MATCH), view))
    };
    let refitted: Vec<_> = candidates.into_par_iter().filter_map(refitted).collect();
    refitted.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))
}

/// Both lists are in order of time. The `feet` are undistorted.
pub fn find_view(feet: &[MeasuredPoints], positions: &[MeasuredPoints]) -> Result<View, Refusal> {
    let found = search(&moments(feet, positions, 0.0))
        .filter(|(score, _)| *score >= 5.0 * PLACING.least_links);
    let (score, view) = found.ok_or(Refusal::NoEvidence)?;
    // A homography has eight numbers to bend, so it is held against the best that the same search
    // finds by chance.
    let chance =
        search(&moments(feet, positions, SHIFTS[1])).map_or(0.0, |(chance, _)| chance / score);
    if chance > PLACING.most_rival * 1.5 {
        Err(Refusal::Ambiguous(chance.min(1.0)))
    } else {
        Ok(view)
    }
}
