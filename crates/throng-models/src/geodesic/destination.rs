//! The distance, d, that pulls a walker: in a straight line as published, or along the shortest
//! walk.

use std::sync::Arc;

use nalgebra::Matrix2;
use throng_floor::{Area, DistanceField, ModelError, Raster, Vec2};

use super::Expansion;

/// Where a walker is going, and how the distance to it is measured.
#[derive(Clone, Debug)]
pub struct Destination {
    goal: Vec2,
    walking: Option<(Arc<Raster>, DistanceField)>,
}

#[doc(hidden)]
pub fn require_on_floor(floor: &Area, what: &str, point: Vec2) -> Result<(), ModelError> {
    if floor.contains(point) {
        return Ok(());
    }
    let depth = -floor.depth(point);
    Err(ModelError::new(format!(
        "{what} ({}, {}) lies inside a wall or off the floor, {depth:.2} m from walkable ground",
        point.x, point.y
    )))
}

/// The walkable cell that stands for a point of the floor.
pub(super) fn cell_for(
    raster: &Raster,
    floor: &Area,
    what: &str,
    point: Vec2,
) -> Result<usize, ModelError> {
    require_on_floor(floor, what, point)?;
    let near = raster
        .grid
        .cells_near(point, raster.grid.cell)
        .filter(|&(index, _)| raster.is_inside(index));
    let cost = |centre: Vec2| (centre - point).norm() + f64::from(floor.separates(point, centre));
    let nearest = near.min_by(|a, b| cost(a.1).total_cmp(&cost(b.1)));
    nearest.map(|(index, _)| index).ok_or_else(|| {
        ModelError::new(format!(
            "{what} ({}, {}) lies in a gap too narrow to walk in",
            point.x, point.y
        ))
    })
}

impl Destination {
    /// Straight-line distance, as in the paper. It can trap a walker behind an obstacle.
    pub fn straight(goal: Vec2) -> Self {
        Self {
            goal,
            walking: None,
        }
    }

    /// Walking distance round the floor's walls.
    pub fn walking(floor: &Area, goal: Vec2) -> Result<Self, ModelError> {
        Self::walking_on(&Arc::new(Raster::for_fields(floor, 1)), floor, goal)
    }

    #[doc(hidden)]
    pub fn walking_on(raster: &Arc<Raster>, floor: &Area, goal: Vec2) -> Result<Self, ModelError> {
        let field = DistanceField::new(raster, &[cell_for(raster, floor, "the goal", goal)?], 0.0);
        Ok(Self {
            goal,
            walking: Some((Arc::clone(raster), field)),
        })
    }

    /// Walking distance to the nearest part of an area, and straight on to its middle from there.
    #[doc(hidden)]
    pub fn walking_into(raster: &Arc<Raster>, area: &Area) -> Self {
        let field = DistanceField::new(raster, &raster.cells_of(area), 0.0);
        Self {
            goal: area.nearest_inside(area.bounds().centre()),
            walking: Some((Arc::clone(raster), field)),
        }
    }

    /// The goal itself.
    pub fn goal(&self) -> Vec2 {
        self.goal
    }

    /// The direction in which the distance falls fastest.
    pub fn direction(&self, at: Vec2) -> Vec2 {
        throng_floor::unit(-self.expand(at).gradient)
    }

    /// Whether any walk leads from here to the goal.
    pub fn is_reachable(&self, from: Vec2) -> bool {
        self.walking
            .as_ref()
            .is_none_or(|(raster, field)| nearest_reached(raster, field, from).is_some())
    }

    pub(super) fn expand(&self, at: Vec2) -> Expansion {
        let straight = Expansion::distance(at - self.goal, false);
        let Some((raster, field)) = &self.walking else {
            return straight;
        };
        let grid = raster.grid;
        let Some((home, home_metres)) =
            nearest_reached(raster, field, at).filter(|&(_, metres)| metres > 2.0 * grid.cell)
        else {
            return straight;
        };
        // Bilinear between four cell centres. One beyond a wall is replaced by the nearest that is
        // not.
        let position = ((at - grid.origin) / grid.cell).add_scalar(-0.5);
        let (corner, part) = (
            position.map(f64::floor),
            position - position.map(f64::floor),
        );
        let mut sum = Expansion {
            value: 0.0,
            gradient: Vec2::zeros(),
            hessian: Matrix2::zeros(),
        };
        for (right, up) in [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)] {
            let index =
                grid.index(grid.origin + (corner + Vec2::new(right + 0.5, up + 0.5)) * grid.cell);
            let near = field
                .distance(index)
                .filter(|metres| (metres - home_metres).abs() < 3.0 * grid.cell);
            let (index, metres) = near.map_or((home, home_metres), |metres| (index, metres));
            let (along_x, along_y) = (1.0 - (right - part.x).abs(), 1.0 - (up - part.y).abs());
            let slope =
                Vec2::new((2.0 * right - 1.0) * along_y, (2.0 * up - 1.0) * along_x) / grid.cell;
            let gradient = -field.direction(raster, index);
            sum.value += metres * along_x * along_y;
            sum.gradient += gradient * along_x * along_y;
            sum.hessian += gradient * slope.transpose();
        }
        sum
    }
}

fn nearest_reached(raster: &Raster, field: &DistanceField, at: Vec2) -> Option<(usize, f64)> {
    let own = raster.grid.index(at);
    if raster.is_inside(own) {
        return field.distance(own).map(|metres| (own, metres));
    }
    let reached = raster
        .grid
        .cells_near(at, raster.grid.cell)
        .filter_map(|(index, centre)| Some((index, field.distance(index)?, (centre - at).norm())));
    reached
        .min_by(|a, b| a.2.total_cmp(&b.2))
        .map(|(index, metres, _)| (index, metres))
}
