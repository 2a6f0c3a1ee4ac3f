//! Ten floors with a thousand people each: how fast they replay, and in how much memory.

mod rig;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use rig::support::Sandbox;
use rig::support::scene::{EPOCH, wkt};
use serde_json::json;

const FLOORS: u32 = 10;
const SECONDS: f64 = 40.0;
/// Each floor is a square of this side, with so many lanes of so many walkers.
const SIDE: f64 = 60.0;
const LANES: u32 = 40;
const IN_A_LANE: u32 = 25;
/// The seconds on each flight of stairs.
const CLIMB: f64 = 6.0;
const MOST_MEGABYTES: f64 = 600.0;

fn site() -> String {
    let [all, west, east] = [
        [0.0, 0.0, SIDE, SIDE],
        [0.0, 0.0, 1.0, SIDE],
        [SIDE - 1.0, 0.0, SIDE, SIDE],
    ]
    .map(wkt);
    let floors = (0..FLOORS).map(|n| {
        format!(
            "[[floors]]\nname = '{n}'\nwalkable = '{all}'\n\
             [[exits]]\nname = 'west-{n}'\nfloor = '{n}'\narea = '{west}'\n\
             [[exits]]\nname = 'east-{n}'\nfloor = '{n}'\narea = '{east}'\n\
             [[zones]]\nname = '{n}'\nfloor = '{n}'\narea = '{all}'\n\
             [[sensors]]\nid = '{n}'\nfloor = '{n}'\ncoverage = '{all}'\n"
        )
    });
    let links = (1..FLOORS).map(|n| {
        format!(
            "[[links]]\nname = 'stairs-{n}'\nkind = 'stairs'\nends = ['east-{}', 'west-{n}']\n",
            n - 1
        )
    });
    format!("name = 'tower'\n{}", String::from_iter(floors.chain(links)))
}

/// Each lane has its own pace, and goes east over every floor in turn.
fn write_log(sandbox: &Sandbox) -> std::io::Result<()> {
    let (mut log, gap) = (
        BufWriter::new(File::create(sandbox.path("frames.jsonl"))?),
        SIDE / f64::from(IN_A_LANE),
    );
    for time in (0..(10.0 * SECONDS) as u32).map(|tick| f64::from(tick) / 10.0) {
        for floor in 0..FLOORS {
            let track = |walker: u32| {
                let (lane, place) = (f64::from(walker % LANES), f64::from(walker / LANES));
                let pace = 1.0 + 0.6 * (0.618 * lane).fract();
                let walked = pace * time
                    + gap * (place + (0.414 * lane).fract())
                    + f64::from(FLOORS - floor) * (SIDE + pace * CLIMB);
                let id = f64::from(walker) + 1000.0 * (walked / SIDE).floor();
                let y = SIDE * (lane + 0.5) / f64::from(LANES) + 0.05 * (7.0 * time + id).sin();
                json!({"id": id as u64, "x": (walked % SIDE) as f32, "y": y as f32})
            };
            let tracks = Vec::from_iter((0..LANES * IN_A_LANE).map(track));
            writeln!(
                log,
                "{}",
                json!({"sensor": floor.to_string(), "time": EPOCH + time, "tracks": tracks})
            )?;
        }
    }
    log.flush()
}

fn peak_megabytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kilobytes: f64 = status
        .split_once("VmHWM:")?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kilobytes * 1.024e-3)
}

fn main() -> std::io::Result<ExitCode> {
    let sandbox = Sandbox::new();
    sandbox.write("site.toml", site());
    write_log(&sandbox)?;
    let (start, mut megabytes) = (Instant::now(), f64::NAN);
    let mut replay = sandbox
        .command("replay --config site.toml --out out frames.jsonl --set filter.threads=2")
        .spawn()?;
    let status = loop {
        megabytes = peak_megabytes(replay.id()).unwrap_or(megabytes);
        match replay.try_wait()? {
            Some(status) => break status,
            None => std::thread::sleep(Duration::from_millis(20)),
        }
    };
    let speed = SECONDS / start.elapsed().as_secs_f64();
    println!(
        "{FLOORS} floors of {} people, on two threads: {speed:.1} times real time, in {megabytes:.0} MB",
        LANES * IN_A_LANE
    );
    Ok(ExitCode::from(u8::from(
        !(status.success() && speed >= 1.0 && megabytes <= MOST_MEGABYTES),
    )))
}
