//! The blind regions: the connected parts of the floor that no working sensor sees. A line that is
//! counted parts them too.

use std::collections::{BTreeMap, VecDeque};

use throng_floor::{Raster, Vec2};

use super::evidence::Watchers;
use super::geometry::{Geometry, along};
use crate::motion::terrain::Terrain;
use crate::site::{Counted, Site};

const WATCHED: u16 = u16::MAX;
/// On a counted line.
const CUT: u16 = u16::MAX - 1;
const UNLABELLED: u16 = u16::MAX - 2;
/// Further regions, which only a plan full of specks could have, count as watched.
const MOST_REGIONS: usize = 1000;
/// Nobody can hide in less, in square metres, nor nearer to a sensor's view, in metres.
const LEAST_AREA: f64 = 1.0;
const LEAST_DEPTH: f64 = 0.25;
/// The nearest blind cell is known up to about so many metres from it.
const FURTHEST: f64 = 15.0;
/// A portal is watched if less of it is blind.
const LEAST_BLIND: f64 = 0.1;

/// A region's part of one block.
pub struct Spot {
    pub position: Vec2,
    pub block: usize,
    pub cells: u32,
}

/// The part of a portal that leads into one region.
pub struct Opening {
    pub portal: usize,
    /// Of the whole portal, and of its blind part.
    pub share: f64,
    pub blind_share: f64,
    pub points: Vec<(Vec2, Vec2)>,
}

#[derive(Default)]
pub struct Outline {
    pub area: f64,
    pub spots: Vec<Spot>,
    pub openings: Vec<Opening>,
    pub borders_a_sensor: bool,
    /// Whether a sensor that has failed should see some of it.
    pub has_failed: bool,
}

#[derive(Default)]
pub struct Partition {
    pub outlines: Vec<Outline>,
    /// By cell. Both are empty if there is no region.
    labels: Vec<u16>,
    nearest: Vec<u32>,
    /// By line: whether it is counted toward its right, and toward its left.
    pub counted_lines: Vec<bool>,
}

pub enum Ground {
    Watched,
    Blind(usize),
    Line,
}

fn neighbours(raster: &Raster, cell: usize) -> impl Iterator<Item = usize> {
    [(0, false), (0, true), (1, false), (1, true)]
        .into_iter()
        .filter_map(move |(axis, ahead)| raster.neighbour(cell, axis, ahead))
}

impl Outline {
    /// Whether trains call at it.
    pub fn has_track(&self, geometry: &Geometry) -> bool {
        geometry
            .tracks()
            .any(|door| self.openings.iter().any(|it| it.portal == door))
    }
}

impl Partition {
    pub fn new(site: &Site, terrain: &Terrain, geometry: &Geometry, watchers: &Watchers) -> Self {
        let mut partition = Self {
            counted_lines: vec![false; site.lines.len()],
            ..Self::default()
        };
        if watchers.anywhere == Some(true) {
            return partition;
        }
        let raster = terrain.raster();
        partition.labels = vec![UNLABELLED; raster.grid.len()];
        for (counter, counting) in site.counters.iter().zip(&watchers.counters) {
            if let Counted::Line(line) = counter.place
                && counting.is_working
            {
                partition.counted_lines[line] = true;
                for (point, _) in along(&site.lines[line].path, raster.grid.cell / 4.0) {
                    partition.labels[raster.grid.index(point)] = CUT;
                }
            }
        }
        let cells_of = |is_working: bool| {
            let sensors = geometry.coverage.iter().zip(&watchers.sensors);
            let chosen = sensors.filter(move |it| *it.1 == is_working);
            chosen.flat_map(|it| it.0.iter().flatten().cloned().flatten())
        };
        cells_of(true).for_each(|cell| partition.labels[cell] = WATCHED);
        for cell in (0..raster.grid.len()).filter(|&cell| raster.is_inside(cell)) {
            if partition.labels[cell] == UNLABELLED {
                partition.fill(cell, raster, geometry);
            }
        }
        if partition.outlines.is_empty() {
            partition.labels = Vec::new();
            return partition;
        }
        for cell in cells_of(false) {
            let outline = partition
                .outlines
                .get_mut(usize::from(partition.labels[cell]));
            outline.into_iter().for_each(|it| it.has_failed = true);
        }
        for outline in &mut partition.outlines {
            outline.has_failed |= watchers.anywhere.is_some();
        }
        partition.find_nearest(raster);
        partition.find_openings(terrain, geometry);
        partition
    }

    fn fill(&mut self, seed: usize, raster: &Raster, geometry: &Geometry) {
        let label = self.outlines.len() as u16;
        let mut cells = vec![seed as u32];
        let mut outline = Outline::default();
        self.labels[seed] = label;
        let mut done = 0;
        while let Some(&cell) = cells.get(done) {
            done += 1;
            for other in neighbours(raster, cell as usize) {
                outline.borders_a_sensor |= self.labels[other] == WATCHED;
                if self.labels[other] == UNLABELLED {
                    self.labels[other] = label;
                    cells.push(other as u32);
                }
            }
        }
        let grid = &raster.grid;
        let cells = cells.iter().map(|&cell| cell as usize);
        let is_deep = |cell: usize| {
            [Vec2::x(), Vec2::y(), -Vec2::x(), -Vec2::y()]
                .iter()
                .all(|way| {
                    self.labels[grid.index(grid.centre(cell) + way * LEAST_DEPTH)] != WATCHED
                })
        };
        outline.area = cells.len() as f64 * grid.cell.powi(2);
        if outline.area < LEAST_AREA
            || self.outlines.len() == MOST_REGIONS
            || !cells.clone().any(is_deep)
        {
            return cells.for_each(|cell| self.labels[cell] = WATCHED);
        }
        let mut blocks = BTreeMap::<usize, (Vec2, u32)>::new();
        for centre in cells.map(|cell| grid.centre(cell)) {
            let sums = blocks.entry(geometry.blocks.index(centre)).or_default();
            *sums = (sums.0 + centre, sums.1 + 1);
        }
        outline.spots = Vec::from_iter(blocks.into_iter().map(|(block, (sum, cells))| Spot {
            position: sum / f64::from(cells),
            block,
            cells,
        }));
        self.outlines.push(outline);
    }

    /// By a breadth-first search from all regions at once.
    fn find_nearest(&mut self, raster: &Raster) {
        let own = |(cell, &label)| if label < UNLABELLED { cell } else { u32::MAX };
        self.nearest = (0..).zip(&self.labels).map(own).collect();
        let blind = (0..self.labels.len()).filter(|&cell| self.labels[cell] < UNLABELLED);
        let edge =
            blind.filter(|&cell| neighbours(raster, cell).any(|it| self.labels[it] >= UNLABELLED));
        let mut front = VecDeque::from_iter(edge.map(|cell| (cell as u32, 0_u32)));
        while let Some((cell, steps)) = front.pop_front() {
            for other in neighbours(raster, cell as usize) {
                if self.nearest[other] == u32::MAX && f64::from(steps) * raster.grid.cell < FURTHEST
                {
                    self.nearest[other] = self.nearest[cell as usize];
                    front.push_back((other as u32, steps + 1));
                }
            }
        }
    }

    fn find_openings(&mut self, terrain: &Terrain, geometry: &Geometry) {
        for (portal, whole) in geometry.portals.iter().enumerate() {
            let line = portal.checked_sub(geometry.doors).map(|side| side / 2);
            if line.is_some_and(|line| !self.counted_lines[line]) {
                continue;
            }
            let mut parts = BTreeMap::<usize, Vec<_>>::new();
            for &point in &whole.points {
                if let Ground::Blind(region) = self.ground(terrain.cell_for(point.0)) {
                    parts.entry(region).or_default().push(point);
                }
            }
            let blind = parts.values().map(Vec::len).sum::<usize>() as f64;
            if blind < LEAST_BLIND * whole.points.len() as f64 {
                continue;
            }
            for (region, points) in parts {
                self.outlines[region].openings.push(Opening {
                    portal,
                    share: points.len() as f64 / whole.points.len() as f64,
                    blind_share: points.len() as f64 / blind,
                    points,
                });
            }
        }
    }

    pub fn ground(&self, cell: usize) -> Ground {
        match self.labels.get(cell) {
            Some(&CUT) => Ground::Line,
            Some(&label) if label < UNLABELLED => Ground::Blind(label.into()),
            _ => Ground::Watched,
        }
    }

    /// The nearest region, and its nearest point.
    pub fn nearest(&self, terrain: &Terrain, position: Vec2) -> Option<(usize, Vec2)> {
        let own = terrain.cell_for(position);
        let cell = *self.nearest.get(own)? as usize;
        let region = usize::from(*self.labels.get(cell)?);
        let is_within = cell == terrain.grid().index(position);
        Some((
            region,
            if is_within {
                position
            } else {
                terrain.grid().centre(cell)
            },
        ))
    }

    /// The share of a portal that no sensor sees.
    pub fn blind_share(&self, portal: usize) -> f64 {
        let openings = self.outlines.iter().flat_map(|outline| &outline.openings);
        openings
            .filter(|it| it.portal == portal)
            .map(|it| it.share)
            .sum()
    }
}
