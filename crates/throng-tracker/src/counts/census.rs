//! Who is in each zone at one tick, and how surely.

use super::parameters::COUNTS;
use super::stays::chance_inside;
use crate::motion::terrain::Terrain;
use crate::rows::{Estimate, Occupancy, RANGE_90, Wait};
use crate::site::Zone;
use crate::undetected::Undetected;
use crate::undetected::haze::Hidden;

/// The people in one zone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heads {
    pub mean: f64,
    /// The part of them that no sensor sees, and the part of that which has no row.
    pub unseen: f64,
    pub rowless: f64,
    variance: f64,
    /// The part of the variance that comes of the blind regions.
    pub hidden_variance: f64,
    /// The sum of their speeds.
    pub speeds: f64,
    /// Whether a sensor or a counter has failed on which the count rests.
    pub lacks_evidence: bool,
}

impl Heads {
    /// Someone who is there with a probability, independently of the others.
    fn add(&mut self, probability: f64, row: &Estimate) {
        self.mean += probability;
        self.unseen += probability * f64::from(!row.is_in_sight);
        self.variance += probability * (1.0 - probability);
        self.speeds += probability * row.velocity.norm();
    }

    /// A region's number holds for all in it. `rows` are those of them who have a row in this zone,
    /// of `with_rows` in all, and `share` is the zone's share of the rest.
    fn add_hidden(&mut self, hidden: &Hidden<'_>, rows: Self, with_rows: f64, share: f64) {
        let kept = (hidden.people / with_rows.max(1e-9)).min(1.0);
        let rest = hidden.people - kept * with_rows;
        let people = kept * rows.mean + rest * share;
        let of_region = if hidden.people > 1e-6 {
            people / hidden.people
        } else {
            share
        };
        self.mean += people;
        self.unseen += people;
        self.rowless += rest * share;
        let variance = of_region.powi(2) * hidden.variance + hidden.split_variance(rest, share);
        self.hidden_variance += variance;
        self.variance += variance + kept * rows.variance * (1.0 - of_region);
        self.speeds += kept * rows.speeds + rest * share * hidden.speed;
        self.lacks_evidence |= hidden.lacks_evidence && share > 0.0;
    }

    /// A forecast's range is learned from later counts, and so lacks their own doubt.
    pub fn widen(&self, Occupancy { mean, low, high }: Occupancy) -> Occupancy {
        let own = RANGE_90 * self.hidden_variance.sqrt();
        Occupancy {
            mean,
            low: (mean - own.hypot(mean - low)).max(0.0),
            high: mean + own.hypot(high - mean),
        }
    }

    /// Little's law with the intensity's outflow, where most have no row and so make no visit.
    pub fn unseen_wait(&self, outflow: Option<f64>) -> Option<Wait> {
        let seconds = self.mean / outflow.filter(|_| self.rowless > self.mean / 2.0)?;
        let doubt = (1.0 + self.hidden_variance / self.mean.powi(2)).ln().sqrt();
        let reach = (RANGE_90 * doubt.hypot(COUNTS.stay_spread)).exp();
        Some(Wait {
            seconds,
            low: seconds / reach,
            high: seconds * reach,
        })
    }

    pub fn occupancy(self) -> Occupancy {
        Occupancy::around(self.mean, self.variance)
    }
}

/// Everybody on the floor.
pub fn whole_floor(terrain: &Terrain, estimates: &[Estimate], undetected: &Undetected) -> Heads {
    let mut heads = Heads::default();
    let mut in_regions = vec![Heads::default(); undetected.hidden().count()];
    for row in estimates {
        undetected
            .region_of(row, terrain)
            .map_or(&mut heads, |region| &mut in_regions[region])
            .add(row.existence.into(), row);
    }
    for (hidden, rows) in undetected.hidden().zip(in_regions) {
        heads.add_hidden(&hidden, rows, rows.mean, 1.0);
    }
    heads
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
    /// Of an empty floor.
    pub fn clear(&mut self, zones: usize) {
        self.heads.clear();
        self.heads.resize(zones, Heads::default());
        self.members.clear();
        self.everyone = 0.0;
    }

    /// In place of the last.
    pub fn take(
        &mut self,
        zones: &[Zone],
        terrain: &Terrain,
        estimates: &[Estimate],
        undetected: &Undetected,
    ) {
        self.clear(zones.len());
        let nobody = |_| (0.0, vec![Heads::default(); zones.len()]);
        let mut in_regions = Vec::from_iter(undetected.hidden().map(nobody));
        for row in estimates {
            let heads = match undetected.region_of(row, terrain) {
                Some(region) => {
                    in_regions[region].0 += f64::from(row.existence);
                    &mut in_regions[region].1
                }
                None => {
                    self.everyone += 1.0;
                    &mut self.heads
                }
            };
            for (number, zone) in zones.iter().enumerate() {
                let chance = chance_inside(zone, terrain, row.position, &row.covariance)
                    * f64::from(row.existence);
                if chance > 0.0 {
                    heads[number].add(chance, row);
                    self.members.push((row.person, number, chance));
                }
            }
        }
        for (hidden, (with_rows, rows)) in undetected.hidden().zip(in_regions) {
            self.everyone += hidden.people;
            for ((heads, rows), &share) in self.heads.iter_mut().zip(rows).zip(hidden.zone_shares) {
                heads.add_hidden(&hidden, rows, with_rows, share);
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
