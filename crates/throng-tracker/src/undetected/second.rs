//! One second of the intensity: births, the walk, each region's number, and what is learned.

use arrayvec::ArrayVec;

use super::Undetected;
use super::attribution::Arrival;
use super::evidence::Counting;
use super::particles::{Outlet, Particle, Source, Ways};
use super::region::Walked;
use super::routes::Origins;
use super::walking::walk;
use crate::filter::random::Random;
use crate::filter::simd::LANES;
use crate::site::{Counted, Site};
use crate::time::Time;

/// Those who reach a counter are remembered for about so many seconds, or for half its period.
const DOOR_MEMORY: f64 = 1.5;

impl Undetected {
    pub(super) fn work_out_second(&mut self, ways: &Ways<'_>) {
        let second = self.second.unwrap_or(0) + 1;
        let end = Time(second * 1_000_000);
        let rates = self.inflows(end, ways);
        let counted_out = std::mem::take(&mut self.counted_out);
        let passages = self.take_due_passages(end, ways);
        for (key, passages) in (1..).zip(&passages) {
            self.admit_counted(key, passages, ways);
        }
        self.admit_assumed(&rates, ways);
        let walked = self.walk(end, ways);
        let outlines = &ways.partition.outlines;
        for ((region, outline), walked) in self.regions.iter_mut().zip(outlines).zip(&walked) {
            region.enter(outline, walked, &rates, &self.watchers.counters);
        }
        passages
            .iter()
            .for_each(|passages| self.enter_counted(passages, ways));
        for ((region, outline), walked) in self.regions.iter_mut().zip(outlines).zip(&walked) {
            let usual = self
                .usual
                .of(outline, ways.geometry)
                .filter(|_| outline.has_failed);
            region.settle(walked, usual, &self.watchers.counters);
        }
        self.release_lingerers(ways);
        self.attribute_counted(end, counted_out, ways);
        self.run_trains(end, ways);
        self.explain_settled(end, ways);
        self.routes.forget(ways.geometry.doors);
        self.keep_within_budget(ways);
        self.spread(ways, 1.0);
        self.traffic.end_second();
        self.second = Some(second);
    }

    /// The working counters of a portal that count this way: 0 for those who come by it, and 1 for
    /// those who go.
    pub(super) fn counters_of(
        &self,
        portal: usize,
        way: usize,
        site: &Site,
    ) -> impl Iterator<Item = &Counting> {
        let side = portal.checked_sub(site.exits.len().max(1));
        let place = side.map_or(Counted::Exit(portal), |side| Counted::Line(side / 2));
        let way = way ^ side.map_or(0, |side| side % 2);
        let all = site.counters.iter().zip(&self.watchers.counters);
        all.filter(move |it| it.0.place == place && it.1.is_working && it.1.ways[way])
            .map(|it| it.1)
    }

    pub(super) fn is_counted(&self, portal: usize, way: usize, site: &Site) -> bool {
        self.counters_of(portal, way, site).next().is_some()
    }

    /// Lets in the usual number wherever nothing has said who came, and notes how well each portal
    /// was watched.
    fn admit_assumed(&mut self, rates: &[f64], ways: &Ways<'_>) {
        let mut unseen = vec![0.0; rates.len()];
        for (number, outline) in ways.partition.outlines.iter().enumerate() {
            for opening in &outline.openings {
                let portal = opening.portal;
                let counting = self.counters_of(portal, 0, ways.site).next().copied();
                unseen[portal] += opening.share
                    * match counting {
                        Some(Counting { period: None, .. }) => continue,
                        Some(_) => 1.0,
                        None => 1.0 - self.routes.detection(portal),
                    };
                let people = rates[portal] * opening.share * self.regions[number].number.surge;
                self.routes.inflows[portal].assumed += people;
                let other_side = portal.checked_sub(ways.geometry.doors).map(|side| side ^ 1);
                let origins =
                    other_side.map(|side| &self.attribution.doors[ways.geometry.doors + side]);
                let origins = origins.map(|it| it.origins.0.clone()).unwrap_or_default();
                let mut births = self.births(ways, !((number << 16 | portal) as u64));
                births.by_opening((number, opening), people, Source::Assumed(portal), &origins);
            }
        }
        for (portal, unseen) in unseen.into_iter().enumerate() {
            self.routes.watch(portal, 0.0, (1.0 - unseen).max(0.0));
        }
    }

    /// By region, what the particles did.
    fn walk(&mut self, end: Time, ways: &Ways<'_>) -> Vec<Walked> {
        for portal in 0..self.attribution.doors.len() {
            let period = self
                .counters_of(portal, 1, ways.site)
                .next()
                .map(|it| it.period);
            if let Some(period) = period {
                let memory = period.map_or(DOOR_MEMORY, |period| DOOR_MEMORY.max(period / 2.0));
                self.attribution.doors[portal].fade((-1.0 / memory).exp());
            }
        }
        let mut walked = Vec::from_iter(ways.partition.outlines.iter().map(|outline| Walked {
            walkers: 0.0,
            ended: vec![Origins::none(ways.geometry.doors); outline.openings.len() + 1],
        }));
        let random = &mut Random::new([!ways.site.filter.seed, end.0 as u64, 0]);
        let mut arrivals = Vec::new();
        let mut particles = std::mem::take(&mut self.particles);
        let mut kept = 0;
        for first in (0..particles.len()).step_by(LANES) {
            let last = particles.len().min(first + LANES);
            let block = &mut particles[first..last];
            let from = ArrayVec::<_, LANES>::from_iter(block.iter().map(|it| it.position));
            let outlets = walk(block, ways, random, |particle, line, way| {
                // A row that is likely enough has its crossing counted.
                if !matches!(particle.source, Source::Track(it) if self.travellers.coasting(it, end - 1.0) >= 0.5)
                {
                    self.traffic.add_unseen(line, way, self.passers(particle));
                }
            });
            for ((index, from), outlet) in (first..).zip(from).zip(outlets) {
                let particle = &particles[index];
                let is_off_floor =
                    matches!(outlet, Some(Outlet::Portal(it)) if it < ways.geometry.doors);
                let to = Some(particle.position).filter(|_| !is_off_floor);
                self.traffic
                    .note_step(Some(from), to, self.passers(particle), ways);
                let walked = &mut walked[particle.region];
                walked.walkers += particle.weight;
                match outlet {
                    Some(outlet) => self.end_walk(particle, outlet, walked, &mut arrivals, ways),
                    None => (particles[kept], kept) = (*particle, kept + 1),
                }
            }
        }
        particles.truncate(kept);
        self.particles = particles;
        self.attribution.end_second(arrivals);
        walked
    }

    /// The people whom a particle's step stands for.
    fn passers(&self, particle: &Particle) -> f64 {
        let region = &self.regions[particle.region];
        particle.weight * region.scale * region.number.haste
    }

    fn end_walk(
        &mut self,
        particle: &Particle,
        outlet: Outlet,
        walked: &mut Walked,
        arrivals: &mut Vec<Arrival>,
        ways: &Ways<'_>,
    ) {
        let openings = &ways.partition.outlines[particle.region].openings;
        let opening = openings
            .iter()
            .position(|it| Outlet::Portal(it.portal) == outlet);
        let passing = self.regions[particle.region].passing();
        let sums = particle.sums(self.regions[particle.region].number.haste);
        walked.ended[opening.map_or(0, |opening| opening + 1)].0[particle.origin] += sums;
        let portal = opening.map(|opening| openings[opening].portal);
        let is_noticed = portal.is_none_or(|portal| self.is_counted(portal, 1, ways.site));
        if let Source::Assumed(portal) = particle.source {
            self.routes.note_walk(portal, is_noticed);
        }
        match portal {
            None => arrivals.push(Arrival {
                position: particle.position,
                heading: particle.heading,
                origin: particle.origin,
                sums: sums * passing,
                is_assumed: matches!(particle.source, Source::Assumed(_)),
            }),
            Some(portal) if is_noticed => {
                self.attribution.doors[portal].add(particle, sums * passing)
            }
            Some(door) if door < ways.site.exits.len() => {
                self.reach_door(
                    particle.region,
                    [particle.origin, door],
                    sums * passing,
                    ways,
                );
                self.routes
                    .learn_journeys(particle.origin, door, particle.weight * passing);
            }
            Some(side) => {
                if let Some(side) = side.checked_sub(ways.geometry.doors) {
                    self.traffic
                        .add_unseen(side / 2, 1 - side % 2, particle.weight * passing);
                }
            }
        }
    }

    fn release_lingerers(&mut self, ways: &Ways<'_>) {
        for (number, outline) in ways.partition.outlines.iter().enumerate() {
            for (index, opening) in outline.openings.iter().enumerate() {
                let is_counted = self.is_counted(opening.portal, 1, ways.site);
                let (pool, people) = self.regions[number].leaving(Some(index));
                if is_counted {
                    self.attribution.doors[opening.portal]
                        .origins
                        .add_like(pool, people);
                } else if opening.portal < ways.site.exits.len() {
                    let share = people / pool.people().max(1e-100);
                    for (origin, sums) in pool.0.clone().into_iter().enumerate() {
                        self.reach_door(number, [origin, opening.portal], sums * share, ways);
                    }
                }
            }
        }
    }
}
