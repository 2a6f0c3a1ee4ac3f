//! The embedded MQTT broker. It keeps everything in memory.

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Context, Result};
use mqtt5::broker::auth::PasswordAuthProvider;
use mqtt5::broker::config::{StorageBackend, StorageConfig};
use mqtt5::broker::{BrokerConfig, MqttBroker};

use super::access::LARGEST_PACKET;
use super::connections::most_broker_clients;
use crate::site::{MOST_SENSORS, Secret};

/// Starts it in the background, and returns the address that it listens at. With a login, it admits no other.
pub async fn start(address: SocketAddr, login: Option<&(String, Secret)>) -> Result<SocketAddr> {
    // Its own limits would drop the oldest of a burst that the daemon is still working through.
    let storage = StorageConfig {
        backend: StorageBackend::Memory,
        max_queued_messages_per_client: 1_000_000,
        max_queued_bytes_per_client: 512 << 20,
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
        .with_sys_topics_enabled(false);
    let mut broker = MqttBroker::with_config(config).await.with_context(|| {
        format!("the embedded broker cannot listen at {address}; choose another address with mqtt.listen")
    })?;
    if let Some((user, password)) = login {
        let users = PasswordAuthProvider::new().with_anonymous(false);
        users.add_user(user, password.reveal())?;
        broker = broker.with_auth_provider(Arc::new(users));
    }
    let (bound, mut ready) = (broker.local_addr().unwrap_or(address), broker.ready_receiver());
    tokio::spawn(async move {
        if let Err(cause) = broker.run().await {
            tracing::error!("the embedded broker has stopped: {cause}");
        }
    });
    ready.wait_for(|&ready| ready).await.context("the embedded broker did not start")?;
    Ok(bound)
}
