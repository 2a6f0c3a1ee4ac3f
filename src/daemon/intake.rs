//! The thread between the broker and the engine. It decodes, journals in groups, and only then acknowledges.

use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::time::Duration;

use anyhow::Result;
use tokio::sync::mpsc::Receiver;
use tracing::{error, info};

use super::mqtt::{Arrival, Message};
use super::shared::Shared;
use crate::engine::Input;
use crate::feed::{decode, printable};
use crate::notices::Notices;
use crate::site::Site;
use crate::store::journal::{Journal, Record};
use crate::time::Time;

/// One sync covers at most so many messages.
const GROUP: usize = 500;
/// Site time moves on by itself after this many seconds of silence beyond the wait.
const PATIENCE: f64 = 2.0;
/// A broker that has not answered for this many seconds may hold a backlog, so silence is counted anew.
const ANSWER_GAP: f64 = 1.5;

/// Inputs that are safe in the journal.
pub struct Batch {
    pub inputs: Vec<Input>,
    /// The number of the record after them.
    pub position: u64,
}

pub struct Intake {
    site: Arc<Site>,
    shared: Arc<Shared>,
    journal: Journal,
    notices: Notices,
    inputs: Vec<Input>,
    /// Since when no frame has come, until when that has been told to the engine, and when the broker last answered.
    quiet_since: f64,
    silence_told: f64,
    answered: f64,
    shedding: u8,
    /// The time of the newest frame in the last group.
    newest: Option<Time>,
}

impl Intake {
    pub fn new(site: Arc<Site>, shared: Arc<Shared>, journal: Journal) -> Self {
        let (now, shedding) = (shared.now(), shared.shedding.get() as u8);
        Self {
            site,
            shared,
            journal,
            notices: Notices::new(true),
            inputs: Vec::new(),
            quiet_since: now,
            silence_told: now,
            answered: now,
            shedding,
            newest: None,
        }
    }

    /// Runs until no more can arrive. When the engine's queue is full it waits, and so holds the broker back.
    pub fn run(mut self, mut arrivals: Receiver<Arrival>, engine: SyncSender<Batch>) -> Result<()> {
        let mut group = Vec::with_capacity(GROUP);
        while arrivals.blocking_recv_many(&mut group, GROUP) > 0 {
            for arrival in &group {
                match arrival {
                    Arrival::Message(message) => self.take(message)?,
                    Arrival::Quiet => self.note_quiet()?,
                }
            }
            let wanted = self.shared.shedding.get() as u8;
            if wanted != std::mem::replace(&mut self.shedding, wanted) {
                self.record(Input::Shed(wanted))?;
            }
            self.sync()?;
            for arrival in group.drain(..) {
                if let Arrival::Message(message) = arrival {
                    message.acknowledge();
                }
            }
            if let Some(newest) = self.newest.take() {
                self.shared.newest_frame.set(newest.seconds());
            }
            if !self.inputs.is_empty()
                && engine
                    .send(Batch { inputs: std::mem::take(&mut self.inputs), position: self.journal.position() })
                    .is_err()
            {
                break;
            }
        }
        Ok(())
    }

    fn take(&mut self, message: &Message) -> Result<()> {
        let (topic, metrics) = (message.topic(), &self.shared.metrics);
        let decoded = decode(&self.site.feeds, &topic, message.payload());
        decoded.rejections.iter().for_each(|rejection| metrics.reject(rejection.reason));
        if !decoded.rejections.is_empty() || !decoded.warnings.is_empty() {
            self.notices.review(&printable(&topic), &decoded);
        }
        metrics.frames.inc_by(decoded.frames.len() as u64);
        metrics.observations.inc_by(decoded.frames.iter().map(|frame| frame.observations.len() as u64).sum());
        self.answered = self.shared.now();
        for frame in decoded.frames {
            self.quiet_since = self.answered;
            self.newest = Some(frame.time);
            self.record(Input::Frame(frame))?;
        }
        Ok(())
    }

    fn note_quiet(&mut self) -> Result<()> {
        let now = self.shared.now();
        if now - std::mem::replace(&mut self.answered, now) > ANSWER_GAP {
            self.quiet_since = now;
        }
        let from = self.silence_told.max(self.quiet_since + self.shared.wait.get() + PATIENCE);
        let caught_up = self.inputs.is_empty() && self.shared.engine_position.get() >= self.journal.position() as f64;
        if now > from && caught_up && self.shared.occupied.get() {
            self.record(Input::Silence((now - from).min(ANSWER_GAP)))?;
            self.silence_told = now;
        }
        Ok(())
    }

    fn record(&mut self, input: Input) -> Result<()> {
        let record = Record::Input(input);
        self.journal.append(&record)?;
        if let Record::Input(input) = record {
            self.inputs.push(input);
        }
        Ok(())
    }

    /// Tries until it works, or the daemon stops. Nothing is acknowledged meanwhile, so the broker keeps it.
    fn sync(&mut self) -> Result<()> {
        while let Err(cause) = self.journal.sync() {
            if self.shared.stopping.get() {
                return Err(cause);
            }
            if !self.shared.cannot_write.set(true) {
                error!("{cause:#}; no message is acknowledged until it can be");
            }
            std::thread::sleep(Duration::from_millis(500));
        }
        if self.shared.cannot_write.set(false) {
            info!("the journal can be written again");
        }
        Ok(())
    }
}
