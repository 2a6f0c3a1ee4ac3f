//! `throng report`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::inputs::SiteOption;
use super::values::output;
use crate::report::page;
use crate::store::ledger;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng report out
  throng report /var/lib/throng --out monday.html")]
pub struct Arguments {
    /// The folder that run or replay wrote
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// The page to write [default: report.html in that folder]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    site: SiteOption,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let html = page::write(&self.run, &self.site.load_or(ledger::site(&self.run).as_deref(), set)?)?;
        let path = self.out.unwrap_or_else(|| self.run.join("report.html"));
        let mut file = output(&path)?;
        file.write_all(html.as_bytes()).and_then(|()| file.flush())?;
        if path != std::path::Path::new("-") {
            writeln!(out, "wrote {}", path.display())?;
        }
        Ok(())
    }
}
