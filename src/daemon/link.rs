//! One connection to a broker, on which reading waits for the acknowledgements.
//!
//! It uses rumqttc's packets but not its event loop, which reads up to nine messages for each
//! acknowledgement that it sends. Mosquitto 2.0.11 pours out a whole backlog whatever it was told,
//! and they would fall ever further behind.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use futures_util::{SinkExt, StreamExt};
use rumqttc::v5::mqttbytes::v5::{Disconnect, DisconnectReasonCode, Packet, PingReq, Unsubscribe};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior, timeout_at};

use super::access::{Access, KEEP_ALIVE};
use super::handshake::{IN_FLIGHT, Incoming, Outgoing, Request, Terms, connect};
use super::wire::Received;

/// One beat's people and zones, an event with its receipt, and the status before and after them.
const ASIDES: usize = 6;
/// Unsubscribing from what was never subscribed to is a round trip that changes nothing.
const PROBE_TOPIC: &str = "throng/probe";

/// Packets for the broker. Once the connection is gone they go nowhere.
pub type Outbox = mpsc::Sender<Packet>;

pub fn unsubscription(topic: &str, pkid: u16) -> Packet {
    Packet::Unsubscribe(Unsubscribe {
        pkid,
        ..Unsubscribe::new(topic, None)
    })
}

/// Its answer shows that the broker has read all that was sent before it.
pub fn round_trip(pkid: u16) -> Packet {
    unsubscription(PROBE_TOPIC, pkid)
}

pub struct Link {
    incoming: Incoming,
    pub outbox: Outbox,
    /// For what is sent only while the outbox is empty, so that it cannot keep acknowledgements
    /// waiting.
    pub asides: Outbox,
    pub terms: Terms,
    /// When the last packet was taken.
    heard: Instant,
    /// Ends the writing when the link is dropped.
    _writer: JoinSet<Result<()>>,
}

impl Link {
    pub async fn open(access: &Access, request: Request) -> Result<Self> {
        let (incoming, outgoing, terms) = connect(access, request).await?;
        let ((outbox, queue), (asides, aside_queue)) =
            (mpsc::channel(IN_FLIGHT.into()), mpsc::channel(ASIDES));
        let mut writer = JoinSet::new();
        writer.spawn(write_all(queue, aside_queue, outgoing, terms.ping_period));
        Ok(Self {
            incoming,
            outbox,
            asides,
            terms,
            heard: Instant::now(),
            _writer: writer,
        })
    }

    /// May be cancelled without loss.
    pub async fn next(&mut self) -> Result<Received> {
        // The answers to the pings keep a quiet broker within this.
        let packet = timeout_at(self.heard + KEEP_ALIVE.mul_f64(1.5), self.incoming.next())
            .await
            .context("it no longer answers")?;
        self.heard = Instant::now();
        match packet.context("it closed the connection")?? {
            Received {
                packet: Packet::Disconnect(notice),
                ..
            } => {
                bail!("it closed the connection: {:?}", notice.reason_code)
            }
            received => Ok(received),
        }
    }

    /// Takes leave once every place that was reserved in the outbox is used or given up.
    pub async fn close(self) {
        let Self {
            mut incoming,
            outbox,
            _writer,
            ..
        } = self;
        drop(outbox);
        // Closing with unread messages would reset the connection before the broker has read the
        // acknowledgements.
        while let Some(Ok(_)) = incoming.next().await {}
    }
}

/// Until no outbox is left.
async fn write_all(
    mut queue: mpsc::Receiver<Packet>,
    mut asides: mpsc::Receiver<Packet>,
    mut outgoing: Outgoing,
    ping_period: Duration,
) -> Result<()> {
    let (mut pings, mut packets) = (tokio::time::interval(ping_period), Vec::new());
    pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            biased;
            _ = pings.tick() => packets.push(Packet::PingReq(PingReq)),
            count = queue.recv_many(&mut packets, IN_FLIGHT.into()) => if count == 0 { break },
            Some(packet) = asides.recv() => packets.push(packet),
        }
        for packet in packets.drain(..) {
            outgoing.feed(packet).await?;
        }
        outgoing.flush().await?;
    }
    while let Ok(packet) = asides.try_recv() {
        outgoing.feed(packet).await?;
    }
    outgoing
        .send(Packet::Disconnect(Disconnect::new(
            DisconnectReasonCode::NormalDisconnection,
        )))
        .await
}
