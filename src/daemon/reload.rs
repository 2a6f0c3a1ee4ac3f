//! Reading the site file again on SIGHUP. A file that is wrong changes nothing.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use throng_feed::require_a_calibrated_camera;
use throng_site::{ConfigError, Document, Site};
use throng_tracker::first_map;
use tokio::sync::oneshot;
use tokio::task::block_in_place;
use tracing::{error, info, warn};

use super::inlet::{Arrival, Inlet, SiteChange};
use super::shared::Shared;
use super::systemd;

/// Connections and open files were made from these.
const NEED_A_RESTART: [&str; 9] = [
    "name",
    "feeds",
    "mqtt",
    "http",
    "upload",
    "webhook",
    "timetable",
    "storage.paths",
    "storage.roll_megabytes",
];

/// The site file, with the overrides of the command line.
pub struct SiteFile {
    path: PathBuf,
    overrides: Vec<String>,
    /// As it was at the start.
    first: toml::Table,
}

impl SiteFile {
    pub fn open(path: PathBuf, overrides: &[String]) -> Result<(Self, Site), ConfigError> {
        let document = Document::read(&path)?.with(overrides)?;
        let file = Self {
            path,
            overrides: overrides.into(),
            first: document.table().clone(),
        };
        Ok((file, Site::from_document(&document)?))
    }

    /// Also gives the keys whose change has been left out.
    fn read_again(&self) -> Result<(Site, Vec<&'static str>), ConfigError> {
        let mut document = Document::read(&self.path)?.with(&self.overrides)?;
        // The next start must be able to use the file as it stands.
        require_a_calibrated_camera(&Site::from_document(&document)?)?;
        let kept = document.keep(&NEED_A_RESTART, &self.first);
        let site = Site::from_document(&document)?;
        require_a_calibrated_camera(&site)?;
        site.by_floor()
            .iter()
            .try_for_each(|floor| first_map(floor, None).map(drop))?;
        Ok((site, kept))
    }
}

pub struct Reloader {
    pub(super) shared: Arc<Shared>,
    pub(super) inlet: Arc<Inlet>,
}

impl Reloader {
    pub async fn reload(&self, file: &SiteFile) {
        systemd::say_reloading();
        let outcome = self.try_reload(file).await;
        match &outcome {
            Ok(()) => info!("reloaded {}", file.path.display()),
            Err(cause) => {
                error!("the site file is not reloaded, and the daemon goes on as before: {cause:#}")
            }
        }
        let metrics = &self.shared.metrics;
        metrics
            .reloads
            .with_label_values(&[if outcome.is_ok() { "done" } else { "refused" }])
            .inc();
        metrics.reloaded.set(outcome.is_ok().into());
        systemd::say_ready();
    }

    async fn try_reload(&self, file: &SiteFile) -> Result<()> {
        let (site, kept) = block_in_place(|| file.read_again())?;
        let stops = |site: &Site| {
            Vec::from_iter(
                site.stops
                    .iter()
                    .map(|stop| (stop.id.clone(), stop.exit.clone())),
            )
        };
        for key in kept
            .into_iter()
            .chain((stops(&site) != stops(&self.shared.site())).then_some("the exits' stops"))
        {
            warn!(
                "the change to {key} needs a restart; until then the daemon goes on with what it started with"
            );
        }
        let (done, is_done) = oneshot::channel();
        self.inlet
            .send(Arrival::Site(SiteChange {
                site: Arc::new(site),
                done,
            }))
            .await?;
        is_done
            .await
            .map_err(|_| anyhow::anyhow!("the daemon is stopping"))
    }
}

/// Listens from now on, so that a SIGHUP during the start is not the end of it.
pub struct Hangups(#[cfg(unix)] tokio::signal::unix::Signal);

impl Hangups {
    pub fn listen() -> Result<Self> {
        Ok(Self(
            #[cfg(unix)]
            tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup())?,
        ))
    }

    pub async fn next(&mut self) {
        #[cfg(unix)]
        if self.0.recv().await.is_some() {
            return;
        }
        std::future::pending().await
    }
}
