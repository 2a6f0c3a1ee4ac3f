//! The geodesic model, held to Ghorbani's paper.

use nalgebra::Matrix2;
use throng::model::geodesic::{Destination, Parameters, Polar, Potential};
use throng::{Area, Vec2};

use crate::support::{Sandbox, assert_near};

fn potential(goal: &Destination) -> Potential<'_> {
    Potential::new(Parameters::default(), goal).unwrap()
}

fn towards(x: f64, y: f64) -> Destination {
    Destination::straight(Vec2::new(x, y))
}

const POCKET: &str =
    "POLYGON ((0 0, 14 0, 14 10, 0 10, 0 0), (5 2, 8 2, 8 8, 5 8, 5 7, 7 7, 7 3, 5 3, 5 2))";

#[test]
fn free_speed() {
    let (goal, start) = (towards(10.0, 2.0), Vec2::new(0.0, 2.0));
    assert_near(
        (potential(&goal).transition(start, 0.1) - start).norm() / 0.1,
        1.35,
        1e-12,
    );
}

#[test]
fn two_walkers_exactly_head_on_stall() {
    let (goals, mut at) = (
        [towards(10.0, 2.0), towards(0.0, 2.0)],
        [Vec2::new(0.0, 2.0), Vec2::new(10.0, 2.0)],
    );
    for _ in 0..200 {
        at = [0, 1].map(|own| {
            potential(&goals[own])
                .among(&[at[1 - own]])
                .transition(at[own], 0.1)
        });
    }
    assert_near((at[0] - at[1]).norm(), 0.671, 0.001);
}

#[test]
fn a_walker_heading_at_a_wall_stops_even_with_long_steps() {
    let (goal, floor) = (
        towards(20.0, 5.0),
        Area::from_wkt("POLYGON ((0 0, 10 0, 10 10, 0 10, 0 0))").unwrap(),
    );
    for step in [0.1, 0.4] {
        let end = (0..100).fold(Vec2::new(5.0, 5.0), |at, _| {
            potential(&goal).on(&floor).walk(at, step)
        });
        assert_near(10.0 - end.x, 0.462, 0.001);
    }
}

#[test]
fn in_the_corridor_both_arrive_without_touching() {
    let ran = Sandbox::new().ok("simulate corridor");
    assert_eq!([ran.numbers("green")[1], ran.numbers("red")[1]], [1.0, 1.0]);
    assert!(ran.numbers("smallest gap")[0] > 0.0);
}

#[test]
fn the_polar_equations_give_the_cartesian_path() {
    let (goal, people) = (towards(10.0, 2.0), [Vec2::new(4.0, 2.6)]);
    let (field, step) = (potential(&goal).among(&people), 1e-4);
    let (mut position, mut velocity) = (Vec2::new(1.0, 2.0), Vec2::new(0.3, 0.8));
    let mut polar = Polar::new(position, velocity);
    for _ in 0..9000 {
        velocity += field.acceleration(position) * step / 2.0;
        position += velocity * step;
        velocity += field.acceleration(position) * step / 2.0;
        polar = field.follow_geodesic(polar, step);
    }
    assert!(position.x > 4.0);
    assert_near((polar.position() - position).norm(), 0.0, 1e-5);
    assert!(
        field.metric(polar).m11 < -8.9e16 && field.metric(polar).m33 == polar.radius * polar.radius
    );
}

#[test]
fn the_jacobian_matches_finite_differences_with_both_distances() {
    let (floor, people, goal) = (
        Area::from_wkt(POCKET).unwrap(),
        [Vec2::new(4.2, 1.9)],
        Vec2::new(12.0, 5.0),
    );
    for destination in [
        Destination::straight(goal),
        Destination::walking(&floor, goal).unwrap(),
    ] {
        let field = potential(&destination).among(&people).on(&floor);
        for at in [
            Vec2::new(4.63, 1.52),
            Vec2::new(6.31, 0.57),
            Vec2::new(6.52, 3.47),
            Vec2::new(10.02, 4.01),
        ] {
            let slope = |axis: Vec2| {
                (field.transition(at + axis * 1e-6, 0.1) - field.transition(at - axis * 1e-6, 0.1))
                    / 2e-6
            };
            assert_near(
                (field.jacobian(at, 0.1)
                    - Matrix2::from_columns(&[slope(Vec2::x()), slope(Vec2::y())]))
                .norm(),
                0.0,
                1e-6,
            );
        }
    }
}

#[test]
fn the_time_factor_keeps_its_digits() {
    assert_near(
        potential(&towards(10.0, 0.0)).time_factor_excess(Vec2::zeros()) * 1e15,
        1.502_077_6,
        1e-6,
    );
}

#[test]
fn walking_distance_leads_out_of_a_pocket_that_traps_the_straight_line() {
    let (floor, goal) = (Area::from_wkt(POCKET).unwrap(), Vec2::new(12.0, 5.0));
    let left = |destination: Destination| {
        ((0..200).fold(Vec2::new(6.0, 5.3), |at, _| {
            potential(&destination).on(&floor).walk(at, 0.1)
        }) - goal)
            .norm()
    };
    assert!(
        left(Destination::straight(goal)) > 5.0
            && left(Destination::walking(&floor, goal).unwrap()) < 0.3
    );
}

#[test]
fn routes_really_differ_and_heed_the_terrain() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "site.toml",
        format!("name = \"x\"\n[floor]\nwalkable = \"{POCKET}\""),
    );
    let routes = |options: &str| {
        sandbox.ok(&format!(
            "routes --config site.toml --out routes.csv {options}"
        ));
        sandbox
            .read("routes.csv")
            .lines()
            .skip(1)
            .map(|line| {
                line.split(',')
                    .map(|field| field.parse().unwrap())
                    .collect()
            })
            .collect::<Vec<Vec<f64>>>()
    };
    let two = routes("--from 1,4 --to 13,4 -k 2");
    let side = |route: f64| {
        two.iter()
            .find(|point| point[0] == route && point[1] > 6.5)
            .unwrap()[2]
    };
    assert!(side(1.0) < 2.0 && side(2.0) > 8.0);
    let clearance = |options: &str| {
        routes(&format!("--from 11,1 --to 11,9 --person 11,5 {options}"))
            .iter()
            .map(|point| (point[1] - 11.0).hypot(point[2] - 5.0))
            .fold(9.0, f64::min)
    };
    assert!(clearance("") > 0.4 && clearance("--relief 0") < 0.15);

    sandbox.fails(
        "routes --config site.toml --from 1,4 --to 7.5,5",
        2,
        "the goal (7.5, 5) lies inside a wall",
    );
    sandbox.fails(
        "routes --config site.toml --from 1,4 --to 2,4 -k 0",
        2,
        "the number of routes is 0",
    );
    sandbox.write(
        "site.toml",
        "name = \"x\"\n[floor]\nwalkable = \"MULTIPOLYGON (((0 0, 4 0, 4 4, 0 0)), ((5 0, 9 0, 9 4, 5 0)))\"",
    );
    sandbox.fails(
        "routes --config site.toml --from 3,1 --to 8,1",
        2,
        "no route leads from (3, 1) to (8, 1)",
    );
}
