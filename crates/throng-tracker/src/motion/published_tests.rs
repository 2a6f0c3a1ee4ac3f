//! One step of each published transition, against the library's own.

use throng_floor::Vec2;
use throng_models::Body;
use throng_models::geodesic::{Parameters, Potential};
use throng_models::lattice::{Move, Smoothing, State, Tensor};
use throng_models::mem::{Goal, Metabolism, Request};

use super::custom_step::unpack;
use super::fixture::Fixture;
use super::neighbour::Neighbour;
use super::surroundings::{Detour, Surroundings};
use crate::custom::Particle;
use crate::filter::particle_set::ParticleSet;
use crate::filter::random::Random;
use crate::filter::simd::{LANES, narrow};
use crate::settings::TransitionKind;

const OTHER: Neighbour = Neighbour {
    position: Vec2::new(5.0, 2.1),
    velocity: Vec2::new(-1.0, 0.0),
    sharpness: 1.0,
};
const EAST: usize = 2;

/// Particles that all make for the east exit, each before and after one step without noise.
fn step(fixture: &Fixture, count: usize, start: Vec2, seconds: f64) -> Vec<[Particle; 2]> {
    let ([x, y], mut set) = (
        narrow(start - fixture.terrain.origin()),
        ParticleSet::default(),
    );
    set.fill(count, [x, y, 1.25, 0.0], 1.2);
    set.blocks
        .iter_mut()
        .for_each(|block| block.exit.fill(EAST as _));
    let particles = |set: &ParticleSet| {
        Vec::from_iter(
            set.blocks
                .iter()
                .flat_map(|block| (0..LANES).map(|lane| unpack(block, lane, &fixture.terrain))),
        )
    };
    let (before, around) = (
        particles(&set),
        Surroundings {
            others: vec![OTHER],
            age: 2.0,
            ..Surroundings::default()
        },
    );
    let motion = fixture
        .world()
        .motion(&fixture.tuning.gains, &around, seconds, None, false);
    motion.apply(&mut set.blocks, &mut Random::new([5; 3]));
    before
        .into_iter()
        .zip(particles(&set))
        .map(Into::into)
        .collect()
}

fn moved_by(transition: TransitionKind) -> Fixture {
    let mut fixture = Fixture::new().unwrap();
    fixture.settings.transition = transition;
    fixture
}

#[test]
fn a_geodesic_step_is_the_librarys() {
    let (fixture, others) = (moved_by(TransitionKind::Geodesic), [OTHER.position]);
    let potential = Potential::new(
        Parameters::PUBLISHED,
        fixture.terrain.destination(EAST).unwrap(),
    )
    .unwrap();
    let potential = potential.among(&others).on(&fixture.terrain.floor);
    for start in [
        Vec2::new(4.3, 2.0),
        Vec2::new(5.6, 4.4),
        Vec2::new(1.0, 7.0),
    ] {
        let [before, after] = step(&fixture, LANES, start, 0.125)[0];
        assert!((after.position - potential.walk(before.position, 0.125)).norm() < 1e-5);
        assert!((after.position - before.position).norm() > 0.02);
    }
}

#[test]
fn a_step_of_mem_is_the_librarys() {
    let [before, after] = step(
        &moved_by(TransitionKind::Mem),
        LANES,
        Vec2::new(3.5, 2.0),
        0.1,
    )[0];
    let body = |position, velocity| Body {
        position,
        velocity,
        radius: 0.2,
    };
    let (others, goal) = (
        [body(OTHER.position, OTHER.velocity)],
        Goal::FrontLine {
            direction: before.to_exit,
        },
    );
    let metabolism = Metabolism::preferring(before.preferred_speed).unwrap();
    let planned = Detour::planner().desired_velocity(&Request::new(
        body(before.position, before.velocity),
        metabolism,
        goal,
        &others,
    ));
    assert!((after.position - before.position - planned * 0.1).norm() < 1e-5);
    assert!(
        planned.y.abs() > 0.05,
        "the other is in the way, so the plan must turn: {planned}"
    );
}

#[test]
fn the_lattices_moves_are_drawn_from_its_tensors() {
    let (fixture, start) = (moved_by(TransitionKind::Lattice), Vec2::new(3.1, 4.1));
    let (lattice, back) = (
        &fixture.map.lattice,
        Move::all().find(|step| step.offset() == (-1, 0)).unwrap(),
    );
    let state = State {
        cell: lattice.cell_at(start).unwrap(),
        back,
        age: 5,
    };
    let (chances, steps) = (
        lattice.probabilities(Tensor::TD2Q9Q9, state, Smoothing::BackOff),
        step(&fixture, 8000, start, 0.4),
    );
    for step in Move::all() {
        let way = Vec2::new(step.offset().0.into(), step.offset().1.into()) * lattice.grid().cell;
        let count = steps
            .iter()
            .filter(|[before, after]| (after.position - before.position - way).norm() < 1e-4)
            .count();
        assert!(
            (count as f64 / 8000.0 - chances[step.index()]).abs() < 0.02,
            "{way}: {count}"
        );
    }
    assert!(chances.iter().any(|&chance| chance > 0.3));
}
