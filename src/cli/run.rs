//! `throng run`

use std::path::PathBuf;

use anyhow::Result;

use crate::daemon::{self, Daemon, Hangups, SiteFile};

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
        let runtime = daemon::runtime()?;
        let mut hangups = runtime.block_on(async { Hangups::listen() })?;
        let (file, site) = SiteFile::open(self.config, set)?;
        if site.floor.is_none() {
            tracing::warn!(
                "the site file gives no floor; an open one of {} is assumed",
                site.walkable().bounds()
            );
        }
        runtime.block_on(async {
            let signal = daemon::stop_signal()?;
            let Some(daemon) = Daemon::start(site, &self.out).await? else {
                return Ok(());
            };
            let reloader = daemon.reloader();
            let reloading = async {
                loop {
                    hangups.next().await;
                    reloader.reload(&file).await;
                }
            };
            let until = async {
                tokio::select! { () = signal => Ok(()), never = reloading => never }
            };
            daemon.run_until(until).await
        })
    }
}
