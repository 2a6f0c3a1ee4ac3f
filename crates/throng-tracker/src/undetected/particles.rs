//! The intensity of those who walk out of sight, as weighted particles (Vo, Singh and Doucet, 2005).
//! Each heads for an exit by the geodesic model's way and the lattice's learned route.

use std::f64::consts::TAU;

use throng_floor::{Vec2, left_of, unit};
use throng_models::lattice::flows::{Flows, STANDING};

use super::geometry::Geometry;
use super::parameters::UNDETECTED;
use super::partition::{Ground, Partition};
use super::routes::Sums;
use crate::counts::lines::direction;
use crate::filter::random::Random;
use crate::motion::terrain::Terrain;
use crate::settings::Model;
use crate::site::Site;
use crate::stored::{self, Store};

/// A second is walked in so many strides, each shorter than a sensor's view is wide.
const STRIDES: u32 = 2;
/// A way bends less within so many metres of its end.
const STRAIGHTENING: f64 = 10.0;
/// After so many seconds of one walk a particle is stuck, and ends as if it had come into sight.
const LONGEST_WALK: f32 = 3600.0;

/// How its walk began.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// Someone with this id went out of sight.
    Track(i64),
    Counted,
    /// People usually come in by this portal, and nothing has said yet whether any did.
    Assumed(usize),
}

impl Store for Source {
    type Stored = stored::undetected::Source;

    fn store(&self) -> Self::Stored {
        match *self {
            Self::Track(person) => Self::Stored::Track(person),
            Self::Counted => Self::Stored::Counted,
            Self::Assumed(portal) => Self::Stored::Assumed(portal),
        }
    }

    fn restore(stored: Self::Stored) -> Self {
        match stored {
            Self::Stored::Track(person) => Self::Track(person),
            Self::Stored::Counted => Self::Counted,
            Self::Stored::Assumed(portal) => Self::Assumed(portal),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Particle {
    pub position: Vec2,
    pub heading: Vec2,
    /// In people.
    pub weight: f64,
    pub region: usize,
    pub source: Source,
    /// The doors by which it came and will go. Without the second it goes straight on.
    pub origin: usize,
    pub exit: Option<usize>,
    pub pace: f32,
    /// Its angle to the left of the shortest way.
    pub bend: f32,
    /// The seconds for which it will stand, and the metres that it will go on before it turns to
    /// its exit.
    pub rest: f32,
    pub detour: f32,
    /// The seconds of this walk; and the seconds and the metres since it came onto the floor.
    pub age: f32,
    pub seconds: f32,
    pub metres: f32,
}

stored::store_as!(Particle => stored::undetected::Particle {
    position, heading, weight, region, source, origin, exit, pace, bend, rest, detour, age, seconds,
    metres
});

/// Where a walk ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outlet {
    Sight,
    Portal(usize),
}

/// What particles move by.
#[derive(Clone, Copy)]
pub struct Ways<'a> {
    pub site: &'a Site,
    pub terrain: &'a Terrain,
    pub flows: &'a Flows,
    pub geometry: &'a Geometry,
    pub partition: &'a Partition,
}

/// By the method of Box and Muller.
pub fn normal(random: &mut Random) -> f64 {
    (2.0 * exponential(random)).sqrt() * (TAU * f64::from(random.uniform())).cos()
}

pub fn exponential(random: &mut Random) -> f64 {
    -(1.0 - f64::from(random.uniform())).ln()
}

impl Particle {
    /// If its people were so much quicker on this walk.
    pub fn sums(&self, haste: f64) -> Sums {
        let saved = f64::from(self.age) * (1.0 - 1.0 / haste);
        Sums::new(
            1.0,
            (f64::from(self.seconds) - saved).max(0.0),
            self.metres.into(),
        ) * self.weight
    }

    /// Someone whose exit lies behind them has business further on: they walk into the region, which
    /// has so many square metres, and then turn.
    pub fn plan_detour(&mut self, area: f64, terrain: &Terrain, random: &mut Random) {
        let cell = terrain.cell_for(self.position);
        let way = self.exit.and_then(|exit| terrain.way_to(exit, cell));
        if self.heading == Vec2::zeros() {
            let angle = TAU * f64::from(random.uniform());
            let anywhere = Vec2::new(angle.cos(), angle.sin());
            self.heading = way.filter(|way| way.1 > 0.0).map_or(anywhere, |way| way.0);
        }
        if way.is_some_and(|(way, _)| way.dot(&self.heading) <= 0.0) {
            self.detour = (f64::from(random.uniform()) * area.sqrt()) as f32;
        }
    }

    /// One second. `crossed` hears of each line that is not counted, with the way over it.
    pub fn walk(
        &mut self,
        ways: &Ways<'_>,
        random: &mut Random,
        crossed: &mut impl FnMut(usize, usize),
    ) -> Option<Outlet> {
        let resting = self.rest.min(1.0);
        self.rest -= resting;
        self.seconds += resting;
        self.age += 1.0;
        if self.age > LONGEST_WALK {
            return Some(Outlet::Sight);
        }
        if resting == 1.0 {
            return None;
        }
        if f64::from(random.uniform()) < UNDETECTED.stopping {
            self.rest = (UNDETECTED.stop * exponential(random)) as f32;
        }
        let seconds = f64::from(1.0 - resting) / f64::from(STRIDES);
        (0..STRIDES).find_map(|_| self.stride(seconds, ways, crossed))
    }

    fn stride(
        &mut self,
        seconds: f64,
        ways: &Ways<'_>,
        crossed: &mut impl FnMut(usize, usize),
    ) -> Option<Outlet> {
        let terrain = ways.terrain;
        let length = f64::from(self.pace) * seconds;
        let from = self.position;
        self.seconds += seconds as f32;
        self.metres += length as f32;
        self.detour -= length as f32;
        let cell = terrain.cell_for(from);
        let goal = self.exit.filter(|_| self.detour <= 0.0);
        let way = goal.and_then(|exit| Some((exit, terrain.way_to(exit, cell)?)));
        if let Some((exit, (shortest, metres))) = way {
            if metres <= length {
                return Some(Outlet::Portal(exit));
            }
            let wanted = self.wanted(exit, shortest, metres, ways);
            // Near the exit there is no room for a wide turn.
            let rate = (seconds / UNDETECTED.turning).max(2.0 * length / metres);
            self.heading = unit(self.heading.lerp(&wanted, rate.min(1.0)));
        }
        let is_clear = |heading: Vec2| {
            [0.5, 1.0]
                .iter()
                .all(|part| terrain.clearance(from + heading * (length * part)) > 0.0)
        };
        if !is_clear(self.heading) {
            if ways.site.exits.is_empty() {
                return Some(Outlet::Portal(0));
            }
            self.detour = 0.0;
            self.heading = way.map_or(-self.heading, |way| way.1.0);
        }
        self.position += self.heading * length;
        for (line, bounds) in ways.geometry.line_bounds.iter().enumerate() {
            if !bounds.padded(length).contains(from) {
                continue;
            }
            let way = match direction(&ways.site.lines[line].path, from, self.position) {
                0 => continue,
                sign => usize::from(sign < 0),
            };
            if ways.partition.counted_lines[line] {
                return Some(Outlet::Portal(ways.geometry.side(line, 1 - way)));
            }
            crossed(line, way);
        }
        match ways.partition.ground(terrain.cell_for(self.position)) {
            Ground::Blind(region) if region == self.region => None,
            Ground::Line => None,
            _ => Some(Outlet::Sight),
        }
    }

    fn wanted(&self, exit: usize, shortest: Vec2, metres: f64, ways: &Ways<'_>) -> Vec2 {
        let filter = &ways.site.filter;
        let mut wanted = if filter.uses(Model::Geodesic) {
            shortest
        } else {
            unit(ways.site.exits[exit].area.bounds().centre() - self.position)
        };
        if filter.uses(Model::Lattice)
            && let Some(&[count, x, y, _]) = ways.flows.passing(self.position).get(exit)
        {
            // The shortest way counts for two strides, as it does for a track.
            wanted = unit(
                wanted * 2.0 + Vec2::new(x.into(), y.into()) / f64::from(count / 8.0).max(1.0),
            );
        }
        wanted + left_of(wanted) * (f64::from(self.bend) * (metres / STRAIGHTENING).min(1.0))
    }
}

/// The likelihood of one heading round another, beside that of the same heading.
pub fn heading_likelihood(velocity: Vec2, expected: Vec2) -> f64 {
    if velocity.norm() < STANDING {
        return 1.0;
    }
    let miss = unit(velocity).dot(&expected) - 1.0;
    (UNDETECTED.heading_concentration * miss).exp() + UNDETECTED.straying * (1.0 + miss / 2.1)
}
