//! Who is in each zone at one tick, and how surely.

use throng_floor::Vec2;

use super::stays::chance_inside;
use crate::motion::terrain::Terrain;
use crate::rows::{Estimate, Occupancy};
use crate::site::Zone;

/// A 90% range reaches so many standard deviations each way.
const RANGE_90: f64 = 1.645;

/// The sum of independent chances.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heads {
    pub mean: f64,
    variance: f64,
    /// The sum of their speeds.
    pub speeds: f64,
}

impl Heads {
    fn add(&mut self, probability: f64, velocity: Vec2) {
        self.mean += probability;
        self.variance += probability * (1.0 - probability);
        self.speeds += probability * velocity.norm();
    }

    pub fn occupancy(self) -> Occupancy {
        let reach = RANGE_90 * self.variance.max(0.0).sqrt();
        Occupancy {
            mean: self.mean,
            low: (self.mean - reach).max(0.0),
            high: self.mean + reach,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Census {
    /// By zone.
    pub heads: Vec<Heads>,
    /// Each person with a zone that they may be in, and the chance of that; in order of person.
    members: Vec<(i64, usize, f64)>,
    /// On the whole floor.
    pub everyone: f64,
}

impl Census {
    /// In place of the last.
    pub fn take(&mut self, zones: &[Zone], terrain: &Terrain, estimates: &[Estimate]) {
        self.heads.clear();
        self.heads.resize(zones.len(), Heads::default());
        self.members.clear();
        self.everyone = estimates.len() as f64;
        for (row, (number, zone)) in estimates
            .iter()
            .flat_map(|row| std::iter::repeat(row).zip(zones.iter().enumerate()))
        {
            let chance = chance_inside(zone, terrain, row.position, &row.covariance)
                * f64::from(row.existence);
            if chance > 0.0 {
                self.heads[number].add(chance, row.velocity);
                self.members.push((row.person, number, chance));
            }
        }
        self.members
            .sort_unstable_by_key(|member| (member.0, member.1));
    }

    /// The zones that someone may be in, each with its chance.
    pub fn zones_of(&self, person: i64) -> impl Iterator<Item = (usize, f64)> {
        let own = &self.members[self.members.partition_point(|member| member.0 < person)..];
        own.iter()
            .take_while(move |member| member.0 == person)
            .map(|&(_, zone, chance)| (zone, chance))
    }
}
