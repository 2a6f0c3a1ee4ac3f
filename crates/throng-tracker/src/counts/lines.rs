//! Crossings. One is counted once the person is seen well beyond the line, or leaves the floor from
//! clearly beyond it. So neither dithering nor a guess in a blind spot that proves wrong is
//! counted.

use smallvec::SmallVec;
use smol_str::SmolStr;
use throng_floor::{Vec2, nearest_on_segment, unit};

use super::parameters::COUNTS;
use crate::rows::{Crossing, Estimate};
use crate::site::Line;
use crate::stored;
use crate::time::Time;

#[derive(Clone, Debug)]
pub struct Pending {
    pub line: SmolStr,
    time: Time,
    direction: i8,
    /// Whether it is to be counted if they are never seen well beyond the line.
    pub is_likely: bool,
}

stored::store_as!(Pending => stored::counts::Pending { line, time, direction, is_likely });

impl Pending {
    pub fn if_likely(self, person: i64, now: Time) -> Option<Crossing> {
        self.is_likely.then(|| self.counted(person, now))
    }

    fn counted(self, person: i64, now: Time) -> Crossing {
        Crossing {
            time: self.time,
            line: self.line,
            person,
            direction: self.direction,
            counted: now,
        }
    }
}

/// Takes in one step. Returns the place in `open` of the crossing of this line that is then
/// pending.
pub fn note_step(
    open: &mut SmallVec<[Pending; 1]>,
    line: &Line,
    [from, to]: [Vec2; 2],
    (person, time): (i64, Time),
    counted: &mut Vec<Crossing>,
) -> Option<usize> {
    let (direction, before) = (
        line.direction(from, to),
        open.iter().position(|pending| pending.line == line.name),
    );
    if direction == 0 {
        return before;
    }
    match before.map(|index| open.remove(index)) {
        Some(before) if before.direction != direction => return None,
        // They have gone round the end of the line.
        Some(before) => counted.push(before.counted(person, time)),
        None => {}
    }
    open.push(Pending {
        line: line.name.clone(),
        time,
        direction,
        is_likely: false,
    });
    Some(open.len() - 1)
}

/// From the nearest point of a line to a place.
fn offset(line: &Line, position: Vec2) -> Vec2 {
    let offsets = line
        .path
        .array_windows()
        .map(|&[a, b]| position - nearest_on_segment(position, a, b));
    offsets
        .min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()))
        .unwrap_or_default()
}

/// Follows someone from their last place to this row.
pub fn follow_line(
    open: &mut SmallVec<[Pending; 1]>,
    line: &Line,
    from: Vec2,
    row: &Estimate,
    counted: &mut Vec<Crossing>,
) {
    if let Some(likely) = open
        .iter()
        .position(|pending| pending.line == line.name && pending.is_likely)
    {
        // The estimate of someone who is leaving is that of the particles that have not left, so it
        // may drift back.
        if row.source.is_none() && row.existence < COUNTS.still_here {
            return;
        }
        // They are here after all, and have come back meanwhile.
        if line.direction(from - 2.0 * offset(line, from), from) == -open[likely].direction {
            open.remove(likely);
        }
    }
    let Some(pending) = note_step(
        open,
        line,
        [from, row.position],
        (row.person, row.time),
        counted,
    ) else {
        return;
    };
    let beyond = offset(line, row.position);
    if row.source.is_some() && row.is_settled && beyond.norm() >= COUNTS.well_beyond {
        return counted.push(open.remove(pending).counted(row.person, row.time));
    }
    let deviation = unit(beyond).dot(&(row.covariance * unit(beyond))).sqrt();
    let is_clearly_beyond = row.source.is_some() || beyond.norm() >= COUNTS.clearly * deviation;
    open[pending].is_likely |= row.existence >= 0.5 && is_clearly_beyond;
}

#[cfg(test)]
mod tests {
    use nalgebra::Matrix2;

    use super::*;

    /// The directions that are counted for rows at these distances from a line, each with its
    /// existence, or 1 if it is seen.
    fn crossings(rows: &[(f64, f32)]) -> Vec<i8> {
        let line = Line {
            name: "gate".into(),
            path: vec![Vec2::new(0.0, -5.0), Vec2::new(0.0, 5.0)],
        };
        let (mut open, mut counted) = (SmallVec::new(), Vec::new());
        for &[(from, _), (x, existence)] in rows.array_windows() {
            let row = Estimate {
                time: Time::default(),
                person: 1,
                floor: None,
                position: Vec2::new(x, 0.0),
                velocity: Vec2::zeros(),
                covariance: Matrix2::identity() * 0.01,
                source: (existence == 1.0).then(Default::default),
                exit: None,
                existence,
                is_settled: true,
                is_in_sight: existence == 1.0,
            };
            follow_line(&mut open, &line, Vec2::new(from, 0.0), &row, &mut counted);
        }
        counted.extend(
            open.into_iter()
                .filter_map(|pending| pending.if_likely(1, Time::default())),
        );
        counted.iter().map(|crossing| crossing.direction).collect()
    }

    #[test]
    fn an_estimate_that_drifts_back_as_it_fades_cancels_a_crossing_only_if_the_person_turns_up_there()
     {
        let faded = [(-1.0, 1.0), (0.8, 0.99), (-0.7, 0.4)];
        assert_eq!(crossings(&faded), [1]);
        assert_eq!(crossings(&[&faded[..], &[(-0.9, 1.0)]].concat()), [0; 0]);
        assert_eq!(crossings(&[&faded[..], &[(0.9, 1.0)]].concat()), [1]);
        assert_eq!(crossings(&[(-1.0, 1.0), (0.8, 0.99), (-0.7, 0.99)]), [0; 0]);
    }
}
