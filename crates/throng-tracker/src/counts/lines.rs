//! Crossings. One is counted once the person is seen well beyond the line, or leaves the floor from clearly beyond it.
//! So neither dithering nor a guess in a blind spot that proves wrong is counted.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use throng_floor::{Vec2, nearest_on_segment, unit};

use super::Passage;
use crate::rows::{Crossing, Estimate};
use crate::site::Line;
use crate::time::Time;

/// In metres: more than a body sways, or a sensor errs.
const WELL_BEYOND: f64 = 0.5;
/// In standard deviations: nine in ten of those estimated this far beyond a line are beyond it.
const CLEARLY: f64 = 1.28;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pending {
    line: SmolStr,
    time: Time,
    direction: i8,
    /// Whether it is to be counted if they are never seen well beyond the line.
    pub is_likely: bool,
}

impl Pending {
    pub fn counted(self, person: i64, now: Time) -> Crossing {
        Crossing { time: self.time, line: self.line, person, direction: self.direction, counted: now }
    }
}

/// The direction in which a step crosses a path: 1 toward its right. A point on it counts as lying to its left.
fn direction(path: &[Vec2], from: Vec2, to: Vec2) -> i8 {
    let is_right = |a: Vec2, b: Vec2, point: Vec2| (b - a).perp(&(point - a)) < 0.0;
    let of_piece = |&[a, b]: &[Vec2; 2]| match (is_right(a, b, from), is_right(a, b, to)) {
        (before, after) if before == after || is_right(from, to, a) == is_right(from, to, b) => 0,
        (_, true) => 1,
        (_, false) => -1,
    };
    path.array_windows().map(of_piece).sum::<i32>().signum() as i8
}

pub(crate) fn follow(passage: &mut Passage, line: &Line, row: &Estimate, counted: &mut Vec<Crossing>) {
    let direction = direction(&line.path, passage.place, row.position);
    let open = passage.crossings.iter().position(|pending| pending.line == line.name);
    let before = open.map(|index| passage.crossings.remove(index));
    let fresh =
        (direction != 0).then(|| Pending { line: line.name.clone(), time: row.time, direction, is_likely: false });
    let pending = match (before, fresh) {
        (Some(before), Some(fresh)) if before.direction != fresh.direction => None,
        // They have gone round the end of the line.
        (Some(before), Some(fresh)) => {
            counted.push(before.counted(row.person, row.time));
            Some(fresh)
        }
        (before, fresh) => before.or(fresh),
    };
    let Some(mut pending) = pending else { return };
    let offsets = line.path.array_windows().map(|&[a, b]| row.position - nearest_on_segment(row.position, a, b));
    let beyond = offsets.min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared())).unwrap_or_default();
    if row.source.is_some() && row.is_settled && beyond.norm() >= WELL_BEYOND {
        return counted.push(pending.counted(row.person, row.time));
    }
    let deviation = unit(beyond).dot(&(row.covariance * unit(beyond))).sqrt();
    let is_clearly_beyond = row.source.is_some() || beyond.norm() >= CLEARLY * deviation;
    pending.is_likely |= row.existence >= 0.5 && is_clearly_beyond;
    passage.crossings.push(pending);
}
