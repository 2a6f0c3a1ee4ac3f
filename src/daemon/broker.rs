//! The embedded MQTT broker. It keeps everything in memory, and holds a sensor back while the
//! daemon has no room.

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Context, Result};
use futures_util::future::BoxFuture;
use mqtt5::broker::auth::{AuthProvider, AuthResult, PasswordAuthProvider};
use mqtt5::broker::config::{StorageBackend, StorageConfig};
use mqtt5::broker::events::{BrokerEventHandler, ClientPublishEvent, PublishAction};
use mqtt5::broker::{BrokerConfig, MqttBroker};
use mqtt5::packet::connect::ConnectPacket;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::Publish;
use throng_feed::{matches, printable};
use throng_site::{MOST_SENSORS, Secret};

use super::access::LARGEST_PACKET;
use super::announcer::is_announcement;
use super::connections::most_broker_clients;
use super::inlet::Inlet;

/// The broker's own log lines that tell of a client which it turns away. Its others call every
/// leaving an error.
pub const REFUSALS: &str = "mqtt5=off,mqtt5::broker::resource_monitor=warn,mqtt5::broker::client_handler=warn,mqtt5::broker::client_handler::=off";

/// Names each client whose login is refused, which the broker's own line does not.
struct Logged(PasswordAuthProvider);

impl AuthProvider for Logged {
    fn authenticate<'a>(
        &'a self,
        connect: &'a ConnectPacket,
        from: SocketAddr,
    ) -> BoxFuture<'a, mqtt5::Result<AuthResult>> {
        Box::pin(async move {
            let verdict = self.0.authenticate(connect, from).await?;
            if !verdict.authenticated {
                let why = if connect.username.is_some() {
                    "its user or its password is wrong"
                } else {
                    "it gives no login"
                };
                tracing::warn!(
                    "the embedded broker refuses the client \"{}\" from {from}: {why}",
                    printable(&connect.client_id)
                );
            }
            Ok(verdict)
        })
    }

    fn authorize_publish<'a>(
        &'a self,
        client: &str,
        user: Option<&'a str>,
        topic: &'a str,
    ) -> BoxFuture<'a, bool> {
        self.0.authorize_publish(client, user, topic)
    }

    fn authorize_subscribe<'a>(
        &'a self,
        client: &str,
        user: Option<&'a str>,
        filter: &'a str,
    ) -> BoxFuture<'a, bool> {
        self.0.authorize_subscribe(client, user, filter)
    }
}

/// Hands each message of a feed to the daemon before it is acknowledged. The broker's queues drop
/// what they cannot hold.
pub struct Handover {
    pub topics: Vec<String>,
    pub inlet: Arc<Inlet>,
}

impl BrokerEventHandler for Handover {
    fn on_client_publish(&self, event: ClientPublishEvent) -> BoxFuture<'_, PublishAction> {
        Box::pin(async move {
            if !is_announcement(&event.topic)
                && self
                    .topics
                    .iter()
                    .any(|filter| matches(filter, &event.topic))
            {
                let message = Publish::new(&*event.topic, QoS::AtMostOnce, event.payload, None);
                if self.inlet.take(message, None, None).await.is_err() {
                    // Without an acknowledgement, the sensor sends it again to the next start.
                    std::future::pending::<()>().await;
                }
            }
            PublishAction::Continue
        })
    }
}

/// Starts it in the background, and returns the address that it listens at. With a login, it admits
/// no other.
pub async fn start(
    address: SocketAddr,
    login: Option<&(String, Secret)>,
    handover: Handover,
) -> Result<SocketAddr> {
    let storage = StorageConfig {
        backend: StorageBackend::Memory,
        ..StorageConfig::default()
    };
    let clients = most_broker_clients();
    if clients < MOST_SENSORS {
        tracing::warn!(
            "the embedded broker takes only {clients} clients; for more, raise the hard limit on open files"
        );
    }
    let config = BrokerConfig::default()
        .with_bind_address(address)
        .with_max_clients(clients)
        .with_max_packet_size(LARGEST_PACKET as usize)
        .with_storage(storage)
        .with_event_handler(Arc::new(handover))
        .with_sys_topics_enabled(false);
    let mut broker = MqttBroker::with_config(config).await.with_context(|| {
        format!("the embedded broker cannot listen at {address}; choose another address with mqtt.listen")
    })?;
    if let Some((user, password)) = login {
        let users = PasswordAuthProvider::new().with_anonymous(false);
        users.add_user(user, password.reveal())?;
        broker = broker.with_auth_provider(Arc::new(Logged(users)));
    }
    let (bound, mut ready) = (
        broker.local_addr().unwrap_or(address),
        broker.ready_receiver(),
    );
    tokio::spawn(async move {
        if let Err(cause) = broker.run().await {
            tracing::error!("the embedded broker has stopped: {cause}");
        }
    });
    ready
        .wait_for(|&ready| ready)
        .await
        .context("the embedded broker did not start")?;
    Ok(bound)
}
