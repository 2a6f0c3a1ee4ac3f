//! Queues: those who are carried through one unseen, the wait, head counts ahead, and limits.

use serde_json::Value;
use throng::Vec2;

use crate::support::daemon::{Daemon, eventually};
use crate::support::scene::{REPLAY, Scene, lines, wkt};
use crate::support::tables::{Row, at, nearest};
use crate::support::{Sandbox, assert_near};

/// How far a queue has moved that walks for six seconds in every ten.
fn stop_and_go(time: f64) -> f64 {
    0.6 * (6.0 * (time / 10.0).floor() + (time % 10.0).min(6.0))
}

#[test]
fn a_queue_keeps_its_order_and_its_count_through_a_blind_stretch() {
    let (sensors, ends) = (
        [("a", [0.0, -1.0, 5.0, 3.0]), ("b", [7.0, -1.0, 12.0, 3.0])],
        [0.0, 11.4],
    );
    let [west, east] = ends.map(|left| [left, 0.0, left + 0.6, 1.8]);
    let queue = Scene::new(
        &wkt([0.0, 0.0, 12.0, 1.8]),
        &[("in", west), ("out", east)],
        &sensors,
    );
    let place = |number: u32, time: f64| {
        Vec2::new(
            4.5 - 0.2 * f64::from(number) + stop_and_go(time),
            0.3 + 0.6 * f64::from(number % 3),
        )
    };
    let queue = (0..120).fold(queue, |scene, number| {
        scene.with(move |time| Some(place(number, time)).filter(|at| (0.0..12.0).contains(&at.x)))
    });
    let sandbox = queue.stage(&queue.frames(60.0));
    let (log, rows) = (sandbox.ok(REPLAY).stderr, sandbox.table("out/estimates"));
    assert!(!log.contains("moved"), "{log}");
    let (before, after) = (30.0, 47.0);
    let crossers = Vec::from_iter((0..120).filter(|&it| (1.5..4.8).contains(&place(it, before).x)));
    let keeps_id = |&&it: &&u32| {
        nearest(&rows, before, place(it, before)).person()
            == nearest(&rows, after, place(it, after)).person()
    };
    assert!(crossers.len() > 12 && crossers.iter().filter(keeps_id).count() >= crossers.len() - 1);
    for time in [28.0, 39.5, 49.5] {
        let unseen = at(&rows, time)
            .into_iter()
            .filter(|row| (5.0..7.0).contains(&row.position().x))
            .count();
        assert_near(unseen as f64, 10.0, 2.0);
    }
}

/// One person a second walks through a zone of 8 m at 1 m/s. All stand still from 40 to 70 s, and
/// nobody comes after that.
fn halting(limits: &str) -> Scene {
    let walker = |scene: Scene, number: u32| {
        scene.with(move |time| {
            let x = time.min(40.0) + (time - 70.0).max(0.0) - f64::from(number);
            (0.0..20.0)
                .contains(&x)
                .then(|| Vec2::new(x, 1.0 + f64::from(number % 5)))
        })
    };
    let mut scene = (0..40).fold(Scene::corridor(&[(0.0, 20.0)]), walker);
    scene.site += &format!(
        "[[zones]]\nname = 'gates'\narea = '{}'\n{limits}",
        wkt([6.5, 0.0, 14.5, 6.0])
    );
    scene
}

const LIMITS: &str = "[[limits]]\nname = 'slow'\nzone = 'gates'\nmeasure = 'wait'\nabove = 20\n\
                      [[limits]]\nname = 'full'\nzone = 'gates'\nmeasure = 'occupancy'\nabove = 7.2\n";

fn events(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let describe = |row: &Row| {
        format!(
            "{} {} {}",
            row.number("event"),
            row.text("limit").unwrap(),
            row.text("state").unwrap()
        )
    };
    sandbox
        .table(&format!("{folder}/events"))
        .iter()
        .map(describe)
        .collect()
}

#[test]
fn the_wait_is_unknown_at_first_then_right_and_grows_while_the_queue_stands() {
    let scene = halting("");
    let sandbox = scene.stage(&scene.frames(70.0));
    sandbox.ok(REPLAY);
    let zones = sandbox.table("out/zones");
    let wait =
        |time: f64| ["wait_low", "wait", "wait_high"].map(|name| at(&zones, time)[0].number(name));
    assert!(at(&zones, 12.0)[0].is_null("wait"));
    assert_near(wait(38.0)[1], 8.0, 1.0);
    assert!(wait(38.0)[0] < 8.0 && wait(38.0)[2] > 8.0);
    assert!(wait(55.0)[1] > 15.0 && wait(69.0)[1] > wait(55.0)[1] + 10.0);
}

#[test]
fn head_counts_are_forecast_by_default_and_allow_for_those_who_will_come() {
    let scene = halting("");
    let sandbox = scene.stage(&scene.frames(39.0));
    sandbox.ok(&format!("{REPLAY} --set forecast.horizons=[]"));
    let forecasts = sandbox.table("out/zone_forecasts");
    let ahead = at(&forecasts, 38.0);
    assert_eq!(
        Vec::from_iter(ahead.iter().map(|row| row.number("horizon"))),
        [10.0, 30.0, 60.0, 120.0, 300.0, 600.0]
    );
    // Nobody who is on the floor now will be in the zone in a minute.
    assert!(
        ahead[2..]
            .iter()
            .all(|row| (4.0..10.0).contains(&row.number("occupancy"))),
        "{ahead:?}"
    );
}

#[test]
fn a_limit_is_raised_and_cleared_once_even_across_a_restart() {
    let scene = halting(LIMITS);
    let frames = scene.frames(100.0);
    let sandbox = scene.stage(&frames);
    sandbox.ok(REPLAY);
    let replayed = events(&sandbox, "out");
    assert_eq!(replayed[..2], ["1 full raised", "2 slow raised"]);
    assert_eq!(
        (
            replayed.len(),
            replayed
                .iter()
                .filter(|event| event.ends_with("cleared"))
                .count()
        ),
        (4, 2)
    );

    let mut published = Vec::new();
    for (part, raised, count) in [(&frames[..680], 1.0, 2), (&frames[680..], 0.0, 4)] {
        sandbox.write("part.jsonl", lines(part));
        let daemon = Daemon::embedded(&sandbox, "--config site.toml --out live");
        let listener = crate::support::daemon::listen(&daemon.broker(), "throng/test/events");
        sandbox.ok(&format!(
            "sim --config site.toml --url {} --speed inf part.jsonl",
            daemon.broker()
        ));
        while published.len() < count {
            published.push(
                serde_json::from_str::<Value>(&eventually("an event", || listener.try_recv().ok()))
                    .unwrap()["event"]
                    .clone(),
            );
        }
        daemon.await_metric(
            "throng_limit_exceeded{limit=\"slow\",zone=\"gates\"}",
            |value| value == raised,
        );
        assert_eq!(
            daemon.json("/api/events")["events"]
                .as_array()
                .unwrap()
                .len(),
            count
        );
        daemon.stop("TERM");
    }
    assert_eq!(published, [1, 2, 3, 4]);
    assert_eq!(events(&sandbox, "live"), replayed);
}

#[test]
fn a_mistake_in_a_limit_or_a_horizon_names_its_line() {
    for (text, cause) in [
        (
            "[[limits]]\nmeasure = 'wait'\nabove = 1\nzone = 'gate'",
            "the zone \"gate\", which does not exist",
        ),
        (
            "[[limits]]\nzone = 'gates'\nmeasure = 'density'\nabove = 1\nhorizon = 601",
            "must be from 1 to 600",
        ),
        (
            "[forecast]\nzone_horizons = [10, 0]",
            "must be from 1 to 600",
        ),
    ] {
        let scene = halting(text);
        for part in [
            &format!("site.toml:{}: ", scene.site.lines().count()),
            cause,
        ] {
            scene.stage(&[]).fails("check --config site.toml", 2, part);
        }
    }
}
