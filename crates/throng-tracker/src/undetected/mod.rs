//! The people whom no sensor sees: the Poisson half of the filter (Williams, 2015).
//!
//! The floor falls into blind regions. Particles carry the intensity through each, and so say where
//! its people are and when they should come out. A small filter of its own keeps each region's
//! number, by those who are seen or counted to go in and to come out.

mod attribution;
mod births;
mod cardinality;
mod counted;
pub mod evidence;
mod geometry;
mod handover;
pub mod haze;
mod ledger;
mod outset;
pub mod parameters;
mod particles;
mod partition;
mod platform;
mod region;
mod regions;
mod routes;
mod second;
pub mod sight;
mod sighted;
mod supply;
pub mod traffic;
mod walking;

use std::collections::VecDeque;

use throng_models::lattice::flows::Flows;

use crate::filter::random::Random;
use crate::motion::terrain::Terrain;
use crate::rows::Estimate;
use crate::site::Site;
use crate::stored;
use crate::time::Time;
use crate::vehicles::Trains;
use attribution::Attribution;
use births::Births;
use evidence::{Evidence, Passages, Watchers};
use geometry::Geometry;
use handover::Travellers;
use haze::UsualDensity;
use parameters::UNDETECTED;
use particles::{Particle, Ways};
use partition::Partition;
use region::{Region, Waiting};
use routes::Routes;
use traffic::Traffic;

/// Of a longer time without a tick, only so many seconds are worked out.
const LONGEST_CATCHING_UP: i64 = 600;
/// However small the floor, so many particles are allowed.
const FEWEST_ALLOWED: f64 = 1000.0;

/// The floor as the intensity reads it.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub site: &'a Site,
    pub terrain: &'a Terrain,
    pub flows: &'a Flows,
}

/// What follows from the site file and from who is at work.
struct Map {
    geometry: Geometry,
    partition: Partition,
}

#[derive(Default)]
pub struct Undetected {
    /// The end of the last second that was worked out, since the epoch.
    second: Option<i64>,
    watchers: Watchers,
    /// A digest of the portals and counters, and one of the regions, that the rest is by.
    digests: [u64; 2],
    /// By when the last sensor to begin work had looked at all that it sees.
    first_look: Time,
    regions: Vec<Region>,
    particles: Vec<Particle>,
    quantum: f64,
    travellers: Travellers,
    routes: Routes,
    attribution: Attribution,
    usual: UsualDensity,
    /// Counts that have yet to be entered, and those that have yet to be attributed.
    inbox: Vec<Passages>,
    counted_out: Vec<(usize, f64)>,
    /// Passages that a sensor saw at a counted portal: when, the portal, and whether inward.
    tracked: VecDeque<(Time, usize, bool)>,
    pub traffic: Traffic,
    /// It has a section of its own, with those who wait.
    pub trains: Trains,
    /// By door, the people a second whom a link brings.
    supplies: Vec<(usize, f64)>,
    /// Those who are assumed to have left the floor in this second.
    unseen_leavers: f64,
    map: Option<Map>,
}

stored::store_as!(Undetected => stored::undetected::Undetected {
    second, watchers, digests, first_look, regions, particles, quantum, travellers, routes,
    attribution, usual, inbox, counted_out, tracked, traffic
} rebuilding { trains, supplies, unseen_leavers, map });

impl Map {
    fn ways<'a>(
        &'a self,
        Place {
            site,
            terrain,
            flows,
        }: Place<'a>,
    ) -> Ways<'a> {
        Ways {
            site,
            terrain,
            flows,
            geometry: &self.geometry,
            partition: &self.partition,
        }
    }
}

impl Undetected {
    /// The site file may have changed.
    pub fn configure(&mut self) {
        self.map = None;
    }

    /// Before a tick's tracks start. After a restart the regions have to be laid out again.
    pub fn prepare(&mut self, now: Time, place: Place<'_>) {
        if self.map.is_none() && self.knows_watchers_of(place.site) {
            self.map = Some(self.take_map(now, place, None));
        }
    }

    /// Whether the last watchers that it was given can be those of this site.
    pub fn knows_watchers_of(&self, site: &Site) -> bool {
        self.second.is_some()
            && (self.watchers.sensors.len(), self.watchers.counters.len())
                == (site.sensors.len(), site.counters.len())
    }

    /// By region, those who wait for a train.
    pub fn waiting(&self) -> Vec<Waiting> {
        self.regions
            .iter()
            .map(|region| region.waiting.clone())
            .collect()
    }

    pub fn restore_waiting(&mut self, waiting: Vec<Waiting>) {
        self.regions
            .iter_mut()
            .zip(waiting)
            .for_each(|(region, own)| region.waiting = own);
    }

    /// By portal, those who have yet to be put down to it.
    pub fn unaccounted(&self) -> Vec<f64> {
        self.routes
            .inflows
            .iter()
            .map(|it| it.unaccounted)
            .collect()
    }

    pub fn restore_unaccounted(&mut self, people: Vec<f64>) {
        for (inflow, own) in self.routes.inflows.iter_mut().zip(people) {
            inflow.unaccounted = own;
        }
    }

    /// Whether anyone is likely to be out of sight.
    pub fn holds_anyone(&self) -> bool {
        self.regions
            .iter()
            .map(|region| region.number.mean + region.waiters())
            .sum::<f64>()
            >= 0.5
    }

    pub fn tick(&mut self, now: Time, place: Place<'_>, evidence: &Evidence, rows: &[Estimate]) {
        let due = now.round_down(1.0).0 / 1_000_000;
        let open = now.round_up(1.0).0 / 1_000_000;
        let last = *self.second.get_or_insert(open - 1);
        let map = self.take_map(now, place, evidence.watchers.as_ref());
        let ways = map.ways(place);
        self.supplies.clone_from(&evidence.supplies);
        if open - last > LONGEST_CATCHING_UP {
            self.skip_to(open - LONGEST_CATCHING_UP);
        }
        while self.second < Some(open - 1) {
            self.work_out_second(&ways);
        }
        self.inbox.extend_from_slice(&evidence.passages);
        for call in &evidence.calls {
            self.trains.announce(
                now,
                call,
                place.site.exits.iter().any(|exit| exit.name == call.exit),
            );
        }
        self.follow_rows(now, rows, &ways);
        if due == open {
            self.work_out_second(&ways);
        }
        self.map = Some(map);
        self.count_rows(rows, place.terrain);
    }

    fn skip_to(&mut self, second: i64) {
        let skipped = second - self.second.replace(second).unwrap_or(second);
        for region in &mut self.regions {
            region.ledger.first += skipped;
        }
    }

    fn births<'a>(&'a mut self, ways: &Ways<'a>, key: u64) -> Births<'a> {
        let seed = ways.site.filter.seed;
        Births {
            ways: *ways,
            routes: &self.routes,
            particles: &mut self.particles,
            quantum: self.quantum.max(1.0 / UNDETECTED.per_person),
            random: Random::new([!seed, self.second.unwrap_or(0) as u64, key]),
        }
    }

    /// Makes the particles so heavy that their number depends on the floor alone.
    fn keep_within_budget(&mut self, ways: &Ways<'_>) {
        let area: f64 = ways.partition.outlines.iter().map(|it| it.area).sum();
        let allowed = (UNDETECTED.per_square_metre * area).clamp(FEWEST_ALLOWED, 100_000.0);
        self.quantum = self.particles.iter().map(|it| it.weight).sum::<f64>() / allowed;
        if self.particles.len() as f64 > 2.0 * allowed {
            // Systematic resampling, which leaves the heavy ones as they are.
            let mut owed = self.quantum / 2.0;
            self.particles.retain_mut(|particle| {
                if particle.weight >= self.quantum {
                    return true;
                }
                owed += particle.weight;
                particle.weight = self.quantum;
                let is_kept = owed >= self.quantum;
                owed -= self.quantum * f64::from(is_kept);
                is_kept
            });
        }
    }
}
