//! The papers' models as transition functions. Each particle is moved by the library's own code,
//! and by nothing else.

use std::cell::RefCell;

use arrayvec::ArrayVec;
use fearless_simd::prelude::*;
use throng_floor::{Vec2, unit};
use throng_models::geodesic::{Destination, Parameters, Potential};
use throng_models::lattice::flows::STANDING;
use throng_models::lattice::{Lattice, Move, Smoothing, State, Tensor};
use throng_models::mem::Planner;

use super::custom_step::unpack;
use super::neighbour::Neighbour;
use super::parameters::MOTION;
use super::surroundings::{Detour, MOST_NEIGHBOURS, Surroundings, desired_velocity};
use super::terrain::Terrain;
use crate::custom::Particle;
use crate::filter::particle_set::Block;
use crate::filter::random::Random;
use crate::filter::simd::{LANES, narrow, vectorized};

/// Someone with no known exit makes for a point so many metres straight ahead.
const FAR: f64 = 1000.0;

thread_local! {
    static PLANNER: RefCell<Planner> = RefCell::new(Detour::planner());
}

#[derive(Clone, Copy)]
pub enum Published<'a> {
    Geodesic,
    Mem,
    Lattice(&'a Lattice),
}

impl Published<'_> {
    /// The models have no inertia, so their process noise is a random walk of the position, if
    /// `is_noisy`.
    pub fn advance(
        self,
        terrain: &Terrain,
        surroundings: &Surroundings,
        (seconds, is_noisy): (f64, bool),
        blocks: &mut [Block],
        random: &mut Random,
    ) {
        let deviation = if is_noisy {
            (MOTION.published_diffusion / seconds).sqrt()
        } else {
            0.0
        };
        let positions: ArrayVec<Vec2, MOST_NEIGHBOURS> = surroundings
            .others
            .iter()
            .map(|other| other.position)
            .collect();
        for block in blocks {
            let [x, y] = vectorized!(simd => {
                let normals = random.normals(simd);
                [normals.x.to_array(), normals.y.to_array()]
            });
            for lane in 0..LANES {
                let (particle, noise) = (
                    unpack(block, lane, terrain),
                    Vec2::new(x[lane].into(), y[lane].into()) * deviation,
                );
                let velocity = match self {
                    Self::Geodesic => by_potential(
                        &particle,
                        block.exit[lane] as usize,
                        terrain,
                        &positions,
                        seconds,
                    ),
                    Self::Mem => by_plan(&particle, terrain, &surroundings.others),
                    Self::Lattice(lattice) => {
                        by_tensors(&particle, lattice, surroundings.age, seconds, random)
                    }
                };
                // The lattice reads its last move off the velocity, so that stays clean.
                let kept = if matches!(self, Self::Lattice(_)) {
                    velocity
                } else {
                    velocity + noise
                };
                let moved = [
                    narrow(particle.position + (velocity + noise) * seconds - terrain.origin()),
                    narrow(kept),
                ];
                block
                    .state
                    .iter_mut()
                    .zip(moved.as_flattened())
                    .for_each(|(row, &value)| row[lane] = value);
            }
        }
    }
}

/// Ghorbani's Eq. 24, with the constants of his Table 1.
fn by_potential(
    particle: &Particle,
    exit: usize,
    terrain: &Terrain,
    others: &[Vec2],
    seconds: f64,
) -> Vec2 {
    let ahead = Destination::straight(particle.position + unit(particle.velocity) * FAR);
    Potential::new(
        Parameters::PUBLISHED,
        terrain.destination(exit).unwrap_or(&ahead),
    )
    .map_or(particle.velocity, |potential| {
        (potential
            .among(others)
            .on(&terrain.floor)
            .walk(particle.position, seconds)
            - particle.position)
            / seconds
    })
}

/// Sillapaphiromsuk's Eq. 4.17. Someone who stands has nowhere to plan for.
fn by_plan(particle: &Particle, terrain: &Terrain, others: &[Neighbour]) -> Vec2 {
    let bearing = if particle.to_exit == Vec2::zeros() {
        unit(particle.velocity)
    } else {
        particle.to_exit
    };
    if particle.preferred_speed <= STANDING || bearing == Vec2::zeros() {
        return Vec2::zeros();
    }
    let own = Neighbour {
        position: particle.position,
        velocity: particle.velocity,
        sharpness: 1.0,
    };
    PLANNER
        .with_borrow_mut(|planner| {
            desired_velocity(
                planner,
                terrain,
                &own,
                particle.preferred_speed,
                bearing,
                others,
            )
        })
        .unwrap_or_default()
}

/// Chinelli's P(k | t, x, y, h), which backs off to the coarser tensors. A particle draws once in a
/// period on average, and goes on with its move in between.
fn by_tensors(
    particle: &Particle,
    lattice: &Lattice,
    age: f64,
    seconds: f64,
    random: &mut Random,
) -> Vec2 {
    let speed = lattice.grid().cell / lattice.period();
    let cell = lattice
        .cell_at(particle.position)
        .filter(|_| f64::from(random.uniform()) * lattice.period() < seconds);
    let Some(cell) = cell else {
        return particle.velocity;
    };
    let [right, up] = [particle.velocity.x, particle.velocity.y]
        .map(|part| -(part / speed).round().clamp(-1.0, 1.0) as i32);
    let back = Move::all()
        .find(|step| step.offset() == (right, up))
        .unwrap_or(Move::STAY);
    let chances = lattice.probabilities(
        Tensor::TD2Q9Q9,
        State {
            cell,
            back,
            age: (age / lattice.period()) as u16,
        },
        Smoothing::BackOff,
    );
    let mut left = f64::from(random.uniform());
    let (right, up) = Move::all()
        .find(|step| {
            left -= chances[step.index()];
            left < 0.0
        })
        .unwrap_or(Move::STAY)
        .offset();
    Vec2::new(right.into(), up.into()) * speed
}
