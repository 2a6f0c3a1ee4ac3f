//! 2,000 people at 10 Hz under 100 sensors, in real time, through a real Mosquitto and with the journal synced.

#[path = "../tests/throng/support/mod.rs"]
mod support;

use std::fmt::Write;
use std::process::ExitCode;
use std::time::{Duration, SystemTime};

use rumqttc::{Client, MqttOptions, QoS};
use support::Sandbox;
use support::daemon::{Daemon, Mosquitto, free_port};
use support::scene::{Scene, wkt};

const PEOPLE: u32 = 2000;
const SECONDS: u32 = 40;
/// Sensors along each side of the floor, and the metres that each covers.
const TILES: u32 = 10;
const TILE: f64 = 10.0;

fn now() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64())
}

/// Lanes in both directions. Whoever leaves at one end comes in at the other as someone new.
fn frames(tick: u32, time: f64) -> Vec<String> {
    let (side, mut tracks) = (f64::from(TILES) * TILE, vec![String::new(); (TILES * TILES) as usize]);
    for person in 0..PEOPLE {
        let (lane, scatter) = (person % 100, |seed: u32| (f64::from(seed) * 12.9898).sin() * 43_758.545_3 % 1.0);
        let walked = f64::from(person / 100) * 5.0
            + 2.0 * scatter(person).abs()
            + (1.3 + 0.1 * scatter(lane)) * f64::from(tick) / 10.0;
        let (x, y) = (if lane % 2 == 0 { walked % side } else { side - 0.001 - walked % side }, f64::from(lane) + 0.5);
        let (id, noise) =
            (person + PEOPLE * (walked / side) as u32, |axis: u32| 0.08 * scatter(2 * (tick * PEOPLE + person) + axis));
        let list = &mut tracks[(y / TILE) as usize * TILES as usize + (x / TILE) as usize];
        write!(list, "{{\"id\":{id},\"x\":{:.3},\"y\":{:.3}}},", x + noise(0), y + noise(1)).ok();
    }
    tracks
        .iter()
        .enumerate()
        .map(|(sensor, list)| {
            format!("{{\"sensor\":\"s{sensor}\",\"time\":{time:.1},\"tracks\":[{}]}}", list.trim_end_matches(','))
        })
        .collect()
}

/// The upper edge of the bucket in which a quantile of a histogram lies, in milliseconds.
fn quantile(metrics: &str, name: &str, share: f64) -> f64 {
    let bucket = |line: &str| {
        let (edge, count) = line.strip_prefix(name)?.strip_prefix("_bucket{le=\"")?.split_once("\"} ")?;
        Some((edge.parse::<f64>().ok()?, count.parse::<f64>().ok()?))
    };
    let buckets: Vec<(f64, f64)> = metrics.lines().filter_map(bucket).collect();
    buckets
        .iter()
        .find(|bucket| bucket.1 >= share * buckets[buckets.len() - 1].1)
        .map_or(f64::NAN, |bucket| 1e3 * bucket.0)
}

fn main() -> Result<ExitCode, rumqttc::ClientError> {
    let (side, ids) =
        (f64::from(TILES) * TILE, (0..TILES * TILES).map(|sensor| format!("s{sensor}")).collect::<Vec<_>>());
    let corner = |sensor: u32| (f64::from(sensor % TILES) * TILE, f64::from(sensor / TILES) * TILE);
    let sensors: Vec<_> =
        ids.iter().zip((0..).map(corner)).map(|(id, (x, y))| (id.as_str(), [x, y, x + TILE, y + TILE])).collect();
    let scene = Scene::new(
        &wkt([0.0, 0.0, side, side]),
        &[("west", [0.0, 0.0, 1.0, side]), ("east", [side - 1.0, 0.0, side, side])],
        &sensors,
    );
    let (sandbox, port): (Sandbox, _) = (scene.stage(&[]), free_port());
    let _broker = Mosquitto::start(&sandbox, port);
    let daemon = Daemon::start(&sandbox, &format!("--config site.toml --set mqtt.url=mqtt://127.0.0.1:{port}")).ready();

    let (client, mut connection) = Client::new(MqttOptions::new("sensors", "127.0.0.1", port), 1000);
    std::thread::spawn(move || connection.iter().take_while(Result::is_ok).count());
    let (start, mut lags) = (now().ceil(), Vec::new());
    for tick in 0..10 * SECONDS {
        let time = start + f64::from(tick) / 10.0;
        let frames = frames(tick, time);
        std::thread::sleep(Duration::from_secs_f64((time - now()).max(0.0)));
        ids.iter().zip(frames).try_for_each(|(id, frame)| {
            client.publish(format!("throng/test/tracks/{id}"), QoS::AtLeastOnce, false, frame)
        })?;
        lags.extend((tick % 10 == 9).then(|| daemon.metric("throng_lag_seconds")).flatten());
    }
    let frames = daemon.await_metric("throng_frames_total", |frames| frames >= f64::from(10 * SECONDS * TILES * TILES));
    let (metrics, value) = (daemon.get("/metrics").1, |series: &str| daemon.metric(series).unwrap_or(f64::NAN));
    let mean = |name: &str| 1e3 * value(&format!("{name}_sum")) / value(&format!("{name}_count"));
    let (tick, worst_of) =
        (quantile(&metrics, "throng_tick_seconds", 0.99), |lags: &[f64]| lags.iter().copied().fold(0.0, f64::max));
    let (early, late) = (worst_of(&lags[..10]), worst_of(&lags[lags.len() - 10..]));
    println!(
        "{} people, {frames} frames, {} late, shedding level {}",
        value("throng_people"),
        value("throng_rejected_total{reason=\"late\"}"),
        value("throng_shedding_level")
    );
    println!("tick: mean {:.1} ms, 99th percentile at most {tick} ms (target 50)", mean("throng_tick_seconds"));
    println!(
        "publishing to estimate: mean {:.0} ms, 99th percentile at most {} ms",
        mean("throng_estimate_delay_seconds"),
        quantile(&metrics, "throng_estimate_delay_seconds", 0.99)
    );
    println!("lag: at most {early:.2} s in the first ten seconds, and {late:.2} s in the last ten");
    daemon.stop("TERM");
    Ok(ExitCode::from(u8::from(tick > 50.0 || late > early + 0.2)))
}
