//! A disk, or a table of open files, that may fill up. The daemon then waits for room, with nothing
//! lost; any other command fails.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Result;
#[cfg(unix)]
use rustix::io::Errno;

const PAUSE: Duration = Duration::from_millis(250);

#[derive(Default)]
struct State {
    is_patient: AtomicBool,
    waiting: AtomicUsize,
}

/// The default does not wait.
#[derive(Clone, Default)]
pub struct Disk(Arc<State>);

/// What has run out, if that is the cause.
fn shortage(error: &anyhow::Error) -> Option<&'static str> {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .find_map(|cause| {
            #[cfg(unix)]
            if matches!(
                Errno::from_io_error(cause),
                Some(Errno::MFILE | Errno::NFILE)
            ) {
                return Some("too many files are open");
            }
            matches!(
                cause.kind(),
                ErrorKind::StorageFull | ErrorKind::QuotaExceeded
            )
            .then_some("the disk is full")
        })
}

impl Disk {
    pub fn patient() -> Self {
        Self(Arc::new(State {
            is_patient: true.into(),
            ..State::default()
        }))
    }

    /// From now on a full disk is an error, so that the daemon can stop.
    pub fn give_up(&self) {
        self.0.is_patient.store(false, Relaxed);
    }

    pub fn is_full(&self) -> bool {
        self.0.waiting.load(Relaxed) > 0
    }

    /// Returns once nothing waits for room.
    pub fn wait(&self) {
        while self.is_full() {
            std::thread::sleep(PAUSE);
        }
    }

    /// Tries until there is room. `write` must be safe to repeat.
    pub fn patiently<T>(&self, mut write: impl FnMut() -> Result<T>) -> Result<T> {
        let reason_to_wait = |outcome: &Result<T>| {
            outcome
                .as_ref()
                .err()
                .and_then(shortage)
                .filter(|_| self.0.is_patient.load(Relaxed))
        };
        let mut outcome = write();
        let Some(reason) = reason_to_wait(&outcome) else {
            return outcome;
        };
        if self.0.waiting.fetch_add(1, Relaxed) == 0 {
            tracing::error!("{reason}; no message is acknowledged until there is room");
        }
        while reason_to_wait(&outcome).is_some() {
            std::thread::sleep(PAUSE);
            outcome = write();
        }
        if self.0.waiting.fetch_sub(1, Relaxed) == 1 && outcome.is_ok() {
            tracing::info!("there is room again");
        }
        outcome
    }
}

/// A file whose writes wait for room.
pub struct PatientFile(pub File, pub Disk);

impl Write for PatientFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1
            .patiently(|| Ok(self.0.write(bytes)?))
            .map_err(|cause| cause.downcast().unwrap_or_else(io::Error::other))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
