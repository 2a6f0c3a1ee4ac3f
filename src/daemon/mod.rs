//! The engine driven by a broker: MQTT in, HTTP out, and an orderly stop on a signal.
//!
//! ```text
//! subscriber (task) ─▶ intake (thread) ─▶ keeper (thread) ─▶ tables (thread)
//! ```

mod broker;
mod http;
mod intake;
mod keeper;
mod metrics;
mod mqtt;
mod overload;
mod publisher;
mod shared;

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tracing::info;

use intake::Intake;
use keeper::Keeper;
use metrics::Metrics;
use mqtt::{IN_FLIGHT, Subscriber};
pub use publisher::{Outbound, publish, topic_for};
use shared::Shared;

use crate::site::{BrokerAddress, ConfigError, DEFAULT_BROKER, Site};
use crate::store;

/// Groups of journalled inputs that may wait for the engine.
const ENGINE_QUEUE: usize = 64;

pub fn runtime() -> Result<tokio::runtime::Runtime> {
    Ok(tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?)
}

/// Listens from now on, and returns what waits for SIGTERM or Ctrl-C.
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        Ok(async move {
            tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

pub struct Daemon {
    pub http: SocketAddr,
    pub broker: BrokerAddress,
    shared: Arc<Shared>,
    stop: watch::Sender<bool>,
    subscriber: JoinHandle<()>,
    intake: JoinHandle<Result<()>>,
    keeper: JoinHandle<Result<()>>,
    _lock: store::Lock,
}

impl Daemon {
    pub async fn start(site: Site, out: &Path) -> Result<Self> {
        let (site, lock, shared) = (Arc::new(site), store::lock(out)?, Arc::new(Shared::new(Metrics::new()?)));
        let listener = tokio::net::TcpListener::bind(site.http.listen).await;
        let listener = listener.with_context(|| {
            format!("cannot serve HTTP at {}; choose another address with http.listen", site.http.listen)
        })?;
        let http = listener.local_addr()?;
        tokio::spawn(axum::serve(listener, http::router(Arc::clone(&shared))).into_future());
        info!("serving /metrics, /healthz and /readyz at http://{http}");

        let (keeper, journal) =
            tokio::task::block_in_place(|| Keeper::recover(out, Arc::clone(&site), Arc::clone(&shared)))?;
        // Only now, because what reached the embedded broker before the daemon had subscribed would be lost.
        let broker = match &site.mqtt.url {
            Some(url) => url.parse().map_err(ConfigError)?,
            None => broker::start(site.mqtt.listen.unwrap_or(DEFAULT_BROKER)).await?.into(),
        };
        let ((arrivals, arrived), (batches, batched)) =
            (mpsc::channel(2 * usize::from(IN_FLIGHT)), std::sync::mpsc::sync_channel(ENGINE_QUEUE));
        let ((stop, stopped), (drain, drained)) = (watch::channel(false), watch::channel(false));
        let subscriber = Subscriber {
            address: BrokerAddress::clone(&broker),
            client_id: site.mqtt.client_id.clone().unwrap_or_else(|| format!("throng-{}", site.name)),
            topics: site.feeds.iter().map(|feed| feed.topic.clone()).collect(),
            shared: Arc::clone(&shared),
            arrivals,
        };
        let intake = Intake::new(site, Arc::clone(&shared), journal);
        Ok(Self {
            subscriber: tokio::spawn(subscriber.run(stopped, drained)),
            intake: tokio::task::spawn_blocking(move || {
                intake.run(arrived, batches).inspect(|()| _ = drain.send(true))
            }),
            keeper: tokio::task::spawn_blocking(move || keeper.run(batched)),
            http,
            broker,
            shared,
            stop,
            _lock: lock,
        })
    }

    pub fn when_subscribed(&self) -> impl Future<Output = ()> + use<> {
        let shared = Arc::clone(&self.shared);
        async move {
            while !shared.subscribed.get() {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        }
    }

    /// Runs until `until` is done or the daemon fails. Then it processes all that it accepted and finishes its files.
    pub async fn run_until(mut self, until: impl Future<Output = Result<()>>) -> Result<()> {
        let (outcome, keeper_ended) = tokio::select! {
            outcome = until => (outcome, false),
            ended = &mut self.keeper => (ended?, true),
        };
        info!("stopping");
        self.shared.stopping.set(true);
        // What is already on its way is given a moment to arrive, since the embedded broker would lose it.
        let deadline = self.shared.now() + 1.0;
        while !keeper_ended && self.shared.now() < deadline && self.shared.now() - self.shared.last_message.get() < 0.2
        {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        self.stop.send_replace(true);
        // A broker that hangs must not keep the files from being finished.
        if tokio::time::timeout(Duration::from_secs(3), &mut self.subscriber).await.is_err() {
            self.subscriber.abort();
        }
        let intake = self.intake.await?;
        let keeper = if keeper_ended { Ok(()) } else { self.keeper.await? };
        outcome.and(keeper).and(intake)
    }
}
