//! Sensors are placed from the walkers alone, and one that has moved is named.

use std::collections::BTreeMap;

use nalgebra::Rotation2;
use serde_json::{Value, json};
use throng::Vec2;

use crate::support::cameras::{Camera, SIZE};
use crate::support::daemon::Daemon;
use crate::support::scene::{EPOCH, Scene, edit_tracks, lines};
use crate::support::{Sandbox, assert_holds, assert_near, project};

pub const STATION: [&str; 6] = ["depth-1", "depth-2", "cam-1", "cam-2", "depth-3", "depth-4"];

pub fn frames_of(sandbox: &Sandbox, name: &str) -> Vec<Value> {
    sandbox
        .read(name)
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Moves each track, given its sensor and its time.
pub fn move_tracks(frames: &mut [Value], place: impl Fn(&str, f64, Vec2) -> Vec2) {
    edit_tracks(frames, |sensor, time, track| {
        let at = place(
            sensor,
            time,
            Vec2::new(track["x"].as_f64().unwrap(), track["y"].as_f64().unwrap()),
        );
        (track["x"], track["y"]) = (at.x.into(), at.y.into());
    });
}

/// The first sensor keeps the floor's coordinates. Each of the others has a turn and an origin, and
/// two have a mirror.
pub fn own_coordinates(sensor: &str, at: Vec2) -> Vec2 {
    let number = STATION.iter().position(|id| *id == sensor).unwrap() as f64;
    let mirrored = Vec2::new(at.x, if number % 3.0 == 2.0 { -at.y } else { at.y });
    Rotation2::new(1.1 * number) * (mirrored - Vec2::new(6.5 * number, 0.0))
}

/// With `own.jsonl`, in which the sensors have coordinates of their own.
pub fn unsurveyed_station(options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!(
        "sim {options} --log frames.jsonl --truth truth.csv --site-file station.toml"
    ));
    let mut frames = frames_of(&sandbox, "frames.jsonl");
    move_tracks(&mut frames, |sensor, _, at| own_coordinates(sensor, at));
    sandbox.write("own.jsonl", lines(&frames));
    sandbox
}

/// For each sensor, the median distance between where two runs of `convert` put its observations.
fn differences(sandbox: &Sandbox, [one, other]: [&str; 2]) -> BTreeMap<String, f64> {
    let places = |words: &str| {
        let mut places = BTreeMap::<(String, String), Vec<Vec2>>::new();
        for line in sandbox
            .ok(&format!("convert {words}"))
            .stdout
            .lines()
            .skip(1)
        {
            let cells = Vec::from_iter(line.split(','));
            let at = Vec2::new(cells[3].parse().unwrap(), cells[4].parse().unwrap());
            places
                .entry((cells[0].into(), cells[1].into()))
                .or_default()
                .push(at);
        }
        places
    };
    let (others, mut distances) = (places(other), BTreeMap::<String, Vec<f64>>::new());
    for (frame, own) in places(one) {
        let theirs = others
            .get(&frame)
            .filter(|theirs| theirs.len() == own.len())
            .into_iter()
            .flatten();
        distances
            .entry(frame.0)
            .or_default()
            .extend(own.iter().zip(theirs).map(|(a, b)| (a - b).norm()));
    }
    distances
        .values_mut()
        .for_each(|own| own.sort_by(f64::total_cmp));
    distances
        .into_iter()
        .map(|(sensor, own)| (sensor, own[own.len() / 2]))
        .collect()
}

/// The station's floor and exits, with only its first sensor placed.
fn unplaced_site(sandbox: &Sandbox) -> String {
    let place = sandbox
        .read("station.toml")
        .split("[[sensors]]")
        .next()
        .unwrap()
        .to_owned();
    let entry = |id: &&str| {
        format!("\n# Above {id}.\n[[sensors]]\nid = \"{id}\" # on the ceiling\nplaced = false\n")
    };
    format!(
        "# The north hall.\n{place}[[sensors]]\nid = \"depth-1\"\n{}",
        String::from_iter(STATION[1..].iter().map(entry))
    )
}

#[test]
fn sensors_at_any_rate_are_placed_through_overlaps_and_across_blind_bands() {
    let sandbox = unsurveyed_station("--seconds 400 --rate 4..15");
    sandbox.write("site.toml", unplaced_site(&sandbox));
    assert_holds(
        &sandbox
            .ok("replay --config site.toml --out early own.jsonl --until 5")
            .stdout,
        "uncalibrated",
    );
    let said = sandbox
        .ok("calibrate --config site.toml --out site.toml own.jsonl")
        .stdout;
    for part in [
        "unplaced  0 of 6",
        "It is placed to about",
        "in an overlap with \"depth-1\"",
        "across a blind spot",
    ] {
        assert_holds(&said, part);
    }
    let errors = differences(&sandbox, ["frames.jsonl", "--config site.toml own.jsonl"]);
    assert!(
        errors.len() == 6 && errors["depth-2"] < 0.1 && errors.values().all(|&it| it < 0.35),
        "{errors:?}"
    );
    let site = sandbox.read("site.toml");
    let counts = [
        "# The north hall.",
        "# Above",
        "# on the ceiling",
        "coverage =",
        "noise =",
        "placed = false",
    ];
    assert_eq!(
        counts.map(|part| site.matches(part).count()),
        [1, 5, 5, 6, 6, 0],
        "{site}"
    );
    assert!(sandbox.path("site.png").exists());
}

#[test]
fn a_sensor_that_saw_other_people_stays_unplaced_with_the_reason() {
    let sandbox = unsurveyed_station("--seconds 200");
    sandbox.ok("sim --seconds 200 --seed 5 --log other.jsonl");
    let of = |name: &str, sensor: &'static str| {
        frames_of(&sandbox, name)
            .into_iter()
            .filter(move |frame| frame["sensor"] == sensor)
    };
    let mut frames = Vec::from_iter(of("own.jsonl", "depth-1").chain(of("other.jsonl", "depth-2")));
    frames.sort_by(|a, b| {
        a["time"]
            .as_f64()
            .unwrap()
            .total_cmp(&b["time"].as_f64().unwrap())
    });
    sandbox.write("mixed.jsonl", lines(&frames));
    sandbox.write("site.toml", unplaced_site(&sandbox));
    let said = sandbox
        .ok("calibrate --config site.toml --out placed.toml mixed.jsonl")
        .stdout;
    assert_holds(&said, "\"depth-2\": It is not placed. ");
    assert_holds(&said, "\"cam-1\": It is not in the logs");
    assert_eq!(
        sandbox
            .read("placed.toml")
            .matches("placed = false")
            .count(),
        5
    );
    sandbox.fails(
        "calibrate --config site.toml --out again.toml --again nobody mixed.jsonl",
        2,
        "does not list",
    );
}

#[test]
fn a_sensor_round_a_hidden_corner_is_not_placed_straight_ahead() {
    let floor = "POLYGON ((0 0, 14 0, 14 14, 11 14, 11 3, 0 3, 0 0))";
    let sensors = [("a", [0.0, 0.0, 10.0, 3.0]), ("b", [11.0, 4.0, 14.0, 14.0])];
    let walker = |scene: Scene, number: u32| {
        let [start, lane, speed] =
            [0.618, 0.414, 0.732].map(|step| (f64::from(number) * step).fract());
        let (start, lane, speed) = (
            2.0 * f64::from(number) + 1.5 * start,
            0.5 + 2.0 * lane,
            1.0 + 0.6 * speed,
        );
        let leg = (14.0 - lane) / speed;
        scene.with_path(&[
            [start, 0.0, lane],
            [start + leg, 14.0 - lane, lane],
            [start + 2.0 * leg, 14.0 - lane, 14.0],
        ])
    };
    let scene = (0..90).fold(Scene::new(floor, &[], &sensors), walker);
    let sandbox = scene.stage(&scene.frames(200.0));
    let said = sandbox
        .ok("calibrate --config site.toml --out placed.toml --again b frames.jsonl")
        .stdout;
    assert_holds(&said, "\"b\": It is not placed. ");
}

#[test]
fn init_notices_sensors_with_coordinates_of_their_own_and_drafts_the_floor_once_they_are_placed() {
    let sandbox = unsurveyed_station("--seconds 400");
    let said = sandbox.ok("init own.jsonl").stdout;
    assert_holds(&said, "they do not share the floor's coordinates");
    assert_holds(&said, "throng calibrate --config site.toml");
    assert_holds(
        &sandbox
            .ok("calibrate --config site.toml --out site.toml own.jsonl")
            .stdout,
        "unplaced  0 of 6",
    );
    let drafted = sandbox.ok("init --config site.toml --out site.toml own.jsonl");
    let surveyed = sandbox.ok("init --out surveyed.toml frames.jsonl");
    assert_near(
        drafted.numbers("a floor of")[0] / surveyed.numbers("a floor of")[0],
        1.0,
        0.1,
    );
}

#[test]
fn init_drafts_a_site_from_cameras_boxes_without_ids() {
    use crate::support::cameras::{detections, in_the_corners};
    let (sandbox, cameras) = (Sandbox::new(), in_the_corners());
    let entry = |(number, camera): (usize, &Camera)| {
        format!("[[sensors]]\nid = \"cam-{number}\"\n{}", camera.keys())
    };
    sandbox.write(
        "cameras.toml",
        format!(
            "name = \"room\"\n{}",
            String::from_iter(cameras.iter().enumerate().map(entry))
        ),
    );
    sandbox.write(
        "boxes.jsonl",
        lines(&detections(&cameras.map(|camera| (camera, 6.0)), 40.0)),
    );
    let area = sandbox
        .ok("init --config cameras.toml boxes.jsonl")
        .numbers("a floor of")[0];
    assert!((20.0..80.0).contains(&area), "{area}");
    assert_holds(
        &sandbox.ok("init --out bare.toml boxes.jsonl").stdout,
        "unplaced  \"cam-0\"",
    );
}

#[test]
fn a_camera_is_placed_from_the_feet_that_a_depth_sensor_sees_too() {
    let (sandbox, camera) = (
        Sandbox::with_station(150),
        Camera::looking([6.0, -3.0, 5.0], [6.0, 6.0]),
    );
    let mut frames = frames_of(&sandbox, "frames.jsonl");
    frames.retain(|frame| frame["sensor"] == "depth-1");
    let truth = crate::support::crowds::points(&sandbox.read("truth.csv"));
    for moment in truth.chunk_by(|a, b| a.0 == b.0).step_by(2) {
        let near = moment
            .iter()
            .filter(|point| point.2.x < 14.0 && point.2.y < 13.0);
        let boxes = near.filter_map(|point| {
            Some(json!({"box": camera.box_round(point.2, 1.7)?, "confidence": 0.9}))
        });
        frames.push(json!({"sensor": "eye", "time": moment[0].0, "tracks": Vec::from_iter(boxes)}));
    }
    frames.sort_by(|a, b| {
        a["time"]
            .as_f64()
            .unwrap()
            .total_cmp(&b["time"].as_f64().unwrap())
    });
    sandbox.write("both.jsonl", lines(&frames));
    let site = "name = \"hall\"\n[[sensors]]\nid = \"depth-1\"\n[[sensors]]\nid = \"eye\"\n";
    sandbox.write(
        "site.toml",
        format!("{site}camera.size = {SIZE:?}\nplaced = false\n"),
    );
    sandbox.write("true.toml", format!("{site}{}", camera.keys()));
    assert_holds(
        &sandbox
            .ok("calibrate --config site.toml --out site.toml both.jsonl")
            .stdout,
        "feet that \"depth-1\" saw too",
    );
    let errors = differences(
        &sandbox,
        [
            "--config true.toml both.jsonl",
            "--config site.toml both.jsonl",
        ],
    );
    assert!(errors["eye"] < 0.2, "{errors:?}");
}

#[test]
#[ignore = "needs the recordings, and the benchmarks' Python"]
fn real_cameras_are_placed_from_one_that_is_known() {
    let (sandbox, bench) = (Sandbox::new(), project("../shared/bench"));
    let script = "import pathlib, sys; sys.path.insert(0, sys.argv[1]); import recordings\n\
        recordings.write(recordings.load('cmc1', 4), 'plain', pathlib.Path('.'))";
    sandbox.tool(&format!("{bench}/python"), &["-c", script, &bench]);
    let mut frames = frames_of(&sandbox, "frames.jsonl");
    let again = "--again cam2 --again cam3 --again cam4";
    let said = sandbox
        .ok(&format!(
            "calibrate --config site.toml --out placed.toml {again} frames.jsonl"
        ))
        .stdout;
    assert_holds(&said, "unplaced  0 of 4");
    for tracks in frames
        .iter_mut()
        .map(|frame| frame["tracks"].as_array_mut().unwrap())
    {
        tracks.retain(|track| track["confidence"].as_f64() > Some(0.5));
    }
    sandbox.write("sure.jsonl", lines(&frames));
    let errors = differences(
        &sandbox,
        [
            "--config site.toml sure.jsonl",
            "--config placed.toml sure.jsonl",
        ],
    );
    println!("{errors:.2?}");
    assert!(
        errors.len() == 4 && errors.values().all(|&metres| metres < 0.3),
        "{errors:?}"
    );
}

/// The station's frames, with `depth-2` turned about its middle and shifted from a time on.
fn bumped(sandbox: &Sandbox, from: f64, degrees: f64, shift: Vec2) -> Vec<Value> {
    let (mut frames, middle) = (frames_of(sandbox, "frames.jsonl"), Vec2::new(6.25, 14.75));
    move_tracks(&mut frames, |sensor, time, at| {
        match sensor == "depth-2" && time >= from {
            true => Rotation2::new(degrees.to_radians()) * (at - middle) + middle + shift,
            false => at,
        }
    });
    frames
}

const QUICKLY: &str = "--config station.toml --set filter.particles=32 --set forecast.horizons=[]";

#[test]
fn sensors_that_stay_put_are_never_named() {
    for options in [
        "--rate 2..30",
        "--cameras --seed 2",
        "--misalign 0.1 --seed 3",
    ] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!(
            "sim --seconds 240 {options} --log frames.jsonl --site-file station.toml"
        ));
        let log = sandbox
            .ok(&format!("replay {QUICKLY} --out out frames.jsonl"))
            .stderr;
        assert!(!log.contains("moved"), "{options}: {log}");
    }
}

#[test]
fn a_sensor_that_is_bumped_or_was_wrong_from_the_start_is_named_within_a_minute_and_corrected() {
    for (from, degrees, shift) in [
        (100.0, 5.0, Vec2::new(0.5, -0.5)),
        (0.0, 180.0, Vec2::zeros()),
    ] {
        let sandbox = Sandbox::with_station(260);
        sandbox.write(
            "bumped.jsonl",
            lines(&bumped(&sandbox, from, degrees, shift)),
        );
        let log = sandbox
            .ok(&format!("replay {QUICKLY} --out out bumped.jsonl"))
            .stderr;
        assert_holds(&log, "moved: sensor \"depth-2\"");
        let mut rows = sandbox.table("out/sensors");
        rows.retain(|row| !row.is_null("moved"));
        assert!(
            rows.iter().all(|row| row.text("sensor") == Some("depth-2")),
            "{log}"
        );
        assert!(
            (from..=from + 60.0).contains(&rows[0].time()),
            "{}",
            rows[0].time()
        );
        sandbox.ok("report out");
        assert_holds(
            &sandbox.read("out/report.html"),
            "from where its neighbours expect them",
        );

        let line = rows.last().unwrap().text("correction").unwrap();
        let site = sandbox
            .read("station.toml")
            .replace("id = \"depth-2\"", &format!("id = \"depth-2\"\n{line}"));
        sandbox.write("mended.toml", site);
        sandbox.write(
            "always.jsonl",
            lines(&bumped(&sandbox, 0.0, degrees, shift)),
        );
        let errors = differences(
            &sandbox,
            ["frames.jsonl", "--config mended.toml always.jsonl"],
        );
        assert!(errors["depth-2"] < 0.2, "{errors:?}");
    }
}

#[test]
fn a_correction_survives_a_restart() {
    let sandbox = Sandbox::with_station(200);
    let frames = bumped(&sandbox, 100.0, 5.0, Vec2::new(0.5, -0.5));
    let (early, late): (Vec<_>, Vec<_>) = frames
        .into_iter()
        .partition(|it| it["time"].as_f64() < Some(EPOCH + 195.0));
    for (frames, until) in [(early, 194.0), (late, 199.0)] {
        sandbox.write("part.jsonl", lines(&frames));
        let daemon = Daemon::embedded(&sandbox, QUICKLY);
        sandbox.ok(&format!(
            "sim --config station.toml --url {} --speed inf part.jsonl",
            daemon.broker()
        ));
        daemon.await_tick(until);
        let metres = daemon
            .await_metric("throng_sensor_moved_meters{sensor=\"depth-2\"}", |metres| {
                metres > 0.0
            });
        assert_near(metres, 0.8, 0.25);
        assert_eq!(
            daemon.metric("throng_sensor_moved_meters{sensor=\"depth-1\"}"),
            Some(0.0)
        );
        daemon.stop("TERM");
    }
}

#[test]
#[ignore = "needs the recordings, and the benchmarks' Python"]
fn neither_a_real_queue_nor_a_real_corner_is_taken_for_a_sensor_that_has_moved() {
    let sandbox = Sandbox::new();
    let folders = sandbox.tool(
        &project("../shared/bench/accuracy"),
        &["--where", "queue-sensors", "neck-sensors", "corner-sensors"],
    );
    assert_eq!(folders.lines().count(), 3);
    for (out, folder) in folders.lines().enumerate() {
        let log = sandbox
            .ok(&format!(
                "replay --config {folder}/site.toml --out {out} {folder}/frames.jsonl"
            ))
            .stderr;
        assert!(!log.contains("moved"), "{log}");
    }
}
