//! The engine driven by a broker: MQTT in, HTTP out, and an orderly stop on a signal.
//!
//! ```text
//! subscriber (task) ─▶ intake (thread) ─▶ engine (thread) ─▶ tables (thread)
//! ```

mod access;
mod announcer;
mod broker;
mod client;
mod connections;
mod engine_thread;
mod handshake;
mod inlet;
mod intake;
mod linger;
mod link;
mod metrics;
mod mqtt;
mod outbox;
mod overload;
mod past;
mod publisher;
mod recent;
mod reload;
mod shared;
mod shortfalls;
mod snapshot;
mod stage;
mod systemd;
mod timetable;
mod timing;
mod transfer;
mod upload;
mod views;
mod watch;
mod web;
mod webhook;
pub mod wire;

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use throng_site::{DEFAULT_BROKER, Site};
use tokio::sync::mpsc;
use tokio::sync::watch::{Sender, channel};
use tokio::task::{JoinHandle, block_in_place, spawn_blocking};
use tokio::time::timeout;
use tracing::{info, warn};

use engine_thread::{EngineThread, Interrupted};
use handshake::IN_FLIGHT;
use inlet::Inlet;
use intake::Intake;
use mqtt::Subscriber;
use shared::Shared;
use upload::Uploader;

pub use access::Access;
pub use broker::REFUSALS;
pub use publisher::{Outbound, publish, topic_for};
pub use reload::{Hangups, Reloader, SiteFile};
pub use stage::{Stage, view};
pub use web::editor::edit;

/// How long a stop waits for the last uploads.
const LAST_UPLOADS: Duration = Duration::from_secs(15);
/// Groups of journalled inputs that may wait for the engine.
const ENGINE_QUEUE: usize = 64;

pub fn runtime() -> Result<tokio::runtime::Runtime> {
    Ok(tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()?)
}

/// Listens from now on, and returns what waits for SIGTERM or Ctrl-C.
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let (mut terminate, mut interrupt) = (
            signal(SignalKind::terminate())?,
            signal(SignalKind::interrupt())?,
        );
        Ok(async move {
            tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

pub struct Daemon {
    pub http: SocketAddr,
    pub broker: Access,
    inlet: Arc<Inlet>,
    shared: Arc<Shared>,
    stop: Sender<bool>,
    subscriber: JoinHandle<()>,
    uploads: Option<(Uploader, JoinHandle<()>)>,
    intake: JoinHandle<Result<()>>,
    engine_thread: JoinHandle<Result<()>>,
    claim: Option<throng_store::Claim>,
}

impl Daemon {
    /// `None` if a signal has ended the recovery.
    pub async fn start(site: Site, out: &Path) -> Result<Option<Self>> {
        throng_feed::require_a_calibrated_camera(&site)?;
        let broker = Access::new(&site.mqtt, None)?;
        let mut claim = Some(throng_store::Claim::of(
            out,
            throng_store::Unfinished::Daemon,
        )?);
        let shared = Arc::new(Shared::new(Arc::new(site), out.into())?);
        let started = Self::assemble(shared, broker, &mut claim).await;
        claim.map(throng_store::Claim::withdraw).transpose()?;
        match started {
            Err(cause) if cause.is::<Interrupted>() => {
                info!("{cause}");
                Ok(None)
            }
            started => started.map(Some),
        }
    }

    /// It takes the claim once nothing more can fail.
    async fn assemble(
        shared: Arc<Shared>,
        mut broker: Access,
        claim: &mut Option<throng_store::Claim>,
    ) -> Result<Self> {
        shared.metrics.recovering.set(1);
        let site = &shared.site();
        let uploader = site
            .upload
            .as_ref()
            .map(|settings| Uploader::new(settings, Arc::clone(&shared)))
            .transpose()?;
        let poller = timetable::Poller::new(&site.timetable)?;
        let webhook = webhook::Webhook::new(&shared)?;
        warn_of_stored_paths(&shared)?;
        let timetable = block_in_place(|| throng_feed::Timetable::load(site))?;
        let http = web::serve(&shared).await?;
        // A stop must get through even while the start replays the journal, or waits for room on
        // the disk.
        let (signal, stopping) = (stop_signal()?, Arc::clone(&shared));
        tokio::spawn(async move {
            signal.await;
            stopping.stopping.set(true);
            stopping.disk.give_up();
        });
        tokio::spawn(make_room(Arc::clone(&shared)));
        let (engine_thread, journal) =
            block_in_place(|| EngineThread::recover(Arc::clone(&shared)))?;
        shared.metrics.recovering.set(0);
        webhook.into_iter().for_each(webhook::Webhook::start);
        let ((arrivals, arrived), (batches, batched)) = (
            mpsc::channel(IN_FLIGHT.into()),
            std::sync::mpsc::sync_channel(ENGINE_QUEUE),
        );
        let inlet = Arc::new(Inlet::new(Arc::clone(&shared), arrivals));
        if site.mqtt.url.is_none() {
            if claim.as_ref().is_some_and(|claim| claim.was_marked) {
                warn!(
                    "the daemon did not stop in order; messages that its broker had acknowledged in its last moments may be lost"
                );
            }
            let handover = broker::Handover {
                topics: site.topics(),
                inlet: Arc::clone(&inlet),
            };
            let address = site.mqtt.listen.unwrap_or(DEFAULT_BROKER);
            broker.address = broker::start(address, broker.login.as_ref(), handover)
                .await?
                .into();
        }
        let (stop, stopped) = channel(false);
        // The embedded broker takes only plain ids, and keeps no session from one start to the
        // next.
        let client_id = match &site.mqtt.url {
            Some(_) => site
                .mqtt
                .client_id
                .clone()
                .unwrap_or_else(|| format!("throng-{}", site.name)),
            None => "throng".into(),
        };

        let subscriber = block_in_place(|| {
            Subscriber::new(
                broker.clone(),
                client_id,
                Arc::clone(&shared),
                Arc::clone(&inlet),
            )
        })?;
        let intake = Intake::new(Arc::clone(&shared), journal, timetable);
        if let Some(poller) = poller {
            tokio::spawn(poller.run(Arc::clone(&inlet)));
        }
        tokio::spawn(systemd::attend(Arc::clone(&shared)));
        Ok(Self {
            subscriber: tokio::spawn(subscriber.run(stopped)),
            uploads: uploader.map(|uploader| (uploader.clone(), tokio::spawn(uploader.run()))),
            intake: spawn_blocking(move || intake.run(arrived, batches)),
            engine_thread: spawn_blocking(move || engine_thread.run(batched)),
            http,
            broker,
            inlet,
            shared,
            stop,
            claim: claim.take(),
        })
    }

    pub fn reloader(&self) -> Reloader {
        Reloader {
            shared: Arc::clone(&self.shared),
            inlet: Arc::clone(&self.inlet),
        }
    }

    pub fn when_subscribed(&self) -> impl Future<Output = ()> + use<> {
        let shared = Arc::clone(&self.shared);
        async move {
            while !shared.subscribed.get() {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        }
    }

    /// Runs until `until` is done or the daemon fails. Then it processes all that it accepted and
    /// finishes its files.
    pub async fn run_until(mut self, until: impl Future<Output = Result<()>>) -> Result<()> {
        let (outcome, engine_ended) = tokio::select! {
            outcome = until => (outcome, false),
            ended = &mut self.engine_thread => (ended?, true),
        };
        info!("stopping");
        systemd::say_stopping();
        self.shared.stopping.set(true);
        self.shared.disk.give_up();
        // What is already on its way is given a moment to arrive, since nobody sends a message of
        // QoS 0 again.
        let deadline = self.shared.now() + 1.0;
        while !engine_ended
            && self.shared.now() < deadline
            && self.shared.now() - self.shared.last_message.get() < 0.2
        {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        self.stop.send_replace(true);
        // A broker that hangs must not keep the files from being finished.
        if timeout(Duration::from_secs(3), &mut self.subscriber)
            .await
            .is_err()
        {
            self.subscriber.abort();
        }
        self.inlet.close();
        let intake = self.intake.await?;
        let engine_thread = if engine_ended {
            Ok(())
        } else {
            self.engine_thread.await?
        };
        if let Some((uploader, task)) = self.uploads {
            task.abort();
            task.await.ok();
            if !timeout(LAST_UPLOADS, uploader.catch_up())
                .await
                .is_ok_and(|outcome| outcome.is_ok())
            {
                warn!("some files are not uploaded yet; the next start will send them");
            }
        }
        outcome.and(
            engine_thread
                .and(intake)
                .and_then(|()| self.claim.map_or(Ok(()), throng_store::Claim::finish)),
        )
    }
}

/// Retention otherwise follows the finishing of files, which a full disk holds up.
async fn make_room(shared: Arc<Shared>) {
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        if shared.is_unwritable() {
            // A fault is reported once the files can be finished again.
            block_in_place(|| shared.apply_retention()).ok();
        }
    }
}

/// They are the user's, and are not deleted unasked.
fn warn_of_stored_paths(shared: &Shared) -> Result<()> {
    let storage = &shared.site().storage;
    for table in throng_tracker::PERSONAL_TABLES {
        if !storage.paths
            && !storage.days.contains_key(table)
            && shared.run.extent_of(table)?.is_some()
        {
            warn!(
                "storage.paths is false, but the table {table} is left from before; remove it, or give storage.days.{table}"
            );
        }
    }
    Ok(())
}
