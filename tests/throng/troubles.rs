//! Motion and sensors as they are: turns, belts, couples, lags, blocked views and broken detectors.

use serde_json::{Value, json};

use crate::support::scene::{EPOCH, REPLAY, Scene, edit_tracks, shift, time_of, wkt};
use crate::support::tables::{nearest, people};
use crate::support::{assert_holds, assert_near};

const WHOLE: [(f64, f64); 1] = [(0.0, 20.0)];

fn two_way(scene: Scene, count: u32, gap: f64) -> Scene {
    (0..count).fold(scene, |scene, number| {
        let (start, y) = (
            1.0 + gap * f64::from(number),
            0.8 + f64::from(number * 7 % 10) / 2.1,
        );
        let [from, to] = if number % 2 == 0 {
            [0.2, 19.8]
        } else {
            [19.8, 0.2]
        };
        scene.with_path(&[
            [start, from, y],
            [start + 13.0 + f64::from(number % 4), to, y],
        ])
    })
}

fn keep_tracks(frames: &mut [Value], is_kept: impl Fn(f64, &Value) -> bool) {
    for frame in frames {
        let time = time_of(frame);
        frame["tracks"]
            .as_array_mut()
            .unwrap()
            .retain(|track| is_kept(time, track));
    }
}

fn number(track: &Value, key: &str) -> f64 {
    track[key].as_f64().unwrap()
}

#[test]
fn a_confidence_that_says_nothing_changes_no_ellipse() {
    let scene = Scene::corridor(&WHOLE).with_stream(6, 3.0);
    let sizes = [None, Some(1.0), Some(0.9)].map(|confidence| {
        let mut frames = scene.frames(30.0);
        edit_tracks(&mut frames, |_, _, track| {
            confidence
                .into_iter()
                .for_each(|it| track["confidence"] = it.into())
        });
        let rows = scene.estimates(&frames, "");
        nearest(&rows, 22.0, scene.truth(5, 22.0)).number("var_y")
    });
    sizes
        .into_iter()
        .for_each(|size| assert_near(size / sizes[0], 1.0, 0.1));
}

#[test]
fn an_error_that_lasts_is_learned_and_stays_in_the_ellipse() {
    let scene = Scene::corridor(&WHOLE).with_stream(20, 3.0);
    let mut frames = scene.frames(70.0);
    edit_tracks(&mut frames, |_, time, track| {
        let walker = number(track, "id");
        let place = scene.truth(walker as usize, time);
        track["x"] = (place.x + 0.1 * (0.9 * time + walker).sin()).into();
        track["y"] = (place.y + 0.1 * (0.7 * time + 2.0 * walker).cos()).into();
    });
    let rows = scene.estimates(&frames, "--set sensors.0.noise=0.1");
    let late = Vec::from_iter(
        rows.iter()
            .filter(|row| row.time() > 30.0 && row.observed()),
    );
    let inside = late.iter().filter(|row| {
        let miss =
            row.position() - scene.truth(row.text("track").unwrap().parse().unwrap(), row.time());
        miss.x.powi(2) / row.number("var_x") + miss.y.powi(2) / row.number("var_y") < 4.605
    });
    assert!(inside.count() as f64 > 0.85 * late.len() as f64);
}

#[test]
fn someone_who_turns_back_under_a_new_id_is_the_same_person() {
    for (turn, missed) in [(8.0, 0.1), (6.53, 0.2), (9.27, 0.3)] {
        let scene = Scene::corridor(&WHOLE).with_path(&[
            [0.0, 0.3, 3.0],
            [turn, 1.3 * turn, 3.0],
            [2.0 * turn, 0.3, 3.0],
        ]);
        let mut frames = scene.frames(2.0 * turn);
        keep_tracks(&mut frames, |time, _| {
            !(turn..turn + missed).contains(&time)
        });
        edit_tracks(&mut frames, |_, time, track| {
            track["id"] = u8::from(time > turn).into()
        });
        let rows = scene.estimates(&frames, "");
        let [before, after] =
            [2.0, 12.0].map(|time| nearest(&rows, time, scene.truth(0, time)).person());
        assert_eq!(before, after, "at {turn} s");
    }
}

#[test]
fn those_who_stand_on_an_escalator_keep_their_order_and_move_no_sensor() {
    for belt in [0.5, 0.75] {
        let starts =
            Vec::from_iter((0..30).map(|it| 2.6 * f64::from(it) + f64::from(it * it % 7) / 5.0));
        let scene = starts.iter().fold(
            Scene::corridor(&[(0.0, 7.0), (13.0, 20.0)]),
            |scene, &start| {
                let off = start + 3.0 + 12.0 / belt;
                scene.with_path(&[
                    [start, 0.2, 2.0],
                    [start + 3.0, 4.0, 2.0],
                    [off, 16.0, 2.0],
                    [off + 3.0, 19.8, 2.0],
                ])
            },
        );
        let sandbox = scene.stage(&scene.frames(112.0));
        assert!(!sandbox.ok(REPLAY).stderr.contains("moved"));
        let rows = sandbox.table("out/estimates");
        let who = |walker: usize, time: f64| {
            nearest(&rows, time.round(), scene.truth(walker, time.round())).person()
        };
        let kept = (0..30)
            .filter(|&it| who(it, starts[it] + 2.0) == who(it, starts[it] + 3.5 + 12.0 / belt));
        assert!(kept.count() >= 26, "at {belt} m/s");
    }
}

#[test]
fn two_whom_a_sensor_runs_into_one_are_still_two() {
    for (apart, is_renamed) in [(0.5, false), (0.65, true)] {
        let path = |y: f64| [[0.0, 0.3, y], [15.0, 19.7, y]];
        let scene = Scene::corridor(&WHOLE)
            .with_line("middle", 10.0)
            .with_path(&path(3.0))
            .with_path(&path(3.0 + apart));
        let mut frames = scene.frames(16.0);
        let merged = 6.0..9.5;
        keep_tracks(&mut frames, |time, track| {
            !merged.contains(&time) || track["id"] == 0
        });
        edit_tracks(&mut frames, |_, time, track| {
            shift(
                &mut track["y"],
                apart / 2.0 * f64::from(merged.contains(&time)),
            );
            if time >= merged.end && (is_renamed || track["id"] == 1) {
                track["id"] = (number(track, "id") as u32 + 10).into();
            }
        });
        let sandbox = scene.stage(&frames);
        sandbox.ok(REPLAY);
        assert_eq!(sandbox.table("out/crossings").len(), 2, "{apart} m apart");
        assert_eq!(
            people(&sandbox.table("out/estimates")).len(),
            2,
            "{apart} m apart"
        );
    }
}

#[test]
fn a_single_point_that_jumps_makes_nobody_and_standing_at_an_edge_makes_one_visit() {
    let scene = Scene::corridor(&WHOLE)
        .with_zone("seats", [8.0, 4.0, 12.0, 6.0])
        .with_path(&[
            [0.0, 0.3, 1.0],
            [8.0, 10.0, 1.0],
            [11.0, 10.0, 4.03],
            [50.0, 10.0, 4.03],
            [53.0, 10.0, 1.0],
            [60.0, 19.7, 1.0],
        ]);
    let mut frames = scene.frames(61.0);
    edit_tracks(&mut frames, |_, time, track| {
        shift(
            &mut track["y"],
            0.17 * (1.3 * time).sin() + 4.0 * f64::from(time == 7.0 || time == 54.0),
        );
    });
    let sandbox = scene.stage(&frames);
    sandbox.ok(REPLAY);
    assert_eq!(people(&sandbox.table("out/estimates")).len(), 1);
    assert_eq!(sandbox.table("out/visits").len(), 1);
}

#[test]
fn someone_whose_class_flickers_stays_one_person_and_a_bicycle_alone_is_nobody() {
    let mut scene = Scene::corridor(&WHOLE).with_stream(2, 2.0);
    scene.site += "[[feeds]]\ntopic = \"lidar/+\"\nformat = \"json\"\nmapping = { time = \"time\", list = \"tracks\", id = \"id\", x = \"x\", y = \"y\", class = \"kind\" }\n";
    let mut frames = scene.frames(18.0);
    edit_tracks(&mut frames, |_, time, track| {
        track["kind"] = if track["id"] == 1 || (5.0..11.0).contains(&time) {
            "bicycle"
        } else {
            "person"
        }
        .into();
    });
    let messages = Vec::from_iter(
        frames
            .iter()
            .map(|frame| json!({"topic": "lidar/a", "payload": frame})),
    );
    let rows = scene.estimates(&messages, "");
    assert_eq!(people(&rows).len(), 1);
    assert!(nearest(&rows, 10.0, scene.truth(0, 10.0)).observed());
}

#[test]
fn a_stream_that_lags_is_retimed_from_its_overlap() {
    for (late, lag) in [("a", 0.45), ("b", 1.2), ("b", 0.0)] {
        let scene = two_way(Scene::corridor(&[(0.0, 16.0), (4.0, 20.0)]), 24, 3.5);
        let mut frames = scene.frames(100.0);
        for frame in frames.iter_mut().filter(|frame| frame["sensor"] == late) {
            shift(&mut frame["time"], lag);
        }
        frames.sort_by(|a, b| time_of(a).total_cmp(&time_of(b)));
        let sandbox = scene.stage(&frames);
        let log = sandbox.ok(REPLAY).stderr;
        assert_eq!(
            log.contains(&format!("retimed: sensor {late:?}")),
            lag > 0.0,
            "{log}"
        );
        let journeys = sandbox.table("out/journeys");
        let later = journeys
            .iter()
            .filter(|it| it.number("first_time") > 42.0 && it.is_null("continued_as"));
        assert_eq!(later.count(), 12, "{late} is {lag} s late");
    }
}

#[test]
fn a_view_that_is_partly_blocked_is_named_and_a_quiet_hour_is_not() {
    let scene = two_way(Scene::corridor(&WHOLE), 200, 2.0);
    for is_blocked in [true, false] {
        let mut frames = scene.frames(420.0);
        keep_tracks(&mut frames, |time, track| {
            time < 250.0 || (is_blocked && number(track, "x") < 12.0)
        });
        let log = scene.stage(&frames).ok(REPLAY).stderr;
        assert_eq!(
            log.contains("has stopped seeing anyone round (1"),
            is_blocked,
            "{log}"
        );
    }
}

#[test]
fn a_heap_of_detections_makes_no_crowd_and_hides_nobody_else() {
    let scene = Scene::corridor(&WHOLE).with_stream(1, 1.0);
    let mut frames = scene.frames(15.0);
    for frame in &mut frames[30..60] {
        let at =
            |it: f64| json!({"x": 15.0 + 0.5 * (it * it).sin(), "y": 4.0 + 0.5 * (3.0 * it).cos()});
        frame["tracks"]
            .as_array_mut()
            .unwrap()
            .extend((0..400).map(f64::from).map(at));
    }
    let sandbox = scene.stage(&frames);
    let log = sandbox.ok(REPLAY).stderr;
    assert_eq!(log.matches("where there is room for a few").count(), 1);
    assert_holds(&log, "29 more times with \"a\"");
    assert_eq!(people(&sandbox.table("out/estimates")).len(), 1);
}

#[test]
fn partial_frames_under_a_stopped_clock_make_no_crowd() {
    let scene = Scene::corridor(&WHOLE).with_stream(10, 2.0);
    let mut frames = scene.frames(35.0);
    for frame in &mut frames {
        (frame["partial"], frame["time"]) = (true.into(), (EPOCH + time_of(frame).min(6.0)).into());
    }
    let sandbox = scene.stage(&frames);
    assert_holds(&sandbox.ok(REPLAY).stderr, "frozen");
    assert_eq!(people(&sandbox.table("out/estimates")).len(), 3);
}

#[test]
fn someone_whom_frigate_held_still_is_released_once_it_stops_repeating_them() {
    let marks = "[[0, 0, 0, 0], [1000, 0, 20, 0], [1000, 300, 20, 6], [0, 300, 0, 6]]";
    let mut scene = Scene::new(&wkt([0.0, 0.0, 20.0, 6.0]), &[], &[]);
    scene.site += &format!(
        "[[sensors]]\nid = \"a\"\ncalibration.points = {marks}\n[[feeds]]\ntopic = \"frigate/events\"\nformat = \"frigate\"\n"
    );
    let event = |id: &str, time: f64, x: f64, is_still: bool| {
        let after = json!({"id": id, "camera": "a", "label": "person", "frame_time": EPOCH + time, "stationary": is_still, "score": 0.9, "box": [x - 10.0, 90, x + 10.0, 150]});
        json!({"topic": "frigate/events", "payload": {"type": "update", "after": after}})
    };
    for (repeats, is_there) in [(2, false), (7, true)] {
        let walk = |id, start: f64| {
            (0..8).map(move |it| {
                event(
                    id,
                    start + f64::from(it),
                    50.0 + 60.0 * f64::from(it),
                    false,
                )
            })
        };
        let still = (0..repeats).map(|it| event("sitter", 8.0 + 60.0 * f64::from(it), 500.0, true));
        let rows = scene.estimates(
            &Vec::from_iter(walk("sitter", 0.0).chain(still).chain(walk("other", 400.0))),
            "",
        );
        assert_eq!(
            rows.iter()
                .any(|row| row.person() == 1 && row.time() > 405.0),
            is_there
        );
    }
}
