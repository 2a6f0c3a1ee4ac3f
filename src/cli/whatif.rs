//! `throng whatif`

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use smol_str::SmolStr;
use throng_crowd::{Answer, Change, ChangeEntry, MOST_RUNS, MOST_SECONDS, Progress, Question};
use throng_replay::{Feeding, new_engine};
use throng_site::span::{Moment, Span, local};
use throng_site::{ConfigError, Document, Site};
use throng_store::{Disk, Playback, Run};
use throng_tracker::outset::Outset;
use throng_tracker::{Engine, Estimate, Rows, Time};

use super::inputs::{Reading, SiteOption};
use super::range::{extent, spells_of_journal, spells_of_logs};
use super::values::free_name;
use crate::whatif;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng whatif --changes closed.toml --out answer /var/lib/throng
  throng whatif --config site.toml --changes closed.toml --at 08:15 --seconds 600 --out answer frames.jsonl")]
pub struct Arguments {
    /// Logs, or a daemon's folder
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    /// The file with the [[changes]]
    #[arg(long, value_name = "FILE")]
    changes: PathBuf,
    /// Start from this time: 08:12, 2026-01-31T08:12, or the seconds after the start [default: the end]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    at: Option<Moment>,
    /// How far to run
    #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(u32).range(1..=i64::from(MOST_SECONDS)))]
    seconds: u32,
    /// How often to run each case
    #[arg(long, default_value_t = 16, value_parser = clap::value_parser!(u32).range(1..=i64::from(MOST_RUNS)))]
    runs: u32,
    /// The folder for the tables and the page; it must hold no results yet
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ChangesFile {
    changes: Vec<ChangeEntry>,
}

/// What is kept of the ticks on the way to the start.
#[derive(Default)]
struct Kept {
    estimates: Vec<Estimate>,
    fullest: BTreeMap<SmolStr, f64>,
}

impl Kept {
    fn take(&mut self, rows: &mut Rows) {
        std::mem::swap(&mut self.estimates, &mut rows.estimates);
        for row in &rows.zones {
            let most = self.fullest.entry(row.zone.clone()).or_default();
            *most = most.max(row.occupancy.mean);
        }
    }
}

impl Arguments {
    fn changes(&self, site: &Site) -> Result<Vec<Change>> {
        let document = Document::read(&self.changes)?;
        let checked = |(number, entry): (usize, &ChangeEntry)| {
            let key = |key: &str| {
                format!("changes.{number}.{key}")
                    .trim_end_matches('.')
                    .to_owned()
            };
            let mut unreadable = None;
            let area = |shape: &str| {
                document
                    .area(&key("block"), "the block", shape)
                    .map_err(|mistake| {
                        unreadable = Some(mistake);
                        String::new()
                    })
            };
            entry.checked(site, area).map_err(|(own, cause)| {
                unreadable.unwrap_or_else(|| document.error(&key(own), cause))
            })
        };
        Ok(document
            .deserialize::<ChangesFile>()?
            .changes
            .iter()
            .enumerate()
            .map(checked)
            .collect::<Result<_, _>>()?)
    }

    fn start(
        &self,
        spells: impl FnOnce() -> Result<Vec<Span>>,
        site: &Site,
    ) -> Result<Option<Time>> {
        let Some(at) = self.at else { return Ok(None) };
        let (zone, all) = (
            site.timezone
                .clone()
                .or(self.reading.timezone.clone())
                .unwrap_or(site.zone()),
            extent(&spells()?),
        );
        let all = all.ok_or_else(|| {
            ConfigError("--at is outside the log, in which nobody is seen or counted".into())
        })?;
        match all.resolve(at, "--at", &zone)? {
            time if all.meets(Span {
                from: time - 1.0,
                until: time,
            }) =>
            {
                Ok(Some(time))
            }
            time => bail!(ConfigError(format!(
                "--at is {}, which is outside the log; that goes {}",
                local(time, &zone),
                all.describe(&zone)
            ))),
        }
    }

    fn outset_of_logs(
        &self,
        set: &[String],
        kept: &mut Kept,
    ) -> Result<(Arc<Site>, Vec<Change>, Outset)> {
        let mut inputs = self.reading.inputs(&self.logs)?;
        let (mut site, _) = SiteOption::with_floor(self.site.load(set)?, &mut inputs)?;
        let changes = self.changes(&site)?;
        site.forecast.horizons.clear();
        inputs.span = self
            .start(|| spells_of_logs(&mut inputs, &site), &site)?
            .map(|until| Span { until, ..Span::ALL });
        let (site, _bar) = (Arc::new(site), self.reading.stage("reading"));
        let mut sink = |_: &Engine, rows: &mut Rows| {
            kept.take(rows);
            Ok(())
        };
        let (mut engine, mut feeding, mut logs) = (
            new_engine(&site)?,
            Feeding::new(&site, &mut sink),
            inputs.read(&site)?,
        );
        while let Some((place, decoded)) = logs.next().transpose()? {
            feeding.take(&mut engine, &place, decoded)?;
        }
        feeding.settle(&mut engine)?;
        drop(feeding);
        Ok((site, changes, engine.outset(&kept.estimates)))
    }

    /// It writes nothing to the folder, whose daemon may be running.
    fn outset_of_journal(
        &self,
        folder: &Path,
        set: &[String],
        kept: &mut Kept,
    ) -> Result<(Arc<Site>, Vec<Change>, Outset)> {
        let site_of = |stored: &str| self.site.load_or(Some(stored), set);
        let mut playback = Playback::of_all(folder, &site_of)?;
        let until = self.start(
            || spells_of_journal(folder, playback.records.position),
            &playback.site,
        )?;
        if let Some(later) = Playback::of_latest(folder, &site_of, until)? {
            playback = later;
        }
        kept.fullest = Run::whole(folder)
            .during(Span::ALL.from, until.unwrap_or(Span::ALL.until))
            .fullest()?;
        let (scratch, mut rows, mut outset) = (tempfile::tempdir()?, Rows::default(), None);
        let mut playback = playback.run(
            &site_of,
            (scratch.path(), &Disk::default()),
            |engine, input| {
                input
                    .into_iter()
                    .filter(|_| outset.is_none())
                    .for_each(|input| engine.accept(input));
                while outset.is_none()
                    && let Some(tick) = engine.advance(&mut rows)
                {
                    kept.take(&mut rows);
                    outset = until
                        .filter(|&until| tick >= until)
                        .map(|_| engine.outset(&kept.estimates));
                }
                engine.notices().for_each(drop);
                self.reading.progress.check()
            },
        )?;
        playback.engine.end();
        while outset.is_none() && playback.engine.advance(&mut rows).is_some() {
            kept.take(&mut rows);
        }
        let outset = outset.unwrap_or_else(|| playback.engine.outset(&kept.estimates));
        let site = Arc::new(Site {
            tracked: (*outset.site).clone(),
            ..(*playback.site).clone()
        });
        Ok((Arc::clone(&site), self.changes(&site)?, outset))
    }

    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        throng_store::require_no_results(&self.out)?;
        let mut kept = Kept::default();
        let (site, changes, outset) = match &self.logs[..] {
            [path] if let Some(folder) = throng_store::journal_at(path) => {
                self.outset_of_journal(&folder, set, &mut kept)
            }
            _ => self.outset_of_logs(set, &mut kept),
        }?;
        let question = Question {
            changes,
            seconds: self.seconds,
            runs: self.runs,
            fullest: kept.fullest,
        };
        let answer = ask(&question, &outset, site.filter.threads, &self.reading)?;
        std::fs::create_dir_all(&self.out)
            .with_context(|| format!("cannot write to {}", self.out.display()))?;
        whatif::save(&answer, &site, &self.out)?;
        let page = free_name(&self.out.join("whatif.html"), |_| false);
        throng_files::replace(
            &page,
            whatif::page(&whatif::answer_json(&answer, &question.changes, &site)).as_bytes(),
        )
        .with_context(|| format!("cannot write {}", page.display()))?;
        writeln!(
            out,
            "From {}, over {} s, in {} runs of each case. Brackets hold 90% ranges.\n",
            local(answer.time, &site.zone()),
            answer.seconds,
            answer.runs
        )?;
        let lines = Vec::from_iter(
            [["", "unchanged", "changed"].map(String::from)]
                .into_iter()
                .chain(whatif::summary(&answer)),
        );
        let [first, second] = [0, 1].map(|column| {
            lines
                .iter()
                .map(|line| line[column].chars().count() + 3)
                .max()
                .unwrap_or(0)
        });
        lines.iter().try_for_each(|[subject, unchanged, changed]| {
            writeln!(out, "{subject:first$}{unchanged:second$}{changed}")
        })?;
        writeln!(out)?;
        answer
            .cautions
            .iter()
            .try_for_each(|caution| writeln!(out, "caution   {caution}"))?;
        Ok(writeln!(out, "wrote     {}", page.display())?)
    }
}

fn ask(
    question: &Question,
    outset: &Outset,
    threads: Option<usize>,
    reading: &Reading,
) -> Result<Answer> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
        .build()?;
    let (progress, _bar, (done, answered)) =
        (Progress::default(), reading.stage("running"), channel());
    let answer = pool.in_place_scope(|scope| {
        let progress = &progress;
        scope.spawn(move |_| _ = done.send(question.answer(outset, progress)));
        loop {
            match answered.recv_timeout(Duration::from_millis(100)) {
                Err(RecvTimeoutError::Timeout) if reading.progress.check().is_err() => {
                    progress.cancel()
                }
                Err(RecvTimeoutError::Timeout) => reading
                    .progress
                    .reach(progress.seconds() as f64 / question.total_seconds() as f64),
                answer => break answer,
            }
        }
    });
    answer??.context("it was cancelled")
}
