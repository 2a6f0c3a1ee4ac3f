//! The estimates of a stretch of time in which the floor, the zones and the step stayed the same.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use throng_floor::{Area, Bounds, Vec2};
use throng_models::lattice::flows::STANDING;
use throng_site::Site;
use throng_store::Placing;
use throng_tracker::{Time, level_of_service};

use super::series::Series;

/// In metres.
pub const CELL: f64 = 0.5;
pub const SECTORS: usize = 8;
/// A level of service is that of a square of so many metres, over so many seconds. In a smaller or
/// a shorter one, two who walk side by side would be a crowd.
pub const SQUARE: f64 = 2.0;
pub const WINDOW: f64 = 10.0;

#[derive(Default)]
pub struct Spot {
    pub rows: f64,
    /// The sum of the velocities that point into each sector.
    pub flows: [Vec2; SECTORS],
}

pub struct Stretch {
    pub site: Arc<Site>,
    pub first: Time,
    pub last: Time,
    /// The shortest time between two ticks.
    shortest: Option<f64>,
    /// Its seconds, less those that nothing watched.
    pub watched: f64,
    pub rows: Series,
    pub spots: FxHashMap<[i64; 2], Spot>,
    /// By square: the seconds at each level of service, in the windows in which anyone was there.
    pub levels: FxHashMap<[i64; 2], [f64; 6]>,
    /// The highest density of a square, with the square's middle and the window's start.
    pub densest: Option<(f64, Vec2, Time)>,
    /// By square: the rows of the open window, and the walkable square metres.
    window: FxHashMap<[i64; 2], f64>,
    areas: FxHashMap<[i64; 2], f64>,
}

pub fn middle([column, row]: [i64; 2], side: f64) -> Vec2 {
    Vec2::new(column as f64 + 0.5, row as f64 + 0.5) * side
}

impl Stretch {
    pub fn begin(site: Arc<Site>, first: Time) -> Self {
        Self {
            site,
            first,
            last: first,
            shortest: None,
            watched: 0.0,
            rows: Series::default(),
            spots: FxHashMap::default(),
            levels: FxHashMap::default(),
            densest: None,
            window: FxHashMap::default(),
            areas: FxHashMap::default(),
        }
    }

    /// Whether it goes on under another site file.
    pub fn suits(&self, other: &Site) -> bool {
        let zones = |site: &Site| {
            Vec::from_iter(
                site.zones
                    .iter()
                    .map(|zone| (zone.name.clone(), zone.area.polygons().clone())),
            )
        };
        self.site.filter.step == other.filter.step
            && self.site.floor.as_ref().map(Area::polygons)
                == other.floor.as_ref().map(Area::polygons)
            && zones(&self.site) == zones(other)
    }

    /// Measured, since the site file may not be the run's own.
    pub fn step(&self) -> f64 {
        self.shortest.unwrap_or(self.site.filter.step)
    }

    pub fn close_window(&mut self) {
        let (step, start) = (self.step(), self.last.round_down(WINDOW));
        for (square, rows) in self.window.drain() {
            let (bounds, floor) = (
                Bounds::at(middle(square, SQUARE)).padded(SQUARE / 2.0),
                self.site.floor.as_ref(),
            );
            // A sliver along a wall holds people's centres, and not their bodies.
            let walkable = || {
                floor.map_or(bounds.area(), |floor| {
                    floor
                        .within(bounds)
                        .square_metres()
                        .max(bounds.area() / 2.0)
                })
            };
            let density = rows * step / WINDOW / *self.areas.entry(square).or_insert_with(walkable);
            self.levels.entry(square).or_default()[usize::from(level_of_service(density).0) - 1] +=
                WINDOW;
            if self.densest.is_none_or(|densest| density > densest.0) {
                self.densest = Some((density, bounds.centre(), start));
            }
        }
    }

    /// `origin` is where the report's charts begin.
    pub fn add(&mut self, row: &Placing, origin: Time) {
        if row.time > self.last {
            if row.time.round_down(WINDOW) > self.last {
                self.close_window();
            }
            self.shortest = Some((row.time - self.last).min(self.shortest.unwrap_or(f64::MAX)));
        }
        self.last = row.time;
        self.rows.add(row.time - origin, 1.0);
        let Some(position) = self.site.drawn_at(row.floor.as_deref(), row.position) else {
            return;
        };
        *self
            .window
            .entry(
                (position / SQUARE)
                    .map(|squares| squares.floor() as i64)
                    .into(),
            )
            .or_default() += 1.0;
        let spot = self
            .spots
            .entry((position / CELL).map(|cells| cells.floor() as i64).into())
            .or_default();
        spot.rows += 1.0;
        if row.velocity.norm() > STANDING {
            let turns = row.velocity.y.atan2(row.velocity.x) / std::f64::consts::TAU;
            spot.flows[(turns * SECTORS as f64).round().rem_euclid(SECTORS as f64) as usize] +=
                row.velocity;
        }
    }
}
