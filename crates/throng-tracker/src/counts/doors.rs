//! Lines on the floor's edge. Nobody has a row beyond one, so the step through it is added where
//! rows begin and end.

use throng_floor::{Area, Vec2, left_of, nearest_on_segment, unit};

use super::parameters::COUNTS;
use crate::site::Line;

/// The point just beyond the line, if that is on the floor's edge and within `reach` of someone on
/// the floor. `outward` is their velocity if they go, and its opposite if they come.
pub fn beyond_door(
    line: &Line,
    floor: &Area,
    position: Vec2,
    outward: Vec2,
    reach: f64,
) -> Option<Vec2> {
    line.path.array_windows().find_map(|&[a, b]| {
        let foot = Some(nearest_on_segment(position, a, b))
            .filter(|foot| (foot - position).norm() <= reach)?;
        let across = left_of(unit(b - a));
        let out = [across, -across].into_iter().find(|&out| {
            floor.contains(foot - out * COUNTS.probe) && !floor.contains(foot + out * COUNTS.probe)
        })?;
        // Straight out from the person, so that it misses the line if they stand beside the door.
        (outward.dot(&out) > -COUNTS.heading)
            .then(|| position + out * ((foot - position).dot(&out) + COUNTS.probe))
    })
}
