//! Publishing frames to a broker, at their own pace or faster.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{Packet, PubAckReason, Publish};
use tokio::time::{Instant, sleep_until, timeout};

use super::Access;
use super::handshake::Request;
use super::link::Link;

pub struct Outbound {
    /// When to send it, in seconds from the start.
    pub due: f64,
    pub topic: String,
    pub payload: Vec<u8>,
}

/// Publishes with QoS 1, `speed` times as fast as the messages are due. Returns their number once
/// all are acknowledged.
pub async fn publish(
    access: &Access,
    messages: impl Iterator<Item = Result<Outbound>>,
    speed: f64,
) -> Result<u64> {
    let (address, client_id) = (
        &access.address,
        format!("throng-sim-{}", std::process::id()),
    );
    let link = Link::open(
        access,
        Request {
            client_id,
            keeps_session: false,
            will: None,
            has_spoken_5: false,
        },
    )
    .await;
    let mut link = link.with_context(|| format!("cannot connect to the broker at {address}"))?;
    let (terms, lost) = (link.terms, || format!("lost the broker at {address}"));
    let (start, mut sent, mut open) = (Instant::now(), 0_u64, 0);
    for (message, number) in messages.zip((1..=u16::MAX).cycle()) {
        let Outbound {
            due,
            topic,
            payload,
        } = message?;
        let due = start
            .checked_add(Duration::try_from_secs_f64(due / speed).unwrap_or_default())
            .unwrap_or(start);
        while open >= terms.in_flight || Instant::now() < due {
            tokio::select! {
                () = sleep_until(due), if open < terms.in_flight => {}
                answers = next_answer(&mut link) => open = open.saturating_sub(answers.with_context(lost)?),
            }
        }
        let is_acknowledged = u16::from(terms.most_qos != QoS::AtMostOnce);
        let message = Publish {
            pkid: number * is_acknowledged,
            ..Publish::new(topic, terms.most_qos, payload, None)
        };
        if message.size() > terms.largest_packet {
            bail!(
                "a message has {} bytes, and the broker at {address} takes {}",
                message.size(),
                terms.largest_packet
            );
        }
        link.outbox
            .send(Packet::Publish(message))
            .await
            .with_context(lost)?;
        (sent, open) = (sent + 1, open + is_acknowledged);
    }
    while open > 0 {
        open -= next_answer(&mut link).await.with_context(lost)?;
    }
    timeout(Duration::from_secs(1), link.close()).await.ok();
    Ok(sent)
}

/// How many messages the next packet acknowledges.
async fn next_answer(link: &mut Link) -> Result<u16> {
    let Packet::PubAck(answer) = link.next().await?.packet else {
        return Ok(0);
    };
    match answer.reason {
        PubAckReason::Success | PubAckReason::NoMatchingSubscribers => Ok(1),
        reason => bail!("it refused a message: {reason:?}"),
    }
}

/// The topic of a sensor's frames. What cannot stand in one level of a topic is replaced; the frame
/// holds the real id.
pub fn topic_for(site: &str, kind: &str, device: &str) -> String {
    format!(
        "throng/{site}/{kind}/{}",
        device.replace(['/', '+', '#', '\0'], "_")
    )
}
