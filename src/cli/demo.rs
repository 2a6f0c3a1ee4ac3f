//! `throng demo`

use std::io::Write;
use std::net::TcpListener;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use anyhow::Result;
use throng_site::{DEFAULT_BROKER, Document, HttpSettings, Site};

use super::sim::{Crowd, Simulated, messages};
use super::values;
use crate::daemon::{self, Daemon};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng demo
  throng demo --busyness 5 --seconds 60 --out rush")]
pub struct Arguments {
    /// Stop after so many seconds [default: on Ctrl-C]
    #[arg(long, value_parser = values::positive)]
    seconds: Option<f64>,
    /// The folder for tables, journal and checkpoints
    #[arg(long, short, value_name = "DIR", default_value = "throng-demo")]
    out: PathBuf,
    /// Simulate one hall with cameras, in place of two floors with trains; --sitters and --counters imply it
    #[arg(long)]
    hall: bool,
    #[command(flatten)]
    crowd: Crowd,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let station = Simulated {
            settings: self.crowd.settings(true, true),
            is_railway: !self.hall && !self.crowd.needs_hall(),
        };
        let mut document = Document::parse("the demo's site", &station.site_file())?
            .with(&["storage.roll_seconds=30".into()])?;
        // A first try should not fail because a broker or another demo has the usual port.
        for (table, mut address) in [
            ("http", HttpSettings::default().listen),
            ("mqtt", DEFAULT_BROKER),
        ] {
            if !set.iter().any(|setting| {
                ["listen", "url"]
                    .iter()
                    .any(|key| setting.starts_with(&format!("{table}.{key}")))
            }) {
                address.set_port(TcpListener::bind(address).map_or(0, |_| address.port()));
                document = document.with(&[format!("{table}.listen={address}")])?;
            }
        }
        let site = Site::from_document(&document.with(set)?)?;
        let (name, folder) = (site.name.clone(), self.out.display());
        daemon::runtime()?.block_on(async {
            let signal = daemon::stop_signal()?;
            let Some(daemon) = Daemon::start(site, &self.out).await? else {
                return Ok(());
            };
            let (broker, subscribed) = (daemon.broker.clone(), daemon.when_subscribed());
            writeln!(
                out,
                "A simulated station is running. Stop it with Ctrl-C.\n"
            )?;
            writeln!(out, "  map      http://{}", daemon.http)?;
            writeln!(
                out,
                "  metrics  http://{}/metrics  (throng_zone_occupancy has the head counts)",
                daemon.http
            )?;
            writeln!(
                out,
                "  frames   {}, on throng/{name}/tracks/+",
                broker.address
            )?;
            writeln!(
                out,
                "  tables   {folder}/estimates  (a file is finished every 30 s, and at the end)\n"
            )?;
            let publishing = async {
                subscribed.await;
                let now = SystemTime::UNIX_EPOCH
                    .elapsed()
                    .unwrap_or(Duration::ZERO)
                    .as_secs_f64();
                daemon::publish(
                    &broker,
                    messages(station, &name, (now * 10.0).round() / 10.0, self.seconds),
                    1.0,
                )
                .await
                .map(drop)
            };
            daemon
                .run_until(async {
                    tokio::select! { outcome = publishing => outcome, () = signal => Ok(()) }
                })
                .await
        })?;
        Ok(writeln!(
            out,
            "To see what it made:\n\n  throng report {folder}"
        )?)
    }
}
