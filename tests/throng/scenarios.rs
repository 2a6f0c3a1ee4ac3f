//! `throng simulate`, on chapter 5 of Sillapaphiromsuk's thesis.

use crate::support::crowds::{self, Point};
use crate::support::{Ran, Sandbox};

const ALONE: &str = "--set model=direct";

fn simulate(words: &str) -> (Ran, Vec<Point>) {
    let sandbox = Sandbox::new();
    (
        sandbox.ok(&format!("simulate {words} --out tracks.csv")),
        crowds::points(&sandbox.read("tracks.csv")),
    )
}

#[test]
fn it_overtakes_on_the_free_side_for_less_energy_than_avoidance_alone() {
    for (scene, slow) in [("overtaking-1", 2), ("overtaking-2", 4)] {
        for avoidance in ["social-force", "pledestrians", "orca"] {
            let ((planned, points), (alone, _)) = (
                simulate(&format!("{scene} --set avoidance={avoidance}")),
                simulate(&format!("{scene} --set avoidance={avoidance} {ALONE}")),
            );
            let pairs = points.chunk_by(|a, b| a.0 == b.0).filter_map(|moment| {
                Some((moment[0].2, moment.iter().find(|point| point.1 == slow)?.2))
            });
            let (red, yellow) = pairs
                .into_iter()
                .find(|(red, yellow)| red.y > yellow.y)
                .unwrap();
            assert!(
                red.x < yellow.x,
                "{scene} with {avoidance} passes on the right"
            );
            assert!(
                planned.numbers("red")[3] < alone.numbers("red")[3],
                "{}{}",
                planned.stdout,
                alone.stdout
            );
        }
    }
}

#[test]
fn lanes_form() {
    let (ran, points) = simulate("lanes --set seconds=22");
    let (lanes, share) = crowds::lanes(&points, 100);
    // Mixed at random, half of them would be in runs of three.
    assert!(
        (5..=16).contains(&lanes) && share > 0.85,
        "{lanes} lanes hold {share}\n{}",
        ran.stdout
    );
}

#[test]
fn the_fundamental_diagram_falls_as_in_the_thesis() {
    for (people, expected) in [
        (10, 1.3..1.7),
        (20, 1.3..1.7),
        (90, 0.15..0.5),
        (120, 0.15..0.5),
    ] {
        let (_, points) = simulate(&format!(
            "counterflow --set seconds=10 --set walkers.0.count={0} --set walkers.1.count={0}",
            people / 2
        ));
        let speed = crowds::headway(&points, 2.0);
        assert!(expected.contains(&speed), "{people} people walk at {speed}");
    }
}

#[test]
fn it_crosses_a_flow() {
    assert_eq!(simulate("crossing").0.numbers("red")[1], 2.0);
}

#[test]
fn on_the_circle_all_arrive_and_the_centre_is_less_packed() {
    let ((ran, planned), (_, alone)) = (simulate("circle"), simulate(&format!("circle {ALONE}")));
    assert_eq!(
        [ran.numbers("inner")[1], ran.numbers("outer")[1]],
        [30.0, 30.0]
    );
    assert!(crowds::peak_at_centre(&planned) < crowds::peak_at_centre(&alone));
}

#[test]
fn its_tracks_replay_and_its_mistakes_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("mine.toml", sandbox.ok("simulate corridor --show").stdout);
    sandbox.ok("simulate mine.toml --out tracks.csv --set distance=walking");
    assert_eq!(
        sandbox.ok("replay --out out tracks.csv").numbers("people"),
        [2.0]
    );
    for (options, message) in [
        (
            "mine.toml --set walkers.0.goal=[5,9]",
            "walkers.0: the goal (5, 9) lies inside a wall",
        ),
        (
            "mine.toml --set geodesic.radius=-1",
            "--set geodesic.radius: geodesic.radius is -1, but must be from 0.01 to 1",
        ),
        (
            "counterflow --set walkers.0.count=900",
            "of 900 walkers fit within the box",
        ),
        ("mine.toml --set model=lattice", "needs lattice.file"),
        (
            "nowhere",
            "neither a file nor one of the scenarios corridor,",
        ),
    ] {
        sandbox.fails(&format!("simulate {options}"), 2, message);
    }
}
