//! Against the real counterparts: Mosquitto, promtool, DuckDB, pyarrow, and recordings of real walkers.

use std::fs::File;
use std::process::Command;

use crate::daemon::{PATIENT, cut_and_replay};
use crate::support::daemon::{Daemon, Mosquitto, eventually, free_port};
use crate::support::{Sandbox, recording};

#[track_caller]
fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    assert!(output.status.success(), "{command:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs mosquitto and promtool"]
fn through_mosquitto_the_rows_are_those_of_replay() {
    let (sandbox, port) = (Sandbox::with_station(40), free_port());
    let (parts, url) = (cut_and_replay(&sandbox, 4), format!("mqtt://127.0.0.1:{port}"));
    let start = || Daemon::start(&sandbox, &format!("{PATIENT} --out live --set mqtt.url={url}"));
    let publish = |part: usize| sandbox.ok(&format!("sim --url {url} --speed inf part-{part}.jsonl"));
    let await_frames =
        |daemon: &Daemon, frames: usize| daemon.await_metric("throng_frames_total", |count| count >= frames as f64);

    // The broker starts late, and later restarts without its sessions.
    let daemon = start();
    eventually("a failed connection", || daemon.log().contains("no connection to the broker").then_some(()));
    assert_eq!((daemon.get("/healthz").0, daemon.get("/readyz").0), (200, 503));
    let (broker, daemon) = (Mosquitto::start(&sandbox, port), daemon.ready());
    publish(0);
    await_frames(&daemon, parts[0]);
    drop(broker);
    daemon.await_metric("throng_mqtt_connected", |connected| connected == 0.0);
    let (_broker, daemon) = (Mosquitto::start(&sandbox, port), daemon.ready());
    publish(1);
    await_frames(&daemon, parts[0] + parts[1]);
    sandbox.write("metrics.txt", daemon.get("/metrics").1);
    output_of(
        Command::new("promtool").args(["check", "metrics"]).stdin(File::open(sandbox.path("metrics.txt")).unwrap()),
    );
    daemon.stop("TERM");

    // What is published while the daemon is stopped waits for it.
    publish(2);
    let daemon = start().ready();
    publish(3);
    await_frames(&daemon, parts[2] + parts[3]);
    assert_eq!(daemon.metric("throng_rejected_total{reason=\"repeated\"}"), Some(0.0));
    daemon.stop("TERM");
    sandbox.assert_same_rows("live", "replayed", 31.0);
}

#[test]
#[ignore = "needs promtool"]
fn the_prometheus_configuration_is_valid() {
    output_of(Command::new("promtool").args([
        "check",
        "config",
        concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/prometheus.yml"),
    ]));
}

#[test]
#[ignore = "needs the recordings, and Python with duckdb and pyarrow"]
fn grand_central_replays_without_a_site_file() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!(
        "replay --out out {} --set filter.step=0.4 --set forecast.every=20",
        recording("grand-central/tracks.csv.gz")
    ));
    let script = "import duckdb, pyarrow.dataset as arrow\n\
        query = \"select count(*), count(*) filter (observed), count(distinct person) from 'out/estimates/*/*/*.parquet' where site = 'default'\"\n\
        print(*duckdb.sql(query).fetchall()[0], arrow.dataset('out/estimates', partitioning='hive').to_table().num_rows)";
    let counts = output_of(Command::new("python3").args(["-c", script]).current_dir(sandbox.path("")));
    let [rows, observed, people, by_arrow] =
        counts.split_whitespace().map(|count| count.parse().unwrap()).collect::<Vec<f64>>()[..]
    else {
        panic!("{counts}")
    };
    assert_eq!(rows, by_arrow);
    assert!(observed >= 0.85 * 292_627.0 && (0.9..=1.6).contains(&(people / 8207.0)), "{counts}");
}

#[test]
#[ignore = "needs the recordings"]
fn on_real_tracks_remembering_the_last_move_predicts_the_next() {
    let options = "--fps 15 --set lattice.cell=0.1 --set lattice.period=0.0667";
    let ran = Sandbox::new().ok(&format!("lattice compare {} {options}", recording("metaforum/single_paths_rtl.csv")));
    assert!(ran.numbers("D2Q9Q9 ")[0] > ran.numbers("D2Q9 ")[0], "{}", ran.stdout);
}
