//! Which events the broker or a webhook has yet to take. They go one at a time, and none is given up. A note in
//! the output folder carries that across a restart.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use throng_site::span::Span;
use throng_store::ledger::{self, Recipient};
use throng_tracker::{Event, Time};
use tokio::task::block_in_place;
use tracing::warn;

use super::shared::Shared;

/// The pause after a try that failed doubles from the first of these. A broker that refuses by
/// closing the connection gets the longest, since each try then also holds up the frames.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const LONGEST_PAUSE_AFTER_LOSS: Duration = Duration::from_secs(600);

pub struct Outbox {
    shared: Arc<Shared>,
    recipient: Recipient,
    /// The time and the number of the last event that was taken, and of the one that is on its way.
    taken: Option<(Time, i64)>,
    sent: Option<(Time, i64)>,
    /// Events that the engine no longer holds, from the table.
    backlog: VecDeque<Event>,
    pause: Duration,
    next_try: Instant,
}

impl Outbox {
    pub fn new(shared: Arc<Shared>, recipient: Recipient) -> Self {
        let taken = ledger::last_announced(&shared.out, recipient);
        Self {
            recipient,
            taken,
            sent: None,
            backlog: VecDeque::new(),
            pause: FIRST_PAUSE,
            next_try: Instant::now(),
            shared,
        }
    }

    /// Unless the folder knows how far this recipient has come, the events so far are not for it.
    pub fn begin_now(&mut self) {
        if self.taken.is_none() {
            let last = self
                .shared
                .snapshot
                .scene()
                .events
                .last()
                .map(|event| (event.time, event.number));
            self.sent = Some(last.unwrap_or((Time(i64::MIN), 0)));
            self.note_taken();
        }
    }

    /// The next event, unless one is on its way or the broker is being given time.
    pub fn next(&mut self) -> Option<Event> {
        if self.sent.is_some() || Instant::now() < self.next_try {
            return None;
        }
        let (taken, scene) = (self.taken, self.shared.snapshot.scene());
        let is_due = |event: &Event| Some((event.time, event.number)) > taken;
        while self.backlog.pop_front_if(|event| !is_due(event)).is_some() {}
        let recent = scene.events.iter().find(|event| is_due(event))?;
        let gap =
            taken.filter(|&(_, number)| self.backlog.is_empty() && recent.number > number + 1);
        if let Some((since, _)) = gap {
            let stored = block_in_place(|| self.shared.run.during(since, Span::ALL.until).events());
            self.backlog
                .extend(stored.into_iter().flatten().filter(is_due));
            if self.backlog.is_empty() {
                // They are in a file that is still open.
                self.put_off(LONGEST_PAUSE);
                return None;
            }
        }
        Some(self.backlog.front().unwrap_or(recent).clone())
    }

    pub fn note_sent(&mut self, event: &Event) {
        self.sent = Some((event.time, event.number));
    }

    pub fn note_taken(&mut self) {
        let Some(sent) = self.sent.take() else { return };
        (self.taken, self.pause) = (Some(sent), FIRST_PAUSE);
        if let Err(cause) =
            block_in_place(|| ledger::set_last_announced(&self.shared.out, self.recipient, sent))
        {
            warn!(
                "{cause:#}; event {} may be published again after a restart",
                sent.1
            );
        }
    }

    pub fn note_refusal(&mut self) {
        if self.sent.take().is_some() {
            self.put_off(LONGEST_PAUSE);
        }
    }

    /// The connection has ended.
    pub fn note_loss(&mut self) {
        let Some((_, number)) = self.sent.take() else {
            return;
        };
        if self.pause >= 16 * FIRST_PAUSE {
            warn!(
                "the connection keeps ending before the broker takes event {number}; it is tried again in {} s",
                self.pause.as_secs()
            );
        }
        self.put_off(LONGEST_PAUSE_AFTER_LOSS);
    }

    fn put_off(&mut self, longest: Duration) {
        self.next_try = Instant::now() + self.pause.min(longest);
        self.pause = (2 * self.pause).min(longest);
    }
}
