//! `throng replay` and `throng convert`: logs in, tables out.

use std::io::Write;

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use serde_json::json;

use crate::support::scene::{EPOCH, REPLAY, Scene, lines, shift, wkt};
use crate::support::tables::{at, people};
use crate::support::{Sandbox, assert_holds, assert_near};

const STATION: &str = "replay --config station.toml";

fn one_walker() -> Scene {
    Scene::corridor(&[(0.0, 20.0)]).with_path(&[[0.0, 0.5, 3.0], [15.0, 19.5, 3.0]])
}

fn gzip(text: &str) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

#[test]
fn rows_do_not_depend_on_threads_but_do_on_the_seed() {
    let sandbox = Sandbox::with_station(5);
    // So many particles that the work is shared out.
    for (out, options) in [
        ("one", "threads=1"),
        ("three", "threads=3"),
        ("seeded", "seed=1"),
    ] {
        sandbox.ok(&format!(
            "{STATION} --out {out} frames.jsonl --set filter.particles=2048 --set filter.{options}"
        ));
    }
    sandbox.assert_same_rows("one", "three", f64::MAX);
    assert_ne!(
        sandbox.table("one/estimates"),
        sandbox.table("seeded/estimates")
    );
}

/// Enough people for the frames to be associated in waves, under twelve sensors whose views
/// overlap.
#[test]
fn a_large_crowd_is_counted_right_and_alike_on_any_number_of_threads() {
    let views = Vec::from_iter((0..12).map(|at| {
        (
            format!("s{at}"),
            [
                f64::from(20 * at) - 1.0,
                0.0,
                f64::from(20 * at) + 21.0,
                10.0,
            ],
        )
    }));
    let sensors = Vec::from_iter(views.iter().map(|(id, view)| (id.as_str(), *view)));
    let walker = |scene: Scene, number: u32| {
        let (x, y, speed) = (
            5.0 + 2.3 * f64::from(number / 6),
            1.0 + 1.5 * f64::from(number % 6),
            if number.is_multiple_of(2) { 1.2 } else { -1.2 },
        );
        scene.with(move |time| Some(throng::Vec2::new(x + speed * time, y)))
    };
    let scene = (0..600).fold(
        Scene::new(
            &crate::support::scene::wkt([0.0, 0.0, 240.0, 10.0]),
            &[],
            &sensors,
        ),
        walker,
    );
    let [alone, shared] = [1, 3].map(|threads| {
        scene.estimates(
            &scene.frames(3.0),
            &format!("--set filter.threads={threads}"),
        )
    });
    assert_eq!(crate::support::tables::at(&alone, 3.0).len(), 600);
    assert!(alone == shared);
}

#[test]
fn later_frames_never_change_earlier_rows() {
    let sandbox = Sandbox::with_station(12);
    let log = sandbox.read("frames.jsonl");
    let early = log.lines().filter(|line| {
        serde_json::from_str::<serde_json::Value>(line).unwrap()["time"].as_f64()
            <= Some(EPOCH + 6.1)
    });
    sandbox.write(
        "early.jsonl",
        early.map(|line| format!("{line}\n")).collect::<String>(),
    );
    sandbox.ok(&format!("{STATION} --out whole frames.jsonl"));
    sandbox.ok(&format!("{STATION} --out early early.jsonl"));
    // The last tick of the shorter log also ends everyone's journey.
    sandbox.assert_same_rows("whole", "early", 5.9);
}

#[test]
fn a_gzipped_table_in_any_order_replays_without_a_site_file() {
    let sandbox = Sandbox::new();
    let rows: Vec<String> = (0..200)
        .map(|row| {
            format!(
                "{},{},{},{}\n",
                EPOCH + f64::from(row / 2) / 10.0,
                row % 2,
                f64::from(row / 2) * 0.13,
                3 * (row % 2)
            )
        })
        .collect();
    sandbox.write("tracks.csv", format!("time,id,x,y\n{}", rows.concat()));
    sandbox.write(
        "reversed.csv.gz",
        gzip(&format!(
            "time,id,x,y\n{}",
            rows.iter().rev().cloned().collect::<String>()
        )),
    );
    let ran = sandbox.ok("replay --out plain tracks.csv");
    assert_holds(&ran.stdout, "assumed   an open floor of -1..14 by -1..4 m");
    assert_holds(&ran.stdout, "1 m to a unit (assumed)");
    assert_eq!(ran.numbers("people"), [2.0]);
    sandbox.ok("replay reversed.csv.gz --out packed");
    assert_eq!(
        sandbox.table("plain/estimates"),
        sandbox.table("packed/estimates")
    );
    sandbox.fails(
        "replay --out plain tracks.csv",
        2,
        "plain already holds results",
    );
}

#[test]
fn tables_state_their_units_or_the_message_names_the_flag() {
    let sandbox = Sandbox::new();
    let rows: String = (0..50)
        .map(|frame| format!("7 {frame} {} 250 176\n", 5 * frame))
        .collect();
    sandbox.write(
        "stated.txt",
        format!("# framerate: 25 fps\n# id frame x/cm y/cm z/cm\n{rows}"),
    );
    sandbox.write("bare.txt", &rows);
    let stated = sandbox.ok("convert stated.txt").stdout;
    assert!(
        stated.starts_with("sensor,time,id,x,y\ntable,0,7,0,2.5\ntable,0.04,7,0.05,2.5\n"),
        "{stated}"
    );
    assert_eq!(
        sandbox
            .ok("convert bare.txt --columns id,frame,x,y --fps 25 --unit cm")
            .stdout,
        stated
    );
    sandbox.fails("convert bare.txt", 2, "--columns");
    sandbox.fails("convert bare.txt --format petrack", 2, "--fps");
    sandbox.fails("convert bare.txt --format petrack --fps 25", 2, "--unit");
    sandbox.write(
        "saved.csv",
        "\u{feff}Hall 3\r\nTime;Person;X [mm];Y [mm]\r\n2026-01-01T00:00:01.5;=1+1;1500,5;20\r\n;;;\r\n",
    );
    assert_eq!(
        sandbox.ok("convert saved.csv").stdout,
        "sensor,time,id,x,y\ntable,1767225601.5,'=1+1,1.5005,0.02\n"
    );
}

#[test]
fn bad_lines_are_reported_with_their_place_and_the_rest_is_used() {
    let scene = one_walker();
    let mut log: Vec<String> = lines(&scene.frames(15.0))
        .lines()
        .map(String::from)
        .collect();
    log[2] = "not json".into();
    log[4] = json!({"sensor": "a", "tracks": []}).to_string();
    log[6] = log[6].replace("[{", "[{\"id\":\"broken\",\"x\":NaN,\"y\":1},{");
    let sandbox = scene.stage(&[]);
    sandbox.write("frames.jsonl", log.join("\n") + "\n{\"sensor\":\"a\",\"ti");
    let ran = sandbox.ok(REPLAY);
    for part in [
        "frames.jsonl:3: malformed",
        "frames.jsonl:5: malformed: missing field `time`",
        "frames.jsonl:7: bad_track: sensor \"a\" has a track \"broken\"",
        "frames.jsonl:152: the log is cut off",
    ] {
        assert_holds(&ran.stderr, part);
    }
    assert_holds(&ran.stdout, "rejected  2 malformed, 1 bad_track");
    let rows = sandbox.table("out/estimates");
    assert_eq!(people(&rows).len(), 1);
    assert!(at(&rows, 0.6)[0].observed());
}

#[test]
fn it_fails_if_nothing_can_be_used_and_leaves_the_folder_free() {
    let sandbox = one_walker().stage(&[]);
    for log in [
        String::new(),
        "{\"sensor\": 1}\n".repeat(50),
        lines(&[0.0, 0.1, 0.2, 0.3, 0.4].map(
            |time| json!({"sensor": "a", "time": time, "tracks": [{"id": 1, "x": 900, "y": 0}]}),
        )),
    ] {
        sandbox.write("frames.jsonl", log);
        sandbox.fails(REPLAY, 1, "nothing in the logs could be used");
        assert!(
            sandbox.run(REPLAY).stderr.lines().count() < 15,
            "the log is not limited"
        );
    }
    sandbox.fails(
        "replay --out out absent.jsonl",
        1,
        "cannot read absent.jsonl",
    );
}

#[test]
fn a_century_with_nobody_on_the_floor_is_passed_over() {
    let scene = one_walker();
    let (mut frames, century) = (scene.frames(20.0), 100.0 * 365.0 * 86_400.0);
    frames.extend(scene.frames(20.0).into_iter().map(|mut frame| {
        shift(&mut frame["time"], century);
        frame
    }));
    let sandbox = scene.stage(&frames);
    assert_holds(&sandbox.ok(REPLAY).stdout, "rejected  nothing");
    assert_eq!(people(&sandbox.table("out/estimates")).len(), 2);
    let folders: Vec<String> = sandbox
        .parquet_files("out/estimates")
        .iter()
        .map(|path| path.parent().unwrap().display().to_string())
        .collect();
    assert!(
        folders[0].ends_with("out/estimates/site=test/date=2026-01-01")
            && folders[1].ends_with("date=2125-12-08"),
        "{folders:?}"
    );
}

#[test]
fn files_roll_by_size_without_changing_the_rows() {
    let sandbox = Sandbox::with_station(20);
    sandbox.ok(&format!("{STATION} --out one frames.jsonl"));
    sandbox.ok(&format!(
        "{STATION} --out many frames.jsonl --set storage.roll_megabytes=0.05"
    ));
    assert_eq!(sandbox.parquet_files("one/estimates").len(), 1);
    assert!(sandbox.parquet_files("many/estimates").len() >= 3);
    sandbox.assert_same_rows("one", "many", f64::MAX);
}

#[test]
fn forecasts_fall_on_the_first_tick_of_each_period() {
    let scene = one_walker();
    let sandbox = scene.stage(&scene.frames(9.0));
    sandbox.ok(&format!(
        "{REPLAY} --set filter.step=0.4 --set forecast.every=1.0 --set forecast.horizons=[0.7,3]"
    ));
    let rows: Vec<_> = sandbox
        .table("out/forecasts")
        .into_iter()
        .filter(|row| (3.0..6.5).contains(&row.time()))
        .collect();
    let expected = [3.2, 4.0, 5.2, 6.0]
        .into_iter()
        .flat_map(|time| [(time, 0.7), (time, 3.0)]);
    assert!(
        rows.iter()
            .map(|row| (row.time(), row.number("horizon")))
            .eq(expected)
    );
    for row in &rows {
        assert_near(
            (row.position() - scene.truth(0, row.time() + row.number("horizon"))).norm(),
            0.0,
            0.4,
        );
    }
    assert!(rows[1].number("var_x") > rows[0].number("var_x"));
}

#[test]
fn survey_coordinates_keep_their_precision() {
    let (east, north) = (500_000.0, 5_800_000.0);
    let hall = [east, north, east + 20.0, north + 6.0];
    let scene = Scene::new(&wkt(hall), &[], &[("a", hall)]).with_path(&[
        [0.0, east + 1.0, north + 3.2],
        [10.0, east + 14.0, north + 3.2],
    ]);
    let rows = scene.estimates(&scene.frames(10.0), "");
    assert_near(
        rows.iter()
            .map(|row| (row.position() - scene.truth(0, row.time())).norm())
            .sum::<f64>()
            / rows.len() as f64,
        0.0,
        0.04,
    );
}

#[test]
fn recorded_messages_and_several_logs_give_the_rows_of_one_log() {
    let scene = Scene::corridor(&[(0.0, 11.0), (9.0, 20.0)])
        .with_path(&[[0.0, 0.5, 3.0], [30.0, 19.5, 3.0]]);
    let (frames, topic) = (scene.frames(30.0), "throng/test/tracks/any");
    let sandbox = scene.stage(&frames);
    sandbox.write(
        "a.jsonl",
        lines(
            &frames
                .iter()
                .step_by(2)
                .map(|frame| json!({"topic": topic, "payload": frame}))
                .collect::<Vec<_>>(),
        ),
    );
    sandbox.write(
        "b.jsonl",
        lines(
            &frames
                .iter()
                .skip(1)
                .step_by(2)
                .map(|frame| json!({"topic": topic, "payload": frame.to_string()}))
                .collect::<Vec<_>>(),
        ),
    );
    sandbox.ok(REPLAY);
    sandbox.ok("replay --config site.toml --out split a.jsonl b.jsonl");
    sandbox.assert_same_rows("out", "split", f64::MAX);
}

#[test]
fn no_frames_however_wild_give_a_panic_or_a_broken_row() {
    let coordinate = || prop_oneof![8 => -2.0..22.0, 1 => Just(3.0), 1 => Just(1e9)];
    let frame = (
        0..3_usize,
        prop_oneof![30 => 0.0..0.1, 2 => -1.0..1.0, 1 => -8.0..8.0, 1 => -1e9..1e9],
        prop::collection::vec((0..4, coordinate(), coordinate()), 0..5),
    );
    let config = ProptestConfig {
        cases: 12,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let outcome = TestRunner::new(config).run(&(prop::collection::vec(frame, 150..250), any::<bool>()), |(wild, ensemble)| {
        let mut time = EPOCH;
        let frames = wild.into_iter().map(|(sensor, step, tracks): (usize, f64, Vec<(i32, f64, f64)>)| {
            time += if step.abs() < 10.0 { step } else { 0.0 };
            let tracks: Vec<_> = tracks.into_iter().map(|(id, x, y)| json!({"id": (id > 0).then_some(id), "x": x, "y": y})).collect();
            json!({"sensor": (["a", "b", "stranger"][sensor]), "time": if step.abs() < 10.0 { time } else { time + step }, "tracks": tracks})
        });
        let rows = Scene::corridor(&[(0.0, 9.0), (8.0, 17.0)]).estimates(&frames.collect::<Vec<_>>(), if ensemble { "--set filter.kind=enkf" } else { "" });
        let mut seen = std::collections::HashSet::new();
        for (row, next) in rows.iter().zip(&rows[rows.len().min(1)..]) {
            prop_assert!(row.time() <= next.time() && seen.insert((row.time().to_bits(), row.person())));
            prop_assert!((0.0..=20.0).contains(&row.number("x")) && (0.0..=6.0).contains(&row.number("y")) && row.number("vx").is_finite(), "{row:?}");
            prop_assert!(row.number("var_x") * row.number("var_y") > row.number("cov_xy").powi(2), "{row:?}");
        }
        Ok(())
    });
    outcome.unwrap();
}
