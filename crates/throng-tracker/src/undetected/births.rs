//! New particles: for someone who goes out of sight, and for those who come in by a portal.

use throng_floor::{Vec2, unit};
use throng_models::lattice::flows::STANDING;

use super::handover::Sighting;
use super::parameters::UNDETECTED;
use super::particles::{Particle, Source, Ways, heading_likelihood, normal};
use super::partition::Opening;
use super::routes::{Routes, Sums};
use crate::filter::random::Random;
use crate::site::storeys::Beyond;
use crate::time::Time;

pub struct Births<'a> {
    pub ways: Ways<'a>,
    pub routes: &'a Routes,
    pub particles: &'a mut Vec<Particle>,
    /// The usual weight of a particle.
    pub quantum: f64,
    pub random: Random,
}

/// Systematic sampling: so many indices, in proportion to the weights.
fn draw(weights: &[f64], count: usize, random: &mut Random) -> impl Iterator<Item = Option<usize>> {
    let stride = weights.iter().sum::<f64>() / count as f64;
    let mut left = stride * f64::from(random.uniform());
    let mut index = 0;
    (0..count).map(move |_| {
        while index + 1 < weights.len() && left >= weights[index] {
            left -= weights[index];
            index += 1;
        }
        left += stride;
        (stride > 0.0).then_some(index)
    })
}

impl Births<'_> {
    fn count(&self, people: f64) -> usize {
        (people / self.quantum).ceil().min(10_000.0) as usize
    }

    fn exit_shares(&self, origin: usize) -> Vec<f64> {
        match self.ways.site.exits.is_empty() {
            true => vec![0.0],
            false => self.routes.exit_shares(origin, self.ways.geometry),
        }
    }

    fn add(&mut self, mut particle: Particle) {
        particle.bend = (UNDETECTED.bend * normal(&mut self.random)) as f32;
        let area = self.ways.partition.outlines[particle.region].area;
        particle.plan_detour(area, self.ways.terrain, &mut self.random);
        self.particles.push(particle);
    }

    /// Someone goes into a region at this point.
    pub fn out_of_sight(
        &mut self,
        (now, person): (Time, i64),
        (region, point): (usize, Vec2),
        sighting: &Sighting,
        origins: &[(usize, Sums)],
    ) {
        let Ways {
            terrain, geometry, ..
        } = self.ways;
        let cell = terrain.cell_for(sighting.position);
        let is_platform = self.ways.partition.outlines[region].has_track(geometry);
        let fit = |exit| {
            // Those who wait here for a train have been put by.
            let way = terrain
                .way_to(exit, cell)
                .filter(|_| !is_platform || geometry.beyond[exit] != Beyond::Vehicles);
            way.map_or(0.0, |way| heading_likelihood(sighting.velocity, way.0))
        };
        let fits = Vec::from_iter((0..geometry.doors).map(fit));
        let mut weights = Vec::new();
        for &(origin, sums) in origins {
            let shares = self.exit_shares(origin).into_iter().zip(&fits);
            weights.extend(shares.map(|(share, fit)| sums.x * share * fit));
        }
        let speed = sighting.speed();
        let people: f64 = origins.iter().map(|it| it.1.x).sum();
        let count = self.count(people.min(1.0));
        // They set out within this second, at the time when they were last seen.
        let late = (sighting.time - (now - 1e-6).round_down(1.0)).max(0.0);
        for drawn in draw(&weights, count, &mut self.random.clone()) {
            let (origin, sums) = origins[drawn.unwrap_or(0) / geometry.doors];
            let usual = self.routes.usual_pace();
            let pace = usual
                * (speed.max(STANDING) / usual).powf(UNDETECTED.own_pace)
                * (UNDETECTED.own_pace_spread * normal(&mut self.random)).exp();
            self.add(Particle {
                position: point,
                heading: unit(sighting.velocity) * f64::from(speed >= STANDING / 2.0),
                weight: people / count as f64,
                region,
                source: Source::Track(person),
                origin,
                exit: drawn.map(|drawn| drawn % geometry.doors),
                pace: pace as f32,
                bend: 0.0,
                rest: late as f32,
                detour: 0.0,
                age: 0.0,
                seconds: (sums.y / sums.x - late) as f32,
                metres: (sums.z / sums.x) as f32,
            });
        }
    }

    /// So many people come in within this second. Over a line, they are made up like `origins`.
    pub fn by_opening(
        &mut self,
        (region, opening): (usize, &Opening),
        people: f64,
        source: Source,
        origins: &[Sums],
    ) {
        let Ways {
            terrain, geometry, ..
        } = self.ways;
        let is_door = opening.portal < geometry.doors;
        let known = (0..origins.len()).filter(|&origin| !is_door && origins[origin].x > 0.0);
        let mut origins = Vec::from_iter(known.map(|origin| (origin, origins[origin])));
        if origins.is_empty() {
            origins.push((opening.portal.min(geometry.doors), Sums::x()));
        }
        let (middle, inward) = opening.points[opening.points.len() / 2];
        let fit = |exit| match terrain.way_to(exit, terrain.cell_for(middle)) {
            Some((way, _)) if !is_door && way.dot(&inward) < 0.0 => UNDETECTED.straying,
            way => f64::from(way.is_some()),
        };
        let mut weights = Vec::new();
        for &(origin, sums) in &origins {
            let shares = self.exit_shares(origin).into_iter().enumerate();
            weights.extend(shares.map(|(exit, share)| sums.x * share * fit(exit)));
        }
        let count = self.count(people);
        for drawn in draw(&weights, count, &mut self.random.clone()) {
            let (origin, sums) = origins[drawn.unwrap_or(0) / geometry.doors];
            let exit = drawn.map(|drawn| drawn % geometry.doors);
            let (position, inward) = opening.points[self.random.below(opening.points.len())];
            let is_free = is_door && exit.is_some_and(|exit| exit != origin);
            let pace = UNDETECTED.pace_spread * normal(&mut self.random);
            let late = self.random.uniform();
            self.add(Particle {
                position,
                heading: if is_free { Vec2::zeros() } else { inward },
                weight: people / count as f64,
                region,
                source,
                origin,
                exit,
                pace: (self.routes.usual_pace() * pace.exp()) as f32,
                bend: 0.0,
                rest: late,
                detour: 0.0,
                age: 0.0,
                seconds: (sums.y / sums.x) as f32 - late,
                metres: (sums.z / sums.x) as f32,
            });
        }
    }
}
