//! `--from` and `--until`, which mean the same for every command.

use std::path::Path;

use anyhow::Result;
use jiff::tz::TimeZone;
use throng_feed::{Inputs, Wanted};
use throng_site::span::{Moment, Span, local};
use throng_site::{ConfigError, Site};
use throng_store::Run;
use throng_store::journal::{Reader, Record};
use throng_tracker::Input;

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing a time")]
pub struct Range {
    /// Only from this time on: 08:12, 2026-01-31T08:12, a day, or the seconds after the start. It
    /// is in the site's timezone
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub from: Option<Moment>,
    /// Only up to this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub until: Option<Moment>,
}

impl Range {
    pub fn is_given(&self) -> bool {
        self.from.is_some() || self.until.is_some()
    }

    /// A run's tables within the range. Of a daemon's, it says how far the finished files reach.
    pub fn of_run(&self, folder: &Path, site: &Site) -> Result<Run> {
        let (whole, zone) = (Run::of_site(folder, &site.name)?, site.zone());
        let extent = whole.require_extent()?;
        throng_store::warn_if_unfinished(folder);
        if whole.is_of_daemon() {
            tracing::info!(
                "the daemon's finished files reach to {}; while it runs, later rows are still open",
                local(extent.until, &zone)
            );
        }
        let run = Run {
            span: extent.select(self.from, self.until, &zone)?,
            floor: site.floor_name.clone(),
            ..whole
        };
        Ok(if !self.is_given() || run.has_anyone()? {
            run
        } else {
            Err(extent.nothing_in_range(&zone))?
        })
    }

    /// Leaves the inputs only their frames within the range. `zone` is that of the times in them,
    /// if a flag gives it.
    pub fn narrow(&self, inputs: &mut Inputs, site: &Site, zone: Option<TimeZone>) -> Result<()> {
        if self.is_given() {
            let spells = spells_of_logs(inputs, site)?;
            inputs.span = Some(self.among(
                &spells,
                &site.timezone.clone().or(zone).unwrap_or(TimeZone::UTC),
            )?);
        }
        Ok(())
    }

    pub fn of_journal(&self, folder: &Path, position: u64, site: &Site) -> Result<Span> {
        if !self.is_given() {
            return Ok(Span::ALL);
        }
        Ok(self.among(&spells_of_journal(folder, position)?, &site.zone())?)
    }

    fn among(&self, spells: &[Span], zone: &TimeZone) -> Result<Span, ConfigError> {
        let Some(extent) = extent(spells) else {
            return Ok(Span::ALL);
        };
        let span = extent.select(self.from, self.until, zone)?;
        if spells.iter().any(|spell| spell.meets(span)) {
            Ok(span)
        } else {
            Err(extent.nothing_in_range(zone))
        }
    }
}

pub fn extent(spells: &[Span]) -> Option<Span> {
    spells
        .iter()
        .flat_map(|spell| [spell.from, spell.until])
        .fold(None, Span::reaching)
}

/// The stretches in which anyone was seen or counted.
pub fn spells_of_logs(inputs: &mut Inputs, site: &Site) -> Result<Vec<Span>> {
    inputs.make_rereadable()?;
    let mut spells = Vec::new();
    for entry in inputs.read_as(Wanted::MetresWhereKnown, site)? {
        let (_, decoded) = entry?;
        let frames = decoded
            .frames
            .iter()
            .filter(|frame| !frame.observations.is_empty());
        frames
            .map(|frame| frame.time)
            .chain(decoded.readings.iter().map(|it| it.time))
            .for_each(|time| note(&mut spells, time));
    }
    Ok(spells)
}

pub fn spells_of_journal(folder: &Path, position: u64) -> Result<Vec<Span>> {
    let (mut records, mut spells) = (Reader::open(folder, position)?, Vec::new());
    while let Some(record) = records.read()? {
        match record {
            Record::Input(Input::Frame(frame)) if !frame.observations.is_empty() => {
                note(&mut spells, frame.time)
            }
            Record::Input(Input::Count(reading)) => note(&mut spells, reading.time),
            _ => {}
        }
    }
    Ok(spells)
}

/// Adds a time to the stretches in which anyone was seen. A pause of more than a few seconds ends
/// one.
fn note(spells: &mut Vec<Span>, time: throng_tracker::Time) {
    let open = spells.pop_if(|spell| {
        spell.meets(Span {
            from: time - 5.0,
            until: time + 5.0,
        })
    });
    spells.extend(Span::reaching(open, time));
}
