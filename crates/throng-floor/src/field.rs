//! Walking distance to a goal from every cell, by the fast marching method (Sethian, 1996).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::geometry::{Vec2, unit};
use crate::raster::Raster;

#[derive(Clone, Debug)]
pub struct DistanceField {
    metres: Vec<f32>,
}

impl DistanceField {
    /// Marches out from the `goal` cells. Ground within `wall_margin` of a wall counts up to
    /// double, which rounds corners.
    pub fn new(raster: &Raster, goal: &[usize], wall_margin: f64) -> Self {
        let mut settled = vec![f32::INFINITY; raster.grid.len()];
        let mut trial = settled.clone();
        // Non-negative floats sort as their bits do.
        let entry =
            |metres: f32, index: usize| Reverse(u64::from(metres.to_bits()) << 32 | index as u64);
        let mut front: BinaryHeap<_> = goal.iter().map(|&index| entry(0.0, index)).collect();
        while let Some(Reverse(next)) = front.pop() {
            let index = next as u32 as usize;
            if settled[index].is_finite() {
                continue;
            }
            settled[index] = f32::from_bits((next >> 32) as u32);
            for (axis, ahead) in [(0, false), (0, true), (1, false), (1, true)] {
                let Some(other) = raster
                    .neighbour(index, axis, ahead)
                    .filter(|&other| settled[other].is_infinite())
                else {
                    continue;
                };
                let closeness = if wall_margin > 0.0 {
                    (1.0 - raster.clearance(other) / wall_margin).max(0.0)
                } else {
                    0.0
                };
                let metres = arrival(
                    raster,
                    &settled,
                    other,
                    (raster.grid.cell * (1.0 + closeness * closeness)) as f32,
                );
                if metres < trial[other] {
                    trial[other] = metres;
                    front.push(entry(metres, other));
                }
            }
        }
        Self { metres: settled }
    }

    /// `None` off the floor, and where no route leads to the goal.
    pub fn distance(&self, index: usize) -> Option<f64> {
        self.metres[index]
            .is_finite()
            .then(|| self.metres[index].into())
    }

    /// The direction of the shortest walk; zero at the goal and where there is none.
    pub fn direction(&self, raster: &Raster, index: usize) -> Vec2 {
        let Some(here) = self.distance(index).filter(|&metres| metres > 0.0) else {
            return Vec2::zeros();
        };
        let descent = |axis: usize| {
            let [behind, ahead] = [false, true].map(|ahead| {
                raster
                    .neighbour(index, axis, ahead)
                    .and_then(|other| self.distance(other))
            });
            match (behind, ahead) {
                // On a ridge both ways lead down; averaging them would walk into the obstacle
                // between.
                (Some(behind), Some(ahead)) if behind < here && ahead < here => {
                    if behind < ahead {
                        behind - here
                    } else {
                        here - ahead
                    }
                }
                (Some(behind), Some(ahead)) => (behind - ahead) / 2.0,
                (Some(behind), None) => (behind - here).min(0.0),
                (None, Some(ahead)) => (here - ahead).max(0.0),
                (None, None) => 0.0,
            }
        };
        unit(Vec2::new(descent(0), descent(1)))
    }
}

/// Solves |∇d| = 1 at one cell from its settled neighbours, to second order where two lie in a row.
#[inline]
fn arrival(raster: &Raster, settled: &[f32], index: usize, step: f32) -> f32 {
    // The value that the front comes from along an axis, and how far behind the cell it lies.
    let upwind = |axis: usize| {
        let mut best = (f32::INFINITY, f32::INFINITY, step);
        for ahead in [false, true] {
            let Some(near) = raster
                .neighbour(index, axis, ahead)
                .filter(|&near| settled[near] < best.0)
            else {
                continue;
            };
            best = match raster
                .neighbour(near, axis, ahead)
                .map(|far| settled[far])
                .filter(|&far| far < settled[near])
            {
                Some(far) => (settled[near], (4.0 * settled[near] - far) / 3.0, step / 1.5),
                None => (settled[near], settled[near], step),
            };
        }
        (best.1, best.2)
    };
    let ((a, a_step), (b, b_step)) = (upwind(0), upwind(1));
    let one_sided = (a + a_step).min(b + b_step);
    if one_sided <= a.max(b) {
        return one_sided;
    }
    let (a_weight, b_weight) = (1.0 / (a_step * a_step), 1.0 / (b_step * b_step));
    let total = a_weight + b_weight;
    a + (b_weight * (b - a)
        + (total - a_weight * b_weight * (a - b) * (a - b))
            .max(0.0)
            .sqrt())
        / total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Area;

    fn walk(floor: &str, goal: Vec2, from: Vec2) -> Option<(f64, Vec2)> {
        let raster = Raster::for_fields(&Area::from_wkt(floor).unwrap(), 1);
        let field = DistanceField::new(&raster, &[raster.grid.index(goal)], 0.0);
        let index = raster.grid.index(from);
        field
            .distance(index)
            .map(|metres| (metres, field.direction(&raster, index)))
    }

    #[test]
    fn open_ground_gives_the_straight_line() {
        let (metres, direction) = walk(
            "POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0))",
            Vec2::new(1.05, 1.05),
            Vec2::new(13.05, 6.05),
        )
        .unwrap();
        assert!((metres - 13.0).abs() < 0.05, "{metres}");
        assert!(
            (direction - Vec2::new(-12.0, -5.0) / 13.0).norm() < 0.01,
            "{direction}"
        );
    }

    #[test]
    fn a_wall_thinner_than_a_cell_is_walked_round() {
        let floor = "POLYGON ((0 0, 5 0, 5 8, 5.01 8, 5.01 0, 10 0, 10 10, 0 10, 0 0))";
        let (metres, direction) = walk(floor, Vec2::new(8.0, 4.0), Vec2::new(2.0, 4.0)).unwrap();
        assert!((metres - 10.0).abs() < 0.25, "{metres}");
        assert!(direction.y > 0.75, "{direction}");
    }

    #[test]
    fn a_closed_room_has_no_route() {
        let floor =
            "MULTIPOLYGON (((0 0, 4 0, 4 4, 0 4, 0 0)), ((4.02 0, 8 0, 8 4, 4.02 4, 4.02 0)))";
        assert_eq!(walk(floor, Vec2::new(1.0, 1.0), Vec2::new(7.0, 1.0)), None);
    }
}
