//! `throng smooth`: one clean path for each person.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::Stdio;

use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::json;
use throng::Vec2;

use crate::support::daemon::{Daemon, Process, eventually};
use crate::support::scene::{EPOCH, Scene, lines, time_of, wkt};
use crate::support::tables::{Row, at, people};
use crate::support::{Sandbox, assert_holds, assert_near};

const SMOOTH: &str = "smooth --config site.toml --out out frames.jsonl";

fn paths(rows: &[Row]) -> impl Iterator<Item = Vec<&Row>> {
    let mut paths = BTreeMap::<i64, Vec<&Row>>::new();
    rows.iter()
        .for_each(|row| paths.entry(row.person()).or_default().push(row));
    paths.into_values()
}

#[track_caller]
fn assert_unbroken(rows: &[Row], step: f64) {
    for path in paths(rows) {
        for [one, next] in path.array_windows() {
            assert_near(next.time() - one.time(), step, 1e-6);
            assert!(
                (next.position() - one.position()).norm() < 4.0 * step,
                "{one:?}\n{next:?}"
            );
        }
    }
}

#[test]
fn hindsight_beats_the_live_filter_at_any_rate_with_paths_that_have_no_gaps_or_jumps() {
    for (options, step) in [("--rate 3..25", 0.1), ("--cameras --seed 4", 0.25)] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!(
            "sim --seconds 240 {options} --log frames.jsonl --truth truth.csv --site-file site.toml"
        ));
        let settings = format!("--set filter.step={step} --set forecast.horizons=[]");
        sandbox.ok(&format!(
            "replay --config site.toml --out live frames.jsonl {settings}"
        ));
        sandbox.ok(&format!("{SMOOTH} {settings}"));
        assert_unbroken(&sandbox.table("out/estimates"), step);
        let [live, later] =
            ["live", "out"].map(|out| sandbox.ok(&format!("evaluate {out} --truth truth.csv")));
        for figure in ["error, observed", "error, unobserved", "head count error"] {
            assert!(
                later.numbers(figure)[0] < live.numbers(figure)[0],
                "{}\n{}",
                live.stdout,
                later.stdout
            );
        }
        assert!(
            later.numbers("IDF1")[0] >= live.numbers("IDF1")[0],
            "{}\n{}",
            live.stdout,
            later.stdout
        );
        assert_near(later.numbers("in 90% ellipse, unobserved")[0], 90.0, 7.0);
    }
}

#[test]
fn the_tables_are_a_replays_but_for_forecasts_and_say_that_they_are_not_causal_whatever_the_threads()
 {
    let sandbox = Sandbox::with_station(220);
    let smooth = |threads: u32| {
        sandbox.ok(&format!("smooth --config station.toml --out {threads} frames.jsonl --set filter.threads={threads}"))
    };
    assert_holds(&smooth(1).stdout, "not causal");
    smooth(3);
    for table in [
        "estimates",
        "journeys",
        "crossings",
        "zones",
        "visits",
        "origin_destination",
        "sensors",
        "tracks",
    ] {
        let [one, three] = [1, 3].map(|out| sandbox.table(&format!("{out}/{table}")));
        assert!(!one.is_empty() && one == three, "{table}");
    }
    assert!(!sandbox.path("1/forecasts").exists() && !sandbox.path("1/zone_forecasts").exists());
    let file =
        SerializedFileReader::try_from(sandbox.parquet_files("1/estimates")[0].as_path()).unwrap();
    let pairs = file
        .metadata()
        .file_metadata()
        .key_value_metadata()
        .unwrap();
    assert!(
        pairs
            .iter()
            .any(|pair| pair.key == "throng.causal" && pair.value.as_deref() == Some("false"))
    );
    let journeys = sandbox.table("1/journeys").len();
    assert_eq!(journeys, people(&sandbox.table("1/estimates")).len());
    for column in ["people", "expected_people"] {
        assert_near(
            sandbox
                .table("1/origin_destination")
                .iter()
                .map(|row| row.number(column))
                .sum(),
            sandbox.true_people(),
            0.01 * sandbox.true_people(),
        );
    }
    sandbox.ok("report 1");
    assert_holds(&sandbox.read("1/report.html"), "hindsight");
}

#[test]
fn each_sensors_track_is_tied_to_its_person_and_clutter_is_dropped() {
    let scene = Scene::corridor(&[(0.0, 8.0), (12.0, 20.0)])
        .with_path(&[[0.0, 0.5, 2.0], [15.0, 19.5, 2.0]])
        .with_path(&[[2.0, 19.5, 4.0], [18.0, 0.5, 4.0]]);
    let mut frames = scene.frames(25.0);
    for frame in frames
        .iter_mut()
        .filter(|frame| frame["sensor"] == "a" && (9.0..9.6).contains(&time_of(frame)))
    {
        frame["tracks"]
            .as_array_mut()
            .unwrap()
            .push(json!({"id": 77, "x": 1.0, "y": 5.5}));
    }
    let sandbox = scene.stage(&frames);
    sandbox.ok(SMOOTH);
    let (rows, tracks) = (sandbox.table("out/estimates"), sandbox.table("out/tracks"));
    assert_eq!(people(&rows), [1, 2].into());
    let whose = BTreeMap::from_iter(
        tracks
            .iter()
            .map(|row| (row.text("track").unwrap(), row.person())),
    );
    assert_eq!(whose, [("0", 1), ("1000", 1), ("1", 2), ("1001", 2)].into());
    let second = tracks
        .iter()
        .find(|row| row.text("track") == Some("1000"))
        .unwrap();
    assert_eq!(second.text("sensor"), Some("b"));
    assert_near(second.number("first_time"), 9.1, 0.15);
    assert_near(second.number("last_time"), 15.0, 0.15);
    assert!((at(&rows, 7.5)[0].position() - scene.truth(0, 7.5)).norm() < 0.1);
}

/// The detector slips onto something beside the walker for a moment, and finds them again a little
/// to the other side.
#[test]
fn a_track_that_strays_while_a_new_one_takes_over_is_one_person() {
    let scene = Scene::corridor(&[(0.0, 20.0)]);
    for (aside, drift) in [(0.35, 0.4), (0.5, 0.8), (0.65, 0.6)] {
        let frame = |time: f64| {
            let found = if time < 7.5 {
                2.0
            } else {
                2.0 - aside * (1.0 - (time - 7.8) / 2.0).max(0.0)
            };
            let walker = (time < 15.9 && !(7.5..7.8).contains(&time)).then_some(found);
            let beside = (7.5..9.0)
                .contains(&time)
                .then_some(2.0 + drift * (time - 7.5));
            let seen = walker
                .into_iter()
                .chain(beside)
                .map(|y| json!({"x": 0.5 + 1.2 * time, "y": y, "confidence": 0.9}));
            json!({"sensor": "a", "time": EPOCH + time, "tracks": Vec::from_iter(seen)})
        };
        let frames = Vec::from_iter((0..200).map(|tick| frame(f64::from(tick) / 10.0)));
        let sandbox = scene.stage(&frames);
        sandbox.write(
            "site.toml",
            scene.site.replace("noise = 0.04", "noise = 0.1"),
        );
        sandbox.ok(SMOOTH);
        let rows = sandbox.table("out/estimates");
        assert_eq!(people(&rows).len(), 1, "{aside}");
        assert!(rows.iter().all(|row| row.position().y < 2.1), "{aside}");
    }
}

#[test]
fn a_path_goes_round_a_wall_and_on_to_a_hidden_door() {
    let floor = "POLYGON ((0 0, 12 0, 12 12, 9 12, 9 3, 0 3, 0 0))";
    let exits = [
        ("west", [0.0, 0.0, 0.5, 3.0]),
        ("north", [9.0, 11.5, 12.0, 12.0]),
    ];
    let scene = Scene::new(
        floor,
        &exits,
        &[("a", [2.0, 0.0, 6.5, 3.0]), ("b", [9.0, 5.5, 12.0, 9.5])],
    )
    .with_path(&[[5.0, 0.2, 2.3], [12.5, 9.7, 2.3], [20.0, 9.7, 11.8]]);
    let sandbox = scene.stage(&scene.frames(40.0));
    sandbox.ok(SMOOTH);
    let rows = sandbox.table("out/estimates");
    assert_eq!(people(&rows).len(), 1);
    assert_unbroken(&rows, 0.1);
    let is_in_wall = |at: Vec2| at.x < 9.0 && at.y > 3.0;
    assert!(
        !rows
            .array_windows()
            .any(|[one, next]| is_in_wall(one.position().lerp(&next.position(), 0.5)))
    );
    assert!(rows[0].position().x < 0.8 && rows.last().unwrap().position().y > 11.2);
    let journey = &sandbox.table("out/journeys")[0];
    assert_eq!(
        (journey.text("entrance"), journey.text("exit")),
        (Some("west"), Some("north"))
    );
    assert!(journey.number("exit_probability") > 0.9);
}

#[test]
fn hidden_exits_side_by_side_share_the_journeys() {
    let exits = [
        ("in", [0.0, 0.0, 1.0, 6.0]),
        ("left", [19.0, 3.2, 20.0, 6.0]),
        ("right", [19.0, 0.0, 20.0, 2.8]),
    ];
    let walker = |scene: Scene, number: u32| {
        let (start, side) = (
            3.0 * f64::from(number),
            if number.is_multiple_of(2) { 1.5 } else { 4.5 },
        );
        scene.with_path(&[
            [start, 0.5, 3.0],
            [start + 11.0, 15.0, 3.0],
            [start + 14.5, 19.5, side],
        ])
    };
    let scene = (0..20).fold(
        Scene::new(
            &wkt([0.0, 0.0, 20.0, 6.0]),
            &exits,
            &[("a", [0.0, 0.0, 15.0, 6.0])],
        ),
        walker,
    );
    let sandbox = scene.stage(&scene.frames(100.0));
    sandbox.ok(SMOOTH);
    let journeys = sandbox.table("out/journeys");
    assert_eq!(journeys.len(), 20);
    journeys
        .iter()
        .for_each(|row| assert_near(row.number("exit_probability"), 0.5, 0.2));
    let trips = sandbox.table("out/origin_destination");
    for exit in ["left", "right"] {
        assert_near(
            trips
                .iter()
                .filter(|row| row.text("exit") == Some(exit))
                .map(|row| row.number("people"))
                .sum(),
            10.0,
            2.0,
        );
    }
}

#[test]
fn a_daemons_folder_is_smoothed_from_its_journal() {
    let scene = Scene::corridor(&[(0.0, 8.0), (12.0, 20.0)])
        .with_path(&[[0.0, 0.5, 2.0], [15.0, 19.5, 2.0]]);
    let sandbox = scene.stage(&scene.frames(20.0));
    let daemon = Daemon::embedded(&sandbox, "--config site.toml --out live");
    sandbox.ok(&format!(
        "sim --config site.toml --url {} --speed inf frames.jsonl",
        daemon.broker()
    ));
    daemon.await_tick(14.0);
    daemon.stop("TERM");
    sandbox.ok("smooth --out later live");
    let rows = sandbox.table("later/estimates");
    assert_eq!(people(&rows).len(), 1);
    assert!((at(&rows, 7.5)[0].position() - scene.truth(0, 7.5)).norm() < 0.1);
}

#[test]
fn stopping_it_leaves_no_folder_that_looks_finished() {
    let scene = Scene::corridor(&[(0.0, 20.0)])
        .with(|time| Some(Vec2::new(10.0 + 7.0 * (time / 7.0).sin(), 3.0)));
    let (frames, sandbox) = (scene.frames(900.0), scene.stage(&scene.frames(5.0)));
    let mut command = sandbox.command("smooth --config site.toml --out out -");
    let mut running = Process(
        command
            .stdin(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    running
        .0
        .stdin
        .as_mut()
        .unwrap()
        .write_all(lines(&frames).as_bytes())
        .unwrap();
    eventually("the work to begin", || {
        sandbox
            .path("out/unfinished-smoothing")
            .exists()
            .then_some(())
    });
    drop(running);
    assert!(!sandbox.path("out/estimates").exists());
    sandbox.fails("report out", 2, "smooth");
    sandbox.ok(SMOOTH);
    assert!(
        sandbox.table("out/estimates").len() < 60
            && !sandbox.path("out/unfinished-smoothing").exists()
    );
}

#[test]
#[ignore = "needs the recordings"]
fn raw_tracks_of_grand_central_come_out_without_gaps_or_jumps() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!(
        "smooth --out out {} --from 1200 --until 1500",
        crate::support::recording("grand-central/tracks.csv.gz")
    ));
    let (rows, mut speeds) = (sandbox.table("out/estimates"), Vec::new());
    for path in paths(&rows) {
        for [one, next] in path.array_windows() {
            assert_near(next.time() - one.time(), 0.1, 1e-4);
            speeds.push((next.position() - one.position()).norm() / 0.1);
        }
    }
    let share = |least: f64| {
        speeds.iter().filter(|&&speed| speed > least).count() as f64 / speeds.len() as f64
    };
    assert!(
        speeds.len() > 50_000 && share(3.0) <= 0.005 && share(10.0) <= 0.0001,
        "{} {}",
        share(3.0),
        share(10.0)
    );
}

#[test]
#[ignore = "needs Python with PedPy"]
fn the_researchers_walk_gives_the_simulated_crowds_speeds_and_densities() {
    let sandbox = Sandbox::new();
    let throng = env!("CARGO_BIN_EXE_throng");
    let ran = sandbox.python(
        "follow_walk.py",
        &[&crate::support::project("docs/study.md"), throng],
    );
    let truth = crate::support::crowds::points(&sandbox.read("tracks.csv"));
    let moments = truth.chunk_by(|a, b| a.0 == b.0).count() as f64;
    let inside = truth
        .iter()
        .filter(|point| (2.0..12.0).contains(&point.2.x) && (5.0..15.0).contains(&point.2.y));
    assert_near(
        ran.numbers("mean density")[0] / (inside.count() as f64 / moments / 100.0),
        1.0,
        0.05,
    );
    let speeds = ran.numbers("median speed");
    assert!(
        (0.9..1.5).contains(&speeds[0]) && speeds[1] < 3.0,
        "{}",
        ran.stdout
    );
}
