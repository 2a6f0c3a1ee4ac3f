//! The engine driven by logs or a journal, as fast as it can go. Reading, computing and writing
//! each have a thread.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;

use anyhow::{Result, anyhow};
use throng_feed::{Decoded, LogLine, Logs, Reason};
use throng_site::span::Span;
use throng_site::{ConfigError, Site};
use throng_store::{Claim, Disk, Playback, SiteOf, Unfinished, Writer};
use throng_tracker::{CounterStatus, Engine, Input, Rows, SensorStatus, Time};

use crate::notices::Notices;

/// Frames go to the engine in batches of about so many observations. When four wait, so does the
/// reader.
const BATCH: usize = 4096;

#[derive(Debug, Default)]
pub struct Summary {
    pub frames: u64,
    pub observations: u64,
    /// The messages of counters.
    pub counts: u64,
    pub rejected: BTreeMap<Reason, u64>,
    /// The first rejection of each reason.
    examples: BTreeMap<Reason, String>,
    pub estimates: u64,
    /// Estimates that an observation corrected.
    pub observed: u64,
    pub forecasts: u64,
    pub crossings: u64,
    /// Those whose figures have settled.
    pub trains: u64,
    /// Limits that were raised.
    pub events: u64,
    /// Someone who proved to be another person does not count.
    pub people: u64,
    pub sensors: Vec<SensorStatus>,
    pub counters: Vec<CounterStatus>,
    pub ticks: Option<(Time, Time)>,
}

impl Summary {
    /// The rest of a sentence. `None` if a sensor saw anything that counts, or else watched an
    /// empty floor.
    fn why_nothing_was_used(&self, site: &Site) -> Option<String> {
        if self
            .counters
            .iter()
            .any(|counter| counter.silence.is_some())
        {
            return None;
        }
        let was_weighed = self
            .sensors
            .iter()
            .any(|sensor| sensor.taken.people + sensor.taken.clutter > 0.0);
        let had_tracks = self.observations > 0 || self.rejected.contains_key(&Reason::BadTrack);
        if self.frames > 0
            && (self.estimates > 0 || was_weighed || !had_tracks || self.rejected.is_empty())
        {
            return None;
        }
        let commonest = self
            .rejected
            .iter()
            .max_by_key(|(_, count)| **count)
            .map(|(reason, _)| reason);
        Some(match commonest {
            None | Some(Reason::UnlistedCounter) if self.counts > 0 && site.counters.is_empty() => {
                ": they hold counts, and the site file has no [[counters]]".into()
            }
            Some(Reason::Uncalibrated) if !site.unplaced.is_empty() => {
                ": their sensors are not placed; use `throng calibrate` or `throng edit`".into()
            }
            Some(Reason::Uncalibrated) if site.floors.len() < 2 => {
                ": they hold boxes, and the site file gives no camera".into()
            }
            Some(Reason::OffFloor) => {
                ": every observation lies far from the floor; check --unit and the site file".into()
            }
            None if self.frames + self.counts == 0 => {
                ": they hold no row, frame or count; for a vendor's messages, give --format".into()
            }
            None | Some(Reason::Malformed) => "; for a vendor's messages, give --format".into(),
            Some(reason) => format!("; most was rejected like this: {}", self.examples[reason]),
        })
    }
}

/// Where each tick's rows go.
pub type Sink<'a> = &'a mut dyn FnMut(&Engine, &mut Rows) -> Result<()>;

/// Feeds an engine, and counts what goes in and comes out.
pub struct Feeding<'a> {
    sink: Sink<'a>,
    rows: Rows,
    notices: Notices,
    summary: Summary,
}

pub fn new_engine(site: &Arc<Site>) -> Result<Engine> {
    Ok(Engine::new(
        site.shared(),
        throng_store::starting_lattices(site)?,
    )?)
}

impl<'a> Feeding<'a> {
    pub fn new(site: &Site, sink: Sink<'a>) -> Self {
        Self {
            sink,
            rows: Rows::default(),
            notices: Notices::new(site.is_from_file),
            summary: Summary::default(),
        }
    }

    pub fn take(&mut self, engine: &mut Engine, place: &LogLine, decoded: Decoded) -> Result<()> {
        self.notices.review(place, &decoded);
        let frames = decoded.frames.into_iter().map(Input::Frame);
        decoded
            .calls
            .into_iter()
            .map(Input::Call)
            .chain(frames)
            .chain(decoded.readings.into_iter().map(Input::Count))
            .try_for_each(|input| self.feed(engine, Some(input), Some(place)))
    }

    /// Closes the last ticks.
    pub fn settle(&mut self, engine: &mut Engine) -> Result<()> {
        engine.end();
        self.feed(engine, None, None)
    }

    /// The same, and ends everyone's journey.
    pub fn end(mut self, engine: &mut Engine) -> Result<Summary> {
        self.settle(engine)?;
        engine.dismiss_everyone(&mut self.rows);
        (self.sink)(engine, &mut self.rows)?;
        let sensors = engine.sensor_status(0.0).collect();
        Ok(Summary {
            sensors,
            counters: engine.counter_status(0.0).collect(),
            rejected: std::mem::take(&mut self.notices.rejected),
            examples: std::mem::take(&mut self.notices.examples),
            ..self.summary
        })
    }

    fn feed(
        &mut self,
        engine: &mut Engine,
        input: Option<Input>,
        place: Option<&LogLine>,
    ) -> Result<()> {
        let summary = &mut self.summary;
        if let Some(Input::Frame(frame) | Input::Redelivered(frame)) = &input {
            summary.frames += 1;
            summary.observations += frame.observations.len() as u64;
        }
        summary.counts += u64::from(matches!(
            input,
            Some(Input::Count(_) | Input::RedeliveredCount(_))
        ));
        input.into_iter().for_each(|input| engine.accept(input));
        while let Some(tick) = engine.advance(&mut self.rows) {
            summary.ticks = Some((summary.ticks.map_or(tick, |ticks| ticks.0), tick));
            (self.sink)(engine, &mut self.rows)?;
        }
        self.notices.now = engine.last_tick().unwrap_or(self.notices.now);
        engine
            .notices()
            .for_each(|notice| self.notices.tell(place.map(|place| place as _), &notice));
        Ok(())
    }
}

/// What is replayed.
pub enum Source<'a> {
    Logs(Box<Logs>),
    /// All of it is tracked, and the ticks within the span are kept.
    Journal(Box<Playback>, SiteOf<'a>, Span),
}

/// Hears of each tick, and can stop the work by failing.
pub type Onlooker<'a> = &'a mut dyn FnMut(&Engine, &Rows) -> Result<()>;

/// What becomes of the tracker's rows on their way to the tables.
pub trait Account {
    fn take(&mut self, engine: &Engine, rows: &mut Rows, output: &mut Output<'_>) -> Result<()>;

    fn finish(self, engine: &Engine, output: &mut Output<'_>) -> Result<()>;
}

/// The tables, which take the rows of the ticks within a span and count them.
pub struct Output<'a> {
    writer: &'a mut Writer,
    span: Span,
    counted: Summary,
}

impl Output<'_> {
    pub fn write(&mut self, rows: &mut Rows) -> Result<()> {
        if self.span != Span::ALL {
            throng_store::retain_within(rows, self.span);
        }
        let counted = &mut self.counted;
        counted.estimates += rows.estimates.len() as u64;
        counted.observed += rows
            .estimates
            .iter()
            .filter(|row| row.source.is_some())
            .count() as u64;
        counted.forecasts += rows.forecasts.len() as u64;
        counted.people += rows
            .journeys
            .iter()
            .filter(|row| row.continued_as.is_none())
            .count() as u64;
        counted.trains += rows.calls.len() as u64;
        counted.crossings += rows.crossings.len() as u64;
        counted.events += rows.events.iter().filter(|event| event.is_raised).count() as u64;
        self.writer.take(rows)
    }
}

/// The rows as the daemon would have written them.
struct AsTheyCome;

impl Account for AsTheyCome {
    fn take(&mut self, _: &Engine, rows: &mut Rows, output: &mut Output<'_>) -> Result<()> {
        output.write(rows)
    }

    fn finish(self, _: &Engine, _: &mut Output<'_>) -> Result<()> {
        Ok(())
    }
}

pub fn replay(
    site: &Arc<Site>,
    source: Source<'_>,
    out: &Path,
    onlooker: Onlooker<'_>,
) -> Result<Summary> {
    let claim = Claim::of(out, Unfinished::Replay)?;
    let summary = track(site, source, out, AsTheyCome, onlooker)?;
    claim.finish().map(|()| summary)
}

/// Runs the tracker over a source, and writes an account of it to a folder that holds nothing yet.
pub fn track(
    site: &Arc<Site>,
    source: Source<'_>,
    out: &Path,
    mut account: impl Account,
    onlooker: Onlooker<'_>,
) -> Result<Summary> {
    throng_store::ledger::set_site(out, None, site)?;
    let mut writer = Writer::open(out, site, &Disk::default())?;
    let span = if let Source::Journal(.., span) = source {
        span
    } else {
        Span::ALL
    };
    let mut output = Output {
        writer: &mut writer,
        span,
        counted: Summary::default(),
    };
    let mut sink = |engine: &Engine, rows: &mut Rows| {
        onlooker(engine, rows)?;
        account.take(engine, rows, &mut output)
    };
    let mut feeding = Feeding::new(site, &mut sink);
    feeding.notices = feeding.notices.noted_in(out);
    let (mut engine, failure) = match source {
        Source::Logs(logs) => feed_logs(site, *logs, &mut feeding)?,
        Source::Journal(playback, site_of, _) => (
            playback
                .run(site_of, (out, &Disk::default()), |engine, input| {
                    feeding.feed(engine, input, None)
                })?
                .engine,
            Ok(()),
        ),
    };
    let summary = feeding.end(&mut engine)?;
    account.finish(&engine, &mut output)?;
    let Summary {
        estimates,
        observed,
        forecasts,
        crossings,
        trains,
        events,
        people,
        ..
    } = output.counted;
    let summary = Summary {
        estimates,
        observed,
        forecasts,
        crossings,
        trains,
        events,
        people,
        ..summary
    };
    let nothing_used = summary.why_nothing_was_used(site);
    // After a mistake in the site file, the folder stays free for the next try.
    if nothing_used.is_none()
        && !failure
            .as_ref()
            .is_err_and(|cause: &anyhow::Error| cause.is::<ConfigError>())
    {
        writer.finish_then(|| Ok(()))?;
        throng_store::save_lattices(&engine, out)?;
    }
    writer.close()?;
    failure?;
    nothing_used.map_or(Ok(summary), |why| {
        Err(anyhow!("nothing in the logs could be used{why}"))
    })
}

/// Returns the engine, and the fault that ended the reading early, if any did: what came before it
/// is still written.
fn feed_logs(
    site: &Arc<Site>,
    logs: Logs,
    feeding: &mut Feeding<'_>,
) -> Result<(Engine, Result<()>)> {
    let (batches, inbox) = sync_channel(4);
    let reader = std::thread::Builder::new()
        .name("logs".into())
        .spawn(move || {
            let (mut batch, mut weight) = (Vec::new(), 0);
            for entry in logs {
                weight += 4 + entry.as_ref().map_or(BATCH, |(_, decoded)| {
                    decoded.observations() + decoded.rejections.len()
                });
                batch.push(entry);
                if weight >= BATCH {
                    weight = 0;
                    batches.send(std::mem::take(&mut batch)).ok()?;
                }
            }
            batches.send(batch).ok()
        })?;
    let mut engine = new_engine(site)?;
    for entry in inbox.into_iter().flatten() {
        match entry {
            Ok((place, decoded)) => feeding.take(&mut engine, &place, decoded)?,
            Err(cause) => return Ok((engine, Err(cause))),
        }
    }
    Ok((
        engine,
        reader
            .join()
            .map(drop)
            .map_err(|_| anyhow!("the thread that reads the logs panicked")),
    ))
}
