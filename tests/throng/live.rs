//! The present state over HTTP and MQTT, and the live page in a real browser.

use std::io::Write;

use serde_json::Value;

use crate::outputs::hostile_run;
use crate::support::daemon::{Daemon, eventually, first_message};
use crate::support::scene::{Scene, time_of, wkt};
use crate::support::{Sandbox, assert_near};

fn demo(sandbox: &Sandbox) -> Daemon {
    Daemon::spawn(
        sandbox,
        sandbox.command("demo --hall --set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0"),
    )
    .ready()
}

fn count(list: &Value) -> usize {
    list.as_array().map_or(0, Vec::len)
}

#[test]
fn people_and_zones_are_served_and_published() {
    let sandbox = Sandbox::new();
    let daemon = demo(&sandbox);
    let details = eventually("someone with forecasts", || {
        let (status, text) = daemon.get(&format!(
            "/api/people/{}",
            daemon.json("/api/people")["people"][20]["person"]
        ));
        (status == 200)
            .then(|| serde_json::from_str::<Value>(&text).unwrap())
            .filter(|person| count(&person["forecasts"]) == 2 && count(&person["exits"]) > 0)
    });
    assert_near(
        details["forecasts"][0]["x"].as_f64().unwrap(),
        details["x"].as_f64().unwrap(),
        5.0,
    );
    eventually("learned currents", || {
        (count(&daemon.json("/api/flow")["currents"]) > 10).then_some(())
    });
    assert_eq!(
        (
            count(&daemon.json("/api/site")["exits"]),
            count(&daemon.json("/api/sensors")["sensors"])
        ),
        (5, 6)
    );

    let published = |topic: &str| {
        serde_json::from_str::<Value>(&first_message(&daemon.broker(), topic).0).unwrap()
    };
    assert!(count(&published("throng/station/people")["people"]) > 30);
    let zones = published("throng/station/zones");
    assert_eq!((count(&zones["zones"]), count(&zones["lines"])), (3, 3));
    assert_eq!(
        first_message(&daemon.broker(), "throng/station/status"),
        ("online".into(), true)
    );
    daemon.await_metric(
        "throng_zone_occupancy{zone=\"departure-board\"}",
        |people| people > 0.5,
    );
    daemon.await_metric(
        "throng_crossings_total{direction=\"right\",line=\"west-band\"}",
        |people| people > 0.0,
    );
}

#[test]
fn viewers_who_never_read_hold_up_nothing() {
    let sandbox = Sandbox::new();
    let daemon = demo(&sandbox);
    daemon.await_metric("throng_people", |people| people > 30.0);
    let stall = |_| {
        let mut viewer = std::net::TcpStream::connect(daemon.http()).unwrap();
        viewer
            .write_all(
                "GET /api/people HTTP/1.1\r\nHost: localhost\r\n\r\n"
                    .repeat(1000)
                    .as_bytes(),
            )
            .unwrap();
        viewer
    };
    let _viewers: Vec<_> = (0..4).map(stall).collect();
    let ticks = daemon.metric("throng_tick_seconds_count").unwrap();
    daemon.await_metric("throng_tick_seconds_count", |now| now > ticks + 30.0);
    daemon.stop("TERM");
}

#[test]
fn a_replay_at_a_chosen_speed_is_served_and_writes_the_same_rows() {
    let (_, sandbox) = hostile_run();
    let mut shown = Daemon::spawn(
        &sandbox,
        sandbox.command("replay --config site.toml --out shown frames.jsonl --speed 3 --set http.listen=127.0.0.1:0"),
    );
    eventually("both walkers", || {
        (count(&shown.json("/api/people")["people"]) == 2).then_some(())
    });
    assert!(shown.process.0.wait().unwrap().success());
    assert_eq!(
        sandbox.table("shown/estimates"),
        sandbox.table("out/estimates")
    );
}

/// The screenshots stay in `target/tmp`.
pub fn browse(sandbox: &Sandbox, daemon: &Daemon, scenario: &str) -> crate::support::Ran {
    sandbox.python(
        "page.py",
        &[
            scenario,
            &daemon.http(),
            &daemon.process.0.id().to_string(),
            env!("CARGO_TARGET_TMPDIR"),
        ],
    )
}

#[test]
#[ignore = "needs chromium, and Python with playwright"]
fn the_page_shows_the_demo_answers_clicks_and_says_when_it_is_lost() {
    let sandbox = Sandbox::new();
    browse(&sandbox, &demo(&sandbox), "demo");
}

#[test]
#[ignore = "needs chromium, and Python with playwright"]
fn the_page_asks_for_its_token_and_keeps_names_text() {
    let (_, sandbox) = hostile_run();
    sandbox.write("token", "open-sesame");
    let daemon = Daemon::embedded(
        &sandbox,
        "--config site.toml --out live --set http.token_file=token",
    );
    sandbox.ok(&format!(
        "sim --config site.toml --url {} --speed inf frames.jsonl",
        daemon.broker()
    ));
    browse(&sandbox, &daemon, "guarded");
}

/// It prints the frame rate, which is no matter for a test.
#[test]
#[ignore = "needs chromium, and Python with playwright"]
fn the_page_shows_a_replay_of_two_thousand_people() {
    let (west, east) = ([0.0, 0.0, 1.0, 60.0], [119.0, 0.0, 120.0, 60.0]);
    let hall = Scene::new(
        &wkt([0.0, 0.0, 120.0, 60.0]),
        &[("west", west), ("east", east)],
        &[
            ("a", [0.0, 0.0, 58.0, 60.0]),
            ("b", [62.0, 0.0, 120.0, 60.0]),
        ],
    );
    let walker = |scene: Scene, number: u32| {
        let (x, y, way) = (
            22.0 + 1.9 * f64::from(number / 52),
            2.0 + 1.1 * f64::from(number % 52),
            if number.is_multiple_of(2) { 1.0 } else { -1.0 },
        );
        scene.with_path(&[
            [0.0, x, y],
            [20.0, x + way * (18.0 + f64::from(number % 5)), y],
        ])
    };
    let hall = (0..2100).fold(hall, walker);
    let sandbox = hall.stage(&hall.frames(20.0));
    let replay = sandbox.command("replay --config site.toml --out out frames.jsonl --speed 0.5 --set filter.particles=16 --set http.listen=127.0.0.1:0");
    print!(
        "{}",
        browse(&sandbox, &Daemon::spawn(&sandbox, replay), "crowded").stdout
    );
}

#[test]
#[ignore = "needs chromium, and Python with playwright"]
fn the_page_says_first_what_is_wrong_by_keyboard_and_on_a_phone() {
    let mut scene = Scene::corridor(&[(-1.0, 14.0), (13.0, 21.0)])
        .with_zone("hall", [2.0, 0.0, 12.0, 6.0])
        .with_stream(8, 1.5);
    for number in 0..25 {
        let (start, y) = (70.0 + 1.2 * f64::from(number), 1.0 + f64::from(number % 5));
        scene = scene.with_path(&[[start, 0.2, y], [start + 14.0, 19.8, y]]);
    }
    scene.site += "[[limits]]\nname = \"full\"\nzone = \"hall\"\nmeasure = \"occupancy\"\nabove = 3\nseconds = 2\n";
    let mut frames = scene.frames(100.0);
    frames.retain(|frame| {
        time_of(frame) % 0.5 == 0.0 && (frame["sensor"] == "a" || time_of(frame) < 60.0)
    });
    let sandbox = scene.stage(&frames);
    let daemon = Daemon::embedded(
        &sandbox,
        "--config site.toml --set storage.roll_seconds=0.5",
    );
    daemon.send(&frames, 0.0..200.0);
    browse(&sandbox, &daemon, "troubled");
}

#[test]
#[ignore = "needs chromium, and Python with playwright"]
fn a_moment_without_data_says_so_and_the_report_fits_a_phone() {
    let sandbox = crate::reports::with_an_outage();
    sandbox.ok("report out");
    browse(&sandbox, &Daemon::page(&sandbox, "view out"), "outage");
}
