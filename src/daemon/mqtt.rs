//! The subscription: connects, subscribes, reconnects, and hands each message on with the means to acknowledge it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    Filter, Packet, PubAck, Publish, RetainForwardRule, Subscribe, SubscribeReasonCode, Unsubscribe,
};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, watch};
use tokio::time::{Instant, MissedTickBehavior, interval_at, sleep_until};
use tracing::{info, warn};

use super::Access;
use super::announcer::{Announcer, FIRST_FREE_NUMBER, is_announcement};
use super::handshake::Request;
use super::link::{Link, Outbox};
use super::reload::SiteChange;
use super::shared::Shared;
use super::shortfalls::Shortfalls;
use super::wire::{Protocol, Received};
use crate::feed::matches;
use crate::store::ledger;

/// How often it looks for events to publish.
const EVENT_LOOKS: Duration = Duration::from_millis(100);
/// The bytes of messages that may wait between the broker and the engine.
const QUEUED_BYTES: usize = 64 << 20;
/// While no message comes, the broker is asked this often whether it is there.
const PROBE_PERIOD: Duration = Duration::from_millis(250);
/// Unsubscribing from what was never subscribed to is a round trip that changes nothing.
const PROBE_TOPIC: &str = "throng/probe";
/// A feed that has brought nothing for so long after the first subscription is worth a warning.
const FIRST_SILENCE: Duration = Duration::from_secs(10);

pub struct Message {
    publish: Publish,
    /// Its size, if it was too large to take.
    pub skipped: Option<usize>,
    /// A place for its acknowledgement, on the connection that it came by: to a later one it would mean nothing.
    reply: mpsc::OwnedPermit<Packet>,
    room: OwnedSemaphorePermit,
}

impl Message {
    pub fn topic(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(&self.publish.topic)
    }

    pub fn payload(&self) -> &[u8] {
        &self.publish.payload
    }

    pub fn is_redelivered(&self) -> bool {
        self.publish.dup
    }

    /// Returns its share of the memory for queues.
    pub fn acknowledge(self) -> OwnedSemaphorePermit {
        // If the connection is gone, the broker sends it again.
        if self.publish.qos != QoS::AtMostOnce {
            self.reply.send(Packet::PubAck(PubAck::new(self.publish.pkid, None)));
        }
        self.room
    }
}

pub enum Arrival {
    Message(Box<Message>),
    /// The broker has answered, and had nothing to deliver before that.
    Quiet,
    Site(SiteChange),
}

pub struct Subscriber {
    access: Access,
    request: Request,
    topics: Vec<String>,
    /// Those of earlier site files, which the session may still hold.
    stale: Vec<String>,
    shared: Arc<Shared>,
    arrivals: mpsc::Sender<Arrival>,
    room: Arc<Semaphore>,
    announcer: Announcer,
    shortfalls: Shortfalls,
    /// Whether the broker should have a session for it.
    had_session: bool,
    /// The topics on which nothing has come yet, and when that is to be said.
    unheard: Vec<String>,
    warn_at: Option<Instant>,
}

impl Subscriber {
    pub fn new(
        access: Access,
        client_id: String,
        shared: Arc<Shared>,
        arrivals: mpsc::Sender<Arrival>,
    ) -> Result<Self> {
        let (mut topics, earlier) = (Vec::new(), ledger::topics(&shared.out));
        for feed in &shared.site().feeds {
            topics.extend((!topics.contains(&feed.topic)).then(|| feed.topic.clone()));
        }
        let stale: Vec<String> = earlier.iter().filter(|topic| !topics.contains(topic)).cloned().collect();
        shared.disk.patiently(|| ledger::set_topics(&shared.out, &[&topics[..], &stale].concat()))?;
        let announcer = Announcer::new(Arc::clone(&shared));
        Ok(Self {
            request: Request { client_id, keeps_session: true, will: Some(announcer.will()), has_spoken_5: false },
            room: Arc::new(Semaphore::new(QUEUED_BYTES)),
            shortfalls: Shortfalls::default(),
            had_session: !earlier.is_empty(),
            unheard: topics.clone(),
            warn_at: None,
            access,
            topics,
            stale,
            shared,
            arrivals,
            announcer,
        })
    }

    /// Delivers until `stop` turns true, and leaves once all that was taken is acknowledged.
    pub async fn run(mut self, mut stop: watch::Receiver<bool>) {
        let (mut pause, mut last_fault) = (Duration::from_millis(100), String::new());
        let link = loop {
            let cause = match self.listen(&mut stop).await {
                Ok(link) => break link,
                Err(cause) => cause,
            };
            if self.shared.subscribed.get() {
                (pause, last_fault) = (Duration::from_millis(100), String::new());
            }
            self.shared.set_subscribed(false);
            self.announcer.note_loss();
            if cause.to_string() != std::mem::replace(&mut last_fault, cause.to_string()) {
                warn!("no connection to the broker at {}: {cause}; trying again", self.access.address);
            }
            if tokio::time::timeout(pause, stop.wait_for(|&stop| stop)).await.is_ok() {
                return;
            }
            pause = (2 * pause).min(Duration::from_secs(2));
        };
        link.iter().for_each(|link| self.announcer.leave(link));
        drop(self);
        if let Some(link) = link {
            link.close().await;
        }
    }

    /// Returns at the stop, with the link if there is one.
    async fn listen(&mut self, stop: &mut watch::Receiver<bool>) -> Result<Option<Link>> {
        let mut link = tokio::select! {
            link = Link::open(&self.access, self.request.clone()) => link?,
            _ = stop.wait_for(|&stop| stop) => return Ok(None),
        };
        self.request.has_spoken_5 |= link.terms.protocol == Protocol::V5;
        if self.shared.site().mqtt.url.is_some() {
            self.shortfalls.review(&link.terms, std::mem::replace(&mut self.had_session, true));
        }
        let (outbox, shared, mut numbers) =
            (link.outbox.clone(), Arc::clone(&self.shared), (FIRST_FREE_NUMBER..=u16::MAX).cycle());
        self.subscribe(&outbox, &mut numbers).await?;
        tokio::select! {
            outcome = self.receive(&mut link, stop) => outcome?,
            () = probe(&shared, &outbox, numbers) => {}
        }
        Ok(Some(link))
    }

    async fn subscribe(&self, outbox: &Outbox, numbers: &mut impl Iterator<Item = u16>) -> Result<()> {
        let filter = |topic: &String| Filter {
            retain_forward_rule: RetainForwardRule::OnNewSubscribe,
            ..Filter::new(topic, QoS::AtLeastOnce)
        };
        // First, so that the answer to the subscription also shows that these are gone.
        let mut requests: Vec<_> =
            self.stale.iter().zip(&mut *numbers).map(|(topic, number)| unsubscription(topic, number)).collect();
        let subscription = Subscribe::new_many(self.topics.iter().map(filter), None);
        requests.extend(numbers.next().map(|pkid| Packet::Subscribe(Subscribe { pkid, ..subscription })));
        for request in requests {
            outbox.send(request).await.context("it closed the connection")?;
        }
        Ok(())
    }

    async fn receive(&mut self, link: &mut Link, stop: &mut watch::Receiver<bool>) -> Result<()> {
        let every = self.shared.site().mqtt.publish_every;
        let period = Duration::from_secs_f64(if every > 0.0 { every } else { 3600.0 });
        let mut beats = interval_at(Instant::now() + period.min(Duration::from_secs(1)), period);
        beats.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let mut looks = interval_at(Instant::now(), EVENT_LOOKS);
        looks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            let warn_at = self.warn_at.filter(|_| !self.unheard.is_empty());
            let Received { packet, skipped } = tokio::select! {
                biased;
                _ = stop.wait_for(|&stop| stop) => return Ok(()),
                _ = beats.tick(), if every > 0.0 => {
                    self.announcer.beat(link);
                    continue;
                }
                _ = looks.tick() => {
                    self.announcer.send_events(link);
                    continue;
                }
                received = link.next() => received?,
                () = async { sleep_until(warn_at.unwrap_or_else(Instant::now)).await }, if warn_at.is_some() => {
                    self.warn_of_silence();
                    continue;
                }
            };
            match packet {
                Packet::Publish(publish) => self.hand_on(publish, skipped, link.outbox.clone()).await?,
                Packet::SubAck(answer) => {
                    self.check_subscription(&answer.return_codes).map(|()| self.announcer.arrive(link))?
                }
                Packet::UnsubAck(_) => drop(self.arrivals.try_send(Arrival::Quiet)),
                Packet::PubAck(answer) => self.announcer.hear(&answer),
                _ => {}
            }
        }
    }

    /// A broker may grant a subscription and then withhold all that the login may not read.
    fn warn_of_silence(&mut self) {
        warn!(
            "nothing has come on {} in the {} s since subscribing; unless the sensors are idle, check the topic and what the login may read",
            std::mem::take(&mut self.unheard).join(", "),
            FIRST_SILENCE.as_secs()
        );
    }

    /// Waits for room for the message and for its acknowledgement, so that neither is ever dropped.
    async fn hand_on(&mut self, publish: Publish, skipped: Option<usize>, outbox: Outbox) -> Result<()> {
        let topic = String::from_utf8_lossy(&publish.topic);
        if !is_announcement(&topic) {
            self.shared.last_message.set(self.shared.now());
            self.unheard.retain(|filter| !matches(filter, &topic));
        }
        let bytes = publish.topic.len() + publish.payload.len();
        let room = Arc::clone(&self.room).acquire_many_owned(bytes as u32).await?;
        let reply = outbox.reserve_owned().await.context("it closed the connection")?;
        self.arrivals.send(Arrival::Message(Box::new(Message { publish, skipped, reply, room }))).await.ok();
        Ok(())
    }

    fn check_subscription(&mut self, answers: &[SubscribeReasonCode]) -> Result<()> {
        for (topic, answer) in self.topics.iter().zip(answers) {
            let SubscribeReasonCode::Success(qos) = answer else {
                bail!("it refuses the subscription to {topic:?}: {answer:?}")
            };
            self.shortfalls.note_grant(topic, *qos);
        }
        self.warn_at.get_or_insert(Instant::now() + FIRST_SILENCE);
        if !self.stale.is_empty() {
            info!("no longer subscribed to {}", self.stale.join(", "));
            // If the note stays as it was, they are only unsubscribed from once more.
            ledger::set_topics(&self.shared.out, &self.topics).ok();
        }
        info!("subscribed to {} at {}", self.topics.join(", "), self.access.address);
        self.shared.set_subscribed(true);
        Ok(())
    }
}

fn unsubscription(topic: &str, pkid: u16) -> Packet {
    Packet::Unsubscribe(Unsubscribe { pkid, ..Unsubscribe::new(topic, None) })
}

async fn probe(shared: &Shared, outbox: &Outbox, numbers: impl Iterator<Item = u16>) {
    for number in numbers {
        tokio::time::sleep(PROBE_PERIOD).await;
        if shared.subscribed.get() && shared.now() - shared.last_message.get() >= PROBE_PERIOD.as_secs_f64() {
            outbox.try_send(unsubscription(PROBE_TOPIC, number)).ok();
        }
    }
}
