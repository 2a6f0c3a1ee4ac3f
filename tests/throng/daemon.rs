//! `throng run` and `throng demo`, with the embedded broker.

use std::time::Duration;

use crate::support::daemon::{Daemon, Process, eventually, publish};
use crate::support::scene::Scene;
use crate::support::tables::people;
use crate::support::{Sandbox, assert_holds, files_below};

/// So long a wait that a slow test machine is not taken for silent sensors.
pub const PATIENT: &str =
    "--config station.toml --set filter.lateness=8 --set filter.max_lateness=8";

/// Cuts the station's log into `part-0.jsonl` and so on, replays it whole into `replayed`, and
/// returns each part's length.
pub fn cut_and_replay(sandbox: &Sandbox, parts: usize) -> Vec<usize> {
    sandbox.ok(&format!("replay {PATIENT} --out replayed frames.jsonl"));
    let log = sandbox.read("frames.jsonl");
    let lines: Vec<&str> = log.lines().collect();
    let write = |(number, part): (usize, &[&str])| {
        sandbox.write(&format!("part-{number}.jsonl"), part.join("\n"));
        part.len()
    };
    lines
        .chunks(lines.len().div_ceil(parts))
        .enumerate()
        .map(write)
        .collect()
}

pub fn feed(sandbox: &Sandbox, options: &str, part: usize, frames: usize) -> Daemon {
    let daemon = Daemon::embedded(sandbox, &format!("{PATIENT} --out live {options}"));
    sandbox.ok(&format!(
        "sim --url {} --speed inf part-{part}.jsonl",
        daemon.broker()
    ));
    daemon.await_metric("throng_frames_total", |count| count == frames as f64);
    daemon
}

#[test]
fn a_stop_and_restart_changes_no_row() {
    let sandbox = Sandbox::with_station(30);
    for (part, (frames, signal)) in cut_and_replay(&sandbox, 3)
        .into_iter()
        .zip(["TERM", "INT", "TERM"])
        .enumerate()
    {
        feed(
            &sandbox,
            &format!("--set filter.threads={}", part + 1),
            part,
            frames,
        )
        .stop(signal);
    }
    sandbox.assert_same_rows("live", "replayed", 21.0);
    assert!(
        files_below(&sandbox.path("live"))
            .iter()
            .all(|path| path.extension().is_none_or(|ending| ending != "partial"))
    );
}

#[test]
fn after_a_kill_a_torn_journal_and_a_damaged_checkpoint_no_row_is_lost_or_doubled() {
    let sandbox = Sandbox::with_station(36);
    let parts = cut_and_replay(&sandbox, 3);
    feed(&sandbox, "", 0, parts[0]).stop("TERM");
    let daemon = feed(&sandbox, "--set storage.roll_megabytes=0.05", 1, parts[1]);
    daemon.await_metric("throng_tick_seconds_count", |ticks| ticks >= 110.0);
    eventually("the last group to be journalled", || {
        (daemon.metric("throng_lag_seconds")? < 8.3)
            .then(|| std::thread::sleep(Duration::from_millis(500)))
    });
    drop(daemon);

    let last = |folder: &str| files_below(&sandbox.path(folder)).pop().unwrap();
    std::fs::write(
        last("live/journal"),
        [
            std::fs::read(last("live/journal")).unwrap(),
            vec![9, 0, 0, 0, 1],
        ]
        .concat(),
    )
    .unwrap();
    std::fs::write(
        last("live/checkpoints"),
        &std::fs::read(last("live/checkpoints")).unwrap()[..500],
    )
    .unwrap();
    let daemon = feed(&sandbox, "", 2, parts[2]);
    assert_holds(&daemon.log(), "is damaged");
    assert_holds(&daemon.log(), "its last 5 bytes are kept in");
    daemon.stop("TERM");
    sandbox.assert_same_rows("live", "replayed", 27.0);
}

#[test]
fn a_changed_site_file_keeps_the_people_and_says_what_it_dropped() {
    let sandbox = Sandbox::with_station(24);
    let parts = cut_and_replay(&sandbox, 2);
    feed(&sandbox, "", 0, parts[0]).stop("TERM");
    let before = sandbox.table("live/estimates");
    let daemon = feed(
        &sandbox,
        "--set filter.particles=64 --set exits.0.name=lift --set forecast.horizons=[1]",
        1,
        parts[1],
    );
    assert_holds(&daemon.log(), "what was learned of exit \"platform-1\"");
    daemon.stop("TERM");
    let after = sandbox.table("live/estimates").split_off(before.len());
    assert!(people(&before).intersection(&people(&after)).count() > 30);
}

#[test]
fn it_reports_on_itself_survives_bad_messages_and_rolls_by_age() {
    let sandbox = Sandbox::with_station(20);
    let daemon = Daemon::embedded(
        &sandbox,
        "--config station.toml --set storage.roll_seconds=0.5",
    );
    assert_eq!(
        (
            daemon.get("/healthz").0,
            daemon.get("/").0,
            daemon.get("/nothing").0
        ),
        (200, 200, 404)
    );
    for payload in [
        &b"\xff\xfe"[..],
        b"[1,",
        b"{\"time\": \"soon\", \"tracks\": []}",
    ]
    .repeat(10)
    {
        publish(&daemon.broker(), "throng/station/tracks/odd", payload);
    }
    daemon.await_metric("throng_rejected_total{reason=\"malformed\"}", |count| {
        count == 30.0
    });
    assert_eq!(
        daemon
            .log()
            .matches("throng/station/tracks/odd: malformed")
            .count(),
        10
    );
    let published = sandbox
        .ok(&format!(
            "sim --url {} --speed 20 frames.jsonl",
            daemon.broker()
        ))
        .numbers("published")[0];
    daemon.await_metric("throng_frames_total", |count| count == published);
    for series in [
        "throng_observations_total",
        "throng_people",
        "throng_tick_seconds_count",
        "throng_lag_seconds",
        "throng_lattice_transitions_total",
        "throng_relaxation_seconds",
        "throng_process_noise{where=\"along\"}",
        "throng_model_weight{model=\"lattice\"}",
        "throng_ellipse_width_ratio{horizon=\"5\"}",
        "throng_inside_ellipse_ratio{horizon=\"0\"}",
        "throng_forecast_error_meters{horizon=\"2\"}",
    ] {
        daemon.await_metric(series, |value| value > 0.0);
    }
    eventually("files to be finished while it runs", || {
        (sandbox.parquet_files("out/estimates").len() >= 2).then_some(())
    });
    sandbox.fails(
        "run --config station.toml --set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0",
        2,
        "another throng is using out",
    );
    daemon.stop("INT");
}

#[test]
fn when_all_sensors_fall_silent_time_moves_on_until_the_floor_is_empty() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_path(&[[0.0, 13.0, 3.0], [4.0, 18.5, 3.0]]);
    let sandbox = scene.stage(&scene.frames(4.0));
    let daemon = Daemon::embedded(&sandbox, "--config site.toml");
    sandbox.ok(&format!(
        "sim --config site.toml --url {} --speed inf frames.jsonl",
        daemon.broker()
    ));
    daemon.await_metric("throng_people", |people| people == 1.0);
    daemon.await_metric("throng_people", |people| people == 0.0);
    daemon.stop("TERM");
    assert!(sandbox.table("out/estimates").last().unwrap().time() > 4.2);
}

#[test]
fn the_demo_is_busy_at_once_and_says_where_to_look() {
    let sandbox = Sandbox::new();
    let ran = sandbox
        .ok("demo --hall --seconds 3 --set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0");
    assert_holds(&ran.stdout, "/metrics");
    assert!(people(&sandbox.table("throng-demo/estimates/site=station")).len() > 30);
}

#[test]
fn the_simulator_is_seeded() {
    let log = |seed: u32| {
        Sandbox::new()
            .ok(&format!("sim --seconds 2 --log - --seed {seed}"))
            .stdout
    };
    assert_eq!(log(1), log(1));
    assert_ne!(log(1), log(2));
}

/// The daemon is held up for a second at a time, so that its ticks are too slow however fast the
/// machine is.
#[test]
#[ignore = "takes half a minute"]
fn an_overloaded_daemon_sheds_work_and_its_journal_replays_to_the_same_rows() {
    let sandbox = Sandbox::with_station(120);
    let heavy = "--set filter.step=0.01 --set filter.particles=32768 --set filter.threads=1 --set forecast.every=0.5";
    let daemon = Daemon::embedded(
        &sandbox,
        &format!("--config station.toml --out live {heavy}"),
    );
    let publisher = Process(
        sandbox
            .command(&format!("sim --url {} frames.jsonl", daemon.broker()))
            .spawn()
            .unwrap(),
    );
    daemon.await_metric("throng_people", |people| people > 30.0);
    eventually("work to be shed", || {
        daemon.process.pause(Duration::from_secs(1));
        daemon
            .log()
            .contains("work is now shed at level 1")
            .then_some(())
    });
    daemon.await_metric("throng_shedding_level", |level| level > 0.0);
    // The decision is journalled behind the frames that were waiting, so more must come twice for
    // some to follow it.
    for _ in 0..2 {
        let before = daemon.metric("throng_frames_total").unwrap();
        daemon.await_metric("throng_frames_total", |frames| frames > before + 150.0);
    }
    drop(publisher);
    daemon.stop("TERM");
    sandbox.ok("replay --out again live --set filter.threads=2");
    let end = sandbox.table("live/estimates").last().unwrap().time();
    let times: Vec<f64> = sandbox
        .table("live/forecasts")
        .iter()
        .map(|row| row.time())
        .chain([end])
        .collect();
    assert!(
        times.windows(2).any(|pair| pair[1] - pair[0] > 1.0),
        "no forecast was left out"
    );
    sandbox.assert_same_rows("live", "again", end - 0.01);
}
