//! Each kernel against a plain scalar version, on every instruction set that this machine has; and
//! the linear case.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use nalgebra::{Matrix2, Matrix2x4, Matrix4, Vector4};
use throng_floor::{Vec2, left_of, unit};
use throng_models::geodesic::{Destination, Parameters, Potential};
use throng_models::lattice::flows::{HEADINGS, heading_number};

use super::belief::Belief;
use super::fixture::{Fixture, INTENTIONS};
use super::surroundings::Surroundings;
use super::transition::person_push;
use super::tuning::{Gain, Gains};
use crate::filter::kalman::{Isotropic, MixtureUpdate, StateVector};
use crate::filter::particle_set::{Block, Moments};
use crate::filter::random::Random;
use crate::filter::simd::{LANES, levels};
use crate::filter::{particle_set, resample, simd};
use crate::settings::FilterKind;

#[derive(Clone, Copy)]
struct Particle {
    position: Vec2,
    velocity: Vec2,
    preferred: f64,
    noise_scale: f64,
    weight: f64,
    exit: usize,
}

fn particles(blocks: &[Block]) -> Vec<Particle> {
    let one = |block: &Block, lane: usize| {
        let [x, y, vx, vy] = block.state.map(|lanes| f64::from(lanes[lane]));
        let [preferred, noise_scale, weight] =
            [block.preferred, block.noise_scale, block.weight].map(|lanes| f64::from(lanes[lane]));
        Particle {
            position: Vec2::new(x, y),
            velocity: Vec2::new(vx, vy),
            preferred,
            noise_scale,
            weight,
            exit: block.exit[lane] as usize,
        }
    };
    blocks
        .iter()
        .flat_map(|block| (0..LANES).map(move |lane| one(block, lane)))
        .collect()
}

fn scattered() -> (Fixture, Vec<Block>) {
    let fixture = Fixture::new().unwrap();
    let blocks = fixture.belief.particle_set.blocks.clone();
    (fixture, blocks)
}

#[track_caller]
fn assert_close(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} against {expected}"
    );
}

/// The transition, one particle at a time and in double precision.
fn moved(fixture: &Fixture, particle: Particle, normals: Option<Vec2>) -> (Vec2, Vec2) {
    let Particle {
        position,
        velocity,
        preferred,
        noise_scale,
        exit,
        ..
    } = particle;
    let (terrain, flows, around, dt) = (
        &fixture.terrain,
        &fixture.map.lattice.flows,
        &fixture.surroundings,
        0.1,
    );
    let (gain, point) = (
        |gain: Gain| f64::from(fixture.tuning.gains[gain]),
        position + terrain.origin(),
    );
    let (damped, widen) = (
        |rate: f64| dt / (1.0 + 0.6 * rate * dt),
        |pair: [f32; 2]| Vec2::new(pair[0].into(), pair[1].into()),
    );
    let signed = |word: u32| Vec2::new((word as i8).into(), ((word >> 8) as i8).into());
    let ground = terrain.ground[terrain.grid().index(point)];
    let (inward, clearance) = (signed(ground) / 127.0, terrain.clearance(point));
    let allow =
        |shift: Vec2| shift + inward * ((0.1 - clearance).min(0.05) - shift.dot(&inward)).max(0.0);
    let bearing_at = |point: Vec2| {
        let (column, row) = terrain.grid().locate(point);
        // In the open, the middle of nine cells serves them all.
        let [column, row] =
            [column, row].map(|it| if clearance >= 1.5 { it / 3 * 3 + 1 } else { it });
        signed(terrain.bearings[(row * terrain.grid().columns + column) * terrain.ways() + exit])
            / 127.0
    };
    let (bearing, speed, cell) = (bearing_at(point), velocity.norm(), flows.grid.index(point));
    let heading = unit(velocity + bearing * (0.2 - speed).max(0.0) * preferred);

    let planned = f64::from(bearing.x > 0.95);
    let mut turn = bearing.dot(&left_of(heading)) * (gain(Gain::Bearing) + gain(Gain::Plan))
        + planned * 0.2 * gain(Gain::Plan);
    turn +=
        bearing_at(point + allow(velocity * 0.5)).dot(&left_of(bearing)) * gain(Gain::Bend) / 0.5;
    let (route, usual) = (
        flows.packed_routes[cell * 3 + exit],
        flows.packed_turns[cell * HEADINGS + heading_number(velocity) as usize],
    );
    turn *= 1.0 - f64::from(route >> 24) / 255.0 * gain(Gain::Custom);
    turn += signed(route).dot(&left_of(heading)) / 127.0 * gain(Gain::Route)
        + signed(usual).x * 0.01 * gain(Gain::Turn);
    let local_pace = fixture.tuning.pace
        + (f64::from(usual >> 16 & 0xff) * 0.02 - fixture.tuning.pace) * f64::from(usual >> 24)
            / 255.0;
    let speed_up = (preferred - speed) * gain(Gain::OwnPace)
        - planned * preferred * 0.1 * gain(Gain::PlanPace)
        + (local_pace - speed) * gain(Gain::LocalPace)
        + signed(usual).y * 0.005 * gain(Gain::SpeedUp);

    let walking = ((preferred - 0.15) / 0.3).clamp(0.0, 1.0);
    let heading = unit(
        heading
            + left_of(heading)
                * turn
                * (preferred / 0.3).min(1.0)
                * damped(fixture.tuning.gains.turning().into()),
    );
    let speed = speed
        + speed_up * walking * damped(fixture.tuning.gains.pacing().into())
        + (preferred - speed) * (1.0 - walking) * 1.5 * damped(1.5);
    let away = position - widen(around.pushers[0].position);
    let from_person = away / away.norm().max(0.1) * (-(away.norm() - 0.4).max(0.0) / 0.3).exp()
        / 0.3
        * gain(Gain::People);
    let from_wall = inward * (-(clearance - 0.2).max(0.0) / 0.2).exp() / 0.2
        * gain(Gain::Walls)
        * f64::from(ground >> 24 == 0);
    let pulls = [
        (Gain::Habit, around.habit),
        (Gain::Company, around.company),
        (Gain::Stream, around.stream),
    ]
    .map(|(which, pull)| (gain(which) * f64::from(pull.weight), widen(pull.velocity)));
    let pulled = pulls
        .iter()
        .map(|(rate, to)| (to - velocity) * *rate)
        .sum::<Vec2>()
        * damped(pulls.iter().map(|pull| pull.0).sum());
    let mut next = heading * speed.max(0.0) + (from_person + from_wall) * walking * dt + pulled;
    let Some(normals) = normals else {
        return (position + (velocity + next) * dt / 2.0, next);
    };
    let axis = heading.try_normalize(1e-6).unwrap_or(Vec2::x());
    next += (axis * normals.x * (0.05 * dt).sqrt()
        + left_of(axis) * normals.y * (0.02 * dt).sqrt())
        * noise_scale
        * (0.4 + 0.6 * walking);
    (
        position + allow((velocity + next) * dt / 2.0),
        allow(next * dt) / dt,
    )
}

#[test]
fn the_transition_in_and_out_of_sight() {
    let (fixture, scattered) = scattered();
    let (mut gathered, start) = (
        fixture.belief.particle_set.clone(),
        fixture.belief.state.position() - fixture.terrain.origin(),
    );
    for block in &mut gathered.blocks {
        block.state = [start.x as f32, start.y as f32, 1.16, 0.2].map(|value| [value; LANES]);
    }
    let gathered = gathered.blocks;
    for (level, (before, noise)) in levels().into_iter().flat_map(|level| {
        [(&gathered, None), (&scattered, Some([0.05, 0.02]))].map(|case| (level, case))
    }) {
        let (mut blocks, random) = (before.clone(), Random::new([3; 3]));
        let motion = fixture.world().motion(
            &fixture.tuning.gains,
            &fixture.surroundings,
            0.1,
            noise,
            noise.is_some(),
        );
        dispatch!(level, simd => motion.kernel(simd, &mut blocks, &mut random.clone()));
        let mut random = random.clone();
        let drawn = (0..blocks.len()).map(|_| dispatch!(level, simd => Some(random.normals(simd)).map(|pair| (pair.x.to_array(), pair.y.to_array())).unwrap()));
        let normals = drawn.flat_map(|(x, y)| {
            (0..LANES).map(move |lane| Vec2::new(x[lane].into(), y[lane].into()))
        });
        for ((before, after), normals) in particles(before)
            .into_iter()
            .zip(particles(&blocks))
            .zip(normals)
        {
            let (position, velocity) = moved(&fixture, before, noise.map(|_| normals));
            assert_close(
                (after.position - position).norm() + (after.velocity - velocity).norm(),
                0.0,
                2e-3,
            );
        }
    }
}

#[test]
fn the_push_of_a_person_is_that_of_the_published_potential() {
    let (goal, people) = (Destination::straight(Vec2::new(1e9, 0.0)), [Vec2::zeros()]);
    let alone = Potential::new(Parameters::default(), &goal).unwrap();
    for (level, away) in levels().into_iter().flat_map(|level| {
        [
            Vec2::new(0.3, 0.3),
            Vec2::new(-0.2, 0.9),
            Vec2::new(1.5, 0.0),
        ]
        .map(|away| (level, away))
    }) {
        let push = dispatch!(level, simd => person_push(simd::Vectors::splat(simd, simd::narrow(away))).sum())
            / LANES as f64;
        assert_close(
            (push - alone.among(&people).velocity(away) + alone.velocity(away)).norm()
                / push.norm(),
            0.0,
            1e-3,
        );
    }
}

#[test]
fn the_quick_exponential_logarithm_and_inverse_root() {
    for (level, x) in levels()
        .into_iter()
        .flat_map(|level| (0..600).map(move |step| (level, step as f32 / 20.0)))
    {
        let decayed = dispatch!(level, simd => simd::decay(simd::splat(simd, x))[0]);
        assert_close(
            f64::from(decayed) / f64::from(-x).exp(),
            1.0,
            if x == 0.0 { 0.0 } else { 1e-5 },
        );
        let square = 10_f32.powf(x - 15.0);
        let inverse = dispatch!(level, simd => simd::inverse_root(simd::splat(simd, square))[0]);
        assert_close(f64::from(inverse) * f64::from(square).sqrt(), 1.0, 1e-5);
        let logarithm = dispatch!(level, simd => simd::logarithm(simd::splat(simd, square))[0]);
        assert_close(logarithm.into(), f64::from(square).ln(), 1e-5);
    }
}

#[test]
fn a_look_up_stays_within_its_table() {
    let (table, mut indexes) = (&[10, 20, 30, 40][..3], [1; LANES]);
    indexes[..6].copy_from_slice(&[0, 2, 3, -1, i32::MIN, i32::MAX]);
    for level in levels() {
        let mut found = [indexes; 2];
        dispatch!(level, _simd => simd::look_up(table, &mut found));
        assert!(
            found
                .iter()
                .all(|lanes| lanes[..7] == [10, 30, 30, 30, 30, 30, 20]),
            "{found:?}"
        );
    }
}

#[test]
fn the_noise_is_standard_and_cancels_in_pairs() {
    for level in levels() {
        let mut random = Random::new([4; 3]);
        let draws: Vec<[f32; LANES]> = (0..4000)
            .map(|_| dispatch!(level, simd => random.normals(simd).y.to_array()))
            .collect();
        let moment = |power: i32| {
            draws
                .as_flattened()
                .iter()
                .map(|&value| f64::from(value).powi(power))
                .sum::<f64>()
                / (LANES * draws.len()) as f64
        };
        [(1, 0.0, 1e-9), (2, 1.0, 0.03), (4, 3.0, 0.4)]
            .into_iter()
            .for_each(|(power, expected, tolerance)| {
                assert_close(moment(power), expected, tolerance)
            });
    }
}

#[test]
fn the_weights_of_someone_unseen() {
    let (fixture, before) = scattered();
    for level in levels() {
        let mut blocks = before.clone();
        let (survival, mut left) = (
            dispatch!(level, simd => fixture.missed_detection().kernel(simd, &mut blocks)),
            0.0,
        );
        for (before, after) in particles(&before).into_iter().zip(particles(&blocks)) {
            let (grid, point) = (
                fixture.terrain.grid(),
                before.position + fixture.terrain.origin(),
            );
            let leaving = match fixture.terrain.ground[grid.index(point)] as usize >> 24 {
                0 => 0.0,
                number if number == before.exit + 1 => 2.0,
                _ => 0.6,
            };
            let (stays, x) = (
                (-0.1_f64 * (leaving + 0.01)).exp(),
                grid.centre(grid.index(point - before.velocity * 0.05)).x,
            );
            let trust = |left: f64, right: f64| {
                (((x - left).min(right - x) / 0.25).clamp(0.0, 1.0) * 15.0).round() / 15.0
            };
            assert_close(
                after.weight / before.weight,
                stays
                    * (-(0.1 * trust(0.0, 5.5) + 0.04 * trust(5.0, 6.0))
                        * if before.preferred > 0.3 {
                            1.0 / 0.38
                        } else {
                            0.5
                        })
                    .exp(),
                1e-4,
            );
            left += before.weight * (1.0 - stays);
        }
        assert_close(survival.left, left, 1e-5);
        assert_eq!(survival.exit.map(|(exit, _)| exit), Some(1));
    }
}

#[test]
fn the_mean_and_the_shares_of_the_exits() {
    let mut set = Fixture::new().unwrap().belief.particle_set;
    (set.blocks[3].exit[5], set.blocks[9].exit[0]) = (2, 0);
    let (mut mean, mut shares) = (Vec2::zeros(), [0.0; 3]);
    for particle in particles(&set.blocks) {
        mean += particle.velocity * particle.weight;
        shares[particle.exit] += particle.weight;
    }
    simd::on_every_level(|| {
        let mut found = [9.0; 3];
        set.weigh_exits(&mut found);
        assert!((0..3).all(|exit| (f64::from(found[exit]) - shares[exit]).abs() < 1e-5));
        assert!((particle_set::mean(&set.blocks).fixed_rows::<2>(2) - mean).norm() < 1e-5);
    });
}

#[test]
fn the_moments_and_the_median() {
    let (_, blocks) = scattered();
    let all = particles(&blocks);
    let state = |particle: &Particle| {
        particle
            .position
            .push(particle.velocity.x)
            .push(particle.velocity.y)
    };
    let mean: Vector4<f64> = all
        .iter()
        .map(|particle| state(particle) * particle.weight)
        .sum();
    let covariance: Matrix4<f64> = all
        .iter()
        .map(|particle| {
            (state(particle) - mean) * (state(particle) - mean).transpose() * particle.weight
        })
        .sum();
    let median = (0..3).fold(Vec2::new(6.0, 4.0), |centre, _| {
        let pull =
            |particle: &Particle| particle.weight / (particle.position - centre).norm().hypot(0.3);
        all.iter()
            .map(|particle| particle.position * pull(particle))
            .sum::<Vec2>()
            / all.iter().map(pull).sum::<f64>()
    });
    for level in levels() {
        let moments = dispatch!(level, simd => particle_set::moments(simd, &blocks));
        assert_close(
            (moments.mean - mean).norm() + (moments.covariance - covariance).norm(),
            0.0,
            1e-4,
        );
        assert_close(
            (dispatch!(level, simd => particle_set::median(simd, &blocks, Vec2::new(6.0, 4.0), 0.3)) - median).norm(),
            0.0,
            1e-4,
        );
    }
}

#[test]
fn resampling_finds_the_ancestors_and_keeps_rare_exits() {
    let (_, blocks) = scattered();
    let (all, marks) = (
        particles(&blocks),
        (0..128)
            .map(|mark| (mark as f32 + 0.37) / 128.0)
            .collect::<Vec<_>>(),
    );
    let plain: Vec<f64> = (1..=all.len())
        .map(|count| all[..count].iter().map(|particle| particle.weight).sum())
        .collect();
    for level in levels() {
        let (mut sums, mut ancestors) = (vec![0.0; all.len()], vec![0; marks.len()]);
        dispatch!(level, simd => resample::running_sums(simd, &blocks, false, &mut sums));
        dispatch!(level, simd => resample::find_ancestors(simd, &sums, &marks, &mut ancestors));
        assert!(
            marks
                .iter()
                .map(|&mark| plain.partition_point(|&sum| sum < mark.into()) as u32)
                .eq(ancestors)
        );
        assert_close(
            dispatch!(level, simd => resample::root_sum(simd, &blocks)).into(),
            all.iter().map(|particle| particle.weight.sqrt()).sum(),
            1e-4,
        );
    }
    for (exit, &probability) in INTENTIONS.exits.iter().enumerate() {
        assert_close(
            all.iter()
                .filter(|particle| particle.exit == exit)
                .map(|particle| particle.weight)
                .sum(),
            probability.into(),
            1e-5,
        );
    }
    assert!(all.iter().filter(|particle| particle.exit == 0).count() >= 4);
}

#[test]
fn on_a_linear_problem_both_kinds_give_the_kalman_answer() {
    for (kind, tolerance) in [(FilterKind::Particle, 1e-3), (FilterKind::Enkf, 0.08)] {
        let mut fixture = Fixture::new().unwrap();
        (
            fixture.settings.kind,
            fixture.settings.particles,
            fixture.tuning.gains,
        ) = (kind, 4096, Gains::default());
        let (world, dt, q, random) = (
            fixture.world(),
            0.1_f64,
            fixture.tuning.noise_in_sight,
            &mut Random::new([5; 3]),
        );
        let mut belief = Belief::default();
        belief.state.mean = StateVector::new(1.0, 2.0, 1.0, 0.0, 0.0, 0.0);
        belief.state.inflate(Isotropic {
            position: 0.04,
            cross: 0.0,
            velocity: 0.25,
        });
        belief.draw(&world, random);
        let mut exact = belief.state.moments();
        for tick in (1..=40).map(f64::from) {
            belief.predict(&world, &Surroundings::default(), true, random);
            exact = exact.coasted(dt);
            exact.covariance += Isotropic::white_noise(q, dt).matrix();
            let point = Vec2::new(
                1.0 + 0.12 * tick + 0.08 * (7.0 * tick).sin(),
                2.0 + 0.03 * tick + 0.08 * (3.0 * tick).cos(),
            );
            let (seen, noise) = (
                Matrix2x4::new(1.0, 0.0, -0.04, 0.0, 0.0, 1.0, 0.0, -0.04),
                Matrix2::new(0.02, 0.008, 0.008, 0.01),
            );
            let gain = exact.covariance
                * seen.transpose()
                * (seen * exact.covariance * seen.transpose() + noise)
                    .try_inverse()
                    .unwrap();
            exact = Moments {
                mean: exact.mean + gain * (point - seen * exact.mean),
                covariance: exact.covariance - gain * seen * exact.covariance,
            };

            let (jacobian, mut mixture) = (seen.fixed_resize::<2, 6>(0.0), MixtureUpdate::new());
            mixture.add(
                1.0,
                &(point - jacobian * belief.state.mean),
                jacobian * belief.state.covariance * jacobian.transpose() + noise,
            );
            mixture.apply(&mut belief.state, &jacobian);
            belief.follow_correction(&world, random);
        }
        let found = belief.state.moments();
        assert_close(
            squared_mahalanobis(found.mean - exact.mean, &exact.covariance).sqrt(),
            0.0,
            tolerance,
        );
        (0..4).for_each(|axis| {
            assert_close(
                found.covariance[(axis, axis)] / exact.covariance[(axis, axis)],
                1.0,
                tolerance,
            )
        });
    }
}

fn squared_mahalanobis(miss: Vector4<f64>, covariance: &Matrix4<f64>) -> f64 {
    miss.dot(&(covariance.try_inverse().unwrap() * miss))
}
