//! The subscription: connects, subscribes, reconnects, and hands each message on with the means to acknowledge it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{Filter, Packet, Publish, RetainForwardRule, SubscribeReasonCode};
use rumqttc::v5::{AsyncClient, Event, EventLoop, MqttOptions};
use rumqttc::{NetworkOptions, Outgoing};
use tokio::sync::{mpsc, watch};
use tracing::{info, warn};

use super::shared::Shared;
use crate::feed::LARGEST_MESSAGE;
use crate::site::BrokerAddress;

/// Announced to the broker, which then withholds anything larger. Twice the limit, so that most excesses are counted.
pub const LARGEST_PACKET: u32 = 2 * LARGEST_MESSAGE as u32;
/// Messages that the broker may send before it needs an acknowledgement.
pub const IN_FLIGHT: u16 = 1000;
const SESSION_SECONDS: u32 = 7 * 86_400;
/// While no message comes, the broker is asked this often whether it is there.
const PROBE_PERIOD: Duration = Duration::from_millis(250);
/// Unsubscribing from what was never subscribed to is a round trip that changes nothing.
const PROBE_TOPIC: &str = "throng/probe";

pub fn options(address: &BrokerAddress, client_id: &str) -> MqttOptions {
    let (mut options, mut network) = (MqttOptions::new(client_id, &address.host, address.port), NetworkOptions::new());
    network.set_tcp_nodelay(true);
    options
        .set_network_options(network)
        .set_keep_alive(Duration::from_secs(10))
        .set_max_packet_size(Some(LARGEST_PACKET));
    options
}

pub struct Message {
    publish: Publish,
    /// The connection that it came by. An acknowledgement means nothing to a later one.
    client: AsyncClient,
}

impl Message {
    pub fn topic(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(&self.publish.topic)
    }

    pub fn payload(&self) -> &[u8] {
        &self.publish.payload
    }

    pub fn acknowledge(&self) {
        // The queue has room for all that can be in flight. If the connection is gone, the broker sends it again.
        self.client.try_ack(&self.publish).ok();
    }
}

pub enum Arrival {
    Message(Box<Message>),
    /// The broker has answered, and had nothing to deliver before that.
    Quiet,
}

pub struct Subscriber {
    pub address: BrokerAddress,
    pub client_id: String,
    pub topics: Vec<String>,
    pub shared: Arc<Shared>,
    pub arrivals: mpsc::Sender<Arrival>,
}

impl Subscriber {
    /// Delivers until `stop` turns true, and leaves once `drained` does: by then all that was taken is acknowledged.
    pub async fn run(self, mut stop: watch::Receiver<bool>, mut drained: watch::Receiver<bool>) {
        let (mut pause, mut last_fault) = (Duration::from_millis(100), String::new());
        let (client, mut events) = loop {
            let mut options = options(&self.address, &self.client_id);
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
                warn!("no connection to the broker at {}: {cause}; trying again", self.address);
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
        client.try_subscribe_many(self.topics.iter().map(filter))?;
        let receive = async {
            while !*stop.borrow() {
                match events.poll().await? {
                    Event::Incoming(Packet::Publish(publish)) => {
                        self.shared.last_message.set(self.shared.now());
                        self.arrivals
                            .send(Arrival::Message(Box::new(Message { publish, client: client.clone() })))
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
        info!("subscribed to {} at {}", self.topics.join(", "), self.address);
        self.shared.set_subscribed(true);
        Ok(())
    }
}
