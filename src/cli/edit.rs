//! `throng edit`

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use throng_feed::Wanted;
use throng_site::{ConfigError, Document};
use throng_tracker::Unplaced;

use super::inputs::{Reading, SiteOption};
use crate::daemon;
use crate::survey::editing::Editing;
use crate::survey::seen::Seen;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng edit
  throng edit --config north-hall.toml recording.jsonl")]
pub struct Arguments {
    /// Logs whose tracks are laid over the plan
    #[arg(value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// The site file; it is made if it does not exist
    #[arg(long, short, value_name = "FILE", default_value = "site.toml")]
    config: PathBuf,
    /// Which of the [[floors]] to draw [default: the first]
    #[arg(long, value_name = "NAME")]
    floor: Option<String>,
    /// The port on loopback; 0 takes any that is free
    #[arg(long, default_value_t = 9465)]
    port: u16,
    #[command(flatten)]
    reading: Reading,
}

/// Of a file that may have mistakes.
fn floor_names(path: &Path) -> Vec<String> {
    let names = |document: Document| {
        let floors = document.table().get("floors")?.as_array()?.iter();
        Some(
            floors
                .filter_map(|floor| Some(floor.get("name")?.as_str()?.into()))
                .collect(),
        )
    };
    Document::read(path)
        .ok()
        .and_then(names)
        .unwrap_or_default()
}

impl Arguments {
    pub fn run(self, out: &mut dyn Write) -> Result<()> {
        // A file with a mistake is opened too, so that the mistake can be mended.
        let mut site = SiteOption {
            config: Some(self.config.clone()),
        }
        .load(&[])
        .or_else(|_| SiteOption { config: None }.load(&[]))?;
        let floors = floor_names(&self.config);
        let floor = self.floor.clone().or(floors.first().cloned());
        if let Some(name) = floor.as_ref().filter(|name| !floors.contains(name)) {
            bail!(ConfigError(format!(
                "{} has no floor {name:?} among its [[floors]]",
                self.config.display()
            )));
        }
        let mut cameras = Vec::from_iter(
            site.unplaced
                .iter()
                .filter(|(_, own)| own.size.is_some())
                .map(|(id, _)| id.clone()),
        );
        site.unplaced.values_mut().for_each(|own| own.size = None);
        for (id, calibration) in std::mem::take(&mut site.calibrations) {
            match calibration.size.is_some() || !calibration.pairs.is_empty() {
                true => cameras.push(id),
                false => {
                    _ = site.unplaced.insert(
                        id,
                        Unplaced {
                            scale: Some(calibration.similarity().1),
                            ..Unplaced::default()
                        },
                    )
                }
            }
        }
        let mut sensors = match self.logs.is_empty() {
            true => Vec::new(),
            false => Seen::read(
                self.reading
                    .inputs(&self.logs)?
                    .read_as(Wanted::MetresWhereKnown, &site)?,
                &site,
            )?,
        };
        sensors
            .iter_mut()
            .for_each(|seen| seen.is_of_image |= cameras.contains(&seen.id));
        sensors.retain(|seen| {
            site.floor_of_sensor(&seen.id)
                .is_none_or(|own| Some(&*own.name) == floor.as_deref())
        });
        if let Some(name) = floor.as_ref().filter(|_| floors.len() > 1) {
            writeln!(
                out,
                "This is the floor {name:?}. Choose another with --floor."
            )?;
        }
        let editing = Editing::new((self.config.clone(), floor), sensors, cameras)?;
        daemon::runtime()?.block_on(async {
            let (signal, link) = (
                daemon::stop_signal()?,
                daemon::edit(editing, self.port).await?,
            );
            writeln!(
                out,
                "Editing {}. Open this link, and stop with Ctrl-C once you have saved.\n\n  {link}",
                self.config.display()
            )?;
            signal.await;
            Ok(())
        })
    }
}
