//! A daemon behind a real Mosquitto, and what its metrics say.

#![allow(dead_code, reason = "each benchmark uses a part")]

#[path = "../../tests/throng/support/mod.rs"]
pub mod support;

use std::time::{Duration, SystemTime};

use rumqttc::{Client, MqttOptions, QoS};
use support::Sandbox;
use support::daemon::{Daemon, Mosquitto, free_port};

pub struct Rig {
    pub daemon: Daemon,
    client: Client,
    _broker: Mosquitto,
}

pub fn now() -> f64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0.0, |since| since.as_secs_f64())
}

pub fn sleep_until(time: f64) {
    std::thread::sleep(Duration::from_secs_f64((time - now()).max(0.0)));
}

impl Rig {
    pub fn start(sandbox: &Sandbox, site_file: &str) -> Self {
        let port = free_port();
        let broker = Mosquitto::start(sandbox, port);
        let daemon = Daemon::start(
            sandbox,
            &format!("--config {site_file} --set mqtt.url=mqtt://127.0.0.1:{port}"),
        );
        let (client, mut connection) =
            Client::new(MqttOptions::new("sensors", "127.0.0.1", port), 1000);
        std::thread::spawn(move || connection.iter().take_while(Result::is_ok).count());
        Self {
            daemon: daemon.ready(),
            client,
            _broker: broker,
        }
    }

    pub fn publish(&self, site: &str, frame: String) {
        self.publish_as(site, "tracks", frame);
    }

    pub fn publish_as(&self, site: &str, kind: &str, message: String) {
        self.client
            .publish(
                format!("throng/{site}/{kind}/any"),
                QoS::AtLeastOnce,
                false,
                message,
            )
            .expect("the broker has gone");
    }

    pub fn value(&self, series: &str) -> f64 {
        self.daemon.metric(series).unwrap_or(f64::NAN)
    }

    /// From Linux, since the daemon's own metric counts only whole seconds.
    pub fn cpu_seconds(&self) -> f64 {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.daemon.process.0.id()))
            .expect("the daemon has gone");
        let nanoseconds = |thread: std::fs::DirEntry| {
            std::fs::read_to_string(thread.path().join("schedstat"))
                .ok()?
                .split(' ')
                .next()?
                .parse::<f64>()
                .ok()
        };
        threads
            .flatten()
            .filter_map(nanoseconds)
            .reduce(|sum, more| sum + more)
            .map_or(f64::NAN, |sum| sum / 1e9)
    }

    /// A quantile of a histogram of seconds, in milliseconds. It is interpolated within its bucket,
    /// as Prometheus does.
    pub fn quantile(&self, name: &str, share: f64) -> f64 {
        let bucket = |line: &str| {
            let (edge, count) = line
                .strip_prefix(name)?
                .strip_prefix("_bucket{le=\"")?
                .split_once("\"} ")?;
            Some((edge.parse::<f64>().ok()?, count.parse::<f64>().ok()?))
        };
        let mut buckets = vec![(0.0, 0.0)];
        buckets.extend(self.daemon.get("/metrics").1.lines().filter_map(bucket));
        let rank = share * buckets[buckets.len() - 1].1;
        let around = buckets.array_windows().find(|[_, upper]| upper.1 >= rank);
        around.map_or(f64::NAN, |[lower, upper]| {
            1e3 * (lower.0 + (upper.0 - lower.0) * (rank - lower.1) / (upper.1 - lower.1))
        })
    }

    /// Prints how a run of so many seconds went. Returns whether the daemon kept up with all of its
    /// work.
    pub fn report(&self, seconds: f64) -> bool {
        let (late, shedding) = (
            self.value("throng_rejected_total{reason=\"late\"}"),
            self.value("throng_shedding_level"),
        );
        let (frames, lag) = (
            self.value("throng_frames_total"),
            self.value("throng_lag_seconds"),
        );
        println!(
            "{frames} frames, {late} late, shedding level {shedding}, lag {lag:.2} s at the end"
        );
        println!(
            "{:.2} cores and {:.0} MB",
            self.cpu_seconds() / seconds,
            self.value("process_resident_memory_bytes") / 1e6
        );
        for name in [
            "throng_tick_seconds",
            "throng_follow_up_seconds",
            "throng_whole_tick_seconds",
            "throng_estimate_delay_seconds",
        ] {
            let [median, slow] = [0.5, 0.99].map(|share| self.quantile(name, share));
            println!("{name}: median {median:.1} ms, 99th percentile {slow:.1} ms");
        }
        late == 0.0 && shedding == 0.0 && lag < 1.0
    }
}
