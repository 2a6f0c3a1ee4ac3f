//! `throng report`

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use throng_report::page::{self, Report, Subject};
use throng_report::table::Format;
use throng_site::span::Moment;
use throng_store::sites_in;

use super::inputs::{SiteChoice, SiteOption};
use super::range::Range;
use super::values::{free_name, output};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng report out
  throng report /var/lib/throng --from 2026-03-02 --until 2026-03-02 --out monday.xlsx
  throng report out --from 07:00 --until 09:00 --beside-from 16:00 --beside-until 18:00
  throng report before --beside after")]
pub struct Arguments {
    /// The folder that run, replay or smooth wrote, or a copy of a bucket
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// The page to write, or a workbook if it ends in .xlsx [default: report.html in that folder]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    choice: SiteChoice,
    #[command(flatten)]
    range: Range,
    /// Set another folder's run beside it, on the same scales
    #[arg(long, value_name = "DIR")]
    beside: Option<PathBuf>,
    /// Set the time from this on beside it
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    beside_from: Option<Moment>,
    /// The end of that time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    beside_until: Option<Moment>,
}

impl Arguments {
    fn subject(&self, choice: &SiteChoice, set: &[String]) -> Result<Subject> {
        let period = |folder: &Path, range: &Range| {
            let site = choice.load(&self.site, folder, set)?;
            anyhow::Ok((range.of_run(folder, &site)?, site))
        };
        let other = Range {
            from: self.beside_from,
            until: self.beside_until,
        };
        let mut periods = vec![period(&self.run, &self.range)?];
        if self.beside.is_some() || other.is_given() {
            periods.push(period(self.beside.as_ref().unwrap_or(&self.run), &other)?);
        }
        Ok(periods)
    }

    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let sites = sites_in(&self.run)?;
        let subjects = match sites.len() > 1
            && self.choice.site_name.is_none()
            && self.site.config.is_none()
        {
            true => sites
                .into_iter()
                .map(|name| {
                    self.subject(
                        &SiteChoice {
                            site_name: Some(name),
                        },
                        set,
                    )
                })
                .collect::<Result<_>>()?,
            false => vec![self.subject(&self.choice, set)?],
        };
        let path = self
            .out
            .unwrap_or_else(|| free_name(&self.run.join("report.html"), page::is_report));
        let (mut file, report) = (
            output(&path, &["html", "htm", "xlsx"])?,
            Report::of(subjects)?,
        );
        match Format::of(&path) {
            Some(Format::Xlsx) => report.write_workbook(&mut file),
            _ => report.write_page(&mut file),
        }?;
        file.finish()?;
        if path != Path::new("-") {
            writeln!(out, "wrote {}", path.display())?;
        }
        Ok(())
    }
}
