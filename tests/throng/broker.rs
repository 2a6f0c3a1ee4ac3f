//! A real Mosquitto that starts late, restarts, hangs, retains, and is sent too much.

use crate::daemon::{PATIENT, cut_and_replay};
use crate::support::daemon::{
    Daemon, Mosquitto, eventually, first_message, free_port, publish, publish_all,
};
use crate::support::{Sandbox, assert_holds};

fn frame(time: f64) -> String {
    format!(r#"{{"sensor": "a", "time": {time}, "tracks": []}}"#)
}

/// A sandbox with a bare site, a broker, and its URL.
pub fn brokered() -> (Sandbox, Mosquitto, String) {
    let (sandbox, port) = (Sandbox::new(), free_port());
    let (broker, url) = (
        Mosquitto::start(&sandbox, port),
        format!("mqtt://127.0.0.1:{port}"),
    );
    sandbox.write(
        "site.toml",
        format!("name = \"x\"\nmqtt.url = \"{url}\"\n[[feeds]]\ntopic = \"old/+\"\n"),
    );
    (sandbox, broker, url)
}

#[test]
#[ignore = "needs mosquitto and promtool"]
fn through_mosquitto_the_rows_are_those_of_replay() {
    let (sandbox, port) = (Sandbox::with_station(40), free_port());
    let (parts, url) = (
        cut_and_replay(&sandbox, 4),
        format!("mqtt://127.0.0.1:{port}"),
    );
    let start = || {
        Daemon::start(
            &sandbox,
            &format!("{PATIENT} --out live --set mqtt.url={url}"),
        )
    };
    let publish =
        |part: usize| sandbox.ok(&format!("sim --url {url} --speed inf part-{part}.jsonl"));
    let await_frames = |daemon: &Daemon, frames: usize| {
        daemon.await_metric("throng_frames_total", |count| count >= frames as f64)
    };

    // The broker starts late, and later restarts without its sessions.
    let daemon = start();
    daemon.await_log("no connection to the broker");
    assert_eq!(
        (daemon.get("/healthz").0, daemon.get("/readyz").0),
        (200, 503)
    );
    let (broker, daemon) = (Mosquitto::start(&sandbox, port), daemon.ready());
    publish(0);
    await_frames(&daemon, parts[0]);
    drop(broker);
    daemon.await_metric("throng_mqtt_connected", |connected| connected == 0.0);
    let (_broker, daemon) = (Mosquitto::start(&sandbox, port), daemon.ready());
    publish(1);
    await_frames(&daemon, parts[0] + parts[1]);
    sandbox.write("metrics.txt", daemon.get("/metrics").1);
    sandbox.tool("sh", &["-c", "promtool check metrics <metrics.txt"]);
    daemon.stop("TERM");

    // What is published while the daemon is stopped waits for it.
    publish(2);
    let daemon = start().ready();
    publish(3);
    await_frames(&daemon, parts[2] + parts[3]);
    assert_eq!(
        daemon.metric("throng_rejected_total{reason=\"repeated\"}"),
        Some(0.0)
    );
    daemon.stop("TERM");
    sandbox.assert_same_rows("live", "replayed", 31.0);
}

#[test]
#[ignore = "needs mosquitto"]
fn a_long_backlog_is_acknowledged_whole_and_used_once_through_a_kill() {
    const FRAMES: u32 = 40_000;
    let (sandbox, _broker, url) = brokered();
    let start = || Daemon::start(&sandbox, "--config site.toml --out out");
    // A broken message marks the end of what the broker holds.
    let drained = |daemon: Daemon| {
        publish(&url, "old/a", b"{");
        daemon.await_metric("throng_rejected_total{reason=\"malformed\"}", |count| {
            count >= 1.0
        });
        daemon
    };
    start().ready().stop("TERM");
    publish_all(
        &url,
        false,
        (0..FRAMES).map(|number| ("old/a", frame(f64::from(number) / 10.0))),
    );
    let daemon = start();
    daemon.await_metric("throng_frames_total", |frames| frames >= 10_000.0);
    drop(daemon);
    drained(start()).stop("TERM");
    assert_eq!(drained(start()).metric("throng_frames_total"), Some(0.0));

    let summary = sandbox.ok("replay --out again out");
    let repeated = summary.numbers("rejected").first().copied().unwrap_or(0.0);
    assert_eq!(summary.numbers("input")[0] - repeated, f64::from(FRAMES));
}

#[test]
#[ignore = "needs mosquitto"]
fn a_broker_that_hangs_is_noticed_and_taken_up_again() {
    let (sandbox, broker, url) = brokered();
    let daemon = Daemon::start(&sandbox, "--config site.toml").ready();
    broker.0.signal("STOP");
    daemon.await_metric("throng_mqtt_connected", |connected| connected == 0.0);
    assert_eq!(
        (daemon.get("/healthz").0, daemon.get("/readyz").0),
        (200, 503)
    );
    broker.0.signal("CONT");
    publish(&url, "old/a", frame(1.0).as_bytes());
    daemon.await_metric("throng_frames_total", |frames| frames == 1.0);
    broker.0.signal("STOP");
    daemon.stop("TERM");
}

#[test]
#[ignore = "needs mosquitto"]
fn changed_topics_take_effect_on_a_persistent_session() {
    let (sandbox, _broker, url) = brokered();
    Daemon::start(&sandbox, "--config site.toml")
        .ready()
        .stop("TERM");
    let daemon = Daemon::start(&sandbox, "--config site.toml --set feeds.0.topic=new/+").ready();
    publish_all(&url, false, [("old/a", frame(1.0)), ("new/a", frame(2.0))]);
    daemon.await_metric("throng_frames_total", |frames| frames == 1.0);
    assert_eq!(
        daemon.metric("throng_rejected_total{reason=\"malformed\"}"),
        Some(0.0)
    );
    assert_holds(&daemon.log(), "no longer subscribed to old/+");
}

#[test]
#[ignore = "needs mosquitto"]
fn a_retained_frame_is_used_once() {
    let (sandbox, _broker, url) = brokered();
    publish_all(&url, true, [("old/a", frame(1.0))]);
    let start =
        |options: &str| Daemon::start(&sandbox, &format!("--config site.toml {options}")).ready();
    let daemon = start("");
    daemon.await_metric("throng_frames_total", |frames| frames == 1.0);
    daemon.stop("TERM");
    // A session that is new to the broker gets it again.
    start("--set mqtt.client_id=another")
        .await_metric("throng_rejected_total{reason=\"repeated\"}", |count| {
            count == 1.0
        });
}

#[test]
#[ignore = "needs mosquitto"]
fn oversized_messages_cause_no_reconnection() {
    let (sandbox, _broker, url) = brokered();
    let daemon = Daemon::start(&sandbox, "--config site.toml").ready();
    let padded = |megabytes: usize| frame(1.0) + &" ".repeat(megabytes << 20);
    publish_all(
        &url,
        false,
        [padded(5), padded(20), padded(3)].map(|payload| ("old/a", payload)),
    );
    daemon.await_metric("throng_frames_total", |frames| frames == 1.0);
    assert_eq!(
        daemon.metric("throng_rejected_total{reason=\"too_large\"}"),
        Some(1.0)
    );
    assert_eq!(
        daemon.log().matches("subscribed to").count(),
        1,
        "{}",
        daemon.log()
    );
}

#[test]
#[ignore = "needs mosquitto"]
fn the_retained_status_says_offline_after_a_stop_and_after_a_kill() {
    let (sandbox, _broker, url) = brokered();
    let status = |wanted: &str| {
        eventually(wanted, || {
            (first_message(&url, "throng/x/status") == (wanted.into(), true)).then_some(())
        })
    };
    for signal in ["TERM", "KILL"] {
        let mut daemon = Daemon::start(&sandbox, "--config site.toml").ready();
        status("online");
        daemon.process.signal(signal);
        daemon.process.0.wait().unwrap();
        status("offline");
    }
}
