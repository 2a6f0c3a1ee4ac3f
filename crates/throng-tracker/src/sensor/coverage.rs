//! How far inside a sensor's coverage a point lies, from a table of signed distances.

use throng_floor::{Area, Bounds, Grid, Vec2};

use super::parameters::SENSOR;

/// The table reaches so many metres beyond the coverage, and has at most so many cells.
const MARGIN: f64 = 2.0;
const MOST_CELLS: usize = 4000;
/// So many metres inside, anyone known to a quarter of a metre is certainly in view. It only saves a look-up.
const CORE: f64 = 1.5;
/// From so many deviations on, a side is certain.
const CERTAIN: f64 = 6.0;

pub struct Coverage {
    pub bounds: Bounds,
    /// A box that lies at least [`CORE`] inside. Most people are there, and need no look-up.
    core: Option<Bounds>,
    grid: Grid,
    /// At each cell's centre; negative outside.
    depths: Vec<f32>,
}

impl Coverage {
    /// Only the part within `reach` is kept.
    pub fn new(area: &Area, reach: Bounds) -> Self {
        let min = area.bounds().min.sup(&reach.min);
        let bounds = Bounds {
            min,
            max: area.bounds().max.inf(&reach.max).sup(&min),
        };
        let grid = Grid::within_budget(bounds.padded(MARGIN), 0.5, MOST_CELLS);
        let depths =
            Vec::from_iter((0..grid.len()).map(|cell| area.depth(grid.centre(cell)) as f32));
        let is_deep = |core: &Bounds| {
            let mut cells = grid.cells_in(core.padded(grid.cell));
            cells.all(|(cell, _)| f64::from(depths[cell]) >= CORE)
        };
        let cores = (1..).map(|cells| bounds.padded(-CORE - f64::from(cells) * grid.cell));
        Self {
            bounds,
            core: cores.take_while(|it| it.size().min() > 0.0).find(is_deep),
            grid,
            depths,
        }
    }

    /// In metres, by bilinear interpolation.
    pub fn depth(&self, point: Vec2) -> f64 {
        if !self.bounds.padded(MARGIN).contains(point) {
            return -MARGIN;
        }
        let (at, grid) = (
            ((point - self.grid.origin) / self.grid.cell).add_scalar(-0.5),
            &self.grid,
        );
        let (column, row) = (
            (at.x as u32 as usize).min(grid.columns.saturating_sub(2)),
            (at.y as u32 as usize).min(grid.rows.saturating_sub(2)),
        );
        let depth = |right: usize, up: usize| {
            f64::from(self.depths[((row + up) * grid.columns + column + right).min(grid.len() - 1)])
        };
        let along = |up| depth(0, up) + (depth(1, up) - depth(0, up)) * (at.x - column as f64);
        along(0) + (along(1) - along(0)) * (at.y - row as f64)
    }

    /// The probability that someone is inside, whose place has this variance. A logistic curve
    /// stands for the normal one.
    pub fn probability(&self, point: Vec2, variance: f64) -> f64 {
        let variance = variance + SENSOR.outline_error * SENSOR.outline_error;
        if variance < (CORE / CERTAIN).powi(2) && self.core.is_some_and(|it| it.contains(point)) {
            return 1.0;
        }
        let deviations = self.depth(point) / variance.sqrt();
        if deviations.abs() > CERTAIN {
            f64::from(deviations > 0.0)
        } else {
            1.0 / (1.0 + (-1.7 * deviations).exp())
        }
    }
}
