//! The engine driven by logs, as fast as it can go. Reading, computing and writing each have a thread.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;

use anyhow::{Result, bail};

use crate::engine::{Engine, Input, Rows};
use crate::feed::{Decoded, Logs, Place, Reason};
use crate::notices::Notices;
use crate::site::Site;
use crate::store::{self, Writer};
use crate::time::Time;

/// Frames go to the engine in batches of about so many observations. When four wait, so does the reader.
const BATCH: usize = 4096;

#[derive(Debug, Default)]
pub struct Summary {
    pub frames: u64,
    pub observations: u64,
    pub rejected: BTreeMap<Reason, u64>,
    pub estimates: u64,
    /// Estimates that an observation corrected.
    pub observed: u64,
    pub forecasts: u64,
    pub people: i64,
    pub ticks: Option<(Time, Time)>,
}

/// Where the engine's rows go.
pub trait Sink {
    fn rows(&mut self) -> &mut Rows;
    /// A tick has added its rows.
    fn ticked(&mut self) -> Result<()>;
}

impl Sink for Writer {
    fn rows(&mut self) -> &mut Rows {
        &mut self.rows
    }

    fn ticked(&mut self) -> Result<()> {
        self.pass_on()
    }
}

/// An engine that is being fed, and the count of what went in and came out.
pub struct Feeding<S> {
    pub engine: Engine,
    pub sink: S,
    notices: Notices,
    summary: Summary,
}

impl<S: Sink> Feeding<S> {
    pub fn new(site: Arc<Site>, sink: S) -> Result<Self> {
        let notices = Notices::new(site.is_from_file);
        Ok(Self {
            engine: Engine::new(Arc::clone(&site), store::starting_lattice(&site)?)?,
            sink,
            notices,
            summary: Summary::default(),
        })
    }

    pub fn take(&mut self, place: &Place, decoded: Decoded) -> Result<()> {
        self.notices.review(place, &decoded);
        for frame in decoded.frames {
            self.summary.frames += 1;
            self.summary.observations += frame.observations.len() as u64;
            self.engine.accept(Input::Frame(frame));
            self.advance(Some(place))?;
        }
        Ok(())
    }

    /// Closes the last ticks.
    pub fn end(&mut self) -> Result<Summary> {
        self.engine.end();
        self.advance(None)?;
        self.engine.dismiss_everyone(self.sink.rows());
        Ok(Summary {
            people: self.engine.people_ever(),
            rejected: std::mem::take(&mut self.notices.rejected),
            ..std::mem::take(&mut self.summary)
        })
    }

    fn advance(&mut self, place: Option<&Place>) -> Result<()> {
        loop {
            let rows = self.sink.rows();
            let (estimates, forecasts) = (rows.estimates.len(), rows.forecasts.len());
            let Some(tick) = self.engine.advance(rows) else { break };
            self.summary.ticks = Some((self.summary.ticks.map_or(tick, |ticks| ticks.0), tick));
            self.summary.estimates += (rows.estimates.len() - estimates) as u64;
            self.summary.observed +=
                rows.estimates[estimates..].iter().filter(|row| row.source.is_some()).count() as u64;
            self.summary.forecasts += (rows.forecasts.len() - forecasts) as u64;
            self.sink.ticked()?;
        }
        self.engine.notices().for_each(|notice| self.notices.tell(place.map(|place| place as _), &notice));
        Ok(())
    }
}

/// Replays the logs into a folder. `progress` hears of each batch, with the share of the logs that is done and the people on the floor.
pub fn replay(site: Arc<Site>, mut logs: Logs, out: &Path, mut progress: impl FnMut(f64, usize)) -> Result<Summary> {
    let _lock = store::lock(out)?;
    store::require_no_results(out)?;
    let (batches, inbox) = sync_channel(4);
    std::thread::Builder::new().name("logs".into()).spawn(move || {
        let (mut batch, mut weight) = (Vec::new(), 0);
        while let Some(entry) = logs.next() {
            weight += 4 + entry
                .as_ref()
                .map_or(BATCH, |(_, decoded)| decoded.frames.iter().map(|frame| frame.observations.len()).sum());
            batch.push(entry);
            if weight >= BATCH {
                weight = 0;
                batches.send((std::mem::take(&mut batch), logs.progress())).ok()?;
            }
        }
        batches.send((batch, 1.0)).ok()
    })?;

    let mut feeding = Feeding::new(Arc::clone(&site), Writer::open(out, &site)?)?;
    let mut failure = Ok(());
    'reading: for (batch, done) in inbox {
        for entry in batch {
            match entry {
                Ok((place, decoded)) => feeding.take(&place, decoded)?,
                // What was read before the fault is still written.
                Err(cause) => {
                    failure = Err(cause);
                    break 'reading;
                }
            }
        }
        progress(done, feeding.engine.people());
    }
    let summary = feeding.end()?;
    let unused = [Reason::OffFloor, Reason::Full].iter().filter_map(|reason| summary.rejected.get(reason)).sum::<u64>();
    let nothing_used = summary.frames == 0 || (unused > 0 && unused >= summary.observations);
    if !nothing_used {
        feeding.sink.finish_then(store::save_lattice_later(feeding.engine.lattice(), out)?)?;
    }
    feeding.sink.close()?;
    failure?;
    if nothing_used {
        bail!(
            "nothing in the logs could be used{}",
            if unused > 0 { ": every observation lies far from the floor; check --unit and the site file" } else { "" }
        );
    }
    Ok(summary)
}
