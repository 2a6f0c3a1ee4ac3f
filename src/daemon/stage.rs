//! The live page without a daemon: for a replay, which is held to a chosen speed, or for stored
//! tables.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use throng_site::Site;
use throng_store::Run;
use throng_tracker::{Engine, Rows, Time};

use super::shared::Shared;
use super::watch::Watch;
use super::{runtime, web};

/// A longer stretch with nobody on the floor is cut to so many seconds of site time.
const LONGEST_PAUSE: f64 = 5.0;

pub struct Stage {
    pub http: SocketAddr,
    watch: Watch,
    speed: f64,
    /// The last tick, and when it was due to be shown.
    shown: Option<(Time, Instant)>,
    _server: tokio::runtime::Runtime,
}

impl Stage {
    pub fn open(site: Arc<Site>, out: &Path, speed: f64) -> Result<Self> {
        let (server, shared) = (runtime()?, Arc::new(Shared::new(site, out.into())?));
        shared.subscribed.set(true);
        let http = server.block_on(web::serve(&shared))?;
        Ok(Self {
            http,
            watch: Watch::new(shared),
            speed,
            shown: None,
            _server: server,
        })
    }

    /// Waits until the engine's last tick is due, and shows it.
    pub fn show(&mut self, engine: &Engine, rows: &Rows) {
        let Some(tick) = engine.last_tick() else {
            return;
        };
        let pause = |(last, at): (Time, Instant)| {
            let seconds = (tick - last).min(LONGEST_PAUSE) / self.speed;
            at + Duration::try_from_secs_f64(seconds.min(1e6)).unwrap_or_default()
        };
        let due = self.shown.map_or_else(Instant::now, pause);
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        self.shown = Some((tick, due));
        self.watch.show_estimates(tick, &rows.estimates);
        self.watch.tick(engine, rows);
        self.watch.look(engine);
    }
}

/// Serves the page over a folder's stored tables, in the background.
pub async fn view(site: Site, run: Run) -> Result<SocketAddr> {
    let mut shared = Shared::new(Arc::new(site), run.folder.clone())?;
    shared.run = run;
    let shared = Arc::new(shared);
    shared.is_archive.set(true);
    shared.subscribed.set(true);
    shared
        .snapshot
        .change(|scene| scene.exits = shared.site().exits[..].into());
    web::serve(&shared).await
}
