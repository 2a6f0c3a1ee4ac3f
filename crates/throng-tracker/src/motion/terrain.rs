//! The floor as particles look it up: one word a cell for the walls, and one for each exit.

use std::sync::{Arc, OnceLock};

use fearless_simd::prelude::*;
use fearless_simd::{mask32x16, u32x16};
use rayon::prelude::*;
use throng_floor::{Area, DistanceField, Grid, NamedArea, Raster, Vec2, WALL_REACH};
use throng_models::geodesic::Destination;

use super::parameters::MOTION;
use crate::filter::simd::{Cells, Floats, LANES, Vectors, Words, signed_byte};

/// Metres in one unit of a packed clearance, and of a packed walking distance.
pub const CLEARANCE_UNIT: f32 = (WALL_REACH / 127.0) as f32;
const DISTANCE_UNIT: f64 = 0.1;
const UNREACHABLE: u16 = u16::MAX;
/// The floor is open so many metres from any wall, and so many cells. A square of nine then errs by
/// about a tenth of a radian on the way round a corner.
const OPEN: f64 = 1.5;
const OPEN_CELLS: f64 = 7.0;
/// So many distance fields are held at a time.
const AT_ONCE: usize = 4;

pub struct Terrain {
    pub floor: Area,
    /// The floor's convex hull.
    outline: Area,
    pub exits: Vec<NamedArea>,
    raster: Arc<Raster>,
    /// By exit, for the geodesic model as published. Each is made when it is first needed.
    destinations: Vec<OnceLock<Destination>>,
    pub(crate) cells: Cells,
    /// By byte: the direction away from the nearest wall, the clearance, and 1 + the exit that the
    /// cell lies in.
    pub(crate) ground: Vec<u32>,
    /// For each cell, and within it for each exit: the direction of the shortest walk in two bytes,
    /// then its length. It is padded, so that a vector can begin anywhere.
    pub(crate) bearings: Vec<u32>,
    /// For each cell, the least of those lengths, as far as a byte holds it.
    nearest: Vec<u8>,
    /// The clearance from which the floor is open.
    open: f32,
}

fn pack_direction(direction: Vec2) -> u32 {
    let [x, y] =
        [direction.x, direction.y].map(|part| (part * 127.0 + 0.5_f64.copysign(part)) as i8 as u8);
    u32::from_le_bytes([x, y, 0, 0])
}

/// The shortest walk in each lane. Where there is none, the direction is zero.
pub struct Bearings<S: Simd> {
    pub direction: Vectors<S>,
    pub metres: Floats<S>,
    pub has_way: mask32x16<S>,
}

impl<S: Simd> Bearings<S> {
    #[inline(always)]
    pub fn unpack(words: Words<S>) -> Self {
        let units = (words >> 16) & 0xffff;
        Self {
            direction: Vectors::unpack(words),
            metres: units.to_float::<Floats<S>>() * DISTANCE_UNIT as f32,
            has_way: units.simd_lt(i32::from(UNREACHABLE)),
        }
    }
}

impl Terrain {
    /// `room_for` exits in all decides how fine the cells can be.
    pub fn new(floor: Area, exits: Vec<NamedArea>, room_for: usize) -> Self {
        let raster = Raster::for_fields(&floor, room_for);
        let wall = |index| {
            pack_direction(raster.inward(index))
                | u32::from((raster.clearance(index) as f32 / CLEARANCE_UNIT).round() as i8 as u8)
                    << 16
        };
        let ground = (0..raster.grid.len()).into_par_iter().map(wall).collect();
        let mut terrain = Self {
            outline: floor.convex_hull(),
            floor,
            exits: Vec::new(),
            cells: Cells::new(&raster.grid, raster.grid.origin),
            nearest: vec![u8::MAX; raster.grid.len()],
            open: (OPEN_CELLS * raster.grid.cell).max(OPEN) as f32,
            raster: Arc::new(raster),
            destinations: Vec::new(),
            ground,
            bearings: Vec::new(),
        };
        terrain.add_exits(exits);
        terrain
    }

    pub fn add_exits(&mut self, exits: Vec<NamedArea>) {
        let (raster, known, cells) = (&self.raster, self.exits.len(), self.raster.grid.len());
        let goals: Vec<Vec<usize>> = exits
            .iter()
            .map(|exit| raster.cells_of(&exit.area))
            .collect();
        let (ways, old) = (
            (known + exits.len()).max(1),
            std::mem::take(&mut self.bearings),
        );
        self.bearings = vec![0; cells * ways + LANES];
        let rows = self.bearings.chunks_mut(ways);
        for (row, old) in rows.zip(old.chunks(known.max(1))).take(cells) {
            row[..known].copy_from_slice(&old[..known]);
        }
        drop(old);
        // A few fields at a time, which bounds the memory.
        for (goals, first) in goals.chunks(AT_ONCE).zip((known..).step_by(AT_ONCE)) {
            let march = |goal: &Vec<usize>| DistanceField::new(raster, goal, MOTION.wall_margin);
            let fields: Vec<_> = goals.par_iter().map(march).collect();
            let rows = self.bearings.par_chunks_mut(ways).zip(&mut self.nearest);
            rows.enumerate().for_each(|(cell, (row, nearest))| {
                for (word, field) in row[first..].iter_mut().zip(&fields) {
                    let distance = field.distance(cell).map_or(UNREACHABLE, |metres| {
                        ((metres / DISTANCE_UNIT + 0.5) as u16).min(UNREACHABLE - 1)
                    });
                    *word =
                        pack_direction(field.direction(raster, cell)) | u32::from(distance) << 16;
                    *nearest = distance.min((*nearest).into()) as u8;
                }
            });
        }
        for (number, (exit, goal)) in (known as u32 + 1..).zip(exits.iter().zip(goals)) {
            let beyond_walls = raster
                .grid
                .cells_in(exit.area.bounds())
                .filter(|&(index, centre)| !raster.is_inside(index) && exit.area.contains(centre));
            for index in beyond_walls.map(|(index, _)| index).chain(goal) {
                self.ground[index] = self.ground[index] & 0x00ff_ffff | number << 24;
            }
        }
        self.exits.extend(exits);
        self.destinations
            .resize_with(self.exits.len(), OnceLock::new);
    }

    pub fn destination(&self, exit: usize) -> Option<&Destination> {
        Some(
            self.destinations
                .get(exit)?
                .get_or_init(|| Destination::walking_into(&self.raster, &self.exits[exit].area)),
        )
    }

    /// The words of bearings to a cell. Particles on a floor with no exits still look up exit 0.
    pub(crate) fn ways(&self) -> usize {
        self.exits.len().max(1)
    }

    pub fn raster(&self) -> &Raster {
        &self.raster
    }

    pub fn grid(&self) -> &Grid {
        &self.raster.grid
    }

    /// What particles measure from, since survey coordinates do not fit in single precision.
    pub fn origin(&self) -> Vec2 {
        self.raster.grid.origin
    }

    /// To the nearest wall, to within a cell; negative off the floor.
    pub fn clearance(&self, point: Vec2) -> f64 {
        f64::from(
            f32::from(self.ground[self.grid().index(point)].to_le_bytes()[2] as i8)
                * CLEARANCE_UNIT,
        )
    }

    pub fn is_within_outline(&self, point: Vec2) -> bool {
        self.outline.contains(point)
    }

    pub fn is_in_exit(&self, point: Vec2) -> bool {
        self.ground[self.grid().index(point)] >> 24 != 0
    }

    /// The point itself, or the nearest one on the floor.
    pub fn onto_floor(&self, point: Vec2) -> Vec2 {
        if self.clearance(point) > self.grid().cell {
            point
        } else {
            self.floor.nearest_inside(point)
        }
    }

    /// The walkable cell that stands for a point, which may lie in a wall.
    pub fn cell_for(&self, point: Vec2) -> usize {
        let own = self.grid().index(point);
        if self.raster.is_inside(own) {
            return own;
        }
        let cell = self.grid().cell;
        let inward = self.raster.inward(own) * (cell - self.raster.clearance(own));
        // A cell whose centre lies on the wall itself has no way inward.
        let beside = [Vec2::x(), -Vec2::x(), Vec2::y(), -Vec2::y()].map(|way| inward + way * cell);
        let mut near = [inward]
            .into_iter()
            .chain(beside)
            .map(|way| self.grid().index(point + way));
        near.find(|&it| self.raster.is_inside(it)).unwrap_or(own)
    }

    /// The cell whose bearings serve each position, on this `ground`. In the open they change so
    /// slowly that nine cells share one, and so the rows in use stay in the processor's cache.
    #[inline(always)]
    pub(crate) fn bearing_cells<S: Simd>(
        &self,
        position: Vectors<S>,
        ground: Words<S>,
    ) -> Words<S> {
        let is_open = signed_byte(ground, 2).simd_ge(self.open / CLEARANCE_UNIT);
        self.cells.coarse_index(position, is_open)
    }

    /// The same for one point, which may lie in a wall.
    #[cfg(test)]
    pub fn bearing_cell(&self, point: Vec2) -> usize {
        if self.clearance(point) < self.open.into() {
            return self.cell_for(point);
        }
        let (grid, (column, row)) = (self.grid(), self.grid().locate(point));
        (row / 3 * 3 + 1).min(grid.rows - 1) * grid.columns
            + (column / 3 * 3 + 1).min(grid.columns - 1)
    }

    /// The direction and the length of the shortest walk from a cell to an exit, if there is one.
    pub fn way_to(&self, exit: usize, cell: usize) -> Option<(Vec2, f64)> {
        let word = self.bearings[cell * self.ways() + exit];
        let ([x, y, ..], distance) = (word.to_le_bytes(), (word >> 16) as u16);
        (distance != UNREACHABLE).then(|| {
            (
                Vec2::new((x as i8).into(), (y as i8).into()) / 127.0,
                f64::from(distance) * DISTANCE_UNIT,
            )
        })
    }

    /// The same for sixteen exits from the `first`. The lanes beyond the last mean nothing.
    #[inline(always)]
    pub(crate) fn ways_from<S: Simd>(&self, simd: S, first: usize, cell: usize) -> Bearings<S> {
        let words = &self.bearings[cell * self.ways() + first..][..LANES];
        Bearings::unpack(u32x16::from_slice(simd, words).bitcast())
    }

    /// The nearest exit that is no more than `reach` metres' walk away.
    pub fn exit_near(&self, point: Vec2, reach: f64) -> Option<usize> {
        let cell = self.cell_for(point);
        if f64::from(self.nearest[cell]) * DISTANCE_UNIT > reach {
            return None;
        }
        let ways =
            (0..self.exits.len()).filter_map(|exit| Some((exit, self.way_to(exit, cell)?.1)));
        ways.filter(|&(_, metres)| metres <= reach)
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(exit, _)| exit)
    }
}
