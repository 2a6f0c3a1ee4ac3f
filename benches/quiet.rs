//! A quiet station: what its day costs to replay, and what its empty floor costs in real time.

mod rig;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::process::ExitCode;
use std::time::Instant;

use rig::support::Sandbox;
use rig::{Rig, now, sleep_until};
use sensors_sim::{STEP, Settings, Simulation};
use serde_json::json;

const DAY: f64 = 86_400.0;
/// Someone comes by about every two minutes.
const BUSYNESS: f64 = 0.003;
const LIVE_SECONDS: f64 = 30.0;
/// What counts as almost nothing, in cores.
const MOST_CORES: f64 = 0.05;

fn station(busyness: f64, start: f64) -> Simulation {
    let mut settings = Settings::default();
    (settings.busyness, settings.start) = (busyness, start);
    Simulation::new(settings)
}

/// Returns the seconds that the replay took.
fn replay_a_day(sandbox: &Sandbox) -> std::io::Result<f64> {
    let (mut station, mut log) = (
        station(BUSYNESS, Settings::default().start),
        BufWriter::new(File::create(sandbox.path("day.jsonl"))?),
    );
    let mut empty = 0.0;
    for moment in (0..(DAY / STEP) as u32).map(|_| station.step()) {
        empty += STEP * f64::from(moment.truth.is_empty());
        moment
            .frames
            .iter()
            .try_for_each(|frame| writeln!(log, "{}", json!(frame)))?;
    }
    log.flush()?;
    let start = Instant::now();
    let summary = sandbox.ok("replay --config station.toml --out day day.jsonl");
    let (seconds, frames) = (start.elapsed().as_secs_f64(), summary.numbers("input")[0]);
    println!(
        "a day of {frames} frames, with the floor empty for {:.0}% of it: {seconds:.1} s",
        100.0 * empty / DAY
    );
    Ok(seconds)
}

/// Returns the cores that the daemon used.
fn watch_an_empty_floor(sandbox: &Sandbox) -> f64 {
    let rig = Rig::start(sandbox, "station.toml");
    let (mut station, before) = (station(0.0, now()), rig.cpu_seconds());
    for moment in (0..(LIVE_SECONDS / STEP) as u32).map(|_| station.step()) {
        sleep_until(moment.time);
        moment
            .frames
            .iter()
            .for_each(|frame| rig.publish("station", json!(frame).to_string()));
    }
    let cores = (rig.cpu_seconds() - before) / LIVE_SECONDS;
    println!(
        "an empty floor, live: {cores:.3} cores and {:.0} MB",
        rig.value("process_resident_memory_bytes") / 1e6
    );
    rig.daemon.stop("TERM");
    cores
}

fn main() -> std::io::Result<ExitCode> {
    let sandbox = Sandbox::with_station(1);
    let (replayed, live) = (
        replay_a_day(&sandbox)? / DAY,
        watch_an_empty_floor(&sandbox),
    );
    Ok(ExitCode::from(u8::from(
        !(replayed < MOST_CORES && live < MOST_CORES),
    )))
}
