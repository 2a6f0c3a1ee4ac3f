//! `throng export`

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::ValueEnum;
use throng_report::{export, table};
use throng_site::ConfigError;
use throng_tracker::TABLES;

use super::inputs::{FloorOption, SiteChoice, SiteOption};
use super::range::Range;
use super::values::{output, require_ending};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// Every column, with times in epoch seconds
    Csv,
    /// The same, parted by tabs
    Tsv,
    /// A workbook, with times as dates in the site's timezone
    Xlsx,
    /// One Parquet file
    Parquet,
    /// A line for each person, in the floor's coordinates
    Geojson,
    /// Trajectories with frame numbers, as PedPy and PeTrack have them
    #[value(alias = "petrack")]
    Pedpy,
}

impl Format {
    /// The first is the one that chooses it.
    fn endings(self) -> &'static [&'static str] {
        match self {
            Self::Csv => &["csv", "txt"],
            Self::Tsv => &["tsv", "txt"],
            Self::Xlsx => &["xlsx"],
            Self::Parquet => &["parquet"],
            Self::Geojson => &["geojson", "json"],
            Self::Pedpy => &["txt"],
        }
    }
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng export out > estimates.csv
  throng export out --table crossings --out crossings.xlsx
  throng export out --format pedpy --out trajectories.txt")]
pub struct Arguments {
    /// The folder that run, replay or smooth wrote
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// [default: by the ending of --out, or else csv]
    #[arg(long)]
    format: Option<Format>,
    /// Any of the tables, except as GeoJSON or for PedPy
    #[arg(long, default_value = "estimates", value_parser = clap::builder::PossibleValuesParser::new(TABLES))]
    table: String,
    /// The file to write
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    out: PathBuf,
    #[command(flatten)]
    choice: SiteChoice,
    #[command(flatten)]
    floor: FloorOption,
    #[command(flatten)]
    range: Range,
}

impl Arguments {
    pub fn run(self, set: &[String]) -> Result<()> {
        let ending = self
            .out
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        let by_ending = Format::value_variants().iter().copied().find(|format| {
            format.endings()[0] == ending || (ending == "json" && *format == Format::Geojson)
        });
        if self.format.is_none() {
            require_ending(
                &self.out,
                &["csv", "tsv", "xlsx", "parquet", "geojson", "json", "txt"],
            )?;
        }
        let format = self.format.or(by_ending).unwrap_or(Format::Csv);
        if [Format::Geojson, Format::Pedpy].contains(&format) && self.table != "estimates" {
            bail!(ConfigError(format!(
                "the table {} can be exported only with --format csv, tsv, xlsx or parquet",
                self.table
            )));
        }

        if self.floor.floor.is_some()
            && !["estimates", "forecasts", "floors"].contains(&&*self.table)
        {
            bail!(ConfigError(format!(
                "the table {} has no column `floor`, so --floor cannot choose from it",
                self.table
            )));
        }
        let site = self
            .choice
            .load(&SiteOption { config: None }, &self.run, set)?;
        // PedPy's trajectories have no place for a floor.
        let site = if format == Format::Pedpy {
            self.floor.of(site)
        } else {
            self.floor.or_all(site)
        }?;
        let run = self.range.of_run(&self.run, &site)?;
        if run.extent_of(&self.table)?.is_none() {
            bail!(ConfigError(format!(
                "{} holds no finished {}",
                self.run.display(),
                self.table
            )));
        }
        let mut out = output(&self.out, format.endings())?;
        let mut table = |format| export::table(&run, &self.table, (format, site.zone()), &mut out);
        match format {
            Format::Csv => table(table::Format::Csv),
            Format::Tsv => table(table::Format::Tsv),
            Format::Xlsx => table(table::Format::Xlsx),
            Format::Parquet => table(table::Format::Parquet),
            Format::Geojson => export::geojson(&run, &mut out),
            Format::Pedpy => export::trajectories(&run, &mut out),
        }?;
        Ok(out.finish()?)
    }
}
