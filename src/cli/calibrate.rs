//! `throng calibrate`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use throng_feed::Wanted;
use throng_report::plot::plan;
use throng_site::{ConfigError, Document, Rewrite, Site};

use super::drafted;
use super::inputs::{Reading, SiteOption};
use crate::survey::calibrate::{self, Outcome};
use crate::survey::seen::Seen;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng calibrate --config site.toml --out placed.toml recording.jsonl
  throng calibrate --config site.toml --out site.toml --again depth-3 recording.jsonl")]
pub struct Arguments {
    /// Logs in which people walk from one sensor to the next; ten busy minutes are enough
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    /// The site file to write; it may be the one that is read
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// The picture of the result, .png or .svg [default: beside the site file]
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
    /// Place this sensor anew, although the site file places it
    #[arg(long, value_name = "SENSOR")]
    again: Vec<String>,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    reading: Reading,
}

/// Sorts the sensors by floor, and places each among those of its own.
fn place_by_floor(sensors: &mut [Seen], site: &Site) -> Result<Vec<Outcome>> {
    let floor_of = |seen: &Seen| {
        site.floor_of_sensor(&seen.id)
            .map(|floor| floor.name.clone())
    };
    if site.floors.len() < 2 {
        return Ok(calibrate::place(sensors, site));
    }
    if let Some(seen) = sensors.iter().find(|seen| floor_of(seen).is_none()) {
        bail!(ConfigError(format!(
            "sensor {:?} is on no floor; list it under [[sensors]], with its floor and `placed = false`",
            seen.id
        )));
    }
    sensors.sort_by_key(floor_of);
    let mut outcomes = Vec::new();
    for own in sensors.chunk_by_mut(|a, b| floor_of(a) == floor_of(b)) {
        let (floor, before) = (
            site.clone().on_floor(floor_of(&own[0]).as_deref())?,
            outcomes.len(),
        );
        outcomes.extend(
            calibrate::place(own, &floor)
                .into_iter()
                .map(|outcome| outcome.after(before)),
        );
    }
    Ok(outcomes)
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let (given, mut file) = self.site.load_to_rewrite(set, &self.out)?;
        let load = |file: &Rewrite| {
            Site::from_document(&Document::standing_for(&self.out, &file.text())?.with(set)?)
        };
        for id in &self.again {
            if given.sensors.iter().all(|sensor| sensor.id != id) {
                bail!(ConfigError(format!(
                    "--again names the sensor {id:?}, which the site file does not list"
                )));
            }
            file.unplace(id);
        }
        let mut site = load(&file)?;
        let mut sensors = Seen::read(
            self.reading
                .inputs(&self.logs)?
                .read_as(Wanted::MetresWhereKnown, &site)?,
            &site,
        )?;
        if sensors.is_empty() {
            bail!("nothing in the logs could be used; for a vendor's messages, give --format");
        }
        let unlisted = Vec::from_iter(
            sensors
                .iter()
                .filter(|seen| site.sensors.iter().all(|listed| listed.id != seen.id)),
        );
        site.unplaced.extend(
            unlisted
                .into_iter()
                .map(|seen| (seen.id.clone(), Default::default())),
        );
        let outcomes = place_by_floor(&mut sensors, &site)?;
        if !outcomes.iter().any(Outcome::is_placed) {
            bail!(ConfigError("none of the sensors in the logs is placed, so there is nothing to start from; place one with `throng edit`".into()));
        }
        calibrate::write(&sensors, &outcomes, &mut file);
        let placed = load(&file).context(
            "the sensors that were found do not fit the site file, which is not written",
        )?;

        for seen in &mut sensors {
            let offset = site
                .floor_of_sensor(&seen.id)
                .map(|floor| floor.offset)
                .unwrap_or_default();
            seen.tracks
                .iter_mut()
                .flat_map(|track| &mut track.points)
                .for_each(|point| point.1 += offset);
        }
        let shown = sensors
            .iter()
            .zip(&outcomes)
            .filter(|(_, outcome)| outcome.is_placed())
            .map(|(seen, _)| &seen.tracks[..]);
        let picture = drafted::save(
            &file,
            &placed,
            plan::with_tracks(&placed, shown),
            &self.out,
            self.picture.as_deref(),
        )?;

        for (seen, outcome) in sensors.iter().zip(&outcomes) {
            writeln!(
                out,
                "sensor    {:?}: {}",
                seen.id,
                outcome.describe(&sensors)
            )?;
        }
        for absent in site
            .sensors
            .iter()
            .filter(|listed| sensors.iter().all(|seen| seen.id != listed.id))
        {
            writeln!(
                out,
                "sensor    {:?}: It is not in the logs, and stays as it is.",
                absent.id
            )?;
        }
        writeln!(
            out,
            "unplaced  {} of {} sensors",
            placed.unplaced.len(),
            placed.sensors.len()
        )?;
        Ok(writeln!(
            out,
            "wrote     {} and {}; look at both",
            self.out.display(),
            picture.display()
        )?)
    }
}
