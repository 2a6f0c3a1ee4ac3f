//! What the daemon publishes: its status, its events, and the people and zones at a set rate.
//!
//! It uses the subscription's connection, because some brokers allow a login only one.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{LastWill, Packet, PubAck, PubAckReason, Publish};
use throng_store::ledger::Recipient;
use tracing::warn;

use super::link::{Link, round_trip};
use super::outbox::Outbox;
use super::shared::Shared;
use super::views::event_json;

/// The last levels of its topics, below `throng/<site>`. Each one's place in the list, from 1,
/// numbers its packets.
const TOPICS: [&str; 4] = ["status", "people", "zones", "events"];
const STATUS: usize = 0;
const PEOPLE: usize = 1;
const ZONES: usize = 2;
const EVENTS: usize = 3;
/// The numbers of the last status, and of the round trip that follows an event. Other packets are
/// numbered after those.
const FAREWELL: u16 = 5;
pub const RECEIPT: u16 = 6;
pub const FIRST_FREE_NUMBER: u16 = 7;
/// A broker that has read an event and does not answer for so long has dropped it.
const ANSWER: Duration = Duration::from_secs(5);

/// A connection that ends within this time of a message that is larger than any before may have
/// ended because of it.
const TRIAL: Duration = Duration::from_secs(2);
/// Messages of that size are then left out for so long.
const BAN: Duration = Duration::from_secs(600);

/// Whether a message is one that a daemon published, which a wide subscription brings back.
pub fn is_announcement(topic: &str) -> bool {
    let last = topic
        .strip_prefix("throng/")
        .and_then(|rest| rest.split_once('/'));
    last.is_some_and(|(_, last)| TOPICS.contains(&last))
}

pub struct Announcer {
    shared: Arc<Shared>,
    events: Outbox,
    /// Messages that the broker has yet to acknowledge on this connection.
    in_flight: u16,
    /// Whether the round trip after the last event is still on its way.
    awaits_receipt: bool,
    /// Whether that event lacks its acknowledgement, and since when the broker is known to have
    /// read it.
    is_event_open: bool,
    read_at: Option<Instant>,
    /// By topic: whether this connection has published on it, and whether a refusal or an excess
    /// has been logged.
    is_tried: [bool; TOPICS.len()],
    is_told: [bool; TOPICS.len()],
    /// Some brokers refuse a message only by closing the connection. The largest size that did not
    /// end one, the size that is on trial, how many connections have ended in a trial, and the size
    /// from which messages are left out.
    survived: usize,
    on_trial: Option<(usize, Instant)>,
    strikes: u32,
    banned: Option<(usize, Instant)>,
}

impl Announcer {
    pub fn new(shared: Arc<Shared>) -> Self {
        let (is_tried, is_told, survived, on_trial, strikes, banned) = Default::default();
        Self {
            events: Outbox::new(Arc::clone(&shared), Recipient::Broker),
            in_flight: 0,
            awaits_receipt: false,
            read_at: None,
            is_event_open: false,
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
        if link.asides.capacity() > 4 {
            if self.shared.site().storage.paths {
                self.publish(link, PEOPLE, self.shared.snapshot.people().into());
            }
            self.publish(
                link,
                ZONES,
                self.shared
                    .snapshot
                    .zones(&self.shared.site())
                    .to_string()
                    .into(),
            );
        }
    }

    /// One at a time, each once the broker has taken the one before. MQTT allows another try only
    /// on a new connection, so it fails if the broker has dropped one.
    pub fn send_event(&mut self, link: &Link) -> Result<()> {
        if self.read_at.is_some_and(|since| since.elapsed() > ANSWER) {
            bail!("it does not acknowledge an event");
        }
        let has_room = self.in_flight < link.terms.in_flight && link.asides.capacity() > 2;
        let may_send = self.is_tried[STATUS] && has_room && !self.awaits_receipt;
        if let Some(event) = may_send.then(|| self.events.next()).flatten()
            && self
                .publish(link, EVENTS, event_json(&event).to_string().into())
                .is_some()
        {
            self.events.note_sent(&event);
            self.is_event_open = true;
            self.awaits_receipt = link.asides.try_send(round_trip(RECEIPT)).is_ok();
        }
        Ok(())
    }

    /// The broker has read the last event. Where it gives no acknowledgements, no more can be
    /// known.
    pub fn hear_receipt(&mut self, link: &Link) -> Result<()> {
        self.awaits_receipt = false;
        match link.terms.most_qos {
            QoS::AtMostOnce => self.events.note_taken(),
            _ => self.read_at = self.is_event_open.then(Instant::now),
        }
        self.send_event(link)
    }

    pub fn leave(&mut self, link: &Link) {
        self.publish(link, STATUS, "offline".into());
    }

    pub fn hear(&mut self, answer: &PubAck) {
        let kind = usize::from(answer.pkid).wrapping_sub(1);
        let is_taken = matches!(
            answer.reason,
            PubAckReason::Success | PubAckReason::NoMatchingSubscribers
        );
        self.in_flight = self.in_flight.saturating_sub(1);
        if kind == EVENTS {
            (self.is_event_open, self.read_at) = (false, None);
            if is_taken {
                self.events.note_taken()
            } else {
                self.events.note_refusal()
            }
        }
        if kind < TOPICS.len() && !is_taken {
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
        (
            self.is_tried,
            self.in_flight,
            self.awaits_receipt,
            self.read_at,
            self.is_event_open,
        ) = Default::default();
        let Some((size, _)) = self
            .on_trial
            .take()
            .filter(|(_, since)| since.elapsed() < TRIAL)
        else {
            return;
        };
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

    /// `None` if it was not sent.
    fn publish(&mut self, link: &Link, kind: usize, payload: Vec<u8>) -> Option<()> {
        let is_first = !std::mem::replace(&mut self.is_tried[kind], true);
        let room = link.terms.in_flight.saturating_sub(self.in_flight);
        let is_acknowledged = match kind {
            STATUS | EVENTS => room > 0,
            // Only an acknowledgement can carry a refusal, so the first message asks for one, if
            // that leaves room for an event.
            _ => is_first && room > 1,
        };
        let qos = if is_acknowledged {
            link.terms.most_qos
        } else {
            QoS::AtMostOnce
        };
        let pkid = match qos {
            QoS::AtMostOnce => 0,
            _ if is_first || kind == EVENTS => kind as u16 + 1,
            _ => FAREWELL,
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
        if self
            .banned
            .is_some_and(|(least, since)| size >= least && since.elapsed() < BAN)
        {
            return None;
        }
        if let Some((passed, _)) = self.on_trial.take_if(|(_, since)| since.elapsed() >= TRIAL) {
            (self.survived, self.strikes) = (self.survived.max(passed), 0);
        }
        if size > self.survived && self.on_trial.is_none_or(|(tried, _)| size > tried) {
            self.on_trial = Some((size, Instant::now()));
        }
        link.asides.try_send(Packet::Publish(message)).ok()?;
        self.in_flight += u16::from(qos != QoS::AtMostOnce);
        Some(())
    }

    fn tell(&mut self, kind: usize, why: std::fmt::Arguments<'_>) {
        if !std::mem::replace(&mut self.is_told[kind], true) {
            warn!("cannot publish on {}: {why}", self.topic(kind));
        }
    }
}
