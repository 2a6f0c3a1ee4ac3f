//! `throng evaluate`

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use throng_report::holdout::{Blindfold, Holdout, hold_out};
use throng_report::tracks::Ids;
use throng_report::truth;
use throng_site::{Area, ConfigError, Document, Model};

use super::inputs::{FloorOption, Reading, SiteOption};
use super::range::Range;
use super::values::{self, grouped, or_dash, percent};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng evaluate out --truth truth.csv
  throng evaluate --config site.toml --hide 10,0,14,20 frames.jsonl
  throng evaluate --gaps 3 tracks.csv")]
pub struct Arguments {
    /// With --truth, the folder of a run; otherwise logs
    #[arg(value_name = "DIR|LOG", required = true)]
    paths: Vec<PathBuf>,
    /// Where people really were: a table with time, id, x and y
    #[arg(long, value_name = "FILE", conflicts_with_all = ["hide", "gaps", "every"])]
    truth: Option<PathBuf>,
    /// Hide a region: left,bottom,right,top, or a shape as in the site file
    #[arg(long, value_name = "REGION", allow_hyphen_values = true, conflicts_with_all = ["gaps", "every"])]
    hide: Option<String>,
    /// Hide all frames for so many seconds at a time
    #[arg(long, value_name = "SECONDS", default_value_t = 3.0, value_parser = values::positive)]
    gaps: f64,
    /// Seconds from one gap to the next
    #[arg(long, value_name = "SECONDS", default_value_t = 15.0, value_parser = values::positive)]
    every: f64,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    floor: FloorOption,
    #[command(flatten)]
    range: Range,
    #[command(flatten)]
    reading: Reading,
}

type Cell = fn(&Holdout) -> String;

fn metres(value: Option<f64>) -> String {
    or_dash(value, |value| format!("{value:.3} m"))
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        match (&self.truth, &self.paths[..]) {
            (Some(truth), [folder]) => self.against_truth(folder, truth, set, out),
            (None, paths) if !paths.iter().any(|path| path.join("estimates").is_dir()) => {
                self.against_hidden(set, out)
            }
            _ => bail!(ConfigError(
                "give one run's folder with --truth, or logs without it".into()
            )),
        }
    }

    fn against_truth(
        &self,
        folder: &Path,
        truth: &Path,
        set: &[String],
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut estimates = Vec::new();
        let (site, run) = (
            self.site.load(set)?,
            self.range
                .of_run(folder, &self.floor.of(self.site.load_of_run(folder, set)?)?)?,
        );
        run.read_estimates(|row| estimates.push(row))?;
        let score = truth::score(
            &estimates,
            &self
                .reading
                .tracks_by(Ids::OfPeople, &[truth.into()], &site)?,
        )?;
        let rows = [
            ("ticks", grouped(score.ticks)),
            ("error, observed", metres(score.observed.mean())),
            ("error, unobserved", metres(score.unobserved.mean())),
            (
                "in 90% ellipse, observed",
                or_dash(score.observed.inside(), percent),
            ),
            (
                "in 90% ellipse, unobserved",
                or_dash(score.unobserved.inside(), percent),
            ),
            ("no estimate within 1 m", percent(score.missed)),
            ("IDF1", format!("{:.3}", score.idf1)),
            ("head count error", format!("{:.2}", score.count_error)),
        ];
        Ok(rows
            .iter()
            .try_for_each(|(name, value)| writeln!(out, "{name:28}{value}"))?)
    }

    fn against_hidden(&self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let blindfold = match &self.hide {
            Some(region) => Blindfold::Region(
                values::region(region)
                    .map(Area::rectangle)
                    .or_else(|_| Document::parse("--hide", "")?.area("", "the region", region))?,
            ),
            None if self.gaps < self.every => Blindfold::Stretches {
                seconds: self.gaps,
                period: self.every,
            },
            None => bail!(ConfigError(format!(
                "--gaps is {} s, but must be less than --every, {} s",
                self.gaps, self.every
            ))),
        };
        let mut inputs = self.reading.inputs(&self.paths)?;
        inputs.make_rereadable()?;
        let site = self.floor.of(self.site.load(set)?)?;
        self.range
            .narrow(&mut inputs, &site, self.reading.timezone.clone())?;
        let (site, _) = SiteOption::with_floor(site, &mut inputs)?;
        let mut plain = site.clone();
        plain.filter.models = vec![Model::ConstantVelocity];
        let results = [
            hold_out(site.clone(), inputs.read(&site)?, &blindfold)?,
            hold_out(plain, inputs.read(&site)?, &blindfold)?,
        ];
        if results[0].spells == 0 {
            bail!(
                "nothing was hidden that could be scored: no track passes from view into the region or a gap"
            );
        }
        let rows: [(&str, Cell); 5] = [
            ("hidden spells", |result| grouped(result.spells as u64)),
            ("error while hidden", |result| metres(result.error())),
            ("lost while hidden", |result| {
                percent(result.lost as f64 / (result.lost + result.found.count).max(1) as f64)
            }),
            ("in 90% ellipse", |result| {
                or_dash(result.found.inside(), percent)
            }),
            (
                "same person afterwards",
                |Holdout {
                     handovers: (all, right),
                     ..
                 }| {
                    or_dash((*all > 0).then(|| *right as f64 / *all as f64), percent)
                },
            ),
        ];
        writeln!(out, "{:24}{:>10}{:>20}", "", "throng", "constant velocity")?;
        Ok(rows.iter().try_for_each(|(name, value)| {
            writeln!(
                out,
                "{name:24}{:>10}{:>20}",
                value(&results[0]),
                value(&results[1])
            )
        })?)
    }
}
