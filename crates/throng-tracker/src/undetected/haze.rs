//! Where a region's people are: the walkers at their particles, and the lingerers where people
//! usually are.

use std::collections::BTreeMap;

use throng_floor::{Area, Grid, Vec2};

use super::cardinality::split_variance;
use super::geometry::Geometry;
use super::parameters::UNDETECTED;
use super::particles::{Particle, Source, Ways};
use super::partition::{Ground, Outline, Spot};
use super::{Map, Undetected};
use crate::motion::terrain::Terrain;
use crate::rows::Estimate;
use crate::site::{Counted, Site};
use crate::stored;
use crate::time::Time;
use crate::vehicles::parameters::VEHICLES;

/// The share of the lingerers who are spread evenly, since they may be where nobody was ever seen.
const EVENLY: f64 = 0.2;
/// So many points stand for a region's people when the regions change.
const SAMPLES: usize = 64;

/// By block: the people who have been in it, and the seconds for which that was known.
#[derive(Clone, Debug, Default)]
pub struct UsualDensity {
    pub grid: Option<Grid>,
    pub blocks: Vec<[f32; 2]>,
}

stored::store_as!(UsualDensity => stored::undetected::UsualDensity { grid, blocks });

/// Those who have no row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Haze {
    pub people: f64,
    /// The side of a square, and the middle of each with those who are in it.
    pub side: f64,
    pub squares: Vec<(Vec2, f64)>,
}

impl Haze {
    /// Each floor's, moved by so much, on the coarsest of their grids.
    pub fn side_by_side(mut floors: Vec<(Self, Vec2)>) -> Self {
        if floors.len() == 1 {
            return floors.remove(0).0;
        }
        let side = floors.iter().map(|it| it.0.side).fold(0.0, f64::max);
        let mut squares = BTreeMap::<[i64; 2], f64>::new();
        for (haze, offset) in &floors {
            for (middle, people) in &haze.squares {
                *squares
                    .entry(
                        ((middle + offset) / side)
                            .map(|it| it.floor() as i64)
                            .into(),
                    )
                    .or_default() += people;
            }
        }
        let square = |(key, people): ([i64; 2], f64)| {
            (Vec2::from(key.map(|it| it as f64 + 0.5)) * side, people)
        };
        Self {
            people: floors.iter().map(|it| it.0.people).sum(),
            side,
            squares: squares.into_iter().map(square).collect(),
        }
    }
}

/// One region, for those who count zones.
#[derive(Clone, Copy, Debug)]
pub struct Hidden<'a> {
    pub people: f64,
    pub variance: f64,
    /// By zone, the share of those who have no row.
    pub zone_shares: &'a [f64],
    /// Their mean speed.
    pub speed: f64,
    /// The share of them who linger.
    lingering: f64,
    /// Whether a sensor or a counter has failed that should be watching it.
    pub lacks_evidence: bool,
}

impl Hidden<'_> {
    /// The variance of the number in a zone that holds this share of so many, given how many.
    pub fn split_variance(&self, people: f64, share: f64) -> f64 {
        let gathering =
            (people * self.lingering).powi(2) * share * (1.0 - share).max(0.0) / UNDETECTED.haunts;
        split_variance(people, share) + gathering
    }
}

impl UsualDensity {
    pub fn fit(&mut self, grid: Grid) {
        if self.grid.replace(grid) != Some(grid) {
            self.blocks = vec![[0.0; 2]; grid.len()];
        }
    }

    fn at(&self, spot: &Spot, geometry: &Geometry) -> f64 {
        let [people, seconds] = self.blocks[spot.block].map(f64::from);
        people / seconds.max(1.0) * f64::from(spot.cells)
            / f64::from(geometry.block_cells[spot.block])
    }

    /// `None` if it has hardly been known.
    pub fn of(&self, outline: &Outline, geometry: &Geometry) -> Option<f64> {
        let is_known = |spot: &Spot| f64::from(self.blocks[spot.block][1]) > UNDETECTED.settling;
        let people = || {
            outline
                .spots
                .iter()
                .map(|spot| self.at(spot, geometry))
                .sum()
        };
        outline.spots.iter().any(is_known).then(people)
    }

    /// The share of a region's lingerers at each of its spots.
    pub(super) fn shares<'a>(
        &'a self,
        outline: &'a Outline,
        geometry: &'a Geometry,
    ) -> impl Iterator<Item = (&'a Spot, f64)> {
        let usual = self.of(outline, geometry).filter(|&people| people > 1e-6);
        let cells = outline
            .spots
            .iter()
            .map(|spot| f64::from(spot.cells))
            .sum::<f64>();
        outline.spots.iter().map(move |spot| {
            let evenly = f64::from(spot.cells) / cells;
            let learned = usual.map_or(evenly, |usual| self.at(spot, geometry) / usual);
            (spot, learned + EVENLY * (evenly - learned))
        })
    }
}

impl Undetected {
    /// The part of a particle's people that no row stands for.
    pub(super) fn rowless(&self, particle: &Particle) -> f64 {
        let last = Time(self.second.unwrap_or(0) * 1_000_000);
        let coasting = match particle.source {
            Source::Track(person) => self.travellers.coasting(person, last),
            _ => 0.0,
        };
        particle.weight * self.regions[particle.region].scale * (1.0 - coasting)
    }

    /// Works out each region's shares of the zones, and learns the usual density from so many
    /// seconds.
    pub(super) fn spread(&mut self, ways: &Ways<'_>, seconds: f32) {
        let Ways {
            geometry,
            terrain,
            partition,
            ..
        } = *ways;
        let mut weights = vec![0.0; self.regions.len()];
        self.particles
            .iter()
            .for_each(|it| weights[it.region] += it.weight);
        for (region, &weight) in self.regions.iter_mut().zip(&weights) {
            let walkers = (region.number.mean - region.number.lingerers).max(0.0);
            region.scale = (walkers + 1e-6) / (weight + 1e-6);
        }
        let mut in_sets = vec![vec![0.0; geometry.zone_sets.len()]; self.regions.len()];
        let set = |point| geometry.zone_set[terrain.cell_for(point)] as usize;
        let mut samplers = Vec::from_iter(
            self.regions
                .iter()
                .map(|it| Sampler::of(it.number.mean + it.waiters())),
        );
        let mut present = vec![0.0; geometry.blocks.len()];
        for particle in &self.particles {
            let people = particle.weight * self.regions[particle.region].scale;
            in_sets[particle.region][set(particle.position)] += self.rowless(particle);
            samplers[particle.region].add(particle.position, people);
            present[geometry.blocks.index(particle.position)] += people as f32;
        }
        let mut is_known = vec![true; present.len()];
        for (number, (region, outline)) in
            self.regions.iter_mut().zip(&partition.outlines).enumerate()
        {
            let sampler = &mut samplers[number];
            let lingerers = match weights[number] > 0.0 {
                true => region.number.lingerers,
                false => region.number.mean,
            } + region.waiters();
            for (spot, share) in self.usual.shares(outline, geometry) {
                let people = share * (lingerers + Sampler::FEW);
                in_sets[number][set(spot.position)] += people;
                sampler.add(spot.position, people);
                present[spot.block] += people as f32;
                is_known[spot.block] &= !outline.has_failed;
            }
            let total: f64 = in_sets[number].iter().sum();
            region.zone_shares = vec![0.0; ways.site.zones.len()];
            for (zones, people) in geometry.zone_sets.iter().zip(&in_sets[number]) {
                zones
                    .iter()
                    .for_each(|&zone| region.zone_shares[zone] += people / total);
            }
            region.samples = std::mem::take(&mut sampler.points);
        }
        for sighting in self
            .travellers
            .0
            .values()
            .filter_map(|it| it.sighting.as_ref())
        {
            // Whole numbers add up alike in any order.
            self.usual.blocks[geometry.blocks.index(sighting.position)][0] += seconds;
        }
        let kept = 1.0 - seconds / UNDETECTED.usual_seconds as f32;
        for ((sums, people), is_known) in self.usual.blocks.iter_mut().zip(present).zip(is_known) {
            if is_known {
                *sums = [sums[0] * kept + people * seconds, sums[1] * kept + seconds];
                sums[0] *= f32::from(sums[0] > 1e-20);
            }
        }
    }

    /// Each region, as of the last tick.
    pub fn hidden(&self) -> impl Iterator<Item = Hidden<'_>> {
        let outlines = self.map.iter().flat_map(|map| &map.partition.outlines);
        self.regions.iter().zip(outlines).map(|(region, outline)| {
            let number = region.number;
            let people = region.people();
            let counters = &self.watchers.counters;
            let working = region
                .taps
                .iter()
                .filter(|tap| counters[tap.counter].is_working);
            let counted = working.map(|tap| {
                region.outlet_share(Some(tap.opening)) * region.tap_shares(tap, counters)[1]
            });
            let unwatched = (1.0 - region.outlet_share(None) - counted.sum::<f64>()).max(0.0);
            let waiting = region.waiters();
            let lingering = (number.lingerers + waiting) / (number.mean + waiting).max(1e-9);
            Hidden {
                people: people + waiting,
                variance: number.variance
                    + waiting
                    + (VEHICLES.waiting_error * waiting).powi(2)
                    + (UNDETECTED.route_error * unwatched * people).powi(2)
                    + (UNDETECTED.edge_error * region.outlet_share(None) * people).powi(2),
                zone_shares: &region.zone_shares,
                speed: self.routes.usual_pace() * (1.0 - lingering),
                lingering,
                lacks_evidence: outline.has_failed
                    || region
                        .taps
                        .iter()
                        .any(|tap| !counters[tap.counter].is_working),
            }
        })
    }

    /// The region whose number includes someone who has a row.
    pub fn region_of(&self, row: &Estimate, terrain: &Terrain) -> Option<usize> {
        let is_away = |it: &&super::handover::Traveller| it.sighting.is_none();
        let traveller = self.travellers.0.get(&row.person).filter(is_away)?;
        let partition = &self.map.as_ref()?.partition;
        match partition.ground(terrain.cell_for(row.position)) {
            Ground::Blind(region) => Some(region),
            _ if traveller.is_handed_over => Some(partition.nearest(terrain, row.position)?.0),
            _ => None,
        }
    }

    /// Whether the counters of a line stand for all who cross it toward its right, and its left.
    pub fn is_line_counted(&self, line: usize, site: &Site) -> [bool; 2] {
        let sides = [0, 1].map(|way| site.exits.len().max(1) + 2 * line + way);
        let is_blind = |map: &Map| {
            sides
                .iter()
                .any(|&side| map.partition.blind_share(side) > 0.0)
        };
        sides.map(|side| self.is_counted(side, 0, site) && self.map.as_ref().is_some_and(is_blind))
    }

    /// Whether a counter on a line has failed, or a sensor that should be watching it.
    pub fn has_line_failed(&self, line: usize, site: &Site) -> bool {
        let mut counters = site.counters.iter().zip(&self.watchers.counters);
        let mut sensors = site.sensors.iter().zip(&self.watchers.sensors);
        let path = &site.lines[line].path;
        let sees = |area: &Area| {
            path.array_windows()
                .any(|&[from, to]| area.contains(from) || area.separates(from, to))
        };
        counters.any(|(counter, watch)| counter.place == Counted::Line(line) && !watch.is_working)
            || sensors.any(|(sensor, is_working)| {
                !is_working && sensor.coverage.as_ref().is_some_and(sees)
            })
    }

    pub fn haze(&self) -> Haze {
        let Some(map) = self.map.as_ref().filter(|_| !self.regions.is_empty()) else {
            return Haze::default();
        };
        let grid = Grid::within_budget(map.geometry.blocks.bounds(), 2.0, 2500);
        let mut people = vec![0.0; grid.len()];
        for particle in &self.particles {
            people[grid.index(particle.position)] += self.rowless(particle);
        }
        for (region, outline) in self.regions.iter().zip(&map.partition.outlines) {
            for (spot, share) in self.usual.shares(outline, &map.geometry) {
                people[grid.index(spot.position)] +=
                    share * (region.number.lingerers + region.waiters());
            }
        }
        let squares = people.iter().enumerate().filter(|it| *it.1 >= 0.002);
        Haze {
            people: people.iter().sum(),
            side: grid.cell,
            squares: squares
                .map(|(square, &people)| (grid.centre(square), people))
                .collect(),
        }
    }
}

/// Systematic sampling of [`SAMPLES`] points from weighted ones that come one by one.
struct Sampler {
    stride: f64,
    owed: f64,
    points: Vec<Vec2>,
}

impl Sampler {
    /// So many people give an empty region a shape.
    const FEW: f64 = 1e-3;

    fn of(people: f64) -> Self {
        let stride = (people + Self::FEW) / SAMPLES as f64;
        Self {
            stride,
            owed: stride / 2.0,
            points: Vec::with_capacity(SAMPLES),
        }
    }

    fn add(&mut self, point: Vec2, people: f64) {
        self.owed += people;
        while self.owed >= self.stride && self.points.len() < 2 * SAMPLES {
            self.owed -= self.stride;
            self.points.push(point);
        }
    }
}
