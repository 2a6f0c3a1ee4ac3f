//! The options that many commands share: the site file, and how to read logs.

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::values;
use crate::feed::{self, LogFormat, ReadOptions, Shelf};
use crate::report::tracks::{self, Track};
use crate::site::{Area, ConfigError, Document, LONGEST_FLOOR, Site};

#[derive(clap::Args)]
pub struct SiteOption {
    /// The site file
    #[arg(long, short, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

impl SiteOption {
    pub fn load(&self, set: &[String]) -> Result<Site, ConfigError> {
        match &self.config {
            Some(path) => Site::from_document(&Document::read(path)?.with(set)?),
            None => Site::from_document(&Document::parse("the default site", "name = \"default\"")?.with(set)?)
                .map(|site| Site { is_from_file: false, ..site }),
        }
    }

    /// A site with a floor. If it gives none, the floor is taken from the logs, and a sentence says so.
    pub fn load_for(&self, set: &[String], shelf: &mut Shelf) -> Result<(Site, Option<String>)> {
        let mut site = self.load(set)?;
        if site.floor.is_some() {
            return Ok((site, None));
        }
        shelf.make_rereadable()?;
        let Some(bounds) = feed::extent(shelf.read(&site)?)? else { return Ok((site, None)) };
        if bounds.size().max() > LONGEST_FLOOR {
            bail!(ConfigError(format!(
                "the observations span {bounds}, more than a floor can; if they are not in metres, give --unit"
            )));
        }
        site.floor = Some(Area::rectangle(bounds));
        let exits = if site.exits.is_empty() { ", and exits learned from where tracks begin and end" } else { "" };
        Ok((site, Some(format!("an open floor of {bounds} round the observations{exits}"))))
    }
}

/// What a log does not say itself.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading logs")]
pub struct Reading {
    /// The layout of the logs [default: from their content]
    #[arg(long)]
    format: Option<LogFormat>,
    /// Frames a second, for a table that counts frames
    #[arg(long, value_parser = values::positive)]
    fps: Option<f64>,
    /// m, cm, mm, or the metres in one unit
    #[arg(long, value_parser = values::unit)]
    unit: Option<f64>,
    /// The columns of a table without a header, such as id,frame,x,y
    #[arg(long, value_name = "NAMES")]
    columns: Option<String>,
}

impl Reading {
    pub fn shelf(&self, logs: &[PathBuf]) -> Shelf {
        Shelf::new(
            logs,
            ReadOptions { format: self.format, fps: self.fps, unit: self.unit, columns: self.columns.clone() },
        )
    }

    /// The tracks of logs, or the people of one run's folder.
    pub fn tracks(&self, paths: &[PathBuf], site: &Site) -> Result<Vec<Track>> {
        match paths {
            [folder] if folder.is_dir() => tracks::from_run(folder),
            logs => tracks::from_logs(self.shelf(logs).read(site)?),
        }
    }
}
