//! What the intensity says of those who may start a track, and of those whose rows should end.

use throng_floor::Vec2;

use super::Undetected;
use super::parameters::UNDETECTED;
use super::partition::Ground;
use super::region::Region;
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

    /// The factor on the births at a place. Beside a blind region that sensors enclose, only those
    /// of its people who have no row can come out as newcomers.
    pub fn newcomer_share(&self, terrain: &Terrain, position: Vec2) -> f64 {
        self.enclosed_near(terrain, position).map_or(1.0, |region| {
            let rowless = (region.people() - region.with_rows).max(0.0) + UNDETECTED.strangers;
            (rowless / (rowless + region.with_rows)).powf(UNDETECTED.supply_power)
        })
    }

    /// The factor on the rate at which someone with a row is given up at a place. A region that sensors
    /// enclose lets nobody out unnoticed, so it keeps as many rows as it has people.
    pub fn vanishing(&self, terrain: &Terrain, position: Vec2) -> f64 {
        let enclosed = self.enclosed_near(terrain, position);
        enclosed.map_or(1.0, |region| {
            let surplus = (region.with_rows - region.people()).max(0.0) / region.with_rows.max(1.0);
            UNDETECTED.enclosed_vanishing + surplus * UNDETECTED.surplus_vanishing
        })
    }

    fn enclosed_near(&self, terrain: &Terrain, position: Vec2) -> Option<&Region> {
        let partition = &self.map.as_ref()?.partition;
        let (region, point) = partition.nearest(terrain, position)?;
        let is_near = (point - position).norm() <= UNDETECTED.supply_reach;
        (is_near && partition.outlines[region].openings.is_empty()).then(|| &self.regions[region])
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
