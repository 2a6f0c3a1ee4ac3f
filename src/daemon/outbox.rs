//! Which events the broker has yet to take. A note in the output folder carries that across a restart.

use std::sync::Arc;

use throng_tracker::{Event, Time};
use tracing::warn;

use super::shared::Shared;
use crate::store::ledger;

/// Some brokers refuse a message by closing the connection. After so many tries, the frames matter more than the event.
const MOST_TRIES: u32 = 5;

pub struct Outbox {
    shared: Arc<Shared>,
    /// The time and the number of the last event that was taken, and of the one that is on its way.
    taken: Option<(Time, i64)>,
    sent: Option<(Time, i64)>,
    tries: u32,
}

impl Outbox {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self { taken: ledger::last_announced(&shared.out), sent: None, tries: 0, shared }
    }

    /// The next event, unless one is on its way.
    pub fn next(&self) -> Option<Event> {
        let scene = self.shared.snapshot.scene();
        scene
            .events
            .iter()
            .find(|event| Some((event.time, event.number)) > self.taken)
            .filter(|_| self.sent.is_none())
            .cloned()
    }

    pub fn note_sent(&mut self, event: &Event) {
        (self.sent, self.tries) = (Some((event.time, event.number)), self.tries + 1);
    }

    pub fn note_taken(&mut self) {
        let Some(sent) = self.sent.take() else { return };
        (self.taken, self.tries) = (Some(sent), 0);
        if let Err(cause) = tokio::task::block_in_place(|| ledger::set_last_announced(&self.shared.out, sent)) {
            warn!("{cause:#}; event {} may be published again after a restart", sent.1);
        }
    }

    /// The connection has ended.
    pub fn note_loss(&mut self) {
        if let Some((_, number)) = self.sent.filter(|_| self.tries >= MOST_TRIES) {
            warn!(
                "the broker has closed the connection on event {number} {MOST_TRIES} times; it is left out, but is in the tables"
            );
            self.note_taken();
        }
        self.sent = None;
    }
}
