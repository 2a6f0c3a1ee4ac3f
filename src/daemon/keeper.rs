//! The thread that owns the engine: it recovers it, feeds it, rolls the tables and takes the checkpoints.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use tracing::{info, warn};

use super::intake::Batch;
use super::overload::Overload;
use super::shared::Shared;
use crate::engine::{Engine, Input, Notice};
use crate::notices::Notices;
use crate::site::Site;
use crate::store::journal::{self, Journal, Record};
use crate::store::{self, Writer, checkpoint};

pub struct Keeper {
    out: PathBuf,
    site: Arc<Site>,
    shared: Arc<Shared>,
    engine: Engine,
    writer: Writer,
    notices: Notices,
    overload: Overload,
    /// The number of the next journal record, and of that at the last checkpoint.
    position: u64,
    saved: u64,
    rolled: Instant,
    shown: Instant,
}

impl Keeper {
    /// Loads the newest checkpoint and replays the journal after it, under the site files of the time. Rows that are in
    /// finished files are not written again.
    pub fn recover(out: &Path, site: Arc<Site>, shared: Arc<Shared>) -> Result<(Self, Journal)> {
        let as_it_was = |source: &str| site.as_stored(source).map(Arc::new);
        let found = checkpoint::newest(out)?;
        let is_new = found.is_none();
        let (mut engine, saved) = match found {
            Some(checkpoint) => (Engine::resume(as_it_was(&checkpoint.site)?, checkpoint.state)?, checkpoint.position),
            None => {
                store::require_no_results(out)?;
                (Engine::new(Arc::clone(&site), store::starting_lattice(&site)?)?, 0)
            }
        };
        let (folder, mut writer) = (checkpoint::journal_folder(out), Writer::open(out, &site)?);
        let mut records = journal::Reader::open(&folder, saved)?;
        while let Some(record) = records.read()? {
            match record {
                Record::Input(input) => engine.accept(input),
                Record::Site(source) => engine = Engine::resume(as_it_was(&source)?, engine.into_state())?,
            }
            while engine.advance(&mut writer.rows).is_some() {
                writer.pass_on()?;
            }
            // They were told the first time.
            engine.notices().for_each(drop);
            shared.heartbeat.set(shared.now());
        }
        let mut journal = records.into_journal(&folder)?;
        if !is_new {
            info!(
                "carrying on with {} people, after {} records from the journal",
                engine.people(),
                journal.position() - saved
            );
        }
        if engine.site().source != site.source {
            journal.append(&Record::Site(site.source.clone()))?;
            journal.sync()?;
            engine = Engine::resume(Arc::clone(&site), engine.into_state())?;
        }
        shared.shedding.set(engine.shedding().into());
        let (overload, now) = (Overload::new(site.filter.step, engine.shedding()), Instant::now());
        let mut keeper = Self {
            out: out.into(),
            site,
            shared,
            engine,
            writer,
            notices: Notices::new(true),
            overload,
            position: journal.position(),
            saved,
            rolled: now,
            shown: now,
        };
        if is_new {
            // The journal can only be replayed from a checkpoint, so the first must be there before any record.
            checkpoint::save_later(&keeper.engine, 0, out)?()?;
        }
        keeper.advance()?;
        keeper.roll()?;
        keeper.show(true);
        Ok((keeper, journal))
    }

    /// Runs until the intake has ended and all that it accepted is processed.
    pub fn run(mut self, batches: Receiver<Batch>) -> Result<()> {
        loop {
            match batches.recv_timeout(Duration::from_millis(100)) {
                Ok(batch) => self.take(batch)?,
                Err(RecvTimeoutError::Timeout) => self.writer.check()?,
                Err(RecvTimeoutError::Disconnected) => break,
            }
            self.show(self.shown.elapsed() >= Duration::from_millis(500));
            if self.rolled.elapsed().as_secs_f64() >= self.site.storage.roll_seconds {
                self.roll()?;
            }
        }
        self.roll()?;
        self.writer.close()
    }

    fn take(&mut self, batch: Batch) -> Result<()> {
        for input in batch.inputs {
            if let Input::Frame(frame) = &input {
                self.shared.engine_frame.set(frame.time.seconds());
            }
            self.engine.accept(input);
            self.advance()?;
        }
        self.position = batch.position;
        Ok(())
    }

    fn advance(&mut self) -> Result<()> {
        let (shared, metrics) = (&self.shared, &self.shared.metrics);
        loop {
            let (start, before) = (Instant::now(), self.writer.rows.counts());
            let Some(tick) = self.engine.advance(&mut self.writer.rows) else { break };
            let seconds = start.elapsed().as_secs_f64();
            metrics.tick.observe(seconds);
            metrics.delay.observe(
                SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |now| (now.as_secs_f64() - tick.seconds()).max(0.0)),
            );
            for ((table, count), (_, before)) in self.writer.rows.counts().into_iter().zip(before) {
                metrics.rows.with_label_values(&[table]).inc_by((count - before) as u64);
            }
            if let Some(level) = self.overload.note(shared.now(), seconds) {
                warn!(
                    "ticks take about {:.0} ms each against a step of {:.0} ms; work is now shed at level {level}",
                    1e3 * seconds,
                    1e3 * self.site.filter.step
                );
                shared.shedding.set(level.into());
            }
            shared.heartbeat.set(shared.now());
            self.writer.pass_on()?;
        }
        for notice in self.engine.notices() {
            if let Notice::Rejected(rejection) = &notice {
                metrics.reject(rejection.reason);
            }
            self.notices.tell(None, &notice);
        }
        Ok(())
    }

    fn show(&mut self, slow_things_too: bool) {
        let (shared, engine) = (&self.shared, &self.engine);
        let queued = (shared.newest_frame.get() - shared.engine_frame.get()).max(0.0);
        shared.metrics.lag.set(if engine.is_occupied() { engine.lag() + queued } else { queued });
        shared.metrics.shedding.set(engine.shedding().into());
        shared.metrics.show_crowd(engine);
        shared.occupied.set(engine.is_occupied());
        shared.wait.set(engine.wait());
        shared.engine_position.set(self.position as f64);
        shared.heartbeat.set(shared.now());
        if slow_things_too {
            shared.metrics.show_learning(engine);
            self.shown = Instant::now();
        }
    }

    /// Finishes the open files and then writes a checkpoint, so that none is ever ahead of the tables.
    fn roll(&mut self) -> Result<()> {
        self.rolled = Instant::now();
        if self.position == std::mem::replace(&mut self.saved, self.position) {
            return Ok(());
        }
        let (checkpoint, lattice) = (
            checkpoint::save_later(&self.engine, self.position, &self.out)?,
            store::save_lattice_later(self.engine.lattice(), &self.out)?,
        );
        self.writer.finish_then(move || checkpoint().and_then(|()| lattice()))
    }
}
