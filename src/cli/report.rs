//! `throng report`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use throng_report::page;

use super::inputs::SiteOption;
use super::range::Range;
use super::values::{free_name, output};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng report out
  throng report /var/lib/throng --out monday.html")]
pub struct Arguments {
    /// The folder that run, replay or smooth wrote
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// The page to write [default: report.html in that folder]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    range: Range,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let site = self.site.load_of_run(&self.run, set)?;
        let html = page::write(&self.range.of_run(&self.run, &site)?, &site)?;
        let path = self
            .out
            .unwrap_or_else(|| free_name(&self.run.join("report.html"), page::is_report));
        let mut file = output(&path)?;
        file.write_all(html.as_bytes())
            .and_then(|()| file.finish())?;
        if path != std::path::Path::new("-") {
            writeln!(out, "wrote {}", path.display())?;
        }
        Ok(())
    }
}
