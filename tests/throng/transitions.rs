//! The papers' models as the filter's transition.

use throng::Vec2;

use crate::support::scene::Scene;
use crate::support::tables::{at, nearest, people};

#[test]
fn each_published_transition_follows_people_with_both_filters() {
    let scene = Scene::corridor(&[(0.0, 20.0)])
        .with_path(&[[0.0, 1.0, 2.0], [12.0, 17.0, 3.0]])
        .with_path(&[[0.0, 18.0, 4.0], [12.0, 4.0, 4.5]]);
    for kind in ["particle", "enkf"] {
        let mut paths: Vec<Vec<Vec2>> = Vec::new();
        for transition in ["blend", "geodesic", "mem", "lattice"] {
            let options = format!(
                "--set filter.transition={transition} --set filter.kind={kind} --set filter.particles=32"
            );
            let rows = scene.estimates(&scene.frames(12.0), &options);
            let times = (2..12).map(f64::from);
            let path: Vec<_> = times
                .clone()
                .map(|time| nearest(&rows, time, scene.truth(0, time)).position())
                .collect();
            let error: f64 = times
                .zip(&path)
                .map(|(time, at)| (at - scene.truth(0, time)).norm())
                .sum();
            assert!(people(&rows).len() == 2 && error / 10.0 < 0.1, "{options}");
            assert!(
                !paths.contains(&path),
                "{options} gives the rows of another transition"
            );
            paths.push(path);
        }
    }
}

/// The geodesic paper walks everyone at 1.35 m/s, while MEM and the blend keep a person's own pace.
#[test]
fn out_of_sight_a_slow_walker_goes_at_the_pace_of_the_chosen_model() {
    let scene = Scene::corridor(&[(0.0, 6.0)]).with_path(&[[0.0, 0.4, 3.0], [20.0, 14.4, 3.0]]);
    for (transition, pace) in [
        ("blend", 0.55..0.95),
        ("mem", 0.55..0.95),
        ("geodesic", 1.1..1.5),
    ] {
        let rows = scene.estimates(
            &scene.frames(13.0),
            &format!("--set filter.transition={transition}"),
        );
        let speed = (at(&rows, 12.0)[0].position().x - at(&rows, 9.0)[0].position().x) / 3.0;
        assert!(pace.contains(&speed), "{transition}: {speed} m/s");
    }
}
