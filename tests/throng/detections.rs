//! Sensors as they really are: with poor ids or none, at any rate, with clutter, gaps and offsets.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use throng::Vec2;

use crate::support::daemon::Daemon;
use crate::support::scene::{EPOCH, REPLAY, Scene, edit_tracks, shift, time_of};
use crate::support::tables::{Row, at, nearest, people};
use crate::support::{Sandbox, assert_holds, assert_near};

/// Frames of sensors `a`, `b`, … at these rates, each with a phase of its own, that see everyone
/// with this noise.
fn frames_at(
    rates: &[f64],
    noise: f64,
    seconds: f64,
    crowd: impl Fn(f64) -> Vec<Vec2>,
) -> Vec<Value> {
    let (mut random, mut frames) = (Xoshiro256PlusPlus::seed_from_u64(5), Vec::new());
    for ((sensor, phase), rate) in [("a", 0.0), ("b", 0.37), ("c", 0.71)]
        .into_iter()
        .zip(rates)
    {
        for time in (0..(seconds * rate) as u32).map(|frame| (f64::from(frame) + phase) / rate) {
            let mut blur = |metres: f64| metres + noise * random.sample::<f64, _>(StandardNormal);
            let inside = crowd(time)
                .into_iter()
                .enumerate()
                .filter(|(_, at)| (0.0..20.0).contains(&at.x));
            let tracks: Vec<_> = inside
                .map(|(id, at)| json!({"id": id, "x": blur(at.x), "y": blur(at.y)}))
                .collect();
            frames.push(json!({"sensor": sensor, "time": EPOCH + time, "tracks": tracks}));
        }
    }
    frames.sort_by(|a, b| time_of(a).total_cmp(&time_of(b)));
    frames
}

/// Three lanes, the middle one the other way.
fn lanes(speed: f64) -> impl Fn(f64) -> Vec<Vec2> {
    move |time| {
        vec![
            Vec2::new(speed * time, 1.0),
            Vec2::new(19.9 - speed * time, 3.0),
            Vec2::new(speed * time, 5.0),
        ]
    }
}

/// A new walker every two seconds, in one of four lanes.
fn stream(time: f64) -> Vec<Vec2> {
    (0..60)
        .map(|number| {
            Vec2::new(
                1.3 * (time - 2.0 * f64::from(number)),
                1.0 + 1.3 * f64::from(number % 4),
            )
        })
        .collect()
}

#[track_caller]
fn assert_followed(
    rows: &[Row],
    crowd: impl Fn(f64) -> Vec<Vec2>,
    times: [f64; 2],
    within: f64,
    case: &str,
) {
    assert_eq!(people(rows).len(), crowd(0.0).len(), "{case}");
    for (early, late) in crowd(times[0]).into_iter().zip(crowd(times[1])) {
        let [first, last] = [
            nearest(rows, times[0], early),
            nearest(rows, times[1], late),
        ];
        assert!(
            first.person() == last.person() && (last.position() - late).norm() < within,
            "{case}: {first:?} {last:?}"
        );
    }
}

/// Two who walk shoulder to shoulder, one who passes them as closely, and one who cuts across just behind them.
fn close_company(time: f64) -> Vec<Vec2> {
    vec![
        Vec2::new(1.3 * time, 2.5),
        Vec2::new(1.3 * time, 3.0),
        Vec2::new(19.9 - 1.3 * time, 3.5),
        Vec2::new(1.3 * time - 0.5, 0.5 + 0.35 * time),
    ]
}

#[test]
fn people_half_a_metre_apart_are_kept_apart_with_any_kind_of_id() {
    let scene = Scene::corridor(&[(0.0, 20.0)]);
    for kind in ["good", "none", "placeholder", "numbering", "ever new"] {
        let mut frames = frames_at(&[12.5], 0.04, 14.0, close_company);
        for (number, frame) in frames.iter_mut().enumerate() {
            for (index, track) in frame["tracks"]
                .as_array_mut()
                .unwrap()
                .iter_mut()
                .enumerate()
            {
                match kind {
                    "good" => {}
                    "none" => track["id"] = Value::Null,
                    "placeholder" => track["id"] = json!(-1),
                    "numbering" => track["id"] = json!((index + number) % 4),
                    _ => track["id"] = json!(4 * number + index),
                }
            }
        }
        assert_followed(
            &scene.estimates(&frames, ""),
            close_company,
            [2.0, 13.0],
            0.15,
            kind,
        );
    }
}

#[test]
fn walkers_and_riders_are_followed_at_any_rate() {
    let scene = Scene::corridor(&[(0.0, 20.0)]);
    for (rate, speed, within) in [
        (0.2, 0.6, 0.5),
        (1.0, 1.3, 0.3),
        (3.0, 1.3, 0.2),
        (60.0, 1.3, 0.1),
        (10.0, 10.0, 0.3),
        (30.0, 6.0, 0.2),
    ] {
        let seconds = 19.0 / speed;
        let rows = scene.estimates(
            &frames_at(&[rate], 0.04, seconds, lanes(speed)),
            "--set filter.max_lateness=6",
        );
        let times = [0.4, 0.75].map(|share| (share * seconds * 10.0).round() / 10.0);
        assert_followed(
            &rows,
            lanes(speed),
            times,
            within,
            &format!("{speed} m/s at {rate} Hz"),
        );
    }
}

#[test]
fn someone_who_sits_stays_one_person_through_every_gap() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_path(&[
        [0.0, 0.5, 3.0],
        [6.0, 8.0, 3.0],
        [120.0, 8.0, 3.0],
    ]);
    let mut frames = scene.frames(120.0);
    edit_tracks(&mut frames, |_, time, track| {
        track["id"] = json!((time / 12.0) as u32)
    });
    for frame in frames
        .iter_mut()
        .filter(|frame| time_of(frame) % 12.0 > 9.0)
    {
        frame["tracks"] = json!([]);
    }
    let rows = scene.estimates(&frames, "");
    assert_eq!(people(&rows).len(), 1);
    assert!((1..115).all(|second| at(&rows, second.into()).len() == 1));
    let existence = |time| at(&rows, time)[0].number("existence");
    assert!(
        existence(104.0) > 0.99 && (0.22..0.99).contains(&existence(107.5)),
        "{}",
        existence(107.5)
    );
}

#[test]
fn someone_outside_the_floor_has_rows_only_once_they_step_onto_it() {
    let mut scene =
        Scene::corridor(&[(-4.0, 20.0)]).with_path(&[[0.0, -3.9, 3.0], [10.0, 9.1, 3.0]]);
    scene = scene.with_path(&[[0.0, -2.0, 0.5], [10.0, -2.0, 5.5]]);
    let sandbox = scene.stage(&scene.frames(10.0));
    let shares = sandbox.ok(REPLAY).numbers("sensor    \"a\":");
    let rows = sandbox.table("out/estimates");
    assert_eq!(people(&rows).len(), 1);
    assert_near(rows[0].time(), 3.0, 0.15);
    assert_near(shares[0], 36.0, 3.0);
    assert_near(shares[2], 64.0, 3.0);
}

#[test]
fn unsure_detections_are_clutter_unless_they_keep_to_a_path() {
    let (scene, mut random) = (
        Scene::corridor(&[(0.0, 20.0)]),
        Xoshiro256PlusPlus::seed_from_u64(8),
    );
    let mut frames = frames_at(&[10.0], 0.04, 14.0, lanes(1.3));
    edit_tracks(&mut frames, |_, time, track| {
        *track = json!({"x": track["x"], "y": track["y"], "confidence": if time % 3.0 < 2.0 { 0.9 } else { 0.4 }});
    });
    for frame in &mut frames {
        let stray = json!({"x": random.random_range(0.0..20.0), "y": random.random_range(0.0..6.0), "confidence": 0.3});
        frame["tracks"].as_array_mut().unwrap().push(stray);
    }
    let sandbox = scene.stage(&frames);
    assert_near(sandbox.ok(REPLAY).numbers("sensor    \"a\":")[1], 25.0, 4.0);
    assert_followed(
        &sandbox.table("out/estimates"),
        lanes(1.3),
        [2.0, 11.9],
        0.15,
        "in clutter",
    );
}

#[test]
fn two_who_prove_to_be_one_are_merged_at_any_age() {
    let scene = Scene::corridor(&[(0.0, 20.0), (0.0, 20.0)])
        .with_path(&[[0.0, 0.5, 2.0], [30.0, 18.5, 2.0]]);
    let mut frames = scene.frames(30.0);
    edit_tracks(&mut frames, |sensor, time, track| {
        shift(
            &mut track["y"],
            if sensor == "b" {
                (2.0 - 0.5 * (time - 10.0)).clamp(0.0, 2.0)
            } else {
                0.0
            },
        );
    });
    let rows = scene.estimates(&frames, "");
    assert!((17..30).all(|second| at(&rows, second.into()).len() == 1));
}

#[test]
fn offsets_and_noise_are_learned_at_any_rates_and_phases() {
    let scene = Scene::corridor(&[(0.0, 20.0); 3]);
    for rates in [[10.0; 3], [2.0, 7.0, 30.0]] {
        // The site file says 0.04 m.
        let mut frames = frames_at(&rates, 0.08, 90.0, stream);
        edit_tracks(&mut frames, |sensor, _, track| {
            shift(&mut track["y"], if sensor == "b" { 0.24 } else { 0.0 })
        });
        let sandbox = scene.stage(&frames);
        let daemon = Daemon::embedded(&sandbox, "--config site.toml");
        sandbox.ok(&format!(
            "sim --config site.toml --url {} --speed inf frames.jsonl",
            daemon.broker()
        ));
        daemon.await_tick(88.0);
        // Overlaps show only differences, so the offsets sum to zero.
        for (sensor, offset) in [("a", -0.08), ("b", 0.16), ("c", -0.08)] {
            let await_near = |series: String, value: f64, within| {
                daemon.await_metric(&series, |learned| (learned - value).abs() < within)
            };
            await_near(
                format!("throng_sensor_offset_meters{{axis=\"y\",sensor=\"{sensor}\"}}"),
                offset,
                0.03,
            );
            await_near(
                format!("throng_sensor_noise_ratio{{sensor=\"{sensor}\"}}"),
                2.0,
                0.3,
            );
        }
    }
}

#[test]
fn a_sensor_that_is_metres_off_is_doubted_in_the_summary() {
    let scene = Scene::corridor(&[(0.0, 20.0)]);
    let mut frames = frames_at(&[10.0], 0.04, 30.0, stream);
    edit_tracks(&mut frames, |_, _, track| shift(&mut track["y"], 6.0));
    assert_holds(
        &scene.stage(&frames).ok(REPLAY).stdout,
        "doubt     sensor \"a\" puts 100% of its observations off the floor",
    );
}

#[test]
fn the_simulated_station_is_followed_with_cameras_odd_rates_misalignment_and_sitters() {
    let sandbox = Sandbox::new();
    sandbox.ok("sim --seconds 150 --cameras --rate 3..25 --misalign 0.08 --sitters --log frames.jsonl --truth truth.csv --site-file site.toml");
    assert_holds(&sandbox.read("frames.jsonl"), "\"box\"");
    let summary = sandbox
        .ok(&format!("{REPLAY} --set forecast.horizons=[]"))
        .stdout;
    assert!(!summary.contains("doubt"), "{summary}");
    let scores = sandbox.ok("evaluate out --truth truth.csv");
    assert!(
        scores.numbers("IDF1")[0] > 0.9 && scores.numbers("error, observed")[0] < 0.15,
        "{}",
        scores.stdout
    );
}
