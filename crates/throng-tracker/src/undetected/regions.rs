//! Laying out the regions anew when a sensor or a counter fails or recovers, or the site file
//! changes. Their people are carried over.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use smol_str::{SmolStr, format_smolstr};

use super::attribution::{AtDoor, Attribution};
use super::cardinality::Cardinality;
use super::evidence::Watchers;
use super::geometry::Geometry;

use super::partition::{Ground, Outline, Partition};
use super::region::{Region, Tap};
use super::routes::Origins;
use super::{Map, Place, Undetected};
use crate::site::{Counted, Site};
use crate::time::Time;

fn portal_names(site: &Site) -> Vec<SmolStr> {
    let edge = site.exits.is_empty().then(SmolStr::default);
    let doors = site
        .exits
        .iter()
        .map(|exit| format_smolstr!("exit {}", exit.name));
    let lines = site.lines.iter();
    let sides = lines
        .flat_map(|line| ["right", "left"].map(|side| format_smolstr!("{side} {}", line.name)));
    edge.into_iter().chain(doors).chain(sides).collect()
}

fn taps(outline: &Outline, site: &Site, geometry: &Geometry) -> Vec<Tap> {
    let mut taps = Vec::new();
    for (counter, listed) in site.counters.iter().enumerate() {
        for (opening, portal) in outline.openings.iter().map(|it| it.portal).enumerate() {
            let inward = match listed.place {
                Counted::Exit(exit) => (exit == portal).then_some(0),
                Counted::Line(line) => (0..2).find(|&way| geometry.side(line, way) == portal),
            };
            taps.extend(inward.map(|inward| Tap {
                counter,
                opening,
                inward,
            }));
        }
    }
    taps
}

impl Undetected {
    /// The map for these watchers, to which the state has been fitted.
    pub(super) fn take_map(
        &mut self,
        now: Time,
        place: Place<'_>,
        watchers: Option<&Watchers>,
    ) -> Map {
        let is_alike = watchers.is_none_or(|watchers| self.watchers.see_as(watchers));
        if let Some(watchers) = watchers.filter(|&watchers| self.watchers != *watchers) {
            let sensors =
                |it: &Watchers| Vec::from_iter(it.sensors.iter().copied().chain(it.anywhere));
            let before = sensors(&self.watchers)
                .into_iter()
                .chain(std::iter::repeat(false));
            if sensors(watchers)
                .into_iter()
                .zip(before)
                .any(|(now, before)| now && !before)
            {
                self.first_look = now + watchers.revisit;
            }
            self.watchers.clone_from(watchers);
        }
        let geometry = match self.map.take() {
            Some(map) if is_alike => return map,
            Some(map) => map.geometry,
            None => Geometry::new(place.site, place.terrain),
        };
        let partition = Partition::new(place.site, place.terrain, &geometry, &self.watchers);
        let map = Map {
            geometry,
            partition,
        };
        let names = portal_names(place.site);
        let counters = place.site.counters.iter().map(|it| (&it.id, it.place));
        let outlines = map.partition.outlines.iter().map(|outline| {
            let openings = outline
                .openings
                .iter()
                .map(|it| (it.portal, it.points.len()));
            (
                outline.area.to_bits(),
                outline.spots[0].block,
                Vec::from_iter(openings),
            )
        });
        let digests = [
            FxBuildHasher.hash_one((&names, Vec::from_iter(counters))),
            FxBuildHasher.hash_one(Vec::from_iter(outlines)),
        ];
        self.usual.fit(map.geometry.blocks);
        self.traffic.fit_zones(place.site.zones.len());
        if digests[0] != self.digests[0] {
            self.rename(names, place.site, map.geometry.doors);
        }
        if digests != self.digests {
            self.carry_over(place, &map);
        }
        self.digests = digests;
        map
    }

    /// Doors have other numbers now, so whatever goes by them is let go. The head count stays.
    fn rename(&mut self, names: Vec<SmolStr>, site: &Site, doors: usize) {
        self.routes.arrange(names, doors);
        self.traffic.arrange(site, doors);
        self.attribution = Attribution {
            doors: vec![AtDoor::none(doors); self.routes.inflows.len()],
            ..Attribution::default()
        };
        (self.particles, self.inbox, self.counted_out, self.tracked) = Default::default();
        for traveller in self.travellers.0.values_mut() {
            traveller.origins.clear();
        }
    }

    fn carry_over(&mut self, place: Place<'_>, map: &Map) {
        let Map {
            geometry,
            partition,
        } = map;
        let region_at = |position| match partition.ground(place.terrain.cell_for(position)) {
            Ground::Blind(region) => Some(region),
            _ => None,
        };
        let old = std::mem::take(&mut self.regions);
        let samples =
            |region: &Region| Vec::from_iter(region.samples.iter().map(|&it| region_at(it)));
        let heirs = Vec::from_iter(old.iter().map(samples));
        let is_first = self.digests == [0; 2];
        for (number, outline) in partition.outlines.iter().enumerate() {
            let share = |heirs: &Vec<_>| {
                heirs.iter().filter(|&&heir| heir == Some(number)).count() as f64
                    / heirs.len().max(1) as f64
            };
            let mut parts = Vec::from_iter(old.iter().zip(heirs.iter().map(share)));
            parts.retain(|part| part.1 > 0.0);
            let numbers = Vec::from_iter(parts.iter().map(|it| (&it.0.ledger.present, it.1)));
            let people = match is_first {
                true => Cardinality::unknown(outline.area),
                false => Cardinality::inheriting(&numbers),
            };
            let taps = taps(outline, place.site, geometry);
            let last = self.second.unwrap_or(0);
            let mut region = Region::new(outline, taps, geometry.doors, last, people);
            for (part, share) in parts {
                let pools = part
                    .lingerers
                    .iter()
                    .filter(|pool| pool.0.len() == geometry.doors + 1);
                let outlets = region.lingerers.len() as f64;
                for pool in pools {
                    let people = pool.people() * share / outlets;
                    region
                        .lingerers
                        .iter_mut()
                        .for_each(|own| own.add_like(pool, people));
                }
                for (exit, pool) in &part.waiting {
                    let own = region
                        .waiting
                        .entry(exit.clone())
                        .or_insert_with(|| Origins::none(geometry.doors));
                    match pool.0.len() == own.0.len() {
                        true => own.add_like(pool, pool.people() * share),
                        false => own.0[geometry.doors].x += pool.people() * share,
                    }
                }
                if share > 0.5 {
                    region.tracks = [0, 1].map(|way| region.tracks[way] + part.tracks[way]);
                }
            }
            self.regions.push(region);
        }
        self.particles.retain_mut(|particle| {
            region_at(particle.position)
                .map(|region| particle.region = region)
                .is_some()
        });
        self.spread(&map.ways(place), 0.0);
    }
}
