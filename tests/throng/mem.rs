//! The MEM planner and local avoidance, held to Sillapaphiromsuk's thesis.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use throng::Vec2;
use throng::model::Body;
use throng::model::avoidance::Avoidance;
use throng::model::mem::{Goal, Metabolism, Plan, Planner, Request, Settings};

use crate::support::assert_near;

const AHEAD: Goal = Goal::FrontLine {
    direction: Vec2::new(0.0, 1.0),
};
const ARM: f64 = 0.4 * (1.0 + std::f64::consts::SQRT_2) / 2.0;

fn body(x: f64, y: f64, vx: f64, vy: f64) -> Body {
    Body {
        position: Vec2::new(x, y),
        velocity: Vec2::new(vx, vy),
        radius: 0.2,
    }
}

fn request(goal: Goal, others: &[Body]) -> Request<'_> {
    Request::new(body(0.0, 0.0, 0.0, 0.0), Metabolism::AVERAGE, goal, others)
}

fn plan(request: &Request<'_>, change: impl FnOnce(&mut Settings)) -> Plan {
    let mut settings = Settings::default();
    change(&mut settings);
    Planner::new(settings).unwrap().plan(request)
}

#[test]
fn with_nobody_ahead_it_walks_straight() {
    let plan = plan(&request(AHEAD, &[body(0.0, -1.0, 0.0, 3.0)]), |_| {});
    assert_near((plan.velocity - Vec2::new(0.0, 1.3357)).norm(), 0.0, 1e-4);
    assert_near(Metabolism::AVERAGE.least_per_metre(), 3.339, 1e-3);
    assert_near(plan.energy.unwrap(), 23.37, 0.01);
    assert_near(
        Metabolism::preferring(0.9).unwrap().preferred_speed(),
        0.9,
        1e-12,
    );
}

#[test]
fn among_people_who_stand_it_takes_the_shortest_path_at_the_preferred_speed() {
    let others = [
        body(-0.7, 3.0, 0.0, 0.0),
        body(0.0, 3.0, 0.0, 0.0),
        body(0.7, 3.0, 0.0, 0.0),
        body(1.4, 3.0, 0.0, 0.0),
    ];
    let plan = plan(&request(AHEAD, &others), |settings| {
        settings.sampling = 0.05
    });
    assert_near(
        plan.energy.unwrap(),
        ((0.7 + ARM).hypot(3.0) + 4.0) * Metabolism::AVERAGE.least_per_metre(),
        0.005,
    );
    assert!(plan.velocity.x < 0.0 && (plan.velocity.norm() - 1.3357).abs() < 0.02);
}

#[test]
fn walls_speed_and_the_goal_circle_shape_the_plan() {
    let others = [body(0.1, 2.0, 0.0, 0.0)];
    assert!(
        plan(
            &request(AHEAD, &others).within(&|_, to| to.x > -0.2),
            |_| {}
        )
        .velocity
        .x > 0.0
    );
    let stuck = plan(
        &request(AHEAD, &others).within(&|_, to| to.x.abs() < 0.05),
        |_| {},
    );
    assert!(stuck.energy.is_none() && stuck.velocity.x == 0.0 && stuck.velocity.y > 1.33);
    let end = *plan(
        &request(
            Goal::Circle {
                centre: Vec2::new(0.5, 5.0),
                radius: 1.0,
            },
            &others,
        ),
        |_| {},
    )
    .path
    .last()
    .unwrap();
    assert_near((end.position - Vec2::new(0.5, 5.0)).norm(), 1.0, 1e-9);
    let mut settings = Settings::default();
    settings.sampling = 0.0;
    assert!(
        Planner::new(settings)
            .unwrap_err()
            .to_string()
            .contains("sampling is 0")
    );
}

#[test]
fn beyond_the_social_space_only_motion_along_the_way_is_predicted() {
    let crosses_path = |y: f64| {
        plan(&request(AHEAD, &[body(1.0, y, -1.3357 / y, 0.0)]), |_| {})
            .path
            .len()
            > 1
    };
    assert!(crosses_path(3.0) && !crosses_path(4.0));
}

/// Tries every chain of critical points, with collisions found by segment intersection in each
/// person's frame.
fn brute_force(others: &[Body], from: (Vec2, f64), levels: u32) -> f64 {
    let speed = Metabolism::AVERAGE.preferred_speed();
    let is_clear = |to: (Vec2, f64)| {
        others.iter().all(|other| {
            let [a, b] = [from, to].map(|(at, time)| at - other.position - other.velocity * time);
            [Vec2::x(), Vec2::y()]
                .map(|arm| arm * (ARM - 0.04))
                .iter()
                .all(|arm| {
                    arm.perp(&a) * arm.perp(&b) > 0.0
                        || (b - a).perp(&(arm - a)) * (b - a).perp(&(-arm - a)) >= 0.0
                })
        })
    };
    let left = (3.0 - from.0.y).max(0.0);
    if is_clear((from.0 + Vec2::y() * left, from.1 + left / speed)) {
        return left * Metabolism::AVERAGE.least_per_metre();
    }
    let times = (1..=levels)
        .map(|level| f64::from(level) * 0.5)
        .filter(|&time| time > from.1);
    let ends = |time: f64| {
        others.iter().flat_map(move |other| {
            [Vec2::x(), -Vec2::x(), Vec2::y(), -Vec2::y()]
                .map(|arm| (other.position + other.velocity * time + arm * ARM, time))
        })
    };
    let pace = |to: &(Vec2, f64)| (to.0 - from.0).norm() / (to.1 - from.1);
    let is_free = |to: &(Vec2, f64)| {
        others
            .iter()
            .all(|other| (to.0 - other.position - other.velocity * to.1).norm() >= 0.4)
    };
    let allowed = times
        .flat_map(ends)
        .filter(|to| pace(to) <= 1.5 * speed && to.0.y >= from.0.y && is_free(to) && is_clear(*to));
    allowed
        .map(|to| {
            Metabolism::AVERAGE.power(pace(&to)) * (to.1 - from.1) + brute_force(others, to, levels)
        })
        .fold(f64::INFINITY, f64::min)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_energy_is_that_of_a_brute_force_search_with_and_without_pruning(scene in prop::collection::vec((-0.8..0.8, 0.6..2.8, -0.3..0.3, -1.0..0.8), 1..5)) {
        let others: Vec<Body> = scene.into_iter().map(|(x, y, vx, vy)| body(x, y, vx, vy)).collect();
        let levels = ((3.0 + 0.2 * others.len() as f64) / Metabolism::AVERAGE.preferred_speed() / 0.5) as u32;
        let expected = brute_force(&others, (Vec2::zeros(), 0.0), levels);
        for prune in [true, false] {
            let energy = plan(&request(AHEAD, &others), |settings| (settings.distance, settings.sampling, settings.prune) = (3.0, 0.5, prune)).energy.unwrap_or(f64::INFINITY);
            prop_assert!(energy == expected || (energy - expected).abs() < 1e-9, "{energy} against {expected}, pruned: {prune}");
        }
    }
}

#[test]
fn each_kind_of_avoidance_lets_two_walkers_pass() {
    for avoidance in [
        Avoidance::SocialForce,
        Avoidance::Pledestrians,
        Avoidance::Orca,
    ] {
        let mut bodies = [body(-3.0, 0.1, 1.3, 0.0), body(3.0, -0.1, -1.3, 0.0)];
        let desired = bodies.map(|body| body.velocity);
        for _ in 0..70 {
            bodies = [0, 1].map(|own| {
                let velocity =
                    avoidance.velocity(bodies[own], desired[own], &[bodies[1 - own]], None, 0.1);
                Body {
                    position: bodies[own].position + velocity * 0.1,
                    velocity,
                    ..bodies[own]
                }
            });
            assert!(
                (bodies[0].position - bodies[1].position).norm() > 0.3,
                "{avoidance:?}"
            );
        }
        assert!(bodies[0].position.x > 3.0, "{avoidance:?}");
    }
}
