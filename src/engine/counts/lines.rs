//! Crossings. One is counted once the person is seen well beyond the line, or leaves the floor without having come back.
//! So neither dithering nor a guess in a blind spot that proves wrong is counted.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::Passage;
use crate::engine::{Crossing, Estimate};
use crate::geometry::{Vec2, nearest_on_segment};
use crate::site::Line;
use crate::time::Time;

/// In metres: more than a body sways, or a sensor errs.
const WELL_BEYOND: f64 = 0.5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pending {
    line: SmolStr,
    time: Time,
    direction: i8,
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

pub(super) fn follow(passage: &mut Passage, line: &Line, row: &Estimate, counted: &mut Vec<Crossing>) {
    let direction = direction(&line.path, passage.place, row.position);
    let is_clear = || {
        let distance = |&[a, b]: &[Vec2; 2]| (nearest_on_segment(row.position, a, b) - row.position).norm();
        row.source.is_some() && row.is_settled && line.path.array_windows().all(|piece| distance(piece) >= WELL_BEYOND)
    };
    let open = passage.crossings.iter().position(|pending| pending.line == line.name);
    let before = open.map(|index| passage.crossings.remove(index));
    let fresh = (direction != 0).then(|| Pending { line: line.name.clone(), time: row.time, direction });
    let pending = match (before, fresh) {
        (Some(before), Some(fresh)) if before.direction != fresh.direction => None,
        // They have gone round the end of the line.
        (Some(before), Some(fresh)) => {
            counted.push(before.counted(row.person, row.time));
            Some(fresh)
        }
        (before, fresh) => before.or(fresh),
    };
    match pending {
        Some(pending) if is_clear() => counted.push(pending.counted(row.person, row.time)),
        pending => passage.crossings.extend(pending),
    }
}
