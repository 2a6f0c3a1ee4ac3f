//! The subscription: connects, subscribes, reconnects, and hands each message on with the means to acknowledge it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use rumqttc::Outgoing;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{Filter, Packet, Publish, RetainForwardRule, SubscribeReasonCode};
use rumqttc::v5::{AsyncClient, Event, EventLoop};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, watch};
use tracing::{info, warn};

use super::Access;
use super::announcer::is_announcement;
use super::shared::Shared;
use crate::store::ledger;

/// The bytes of messages that may wait between the broker and the engine.
const QUEUED_BYTES: usize = 64 << 20;
/// Messages that the broker may send before it needs an acknowledgement.
pub const IN_FLIGHT: u16 = 1000;
const SESSION_SECONDS: u32 = 7 * 86_400;
/// While no message comes, the broker is asked this often whether it is there.
const PROBE_PERIOD: Duration = Duration::from_millis(250);
/// Unsubscribing from what was never subscribed to is a round trip that changes nothing.
const PROBE_TOPIC: &str = "throng/probe";

pub struct Message {
    publish: Publish,
    /// The connection that it came by. An acknowledgement means nothing to a later one.
    client: AsyncClient,
    room: OwnedSemaphorePermit,
}

impl Message {
    pub fn topic(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(&self.publish.topic)
    }

    pub fn payload(&self) -> &[u8] {
        &self.publish.payload
    }

    /// Returns its share of the memory for queues.
    pub fn acknowledge(self) -> OwnedSemaphorePermit {
        // The queue has room for all that can be in flight. If the connection is gone, the broker sends it again.
        self.client.try_ack(&self.publish).ok();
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

    /// Delivers until `stop` turns true, and leaves once `drained` does: by then all that was taken is acknowledged.
    pub async fn run(self, mut stop: watch::Receiver<bool>, mut drained: watch::Receiver<bool>) {
        let (mut pause, mut last_fault) = (Duration::from_millis(100), String::new());
        let (client, mut events) = loop {
            let mut options = self.access.options(&self.client_id);
            options
                .set_clean_start(false)
                .set_session_expiry_interval(Some(SESSION_SECONDS))
                .set_manual_acks(true)
                .set_receive_maximum(Some(IN_FLIGHT));
            let (client, mut events) = AsyncClient::new(options, 4 * usize::from(IN_FLIGHT));
            let Err(cause) = self.listen(&client, &mut events, &stop).await else { break (client, events) };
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
        drained.wait_for(|&drained| drained).await.ok();
        client.try_disconnect().ok();
        while events.poll().await.is_ok_and(|event| event != Event::Outgoing(Outgoing::Disconnect)) {}
        // Closing with unread messages would reset the connection before the broker has read the acknowledgements.
        while events.poll().await.is_ok() {}
    }

    async fn listen(&self, client: &AsyncClient, events: &mut EventLoop, stop: &watch::Receiver<bool>) -> Result<()> {
        let filter = |topic: &String| Filter {
            retain_forward_rule: RetainForwardRule::OnNewSubscribe,
            ..Filter::new(topic, QoS::AtLeastOnce)
        };
        // First, so that the answer to the subscription also shows that these are gone.
        for topic in &self.stale {
            client.try_unsubscribe(topic)?;
        }
        client.try_subscribe_many(self.topics.iter().map(filter))?;
        let receive = async {
            while !*stop.borrow() {
                match events.poll().await? {
                    Event::Incoming(Packet::Publish(publish)) => {
                        if !is_announcement(&String::from_utf8_lossy(&publish.topic)) {
                            self.shared.last_message.set(self.shared.now());
                        }
                        let bytes = publish.topic.len() + publish.payload.len();
                        let room = Arc::clone(&self.room).acquire_many_owned(bytes as u32).await?;
                        self.arrivals
                            .send(Arrival::Message(Box::new(Message { publish, client: client.clone(), room })))
                            .await
                            .ok();
                    }
                    Event::Incoming(Packet::SubAck(answer)) => self.check_subscription(&answer.return_codes)?,
                    Event::Incoming(Packet::UnsubAck(_)) => drop(self.arrivals.try_send(Arrival::Quiet)),
                    _ => {}
                }
            }
            Ok(())
        };
        // A poll must not be cancelled half-way, so the probes are also what wakes it to see that it should stop.
        let probe = async {
            while self.shared.subscribed.get() || !*stop.borrow() {
                tokio::time::sleep(PROBE_PERIOD).await;
                if self.shared.subscribed.get()
                    && self.shared.now() - self.shared.last_message.get() >= PROBE_PERIOD.as_secs_f64()
                {
                    client.try_unsubscribe(PROBE_TOPIC).ok();
                }
            }
            bail!("stopped before it answered")
        };
        tokio::select! {
            outcome = receive => outcome,
            outcome = probe => outcome,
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
