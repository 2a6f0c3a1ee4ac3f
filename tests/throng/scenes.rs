//! Who is who, and where: small scenes through the whole engine.

use serde_json::json;
use throng::{Area, Vec2};

use crate::support::scene::{REPLAY, Scene, edit_tracks, shift, time_of, wkt};
use crate::support::tables::{Row, at, nearest, people};
use crate::support::{assert_holds, assert_near};

const ACROSS: [[f64; 3]; 2] = [[0.0, 0.5, 3.0], [15.0, 19.5, 3.0]];

fn worst_error(scene: &Scene, rows: &[Row], until: f64) -> f64 {
    rows.iter()
        .filter(|row| row.time() <= until)
        .map(|row| (row.position() - scene.truth(0, row.time())).norm())
        .fold(0.0, f64::max)
}

#[test]
fn one_walker_through_two_sensors_that_disagree_is_one_person() {
    let scene = Scene::corridor(&[(0.0, 13.0), (7.0, 20.0)]).with_path(&ACROSS);
    let mut frames = scene.frames(20.0);
    edit_tracks(&mut frames, |sensor, _, track| {
        shift(&mut track["y"], if sensor == "b" { 0.12 } else { 0.0 })
    });
    let sandbox = scene.stage(&frames);
    sandbox.ok(REPLAY);
    let rows = sandbox.table("out/estimates");
    assert_eq!(people(&rows).len(), 1);
    assert!(worst_error(&scene, &rows, 15.0) < 0.25);
    assert_eq!(
        nearest(&rows, 10.0, Vec2::zeros()).text("exit"),
        Some("east")
    );
    assert!(
        rows.last().unwrap().time() < 16.0,
        "not retired at the exit"
    );
    let [journey] = &sandbox.table("out/journeys")[..] else {
        panic!("not one journey")
    };
    assert_eq!(
        (journey.text("entrance"), journey.text("exit")),
        (Some("west"), Some("east"))
    );
    assert_near(journey.number("distance"), 19.0, 0.7);
}

#[test]
fn the_offset_between_two_sensors_is_learned() {
    let scene = (0..12)
        .map(f64::from)
        .fold(Scene::corridor(&[(0.0, 13.0), (7.0, 20.0)]), |scene, n| {
            scene.with_path(&[[4.0 * n, 0.5, 3.0], [4.0 * n + 15.0, 19.5, 3.0]])
        });
    let mut frames = scene.frames(60.0);
    edit_tracks(&mut frames, |sensor, _, track| {
        shift(&mut track["y"], if sensor == "b" { 0.08 } else { -0.08 })
    });
    let rows = scene.estimates(&frames, "");
    let under_b: Vec<f64> = rows
        .iter()
        .filter(|row| row.time() > 45.0 && row.number("x") > 14.0)
        .map(|row| row.number("y"))
        .collect();
    assert_near(
        under_b.iter().sum::<f64>() / under_b.len() as f64,
        3.0,
        0.025,
    );
}

#[test]
fn two_who_walk_45_cm_apart_stay_two() {
    let beside = ACROSS.map(|[time, x, y]| [time, x, y + 0.45]);
    let halves = [("a", [0.0, 0.0, 20.0, 3.22]), ("b", [0.0, 3.22, 20.0, 6.0])];
    for scene in [
        Scene::corridor(&[(0.0, 11.0), (9.0, 20.0)]),
        Scene::corridor(&[(0.0, 8.0), (11.0, 20.0)]),
        Scene::new(&wkt([0.0, 0.0, 20.0, 6.0]), &[], &halves),
    ] {
        let scene = scene.with_path(&ACROSS).with_path(&beside);
        let rows = scene.estimates(&scene.frames(15.0), "");
        assert_eq!(people(&rows).len(), 2);
        assert!((10..150).all(|tick| at(&rows, f64::from(tick) / 10.0).len() == 2));
        assert_eq!(
            nearest(&rows, 2.0, scene.truth(1, 2.0)).person(),
            nearest(&rows, 14.0, scene.truth(1, 14.0)).person()
        );
    }
}

#[test]
fn someone_who_waits_ten_minutes_is_still_there() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_path(&[
        [0.0, 0.5, 3.0],
        [8.0, 10.0, 3.0],
        [608.0, 10.0, 3.0],
        [616.0, 19.5, 3.0],
    ]);
    let mut frames = scene.frames(616.0);
    edit_tracks(&mut frames, |_, time, track| {
        track["id"] = ((time / 100.0) as u32).into()
    });
    let rows = scene.estimates(&frames, "");
    assert_eq!(people(&rows).len(), 1);
    assert!(rows.len() >= 6158 && worst_error(&scene, &rows, 616.0) < 0.3);
}

#[test]
fn someone_whose_sensor_falls_silent_is_carried_to_the_next_or_released() {
    let scene = Scene::corridor(&[(0.0, 12.0), (12.0, 20.0)]).with_path(&ACROSS);
    let mut frames = scene.frames(15.0);
    frames.retain(|frame| frame["sensor"] == "b" || time_of(frame) < 4.0);
    let rows = scene.estimates(&frames, "");
    assert_eq!(people(&rows).len(), 1);
    assert!(rows.len() >= 149 && worst_error(&scene, &rows, 15.0) < 0.8);

    let scene = Scene::corridor(&[(0.0, 12.0), (12.0, 20.0)])
        .with_path(&[[0.0, 5.0, 3.0], [300.0, 5.0, 3.0]]);
    let mut frames = scene.frames(200.0);
    frames.retain(|frame| frame["sensor"] == "b" || time_of(frame) < 4.0);
    // Nothing says that they left but the rates of setting off and of vanishing, which make that
    // likely within a minute.
    assert!((35.0..=48.0).contains(&scene.estimates(&frames, "").last().unwrap().time()));
}

#[test]
fn not_being_seen_is_evidence() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_path(&[[0.0, 0.5, 3.0], [6.0, 8.0, 3.0]]);
    assert!(
        scene
            .estimates(&scene.frames(20.0), "")
            .last()
            .unwrap()
            .time()
            < 8.5
    );
    // Someone who stops in a blind spot is not walked on into a sensor that reports nobody.
    let scene = Scene::corridor(&[(0.0, 8.0), (11.0, 20.0)]).with_path(&[
        [0.0, 0.5, 3.0],
        [7.0, 9.5, 3.0],
        [11.0, 9.5, 3.0],
        [18.0, 19.0, 3.0],
    ]);
    for seed in 0..6 {
        let rows = scene.estimates(&scene.frames(18.0), &format!("--set filter.seed={seed}"));
        assert!(
            (8.0..11.2).contains(&at(&rows, 11.8)[0].number("x")),
            "{:?}",
            at(&rows, 11.8)
        );
        assert_eq!(people(&rows).len(), 1, "seed {seed}");
    }
}

#[test]
fn a_drop_out_with_a_new_id_and_turning_back_keep_the_person() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_path(&[
        [0.0, 0.5, 3.0],
        [8.0, 10.0, 3.0],
        [9.0, 10.0, 3.0],
        [17.0, 0.5, 3.0],
    ]);
    let mut frames = scene.frames(17.0);
    frames[40..48]
        .iter_mut()
        .for_each(|frame| frame["tracks"] = json!([]));
    edit_tracks(&mut frames, |_, time, track| {
        track["id"] = if time < 4.0 {
            json!(u64::MAX)
        } else {
            json!("second")
        }
    });
    let rows = scene.estimates(&frames, "");
    assert_eq!(people(&rows).len(), 1);
    assert!(worst_error(&scene, &rows, 17.0) < 0.35);
    let [before, after] = [3.0, 13.0]
        .map(|time| at(&rows, time)[0])
        .map(|row| (row.text("track"), row.text("exit")));
    assert_eq!(
        [before, after],
        [
            (Some("18446744073709551615"), Some("east")),
            (Some("second"), Some("west"))
        ]
    );
}

#[test]
fn an_id_that_is_given_to_someone_else_is_not_followed() {
    let scene = Scene::corridor(&[(0.0, 20.0)])
        .with_path(&[[0.0, 10.0, 3.0], [7.0, 19.5, 3.0]])
        .with_path(&[[7.05, 0.5, 3.0], [14.0, 9.0, 3.0]]);
    let mut frames = scene.frames(14.0);
    edit_tracks(&mut frames, |_, _, track| track["id"] = 1.into());
    let rows = scene.estimates(&frames, "");
    assert_ne!(at(&rows, 5.0)[0].person(), at(&rows, 12.0)[0].person());
}

#[test]
fn a_wrong_join_is_undone() {
    // The stranger comes out of the blind spot just where and when the walker is expected, but then
    // turns aside.
    let scene = Scene::corridor(&[(0.0, 8.0), (11.0, 20.0)])
        .with_path(&[
            [0.0, 0.5, 3.0],
            [6.0, 8.1, 3.0],
            [8.9, 11.0, 3.1],
            [15.0, 18.7, 3.1],
        ])
        .with_path(&[
            [8.0, 10.9, 3.0],
            [8.3, 11.1, 3.0],
            [10.5, 11.6, 5.6],
            [15.0, 11.6, 5.6],
        ]);
    let rows = scene.estimates(&scene.frames(15.0), "");
    let walker = at(&rows, 3.0)[0].person();
    assert_eq!(
        rows.iter()
            .find(|row| row.text("track") == Some("1001"))
            .unwrap()
            .person(),
        walker,
        "the scene tempts no wrong join"
    );
    assert_eq!(nearest(&rows, 13.0, scene.truth(0, 13.0)).person(), walker);
    assert_eq!(at(&rows, 13.0).len(), 2);
}

#[test]
fn every_filter_that_knows_the_floor_carries_a_walker_round_an_unseen_corner() {
    let floor = "POLYGON ((0 0, 0 8, -3 8, -3 -3, 8 -3, 8 0, 0 0))";
    let (exits, sensors) = (
        [
            ("east", [7.0, -3.0, 8.0, 0.0]),
            ("north", [-3.0, 7.0, 0.0, 8.0]),
        ],
        [("a", [0.5, -3.0, 8.0, 0.0]), ("b", [-3.0, 0.5, 0.0, 8.0])],
    );
    let scene = Scene::new(floor, &exits, &sensors).with(|time| {
        let (walked, arc) = (1.2 * time - 7.5, 1.2 * std::f64::consts::FRAC_PI_2);
        let angle = walked.clamp(0.0, arc) / 1.2;
        Some(Vec2::new(
            -1.2 * angle.sin() - walked.min(0.0),
            -1.2 * angle.cos() + (walked - arc).max(0.0),
        ))
    });
    let error = |option: &str| {
        worst_error(
            &scene,
            &scene.estimates(&scene.frames(13.0), &format!("--set filter.{option}")),
            13.0,
        )
    };
    let straight_on = error("models=[\"constant-velocity\"]");
    assert!(error("kind=particle") < 0.6 && error("kind=enkf") < 0.6 && straight_on > 1.5);
    assert!(
        error("models=[\"geodesic\"]") < 0.5 * straight_on
            && error("models=[\"mem\"]") < 0.8 * straight_on
    );
}

#[test]
fn an_observation_in_a_wall_is_used_and_the_estimate_stays_out() {
    let floor = "POLYGON ((0 0, 20 0, 20 6, 0 6, 0 0), (8 2.8, 12 2.8, 12 5, 8 5, 8 2.8))";
    let scene = Scene::new(floor, &[], &[("a", [0.0, 0.0, 20.0, 6.0])]).with_path(&ACROSS);
    let (rows, floor) = (
        scene.estimates(&scene.frames(15.0), ""),
        Area::from_wkt(floor).unwrap(),
    );
    assert!(
        rows.iter()
            .all(|row| row.observed() && floor.contains(row.position()))
    );
    assert!(people(&rows).len() == 1 && worst_error(&scene, &rows, 15.0) < 0.3);
}

/// Noise can make one of the 29 look like the start of a walk.
#[test]
fn nine_in_ten_ghosts_that_last_a_few_frames_have_no_rows() {
    let ghost = |time: f64| {
        let number = (time / 3.0).floor();
        (number > 0.0 && time % 3.0 < 0.35)
            .then(|| Vec2::new(3.0 + (7.0 * number) % 13.0, 1.0 + number % 4.0))
    };
    let scene = Scene::corridor(&[(0.0, 20.0)])
        .with(ghost)
        .with_path(&[[70.0, 0.5, 5.5], [85.0, 19.5, 5.5]]);
    let rows = scene.estimates(&scene.frames(90.0), "");
    let (walker, ghosts): (Vec<_>, Vec<_>) =
        rows.into_iter().partition(|row| row.position().y > 5.0);
    assert_eq!(people(&walker).len(), 1);
    assert!(people(&ghosts).len() <= 2, "{:?}", people(&ghosts));
}

#[test]
fn a_spot_where_a_sensor_keeps_seeing_a_ghost_is_learned() {
    let scene = Scene::corridor(&[(0.0, 20.0)])
        .with(|time| (time % 15.0 < 3.0).then(|| Vec2::new(10.0, 5.0)));
    let rows = scene.estimates(&scene.frames(150.0), "");
    assert!(!at(&rows, 2.0).is_empty());
    assert!(rows.iter().all(|row| row.time() < 90.0));
}

#[test]
fn exits_are_learned_where_the_site_names_none_and_teach_the_next_run() {
    let hall = [0.0, 0.0, 20.0, 12.0];
    let empty = || Scene::new(&wkt(hall), &[], &[("a", hall)]);
    let bend = |start: f64| {
        [
            [start, 1.0, 2.0],
            [start + 8.0, 11.0, 2.0],
            [start + 15.0, 11.0, 11.0],
        ]
    };
    let scene = (0..15).fold(empty(), |scene, n| {
        scene.with_path(&bend(3.0 * f64::from(n)))
    });
    let sandbox = scene.stage(&scene.frames(65.0));
    assert_holds(&sandbox.ok(REPLAY).stderr, "that is now exit \"learned-1\"");
    assert!(
        sandbox
            .table("out/journeys")
            .last()
            .unwrap()
            .text("exit")
            .is_some_and(|exit| exit.starts_with("learned-"))
    );

    let newcomer = empty().with_path(&bend(0.0));
    let miss = |options: &str| {
        let next = newcomer.stage(&newcomer.frames(8.0));
        next.ok(&format!("{REPLAY} {options}"));
        (at(&next.table("out/forecasts"), 6.0)[1].position() - newcomer.truth(0, 11.0)).norm()
    };
    assert!(
        miss(&format!(
            "--set lattice.start={}",
            sandbox.path("out/lattice.bin").display()
        )) < 0.6 * miss("")
    );
}
