//! What the intensity says of those who may start a track.

use throng_floor::Vec2;

use super::Undetected;
use super::parameters::UNDETECTED;
use super::partition::Ground;
use crate::motion::terrain::Terrain;
use crate::rows::Estimate;

impl Undetected {
    pub(super) fn count_rows(&mut self, rows: &[Estimate], terrain: &Terrain) {
        self.regions
            .iter_mut()
            .for_each(|region| region.with_rows = 0.0);
        for row in rows.iter().filter(|row| !row.is_in_sight) {
            if let Some(region) = self.region_of(row, terrain) {
                self.regions[region].with_rows += f64::from(row.existence);
            }
        }
    }

    /// The factor on the births at a place. Beside a blind region, only those of its people who
    /// have no row can come out as newcomers.
    pub fn newcomer_share(&self, terrain: &Terrain, position: Vec2) -> f64 {
        let nearest = self
            .map
            .as_ref()
            .and_then(|map| map.partition.nearest(terrain, position));
        let beside = nearest.filter(|it| (it.1 - position).norm() <= UNDETECTED.supply_reach);
        beside.map_or(1.0, |(region, _)| {
            let region = &self.regions[region];
            let rowless = (region.people() - region.with_rows).max(0.0) + UNDETECTED.strangers;
            (rowless / (rowless + region.with_rows)).powf(UNDETECTED.supply_power)
        })
    }

    /// The people to a square metre whom a sensor will find there when it begins to work.
    pub fn density(&self, terrain: &Terrain, position: Vec2) -> f64 {
        let known = self.map.as_ref().and_then(|map| {
            let Ground::Blind(region) = map.partition.ground(terrain.cell_for(position)) else {
                return None;
            };
            Some(self.regions[region].number.mean / map.partition.outlines[region].area)
        });
        known.unwrap_or(0.0).max(UNDETECTED.unknown_density)
    }
}
