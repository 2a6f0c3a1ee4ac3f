//! Cameras as users have them: their descriptions, their boxes, and what is said when those are
//! wrong.

use std::collections::BTreeSet;

use nalgebra::Matrix3;
use serde_json::{Value, json};
use throng::Vec2;

use crate::support::cameras::{Camera, MATRIX, SIZE, detections, in_the_corners, room, strollers};
use crate::support::daemon::{Daemon, Mosquitto, free_port};
use crate::support::scene::{EPOCH, REPLAY, lines};
use crate::support::tables::{at, nearest, people};
use crate::support::{Sandbox, assert_holds, assert_near};

fn stage(sensors: impl IntoIterator<Item = String>, frames: &[Value]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("site.toml", room(sensors));
    sandbox.write("frames.jsonl", lines(frames));
    sandbox
}

fn frame(tracks: &Value) -> Value {
    json!({"sensor": "cam-0", "time": 1, "tracks": tracks})
}

/// Where `convert` puts each observation.
fn placed(sandbox: &Sandbox, log: &str) -> Vec<Vec2> {
    let place = |line: &str| {
        Vec2::from_iterator(
            line.split(',')
                .skip(3)
                .map(|number| number.parse().unwrap()),
        )
    };
    sandbox
        .ok(&format!("convert --config site.toml {log}"))
        .stdout
        .lines()
        .skip(1)
        .map(place)
        .collect()
}

#[track_caller]
fn assert_places_feet(camera: &Camera, sandbox: &Sandbox) {
    let places = [
        Vec2::new(3.0, 2.5),
        Vec2::new(8.0, 3.0),
        Vec2::new(4.0, 7.0),
    ];
    let tracks = places
        .map(|place| camera.pixel(place, 0.0))
        .map(|foot| json!({"box": [foot.x - 30.0, foot.y - 150.0, 60, 150]}));
    sandbox.write("frames.jsonl", lines(&[frame(&json!(tracks))]));
    let found = placed(sandbox, "frames.jsonl");
    assert!(
        found.len() == 3
            && found
                .iter()
                .zip(places)
                .all(|(found, real)| (found - real).norm() < 0.005),
        "{found:?}"
    );
}

/// Each way to describe a camera whose lens does not distort.
fn descriptions(camera: &Camera) -> [String; 4] {
    let projection = camera.projection();
    let homography: Matrix3<f64> = projection.remove_column(2).try_inverse().unwrap();
    let marks = [[2.0, 2.0], [8.0, 2.0], [8.0, 7.0], [2.0, 7.0]].map(|[x, y]| {
        let pixel = camera.pixel(Vec2::new(x, y), 0.0);
        [pixel.x, pixel.y, x, y]
    });
    [
        camera.keys(),
        format!(
            "camera.size = {SIZE:?}\ncamera.projection = {:?}\n",
            (projection * -3.0).transpose().data.0
        ),
        format!(
            "camera.size = {SIZE:?}\ncamera.homography = {:?}\n",
            homography.transpose().data.0
        ),
        format!("camera.size = {SIZE:?}\ncalibration.points = {marks:?}\n"),
    ]
}

#[test]
fn every_description_of_a_camera_gives_the_same_places_and_pose() {
    for camera in in_the_corners() {
        for keys in descriptions(&camera) {
            let sandbox = stage([keys], &[]);
            assert_places_feet(&camera, &sandbox);
            let pose = format!(
                "a camera at ({:.1}, {:.1}), 3.50 m up",
                camera.at.x, camera.at.y
            );
            assert_holds(&sandbox.ok("check --config site.toml").stdout, &pose);
        }
    }
}

#[test]
fn opencvs_files_are_read_and_the_lens_is_undone() {
    let mut camera = in_the_corners()[1];
    camera.barrel = -0.12;
    let list = |numbers: &[f64], between: &str| {
        numbers
            .iter()
            .map(|number| format!("{number:e}"))
            .collect::<Vec<_>>()
            .join(between)
    };
    let yaml = |name: &str, rows: usize, numbers: &[f64]| {
        format!(
            "{name}: !!opencv-matrix\n   rows: {rows}\n   cols: {}\n   dt: d\n   data: [ {} ]\n",
            numbers.len() / rows,
            list(numbers, ",\n       ")
        )
    };
    let xml = |name: &str, numbers: &[f64]| {
        format!(
            "<{name} type_id=\"opencv-matrix\"><rows>3</rows><cols>1</cols><dt>d</dt><data>\n{}</data></{name}>\n",
            list(numbers, " ")
        )
    };
    let sandbox = stage(
        ["camera.file = [\"lens.yml\", \"pose.xml\"]\ncamera.unit = 0.01\n".into()],
        &[],
    );
    let lens = yaml("camera_matrix", 3, MATRIX.as_flattened())
        + &yaml(
            "distortion_coefficients",
            1,
            &[camera.barrel, 0.0, 0.0, 0.0, 0.0],
        );
    sandbox.write(
        "lens.yml",
        format!("%YAML:1.0\n---\nimage_width: 1920\nimage_height: 1080\n{lens}"),
    );
    let pose =
        xml("rvec", &camera.rvec()) + &xml("tvec", &camera.tvec().map(|metres| 100.0 * metres));
    sandbox.write(
        "pose.xml",
        format!("<?xml version=\"1.0\"?>\n<opencv_storage>\n{pose}</opencv_storage>\n"),
    );
    assert_places_feet(&camera, &sandbox);

    sandbox.write(
        "pose.xml",
        "<opencv_storage><rvec>1 2</rvec></opencv_storage>",
    );
    sandbox.fails(
        "check --config site.toml",
        2,
        "pose.xml, which has 2 numbers in its rvec, where 3 are needed",
    );
}

#[test]
fn an_impossible_camera_is_an_error_that_names_its_line() {
    let sound = in_the_corners()[0].keys();
    for (keys, key, cause) in [
        (
            Camera::looking([-1.0, -1.0, -3.0], [5.0, 4.0]).keys(),
            "camera.tvec",
            "on or below the floor",
        ),
        (
            Camera::looking([-20.0, -20.0, 3.0], [-25.0, -25.0]).keys(),
            "camera.tvec",
            "has no view of the floor",
        ),
        (sound.replace("900.0", "0.0"), "camera.matrix", "singular"),
        (
            format!(
                "camera.size = {SIZE:?}\ncamera.homography = [[1, 2, 3], [2, 4, 6], [0, 0, 1]]\n"
            ),
            "camera.homography",
            "singular",
        ),
        (
            format!(
                "camera.size = {SIZE:?}\ncamera.projection = [[1, 0, 0, 0], [2, 0, 0, 0], [0, 0, 1, 1]]\n"
            ),
            "camera.projection",
            "singular",
        ),
        (
            sound.replace("[1920.0", "[0.0"),
            "camera.size",
            "size in pixels",
        ),
    ] {
        let sandbox = stage([keys], &[]);
        let line = 1 + sandbox
            .read("site.toml")
            .lines()
            .position(|line| line.starts_with(key))
            .unwrap();
        sandbox.fails(
            "check --config site.toml",
            2,
            &format!("site.toml:{line}: the camera of sensor \"cam-0\""),
        );
        sandbox.fails("check --config site.toml", 2, cause);
    }
}

#[test]
fn a_bad_box_or_confidence_drops_that_track_alone() {
    let good = json!([900, 400, 60, 150]);
    let tracks = json!([
        {"box": [900, 400, 0, 150]}, {"box": [900, 400, 60, -1]}, {"box": [900, 400]}, {"box": good, "confidence": 1.5},
        {"box": good, "confidence": -0.1}, {"box": good, "confidence": "high"}, {"box": good, "confidence": 1}
    ]);
    let unplaced =
        json!({"sensor": "other", "time": 1, "tracks": [{"box": good}, {"x": 1, "y": 1}]});
    let sandbox = stage([in_the_corners()[0].keys()], &[frame(&tracks), unplaced]);
    let ran = sandbox.ok(REPLAY);
    for (cause, count) in [
        ("a box of no size", 1),
        ("not four numbers", 1),
        ("no number from 0 to 1", 1),
        ("has no camera", 1),
    ] {
        assert_eq!(
            ran.stderr.matches(cause).count(),
            count,
            "{cause} in {}",
            ran.stderr
        );
    }
    assert_holds(&ran.stdout, "6 bad_track");
    assert_eq!(ran.stdout.matches("as people").count(), 2, "{}", ran.stdout);
}

#[test]
fn boxes_and_confidences_come_alike_from_frames_tables_and_mappings() {
    let camera = in_the_corners()[0];
    let frames = detections(&[(camera, 10.0)], 12.0);
    let mapping = "[[feeds]]\ntopic = \"seen/+\"\nformat = \"json\"\nmapping = { time = \"at\", list = \"all\", box = \"rect\", confidence = \"p\" }\n";
    let sandbox = stage([camera.keys() + mapping], &frames);
    let (mut table, mut mot, mut messages) = (
        "time,left,top,width,height,score\n".to_owned(),
        String::new(),
        Vec::new(),
    );
    for (number, frame) in frames.iter().enumerate() {
        let tracks = frame["tracks"].as_array().unwrap();
        for track in tracks {
            let fields = format!(
                "{},{}",
                track["box"].to_string().trim_matches(['[', ']']),
                track["confidence"]
            );
            table += &format!("{},{fields}\n", frame["time"]);
            mot += &format!("{number},-1,{fields},-1,-1,-1\n");
        }
        let all: Vec<_> = tracks
            .iter()
            .map(|track| json!({"rect": track["box"], "p": track["confidence"]}))
            .collect();
        messages.push(json!({"topic": "seen/cam-0", "payload": json!({"at": frame["time"], "all": all}).to_string()}));
    }
    sandbox.write("table.csv", table);
    sandbox.write("det.txt", mot);
    sandbox.write("messages.jsonl", lines(&messages));
    for (out, log) in [
        "frames.jsonl",
        "messages.jsonl",
        "table.csv",
        "det.txt --format mot --fps 10",
    ]
    .iter()
    .enumerate()
    {
        // The rows of a table are sorted.
        let [ours, theirs] = [log, "frames.jsonl"].map(|log| {
            BTreeSet::from_iter(
                placed(&sandbox, log)
                    .iter()
                    .map(|place| format!("{:.4} {:.4}", place.x, place.y)),
            )
        });
        assert_eq!(ours, theirs, "{log}");
        let ran = sandbox.ok(&format!("replay --config site.toml --out {out} {log}"));
        assert_eq!(
            people(&sandbox.table(&format!("{out}/estimates"))).len(),
            3,
            "{log}: {}",
            ran.stdout
        );
    }
    sandbox.assert_same_rows("0", "1", 12.0);
}

fn four_cameras(rates: [f64; 4], seconds: f64) -> Sandbox {
    let cameras: Vec<_> = in_the_corners().into_iter().zip(rates).collect();
    stage(
        in_the_corners().map(|camera| camera.keys()),
        &detections(&cameras, seconds),
    )
}

#[test]
fn four_cameras_give_each_person_once_at_any_rates() {
    for rates in [[4.0; 4], [2.0, 7.0, 12.5, 30.0], [60.0, 0.2, 25.0, 1.0]] {
        let sandbox = four_cameras(rates, 20.0);
        let summary = sandbox.ok(REPLAY).stdout;
        let rows = sandbox.table("out/estimates");
        assert_eq!(people(&rows).len(), 3, "at {rates:?}");
        assert!(!summary.contains("doubt"), "{summary}");
        let mut errors = Vec::new();
        for time in (4..38).map(|half| f64::from(half) / 2.0) {
            assert_eq!(at(&rows, time).len(), 3, "at {rates:?} and {time} s");
            assert!(
                at(&rows, time)
                    .iter()
                    .all(|row| row.number("existence") > 0.9)
            );
            errors.extend(
                strollers(time)
                    .map(|place| (nearest(&rows, time, place).position() - place).norm()),
            );
        }
        assert_near(errors.iter().sum::<f64>() / errors.len() as f64, 0.0, 0.1);
    }
}

/// Eight seconds from one camera. `seen` gives a time's boxes, with their confidences.
fn filmed(camera: &Camera, rate: f64, seen: impl Fn(f64) -> Vec<([f64; 4], f64)>) -> Sandbox {
    let frame = |time: f64| {
        let tracks = seen(time)
            .into_iter()
            .map(|(edges, confidence)| json!({"box": edges, "confidence": confidence}));
        json!({"sensor": "cam-0", "time": EPOCH + time, "tracks": tracks.collect::<Vec<_>>()})
    };
    stage(
        [camera.keys()],
        &Vec::from_iter((0..(8.0 * rate) as u32).map(|number| frame(f64::from(number) / rate))),
    )
}

#[test]
fn a_child_among_adults_is_followed() {
    for (camera, (height, rate)) in
        in_the_corners()
            .into_iter()
            .zip([(0.85, 25.0), (1.0, 4.0), (1.15, 12.5), (1.35, 7.0)])
    {
        let sandbox = filmed(&camera, rate, |time| {
            // The child is first seen in the middle of the room.
            let people = strollers(time)
                .into_iter()
                .zip([1.65, 1.8, height])
                .take(if time < 2.0 { 2 } else { 3 });
            people
                .filter_map(|(place, height)| Some((camera.box_round(place, height)?, 0.87)))
                .collect()
        });
        sandbox.ok(REPLAY);
        let rows = sandbox.table("out/estimates");
        assert_eq!(people(&rows).len(), 3, "with a child of {height} m");
        for time in [3.5, 5.0, 7.5] {
            let place = strollers(time)[2];
            assert_near(
                (nearest(&rows, time, place).position() - place).norm(),
                0.0,
                0.3,
            );
        }
    }
}

#[test]
fn weak_boxes_that_stay_in_one_place_are_nobody_but_weak_boxes_that_walk_are_someone() {
    let (poster, stander) = (Vec2::new(4.0, 2.5), Vec2::new(6.0, 5.5));
    for (camera, rate) in in_the_corners().into_iter().zip([25.0, 30.0, 12.5, 60.0]) {
        let sandbox = filmed(&camera, rate, |time| {
            let seen = [
                (poster, 0.33),
                (stander, 0.8),
                (Vec2::new(0.5 + time, 4.0), 0.33),
            ];
            seen.into_iter()
                .filter_map(|(place, sure)| Some((camera.box_round(place, 1.7)?, sure)))
                .collect()
        });
        for verb in ["replay", "smooth"] {
            sandbox.ok(&format!(
                "{verb} --config site.toml --out {verb} frames.jsonl"
            ));
            let rows = sandbox.table(&format!("{verb}/estimates"));
            assert!(
                rows.iter()
                    .all(|row| (row.position() - poster).norm() > 1.0),
                "{verb} at {rate} Hz"
            );
            for place in [stander, Vec2::new(7.5, 4.0)] {
                assert_near(
                    (nearest(&rows, 7.0, place).position() - place).norm(),
                    0.0,
                    0.3,
                );
            }
        }
    }
}

#[test]
fn a_pose_that_makes_people_giants_is_called_unbelievable() {
    let camera = in_the_corners()[0];
    let frames = detections(&[(camera, 10.0)], 8.0);
    let sound = stage([camera.keys()], &frames).ok("check --config site.toml frames.jsonl");
    assert_near(sound.numbers("its boxes imply people of")[0], 1.75, 0.1);
    assert!(!sound.stdout.contains("doubt"), "{}", sound.stdout);

    let doubled = stage([camera.keys() + "camera.unit = 2\n"], &frames);
    assert_holds(
        &doubled.ok("check --config site.toml frames.jsonl").stdout,
        "people of an unbelievable height",
    );
    assert_holds(
        &doubled.ok(REPLAY).stdout,
        "people of an unbelievable height",
    );
}

#[test]
fn a_camera_that_is_turned_against_its_pose_is_doubted_everywhere() {
    let (mut stated, real) = (
        in_the_corners(),
        in_the_corners().map(|camera| (camera, 10.0)),
    );
    stated[2] = Camera::looking([11.0, 9.0, 3.5], [6.3, 2.7]);
    let sandbox = stage(stated.map(|camera| camera.keys()), &detections(&real, 40.0));
    assert_holds(&sandbox.ok(REPLAY).stdout, "doubt     sensor \"cam-2\"");
    assert!(
        sandbox
            .table("out/sensors")
            .iter()
            .any(|row| row.text("sensor") == Some("cam-2") && !row.is_null("doubt"))
    );
    sandbox.ok("report out");
    assert_holds(&sandbox.read("out/report.html"), "check its calibration");

    let daemon = Daemon::embedded(&sandbox, "--config site.toml --out live");
    sandbox.ok(&format!(
        "sim --config site.toml --url {} --speed inf frames.jsonl",
        daemon.broker()
    ));
    daemon.await_metric("throng_sensor_doubtful{sensor=\"cam-2\"}", |doubtful| {
        doubtful == 1.0
    });
    daemon.await_metric(
        "throng_sensor_observations_ratio{sensor=\"cam-0\",taken_as=\"people\"}",
        |share| share > 0.7,
    );
}

#[test]
#[ignore = "needs mosquitto"]
fn four_cameras_give_the_same_rows_through_a_broker_across_a_kill() {
    let (sandbox, port) = (four_cameras([2.0, 7.0, 12.5, 30.0], 30.0), free_port());
    let patient = "--config site.toml --set filter.lateness=8 --set filter.max_lateness=8";
    sandbox.ok(&format!(
        "replay {patient} --set filter.threads=1 --out replayed frames.jsonl"
    ));
    let (log, url, _broker) = (
        sandbox.read("frames.jsonl"),
        format!("mqtt://127.0.0.1:{port}"),
        Mosquitto::start(&sandbox, port),
    );
    let frames: Vec<&str> = log.lines().collect();
    let mut daemon = None;
    for (part, last_tick) in frames.chunks(frames.len().div_ceil(2)).zip([6.0, 21.0]) {
        drop(daemon.take());
        let run =
            format!("{patient} --out live --set mqtt.url={url} --set storage.roll_seconds=0.2");
        let running = daemon.insert(Daemon::start(&sandbox, &run).ready());
        sandbox.write("part.jsonl", part.join("\n"));
        sandbox.ok(&format!(
            "sim --config site.toml --url {url} --speed 20 part.jsonl"
        ));
        running.await_tick(last_tick);
    }
    daemon.unwrap().stop("TERM");
    sandbox.assert_same_rows("live", "replayed", 21.0);
}
