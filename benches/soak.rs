//! A simulated day of a station whose sensors misbehave, through a real Mosquitto. Memory and open
//! files must stay flat. With the argument `railway` it is the one with floors, counters and trains.

mod rig;

use std::process::ExitCode;

use rig::Rig;
use rig::support::daemon::eventually;
use rig::support::scene::shift;
use rig::support::{Sandbox, files_below};
use sensors_sim::{Railway, STEP, Settings, Simulation};
use serde_json::{Value, json};

const HOURS: u32 = 24;
const STEPS_A_MINUTE: u32 = (60.0 / STEP) as u32;

/// In one minute of each ten, one sensor has one fault; both go round. `None` is a frame that is
/// never sent.
fn spoil(mut frame: Value, sensor: usize, step: u32, frozen: &mut Value) -> Option<String> {
    let (minute, turn) = (step / STEPS_A_MINUTE, (step / STEPS_A_MINUTE / 10) as usize);
    if minute % 10 != 9 || sensor != turn % 6 {
        *frozen = if sensor == turn % 6 {
            frame.clone()
        } else {
            frozen.take()
        };
        return Some(frame.to_string());
    }
    match turn % 11 {
        0 => return None,
        1 => shift(&mut frame["time"], 7200.0),
        2 => shift(
            &mut frame["time"],
            -0.002 * f64::from(step % STEPS_A_MINUTE),
        ),
        3 => shift(&mut frame["time"], -2.0),
        4 => frame["time"] = frozen["time"].clone(),
        5 => frame["tracks"] = frozen["tracks"].clone(),
        6 => frame["time"] = json!(1e3 * frame["time"].as_f64()?),
        7 => frame["tracks"]
            .as_array_mut()?
            .iter_mut()
            .for_each(|track| track["id"] = json!(step)),
        8 => frame["tracks"]
            .as_array_mut()?
            .push(json!({"id": step, "x": null})),
        9 => frame["sensor"] = json!(format!("stranger-{step}")),
        _ => return Some(frame.to_string()[..30].into()),
    }
    Some(frame.to_string())
}

fn main() -> ExitCode {
    let (sandbox, settings) = (Sandbox::new(), Settings::default());
    let mut railway = std::env::args()
        .any(|word| word == "railway")
        .then(|| Railway::new(settings));
    sandbox.write(
        "station.toml",
        railway
            .as_ref()
            .map_or(settings.site_file(), |_| Railway::site_file()),
    );
    let rig = Rig::start(&sandbox, "station.toml");
    let (mut hall, mut sensors, mut frozen, mut hours) = (
        Simulation::new(settings),
        Vec::new(),
        Value::Null,
        Vec::new(),
    );
    println!("hour  people  memory (MB)  open files  on disk (MB)");
    for step in 0..HOURS * 60 * STEPS_A_MINUTE {
        let moment = railway.as_mut().map_or_else(|| hall.step(), Railway::step);
        moment
            .calls
            .iter()
            .for_each(|call| rig.publish_as("station", "calls", json!(call).to_string()));
        moment
            .counts
            .iter()
            .for_each(|count| rig.publish_as("station", "counts", json!(count).to_string()));
        for frame in moment.frames {
            sensors.extend((!sensors.contains(&frame.sensor)).then_some(frame.sensor));
            let sensor = sensors
                .iter()
                .position(|&id| id == frame.sensor)
                .unwrap_or(0);
            spoil(json!(frame), sensor, step, &mut frozen)
                .into_iter()
                .for_each(|text| rig.publish("station", text));
        }
        if step % (10 * STEPS_A_MINUTE) == 5 * STEPS_A_MINUTE {
            eventually("the daemon to keep up", || {
                rig.daemon.json("/api/zones")["time"]
                    .as_f64()
                    .filter(|time| moment.time - time < 60.0)
            });
        }
        if (step + 1) % (60 * STEPS_A_MINUTE) == 0 {
            let [people, bytes, files] = [
                "throng_people",
                "process_resident_memory_bytes",
                "process_open_fds",
            ]
            .map(|name| rig.value(name));
            let stored: u64 = files_below(&sandbox.path("out"))
                .iter()
                .filter_map(|path| Some(path.metadata().ok()?.len()))
                .sum();
            hours.push([bytes / 1e6, files]);
            println!(
                "{:4}{people:8}{:13.0}{files:12}{:14}",
                hours.len(),
                bytes / 1e6,
                stored / 1_000_000
            );
        }
    }
    rig.daemon.stop("TERM");
    let most = |hours: &[[f64; 2]], column: usize| {
        hours.iter().map(|hour| hour[column]).fold(0.0, f64::max)
    };
    let (early, late) = (&hours[4..12], &hours[16..]);
    ExitCode::from(u8::from(
        most(late, 0) > 1.15 * most(early, 0) || most(late, 1) > most(early, 1) + 10.0,
    ))
}
