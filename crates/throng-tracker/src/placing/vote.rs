//! Candidates for one sensor's pose in another's coordinates, by a Hough transform: each link votes
//! for an offset at each rotation that it fits, and the votes that are cast by chance are taken
//! off.

use std::f64::consts::TAU;

use throng_floor::{Bounds, Grid, Vec2};

use super::links::{LATEST_LINK, Link, SHIFTS, each_link};
use super::strides::Strides;
use crate::optics::pose::Pose;

/// Rotations, 7.5° apart. A stride's heading is no better than that.
const TURNS: usize = 48;
const MOST_CELLS: usize = 4000;

/// The best so many, each with its votes in standard deviations of chance. Only a link that
/// `counts` votes.
pub fn vote(
    strides: [&Strides; 2],
    count: usize,
    counts: impl Fn(&Link) -> bool,
) -> Vec<(f64, Pose)> {
    let [Some(own), Some(theirs)] = strides.map(Strides::bounds) else {
        return Vec::new();
    };
    let reach: Bounds = own.padded(theirs.size().norm() / 2.0 + LATEST_LINK);
    let (grid, centre) = (Grid::within_budget(reach, 1.0, MOST_CELLS), theirs.centre());
    let turned = Vec::from_iter((0..2 * TURNS).map(|index| {
        Pose::new(
            index >= TURNS,
            TAU * index as f64 / TURNS as f64,
            Vec2::zeros(),
        )
    }));
    // The excess over chance, and its variance.
    let mut votes = vec![[0.0_f32; 2]; turned.len() * grid.len()];
    each_link([0, 1], strides, &SHIFTS, None, |shift, link| {
        let sign = if shift == 0 {
            1.0
        } else {
            -1.0 / (SHIFTS.len() - 1) as f64
        };
        if !counts(&link) {
            return;
        }
        let [heading, their_heading] = link
            .velocities
            .map(|velocity| velocity.y.atan2(velocity.x) / TAU * TURNS as f64);
        let (sharpness, unlikeness) = (
            sign / (0.5 + 2.0 * link.variances[0]),
            0.25 / link.variances[1],
        );
        let (own, theirs) = (
            (link.positions[0] - grid.origin) / grid.cell,
            (link.positions[1] - centre) / grid.cell,
        );
        for (mirror, turn) in [
            (0, heading - their_heading),
            (TURNS, heading + their_heading),
        ] {
            let nearest = (turn + 2.0 * TURNS as f64 + 0.5) as usize;
            for step in nearest - 3..nearest + 4 {
                let index = mirror + step % TURNS;
                let unlike =
                    (link.velocities[0] - turned[index].linear * link.velocities[1]).norm_squared();
                let weight = sharpness / (1.0 + unlike * unlikeness).powi(3);
                let at = own - turned[index].linear * theirs;
                if at.min() < 0.0
                    || at.x >= (grid.columns - 1) as f64
                    || at.y >= (grid.rows - 1) as f64
                {
                    continue;
                }
                let (column, row) = (at.x as u32, at.y as u32);
                let first = index * grid.len() + row as usize * grid.columns + column as usize;
                let (right, up) = (at.x - f64::from(column), at.y - f64::from(row));
                let shares = [
                    (1.0 - right) * (1.0 - up),
                    right * (1.0 - up),
                    (1.0 - right) * up,
                    right * up,
                ];
                for (cell, share) in [0, 1, grid.columns, grid.columns + 1]
                    .into_iter()
                    .zip(shares)
                {
                    let (sums, vote) = (&mut votes[first + cell], (weight * share) as f32);
                    *sums = [sums[0] + vote, sums[1] + vote * vote];
                }
            }
        }
    });
    // Most cells are nearly empty, and are passed over before any root is taken.
    let notable = votes
        .iter()
        .enumerate()
        .filter(|(_, [excess, variance])| excess * excess.abs() > variance + 2.0);
    let mut scores = Vec::from_iter(
        notable.map(|(index, [excess, variance])| (index, excess / (variance + 2.0).sqrt())),
    );
    scores.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut peaks = Vec::<(f64, Pose)>::new();
    for (index, score) in scores {
        let (linear, at) = (
            turned[index / grid.len()].linear,
            grid.centre(index % grid.len()).add_scalar(-grid.cell / 2.0),
        );
        let pose = Pose {
            linear,
            offset: at - linear * centre,
        };
        if peaks
            .iter()
            .all(|(_, peak)| peak.distance(&pose, theirs.corners().into_iter()) > 2.0 * grid.cell)
        {
            peaks.push((score.into(), pose));
        }
        if peaks.len() == count {
            break;
        }
    }
    peaks
}
