//! Vendors' formats and mapped JSON. `tests/samples/feeds` has a recording for each format, and the
//! CSV that it must give.

use serde_json::{Value, json};

use crate::support::daemon::Daemon;
use crate::support::scene::{EPOCH, REPLAY, Scene, edit_tracks, time_of};
use crate::support::tables::{Row, at, people};
use crate::support::{Sandbox, assert_holds, files_below, project};

/// Numbers need only agree to the millionth.
#[track_caller]
pub fn assert_same_csv(ours: &str, expected: &str) {
    assert_eq!(ours.lines().count(), expected.lines().count(), "{ours}");
    for (line, wanted) in ours.lines().zip(expected.lines()) {
        let is_same = |(column, (a, b)): (usize, (&str, &str))| {
            a == b
                || (![0, 2].contains(&column)
                    && (a.parse::<f64>().unwrap() - b.parse::<f64>().unwrap()).abs() <= 1e-6)
        };
        assert!(
            line.split(',')
                .zip(wanted.split(','))
                .enumerate()
                .all(is_same),
            "{line} is not {wanted}"
        );
    }
}

/// Returns the number of samples.
pub fn check_samples(folder: &str, ending: &str) -> usize {
    let samples = files_below(folder.as_ref())
        .into_iter()
        .filter(|path| path.extension().unwrap() == "jsonl");
    let check = |path: std::path::PathBuf| {
        let (sandbox, format) = (
            Sandbox::new(),
            path.file_stem()
                .unwrap()
                .to_str()
                .unwrap()
                .replace("recorded", "beta"),
        );
        sandbox.write("sample", std::fs::read(&path).unwrap());
        let ran = sandbox.ok(&format!("convert --format {format} sample"));
        assert_same_csv(
            &ran.stdout,
            &std::fs::read_to_string(path.with_extension(ending)).unwrap(),
        );
        assert_eq!(ran.stderr, "", "{format}");
    };
    samples.map(check).count()
}

#[test]
fn each_sample_gives_its_csv() {
    assert!(check_samples(&project("tests/samples/feeds"), "csv") >= 8);
}

pub fn recorded(topic: &str, payload: Value) -> Value {
    json!({"topic": topic, "payload": payload})
}

pub fn tracks(frame: &Value) -> impl Iterator<Item = (&Value, f64, f64)> {
    frame["tracks"].as_array().unwrap().iter().map(|track| {
        (
            &track["id"],
            track["x"].as_f64().unwrap(),
            track["y"].as_f64().unwrap(),
        )
    })
}

/// A hundred pixels to a metre.
pub const OVERHEAD: &str = "--set sensors.0.calibration.scale=0.01";

pub fn with_feeds(mut scene: Scene, feeds: &[(&str, &str)]) -> Scene {
    scene.site.extend(
        feeds.iter().map(|(topic, format)| {
            format!("[[feeds]]\ntopic = \"{topic}\"\nformat = \"{format}\"\n")
        }),
    );
    scene
}

#[test]
fn several_formats_on_one_site_give_one_person_live_and_replayed() {
    let scene = Scene::corridor(&[(0.0, 7.0), (7.0, 13.0), (13.0, 20.0)])
        .with_path(&[[0.0, 1.0, 3.0], [14.0, 19.0, 3.0]]);
    let scene = with_feeds(
        scene,
        &[
            ("nvidia", "deepstream"),
            ("xovis/+", "xovis"),
            ("own/#", "frames"),
        ],
    );
    let as_sent = |frame: &Value| match frame["sensor"].as_str().unwrap() {
        "a" => {
            let objects: Vec<_> = tracks(frame)
                .map(|(id, x, y)| format!("{id}|{0}|0|{0}|{1}|Person", 100.0 * x, 100.0 * y))
                .collect();
            Some(recorded(
                "nvidia",
                json!({"sensorId": "a", "@timestamp": frame["time"], "objects": objects}),
            ))
        }
        // It is silent while nobody is there.
        "b" => {
            let objects: Vec<_> = tracks(frame)
                .map(
                    |(id, x, y)| json!({"track_id": id, "type": "PERSON", "position": [x, y, 1.7]}),
                )
                .collect();
            (!objects.is_empty()).then(|| {
                recorded(
                    "xovis/b",
                    json!({"live_data": {"frames": [{"time": frame["time"], "tracked_objects": objects}]}}),
                )
            })
        }
        _ => Some(recorded("own/c", frame.clone())),
    };
    let sandbox = scene.stage(&Vec::from_iter(
        scene.frames(14.0).iter().filter_map(as_sent),
    ));
    let site =
        format!("--config site.toml {OVERHEAD} --set filter.lateness=4 --set forecast.every=0.2");
    assert_holds(
        &sandbox
            .ok(&format!("replay {site} --out out frames.jsonl"))
            .stdout,
        "rejected  nothing",
    );
    let rows = sandbox.table("out/estimates");
    assert_eq!(people(&rows).len(), 1);
    assert!(
        rows.iter()
            .all(|row| (row.position() - scene.truth(0, row.time())).norm() < 0.2)
    );

    let daemon = Daemon::embedded(&sandbox, &format!("{site} --out live"));
    let sent = sandbox
        .ok(&format!(
            "sim {site} --url {} --speed inf frames.jsonl",
            daemon.broker()
        ))
        .numbers("published")[0];
    daemon.await_metric("throng_frames_total", |frames| frames == sent);
    daemon.stop("TERM");
    sandbox.assert_same_rows("live", "out", 9.5);
}

fn frigate(kind: &str, time: f64) -> Value {
    let after = json!({"id": "e", "camera": "a", "label": "person", "false_positive": false, "frame_time": EPOCH + time, "box": [480, 0, 520, 300]});
    recorded("frigate/events", json!({"type": kind, "after": after}))
}

#[test]
fn frigates_person_stays_through_a_minute_of_silence_and_goes_with_the_end() {
    let scene = with_feeds(
        Scene::corridor(&[(0.0, 10.0), (10.0, 20.0)]),
        &[("frigate/#", "frigate"), ("own", "frames")],
    );
    let mut log = Vec::new();
    for frame in scene
        .frames(100.0)
        .into_iter()
        .filter(|frame| frame["sensor"] == "b")
    {
        let events = [
            (5.0, "new"),
            (7.0, "update"),
            (67.0, "update"),
            (70.0, "end"),
        ];
        log.extend(
            events
                .iter()
                .filter(|event| event.0 == time_of(&frame))
                .map(|&(time, kind)| frigate(kind, time)),
        );
        log.push(recorded("own", frame));
    }
    let rows = scene.estimates(&log, OVERHEAD);
    assert_eq!(people(&rows).len(), 1);
    assert!(
        [5.0, 30.0, 66.0, 69.0]
            .iter()
            .all(|&time| at(&rows, time).len() == 1)
            && at(&rows, 90.0).is_empty()
    );
    assert!((at(&rows, 40.0)[0].position().x - 5.0).abs() < 1.5);
}

#[test]
fn a_sensor_that_is_silent_when_nobody_is_there_is_idle_not_dead() {
    let scene = with_feeds(
        Scene::corridor(&[(0.0, 10.0), (10.0, 20.0)]),
        &[("scenescape/#", "scenescape"), ("own", "frames")],
    );
    let mut log = Vec::from_iter(
        scene
            .frames(30.0)
            .into_iter()
            .filter(|frame| frame["sensor"] == "b")
            .map(|frame| recorded("own", frame)),
    );
    log.insert(
        10,
        recorded(
            "scenescape/data/scene/a/person",
            json!({"id": "a", "timestamp": EPOCH + 1.0, "objects": []}),
        ),
    );
    let sandbox = scene.stage(&log);
    assert_eq!(sandbox.ok(REPLAY).stderr, "");
    assert!(
        sandbox
            .table("out/sensors")
            .iter()
            .any(|row| row.text("sensor") == Some("a") && row.text("state") == Some("idle"))
    );
}

/// One walker, whose track an Axis camera calls `before` and from 3 s on `after`, with these events
/// at that moment.
fn axis_rows(after: &str, events: Value) -> Vec<Row> {
    let scene = with_feeds(
        Scene::corridor(&[(0.0, 20.0)]).with_path(&[[0.0, 3.0, 3.0], [6.0, 10.0, 3.0]]),
        &[("+", "axis")],
    );
    let as_sent = |frame: &Value| {
        let id = if time_of(frame) < 3.0 {
            "before"
        } else {
            after
        };
        let detections = tracks(frame).map(|(_, x, y)| json!({"object_track_id": id, "class": {"type": "Human"}, "bounding_box": {"left": x, "right": x, "bottom": y}}));
        let detections: Vec<_> = detections.filter(|_| !id.is_empty()).collect();
        recorded(
            "a",
            json!({"timestamp": frame["time"], "detections": detections, "track_events": if time_of(frame) == 3.0 { &events } else { &Value::Null }}),
        )
    };
    scene.estimates(
        &Vec::from_iter(scene.frames(6.0).iter().map(as_sent)),
        "--set sensors.0.calibration.scale=1",
    )
}

#[test]
fn a_renamed_track_goes_on_as_if_nothing_had_happened() {
    let places =
        |rows: Vec<Row>| Vec::from_iter(rows.iter().map(|row| (row.person(), row.position())));
    let unbroken = places(axis_rows("before", Value::Null));
    assert_eq!(
        places(axis_rows(
            "after",
            json!([{"type": "Rename", "from_id": "before", "to_id": "after"}])
        )),
        unbroken
    );
    assert_ne!(places(axis_rows("after", Value::Null)), unbroken);
    // After an end the same id is a new track, which has to be joined.
    assert_ne!(
        places(axis_rows(
            "before",
            json!([{"type": "TrackEnded", "object_track_id": "before"}])
        )),
        unbroken
    );
}

#[test]
fn a_mapping_reads_any_other_json() {
    let sandbox = Sandbox::new();
    let convert = |mapping: &str, payloads: &[Value]| {
        sandbox.write(
            "site.toml",
            format!("name = \"x\"\n[[feeds]]\ntopic = \"lidar/+\"\nformat = \"json\"\nmapping = {{ {mapping} }}\n"),
        );
        sandbox.write(
            "log",
            payloads
                .iter()
                .map(|payload| format!("{}\n", recorded("lidar/l1", payload.clone())))
                .collect::<String>(),
        );
        sandbox
            .ok("convert --config site.toml log")
            .stdout
            .replace("sensor,time,id,x,y\n", "")
    };
    let objects = json!([{"uid": 9007199254740993_u64, "kind": "PEDESTRIAN", "at": [1.5, "2"]}, {"uid": 2, "kind": "cart", "at": [0, 0]}]);
    let listed = "time = 'head.ms', list = 'body.things', id = 'uid', x = 'at.0', y = 'at.1', class = 'kind'";
    assert_eq!(
        convert(
            listed,
            &[json!({"head": {"ms": 1767225600250_u64}, "body": {"things": objects}})]
        ),
        "l1,1767225600.25,9007199254740993,1.5,2\n"
    );
    let single = json!({"at": "2026-01-01 00:00:01", "from": "door", "x": 3, "y": 4});
    assert_eq!(
        convert(
            "time = 'at', sensor = 'from', x = 'x', y = 'y'",
            &[single.clone(), json!([single])]
        ),
        "door,1767225601,,3,4\n".repeat(2)
    );
    sandbox.fails(
        "check --config site.toml --set feeds.0.format=xovis",
        2,
        "go together",
    );
}

#[test]
fn detections_without_ids_are_tracked_nearly_as_well() {
    let score = |strip: bool| {
        let sandbox = Sandbox::with_station(40);
        let mut frames: Vec<Value> = sandbox
            .read("frames.jsonl")
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect();
        edit_tracks(&mut frames, |_, _, track| {
            drop(
                track
                    .as_object_mut()
                    .filter(|_| strip)
                    .map(|track| track.remove("id")),
            )
        });
        sandbox.write("frames.jsonl", crate::support::scene::lines(&frames));
        sandbox.ok("replay --config station.toml --out out frames.jsonl");
        let ran = sandbox.ok("evaluate out --truth truth.csv");
        ["error, observed", "IDF1", "count error"].map(|label| ran.numbers(label)[0])
    };
    let (with, without) = (score(false), score(true));
    println!("{without:?} against {with:?}");
    assert!(
        without[0] < 1.15 * with[0] && without[1] > with[1] - 0.06 && without[2] < with[2] + 1.0,
        "{without:?} against {with:?}"
    );
}

#[test]
fn where_every_sensor_rests_a_lone_walker_after_a_long_pause_is_not_lost() {
    let (sandbox, mut log, mut table) = (
        Sandbox::new(),
        String::new(),
        "sensor,time,id,x,y\n".to_owned(),
    );
    for (walker, step) in (0..9).flat_map(|walker| (0..=20).map(move |step| (walker, step))) {
        let (sensor, time, x) = (
            walker % 3,
            EPOCH + f64::from(600 * walker) + f64::from(step) / 10.0,
            f64::from(step) / 8.0,
        );
        let objects = Vec::from_iter(
            (step < 20)
                .then(|| json!({"track_id": walker, "type": "PERSON", "position": [x, sensor]})),
        );
        log += &format!(
            "{}\n",
            recorded(
                &format!("xovis/{sensor}"),
                json!({"live_data": {"frames": [{"time": time, "tracked_objects": objects}]}})
            )
        );
        table += &format!("{sensor},{time},{walker},{x},{sensor}\n");
    }
    for (name, content, options) in [("log", log, "--format xovis"), ("table", table, "")] {
        sandbox.write(name, content);
        let ran = sandbox.ok(&format!("replay --out {name}-out {name} {options}"));
        assert_holds(&ran.stdout, "rejected  nothing\npeople    9\n");
    }
}
