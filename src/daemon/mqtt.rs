//! The subscription: connects, subscribes, reconnects, and hands each message on with the means to acknowledge it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    Filter, Packet, PubAck, Publish, RetainForwardRule, Subscribe, SubscribeReasonCode, Unsubscribe,
};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, watch};
use tracing::{info, warn};

use super::Access;
use super::announcer::is_announcement;
use super::link::{Link, Outbox};
use super::shared::Shared;
use crate::store::ledger;

/// The bytes of messages that may wait between the broker and the engine.
const QUEUED_BYTES: usize = 64 << 20;
/// While no message comes, the broker is asked this often whether it is there.
const PROBE_PERIOD: Duration = Duration::from_millis(250);
/// Unsubscribing from what was never subscribed to is a round trip that changes nothing.
const PROBE_TOPIC: &str = "throng/probe";

pub struct Message {
    publish: Publish,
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
}

pub struct Subscriber {
    access: Access,
    client_id: String,
    topics: Vec<String>,
    /// Those of earlier site files, which the session may still hold.
    stale: Vec<String>,
    shared: Arc<Shared>,
    arrivals: mpsc::Sender<Arrival>,
    room: Arc<Semaphore>,
}

impl Subscriber {
    pub fn new(
        access: Access,
        client_id: String,
        shared: Arc<Shared>,
        arrivals: mpsc::Sender<Arrival>,
    ) -> Result<Self> {
        let topics: Vec<String> = shared.site.feeds.iter().map(|feed| feed.topic.clone()).collect();
        let stale: Vec<String> =
            ledger::topics(&shared.out).into_iter().filter(|topic| !topics.contains(topic)).collect();
        shared.disk.patiently(|| ledger::set_topics(&shared.out, &[&topics[..], &stale].concat()))?;
        Ok(Self { access, client_id, topics, stale, shared, arrivals, room: Arc::new(Semaphore::new(QUEUED_BYTES)) })
    }

    /// Delivers until `stop` turns true, and leaves once all that was taken is acknowledged.
    pub async fn run(self, mut stop: watch::Receiver<bool>) {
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
            if cause.to_string() != std::mem::replace(&mut last_fault, cause.to_string()) {
                warn!("no connection to the broker at {}: {cause}; trying again", self.access.address);
            }
            if tokio::time::timeout(pause, stop.wait_for(|&stop| stop)).await.is_ok() {
                return;
            }
            pause = (2 * pause).min(Duration::from_secs(2));
        };
        drop(self);
        if let Some(link) = link {
            link.close().await;
        }
    }

    /// Returns at the stop, with the link if there is one.
    async fn listen(&self, stop: &mut watch::Receiver<bool>) -> Result<Option<Link>> {
        let mut link = tokio::select! {
            link = Link::open(&self.access, &self.client_id) => link?,
            _ = stop.wait_for(|&stop| stop) => return Ok(None),
        };
        let (outbox, mut numbers) = (link.outbox.clone(), (1..=u16::MAX).cycle());
        self.subscribe(&outbox, &mut numbers).await?;
        tokio::select! {
            outcome = self.receive(&mut link, stop) => outcome?,
            () = self.probe(&outbox, numbers) => {}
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

    async fn receive(&self, link: &mut Link, stop: &mut watch::Receiver<bool>) -> Result<()> {
        loop {
            let packet = tokio::select! {
                biased;
                _ = stop.wait_for(|&stop| stop) => return Ok(()),
                packet = link.next() => packet?,
            };
            match packet {
                Packet::Publish(publish) => self.hand_on(publish, link.outbox.clone()).await?,
                Packet::SubAck(answer) => self.check_subscription(&answer.return_codes)?,
                Packet::UnsubAck(_) => drop(self.arrivals.try_send(Arrival::Quiet)),
                _ => {}
            }
        }
    }

    /// Waits for room for the message and for its acknowledgement, so that neither is ever dropped.
    async fn hand_on(&self, publish: Publish, outbox: Outbox) -> Result<()> {
        if !is_announcement(&String::from_utf8_lossy(&publish.topic)) {
            self.shared.last_message.set(self.shared.now());
        }
        let bytes = publish.topic.len() + publish.payload.len();
        let room = Arc::clone(&self.room).acquire_many_owned(bytes as u32).await?;
        let reply = outbox.reserve_owned().await.context("it closed the connection")?;
        self.arrivals.send(Arrival::Message(Box::new(Message { publish, reply, room }))).await.ok();
        Ok(())
    }

    async fn probe(&self, outbox: &Outbox, numbers: impl Iterator<Item = u16>) {
        for number in numbers {
            tokio::time::sleep(PROBE_PERIOD).await;
            if self.shared.subscribed.get()
                && self.shared.now() - self.shared.last_message.get() >= PROBE_PERIOD.as_secs_f64()
            {
                outbox.try_send(unsubscription(PROBE_TOPIC, number)).ok();
            }
        }
    }

    fn check_subscription(&self, answers: &[SubscribeReasonCode]) -> Result<()> {
        if let Some((topic, answer)) =
            self.topics.iter().zip(answers).find(|(_, answer)| !matches!(answer, SubscribeReasonCode::Success(_)))
        {
            bail!("it refuses the subscription to {topic:?}: {answer:?}");
        }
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
