//! Retention, a site that keeps no paths, limits on a flow, and the webhook.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::Value;

use crate::support::daemon::{Daemon, eventually};
use crate::support::scene::{EPOCH, REPLAY, Scene, time_of};
use crate::support::{assert_holds, assert_near, files_below};

/// Thirty a minute cross for a minute, from about 8 s on.
fn rush() -> Scene {
    let mut scene = Scene::corridor(&[(-1.0, 21.0)])
        .with_stream(30, 2.0)
        .with_line("gates", 10.0)
        .with_zone("hall", [5.0, 0.0, 15.0, 6.0]);
    for (name, direction) in [("east", 1), ("west", -1)] {
        scene.site += &format!(
            "[[limits]]\nname = \"{name}\"\nline = \"gates\"\nmeasure = \"flow\"\ndirection = {direction}\nabove = 20\n"
        );
    }
    scene
}

#[test]
fn a_limit_on_a_flow_is_raised_and_cleared_alike_across_a_restart() {
    let scene = rush();
    let frames = scene.frames(110.0);
    let sandbox = scene.stage(&frames);
    sandbox.ok(REPLAY);
    let events = sandbox.table("out/events");
    assert_eq!(
        Vec::from_iter(events.iter().map(|row| (
            row.text("limit"),
            row.text("line"),
            row.text("zone")
        ))),
        [(Some("east"), Some("gates"), None); 2]
    );
    assert_near(events[0].time(), 53.5, 1.5);
    assert_near(events[1].number("peak"), 30.0, 0.01);
    for seconds in [0.0..60.0, 60.0..200.0] {
        let daemon = Daemon::embedded(
            &sandbox,
            "--config site.toml --out live --set filter.lateness=5",
        );
        daemon.send(&frames, seconds);
        daemon.stop("TERM");
    }
    assert_eq!(sandbox.table("live/events"), events);
    sandbox.fails(
        "check --config site.toml --set limits.0.line=nowhere",
        2,
        "the lines are \"gates\"",
    );
    sandbox.fails(
        "check --config site.toml --set limits.0.measure=wait",
        2,
        "needs a zone",
    );
}

#[test]
fn a_limit_on_a_flow_does_not_clear_for_want_of_its_sensor() {
    let mut scene = Scene::corridor(&[(-1.0, 4.0), (3.0, 21.0)])
        .with_stream(30, 2.0)
        .with_line("gates", 10.0);
    scene.site += "[[limits]]\nline = \"gates\"\nmeasure = \"flow\"\nabove = 20\n";
    let mut frames = scene.frames(160.0);
    frames.retain(|frame| frame["sensor"] == "a" || time_of(frame) < 62.0);
    let sandbox = scene.stage(&frames);
    sandbox.ok(REPLAY);
    assert_eq!(sandbox.table("out/events").len(), 1);
}

/// It refuses the first so many requests, and passes on each that it takes, with its headers.
fn webhook(refusals: usize) -> (String, Receiver<(String, Value)>) {
    let (listener, (taken, received)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let address = format!("http://{}/events", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for (number, stream) in listener.incoming().enumerate() {
            let (mut stream, mut head) = (BufReader::new(stream.unwrap()), String::new());
            while !head.ends_with("\r\n\r\n") && stream.read_line(&mut head).unwrap() > 0 {}
            let length = head
                .split("content-length: ")
                .nth(1)
                .unwrap()
                .lines()
                .next()
                .unwrap();
            let mut body = vec![0; length.parse().unwrap()];
            stream.read_exact(&mut body).unwrap();
            let status = if number < refusals { 503 } else { 204 };
            write!(
                stream.get_mut(),
                "HTTP/1.1 {status} -\r\nConnection: close\r\nContent-Length: 0\r\n\r\n"
            )
            .unwrap();
            if status == 204 {
                taken
                    .send((head, serde_json::from_slice(&body).unwrap()))
                    .ok();
            }
        }
    });
    (address, received)
}

#[test]
fn events_reach_a_webhook_in_order_through_refusals_and_a_restart() {
    let scene = rush();
    let frames = scene.frames(110.0);
    let sandbox = scene.stage(&frames);
    sandbox.write("header", "Authorization: Bearer sesame\n");
    let start = |address: &str| {
        Daemon::embedded(
            &sandbox,
            &format!(
                "--config site.toml --set webhook.url={address} --set webhook.header_file=header"
            ),
        )
    };
    let daemon = start(&webhook(usize::MAX).0);
    daemon.send(&frames, 0.0..200.0);
    daemon.await_metric("throng_webhook_healthy", |healthy| healthy == 0.0);
    assert_holds(&daemon.log(), "it answers 503");
    daemon.stop("TERM");

    let (address, received) = webhook(2);
    let daemon = start(&address);
    for (number, state) in [(1, "raised"), (2, "cleared")] {
        let (head, event) = received.recv_timeout(Duration::from_secs(60)).unwrap();
        assert_holds(&head, "authorization: Bearer sesame");
        assert!(
            event["event"] == number && event["state"] == state && event["site"] == "test",
            "{event}"
        );
    }
    daemon.await_metric("throng_webhook_healthy", |healthy| healthy == 1.0);
}

#[test]
fn without_paths_counts_are_kept_and_served_and_the_journal_goes() {
    let scene = rush();
    let frames = scene.frames(110.0);
    let sandbox = scene.stage(&frames);
    let daemon = Daemon::embedded(
        &sandbox,
        "--config site.toml --set storage.paths=false --set storage.roll_seconds=0.2 --set filter.lateness=5",
    );
    for start in 0..8 {
        let newest = files_below(&sandbox.path("out/checkpoints")).pop();
        daemon.send(&frames, f64::from(5 * start)..f64::from(5 * start + 5));
        eventually("a checkpoint", || {
            (files_below(&sandbox.path("out/checkpoints")).pop() != newest).then_some(())
        });
        std::thread::sleep(Duration::from_millis(150));
    }
    for route in [
        "people",
        "people/1",
        "people/1/path",
        &format!("people?time={}", EPOCH + 20.0),
    ] {
        assert_eq!(daemon.get(&format!("/api/{route}")).0, 403);
    }
    assert_near(
        daemon.json(&format!("/api/floors?time={}", EPOCH + 20.0))["floors"][0]["occupancy"]
            .as_f64()
            .unwrap(),
        7.0,
        1.0,
    );
    daemon.stop("TERM");
    for table in ["estimates", "forecasts", "journeys", "crossings", "visits"] {
        assert!(!sandbox.path("out").join(table).exists(), "{table}");
    }
    assert_eq!(files_below(&sandbox.path("out/checkpoints")).len(), 3);
    assert!(
        !sandbox
            .path("out/journal/0000000000000000.journal")
            .exists()
    );
    sandbox.ok("report out");
    assert_holds(&sandbox.read("out/report.html"), "There are no paths");
}

#[test]
fn each_table_has_its_own_retention() {
    let scene = rush();
    let frames = scene.frames(110.0);
    let sandbox = scene.stage(&frames);
    sandbox.fails(
        "check --config site.toml --set storage.days.estimate=1",
        2,
        "no table \"estimate\"",
    );
    let daemon = Daemon::embedded(
        &sandbox,
        "--config site.toml --set storage.days.journeys=0.00001 --set storage.roll_seconds=0.2",
    );
    daemon.send(&frames, 0.0..85.0);
    eventually("the last journeys", || {
        daemon
            .metric("throng_rows_total{table=\"journeys\"}")
            .filter(|&rows| rows >= 30.0)
    });
    let mut later = frames.iter().map(time_of).filter(|&time| time >= 85.0);
    eventually("their files to go", || {
        later
            .next()
            .into_iter()
            .for_each(|time| daemon.send(&frames, time..time + 0.05));
        std::thread::sleep(Duration::from_millis(100));
        (sandbox.path("out/journeys").exists() && sandbox.parquet_files("out/journeys").is_empty())
            .then_some(())
    });
    daemon.stop("TERM");
    assert!(sandbox.table("out/estimates")[0].time() < 3.0);
}

#[test]
fn the_past_has_its_own_sensors_and_forecasts_and_a_restart_keeps_the_charts() {
    let scene = Scene::corridor(&[(-1.0, 12.0), (11.0, 21.0)])
        .with_stream(30, 2.0)
        .with_zone("hall", [5.0, 0.0, 15.0, 6.0]);
    let mut frames = scene.frames(60.0);
    frames.retain(|frame| frame["sensor"] == "a" || time_of(frame) < 30.0);
    let sandbox = scene.stage(&frames);
    for is_restarted in [false, true] {
        let daemon = Daemon::embedded(&sandbox, "--config site.toml");
        if !is_restarted {
            daemon.send(&frames, 0.0..15.0);
            eventually("both sensors", || {
                (daemon.json("/api/sensors")["sensors"][1]["state"] == "up").then_some(())
            });
            daemon.send(&frames, 15.0..29.0);
            daemon.send(&frames, 29.0..100.0);
            eventually("the silence", || {
                (daemon.json("/api/sensors")["sensors"][1]["state"] == "silent").then_some(())
            });
        }
        let ask =
            |route: &str, time: f64| daemon.json(&format!("/api/{route}?time={}", EPOCH + time));
        assert_eq!(ask("sensors", 20.0)["sensors"][1]["state"], "up");
        assert!(ask("zones", 20.0)["zones"][0]["forecasts"][0]["occupancy"].is_number());
        let person = ask("people", 20.0)["people"][3]["person"].take();
        assert!(ask(&format!("people/{person}"), 20.0)["forecasts"][1]["x"].is_number());
        assert!(
            ask("zones", -500.0)["time"].is_null()
                && ask("sensors", -500.0)["sensors"][0].is_null()
        );
        assert!(
            daemon.json("/api/history")["zones"][0]["counts"]
                .as_array()
                .unwrap()
                .len()
                > 20
        );
        daemon.stop("TERM");
    }
}
