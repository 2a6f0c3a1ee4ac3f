//! How far long work has come, for whoever waits on another thread and may stop it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, ensure};

#[derive(Debug, Default)]
struct Shared {
    stage: Mutex<&'static str>,
    /// The bits of a float from 0 to 1.
    share: AtomicU64,
    is_stopped: AtomicBool,
}

/// Its clones are all of the same work.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Shared>);

impl Progress {
    pub fn begin(&self, stage: &'static str) {
        *self.0.stage.lock().unwrap_or_else(PoisonError::into_inner) = stage;
        self.reach(0.0);
    }

    pub fn reach(&self, share: f64) {
        self.0.share.store(share.to_bits(), Relaxed);
    }

    /// The stage, and the share of it that is done.
    pub fn now(&self) -> (&'static str, f64) {
        (
            *self.0.stage.lock().unwrap_or_else(PoisonError::into_inner),
            f64::from_bits(self.0.share.load(Relaxed)),
        )
    }

    pub fn stop(&self) {
        self.0.is_stopped.store(true, Relaxed);
    }

    /// Fails once the work is to stop.
    pub fn check(&self) -> Result<()> {
        ensure!(!self.0.is_stopped.load(Relaxed), "it was interrupted");
        Ok(())
    }
}
