//! The floor on a grid: which cells are walkable, which neighbours a wall parts, and how far the
//! walls are.

use crate::area::Area;
use crate::geometry::{Bounds, Grid, Vec2, nearest_on_segment, unit};

/// Walls further than this, in metres, are not looked for.
pub const WALL_REACH: f64 = 2.0;

const INSIDE: u8 = 1;
/// A wall runs between this cell's centre and the next one's along x, or along y.
const CUT: [u8; 2] = [2, 4];

#[derive(Clone, Debug)]
pub struct Raster {
    pub grid: Grid,
    flags: Vec<u8>,
    /// From the nearest wall to each cell's centre.
    from_wall: Vec<[f32; 2]>,
}

impl Raster {
    /// A raster as fine as is affordable with `fields` distance fields on it.
    pub fn for_fields(floor: &Area, fields: usize) -> Self {
        let bounds = floor.bounds().padded(1.0);
        let wanted = (bounds.area() / 50_000.0).sqrt().clamp(0.1, 0.25);
        Self::new(
            floor,
            Grid::within_budget(bounds, wanted, 16_000_000 / fields.max(16)),
        )
    }

    pub fn new(floor: &Area, grid: Grid) -> Self {
        let mut raster = Self {
            grid,
            flags: vec![0; grid.len()],
            from_wall: vec![[WALL_REACH as f32, 0.0]; grid.len()],
        };
        raster.scan(floor, 0);
        raster.scan(floor, 1);
        raster.measure_walls(floor);
        raster
    }

    /// Follows each line of centres along `axis`. Cutting links, not cells, keeps walls that are
    /// thinner than a cell.
    fn scan(&mut self, floor: &Area, axis: usize) {
        let grid = self.grid;
        let (counts, strides, across) = ([grid.columns, grid.rows], [1, grid.columns], 1 - axis);
        let in_cells = |point: Vec2| ((point - grid.origin) / grid.cell).add_scalar(-0.5);
        let mut crossings = vec![Vec::new(); counts[across]];
        for (a, b) in floor.edges().map(|(a, b)| (in_cells(a), in_cells(b))) {
            let (low, high) = (
                a[across].min(b[across]).ceil() as usize,
                a[across].max(b[across]).ceil() as usize,
            );
            for (line, found) in crossings.iter_mut().enumerate().take(high).skip(low) {
                found.push(
                    a[axis]
                        + (b[axis] - a[axis]) * (line as f64 - a[across]) / (b[across] - a[across]),
                );
            }
        }
        for (line, mut found) in crossings.into_iter().enumerate() {
            found.sort_by(f64::total_cmp);
            let first_beyond = |at: f64| (at.ceil() as usize).min(counts[axis]);
            let index = |step: usize| line * strides[across] + step * strides[axis];
            for step in found
                .iter()
                .filter_map(|&at| first_beyond(at).checked_sub(1))
            {
                self.flags[index(step)] |= CUT[axis];
            }
            for span in found.chunks_exact(2).filter(|_| axis == 0) {
                (first_beyond(span[0])..first_beyond(span[1]))
                    .for_each(|step| self.flags[index(step)] |= INSIDE);
            }
        }
    }

    fn measure_walls(&mut self, floor: &Area) {
        for (a, b) in floor.edges() {
            // In pieces, so that a long slanting wall does not visit the whole floor.
            let pieces = ((b - a).norm() / (4.0 * WALL_REACH)).ceil();
            for piece in 0..pieces as usize {
                let (from, to) = (
                    a.lerp(&b, piece as f64 / pieces),
                    a.lerp(&b, (piece + 1) as f64 / pieces),
                );
                for (index, centre) in self.grid.cells_in(
                    Bounds {
                        min: from.inf(&to),
                        max: from.sup(&to),
                    }
                    .padded(WALL_REACH),
                ) {
                    let away = centre - nearest_on_segment(centre, from, to);
                    if away.norm_squared() < self.offset(index).norm_squared() {
                        self.from_wall[index] = away.cast().into();
                    }
                }
            }
        }
    }

    #[inline]
    fn offset(&self, index: usize) -> Vec2 {
        nalgebra::Vector2::from(self.from_wall[index]).cast()
    }

    #[inline]
    pub fn is_inside(&self, index: usize) -> bool {
        self.flags[index] & INSIDE != 0
    }

    /// Metres to the nearest wall, up to [`WALL_REACH`]; negative off the floor.
    #[inline]
    pub fn clearance(&self, index: usize) -> f64 {
        self.offset(index).norm() * if self.is_inside(index) { 1.0 } else { -1.0 }
    }

    /// The direction in which the clearance grows; zero far from any wall.
    #[inline]
    pub fn inward(&self, index: usize) -> Vec2 {
        let clearance = self.clearance(index);
        if clearance.abs() < WALL_REACH {
            unit(self.offset(index)) * clearance.signum()
        } else {
            Vec2::zeros()
        }
    }

    /// The walkable neighbour along `axis`, ahead or behind, unless a wall stands between.
    #[inline]
    pub fn neighbour(&self, index: usize, axis: usize, ahead: bool) -> Option<usize> {
        let stride = if axis == 0 { 1 } else { self.grid.columns };
        let (other, lower) = if ahead {
            (index + stride, index)
        } else {
            (index.checked_sub(stride)?, index - stride)
        };
        (self.flags.get(other)? & INSIDE != 0 && self.flags[lower] & CUT[axis] == 0)
            .then_some(other)
    }

    /// The walkable cells of an area; or the nearest few, for one that is too thin or only touches
    /// the floor.
    pub fn cells_of(&self, area: &Area) -> Vec<usize> {
        let walkable = |margin: f64| {
            self.grid
                .cells_in(area.bounds().padded(margin))
                .filter(|&(index, _)| self.is_inside(index))
        };
        let within = |margin: f64| -> Vec<usize> {
            let reaches = |centre: Vec2| {
                area.contains(centre) || (margin > 0.0 && area.depth(centre) >= -margin)
            };
            walkable(margin)
                .filter(|&(_, centre)| reaches(centre))
                .map(|(index, _)| index)
                .collect()
        };
        [0.0, 1.0, 2.0]
            .into_iter()
            .map(|cells| within(cells * self.grid.cell))
            .find(|cells| !cells.is_empty())
            .unwrap_or_default()
    }
}
