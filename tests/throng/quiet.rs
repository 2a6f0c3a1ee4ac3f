//! Hours in which little happens.

use crate::support::assert_near;
use crate::support::scene::{REPLAY, Scene};

const SMOOTH: &str = "smooth --config site.toml --out later frames.jsonl";

#[test]
fn sitting_adds_no_distance_live_or_in_hindsight() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_path(&[
        [1.0, 0.2, 3.0],
        [8.0, 10.0, 3.0],
        [308.0, 10.0, 3.0],
        [315.0, 19.8, 3.0],
    ]);
    let sandbox = scene.stage(&scene.frames(320.0));
    for (command, out) in [(REPLAY, "out"), (SMOOTH, "later")] {
        sandbox.ok(command);
        assert_near(
            sandbox
                .table(&format!("{out}/journeys"))
                .iter()
                .map(|row| row.number("distance"))
                .sum(),
            19.6,
            1.0,
        );
    }
}

#[test]
fn a_zone_of_a_quiet_floor_has_its_true_mean_and_its_true_wait() {
    // Each spends 5 s in it.
    let scene = Scene::corridor(&[(0.0, 20.0)])
        .with_zone("middle", [6.5, 0.0, 13.5, 6.0])
        .with_stream(5, 120.0);
    let sandbox = scene.stage(&scene.frames(600.0));
    for (command, out) in [(REPLAY, "out"), (SMOOTH, "later")] {
        sandbox.ok(command);
        let rows = sandbox.table(&format!("{out}/zones"));
        assert_near(
            rows.iter().map(|row| row.number("occupancy")).sum::<f64>() / rows.len() as f64,
            25.0 / 600.0,
            0.005,
        );
        assert_near(rows.last().unwrap().number("wait"), 5.0, 0.3);
    }
}
