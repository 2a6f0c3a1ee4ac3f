//! Publishing frames to a broker, at their own pace or faster.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{Packet, PubAckReason};
use rumqttc::v5::{AsyncClient, Event};
use tokio::sync::watch;
use tokio::time::Instant;

use super::Access;

pub struct Outbound {
    /// When to send it, in seconds from the start.
    pub due: f64,
    pub topic: String,
    pub payload: Vec<u8>,
}

/// Publishes with QoS 1, `speed` times as fast as the messages are due. Returns their number once all are acknowledged.
pub async fn publish(access: &Access, messages: impl Iterator<Item = Result<Outbound>>, speed: f64) -> Result<u64> {
    let address = &access.address;
    let mut options = access.options(&format!("throng-sim-{}", std::process::id()));
    options.set_outgoing_inflight_upper_limit(1000);
    let (client, mut events) = AsyncClient::new(options, 256);
    events.poll().await.with_context(|| format!("cannot connect to the broker at {address}"))?;
    let (count, mut acknowledged) = watch::channel(0);
    // On a task of its own, because a publish that waits for room would otherwise never get it.
    let mut connection = tokio::task::JoinSet::new();
    connection.spawn(async move {
        loop {
            match events.poll().await {
                Ok(Event::Incoming(Packet::PubAck(answer)))
                    if matches!(answer.reason, PubAckReason::Success | PubAckReason::NoMatchingSubscribers) =>
                {
                    count.send_modify(|count| *count += 1)
                }
                Ok(Event::Incoming(Packet::PubAck(answer))) => {
                    return anyhow!("it refused a message: {:?}", answer.reason);
                }
                Ok(_) => {}
                Err(cause) => return cause.into(),
            }
        }
    });
    let (start, mut sent) = (Instant::now(), 0_u64);
    for message in messages {
        let Outbound { due, topic, payload } = message?;
        let wait = Duration::try_from_secs_f64(due / speed).unwrap_or_default().saturating_sub(start.elapsed());
        if !wait.is_zero() {
            tokio::time::sleep(wait).await;
        }
        sent += 1;
        if client.publish(topic, QoS::AtLeastOnce, false, payload).await.is_err() {
            break;
        }
    }
    if acknowledged.wait_for(|&count| count >= sent).await.is_err() {
        let cause =
            connection.join_next().await.and_then(Result::ok).unwrap_or_else(|| anyhow!("the connection ended"));
        return Err(cause.context(format!("lost the broker at {address}")));
    }
    client.disconnect().await.ok();
    tokio::time::timeout(Duration::from_millis(200), connection.join_next()).await.ok();
    Ok(sent)
}

/// The topic of a sensor's frames. What cannot stand in one level of a topic is replaced; the frame holds the real id.
pub fn topic_for(site: &str, sensor: &str) -> String {
    format!("throng/{site}/tracks/{}", sensor.replace(['/', '+', '#', '\0'], "_"))
}
