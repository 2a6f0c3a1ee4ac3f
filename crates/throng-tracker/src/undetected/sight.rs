//! What a site can know while all its sensors and counters are at work.

use super::evidence::{Counting, Watchers};
use super::geometry::Geometry;
use super::partition::{Ground, Opening, Partition};
use crate::motion::terrain::Terrain;
use crate::site::{Counted, Site};

/// Each in the order of the site file.
pub struct Sight {
    pub zones: Vec<ZoneSight>,
    /// The share of each exit that a sensor sees.
    pub exits: Vec<f64>,
}

pub struct ZoneSight {
    /// The share of it that a sensor sees.
    pub seen: f64,
    /// The share of it that people can reach and leave with nothing to notice them.
    pub open: f64,
}

impl Sight {
    /// `None` if no sensor and no counter has a known place.
    pub fn of(site: &Site) -> Option<Self> {
        if site.counters.is_empty() && site.sensors.iter().all(|it| it.coverage.is_none()) {
            return None;
        }
        let terrain = Terrain::new(site.walkable(), site.exits.clone(), site.exits.len());
        let geometry = Geometry::new(site, &terrain);
        let counting = Counting {
            is_working: true,
            period: None,
            ways: [true; 2],
        };
        let watchers = Watchers {
            sensors: vec![true; site.sensors.len()],
            counters: vec![counting; site.counters.len()],
            ..Watchers::default()
        };
        let partition = Partition::new(site, &terrain, &geometry, &watchers);
        let is_unwatched = |opening: &Opening| {
            opening.portal < geometry.doors
                && site
                    .counters
                    .iter()
                    .all(|it| it.place != Counted::Exit(opening.portal))
        };
        let is_open = Vec::from_iter(
            partition
                .outlines
                .iter()
                .map(|it| it.openings.iter().any(is_unwatched)),
        );
        let zones = site.zones.iter().map(|zone| {
            let cells = terrain.raster().cells_of(&zone.area);
            let share = |is_such: &dyn Fn(Ground) -> bool| {
                cells
                    .iter()
                    .filter(|&&cell| is_such(partition.ground(cell)))
                    .count() as f64
                    / cells.len().max(1) as f64
            };
            ZoneSight {
                seen: share(&|ground| matches!(ground, Ground::Watched)),
                open: share(&|ground| matches!(ground, Ground::Blind(region) if is_open[region])),
            }
        });
        Some(Self {
            zones: zones.collect(),
            exits: Vec::from_iter(
                (0..site.exits.len()).map(|exit| 1.0 - partition.blind_share(exit)),
            ),
        })
    }
}
