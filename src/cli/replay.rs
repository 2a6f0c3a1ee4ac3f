//! `throng replay` and `throng smooth`

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use throng_replay::{Source, Summary, in_hindsight, replay, smooth};
use throng_site::Site;
use throng_store::Playback;
use throng_tracker::SensorStatus;

use super::inputs::{Reading, SiteOption};
use super::range::Range;
use super::values::{self, grouped, percent};
use crate::daemon::Stage;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng replay --out out tracks.csv.gz
  throng replay --out out --config site.toml recording.jsonl
  throng replay --out out --columns id,frame,x,y --fps 16 --unit cm corridor.txt
  throng replay --out out --speed 4 tracks.csv        watch it on the live page
  throng replay --out again /var/lib/throng           a daemon's journal")]
pub struct Arguments {
    #[command(flatten)]
    recording: Recording,
    /// Play so many times as fast as it happened, and serve the live page meanwhile
    #[arg(long, value_parser = values::speed, help_heading = "Options")]
    speed: Option<f64>,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng smooth --out paths tracks.csv.gz
  throng smooth --out paths --config site.toml --from 08:00 --until 09:30 recording.jsonl
  throng smooth --out paths /var/lib/throng           a daemon's journal")]
pub struct Smoothing {
    #[command(flatten)]
    recording: Recording,
}

#[derive(clap::Args)]
pub struct Recording {
    /// Logs of frames or of MQTT messages, tables of tracks, folders of them, or `-` for standard
    /// input; or a daemon's folder
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    /// The folder for the tables; it must hold no results yet
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    range: Range,
    #[command(flatten)]
    pub reading: Reading,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        self.recording.run(false, self.speed, set, out).map(drop)
    }
}

impl Smoothing {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        self.recording.run(true, None, set, out).map(drop)
    }
}

impl Recording {
    /// Returns the frames a second of an input that counts frames.
    pub fn run(
        self,
        is_smoothing: bool,
        speed: Option<f64>,
        set: &[String],
        out: &mut dyn Write,
    ) -> Result<Option<f64>> {
        let fitted = |site: Site| {
            if is_smoothing {
                in_hindsight(site)
            } else {
                site
            }
        };
        let start = Instant::now();
        throng_store::require_no_results(&self.out)?;
        // A journal brings the site files of its time, unless it is to be tried under another.
        let site_of = |stored: &str| self.site.load_or(Some(stored), set).map(fitted);
        let mut frame_rate = None;
        let (site, source, taken) = match &self.logs[..] {
            [path] if let Some(folder) = throng_store::journal_at(path) => {
                let playback = Playback::of_all(&folder, &site_of)?;
                let taken = format!(
                    "read      the journal of {}, from record {}\n",
                    folder.display(),
                    playback.records.position
                );
                let span =
                    self.range
                        .of_journal(&folder, playback.records.position, &playback.site)?;
                (
                    Arc::clone(&playback.site),
                    Source::Journal(Box::new(playback), &site_of, span),
                    taken,
                )
            }
            logs => {
                let mut inputs = self.reading.inputs(logs)?;
                let site = fitted(self.site.load(set)?);
                self.range
                    .narrow(&mut inputs, &site, self.reading.timezone.clone())?;
                let (site, assumed) = SiteOption::with_floor(site, &mut inputs)?;
                let logs = inputs.read(&site)?;
                frame_rate = logs.frame_rate();
                let read = logs
                    .descriptions()
                    .iter()
                    .map(|description| format!("read      {description}\n"));
                let taken = read
                    .chain(assumed.map(|assumed| format!("assumed   {assumed}\n")))
                    .collect();
                (Arc::new(site), Source::Logs(Box::new(logs)), taken)
            }
        };
        let summary = self.play(&site, source, speed, out)?;
        write!(out, "{taken}")?;
        describe(&summary, start.elapsed().as_secs_f64(), out)?;
        if is_smoothing {
            writeln!(
                out,
                "hindsight these rows are not causal: each rests on later observations too"
            )?;
        }
        writeln!(out, "wrote     {}", self.out.display())?;
        Ok(frame_rate)
    }

    fn play(
        &self,
        site: &Arc<Site>,
        source: Source<'_>,
        speed: Option<f64>,
        out: &mut dyn Write,
    ) -> Result<Summary> {
        let mut stage = speed
            .map(|speed| Stage::open(Arc::clone(site), &self.out, speed))
            .transpose()?;
        stage
            .iter()
            .try_for_each(|stage| writeln!(out, "map       http://{}", stage.http))?;
        let _bar = self.reading.stage("tracking");
        let track = if site.is_traced { smooth } else { replay };
        track(site, source, &self.out, &mut |engine, rows| {
            stage.iter_mut().for_each(|stage| stage.show(engine, rows));
            self.reading.progress.check()
        })
    }
}

fn describe(summary: &Summary, seconds: f64, out: &mut dyn Write) -> Result<()> {
    writeln!(
        out,
        "input     {} frames with {} observations{}",
        grouped(summary.frames),
        grouped(summary.observations),
        match summary.counts {
            0 => String::new(),
            counts => format!(", and {} counts", grouped(counts)),
        }
    )?;
    let rejected: Vec<String> = summary
        .rejected
        .iter()
        .map(|(reason, &count)| format!("{} {}", grouped(count), reason.label()))
        .collect();
    writeln!(
        out,
        "rejected  {}",
        if rejected.is_empty() {
            "nothing".into()
        } else {
            rejected.join(", ")
        }
    )?;
    writeln!(out, "people    {}", grouped(summary.people))?;
    let observed = percent(summary.observed as f64 / summary.estimates.max(1) as f64);
    writeln!(
        out,
        "rows      {} estimates ({observed} observed), {} forecasts",
        grouped(summary.estimates),
        grouped(summary.forecasts)
    )?;
    if summary.crossings > 0 {
        writeln!(out, "lines     {} crossings", grouped(summary.crossings))?;
    }
    if summary.trains > 0 {
        writeln!(out, "trains    {} called", grouped(summary.trains))?;
    }
    if summary.events > 0 {
        writeln!(out, "limits    raised {} times", grouped(summary.events))?;
    }
    describe_sensors(&summary.sensors, out)?;
    for counter in &summary.counters {
        let [came, went] = counter.passed.map(|people| grouped(people as u64));
        writeln!(
            out,
            "counter   {:?}: {came} in and {went} out; {}",
            counter.id,
            counter.state.label()
        )?;
    }
    if let Some((first, last)) = summary.ticks {
        writeln!(
            out,
            "time      {first} to {last}, in {seconds:.1} s: {:.0} times real time",
            (last - first) / seconds
        )?;
    }
    Ok(())
}

/// What each sensor's observations were taken for, and any reason to doubt it.
fn describe_sensors(sensors: &[SensorStatus], out: &mut dyn Write) -> Result<()> {
    for sensor in sensors {
        let Some([people, clutter, off_floor]) =
            sensor.taken.shares().map(|shares| shares.map(percent))
        else {
            continue;
        };
        let apart = sensor
            .disagreement
            .map(|metres| format!("; {metres:.2} m from its neighbours"));
        let missed = sensor
            .missed
            .map(|share| format!("; misses {} of whom they see", percent(share)));
        let beside = apart.into_iter().chain(missed).collect::<String>();
        writeln!(
            out,
            "sensor    {:?}: {people} as people, {clutter} as clutter, {off_floor} off the floor{beside}",
            sensor.id
        )?;
    }
    for (sensor, doubt) in sensors
        .iter()
        .filter_map(|sensor| Some((&sensor.id, sensor.doubt.as_ref()?)))
    {
        writeln!(out, "doubt     sensor {sensor:?} {doubt}")?;
    }
    for (sensor, moved) in sensors
        .iter()
        .filter_map(|sensor| Some((&sensor.id, sensor.moved.as_ref()?)))
    {
        let remedy = moved
            .calibration
            .as_ref()
            .map_or("is not corrected".into(), |line| {
                format!("is corrected by {line}")
            });
        writeln!(
            out,
            "moved     sensor {sensor:?} is {:.1} m off, and {remedy}",
            moved.metres
        )?;
    }
    Ok(())
}
