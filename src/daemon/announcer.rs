//! What the daemon publishes: its status, its events, and the people and zones at a set rate.
//!
//! It uses the subscription's connection, because some brokers allow a login only one.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{LastWill, Packet, PubAck, PubAckReason, Publish};
use tracing::warn;

use super::link::Link;
use super::outbox::Outbox;
use super::shared::Shared;
use super::views::event_json;

/// The last levels of its topics, below `throng/<site>`. Each one's place in the list, from 1, numbers its packets.
const TOPICS: [&str; 4] = ["status", "people", "zones", "events"];
const STATUS: usize = 0;
const PEOPLE: usize = 1;
const ZONES: usize = 2;
const EVENTS: usize = 3;
/// Other packets are numbered from here on.
pub const FIRST_FREE_NUMBER: u16 = 6;

/// A connection that ends within this time of a message that is larger than any before may have ended because of it.
const TRIAL: Duration = Duration::from_secs(2);
/// Messages of that size are then left out for so long.
const BAN: Duration = Duration::from_secs(600);

/// Whether a message is one that a daemon published, which a wide subscription brings back.
pub fn is_announcement(topic: &str) -> bool {
    let last = topic.strip_prefix("throng/").and_then(|rest| rest.split_once('/'));
    last.is_some_and(|(_, last)| TOPICS.contains(&last))
}

pub struct Announcer {
    shared: Arc<Shared>,
    events: Outbox,
    /// By topic: whether this connection has published on it, and whether a refusal or an excess has been logged.
    is_tried: [bool; TOPICS.len()],
    is_told: [bool; TOPICS.len()],
    /// Some brokers refuse a message only by closing the connection. The largest size that did not end one, the size that is
    /// on trial, how many connections have ended in a trial, and the size from which messages are left out.
    survived: usize,
    on_trial: Option<(usize, Instant)>,
    strikes: u32,
    banned: Option<(usize, Instant)>,
}

impl Announcer {
    pub fn new(shared: Arc<Shared>) -> Self {
        let (is_tried, is_told, survived, on_trial, strikes, banned) = Default::default();
        Self {
            events: Outbox::new(Arc::clone(&shared)),
            shared,
            is_tried,
            is_told,
            survived,
            on_trial,
            strikes,
            banned,
        }
    }

    fn topic(&self, kind: usize) -> String {
        format!("throng/{}/{}", self.shared.site().name, TOPICS[kind])
    }

    pub fn will(&self) -> LastWill {
        LastWill::new(self.topic(STATUS), "offline", QoS::AtLeastOnce, true, None)
    }

    pub fn arrive(&mut self, link: &Link) {
        self.publish(link, STATUS, "online".into());
    }

    /// A broker that is behind misses a beat; the next one says it all again.
    pub fn beat(&mut self, link: &Link) {
        if link.asides.capacity() > 2 {
            self.publish(link, PEOPLE, self.shared.snapshot.people().into());
            self.publish(link, ZONES, self.shared.snapshot.zones(&self.shared.site()).to_string().into());
        }
    }

    /// One at a time, each once the broker has taken the one before.
    pub fn send_events(&mut self, link: &Link) {
        while let Some(event) = self.events.next().filter(|_| self.is_tried[STATUS]) {
            let Some(qos) = self.publish(link, EVENTS, event_json(&event).to_string().into()) else { return };
            self.events.note_sent(&event);
            if qos == QoS::AtMostOnce {
                self.events.note_taken();
            }
        }
    }

    pub fn leave(&mut self, link: &Link) {
        self.publish(link, STATUS, "offline".into());
    }

    pub fn hear(&mut self, answer: &PubAck) {
        let kind = usize::from(answer.pkid).wrapping_sub(1);
        if kind == EVENTS {
            self.events.note_taken();
        }
        if kind < TOPICS.len() && !matches!(answer.reason, PubAckReason::Success | PubAckReason::NoMatchingSubscribers)
        {
            self.tell(
                kind,
                format_args!(
                    "the broker refuses it ({:?}); check what the login may write, and its limits",
                    answer.reason
                ),
            );
        }
    }

    /// The connection has ended. Once may be chance; twice in a trial is not.
    pub fn note_loss(&mut self) {
        self.events.note_loss();
        self.is_tried = Default::default();
        let Some((size, _)) = self.on_trial.take().filter(|(_, since)| since.elapsed() < TRIAL) else { return };
        self.strikes += 1;
        if self.strikes >= 2 {
            let least = (self.survived + 1).max(size / 2);
            self.banned = Some((least, Instant::now()));
            warn!(
                "the broker closes the connection when throng publishes {size} bytes; messages from {least} bytes on are left out \
                 for {} minutes. Check what the login may write below throng/{}/, and the broker's limits",
                BAN.as_secs() / 60,
                self.shared.site().name
            );
        }
    }

    /// Returns how it was sent, if it was.
    fn publish(&mut self, link: &Link, kind: usize, payload: Vec<u8>) -> Option<QoS> {
        // Only an acknowledgement can carry a refusal, so the first message on each topic asks for one.
        let has_room = kind == STATUS || usize::from(link.terms.in_flight) > TOPICS.len();
        let is_first = !std::mem::replace(&mut self.is_tried[kind], true);
        let qos = if has_room && (is_first || kind == STATUS || kind == EVENTS) {
            link.terms.most_qos
        } else {
            QoS::AtMostOnce
        };
        let pkid = if qos == QoS::AtMostOnce {
            0
        } else if is_first || kind == EVENTS {
            kind as u16 + 1
        } else {
            FIRST_FREE_NUMBER - 1
        };
        let message = Publish {
            pkid,
            retain: kind == STATUS && link.terms.retains,
            ..Publish::new(self.topic(kind), qos, payload, None)
        };
        let (size, largest) = (message.size(), link.terms.largest_packet);
        if size > largest {
            self.tell(
                kind,
                format_args!("it has {size} bytes, and the broker takes {largest}; such messages are left out"),
            );
            return None;
        }
        if self.banned.is_some_and(|(least, since)| size >= least && since.elapsed() < BAN) {
            return None;
        }
        if let Some((passed, _)) = self.on_trial.take_if(|(_, since)| since.elapsed() >= TRIAL) {
            (self.survived, self.strikes) = (self.survived.max(passed), 0);
        }
        if size > self.survived && self.on_trial.is_none_or(|(tried, _)| size > tried) {
            self.on_trial = Some((size, Instant::now()));
        }
        link.asides.try_send(Packet::Publish(message)).ok().map(|()| qos)
    }

    fn tell(&mut self, kind: usize, why: std::fmt::Arguments<'_>) {
        if !std::mem::replace(&mut self.is_told[kind], true) {
            warn!("cannot publish on {}: {why}", self.topic(kind));
        }
    }
}
