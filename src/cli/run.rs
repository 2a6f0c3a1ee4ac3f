//! `throng run`

use std::path::PathBuf;

use anyhow::Result;

use crate::daemon::{self, Daemon};
use crate::site::{Document, Site};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng run --config site.toml --out /var/lib/throng
  throng run --config site.toml --set mqtt.url=mqtts://broker:8883 --log-format json")]
pub struct Arguments {
    /// The site file
    #[arg(long, short, value_name = "FILE")]
    config: PathBuf,
    /// The folder for tables, journal and checkpoints; it carries on from what that holds
    #[arg(long, short, value_name = "DIR", default_value = "out")]
    out: PathBuf,
}

impl Arguments {
    pub fn run(self, set: &[String]) -> Result<()> {
        let site = Site::from_document(&Document::read(&self.config)?.with(set)?)?;
        if site.floor.is_none() {
            tracing::warn!("the site file gives no floor; an open one of {} is assumed", site.walkable().bounds());
        }
        daemon::runtime()?.block_on(async {
            let signal = daemon::stop_signal()?;
            let until = async {
                signal.await;
                Ok(())
            };
            Daemon::start(site, &self.out).await?.run_until(until).await
        })
    }
}
