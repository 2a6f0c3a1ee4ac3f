//! One of the station's six sensors misbehaves. Tracking must stay nearly as good, and a metric and
//! a log line must name it.

use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::daemon::{Daemon, publish_all};
use crate::support::scene::{REPLAY, Scene, lines, shift, time_of};
use crate::support::tables::{at, people};
use crate::support::{Sandbox, assert_holds};

const SECONDS: u32 = 60;
const SENSOR: &str = "cam-1";
/// Few particles, since it is the input that is being tried.
const SITE: &str = "--config station.toml --set filter.particles=64";

#[derive(Clone, Copy, Debug)]
struct Score {
    error: f64,
    missed: f64,
    identity: f64,
    count_error: f64,
}

fn score(sandbox: &Sandbox) -> Score {
    sandbox.ok(&format!("replay {SITE} --out scored frames.jsonl"));
    let ran = sandbox.ok("evaluate scored --truth truth.csv");
    let [error, missed, identity, count_error] =
        ["error, observed", "within 1 m", "IDF1", "count error"].map(|label| ran.numbers(label)[0]);
    Score {
        error,
        missed,
        identity,
        count_error,
    }
}

static CLEAN: LazyLock<Score> = LazyLock::new(|| score(&Sandbox::with_station(SECONDS)));
/// The best that can be done without the sensor.
static WITHOUT: LazyLock<Score> = LazyLock::new(|| {
    score(&station(|frames| {
        frames.retain(|frame| !is_affected(frame))
    }))
});

fn station(change: impl FnOnce(&mut Vec<Value>)) -> Sandbox {
    let sandbox = Sandbox::with_station(SECONDS);
    let mut frames = sandbox
        .read("frames.jsonl")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    change(&mut frames);
    sandbox.write(
        "frames.jsonl",
        lines(&frames)
            .replace("\"NaN\"", "NaN")
            .replace("\"1e999\"", "1e999"),
    );
    sandbox
}

fn is_affected(frame: &Value) -> bool {
    frame["sensor"] == SENSOR && time_of(frame) >= 15.0
}

/// Changes each affected frame, given its time.
fn each(mut edit: impl FnMut(f64, &mut Value)) -> impl FnOnce(&mut Vec<Value>) {
    move |frames| {
        frames
            .iter_mut()
            .filter(|frame| is_affected(frame))
            .for_each(|frame| edit(time_of(frame), frame))
    }
}

fn tracks(frame: &mut Value) -> &mut Vec<Value> {
    frame["tracks"].as_array_mut().unwrap()
}

/// Each affected frame arrives when `arrival` says, given its time.
fn arriving(arrival: impl Fn(f64) -> f64) -> impl FnOnce(&mut Vec<Value>) {
    move |frames| {
        frames.sort_by_key(|frame| {
            (1e3 * if is_affected(frame) {
                arrival(time_of(frame))
            } else {
                time_of(frame)
            }) as i64
        })
    }
}

#[track_caller]
fn check(fault: Option<&str>, like: Score, change: impl FnOnce(&mut Vec<Value>)) {
    let sandbox = station(change);
    let own = score(&sandbox);
    println!("{fault:?}: {own:?} against {like:?}");
    assert!(
        own.error <= 1.2 * like.error && own.missed <= like.missed + 1.5,
        "{own:?} against {like:?}"
    );
    assert!(
        own.identity >= like.identity - 0.04 && own.count_error <= like.count_error + 1.0,
        "{own:?} against {like:?}"
    );
    let Some(fault) = fault else { return };
    let (daemon, log) = (
        Daemon::embedded(&sandbox, SITE),
        sandbox.read("frames.jsonl"),
    );
    publish_all(
        &daemon.broker(),
        false,
        log.lines().map(|line| ("throng/station/tracks/any", line)),
    );
    daemon.await_metric(
        &format!("throng_sensor_faults_total{{fault=\"{fault}\",sensor=\"{SENSOR}\"}}"),
        |count| count > 0.0,
    );
    daemon.await_log(&format!("{fault}: sensor \"{SENSOR}\""));
}

#[test]
fn a_steady_delay_of_seconds() {
    check(Some("delayed"), *CLEAN, arriving(|time| time + 3.0));
}

#[test]
fn frames_in_batches() {
    check(
        Some("delayed"),
        *CLEAN,
        arriving(|time| (time / 2.0).floor() * 2.0 + 2.0),
    );
}

#[test]
fn a_clock_that_is_hours_off() {
    check(
        Some("retimed"),
        *CLEAN,
        each(|_, frame| shift(&mut frame["time"], 7200.0)),
    );
}

#[test]
fn a_clock_that_is_reset() {
    check(
        Some("retimed"),
        *CLEAN,
        each(|time, frame| frame["time"] = json!(time - 15.0)),
    );
}

#[test]
fn a_clock_that_gains() {
    check(
        Some("drifting"),
        *CLEAN,
        each(|time, frame| shift(&mut frame["time"], 0.02 * (time - 15.0))),
    );
}

#[test]
fn a_clock_that_loses() {
    check(
        Some("drifting"),
        *CLEAN,
        each(|time, frame| shift(&mut frame["time"], -0.02 * (time - 15.0))),
    );
}

#[test]
fn a_frame_from_the_far_future() {
    check(Some("clock"), *CLEAN, |frames| {
        shift(
            &mut frames.iter_mut().find(|frame| is_affected(frame)).unwrap()["time"],
            3e9,
        )
    });
}

#[test]
fn time_in_milliseconds() {
    check(
        Some("time_unit"),
        *CLEAN,
        each(|_, frame| {
            frame["time"] = json!((1e3 * frame["time"].as_f64().unwrap()).round() as i64)
        }),
    );
}

#[test]
fn ids_beyond_a_double() {
    check(
        None,
        *CLEAN,
        each(|_, frame| {
            tracks(frame)
                .iter_mut()
                .for_each(|track| track["id"] = json!((1 << 63) + track["id"].as_u64().unwrap()))
        }),
    );
}

/// Numbers the tracks as a sensor does that gives each new one the lowest id not in use.
fn with_lowest_free_ids() -> impl FnMut(&mut Value) {
    let mut holders: Vec<Value> = Vec::new();
    move |frame| {
        holders
            .iter_mut()
            .filter(|id| !tracks(frame).iter().any(|track| track["id"] == **id))
            .for_each(|id| *id = Value::Null);
        for track in tracks(frame) {
            holders.extend((!holders.contains(&Value::Null)).then_some(Value::Null));
            let place = [&track["id"], &Value::Null]
                .into_iter()
                .find_map(|id| holders.iter().position(|holder| holder == id))
                .unwrap();
            holders[place] = std::mem::replace(&mut track["id"], json!(place + 1));
        }
    }
}

#[test]
fn ids_reused_at_once() {
    let mut renumber = with_lowest_free_ids();
    check(Some("id_reused"), *CLEAN, each(|_, frame| renumber(frame)));
}

#[test]
fn one_id_twice_in_a_frame() {
    let twice = |_, frame: &mut Value| {
        if let [first, second, ..] = &mut tracks(frame)[..] {
            second["id"] = first["id"].clone();
        }
    };
    check(Some("id_twice"), *CLEAN, each(twice));
}

#[test]
fn a_reboot_that_counts_from_one() {
    check(Some("restarted"), *CLEAN, |frames| {
        frames.retain(|frame| !is_affected(frame) || time_of(frame) >= 17.0);
        let mut seen = Vec::new();
        let renumber = |_, frame: &mut Value| {
            for track in tracks(frame).iter_mut().rev() {
                seen.extend((!seen.contains(&track["id"])).then(|| track["id"].clone()));
                track["id"] = json!(1 + seen.iter().position(|id| *id == track["id"]).unwrap());
            }
        };
        each(renumber)(frames);
    });
}

#[test]
fn coordinates_that_are_no_numbers_or_absurd() {
    let broken = [
        json!("NaN"),
        json!(null),
        json!(1e300),
        json!("1e999"),
        json!([1]),
    ]
    .map(|x| json!({"id": "broken", "x": x, "y": 1}));
    check(
        Some("bad_track"),
        *CLEAN,
        each(|_, frame| drop(tracks(frame).splice(0..0, broken.clone()))),
    );
}

#[test]
fn a_sensor_that_dies() {
    check(Some("silent"), *WITHOUT, |frames| {
        frames.retain(|frame| !is_affected(frame))
    });
}

#[test]
fn a_picture_that_freezes() {
    let mut first = None;
    check(
        Some("frozen"),
        *WITHOUT,
        each(|_, frame| frame["tracks"] = first.get_or_insert(frame["tracks"].clone()).clone()),
    );
}

#[test]
fn a_timestamp_that_freezes() {
    let mut first = None;
    check(
        Some("frozen"),
        *WITHOUT,
        each(|_, frame| frame["time"] = first.get_or_insert(frame["time"].clone()).clone()),
    );
}

#[test]
fn a_dead_sensor_is_no_evidence_that_nobody_is_under_it() {
    let scene = Scene::corridor(&[(0.0, 7.0), (7.0, 13.0), (13.0, 20.0)])
        .with_path(&[[0.0, 1.0, 3.0], [14.0, 19.0, 3.0]]);
    let mut frames = scene.frames(14.0);
    frames.retain(|frame| frame["sensor"] != "b" || time_of(frame) < 2.0);
    let rows = scene.estimates(&frames, "");
    assert_eq!(people(&rows).len(), 1);
    assert!((at(&rows, 7.0)[0].position() - scene.truth(0, 7.0)).norm() < 1.0);
}

#[test]
fn empty_frames_and_people_who_stand_still_are_healthy() {
    let scene = (0..4).fold(Scene::corridor(&[(0.0, 10.0), (10.0, 20.0)]), |scene, x| {
        scene.with(move |_| Some([3.0 + f64::from(x), 3.0].into()))
    });
    let sandbox = scene.stage(&scene.frames(40.0));
    let ran = sandbox.ok(REPLAY);
    assert_holds(&ran.stdout, "rejected  nothing");
    assert_eq!(ran.stderr, "");
    assert_eq!(
        at(&sandbox.table("out/estimates"), 40.0)
            .iter()
            .filter(|row| row.observed())
            .count(),
        4
    );
    assert!(
        sandbox
            .table("out/sensors")
            .iter()
            .all(|row| row.text("state") == Some("up"))
    );
}

#[test]
fn one_person_at_exactly_one_place_is_frozen_only_after_ten_seconds() {
    let scene = Scene::corridor(&[(0.0, 20.0)]);
    let mut frames = scene.frames(15.0);
    frames
        .iter_mut()
        .for_each(|frame| frame["tracks"] = json!([{"id": 1, "x": 5, "y": 3}]));
    let rows = scene.estimates(&frames, "");
    assert!(
        at(&rows, 9.9)[0].observed() && rows.iter().all(|row| row.time() < 10.0 || !row.observed())
    );
}

#[test]
fn a_drift_of_minutes_is_followed_and_forgotten_when_the_clock_is_set_right() {
    let scene = Scene::corridor(&[(0.0, 7.0), (7.0, 13.0), (13.0, 20.0)]);
    let mut frames = scene.frames(2000.0);
    frames
        .iter_mut()
        .filter(|frame| frame["sensor"] == "b" && time_of(frame) < 1800.0)
        .for_each(|frame| {
            let gained = 0.002 * time_of(frame);
            shift(&mut frame["time"], gained);
        });
    let sandbox = scene.stage(&frames);
    sandbox.ok(REPLAY);
    for row in sandbox
        .table("out/sensors")
        .iter()
        .filter(|row| !(1800.0..1830.0).contains(&row.time()))
    {
        let gained = if row.text("sensor") == Some("b") && row.time() < 1800.0 {
            0.002 * row.time()
        } else {
            0.0
        };
        let allowed = if row.time() < 250.0 { 0.5 } else { 0.15 };
        assert!(
            (row.number("clock_offset") + gained).abs() < allowed,
            "{row:?}"
        );
    }
}

#[test]
fn outages_of_all_sensors_are_no_drift() {
    let sandbox = Sandbox::with_station(400);
    let frames = sandbox.read("frames.jsonl");
    let frames = frames
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|frame| time_of(frame) % 15.0 < 12.0);
    let emptied =
        frames.map(|frame| json!({"sensor": frame["sensor"], "time": frame["time"], "tracks": []}));
    sandbox.write("frames.jsonl", lines(&Vec::from_iter(emptied)));
    sandbox.ok("replay --config station.toml --out out frames.jsonl");
    assert!(
        sandbox
            .table("out/sensors")
            .iter()
            .all(|row| row.number("clock_offset") == 0.0)
    );
}
