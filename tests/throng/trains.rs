//! Those who alight from trains, wait for them and board them.

use serde_json::{Value, json};

use crate::support::scene::{EPOCH, REPLAY, Scene, time_of, wkt};
use crate::support::tables::Row;
use crate::support::{Sandbox, assert_holds, assert_near};

const ARRIVALS: [f64; 3] = [100.0, 300.0, 500.0];
const ALIGHTERS: u32 = 20;
const BOARDERS: u32 = 8;

/// A sensor sees the western half. Half of the alighters step out in the other, where all boarders wait.
fn platform() -> Scene {
    let mut scene = Scene::new(
        &wkt([0.0, 0.0, 40.0, 6.0]),
        &[
            ("street", [0.0, 2.0, 1.0, 6.0]),
            ("track", [2.0, 0.0, 40.0, 0.5]),
        ],
        &[("a", [0.0, 0.0, 20.0, 6.0])],
    );
    scene.site = scene
        .site
        .replace("name = \"track\"", "name = \"track\"\nvehicles = true");
    for arrival in ARRIVALS {
        for number in (0..ALIGHTERS).map(f64::from) {
            let (start, x) = (arrival + 2.0 + 0.4 * number, 5.0 + 10.0 * (number % 4.0));
            let lane = 2.4 + 0.7 * (number % 5.0);
            scene = scene.with_path(&[
                [start, x, 0.2],
                [start + 3.0, x - 1.0, lane],
                [start + 3.0 + x / 1.3, 0.2, lane],
            ]);
        }
        for number in (0..BOARDERS).map(f64::from) {
            let start = arrival - 95.0 + 6.0 * number;
            scene = scene.with_path(&[[start, 0.2, 4.0], [start + 20.0, 26.0, 1.5]]);
        }
    }
    scene.with_zone("platform", [0.0, 0.0, 40.0, 6.0])
}

fn call(trip: usize, exit: &str, [arrival, departure]: [f64; 2]) -> Value {
    json!({"exit": exit, "trip": format!("T{trip}"), "time": EPOCH + 1.0, "arrival": EPOCH + arrival, "departure": EPOCH + departure})
}

fn staged(calls: impl Iterator<Item = Value>, seconds: f64) -> Sandbox {
    let scene = platform();
    let mut messages = scene.frames(seconds);
    messages.extend(calls);
    messages.sort_by(|a, b| time_of(a).total_cmp(&time_of(b)));
    scene.stage(&messages)
}

fn assert_alighted(calls: &[Row]) {
    assert_eq!(calls.len(), ARRIVALS.len());
    for (row, arrival) in calls.iter().zip(ARRIVALS) {
        assert_near(row.number("arrival"), arrival, 4.0);
        assert_near(row.number("alighted"), ALIGHTERS.into(), 3.0);
        assert!(
            (row.number("alighted_low")..=row.number("alighted_high")).contains(&ALIGHTERS.into())
        );
        // Eighteen of the twenty have left by then.
        assert_near(row.number("clearance"), 36.0, 6.0);
    }
}

#[test]
fn each_announced_train_has_its_figures_and_those_who_wait_unseen_are_counted() {
    let calls = ARRIVALS
        .iter()
        .enumerate()
        .map(|(trip, &time)| call(trip, "track", [time, time + 30.0]));
    let sandbox = staged(calls, 680.0);
    sandbox.ok(REPLAY);
    let (calls, zones) = (sandbox.table("out/calls"), sandbox.table("out/zones"));
    assert_alighted(&calls);
    assert_eq!(calls[2].text("trip"), Some("T2"));
    assert_near(calls[2].number("boarded"), BOARDERS.into(), 2.5);
    let heads = |time: f64| {
        zones
            .iter()
            .find(|row| row.time() >= time)
            .unwrap()
            .number("occupancy")
    };
    assert_near(heads(495.0), BOARDERS.into(), 2.5);
    assert_near(heads(600.0), 0.0, 2.5);
}

#[test]
fn a_train_that_nothing_announced_is_noticed() {
    let sandbox = staged(std::iter::empty(), 680.0);
    sandbox.ok(REPLAY);
    let calls = sandbox.table("out/calls");
    assert_alighted(&calls);
    assert!(calls.iter().all(|row| row.is_null("trip")));
}

#[test]
fn an_impossible_call_is_rejected_with_its_reason() {
    for (call, reason) in [
        (call(1, "track-9", [50.0, 80.0]), "track-9"),
        (call(1, "track", [50.0, 40.0]), "before it arrives"),
    ] {
        let ran = staged([call].into_iter(), 20.0).run(REPLAY);
        assert_holds(&(ran.stdout + &ran.stderr), reason);
    }
}
