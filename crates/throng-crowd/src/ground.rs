//! One floor as a walker reads it: where a body fits, the way to each goal, and how much room is
//! about.

use geo::Buffer;
use rayon::prelude::*;
use throng_floor::{Area, Bounds, DistanceField, Grid, Raster, Vec2, unit};

use crate::bottlenecks::{self, Bottleneck};

/// In metres: how near a body's middle comes to a wall, and how far it likes to keep off.
const BERTH: f64 = 0.12;
const WALL_MARGIN: f64 = 0.5;
/// A cell has so many metres, unless all the fields together would have more cells than this.
const CELL: f64 = 0.15;
const MOST_CELLS: usize = 12_000_000;
/// The metres over which density is felt.
pub const KERNEL: f64 = 1.0;
/// Within so many metres of a bottleneck, people are at it.
const THRESHOLD: f64 = 0.6;
/// The shortest way counts for as much as so many who were seen to pass.
const ASSUMED_PASSERS: f64 = 5.0;

/// Each cell's distance from a goal, and its way there in 127ths.
pub struct Field(Vec<(f32, [i8; 2])>);

pub struct Ground {
    pub raster: Raster,
    /// Where bodies' middles can be.
    pub room: Area,
    /// To each goal.
    pub fields: Vec<Field>,
    /// By cell, the share of the density kernel that lies on the floor.
    open: Vec<f32>,
    pub bottlenecks: Vec<Bottleneck>,
    /// By cell, the first of those that is near; or a number beyond them.
    near_bottleneck: Vec<u32>,
}

/// The biweight kernel, which is 1 at its middle.
pub fn kernel(squared_metres: f64) -> f64 {
    (1.0 - squared_metres / (KERNEL * KERNEL)).max(0.0).powi(2)
}

impl Field {
    pub fn metres(&self, cell: usize) -> Option<f64> {
        Some(f64::from(self.0[cell].0)).filter(|metres| metres.is_finite())
    }

    pub fn way(&self, cell: usize) -> Vec2 {
        Vec2::from(self.0[cell].1.map(f64::from)) / 127.0
    }

    fn set_way(&mut self, cell: usize, way: Vec2) {
        self.0[cell].1 = [way.x, way.y].map(|part| (127.0 * part).round() as i8);
    }
}

impl Ground {
    /// Grounds with the same `bounds` and as many goals have the same cells. With `is_geodesic` false, the
    /// ways lead straight at their goals.
    pub fn new(floor: &Area, bounds: Bounds, goals: &[Area], is_geodesic: bool) -> Self {
        let grid =
            Grid::within_budget(bounds.padded(KERNEL), CELL, MOST_CELLS / goals.len().max(8));
        let room = Area::new(floor.polygons().buffer(-BERTH));
        let raster = Raster::new(&room, grid);
        let field = |goal: &Area| {
            let distances = DistanceField::new(&raster, &raster.cells_of(goal), WALL_MARGIN);
            let mut field = Field(
                (0..grid.len())
                    .map(|cell| {
                        (
                            distances.distance(cell).unwrap_or(f64::INFINITY) as f32,
                            [0; 2],
                        )
                    })
                    .collect(),
            );
            for cell in (0..grid.len()).filter(|&cell| raster.is_inside(cell)) {
                field.set_way(
                    cell,
                    if is_geodesic {
                        distances.direction(&raster, cell)
                    } else {
                        unit(goal.bounds().centre() - grid.centre(cell))
                    },
                );
            }
            field
        };
        let (bottlenecks, mut near_bottleneck) =
            (bottlenecks::find(floor), vec![u32::MAX; grid.len()]);
        for (number, Bottleneck([from, to])) in bottlenecks.iter().enumerate().rev() {
            let reach = THRESHOLD.max(0.25 + grid.cell);
            for (cell, centre) in grid.cells_in(
                Bounds {
                    min: from.inf(to),
                    max: from.sup(to),
                }
                .padded(reach),
            ) {
                if (throng_floor::nearest_on_segment(centre, *from, *to) - centre).norm() < reach {
                    near_bottleneck[cell] = number as u32;
                }
            }
        }
        Self {
            fields: goals.par_iter().map(field).collect(),
            open: open_shares(&Raster::new(floor, grid)),
            raster,
            room,
            bottlenecks,
            near_bottleneck,
        }
    }

    /// Bends the ways to the exits toward those that people were seen to take, wherever the shortest
    /// is still that of the `usual` ground.
    pub fn follow_routes(&mut self, (grid, passing): &(Grid, Vec<[f32; 4]>), usual: Option<&Self>) {
        let (exits, raster) = (passing.len() / grid.len(), &self.raster);
        self.fields[..exits]
            .par_iter_mut()
            .enumerate()
            .for_each(|(exit, field)| {
                for cell in
                    (0..raster.grid.len()).filter(|&cell| raster.clearance(cell) > WALL_MARGIN)
                {
                    let [people, x, y, _] =
                        passing[grid.index(raster.grid.centre(cell)) * exits + exit].map(f64::from);
                    let (shortest, seen) = (field.way(cell), Vec2::new(x, y));
                    let is_as_usual = usual.is_none_or(|usual| {
                        usual.fields[exit]
                            .metres(cell)
                            .zip(field.metres(cell))
                            .is_some_and(|(before, now)| now - before < 0.05)
                    });
                    // Whatever was seen, everyone must come nearer.
                    if is_as_usual && people > 0.0 && unit(seen).dot(&shortest) > 0.7 {
                        field.set_way(cell, unit(seen + shortest * ASSUMED_PASSERS));
                    }
                }
            });
    }

    pub fn cell(&self, point: Vec2) -> usize {
        self.raster.grid.index(point)
    }

    pub fn holds(&self, point: Vec2) -> bool {
        self.raster.is_inside(self.cell(point))
    }

    /// The nearest place for a body.
    pub fn place(&self, point: Vec2) -> Vec2 {
        if self.holds(point) {
            return point;
        }
        let (grid, inside) = (self.raster.grid, self.room.nearest_inside(point));
        let near = grid
            .cells_in(Bounds::at(inside).padded(2.0 * grid.cell))
            .filter(|&(cell, _)| self.raster.is_inside(cell));
        near.map(|(_, centre)| centre)
            .min_by(|a, b| (a - inside).norm().total_cmp(&(b - inside).norm()))
            .unwrap_or(inside)
    }

    /// The square metres that a kernel about this point stands for.
    pub fn kernel_area(&self, point: Vec2) -> f64 {
        f64::from(self.open[self.cell(point)]) * std::f64::consts::PI * KERNEL * KERNEL / 3.0
    }

    pub fn is_at_bottleneck(&self, point: Vec2) -> bool {
        self.near_bottleneck[self.cell(point)] != u32::MAX
    }

    /// The one that a step would cross.
    pub fn bottleneck_between(&self, from: Vec2, to: Vec2) -> Option<usize> {
        let number = self.near_bottleneck[self.cell(from)] as usize;
        self.bottlenecks
            .get(number)
            .filter(|it| it.is_crossed(from, to))
            .map(|_| number)
    }
}

fn open_shares(floor: &Raster) -> Vec<f32> {
    let share = |cell: usize| {
        let (grid, centre) = (floor.grid, floor.grid.centre(cell));
        if floor.clearance(cell).abs() >= KERNEL {
            return 1.0;
        }
        let weights = grid
            .cells_in(Bounds::at(centre).padded(KERNEL))
            .map(|(other, at)| (floor.is_inside(other), kernel((at - centre).norm_squared())));
        let (open, all) = weights.fold((0.0, 0.0), |(open, all), (is_inside, weight)| {
            (open + weight * f64::from(is_inside), all + weight)
        });
        // A walker who faces a wall is in no crowd.
        (open / all).max(0.4) as f32
    };
    (0..floor.grid.len()).into_par_iter().map(share).collect()
}
