//! Devices that behave as their makers describe.

use serde_json::{Value, json};

use crate::feeds::{OVERHEAD, recorded, tracks, with_feeds};
use crate::support::scene::{EPOCH, REPLAY, Scene, lines, time_of};
use crate::support::tables::{Row, at, people};
use crate::support::{Sandbox, assert_holds, project};

fn two_walkers() -> Scene {
    Scene::corridor(&[(0.0, 20.0)])
        .with_path(&[[0.0, 1.0, 2.0], [10.0, 14.0, 2.0]])
        .with_path(&[[0.0, 19.0, 4.0], [10.0, 6.0, 4.0]])
}

#[track_caller]
fn assert_followed(scene: &Scene, rows: &[Row], count: usize, within: f64) {
    assert_eq!(people(rows).len(), count);
    for time in [3.0, 5.5, 9.0] {
        let is_near = |walker: usize| {
            at(rows, time)
                .iter()
                .any(|row| (row.position() - scene.truth(walker, time)).norm() < within)
        };
        assert!(
            at(rows, time).len() == count && (0..count).all(is_near),
            "at {time} s"
        );
    }
}

#[test]
fn frames_of_one_sensor_with_one_time_are_one_frame() {
    let scene = two_walkers();
    for (copies, renumbers) in [(2, false), (5, false), (3, true)] {
        let copy = |frame: &Value, copy: u64| {
            let moved = tracks(frame).map(|(id, x, y)| json!({"id": id.as_u64().unwrap() + 10 * copy * u64::from(renumbers), "x": x + 0.01 * copy as f64, "y": y}));
            json!({"sensor": "a", "time": frame["time"], "tracks": Vec::from_iter(moved)})
        };
        let frames = scene
            .frames(10.0)
            .into_iter()
            .flat_map(|frame| Vec::from_iter((0..copies).map(|number| copy(&frame, number))));
        let sandbox = scene.stage(&Vec::from_iter(frames));
        assert_holds(&sandbox.ok(REPLAY).stdout, "rejected  nothing");
        assert_followed(&scene, &sandbox.table("out/estimates"), 2, 0.2);
    }
    // A clock of whole seconds, and modules that each list one of the two.
    let mut coarse = scene.frames(10.0);
    coarse
        .iter_mut()
        .for_each(|frame| frame["time"] = (EPOCH + time_of(frame).floor()).into());
    assert_followed(&scene, &scene.estimates(&coarse, ""), 2, 0.4);
    let halves = |frame: Value| {
        [0, 1].map(
            |half| json!({"sensor": "a", "time": frame["time"], "tracks": [frame["tracks"][half]]}),
        )
    };
    assert_followed(
        &scene,
        &scene.estimates(
            &Vec::from_iter(scene.frames(10.0).into_iter().flat_map(halves)),
            "",
        ),
        2,
        0.2,
    );
}

/// Walks in, sits from 7 s to 307 s, which is longer than `filter.max_unseen`, and walks on.
fn sitter(format: &str) -> Scene {
    let path = [
        [0.0, 1.0, 3.0],
        [7.0, 10.0, 3.0],
        [307.0, 10.0, 3.0],
        [313.0, 18.0, 3.0],
    ];
    with_feeds(
        Scene::corridor(&[(0.0, 20.0)]).with_path(&path),
        &[("#", format)],
    )
}

#[track_caller]
fn assert_held(scene: &Scene, rows: &[Row]) {
    assert_eq!(people(rows).len(), 1);
    for time in [20.0, 100.0, 200.0, 306.0, 312.0] {
        assert!(
            (at(rows, time)[0].position() - scene.truth(0, time)).norm() < 0.3,
            "at {time} s"
        );
    }
}

#[test]
fn frigates_stationary_person_stays_in_place() {
    let scene = sitter("frigate");
    let event = |second: u32| {
        let ([x, y], stationary): ([f64; 2], _) = (
            (scene.truth(0, second.into()) * 100.0).into(),
            (12..307).contains(&second),
        );
        let after = json!({"id": "p", "camera": "a", "label": "person", "frame_time": EPOCH + f64::from(second), "stationary": stationary, "box": [x - 25.0, y - 90.0, x + 25.0, y]});
        recorded("frigate/events", json!({"type": "update", "after": after}))
    };
    let log = Vec::from_iter(
        (0..=12)
            .chain((72..307).step_by(60))
            .chain(308..=313)
            .map(event),
    );
    assert_held(&scene, &scene.estimates(&log, OVERHEAD));
}

#[test]
fn an_idle_onvif_object_stays_until_it_is_listed_again() {
    let scene = sitter("onvif");
    let message = |frame: &Value| {
        let (time, mut objects) = (time_of(frame), Vec::new());
        for (_, x, y) in tracks(frame).filter(|_| time <= 9.0 || time > 307.0) {
            let shape = json!({"BoundingBox": {"@left": x - 0.2, "@right": x + 0.2, "@top": y + 1.0, "@bottom": y}});
            let behaviour = if time == 9.0 {
                json!({"Idle": null})
            } else {
                json!({})
            };
            objects.push(json!({"@ObjectId": 1, "Appearance": {"Shape": shape, "Class": {"Type": "Human"}}, "Behaviour": behaviour}));
        }
        recorded(
            "a/onvif-mj/VideoAnalytics/1/People",
            json!({"Frame": [{"@UtcTime": frame["time"], "Object": objects}]}),
        )
    };
    assert_held(
        &scene,
        &scene.estimates(
            &Vec::from_iter(scene.frames(313.0).iter().map(message)),
            "--set sensors.0.calibration.scale=1",
        ),
    );
}

#[test]
fn frigates_end_says_whether_a_line_was_crossed() {
    for (last_x, crossings) in [(8.5, 0), (11.0, 1)] {
        let scene = with_feeds(
            Scene::corridor(&[(0.0, 20.0)]).with_line("gate", 10.0),
            &[("#", "frigate")],
        );
        let event = |kind: &str, start: f64, x: f64| {
            let time = EPOCH + start + (x - 2.0) / 1.25;
            let after = json!({"id": start, "camera": "a", "label": "person", "frame_time": time, "end_time": time + 5.0,
"box": [100.0 * x - 25.0, 210.0, 100.0 * x + 25.0, 300.0]});
            recorded("frigate/events", json!({"type": kind, "after": after}))
        };
        let walk = |start: f64| {
            (2..=8)
                .map(move |x| event("update", start, x.into()))
                .chain([event("end", start, last_x)])
        };
        let log = [0.0, 40.0, 80.0]
            .into_iter()
            .flat_map(walk)
            .chain(walk(120.0).take(2));
        let sandbox = scene.stage(&Vec::from_iter(log));
        sandbox.ok(&format!("{REPLAY} {OVERHEAD}"));
        assert_eq!(
            sandbox.table("out/crossings").len(),
            3 * crossings,
            "last seen at {last_x}"
        );
    }
}

#[test]
fn two_whom_onvif_merges_are_still_two() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_line("gate", 8.0);
    let scene = scene
        .with_path(&[[0.0, 1.0, 2.0], [10.0, 14.0, 2.0]])
        .with_path(&[[0.0, 1.0, 2.7], [10.0, 14.0, 2.7]]);
    let scene = with_feeds(scene, &[("#", "onvif")]);
    // The ids before, during and after the merge.
    for ids in [
        [vec![1, 2], vec![1], vec![1, 2]],
        [vec![1, 2], vec![3], vec![4, 5]],
    ] {
        let message = |frame: &Value| {
            let (time, named) = (time_of(frame), |phase: usize| {
                Vec::from_iter(ids[phase].iter().map(|id| json!({"@ObjectId": id})))
            });
            let object = |(id, (_, x, y)): (&i32, (_, f64, f64))| {
                let shape = json!({"BoundingBox": {"@left": x - 0.2, "@right": x + 0.2, "@top": y + 1.0, "@bottom": y}});
                json!({"@ObjectId": id, "Appearance": {"Shape": shape, "Class": {"Type": "Human"}}})
            };
            let objects = Vec::from_iter(
                ids[usize::from(time >= 2.0) + usize::from(time >= 8.0)]
                    .iter()
                    .zip(tracks(frame))
                    .map(object),
            );
            let tree = match time {
                2.0 => json!({"Merge": {"from": named(0), "to": named(1)[0]}}),
                8.0 => json!({"Split": {"from": named(1)[0], "to": named(2)}}),
                _ => json!({}),
            };
            recorded(
                "a/onvif-mj/VideoAnalytics/1/P",
                json!({"Frame": {"@UtcTime": frame["time"], "Object": objects, "ObjectTree": tree}}),
            )
        };
        let sandbox = scene.stage(&Vec::from_iter(scene.frames(10.0).iter().map(message)));
        sandbox.ok(&format!("{REPLAY} --set sensors.0.calibration.scale=1"));
        assert_followed(&scene, &sandbox.table("out/estimates"), 2, 0.3);
        assert_eq!(sandbox.table("out/crossings").len(), 2);
    }
}

#[test]
fn deepstreams_confidence_ends_its_first_group_of_attributes() {
    let scene = with_feeds(Scene::corridor(&[(0.0, 20.0)]), &[("nvidia", "deepstream")]);
    // A poster is no person at a low confidence, and cannot be told from one without any.
    for (tail, count) in [
        ("#|||||||0.15", 0),
        ("#|male|short|none|coat|bag|35|0.15", 0),
        ("#|0.15|#|pose2D|0.9", 0),
        ("#|a|b|c|d|e|35", 1),
    ] {
        let message = |tick: u32| {
            let left = 980.0 + f64::from(tick).sin();
            let objects = [format!("1|{left}|210|{}|300|Person|{tail}", left + 40.0)];
            recorded(
                "nvidia",
                json!({"sensorId": "a", "@timestamp": EPOCH + f64::from(tick) / 10.0, "objects": objects}),
            )
        };
        assert_eq!(
            people(&scene.estimates(&Vec::from_iter((0..100).map(message)), OVERHEAD)).len(),
            count,
            "{tail}"
        );
    }
}

#[test]
fn deepstream_needs_no_tracker_and_its_silence_is_no_fault() {
    let scene = with_feeds(
        two_walkers(),
        &[("nvidia", "deepstream"), ("own", "frames")],
    );
    let messages = |frame: &Value| {
        let boxes = tracks(frame).map(|(_, x, y)| {
            format!(
                "{}|{}|{}|{}|{}|Person",
                u64::MAX,
                100.0 * x - 20.0,
                100.0 * y - 90.0,
                100.0 * x + 20.0,
                100.0 * y
            )
        });
        let objects = Vec::from_iter(boxes);
        let own = (!objects.is_empty()).then(|| {
            recorded(
                "nvidia",
                json!({"sensorId": "a", "@timestamp": frame["time"], "objects": objects}),
            )
        });
        own.into_iter().chain([recorded(
            "own",
            json!({"sensor": "b", "time": frame["time"], "tracks": []}),
        )])
    };
    let sandbox = scene.stage(&Vec::from_iter(
        scene.frames(30.0).iter().flat_map(messages),
    ));
    assert!(
        !sandbox
            .ok(&format!("{REPLAY} {OVERHEAD}"))
            .stderr
            .contains("silent")
    );
    assert_followed(&scene, &sandbox.table("out/estimates"), 2, 0.2);
    let states = sandbox.table("out/sensors");
    assert_eq!(
        states
            .iter()
            .rfind(|row| row.text("sensor") == Some("a"))
            .unwrap()
            .text("state"),
        Some("idle")
    );
}

#[test]
fn someone_in_a_wheelchair_counts_once_whether_or_not_they_are_a_person_too() {
    let scene = with_feeds(two_walkers(), &[("+", "xovis")]);
    let message = |frame: &Value| {
        let mut objects = Vec::new();
        for (id, x, y) in tracks(frame) {
            objects
                .push(json!({"track_id": 10 + id.as_u64().unwrap(), "type": "WHEELCHAIR", "position": [x + 0.1, y]}));
            // The first is listed as a person too, in every other two seconds.
            let is_listed = *id == 0 && time_of(frame) % 4.0 < 2.0;
            objects.extend(
                is_listed.then(|| json!({"track_id": id, "type": "PERSON", "position": [x, y]})),
            );
        }
        recorded(
            "a",
            json!({"live_data": {"frames": [{"time": frame["time"], "tracked_objects": objects}]}}),
        )
    };
    assert_followed(
        &scene,
        &scene.estimates(&Vec::from_iter(scene.frames(10.0).iter().map(message)), ""),
        2,
        0.3,
    );
}

#[test]
fn each_shipped_mapping_reads_a_message_of_its_makers_layout() {
    let detection = |class: &str| json!({"id": "7", "results": [{"hypothesis": {"class_id": class, "score": 0.8}}], "bbox": {"center": {"position": {"x": 2, "y": 3}}}});
    let lidar = |micros: u64, x: f64| json!({"timestamp": micros, "objects": [{"id": 7, "classification": "PERSON", "position": {"x": x, "y": 3}}, {"id": 8, "classification": "VEHICLE"}]});
    let full = |class: &str| {
        let object = json!({"id": "7", class: {"confidence": -0.1}, "bbox": {"topleftx": 180, "toplefty": 100, "bottomrightx": 220, "bottomrighty": 300}});
        recorded(
            "deepstream",
            json!({"@timestamp": "2026-01-01T00:00:00.250Z", "sensor": {"id": "CAMERA_1"}, "object": object}),
        )
    };
    let meraki = json!({"ts": 1_767_225_600_250_u64, "objects": [{"oid": 7, "type": "person", "confidence": 91, "x0": 0.3, "y0": 0.5, "x1": 0.2, "y1": 0.1}]});
    let stamp = json!({"stamp": {"sec": 1_767_225_600, "nanosec": 250_000_000}});
    for (name, messages, rows) in [
        (
            "meraki",
            vec![recorded("/merakimv/Q2AA-0000-0001/raw_detections", meraki)],
            "Q2AA-0000-0001,1767225600.25,7,2,3\n",
        ),
        (
            "ouster-gemini",
            vec![recorded(
                "gemini/g",
                json!({"object_list": [lidar(1_767_225_600_250_000, 2.0), lidar(1_767_225_600_500_000, 2.5)]}),
            )],
            "g,1767225600.25,7,2,3\ng,1767225600.5,7,2.5,3\n",
        ),
        (
            "ros2",
            vec![recorded(
                "ros/r/detections",
                json!({"header": stamp, "detections": [detection("chair"), detection("person")]}),
            )],
            "r,1767225600.25,7,2,3\n",
        ),
        (
            "deepstream-full",
            vec![full("vehicle"), full("person")],
            "CAMERA_1,1767225600.25,7,2,3\n",
        ),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(
            "site.toml",
            std::fs::read(project(&format!("config/feeds/{name}.toml"))).unwrap(),
        );
        sandbox.write("log", lines(&messages));
        let ran = sandbox.ok("convert --config site.toml log");
        assert_eq!(
            (ran.stdout, ran.stderr),
            (format!("sensor,time,id,x,y\n{rows}"), String::new())
        );
    }
}

#[test]
fn a_mapping_takes_objects_keyed_by_id_and_a_time_in_two_parts() {
    let sandbox = Sandbox::new();
    let mapping =
        "{ time = 'at', list = 'people', keyed = true, x = '0', y = '1', sensor_level = 1 }";
    sandbox.write(
        "site.toml",
        format!(
            "name = 'x'\nfeeds = [{{ topic = '+/people', format = 'json', mapping = {mapping} }}]"
        ),
    );
    let message = |at: Value| {
        recorded(
            "door/people",
            json!({"at": at, "people": {"a1": [1, 2], "b2": [3, 4]}}),
        )
    };
    sandbox.write(
        "log",
        lines(&[
            message(json!({"secs": 5, "nsecs": 500_000_000})),
            message(json!({"sec": 6, "nanosec": 2e9})),
        ]),
    );
    let ran = sandbox.ok("convert --config site.toml log");
    assert_eq!(
        ran.stdout,
        "sensor,time,id,x,y\ndoor,5.5,a1,1,2\ndoor,5.5,b2,3,4\n"
    );
    assert_holds(&ran.stderr, "no number of nanoseconds");
    sandbox.fails(
        "check --config site.toml --set feeds.0.mapping.sensor_level=3",
        2,
        "the topic has 2 levels",
    );
}
