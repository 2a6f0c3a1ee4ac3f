//! `throng init`

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, bail};
use throng_feed::{Inputs, Wanted};
use throng_report::plot::plan;
use throng_report::tracks::{self, Track};
use throng_site::{Document, Rewrite, Site};
use throng_tracker::strangers;

use super::drafted;
use super::inputs::{Reading, SiteOption};
use crate::survey::draft;
use crate::survey::seen::Seen;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng init tracks.csv
  throng init --config cameras.toml --out site.toml boxes.jsonl     adds what that file lacks
  throng init --format xovis --set name=north-hall --out north-hall.toml recording.jsonl")]
pub struct Arguments {
    /// Logs or tables of tracks, detections or boxes
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    /// The site file to write; it must not exist yet, unless it is that of --config
    #[arg(long, short, value_name = "FILE", default_value = "site.toml")]
    out: PathBuf,
    /// The picture of it, .png or .svg [default: beside the site file]
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let ((given, mut file), mut inputs) = (
            self.site.load_to_rewrite(set, &self.out)?,
            self.reading.inputs(&self.logs)?,
        );
        if !given.floors.is_empty() {
            bail!(throng_site::ConfigError("init drafts one floor, and this site has [[floors]]; draft the floor in a file of its own, or use `throng edit`".into()));
        }
        inputs.make_rereadable()?;
        let logs = inputs.read_as(Wanted::MetresWhereKnown, &given)?;
        logs.descriptions()
            .iter()
            .try_for_each(|description| writeln!(out, "read      {description}"))?;
        let is_placed = |seen: &Seen| !seen.is_of_image && !given.unplaced.contains_key(&seen.id);
        let (mut placed, mut unplaced): (Vec<Seen>, _) =
            Seen::read(logs, &given)?.into_iter().partition(is_placed);
        if placed
            .iter()
            .chain(&unplaced)
            .all(|seen| seen.frames.is_empty())
        {
            bail!("the logs hold no observations; for a vendor's messages, give --format");
        }
        for stranger in strangers(&Vec::from_iter(
            placed.iter().map(|seen| seen.strides.clone()),
        ))
        .into_iter()
        .rev()
        {
            if !given.calibrations.contains_key(&placed[stranger].id) {
                unplaced.insert(0, placed.remove(stranger));
            }
        }
        if unplaced.is_empty() {
            let tracks = people(&placed, &given, &mut inputs)?;
            let drafted = Rewrite::parse(&draft::site_file(
                &given,
                &tracks,
                &placed,
                self.reading.feed_format(),
            )?)?;
            if self.site.config.is_some() {
                file.complete_from(drafted)
            } else {
                file = drafted
            }
        } else {
            // A floor from some of the sensors would be wrong, and would keep the others from being
            // placed.
            file.complete_from(Rewrite::parse(&draft::feeds(self.reading.feed_format()))?);
            placed
                .iter()
                .for_each(|seen| file.set_sensor_key(&seen.id, "id", seen.id.as_str()));
            for seen in unplaced
                .iter()
                .filter(|seen| !given.unplaced.contains_key(&seen.id))
            {
                file.set_placed(
                    &seen.id,
                    false,
                    if seen.is_of_image {
                        "It is a camera with no calibration."
                    } else {
                        "It has coordinates of its own."
                    },
                );
            }
        }
        let site = Site::from_document(&Document::standing_for(&self.out, &file.text())?)?;
        let panel = plan::with_tracks(&site, placed.iter().map(|seen| &seen.tracks[..]));
        let picture = drafted::save(&file, &site, panel, &self.out, self.picture.as_deref())?;
        if unplaced.is_empty() {
            let (exits, sensors) = (site.exits.len(), site.sensors.len());
            writeln!(
                out,
                "found     a floor of {:.0} m², {exits} exits and {sensors} sensors",
                site.walkable().square_metres()
            )?;
        } else {
            let (names, path) = (
                Vec::from_iter(unplaced.iter().map(|seen| format!("{:?}", seen.id))).join(", "),
                self.out.display(),
            );
            writeln!(
                out,
                "unplaced  {names}: they do not share the floor's coordinates, so no floor is drafted"
            )?;
            match placed.is_empty() {
                true => writeln!(
                    out,
                    "next      place one with `throng edit --config {path} LOG`, and the rest with `throng calibrate`"
                )?,
                false => writeln!(
                    out,
                    "next      throng calibrate --config {path} --out {path} LOG"
                )?,
            }
        }
        Ok(writeln!(
            out,
            "wrote     {} and {}; look at both",
            self.out.display(),
            picture.display()
        )?)
    }
}

/// The sensors' own tracks; or the tracker's people, where a sensor gives only detections.
fn people(sensors: &[Seen], site: &Site, inputs: &mut Inputs) -> Result<Vec<Track>> {
    if sensors.iter().all(|seen| seen.has_tracks) {
        return tracks::from_logs(inputs.read(site)?, tracks::Ids::OfSensors);
    }
    let (mut site, _) = SiteOption::with_floor(site.clone(), inputs)?;
    site.forecast.horizons.clear();
    let (site, mut tracks) = (
        Arc::new(site),
        std::collections::BTreeMap::<i64, Track>::new(),
    );
    let mut sink = |_: &throng_tracker::Engine, rows: &mut throng_tracker::Rows| {
        let seen = rows.estimates.iter().filter(|row| row.source.is_some());
        seen.for_each(|row| {
            tracks
                .entry(row.person)
                .or_default()
                .points
                .push((row.time.seconds(), row.position))
        });
        Ok(())
    };
    let (mut engine, mut feeding) = (
        throng_replay::new_engine(&site)?,
        throng_replay::Feeding::new(&site, &mut sink),
    );
    inputs.read(&site)?.try_for_each(|entry| {
        entry.and_then(|(place, decoded)| feeding.take(&mut engine, &place, decoded))
    })?;
    feeding.end(&mut engine)?;
    if tracks.is_empty() {
        bail!("the logs hold nobody who could be followed");
    }
    Ok(tracks.into_values().collect())
}
