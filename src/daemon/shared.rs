//! What the daemon's threads tell each other, besides the frames that pass between them.

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Result;
use throng_site::Site;
use throng_store::{Disk, Run, retention};
use throng_tracker::outset::Outset;

use super::metrics::Metrics;
use super::recent::Recent;
use super::snapshot::{Snapshot, locked};

/// An engine that has not come round its loop for this long is stuck.
const HEARTBEAT: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Flag(AtomicBool);

impl Flag {
    pub fn get(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// Returns what it was.
    pub fn set(&self, value: bool) -> bool {
        self.0.swap(value, Relaxed)
    }
}

#[derive(Default)]
pub struct Number(AtomicU64);

impl Number {
    pub fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    pub fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }
}

pub struct Shared {
    /// It is replaced at a reload.
    site: Mutex<Arc<Site>>,
    /// The output folder.
    pub out: PathBuf,
    /// Its finished tables.
    pub run: Run,
    pub disk: Disk,
    pub metrics: Metrics,
    pub snapshot: Snapshot,
    pub recent: Recent,
    /// Whether only stored tables are shown, so that there is no present.
    pub is_archive: Flag,
    /// Whether anyone has asked for the lattice's currents since they were last worked out.
    pub wants_currents: Flag,
    /// Whoever waits for the filter's belief.
    pub wants_outset: Mutex<Option<SyncSender<Outset>>>,
    started: Instant,
    pub subscribed: Flag,
    pub cannot_write: Flag,
    pub stopping: Flag,
    /// Whether the engine has anything for the passing of time to act on.
    pub needs_time: Flag,
    /// The wait of a tick, in seconds.
    pub wait: Number,
    /// The number of the next journal record that the engine will take.
    pub engine_position: Number,
    /// When the newest frame that was journalled arrived, and the newest that the engine has taken,
    /// in seconds since the start.
    pub newest_frame: Number,
    pub engine_frame: Number,
    /// The level of shedding that the engine asks to have journalled.
    pub shedding: Number,
    /// When the engine last came round, and the broker last sent a message, in seconds since the
    /// start.
    pub heartbeat: Number,
    pub last_message: Number,
}

impl Shared {
    pub fn new(site: Arc<Site>, out: PathBuf) -> Result<Self> {
        Ok(Self {
            metrics: Metrics::new(&site)?,
            site: Mutex::new(site),
            run: Run::whole(&out),
            out,
            disk: Disk::patient(),
            snapshot: Snapshot::default(),
            recent: Recent::default(),
            is_archive: Flag::default(),
            wants_currents: Flag::default(),
            wants_outset: Mutex::default(),
            started: Instant::now(),
            subscribed: Flag::default(),
            cannot_write: Flag::default(),
            stopping: Flag::default(),
            needs_time: Flag::default(),
            wait: Number::default(),
            engine_position: Number::default(),
            newest_frame: Number::default(),
            engine_frame: Number::default(),
            shedding: Number::default(),
            heartbeat: Number::default(),
            last_message: Number::default(),
        })
    }

    pub fn site(&self) -> Arc<Site> {
        Arc::clone(&locked(&self.site))
    }

    pub fn change_site(&self, site: Arc<Site>) {
        self.metrics.fit_to(&site);
        *locked(&self.site) = site;
    }

    /// Seconds since the start.
    pub fn now(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn apply_retention(&self) -> Result<()> {
        let site = self.site();
        retention::apply(&self.out, &site.storage, site.upload.is_some())
    }

    pub fn set_subscribed(&self, subscribed: bool) {
        self.subscribed.set(subscribed);
        self.metrics.connected.set(subscribed.into());
    }

    pub fn is_unwritable(&self) -> bool {
        self.cannot_write.get() || self.disk.is_full()
    }

    /// The disk and the engine are looked at here, because neither can report that it stands still.
    pub fn metrics_text(&self) -> String {
        self.metrics.stall.set(if self.is_archive.get() {
            0.0
        } else {
            self.now() - self.heartbeat.get()
        });
        self.metrics.writable.set((!self.is_unwritable()).into());
        #[cfg(unix)]
        if let Ok(disk) = rustix::fs::statvfs(&self.out) {
            self.metrics
                .disk_free
                .set(disk.f_bavail as f64 * disk.f_frsize as f64);
            self.metrics
                .disk_size
                .set(disk.f_blocks as f64 * disk.f_frsize as f64);
        }
        self.metrics.text()
    }

    /// Waiting for room is no fault that a restart would mend.
    pub fn health(&self) -> Result<(), &'static str> {
        let is_alive = self.now() - self.heartbeat.get() < HEARTBEAT.as_secs_f64()
            || self.disk.is_full()
            || self.is_archive.get();
        if is_alive {
            Ok(())
        } else {
            Err("the engine is stuck")
        }
    }

    pub fn readiness(&self) -> Result<(), &'static str> {
        let faults = [
            (self.stopping.get(), "stopping"),
            (self.is_unwritable(), "cannot write to the output folder"),
            (!self.subscribed.get(), "not subscribed to the broker"),
        ];
        faults
            .into_iter()
            .find(|&(holds, _)| holds)
            .map_or_else(|| self.health(), |(_, fault)| Err(fault))
    }
}
