//! `throng export`

use std::path::PathBuf;

use anyhow::{Result, bail};
use throng_report::export;
use throng_site::ConfigError;
use throng_tracker::TABLES;

use super::inputs::{FloorOption, SiteOption};
use super::range::Range;
use super::values::output;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// Every column, with times in epoch seconds
    Csv,
    /// A line for each person, in the floor's coordinates
    Geojson,
    /// Trajectories with frame numbers, as PedPy and PeTrack have them
    #[value(alias = "petrack")]
    Pedpy,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng export out > estimates.csv
  throng export out --table crossings --out crossings.csv
  throng export out --format pedpy --out trajectories.txt")]
pub struct Arguments {
    /// The folder that run, replay or smooth wrote
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// [default: by the ending of --out, or else csv]
    #[arg(long)]
    format: Option<Format>,
    /// For CSV, any of the tables
    #[arg(long, default_value = "estimates", value_parser = clap::builder::PossibleValuesParser::new(TABLES))]
    table: String,
    /// The file to write
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    out: PathBuf,
    #[command(flatten)]
    floor: FloorOption,
    #[command(flatten)]
    range: Range,
}

impl Arguments {
    pub fn run(self, set: &[String]) -> Result<()> {
        let format = self.format.unwrap_or(
            match self.out.extension().and_then(|ending| ending.to_str()) {
                Some("geojson" | "json") => Format::Geojson,
                Some("txt") => Format::Pedpy,
                _ => Format::Csv,
            },
        );
        if format != Format::Csv && self.table != "estimates" {
            bail!(ConfigError(format!(
                "the table {} can be exported only with --format csv",
                self.table
            )));
        }

        if self.floor.floor.is_some() && !["estimates", "forecasts"].contains(&&*self.table) {
            bail!(ConfigError(format!(
                "the table {} has no column `floor`, so --floor cannot choose from it",
                self.table
            )));
        }
        let site = SiteOption { config: None }.load_of_run(&self.run, set)?;
        // PedPy's trajectories have no place for a floor.
        let site = if format == Format::Pedpy {
            self.floor.of(site)
        } else {
            self.floor.or_all(site)
        }?;
        let run = self.range.of_run(&self.run, &site)?;
        if !self.run.join(&self.table).is_dir() {
            bail!(ConfigError(format!(
                "{} holds no finished {}",
                self.run.display(),
                self.table
            )));
        }
        let mut out = output(&self.out)?;
        match format {
            Format::Csv => export::csv(&run, &self.table, &mut out),
            Format::Geojson => export::geojson(&run, &mut out),
            Format::Pedpy => export::trajectories(&run, &mut out),
        }?;
        Ok(out.finish()?)
    }
}
