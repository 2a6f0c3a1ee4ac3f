//! The way into the daemon for each message, from the subscription or straight from the embedded
//! broker.

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{Packet, PubAck, Publish};
use throng_feed::{Decoded, matches};
use throng_site::Site;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot};

use super::announcer::is_announcement;
use super::shared::Shared;
use super::snapshot::locked;

/// The bytes of messages that may wait between the broker and the engine.
const QUEUED_BYTES: usize = 64 << 20;

pub struct Message {
    publish: Publish,
    /// Its size, if it was too large to take.
    pub skipped: Option<usize>,
    /// A place for its acknowledgement, on the connection that it came by: to a later one it would
    /// mean nothing.
    reply: Option<mpsc::OwnedPermit<Packet>>,
    room: OwnedSemaphorePermit,
}

impl Message {
    pub fn topic(&self) -> Cow<'_, str> {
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
        if let Some(reply) = self.reply.filter(|_| self.publish.qos != QoS::AtMostOnce) {
            reply.send(Packet::PubAck(PubAck::new(self.publish.pkid, None)));
        }
        self.room
    }
}

/// A site on its way through the journal to the engine, and the way back for the word that it
/// holds.
pub struct SiteChange {
    pub site: Arc<Site>,
    pub done: oneshot::Sender<()>,
}

pub enum Arrival {
    Message(Box<Message>),
    /// The broker has answered, and had nothing to deliver before that.
    Quiet,
    Site(SiteChange),
    /// What a realtime feed answered over HTTP.
    Updates(Box<Decoded>),
}

pub struct Inlet {
    shared: Arc<Shared>,
    /// `None` once it is closed, so that the intake can end.
    arrivals: Mutex<Option<mpsc::Sender<Arrival>>>,
    room: Arc<Semaphore>,
    /// The feeds' topics on which nothing has come yet.
    unheard: Mutex<Vec<String>>,
}

impl Inlet {
    pub fn new(shared: Arc<Shared>, arrivals: mpsc::Sender<Arrival>) -> Self {
        // Calls are few, so ten seconds without one mean nothing.
        let (mut topics, calls) = (shared.site().topics(), shared.site().own_topic("calls"));
        topics.retain(|topic| *topic != calls);
        let unheard = Mutex::new(topics);
        Self {
            shared,
            arrivals: Mutex::new(Some(arrivals)),
            room: Arc::new(Semaphore::new(QUEUED_BYTES)),
            unheard,
        }
    }

    /// Waits for room, so that nothing is dropped. Fails once the daemon takes no more.
    pub async fn take(
        &self,
        publish: Publish,
        skipped: Option<usize>,
        reply: Option<mpsc::OwnedPermit<Packet>>,
    ) -> Result<()> {
        let topic = String::from_utf8_lossy(&publish.topic);
        if !is_announcement(&topic) {
            self.shared.last_message.set(self.shared.now());
            locked(&self.unheard).retain(|filter| !matches(filter, &topic));
        }
        let bytes = publish.topic.len() + publish.payload.len();
        let room = Arc::clone(&self.room)
            .acquire_many_owned(bytes as u32)
            .await?;
        self.send(Arrival::Message(Box::new(Message {
            publish,
            skipped,
            reply,
            room,
        })))
        .await
    }

    pub async fn send(&self, arrival: Arrival) -> Result<()> {
        let arrivals = locked(&self.arrivals).clone();
        let closed = || anyhow::anyhow!("the daemon is stopping");
        arrivals
            .ok_or_else(closed)?
            .send(arrival)
            .await
            .map_err(|_| closed())
    }

    pub fn note_quiet(&self) {
        locked(&self.arrivals)
            .iter()
            .for_each(|arrivals| drop(arrivals.try_send(Arrival::Quiet)));
    }

    pub fn take_unheard(&self) -> Vec<String> {
        std::mem::take(&mut locked(&self.unheard))
    }

    pub fn close(&self) {
        locked(&self.arrivals).take();
    }
}
