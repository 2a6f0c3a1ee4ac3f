//! The thread between the broker and the engine. It decodes, journals in groups, and only then
//! acknowledges.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::time::{Duration, SystemTime};

use anyhow::Result;
use throng_feed::{Decoded, Timetable, decode, matches, oversized, printable};
use throng_replay::Notices;
use throng_store::journal::{Journal, Record};
use throng_tracker::{Input, Time};
use tokio::sync::OwnedSemaphorePermit;
use tokio::sync::mpsc::Receiver;
use tracing::{error, info};

use super::announcer::is_announcement;
use super::inlet::{Arrival, Message, SiteChange};
use super::linger::{GROUP, Linger};
use super::shared::Shared;

/// Site time moves on by itself after this many seconds of silence beyond the wait.
const PATIENCE: f64 = 2.0;
/// A broker that has not answered for this many seconds may hold a backlog, so silence is counted
/// anew.
const ANSWER_GAP: f64 = 1.5;
/// A broker sends the copies of a message for overlapping feeds within so many messages of each
/// other.
const COPIES_APART: usize = 256;

/// Inputs that are safe in the journal.
pub struct Batch {
    pub inputs: Vec<Input>,
    /// These follow the inputs.
    pub changes: Vec<SiteChange>,
    /// The number of the record after them.
    pub position: u64,
    /// When the newest frame among them arrived.
    pub newest: Option<f64>,
    /// Their messages' share of the memory for queues, given back once the engine has them.
    _room: Vec<OwnedSemaphorePermit>,
}

pub struct Intake {
    shared: Arc<Shared>,
    journal: Journal,
    timetable: Timetable,
    notices: Notices,
    inputs: Vec<Input>,
    /// Since when no frame has come, until when that has been told to the engine, and when the
    /// broker last answered.
    quiet_since: f64,
    silence_told: f64,
    answered: f64,
    /// When this machine's clock last bore a frame out.
    witnessed: f64,
    shedding: u8,
    /// When the newest frame of the last group arrived.
    newest: Option<f64>,
    /// Digests of the last messages that fell under several feeds.
    overlapping: VecDeque<u64>,
}

impl Intake {
    pub fn new(shared: Arc<Shared>, journal: Journal, timetable: Timetable) -> Self {
        let (now, shedding) = (shared.now(), shared.shedding.get() as u8);
        Self {
            notices: Notices::new(true).noted_in(&shared.out),
            shared,
            journal,
            timetable,
            inputs: Vec::new(),
            quiet_since: now,
            silence_told: now,
            answered: now,
            witnessed: f64::MIN,
            shedding,
            newest: None,
            overlapping: VecDeque::new(),
        }
    }

    /// Runs until no more can arrive. When the engine's queue is full it waits, and so holds the
    /// broker back.
    pub fn run(mut self, mut arrivals: Receiver<Arrival>, engine: SyncSender<Batch>) -> Result<()> {
        let (mut group, mut linger) = (Vec::with_capacity(GROUP), Linger::default());
        while arrivals.blocking_recv_many(&mut group, GROUP) > 0 {
            linger.fill(&mut group, &mut arrivals);
            self.shared.disk.wait();
            for arrival in &mut group {
                match arrival {
                    Arrival::Message(message) => self.take(message)?,
                    Arrival::Quiet => self.note_quiet()?,
                    Arrival::Updates(decoded) => self.review("timetable.realtime", decoded)?,
                    Arrival::Site(_) => {}
                }
            }
            let wanted = self.shared.shedding.get() as u8;
            if wanted != std::mem::replace(&mut self.shedding, wanted) {
                self.record(Input::Shed(wanted))?;
            }
            let (mut messages, mut changes) = (Vec::new(), Vec::new());
            for arrival in group.drain(..) {
                match arrival {
                    Arrival::Message(message) => messages.push(message),
                    Arrival::Quiet | Arrival::Updates(_) => {}
                    Arrival::Site(change) => changes.push(change),
                }
            }
            changes.iter().try_for_each(|change| {
                self.journal
                    .append(&Record::Site(change.site.source.clone()))
            })?;
            self.sync()
                .inspect_err(|_| self.tell_of_loss(messages.len(), &mut arrivals))?;
            let room = messages.into_iter().map(|message| message.acknowledge());
            let (inputs, position, newest) = (
                std::mem::take(&mut self.inputs),
                self.journal.position(),
                self.newest.take(),
            );
            let batch = Batch {
                inputs,
                changes,
                position,
                newest,
                _room: room.collect(),
            };
            newest
                .into_iter()
                .for_each(|newest| self.shared.newest_frame.set(newest));
            if !(batch.inputs.is_empty() && batch.changes.is_empty()) && engine.send(batch).is_err()
            {
                break;
            }
        }
        Ok(())
    }

    /// An outside broker has had no acknowledgement, and sends them again.
    fn tell_of_loss(&self, taken: usize, arrivals: &mut Receiver<Arrival>) {
        let waiting = std::iter::from_fn(|| arrivals.try_recv().ok())
            .filter(|it| matches!(it, Arrival::Message(_)));
        let count = taken + waiting.count();
        if count > 0 && self.shared.site().mqtt.url.is_none() {
            error!(
                "{count} messages that the embedded broker had acknowledged cannot be journalled, and are dropped"
            );
        }
    }

    fn take(&mut self, message: &Message) -> Result<()> {
        let topic = message.topic();
        if is_announcement(&topic) || self.is_copy(&topic, message) {
            return Ok(());
        }
        let mut decoded = match message.skipped {
            Some(bytes) => Decoded::rejected(oversized(bytes)),
            None => decode(&self.shared.site().feeds, &topic, message.payload()),
        };
        self.review(&topic, &mut decoded)?;
        self.answered = self.shared.now();
        for frame in decoded.frames {
            self.quiet_since = self.answered;
            self.newest = Some(self.answered);
            self.witness(frame.time)?;
            self.record(if message.is_redelivered() {
                Input::Redelivered(frame)
            } else {
                Input::Frame(frame)
            })?;
        }
        for reading in decoded.readings {
            self.quiet_since = self.answered;
            self.witness(reading.time)?;
            self.record(if message.is_redelivered() {
                Input::RedeliveredCount(reading)
            } else {
                Input::Count(reading)
            })?;
        }
        Ok(())
    }

    /// Tells of what is wrong with a message, and takes the calls that it brings.
    fn review(&mut self, place: &str, decoded: &mut Decoded) -> Result<()> {
        let has_updates = decoded.updates.is_some();
        self.timetable.follow(decoded);
        let metrics = &self.shared.metrics;
        metrics.count_decoded(decoded, &self.shared.site());
        metrics.station.count_calls(decoded, has_updates);
        if !decoded.rejections.is_empty() || !decoded.faults.is_empty() {
            self.notices.now = self.shared.snapshot.scene().time.unwrap_or_default();
            self.notices.review(&printable(place), decoded);
        }
        decoded
            .calls
            .drain(..)
            .try_for_each(|call| self.record(Input::Call(call)))
    }

    /// Now and then journals that this machine's clock agrees with a frame, so that a lone sensor
    /// is believed after a pause.
    fn witness(&mut self, time: Time) -> Result<()> {
        let slack = self.shared.site().filter.max_lateness;
        let clock = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs_f64();
        if self.answered - self.witnessed < slack || (clock - time.seconds()).abs() > slack {
            return Ok(());
        }
        self.witnessed = self.answered;
        self.record(Input::Witness(time))
    }

    /// A broker may send a message once for each subscription that it falls under.
    fn is_copy(&mut self, topic: &str, message: &Message) -> bool {
        if self
            .shared
            .site()
            .feeds
            .iter()
            .filter(|feed| matches(&feed.topic, topic))
            .count()
            < 2
        {
            return false;
        }
        let digest =
            rustc_hash::FxBuildHasher.hash_one((topic, message.payload(), message.skipped));
        let is_copy = self.overlapping.contains(&digest);
        self.overlapping.truncate(COPIES_APART - 1);
        self.overlapping.push_front(digest);
        is_copy
    }

    fn note_quiet(&mut self) -> Result<()> {
        let now = self.shared.now();
        if now - std::mem::replace(&mut self.answered, now) > ANSWER_GAP {
            self.quiet_since = now;
        }
        let from = self
            .silence_told
            .max(self.quiet_since + self.shared.wait.get() + PATIENCE);
        let caught_up = self.inputs.is_empty()
            && self.shared.engine_position.get() >= self.journal.position() as f64;
        if now > from && caught_up && self.shared.needs_time.get() {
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

    /// Tries until it works, or the daemon stops. Nothing is acknowledged meanwhile, so the broker
    /// keeps it.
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
