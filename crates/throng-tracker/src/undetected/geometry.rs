//! The site file on the terrain's cells: where people can come onto the floor, and what covers what.

use std::ops::Range;

use rustc_hash::FxHashMap;
use throng_floor::{Bounds, Grid, Vec2, left_of, unit};

use crate::motion::terrain::Terrain;
use crate::site::storeys::Beyond;
use crate::site::{Line, Site};

/// A portal has at most so many points.
const MOST_POINTS: usize = 256;

/// A way onto the floor, or one side of a line.
pub struct Portal {
    /// Where people step in, evenly spread, each with the way that leads in if there is only one.
    pub points: Vec<(Vec2, Vec2)>,
}

pub struct Geometry {
    /// The doors, and then for each line its right side and its left.
    pub portals: Vec<Portal>,
    /// The site's exits; or if it names none, the floor's edge as one.
    pub doors: usize,
    /// By door.
    pub beyond: Vec<Beyond>,
    /// The metres' walk from each door to each.
    pub walks: Vec<f64>,
    pub line_bounds: Vec<Bounds>,
    /// By listed sensor, the runs of its cells.
    pub coverage: Vec<Option<Vec<Range<usize>>>>,
    /// For each cell, an index into `zone_sets`, which lists the zones that it is in.
    pub zone_set: Vec<u32>,
    pub zone_sets: Vec<Vec<usize>>,
    /// Squares of about a metre, and the walkable cells in each.
    pub blocks: Grid,
    pub block_cells: Vec<u32>,
}

fn thinned(points: Vec<(Vec2, Vec2)>) -> Portal {
    let stride = points.len().div_ceil(MOST_POINTS).max(1);
    Portal {
        points: points.into_iter().step_by(stride).collect(),
    }
}

/// Points along a path, less than `spacing` apart, each with the direction to its left.
pub fn along(path: &[Vec2], spacing: f64) -> impl Iterator<Item = (Vec2, Vec2)> {
    path.array_windows().flat_map(move |&[a, b]| {
        let count = ((b - a).norm() / spacing).ceil().min(1e5);
        let point = move |index| a.lerp(&b, (f64::from(index) + 0.5) / count);
        (0..count as u32).map(move |index| (point(index), left_of(unit(b - a))))
    })
}

fn sides(line: &Line, terrain: &Terrain) -> [Portal; 2] {
    let cell = terrain.grid().cell;
    [-1.0, 1.0].map(|side| {
        let beside = along(&line.path, cell)
            .map(|(point, left)| (point + left * (2.0 * cell * side), left * side));
        thinned(beside.filter(|it| terrain.clearance(it.0) > 0.0).collect())
    })
}

fn doors(site: &Site, terrain: &Terrain) -> Vec<Portal> {
    let raster = terrain.raster();
    let point = |cell| (raster.grid.centre(cell), raster.inward(cell));
    if site.exits.is_empty() {
        let is_on_edge = |&cell: &usize| (0.0..raster.grid.cell).contains(&raster.clearance(cell));
        let edge = (0..raster.grid.len()).filter(is_on_edge);
        return vec![thinned(edge.map(point).collect())];
    }
    let of_area = |area| thinned(raster.cells_of(area).into_iter().map(point).collect());
    site.exits.iter().map(|exit| of_area(&exit.area)).collect()
}

fn zone_sets(site: &Site, terrain: &Terrain) -> (Vec<u32>, Vec<Vec<usize>>) {
    let mut of_cell = vec![0; terrain.grid().len()];
    let mut sets = vec![Vec::new()];
    for (number, zone) in site.zones.iter().enumerate() {
        let mut with_zone = FxHashMap::default();
        for cell in terrain.raster().cells_of(&zone.area) {
            let before = of_cell[cell];
            of_cell[cell] = *with_zone.entry(before).or_insert_with(|| {
                sets.push([&sets[before as usize][..], &[number]].concat());
                sets.len() as u32 - 1
            });
        }
    }
    (of_cell, sets)
}

impl Geometry {
    pub fn new(site: &Site, terrain: &Terrain) -> Self {
        let raster = terrain.raster();
        let mut portals = doors(site, terrain);
        let doors = portals.len();
        let walk = |from: &Portal, to: usize| {
            let middle = from.points.get(from.points.len() / 2);
            let way = middle
                .filter(|_| !site.exits.is_empty())
                .map(|middle| terrain.way_to(to, terrain.cell_for(middle.0)));
            way.map_or(0.0, |way| way.map_or(f64::INFINITY, |way| way.1))
        };
        let walks = portals
            .iter()
            .flat_map(|from| (0..doors).map(|to| walk(from, to)))
            .collect();
        portals.extend(site.lines.iter().flat_map(|line| sides(line, terrain)));
        let cells = |area| {
            let cells = raster.cells_of(area);
            Vec::from_iter(
                cells
                    .chunk_by(|a, b| a + 1 == *b)
                    .map(|run| run[0]..run[0] + run.len()),
            )
        };
        let blocks = Grid::within_budget(raster.grid.bounds(), 1.0, 40_000);
        let mut block_cells = vec![0; blocks.len()];
        for cell in (0..raster.grid.len()).filter(|&cell| raster.is_inside(cell)) {
            block_cells[blocks.index(raster.grid.centre(cell))] += 1;
        }
        let (zone_set, zone_sets) = zone_sets(site, terrain);
        let bounds = |line: &Line| Bounds::around(line.path.iter().copied());
        Self {
            portals,
            doors,
            beyond: (0..doors)
                .map(|door| {
                    site.exits
                        .get(door)
                        .map_or(Beyond::Outside, |it| site.beyond(&it.name))
                })
                .collect(),
            walks,
            line_bounds: site.lines.iter().filter_map(bounds).collect(),
            coverage: Vec::from_iter(
                site.sensors
                    .iter()
                    .map(|it| it.coverage.as_ref().map(cells)),
            ),
            zone_set,
            zone_sets,
            blocks,
            block_cells,
        }
    }

    /// The doors at which trains call.
    pub fn tracks(&self) -> impl Iterator<Item = usize> {
        (0..self.doors).filter(|&door| self.beyond[door] == Beyond::Vehicles)
    }

    /// The side that someone comes to who crosses a line this way: 0 toward its right, and 1
    /// toward its left.
    pub fn side(&self, line: usize, way: usize) -> usize {
        self.doors + 2 * line + way
    }
}
