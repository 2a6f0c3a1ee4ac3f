//! The subscription: connects, subscribes, reconnects, and hands each message on with the means to
//! acknowledge it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    Filter, Packet, RetainForwardRule, SubAck, Subscribe, SubscribeReasonCode,
};
use throng_store::ledger;
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior, interval_at, sleep_until};
use tracing::{info, warn};

use super::Access;
use super::announcer::{Announcer, FIRST_FREE_NUMBER, RECEIPT};
use super::handshake::Request;
use super::inlet::Inlet;
use super::link::{Link, Outbox, round_trip, unsubscription};
use super::shared::Shared;
use super::shortfalls::Shortfalls;
use super::wire::{Protocol, Received};

/// How often it looks for events to publish.
const EVENT_LOOKS: Duration = Duration::from_millis(100);
/// AWS IoT Core closes the connection on a SUBSCRIBE with more filters than this.
const FILTERS_AT_ONCE: usize = 8;
/// While no message comes, the broker is asked this often whether it is there.
const PROBE_PERIOD: Duration = Duration::from_millis(250);
/// A feed that has brought nothing for so long after the first subscription is worth a warning.
const FIRST_SILENCE: Duration = Duration::from_secs(10);

pub struct Subscriber {
    access: Access,
    request: Request,
    topics: Vec<String>,
    /// Those of earlier site files, which the session may still hold.
    stale: Vec<String>,
    shared: Arc<Shared>,
    inlet: Arc<Inlet>,
    announcer: Announcer,
    shortfalls: Shortfalls,
    /// Whether the broker should have a session for it.
    had_session: bool,
    /// When to name the topics on which nothing has come, and whether that has been done.
    warn_at: Option<Instant>,
    has_warned: bool,
    /// The subscriptions that the broker has yet to answer: each packet's number, and its topics.
    unanswered: Vec<(u16, Vec<String>)>,
}

impl Subscriber {
    pub fn new(
        access: Access,
        client_id: String,
        shared: Arc<Shared>,
        inlet: Arc<Inlet>,
    ) -> Result<Self> {
        let (topics, earlier) = (shared.site().topics(), ledger::topics(&shared.out));
        let stale: Vec<String> = earlier
            .iter()
            .filter(|topic| !topics.contains(topic))
            .cloned()
            .collect();
        shared
            .disk
            .patiently(|| ledger::set_topics(&shared.out, &[&topics[..], &stale].concat()))?;
        let announcer = Announcer::new(Arc::clone(&shared));
        Ok(Self {
            request: Request {
                client_id,
                keeps_session: true,
                will: Some(announcer.will()),
                has_spoken_5: false,
            },

            shortfalls: Shortfalls::default(),
            had_session: !earlier.is_empty(),
            has_warned: false,
            unanswered: Vec::new(),
            warn_at: None,
            access,
            topics,
            stale,
            shared,
            inlet,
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
                warn!(
                    "no connection to the broker at {}: {cause}; trying again",
                    self.access.address
                );
            }
            if tokio::time::timeout(pause, stop.wait_for(|&stop| stop))
                .await
                .is_ok()
            {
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
            self.shortfalls
                .review(&link.terms, std::mem::replace(&mut self.had_session, true));
        }
        let (outbox, shared, mut numbers) = (
            link.outbox.clone(),
            Arc::clone(&self.shared),
            (FIRST_FREE_NUMBER..=u16::MAX).cycle(),
        );
        match self.shared.site().mqtt.url {
            Some(_) => self.subscribe(&outbox, &mut numbers).await?,
            // The embedded broker hands the feeds over by itself.
            None => self.note_subscribed(&link),
        }
        tokio::select! {
            outcome = self.receive(&mut link, stop) => outcome?,
            () = probe(&shared, &outbox, numbers) => {}
        }
        Ok(Some(link))
    }

    async fn subscribe(
        &mut self,
        outbox: &Outbox,
        numbers: &mut impl Iterator<Item = u16>,
    ) -> Result<()> {
        let filter = |topic: &String| Filter {
            retain_forward_rule: RetainForwardRule::OnNewSubscribe,
            ..Filter::new(topic, QoS::AtLeastOnce)
        };
        // First, so that the answer to the subscription also shows that these are gone.
        let mut requests: Vec<_> = self
            .stale
            .iter()
            .zip(&mut *numbers)
            .map(|(topic, number)| unsubscription(topic, number))
            .collect();
        self.unanswered = numbers
            .zip(self.topics.chunks(FILTERS_AT_ONCE).map(Vec::from))
            .collect();
        for &(pkid, ref topics) in &self.unanswered {
            requests.push(Packet::Subscribe(Subscribe {
                pkid,
                ..Subscribe::new_many(topics.iter().map(filter), None)
            }));
        }
        for request in requests {
            outbox
                .send(request)
                .await
                .context("it closed the connection")?;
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
            let warn_at = self.warn_at.filter(|_| !self.has_warned);
            let Received { packet, skipped } = tokio::select! {
                biased;
                _ = stop.wait_for(|&stop| stop) => return Ok(()),
                _ = beats.tick(), if every > 0.0 => {
                    self.announcer.beat(link);
                    continue;
                }
                _ = looks.tick() => {
                    self.announcer.send_event(link)?;
                    continue;
                }
                received = link.next() => received?,
                () = async { sleep_until(warn_at.unwrap_or_else(Instant::now)).await }, if warn_at.is_some() => {
                    self.warn_of_silence();
                    continue;
                }
            };
            match packet {
                Packet::Publish(publish) => {
                    let reply = link
                        .outbox
                        .clone()
                        .reserve_owned()
                        .await
                        .context("it closed the connection")?;
                    self.inlet.take(publish, skipped, Some(reply)).await?;
                }
                Packet::SubAck(answer) => self.check_subscription(&answer, link)?,
                Packet::UnsubAck(answer) if answer.pkid == RECEIPT => {
                    self.announcer.hear_receipt(link)?
                }
                Packet::UnsubAck(_) => self.inlet.note_quiet(),
                Packet::PubAck(answer) => {
                    self.announcer.hear(&answer);
                    self.announcer.send_event(link)?;
                }
                _ => {}
            }
        }
    }

    /// A broker may grant a subscription and then withhold all that the login may not read.
    fn warn_of_silence(&mut self) {
        self.has_warned = true;
        let unheard = self.inlet.take_unheard();
        if unheard.is_empty() {
            return;
        }
        warn!(
            "nothing has come on {} in the {} s since subscribing; unless the sensors are idle, check the topic and what the login may read",
            unheard.join(", "),
            FIRST_SILENCE.as_secs()
        );
    }

    fn check_subscription(&mut self, answer: &SubAck, link: &Link) -> Result<()> {
        let Some((_, topics)) = self
            .unanswered
            .extract_if(.., |(pkid, _)| *pkid == answer.pkid)
            .next()
        else {
            return Ok(());
        };
        for (topic, answer) in topics.iter().zip(&answer.return_codes) {
            let SubscribeReasonCode::Success(qos) = answer else {
                bail!("it refuses the subscription to {topic:?}: {answer:?}")
            };
            self.shortfalls.note_grant(topic, *qos);
        }
        if self.unanswered.is_empty() {
            self.note_subscribed(link);
        }
        Ok(())
    }

    fn note_subscribed(&mut self, link: &Link) {
        self.warn_at.get_or_insert(Instant::now() + FIRST_SILENCE);
        if !self.stale.is_empty() {
            info!("no longer subscribed to {}", self.stale.join(", "));
            // If the note stays as it was, they are only unsubscribed from once more.
            ledger::set_topics(&self.shared.out, &self.topics).ok();
        }
        info!(
            "subscribed to {} at {}",
            self.topics.join(", "),
            self.access.address
        );
        self.shared.set_subscribed(true);
        self.announcer.arrive(link);
    }
}

async fn probe(shared: &Shared, outbox: &Outbox, numbers: impl Iterator<Item = u16>) {
    for number in numbers {
        tokio::time::sleep(PROBE_PERIOD).await;
        if shared.subscribed.get()
            && shared.now() - shared.last_message.get() >= PROBE_PERIOD.as_secs_f64()
        {
            outbox.try_send(round_trip(number)).ok();
        }
    }
}
