//! The shortest walk between two points, by A* on the floor's raster, pulled taut.

use nalgebra::Rotation2;
use pathfinding::directed::astar::astar;
use throng_floor::Vec2;

use super::parameters::SMOOTHING;
use crate::motion::terrain::Terrain;

/// It is looked for within so many metres of the box round its ends.
const DETOUR: f64 = 8.0;

/// Its corners, with both ends. `None` if the straight line is free, or if there is no way.
pub fn way_round(terrain: &Terrain, from: Vec2, to: Vec2) -> Option<Vec<Vec2>> {
    let (raster, grid) = (terrain.raster(), terrain.grid());
    if !is_blocked(terrain, from, to) {
        return None;
    }
    let (start, goal, room) = (
        terrain.cell_for(from),
        terrain.cell_for(to),
        throng_floor::Bounds::around([from, to])?.padded(DETOUR),
    );
    let steps = |&cell: &usize| {
        let near = [(0, false), (0, true), (1, false), (1, true)]
            .into_iter()
            .filter_map(move |(axis, ahead)| raster.neighbour(cell, axis, ahead));
        // Steps go along the axes, so all staircases are equally long. The one nearest the straight
        // line is cheapest.
        let cost = move |next: usize| {
            let astray = (grid.centre(next)
                - throng_floor::nearest_on_segment(grid.centre(next), from, to))
            .norm();
            (100.0 + 10.0 * astray + 1000.0 * (SMOOTHING.berth - raster.clearance(next)).max(0.0))
                as u32
        };
        near.filter(move |&next| room.contains(grid.centre(next)))
            .map(move |next| (next, cost(next)))
    };
    let left = |&cell: &usize| {
        (100.0 * (grid.centre(cell) - grid.centre(goal)).abs().sum() / grid.cell) as u32
    };
    let (cells, _) = astar(&start, steps, left, |&cell| cell == goal)?;
    let points = Vec::from_iter(
        [from]
            .into_iter()
            .chain(cells.into_iter().map(|cell| grid.centre(cell)))
            .chain([to]),
    );
    let (mut corners, mut at) = (vec![from], 0);
    while at + 1 < points.len() {
        at = (at + 2..points.len())
            .take_while(|&next| !terrain.floor.separates(points[at], points[next]))
            .last()
            .unwrap_or(at + 1);
        corners.push(points[at]);
    }
    Some(corners)
}

/// A straight step of at most `reach` along the shortest walk. It turns aside where it would cut a corner.
pub fn step_toward(terrain: &Terrain, from: Vec2, to: Vec2, reach: f64) -> Vec2 {
    let Some(way) = way_round(terrain, from, to) else {
        return along(&[from, to], reach);
    };
    let step = along(&way, reach) - from;
    let turned = (0..12).map(|n: i32| {
        from + Rotation2::new(0.25 * f64::from((n + 1) / 2 * (2 * (n % 2) - 1))) * step
    });
    turned
        .into_iter()
        .find(|&at| !is_blocked(terrain, from, at))
        .unwrap_or(from)
}

pub fn is_blocked(terrain: &Terrain, from: Vec2, to: Vec2) -> bool {
    terrain.clearance(from) < (to - from).norm() + terrain.grid().cell
        && terrain.floor.separates(from, to)
}

pub fn length(corners: &[Vec2]) -> f64 {
    corners
        .array_windows()
        .map(|[from, to]| (to - from).norm())
        .sum()
}

/// The point so many metres along, or the end.
pub fn along(corners: &[Vec2], mut metres: f64) -> Vec2 {
    for [from, to] in corners.array_windows() {
        if metres < (to - from).norm() {
            return from + (to - from).cap_magnitude(metres);
        }
        metres -= (to - from).norm();
    }
    corners[corners.len() - 1]
}
