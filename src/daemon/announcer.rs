//! What the daemon publishes: its status, and the people and zones at a set rate. It has a connection of its own, so that
//! it can never hold up an acknowledgement.

use std::sync::Arc;
use std::time::Duration;

use rumqttc::Outgoing;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{LastWill, Packet};
use rumqttc::v5::{AsyncClient, Event, EventLoop};
use tokio::sync::watch;

use super::Access;
use super::shared::Shared;

/// The last levels of its topics, below `throng/<site>`.
const STATUS: &str = "status";
const PEOPLE: &str = "people";
const ZONES: &str = "zones";

/// Whether a message is one that a daemon published, which a wide subscription brings back.
pub fn is_announcement(topic: &str) -> bool {
    let last = topic.strip_prefix("throng/").and_then(|rest| rest.split_once('/'));
    last.is_some_and(|(_, last)| [STATUS, PEOPLE, ZONES].contains(&last))
}

pub struct Announcer {
    pub access: Access,
    pub client_id: String,
    pub shared: Arc<Shared>,
}

impl Announcer {
    fn topic(&self, last: &str) -> String {
        format!("throng/{}/{last}", self.shared.site.name)
    }

    pub async fn run(self, mut stop: watch::Receiver<bool>) {
        let mut last_fault = None;
        while !*stop.borrow() {
            let mut options = self.access.options(&self.client_id);
            options.set_last_will(LastWill::new(self.topic(STATUS), "offline", QoS::AtLeastOnce, true, None));
            let (client, mut events) = AsyncClient::new(options, 4);
            let fault = tokio::select! {
                fault = poll(&mut events) => fault,
                () = self.announce(&client, stop.clone()) => None,
            };
            // While the broker is away, the subscriber says so.
            if self.shared.subscribed.get() && fault.is_some() && fault != last_fault {
                tracing::warn!(
                    "cannot publish people, zones and status: {}; trying again",
                    fault.as_deref().unwrap_or_default()
                );
                last_fault = fault;
            }
            tokio::time::timeout(Duration::from_secs(1), stop.wait_for(|&stop| stop)).await.ok();
        }
    }

    async fn announce(&self, client: &AsyncClient, mut stop: watch::Receiver<bool>) {
        let (every, snapshot) = (self.shared.site.mqtt.publish_every, &self.shared.snapshot);
        client.publish(self.topic(STATUS), QoS::AtLeastOnce, true, "online").await.ok();
        let mut beat = tokio::time::interval(Duration::from_secs_f64(if every > 0.0 { every } else { 3600.0 }));
        beat.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
        loop {
            tokio::select! {
                _ = beat.tick() => {}
                _ = stop.wait_for(|&stop| stop) => break,
            }
            if every > 0.0 {
                // A broker that is behind misses a beat; the next one says it all again.
                client.try_publish(self.topic(PEOPLE), QoS::AtMostOnce, false, snapshot.people()).ok();
                client
                    .try_publish(
                        self.topic(ZONES),
                        QoS::AtMostOnce,
                        false,
                        snapshot.zones(&self.shared.site).to_string(),
                    )
                    .ok();
            }
        }
        client.publish(self.topic(STATUS), QoS::AtLeastOnce, true, "offline").await.ok();
        tokio::time::sleep(Duration::from_millis(50)).await;
        client.disconnect().await.ok();
        tokio::time::sleep(Duration::from_millis(500)).await;
    }
}

/// Keeps the connection going until it ends. Returns why, unless it was asked to.
async fn poll(events: &mut EventLoop) -> Option<String> {
    loop {
        match events.poll().await {
            Ok(Event::Outgoing(Outgoing::Disconnect)) => return None,
            Ok(Event::Incoming(Packet::Disconnect(notice))) => return Some(format!("{:?}", notice.reason_code)),
            Ok(_) => {}
            Err(cause) => return Some(cause.to_string()),
        }
    }
}
