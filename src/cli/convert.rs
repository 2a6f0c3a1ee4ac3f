//! `throng convert`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use throng_feed::Wanted;
use throng_replay::Notices;
use throng_report::csv::{CsvWriter, inert};

use super::inputs::{Reading, SiteOption};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng convert --format xovis recording.jsonl
  throng convert --config site.toml recording.jsonl     with the site's feeds and calibrations")]
pub struct Arguments {
    /// Logs of frames or of MQTT messages, or tables of tracks
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let logs = self
            .reading
            .inputs(&self.logs)?
            .read_as(Wanted::MetresWhereKnown, &self.site.load(set)?)?;
        logs.descriptions()
            .iter()
            .for_each(|description| tracing::info!("{description}"));
        let (mut table, mut notices, mut frames) = (CsvWriter::new(out), Notices::new(false), 0);
        let mut counts = 0;
        let mut write = |row: [&str; 5]| table.write(row);
        write(["sensor", "time", "id", "x", "y"])?;
        for entry in logs {
            let (place, mut decoded) = entry?;
            // Here each leaves a row out.
            decoded
                .rejections
                .iter_mut()
                .for_each(|it| it.is_routine = false);
            notices.review(&place, &decoded);
            frames += decoded.frames.len();
            counts += decoded.readings.len();
            for (frame, seen) in decoded
                .frames
                .iter()
                .flat_map(|frame| frame.observations.iter().map(move |seen| (frame, seen)))
            {
                let [x, y] = [seen.position.x, seen.position.y]
                    .map(|metres| ((metres * 1e9).round() / 1e9).to_string());
                write([
                    &inert(&frame.sensor),
                    &frame.time.seconds().to_string(),
                    &inert(seen.id.as_deref().unwrap_or_default()),
                    &x,
                    &y,
                ])?;
            }
        }
        if frames == 0 && counts > 0 {
            bail!("the logs hold only counts, which have no positions; `throng replay` reads them");
        }
        if frames == 0 {
            bail!("nothing in the logs could be used; for a vendor's messages, give --format");
        }
        Ok(table.finish()?)
    }
}
