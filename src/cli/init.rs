//! `throng init`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use super::inputs::{Reading, SiteOption};
use crate::report::plot::{self, Figure};
use crate::report::{draft, tracks};
use crate::site::{ConfigError, Document, Site};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng init tracks.csv
  throng init --format xovis --set name=north-hall --out north-hall.toml recording.jsonl")]
pub struct Arguments {
    /// Logs or tables of tracks, in metres on one floor
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    /// The site file to write; it must not exist yet
    #[arg(long, short, value_name = "FILE", default_value = "site.toml")]
    out: PathBuf,
    /// The picture of it, .png or .svg [default: beside the site file]
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        if self.out.exists() {
            bail!(ConfigError(format!("{} exists already; give another file with --out", self.out.display())));
        }
        let blank = SiteOption { config: None }.load(set)?;
        let logs = self.reading.inputs(&self.logs)?.read(&blank)?;
        logs.descriptions().iter().try_for_each(|description| writeln!(out, "read      {description}"))?;
        let tracks = tracks::from_logs(logs, tracks::Ids::OfSensors)?;
        let text = draft::site_file(&blank, &tracks, self.reading.feed_format())?;
        let site = Site::from_document(&Document::parse("the drafted site file", &text)?)?;
        let (picture, floor) = (self.picture.unwrap_or_else(|| self.out.with_extension("png")), site.walkable());
        let mut panel = plot::crowd::tracks(&tracks, floor.bounds().padded(0.5));
        panel.site(&site);
        Figure::from(panel).save(&picture)?;
        std::fs::write(&self.out, text).with_context(|| format!("cannot write {}", self.out.display()))?;
        let (exits, sensors) = (site.exits.len(), site.sensors.len());
        writeln!(out, "found     a floor of {:.0} m², {exits} exits and {sensors} sensors", floor.square_metres())?;
        Ok(writeln!(out, "wrote     {} and {}; look at both", self.out.display(), picture.display())?)
    }
}
