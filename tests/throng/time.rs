//! Site time: late, repeated and wrongly stamped frames.

use serde_json::Value;

use crate::support::scene::{REPLAY, Scene, shift, time_of};
use crate::support::tables::{Row, at, people};
use crate::support::{Ran, assert_holds};

/// One walker under each of three sensors, for 20 s.
fn scene() -> Scene {
    let scene = Scene::corridor(&[(0.0, 7.0), (7.0, 13.0), (13.0, 20.0)]);
    [2.0, 8.0, 14.0].into_iter().fold(scene, |scene, x| {
        scene.with_path(&[[0.0, x, 1.0], [10.0, x + 4.0, 5.0], [20.0, x, 5.0]])
    })
}

fn replay(change: impl FnOnce(&mut Vec<Value>)) -> (Ran, Vec<Row>) {
    let mut frames = scene().frames(20.0);
    change(&mut frames);
    let sandbox = scene().stage(&frames);
    (sandbox.ok(REPLAY), sandbox.table("out/estimates"))
}

#[track_caller]
fn assert_undisturbed(rows: &[Row]) {
    assert_eq!(people(rows).len(), 3);
    assert!(rows.iter().all(|row| (0.0..=20.1).contains(&row.time())));
    assert!(at(rows, 15.0).iter().all(|row| row.observed()));
}

#[test]
fn disorder_within_the_wait_and_repeats_change_nothing() {
    let (_, clean) = replay(|_| {});
    assert_eq!(
        replay(|frames| frames[30..].chunks_mut(6).for_each(<[_]>::reverse)).1,
        clean
    );
    let (ran, rows) = replay(|frames| frames.extend_from_within(100..400));
    assert_eq!(rows, clean);
    assert_holds(&ran.stdout, "rejected  300 repeated");
}

#[test]
fn a_frame_behind_a_closed_tick_is_late() {
    let (ran, rows) = replay(|frames| frames[300..330].rotate_left(1));
    assert_holds(&ran.stdout, "rejected  1 late");
    assert_holds(
        &ran.stderr,
        "frames.jsonl:330: late: sensor \"a\" has a frame at 2026-01-01T00:00:10Z",
    );
    assert_eq!(
        at(&rows, 10.0).iter().filter(|row| !row.observed()).count(),
        1
    );
}

#[test]
fn one_wild_time_drags_nothing_even_in_the_first_or_last_frame() {
    for (index, by) in [(0, 1e6), (0, -1e6), (300, 1e6), (300, 4.0), (602, 1e6)] {
        let (ran, rows) = replay(|frames| shift(&mut frames[index]["time"], by));
        assert_undisturbed(&rows);
        assert_eq!(
            ran.numbers("rejected"),
            if by == 4.0 { vec![] } else { vec![1.0] },
            "frame {index} by {by}"
        );
    }
}

#[test]
fn a_clock_that_is_hours_off_is_retimed() {
    for (from, by) in [(0.0, 7200.0), (0.0, -7200.0), (6.0, -1e9)] {
        let (ran, rows) = replay(|frames| {
            frames
                .iter_mut()
                .filter(|frame| frame["sensor"] == "a" && time_of(frame) >= from)
                .for_each(|frame| shift(&mut frame["time"], by))
        });
        assert_undisturbed(&rows);
        assert_holds(
            &ran.stderr,
            "sensor \"a\" has a clock that disagrees with the others",
        );
    }
}

#[test]
fn the_wait_grows_for_a_sensor_that_is_steadily_late() {
    let arrival = |frame: &Value| time_of(frame) + if frame["sensor"] == "b" { 2.0 } else { 0.0 };
    let (ran, rows) = replay(|frames| frames.sort_by(|a, b| arrival(a).total_cmp(&arrival(b))));
    assert_undisturbed(&rows);
    assert!(ran.numbers("rejected")[0] <= 20.0, "{}", ran.stdout);
}

#[test]
fn sensors_that_die_do_not_stall_the_one_that_is_left() {
    let (ran, rows) =
        replay(|frames| frames.retain(|frame| frame["sensor"] == "c" || time_of(frame) < 3.0));
    assert_holds(&ran.stdout, "rejected  nothing");
    assert_eq!(
        rows.iter()
            .filter(|row| row.text("sensor") == Some("c") && row.time() > 1.0)
            .count(),
        190
    );
}

#[test]
fn when_all_clocks_go_back_no_tick_is_written_twice() {
    let (ran, rows) = replay(|frames| {
        frames[300..]
            .iter_mut()
            .for_each(|frame| shift(&mut frame["time"], -3600.0))
    });
    assert_undisturbed(&rows);
    assert_holds(&ran.stderr, "the sensors' clocks went back");
}
