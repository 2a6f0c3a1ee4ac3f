//! The estimates of a stretch of time in which the floor, the zones and the step stayed the same.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use throng_floor::{Area, Vec2};
use throng_models::lattice::flows::STANDING;
use throng_site::Site;
use throng_store::Placing;
use throng_tracker::Time;

use super::series::Series;

/// In metres.
pub const CELL: f64 = 0.5;
pub const SECTORS: usize = 8;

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
    pub rows: Series,
    pub spots: FxHashMap<[i64; 2], Spot>,
}

impl Stretch {
    pub fn begin(site: Arc<Site>, first: Time) -> Self {
        Self {
            site,
            first,
            last: first,
            shortest: None,
            rows: Series::default(),
            spots: FxHashMap::default(),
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

    pub fn seconds(&self) -> f64 {
        self.last - self.first
    }

    /// `origin` is where the report's charts begin.
    pub fn add(&mut self, row: &Placing, origin: Time) {
        if row.time > self.last {
            self.shortest = Some((row.time - self.last).min(self.shortest.unwrap_or(f64::MAX)));
        }
        self.last = row.time;
        self.rows.add(row.time - origin, 1.0);
        let Some(position) = self.site.drawn_at(row.floor.as_deref(), row.position) else {
            return;
        };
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
