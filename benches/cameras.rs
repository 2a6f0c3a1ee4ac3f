//! 40 cameras at 30 Hz, whose views overlap, send boxes without ids in real time through a real
//! Mosquitto.

mod rig;

use std::process::ExitCode;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rig::support::cameras::Camera;
use rig::support::scene::{Scene, wkt};
use rig::{Rig, now, sleep_until};
use serde_json::json;
use throng::Vec2;

const PEOPLE: u32 = 150;
const SECONDS: u32 = 30;
const RATE: u32 = 30;
/// The floor, and how far a detector finds people, in metres.
const LENGTH: f64 = 60.0;
const WIDTH: f64 = 20.0;
const RANGE: f64 = 12.0;

/// Twenty along each long wall, looking across the floor.
fn cameras() -> Vec<Camera> {
    let along = (0..20).map(|number| 1.5 + 3.0 * f64::from(number));
    along
        .flat_map(|x| {
            [(-1.0, 5.0), (WIDTH + 1.0, WIDTH - 5.0)]
                .map(|(y, aim)| Camera::looking([x, y, 4.5], [x, aim]))
        })
        .collect()
}

/// Fifteen lanes in both directions. Whoever leaves at one end comes in at the other.
fn place(person: u32, time: f64) -> Vec2 {
    let (lane, own) = (person % 15, f64::from(person));
    let speed = 1.1 + 0.03 * f64::from(lane);
    let walked = (6.0 * f64::from(person / 15) + 2.0 * own.sin() + speed * time).rem_euclid(LENGTH);
    let sway = 0.2 * (0.5 * time + own).sin();
    Vec2::new(
        if lane % 2 == 0 {
            walked
        } else {
            LENGTH - walked
        },
        1.6 + 1.2 * f64::from(lane) + sway,
    )
}

/// A tenth of the people are missed, and each box is off by 1.5% of its height.
fn boxes(camera: &Camera, time: f64, random: &mut Xoshiro256PlusPlus) -> Vec<serde_json::Value> {
    let detect = |person: u32| {
        let (place, height) = (place(person, time), 1.6 + 0.03 * f64::from(person % 10));
        let is_found = (place - camera.at.xy()).norm() < RANGE && random.random_bool(0.9);
        let exact = is_found.then(|| camera.box_round(place, height))??;
        let noisy = exact.map(|pixels| {
            (pixels + 0.015 * exact[3] * random.sample::<f64, _>(StandardNormal)).round()
        });
        Some(json!({"box": noisy, "confidence": f64::from(random.random_range(70..99)) / 100.0}))
    };
    (0..PEOPLE).filter_map(detect).collect()
}

fn main() -> ExitCode {
    let (cameras, mut random) = (cameras(), Xoshiro256PlusPlus::seed_from_u64(1));
    let ends = [
        ("west", [0.0, 0.0, 1.0, WIDTH]),
        ("east", [LENGTH - 1.0, 0.0, LENGTH, WIDTH]),
    ];
    let mut scene = Scene::new(&wkt([0.0, 0.0, LENGTH, WIDTH]), &ends, &[]);
    let entry = |(number, camera): (usize, &Camera)| {
        format!("[[sensors]]\nid = \"cam-{number}\"\n{}", camera.keys())
    };
    scene.site.extend(cameras.iter().enumerate().map(entry));
    // The cameras take turns, so that no two are in step.
    let frames = Vec::from_iter((0..(SECONDS * RATE) as usize * cameras.len()).map(|turn| {
        let (time, number) = (
            turn as f64 / f64::from(RATE) / cameras.len() as f64,
            turn % cameras.len(),
        );
        (
            time,
            number,
            json!(boxes(&cameras[number], time, &mut random)).to_string(),
        )
    }));

    let sandbox = scene.stage(&[]);
    let (rig, start) = (Rig::start(&sandbox, "site.toml"), now());
    for (time, number, tracks) in frames {
        let time = start + time;
        sleep_until(time);
        rig.publish(
            "test",
            format!("{{\"sensor\":\"cam-{number}\",\"time\":{time:.4},\"tracks\":{tracks}}}"),
        );
    }
    let (people, boxes) = (
        rig.value("throng_people"),
        rig.value("throng_observations_total") / f64::from(SECONDS),
    );
    println!("{people} people of {PEOPLE}, from {boxes:.0} boxes a second");
    let has_kept_up = rig.report(SECONDS.into());
    rig.daemon.stop("TERM");
    ExitCode::from(u8::from(
        !has_kept_up || (people / f64::from(PEOPLE) - 1.0).abs() > 0.1,
    ))
}
