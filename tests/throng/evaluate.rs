//! `throng evaluate`, and through it the filter on the simulated station.

use crate::support::scene::{EPOCH, REPLAY, Scene};
use crate::support::{Sandbox, assert_near};

#[test]
fn known_faults_in_a_truth_give_known_scores() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_path(&[[0.0, 0.5, 3.0], [10.0, 13.0, 3.0]]);
    let sandbox = scene.stage(&scene.frames(10.0));
    sandbox.ok(REPLAY);
    // The walker is 0.5 m to the side and changes id half-way, and there is a second whom nobody
    // saw.
    let row = |time: f64| {
        format!(
            "{0},{1},{2},3.5\n{0},9,18,1\n",
            EPOCH + time,
            u8::from(time < 5.0),
            scene.truth(0, time).x
        )
    };
    sandbox.write(
        "truth.csv",
        format!(
            "time,id,x,y\n{}",
            (0..=100)
                .map(|tick| row(f64::from(tick) / 10.0))
                .collect::<String>()
        ),
    );
    let ran = sandbox.ok("evaluate out --truth truth.csv");
    for (label, expected, tolerance) in [
        ("error, observed", 0.5, 0.02),
        ("ellipse, observed", 0.0, 0.0),
        ("within 1 m", 50.0, 0.0),
        ("IDF1", 1.0 / 3.0, 0.01),
        ("head count error", 1.0, 0.0),
    ] {
        assert_near(ran.numbers(label)[0], expected, tolerance);
    }
    sandbox.write("other.csv", "time,id,x,y\n0,1,1,1\n1,1,2,1\n");
    sandbox.fails("evaluate out --truth other.csv", 1, "share no time");
}

#[test]
fn the_station_is_tracked_with_honest_ellipses_by_both_kinds_of_filter() {
    let sandbox = Sandbox::with_station(90);
    for kind in ["particle", "enkf"] {
        sandbox.ok(&format!(
            "replay --config station.toml --out {kind} frames.jsonl --set forecast.horizons=[] --set filter.kind={kind}"
        ));
        let ran = sandbox.ok(&format!("evaluate {kind} --truth truth.csv"));
        assert!(
            ran.numbers("error, observed")[0] < 0.085 && ran.numbers("IDF1")[0] > 0.85,
            "{}",
            ran.stdout
        );
        assert!(
            ["ellipse, observed", "ellipse, unobserved"]
                .iter()
                .all(|label| (86.0..95.0).contains(&ran.numbers(label)[0])),
            "{}",
            ran.stdout
        );
    }
}

#[test]
fn without_a_truth_it_scores_itself_on_what_it_hides() {
    let sandbox = Sandbox::with_station(400);
    // Paths bend in that region, by the pillar and toward the west exit.
    for blindfold in ["--hide 3,10,12,16", "--gaps 4"] {
        let ran = sandbox.ok(&format!(
            "evaluate --config station.toml {blindfold} frames.jsonl --set filter.step=0.2"
        ));
        let error = ran.numbers("error while hidden");
        assert!(
            ran.numbers("hidden spells")[0] > 20.0 && error[0] < error[1] && error[0] > 0.1,
            "{}",
            ran.stdout
        );
    }
    sandbox.fails(
        "evaluate --config station.toml --hide 90,90,99,99 frames.jsonl --set filter.step=2",
        1,
        "nothing was hidden",
    );
}

#[test]
fn a_truths_sensor_column_does_not_multiply_its_walkers() {
    let scene = Scene::corridor(&[(0.0, 11.0), (9.0, 20.0)])
        .with_path(&[[0.0, 1.0, 3.0], [14.0, 19.0, 3.0]]);
    let sandbox = scene.stage(&scene.frames(14.0));
    sandbox.ok(crate::support::scene::REPLAY);
    sandbox.write("truth.csv", sandbox.ok("export out").stdout);
    assert_eq!(
        sandbox.ok("evaluate out --truth truth.csv").numbers("IDF1"),
        [1.0]
    );
}
