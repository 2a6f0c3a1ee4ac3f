//! `throng view`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use throng_floor::Bounds;
use throng_site::Area;
use throng_store::Run;

use super::inputs::{SiteChoice, SiteOption};
use crate::daemon;

/// A site without a floor is shown round where people were in the first so many seconds.
const SURVEYED: f64 = 600.0;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng view out
  throng view /var/lib/throng --set http.listen=127.0.0.1:9000")]
pub struct Arguments {
    /// The folder that run, replay or smooth wrote
    #[arg(value_name = "DIR")]
    run: PathBuf,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    choice: SiteChoice,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let mut site = self.choice.load(&self.site, &self.run, set)?;
        let run = Run::of_site(&self.run, &site.name)?;
        let extent = run.require_extent()?;
        throng_store::warn_if_unfinished(&self.run);
        if site.floor.is_none() {
            let mut bounds = None::<Bounds>;
            run.during(extent.from, extent.from + SURVEYED)
                .read_estimates(|row| {
                    bounds = Bounds::around(
                        bounds
                            .iter()
                            .flat_map(Bounds::corners)
                            .chain([row.position]),
                    );
                })?;
            site.floor = bounds.map(|bounds| Area::rectangle(bounds.padded(1.0)));
        }
        let zone = site.zone();
        daemon::runtime()?.block_on(async {
            let (signal, address) = (daemon::stop_signal()?, daemon::view(site, run).await?);
            writeln!(
                out,
                "Playing back {}, {}. Stop it with Ctrl-C.\n\n  http://{address}",
                self.run.display(),
                extent.describe(&zone)
            )?;
            signal.await;
            Ok(())
        })
    }
}
