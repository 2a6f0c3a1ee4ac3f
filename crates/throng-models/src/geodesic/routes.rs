//! Shortest routes on the time-factor surface, by A* (Ghorbani, §6.3).

use nalgebra::Vector3;
use throng_floor::{ModelError, Raster, Vec2};

use super::destination::cell_for;
use super::{LIGHT, Potential};

/// Two routes differ if this share of each lies further from the other than the separation.
const LEAST_DIFFERENCE: f64 = 0.25;
/// What ground near a route already found costs on top, as a share of its length, for each time
/// that it was found.
const REPEAT_PENALTY: f32 = 0.3;

/// What to search for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RouteSearch {
    /// The most routes wanted, K.
    pub routes: usize,
    /// How far apart routes must run to count as different, in metres.
    pub separation: f64,
    /// The surface's height in metres is f − 1 scaled so that the destination's pull has this
    /// slope.
    pub relief: f64,
}

impl Default for RouteSearch {
    fn default() -> Self {
        Self {
            routes: 1,
            separation: 1.5,
            relief: 1.0,
        }
    }
}

/// A way to the goal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// From the start to the goal.
    pub points: Vec<Vec2>,
    /// On the floor, in metres.
    pub length: f64,
    /// On the surface, in metres.
    pub surface_length: f64,
}

struct Surface {
    raster: Raster,
    heights: Vec<f64>,
}

impl Surface {
    fn point(&self, index: usize) -> Vector3<f64> {
        self.raster.grid.centre(index).push(self.heights[index])
    }

    /// The cell so many columns and rows away, if both ways round the corner to it are free.
    fn reach(&self, from: usize, offset: [i32; 2]) -> Option<usize> {
        let along = |from: usize, axis: usize| {
            (0..offset[axis].abs()).try_fold(from, |at, _| {
                self.raster.neighbour(at, axis, offset[axis] > 0)
            })
        };
        along(along(from, 0)?, 1).and(along(along(from, 1)?, 0))
    }

    /// A*, over sixteen directions, with the straight line through space as its estimate (Eq. 26).
    fn shortest(&self, start: usize, goal: usize, penalties: &[f32]) -> Option<Vec<usize>> {
        let micrometres = |metres: f64| (metres * 1e6) as u64;
        let offsets = (-2..=2)
            .flat_map(|x: i32| (-2..=2).map(move |y: i32| [x, y]))
            .filter(|[x, y]| x % 2 != 0 || y % 2 != 0);
        let onward = |&from: &usize| {
            offsets.clone().filter_map(move |offset| {
                let to = self.reach(from, offset)?;
                Some((
                    to,
                    1 + micrometres(
                        (self.point(to) - self.point(from)).norm() * f64::from(1.0 + penalties[to]),
                    ),
                ))
            })
        };
        let estimate = |&from: &usize| micrometres((self.point(goal) - self.point(from)).norm());
        pathfinding::prelude::astar(&start, onward, estimate, |&at| at == goal)
            .map(|(cells, _)| cells)
    }

    /// Marks the cells within `reach` of a route.
    fn corridor(&self, cells: &[usize], reach: f64) -> Vec<bool> {
        let (grid, mut near) = (self.raster.grid, vec![false; self.heights.len()]);
        for at in cells.iter().map(|&index| grid.centre(index)) {
            grid.cells_near(at, reach)
                .for_each(|(index, centre)| near[index] |= (centre - at).norm() <= reach);
        }
        near
    }

    fn route(&self, cells: &[usize], from: Vec2, to: Vec2) -> Route {
        let between = cells.iter().skip(1).take(cells.len().saturating_sub(2));
        let ends = [
            from.push(self.heights[cells[0]]),
            to.push(self.heights[cells[cells.len() - 1]]),
        ];
        let points: Vec<_> = [ends[0]]
            .into_iter()
            .chain(between.map(|&index| self.point(index)))
            .chain([ends[1]])
            .collect();
        let legs = points.windows(2).map(|pair| pair[1] - pair[0]);
        Route {
            length: legs.clone().map(|leg| leg.xy().norm()).sum(),
            surface_length: legs.map(|leg| leg.norm()).sum(),
            points: points.iter().map(Vector3::xy).collect(),
        }
    }
}

impl Potential<'_> {
    /// The shortest route to the goal, and then others that really differ from it and from each
    /// other, shortest first.
    ///
    /// The next-shortest paths on a grid differ by one cell, so each search instead pays extra near
    /// the routes before it.
    pub fn routes(&self, from: Vec2, search: RouteSearch) -> Result<Vec<Route>, ModelError> {
        ModelError::require("the number of routes", search.routes as f64, 1.0..=50.0)?;
        ModelError::require("the separation", search.separation, 0.1..=50.0)?;
        ModelError::require("the relief", search.relief, 0.0..=100.0)?;
        let floor = self
            .floor
            .ok_or_else(|| ModelError::new("routes need a floor"))?;
        let (raster, to) = (Raster::for_fields(floor, 1), self.destination.goal());
        let (start, goal) = (
            cell_for(&raster, floor, "the start", from)?,
            cell_for(&raster, floor, "the goal", to)?,
        );
        let scale = search.relief * LIGHT * LIGHT / self.parameters.destination_pull;
        let height = |index| {
            if raster.is_inside(index) {
                scale * self.time_factor_excess(raster.grid.centre(index))
            } else {
                0.0
            }
        };
        let surface = Surface {
            heights: (0..raster.grid.len()).map(height).collect(),
            raster,
        };

        let mut penalties = vec![0.0; surface.heights.len()];
        let mut found: Vec<(Vec<usize>, Vec<bool>)> = Vec::new();
        let apart = |cells: &[usize], near: &[bool]| {
            cells.iter().filter(|&&index| !near[index]).count() as f64
                >= LEAST_DIFFERENCE * cells.len() as f64
        };
        for _ in 0..4 * search.routes {
            let cells = surface.shortest(start, goal, &penalties).ok_or_else(|| {
                ModelError::new(format!(
                    "no route leads from ({}, {}) to ({}, {}): walls part them",
                    from.x, from.y, to.x, to.y
                ))
            })?;
            let near = surface.corridor(&cells, search.separation);
            penalties
                .iter_mut()
                .zip(&near)
                .for_each(|(penalty, &near)| *penalty += REPEAT_PENALTY * f32::from(near));
            if found
                .iter()
                .all(|(other, near_other)| apart(&cells, near_other) && apart(other, &near))
            {
                found.push((cells, near));
            }
            if found.len() == search.routes {
                break;
            }
        }
        let mut routes: Vec<Route> = found
            .iter()
            .map(|(cells, _)| surface.route(cells, from, to))
            .collect();
        routes.sort_by(|a, b| a.surface_length.total_cmp(&b.surface_length));
        Ok(routes)
    }
}
