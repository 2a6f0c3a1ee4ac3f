//! The thread that owns the engine: it recovers it, feeds it, rolls the tables and takes the
//! checkpoints.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::Result;
use throng_replay::Notices;
use throng_store::journal::{Journal, Record};
use throng_store::{Playback, Run, Writer, checkpoint, ledger};
use throng_tracker::{Engine, Rows};
use tracing::{info, warn};

use super::inlet::SiteChange;
use super::intake::Batch;
use super::overload::Overload;
use super::shared::Shared;
use super::timing::Timing;
use super::watch::Watch;

#[derive(Debug, thiserror::Error)]
#[error("stopping during the recovery; the next start takes it up again")]
pub struct Interrupted;

pub struct EngineThread {
    shared: Arc<Shared>,
    engine: Engine,
    rows: Rows,
    writer: Writer,
    watch: Watch,
    notices: Notices,
    overload: Overload,
    /// The number of the next journal record, and of that at the last checkpoint.
    position: u64,
    saved: u64,
    rolled: Instant,
}

impl EngineThread {
    /// Loads the newest checkpoint and replays the journal after it, under the site files of the
    /// time. Rows that are in finished files are not written again.
    pub fn recover(shared: Arc<Shared>) -> Result<(Self, Journal)> {
        let (Shared { disk, out, .. }, site) = (&*shared, &shared.site());
        let (playback, mut writer) = (
            Playback::of_tail(out, site)?,
            Writer::open(out, site, disk)?,
        );
        let (saved, mut rows) = (playback.records.position, Rows::default());
        if !playback.is_resumed {
            // The journal can only be replayed from a checkpoint, so the first must be there before
            // any record.
            disk.patiently(checkpoint::save_later(&playback.engine, site, saved, out)?)?;
        }
        let Playback {
            mut engine,
            records,
            site: stored,
            has_lost,
            ..
        } = playback.run(
            &|source| site.as_stored(source),
            (out, disk),
            |engine, input| {
                input.into_iter().for_each(|input| engine.accept(input));
                while !shared.stopping.get() && engine.advance(&mut rows).is_some() {
                    writer.take(&mut rows)?;
                    shared.heartbeat.set(shared.now());
                }
                // They were told the first time.
                engine.notices().for_each(drop);
                shared.heartbeat.set(shared.now());
                if shared.stopping.get() {
                    Err(Interrupted.into())
                } else {
                    Ok(())
                }
            },
        )?;
        let mut journal = disk.patiently(|| records.continue_in(out, &site.storage))?;
        if journal.position() > 0 {
            info!(
                "carrying on with {} people, after {} records from the journal",
                engine.people(),
                journal.position() - saved
            );
        }
        if stored.source != site.source {
            journal.append(&Record::Site(site.source.clone()))?;
            disk.patiently(|| journal.sync())?;
            engine = engine.with_site(site.shared())?;
        }
        let last_tick = engine
            .last_tick()
            .max(Run::whole(out).extent()?.map(|span| span.until));
        disk.patiently(|| ledger::set_site(out, last_tick, site))?;
        shared.shedding.set(engine.shedding().into());
        let mut engine_thread = Self {
            overload: Overload::new(site.filter.step, engine.shedding()),
            watch: Watch::new(Arc::clone(&shared)),
            notices: Notices::new(true).noted_in(out),
            position: journal.position(),
            rolled: Instant::now(),
            shared,
            engine,
            rows,
            writer,
            // The new ids must be in a checkpoint before anyone hears of them.
            saved: if has_lost { u64::MAX } else { saved },
        };
        engine_thread.advance()?;
        engine_thread.roll()?;
        engine_thread.show();
        Ok((engine_thread, journal))
    }

    /// Runs until the intake has ended and all that it accepted is processed.
    pub fn run(mut self, batches: Receiver<Batch>) -> Result<()> {
        loop {
            match batches.recv_timeout(Duration::from_millis(100)) {
                Ok(batch) => self = self.take(batch)?,
                Err(RecvTimeoutError::Timeout) => self.writer.check()?,
                Err(RecvTimeoutError::Disconnected) => break,
            }
            self.show();
            if self.rolled.elapsed().as_secs_f64() >= self.shared.site().storage.roll_seconds {
                self.roll()?;
            }
        }
        self.roll()?;
        self.writer.close()
    }

    fn take(mut self, batch: Batch) -> Result<Self> {
        for input in batch.inputs {
            self.engine.accept(input);
            self.advance()?;
        }
        self.position = batch.position;
        batch
            .newest
            .into_iter()
            .for_each(|newest| self.shared.engine_frame.set(newest));
        batch.changes.into_iter().try_fold(self, Self::change_site)
    }

    fn change_site(mut self, SiteChange { site, done }: SiteChange) -> Result<Self> {
        let Shared { disk, out, .. } = &*self.shared;
        disk.patiently(|| ledger::set_site(out, self.engine.last_tick(), &site))?;
        self.engine = self.engine.with_site(site.shared())?;
        self.overload = Overload::new(site.filter.step, self.engine.shedding());
        self.shared.change_site(site);
        self.watch.look_anew(&self.engine);
        self.advance()?;
        done.send(()).ok();
        Ok(self)
    }

    fn advance(&mut self) -> Result<()> {
        let (shared, metrics) = (&self.shared, &self.shared.metrics);
        loop {
            let mut timing = Timing {
                metrics,
                watch: &self.watch,
                start: Instant::now(),
                lap: Instant::now(),
                estimating: 0.0,
            };
            if self
                .engine
                .advance_observed(&mut self.rows, &mut timing)
                .is_none()
            {
                break;
            }
            let Timing {
                start, estimating, ..
            } = timing;
            let seconds = start.elapsed().as_secs_f64();
            metrics.tick.observe(estimating);
            metrics.follow_up.observe(seconds - estimating);
            metrics.whole_tick.observe(seconds);
            if let Some(level) = self.overload.note(shared.now(), seconds) {
                let (cost, step) = (1e3 * seconds, 1e3 * shared.site().filter.step);
                warn!(
                    "ticks take about {cost:.0} ms each against a step of {step:.0} ms; work is now shed at level {level}"
                );
                shared.shedding.set(level.into());
            }
            self.watch.tick(&self.engine, &self.rows);
            self.watch.look(&self.engine);
            self.writer.take(&mut self.rows)?;
        }
        self.notices.now = self.engine.last_tick().unwrap_or_default();
        for notice in self.engine.notices() {
            metrics.count_notice(&notice, &shared.site());
            self.notices.tell(None, &notice);
        }
        Ok(())
    }

    fn show(&mut self) {
        let (shared, engine) = (&self.shared, &self.engine);
        let queued = (shared.newest_frame.get() - shared.engine_frame.get()).max(0.0);
        shared.metrics.lag.set(if engine.is_occupied() {
            engine.lag() + queued
        } else {
            queued
        });
        shared.needs_time.set(engine.needs_time());
        shared.wait.set(engine.wait());
        shared.engine_position.set(self.position as f64);
        self.watch.look(engine);
    }

    /// Finishes the open files and then writes a checkpoint, so that none is ever ahead of the
    /// tables.
    fn roll(&mut self) -> Result<()> {
        self.rolled = Instant::now();
        let saves = match self.position == std::mem::replace(&mut self.saved, self.position) {
            true => None,
            false => Some((
                checkpoint::save_later(
                    &self.engine,
                    &self.shared.site(),
                    self.position,
                    &self.shared.out,
                )?,
                throng_store::save_lattices_later(&self.engine, &self.shared.out)?,
            )),
        };
        let shared = Arc::clone(&self.shared);
        self.writer.finish_then(move || {
            if let Some((checkpoint, lattice)) = saves {
                shared.disk.patiently(checkpoint)?;
                shared.disk.patiently(lattice)?;
            }
            shared.disk.patiently(|| shared.apply_retention())
        })
    }
}
