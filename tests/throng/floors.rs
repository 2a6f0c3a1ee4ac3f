//! Floors and the links between them.

use serde_json::{Value, json};

use crate::daemon::{PATIENT, cut_and_replay};
use crate::live::browse;
use crate::support::daemon::{Daemon, Mosquitto, free_port};
use crate::support::scene::{EPOCH, REPLAY, lines, wkt};
use crate::support::tables::{Row, at, people};
use crate::support::{Sandbox, assert_holds, assert_near};

const WALK: f64 = 8.0;
const WALKERS: u32 = 16;

fn storey(name: &str, west: &str, east: &str) -> String {
    let [all, left, right] = [
        [0.0, 0.0, 10.0, 4.0],
        [0.0, 0.0, 0.6, 4.0],
        [9.4, 0.0, 10.0, 4.0],
    ]
    .map(wkt);
    format!(
        "[[floors]]\nname = '{name}'\nwalkable = '{all}'\n\
         [[exits]]\nname = '{west}'\nfloor = '{name}'\narea = '{left}'\n\
         [[exits]]\nname = '{east}'\nfloor = '{name}'\narea = '{right}'\n\
         [[zones]]\nname = '{name}'\nfloor = '{name}'\narea = '{all}'\n\
         [[sensors]]\nid = '{name}'\nfloor = '{name}'\ncoverage = '{all}'\nnoise = 0.05\n"
    )
}

/// Two floors in the same coordinates, with stairs at their east ends.
pub fn house() -> String {
    format!(
        "name = 'test'\n{}{}[[links]]\nname = 'stairs'\nkind = 'stairs'\nends = ['foot', 'head']\n",
        storey("lower", "street", "foot"),
        storey("upper", "office", "head")
    )
}

fn start_of(walker: u32) -> f64 {
    1.0 + 5.0 * f64::from(walker) + f64::from(walker * walker % 7) / 2.0
}

/// Each walks east below, climbs for so many seconds, and walks west above.
pub fn frames(rate: f64, climb: f64) -> Vec<Value> {
    let frame = |time: f64, sensor: &str| {
        let track = |walker: u32| {
            let since =
                time - start_of(walker) - if sensor == "upper" { WALK + climb } else { 0.0 };
            let (along, across) = (
                0.1 + 9.8 * since / WALK,
                0.6 + 0.7 * f64::from(walker * 2 % 5),
            );
            let (x, y) = if sensor == "upper" {
                (10.0 - along, 4.0 - across)
            } else {
                (along, across)
            };
            (0.0..WALK)
                .contains(&since)
                .then(|| json!({"id": walker, "x": x, "y": y}))
        };
        json!({"sensor": sensor, "time": EPOCH + time, "tracks": Vec::from_iter((0..WALKERS).filter_map(track))})
    };
    let times = (0..(125.0 * rate) as u32).map(|tick| f64::from(tick) / rate);
    times
        .flat_map(|time| [frame(time, "lower"), frame(time + 0.3 / rate, "upper")])
        .collect()
}

fn staged(rate: f64, climb: f64) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("site.toml", house());
    sandbox.write("frames.jsonl", lines(&frames(rate, climb)));
    sandbox
}

fn floors_of(rows: &[Row], person: i64) -> Vec<&str> {
    let own = rows.iter().filter(|row| row.person() == person);
    let mut floors = Vec::from_iter(own.map(|row| row.text("floor").unwrap()));
    floors.dedup();
    floors
}

#[test]
fn people_keep_their_ids_over_stairs_whose_time_is_learned() {
    for (rate, climb) in [(10.0, 12.0), (7.0, 18.0)] {
        let sandbox = staged(rate, climb);
        sandbox.ok(REPLAY);
        let (rows, journeys) = (
            sandbox.table("out/estimates"),
            sandbox.table("out/journeys"),
        );
        // The first few teach the time.
        for walker in 6..WALKERS {
            let begins = |row: &&Row| {
                (row.number("first_time") - start_of(walker)).abs() < 1.0
                    && row.text("entrance") == Some("street")
            };
            let journey = journeys.iter().find(begins).unwrap();
            assert_eq!(
                journey.text("exit"),
                Some("office"),
                "{walker} at {rate} Hz"
            );
            assert_near(
                journey.number("last_time") - journey.number("first_time"),
                2.0 * WALK + climb,
                1.5,
            );
            assert_eq!(
                floors_of(&rows, journey.person()),
                ["lower", "stairs", "upper"]
            );
        }
        let links = sandbox.table("out/links");
        let up = links
            .iter()
            .rfind(|row| row.text("exit") == Some("head"))
            .unwrap();
        assert_near(up.number("duration"), climb, 1.5);
        let trips = sandbox.table("out/origin_destination");
        let through = trips.iter().filter(|row| {
            (row.text("entrance"), row.text("exit")) == (Some("street"), Some("office"))
        });
        assert_near(
            through.map(|row| row.number("expected_people")).sum(),
            WALKERS.into(),
            1.5,
        );
    }
}

#[test]
fn the_rows_of_floors_do_not_depend_on_the_threads() {
    let sandbox = staged(10.0, 12.0);
    for threads in [1, 3] {
        sandbox.ok(&format!(
            "replay --config site.toml --out {threads} frames.jsonl --set filter.threads={threads}"
        ));
    }
    sandbox.assert_same_rows("1", "3", 125.0);
}

#[test]
fn every_command_knows_floors() {
    let sandbox = staged(10.0, 12.0);
    sandbox.ok(REPLAY);
    assert_holds(&sandbox.ok("check --config site.toml").stdout, "stairs");
    sandbox.ok("report out --out report.html");
    assert_holds(&sandbox.read("report.html"), "stairs");
    sandbox.ok("plot tracks out --floor upper --out upper.svg");
    sandbox.fails("plot tracks out --floor attic --out attic.svg", 2, "attic");
    sandbox.ok("smooth --config site.toml --out smoothed frames.jsonl");
    let rows = sandbox.table("smoothed/estimates");
    let whole = people(&rows)
        .into_iter()
        .filter(|&person| floors_of(&rows, person) == ["lower", "stairs", "upper"]);
    assert!(whole.count() >= 10);
}

#[test]
fn mistakes_in_floors_and_links_name_their_line() {
    let sandbox = Sandbox::new();
    for (right, wrong, cause) in [
        (
            "ends = ['foot', 'head']",
            "ends = ['foot', 'haed']",
            "\"haed\", which does not exist",
        ),
        (
            "name = 'upper'\nfloor = 'upper'\n",
            "name = 'gallery'\n",
            "zone \"gallery\" needs a floor",
        ),
        (
            "floor = 'upper'\ncoverage",
            "floor = 'attic'\ncoverage",
            "\"attic\", which does not exist",
        ),
    ] {
        let site = house().replace(right, wrong);
        let line = site[..site.find(wrong).unwrap()].lines().count() + 1;
        sandbox.write("site.toml", site);
        sandbox.fails("check --config site.toml", 2, cause);
        sandbox.fails("check --config site.toml", 2, &format!("site.toml:{line}"));
    }
}

#[test]
fn the_folder_of_a_single_floor_carries_on_when_it_gains_another() {
    let (sandbox, frames) = (Sandbox::new(), frames(10.0, 12.0));
    let single = storey("lower", "street", "foot")
        .replace("[[floors]]\nname = 'lower'", "[floor]")
        .replace("floor = 'lower'\n", "");
    sandbox.write("site.toml", format!("name = 'test'\n{single}"));
    let below = Vec::from_iter(frames.iter().filter(|it| it["sensor"] == "lower").cloned());
    let daemon = Daemon::embedded(&sandbox, "--config site.toml --out out");
    daemon.send(&below, 0.0..15.0);
    daemon.stop("TERM");
    let stored = sandbox.table("out/estimates");

    sandbox.write("site.toml", house());
    let daemon = Daemon::embedded(&sandbox, "--config site.toml --out out");
    daemon.send(&frames, 15.0..45.0);
    daemon.await_tick(42.0);
    daemon.stop("TERM");
    let rows = sandbox.table("out/estimates");
    assert!(rows.starts_with(&stored));
    let third = at(&rows, 16.0)[0].person();
    assert!(people(&stored).contains(&third));
    assert!(rows.iter().any(|row| row.text("floor") == Some("upper")));
}

pub fn railway(seconds: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!(
        "sim --railway --seconds {seconds} --log frames.jsonl --site-file station.toml"
    ));
    sandbox
}

#[test]
#[ignore = "needs mosquitto"]
fn a_station_has_the_rows_of_replay_through_mosquitto_and_kills() {
    let (sandbox, port) = (railway(400), free_port());
    let (parts, url) = (
        cut_and_replay(&sandbox, 5).len(),
        format!("mqtt://127.0.0.1:{port}"),
    );
    let _broker = Mosquitto::start(&sandbox, port);
    let start = || {
        Daemon::start(
            &sandbox,
            &format!("{PATIENT} --out live --set mqtt.url={url}"),
        )
        .ready()
    };
    let (mut daemon, mut riders) = (start(), 0);
    let replayed = sandbox.table("replayed/estimates");
    let mut last = 0.0;
    for part in 0..parts {
        sandbox.ok(&format!("sim --url {url} --speed inf part-{part}.jsonl"));
        let message: Value = serde_json::from_str(
            sandbox
                .read(&format!("part-{part}.jsonl"))
                .lines()
                .last()
                .unwrap(),
        )
        .unwrap();
        last = (message["time"].as_f64().unwrap() - EPOCH - 10.0).floor();
        daemon.await_tick(last);
        riders += at(&replayed, last)
            .iter()
            .filter(|row| matches!(row.text("floor"), Some("stairs" | "escalator")))
            .count();
        drop(daemon);
        daemon = start();
    }
    daemon.stop("TERM");
    assert!(riders >= 3, "{riders}");
    assert!(!sandbox.table("live/calls").is_empty());
    sandbox.assert_same_rows("live", "replayed", last);
}

#[test]
fn the_demo_is_a_station_with_trains() {
    let sandbox = Sandbox::new();
    let daemon = demo(&sandbox);
    let people = daemon.await_metric("throng_people", |people| people > 10.0);
    assert_eq!(
        daemon.json("/api/site")["floors"].as_array().unwrap().len(),
        2,
        "{people}"
    );
    daemon.await_metric("throng_calls_total", |calls| calls > 0.0);
    daemon.stop("TERM");
}

fn demo(sandbox: &Sandbox) -> Daemon {
    let command =
        sandbox.command("demo --set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0");
    Daemon::spawn(sandbox, command).ready()
}

#[test]
#[ignore = "needs chromium, and Python with playwright"]
fn the_page_shows_floors_links_and_trains() {
    let sandbox = Sandbox::new();
    browse(&sandbox, &demo(&sandbox), "station");
}
