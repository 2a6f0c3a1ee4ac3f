//! `throng replay`

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use super::inputs::{Reading, SiteOption};
use super::values::{grouped, percent};
use crate::replay::{Summary, replay};
use crate::store;

#[derive(clap::Args)]
pub struct Arguments {
    /// Logs of frames or of MQTT messages, or tables of tracks; plain, gzip or zstd; `-` for standard input
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    /// The folder for the tables; it must hold no results yet
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let (start, mut shelf) = (Instant::now(), self.reading.shelf(&self.logs));
        store::require_no_results(&self.out)?;
        let (site, assumed) = self.site.load_for(set, &mut shelf)?;
        let logs = shelf.read(&site)?;
        let read: Vec<String> = logs.descriptions().collect();

        // It draws nothing unless standard error is a terminal.
        let bar = ProgressBar::new(1000)
            .with_style(ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left  {msg}")?);
        let summary = replay(Arc::new(site), logs, &self.out, |done, people| {
            bar.set_position((1000.0 * done) as u64);
            bar.set_message(format!("{people} people"));
        });
        bar.finish_and_clear();
        let summary = summary?;
        read.iter().try_for_each(|description| writeln!(out, "read      {description}"))?;
        assumed.iter().try_for_each(|assumed| writeln!(out, "assumed   {assumed}"))?;
        describe(&summary, start.elapsed().as_secs_f64(), out)?;
        Ok(writeln!(out, "wrote     {}", self.out.display())?)
    }
}

fn describe(summary: &Summary, seconds: f64, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "input     {} frames with {} observations", grouped(summary.frames), grouped(summary.observations))?;
    let rejected: Vec<String> =
        summary.rejected.iter().map(|(reason, &count)| format!("{} {}", grouped(count), reason.label())).collect();
    writeln!(out, "rejected  {}", if rejected.is_empty() { "nothing".into() } else { rejected.join(", ") })?;
    writeln!(out, "people    {}", grouped(summary.people as u64))?;
    let observed = percent(summary.observed as f64 / summary.estimates.max(1) as f64);
    writeln!(
        out,
        "rows      {} estimates ({observed} observed), {} forecasts",
        grouped(summary.estimates),
        grouped(summary.forecasts)
    )?;
    if let Some((first, last)) = summary.ticks {
        writeln!(
            out,
            "time      {first} to {last}, in {seconds:.1} s: {:.0} times real time",
            (last - first) / seconds
        )?;
    }
    Ok(())
}
