//! The intensity of those who walk out of sight, as weighted particles (Vo, Singh and Doucet, 2005).

use std::f64::consts::TAU;

use throng_floor::{Vec2, unit};
use throng_models::lattice::flows::{Flows, STANDING};

use super::geometry::Geometry;
use super::parameters::UNDETECTED;
use super::partition::Partition;
use super::routes::Sums;
use crate::filter::random::Random;
use crate::motion::terrain::Terrain;
use crate::site::Site;
use crate::stored::{self, Store};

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

#[derive(Clone, Copy, Debug)]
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
}

/// The likelihood of one heading round another, beside that of the same heading.
pub fn heading_likelihood(velocity: Vec2, expected: Vec2) -> f64 {
    if velocity.norm() < STANDING {
        return 1.0;
    }
    let miss = unit(velocity).dot(&expected) - 1.0;
    (UNDETECTED.heading_concentration * miss).exp() + UNDETECTED.straying * (1.0 + miss / 2.1)
}
