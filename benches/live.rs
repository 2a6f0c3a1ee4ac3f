//! 2,000 people at 10 Hz under 100 sensors, in real time, through a real Mosquitto and with the
//! journal synced.

mod rig;

use std::fmt::Write;
use std::process::ExitCode;

use rig::support::scene::{Scene, wkt};
use rig::{Rig, now, sleep_until};

const PEOPLE: u32 = 2000;
const SECONDS: u32 = 60;
/// Sensors along each side of the floor, and the metres that each covers.
const TILES: u32 = 10;
const TILE: f64 = 10.0;

/// Lanes in both directions. Whoever leaves at one end comes in at the other as someone new.
fn frames(tick: u32, time: f64) -> Vec<String> {
    let (side, mut tracks) = (
        f64::from(TILES) * TILE,
        vec![String::new(); (TILES * TILES) as usize],
    );
    for person in 0..PEOPLE {
        let (lane, scatter) = (person % 100, |seed: u32| {
            (f64::from(seed) * 12.9898).sin() * 43_758.545_3 % 1.0
        });
        let walked = f64::from(person / 100) * 5.0
            + 2.0 * scatter(person).abs()
            + (1.3 + 0.1 * scatter(lane)) * f64::from(tick) / 10.0;
        let (x, y) = (
            if lane % 2 == 0 {
                walked % side
            } else {
                side - 0.001 - walked % side
            },
            f64::from(lane) + 0.5,
        );
        let (id, noise) = (person + PEOPLE * (walked / side) as u32, |axis: u32| {
            0.08 * scatter(2 * (tick * PEOPLE + person) + axis)
        });
        let list = &mut tracks[(y / TILE) as usize * TILES as usize + (x / TILE) as usize];
        write!(
            list,
            "{{\"id\":{id},\"x\":{:.3},\"y\":{:.3}}},",
            x + noise(0),
            y + noise(1)
        )
        .ok();
    }
    tracks
        .iter()
        .enumerate()
        .map(|(sensor, list)| {
            format!(
                "{{\"sensor\":\"s{sensor}\",\"time\":{time:.1},\"tracks\":[{}]}}",
                list.trim_end_matches(',')
            )
        })
        .collect()
}

fn main() -> ExitCode {
    let (side, ids) = (
        f64::from(TILES) * TILE,
        (0..TILES * TILES)
            .map(|sensor| format!("s{sensor}"))
            .collect::<Vec<_>>(),
    );
    let corner = |sensor: u32| {
        (
            f64::from(sensor % TILES) * TILE,
            f64::from(sensor / TILES) * TILE,
        )
    };
    let sensors: Vec<_> = ids
        .iter()
        .zip((0..).map(corner))
        .map(|(id, (x, y))| (id.as_str(), [x, y, x + TILE, y + TILE]))
        .collect();
    let scene = Scene::new(
        &wkt([0.0, 0.0, side, side]),
        &[
            ("west", [0.0, 0.0, 1.0, side]),
            ("east", [side - 1.0, 0.0, side, side]),
        ],
        &sensors,
    );
    let sandbox = scene.stage(&[]);
    let (rig, start) = (Rig::start(&sandbox, "site.toml"), now().ceil());
    for tick in 0..10 * SECONDS {
        let time = start + f64::from(tick) / 10.0;
        let frames = frames(tick, time);
        sleep_until(time);
        frames
            .into_iter()
            .for_each(|frame| rig.publish("test", frame));
    }
    rig.daemon.await_metric("throng_frames_total", |frames| {
        frames >= f64::from(10 * SECONDS * TILES * TILES)
    });
    println!("{} people of {PEOPLE}", rig.value("throng_people"));
    let has_kept_up = rig.report(SECONDS.into());
    let [median, slow] = [0.5, 0.99].map(|share| rig.quantile("throng_tick_seconds", share));
    println!(
        "the slow ticks take {:.2} times the median (target 2)",
        slow / median
    );
    rig.daemon.stop("TERM");
    ExitCode::from(u8::from(!(has_kept_up && slow <= (2.0 * median).min(50.0))))
}
