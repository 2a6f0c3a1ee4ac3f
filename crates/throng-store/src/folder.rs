//! The output folder, which one process has to itself, and which says whether its run has finished.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use throng_site::ConfigError;
use throng_tracker::TABLES;

use super::lattice::{LATTICE_NAME, LATTICES};
use super::{files, ledger, table};

const LOCK_FILE: &str = ".lock";

/// A command that has begun in a folder, and has not ended in order.
#[derive(Clone, Copy, PartialEq)]
pub enum Unfinished {
    Replay,
    Smoothing,
    Daemon,
}

impl Unfinished {
    /// What marks the folder: an empty file, which needs no room on a full disk; or the folder of
    /// the smoother's tables.
    fn mark(self, out: &Path) -> PathBuf {
        out.join(match self {
            Self::Replay => "unfinished-replay",
            Self::Smoothing => "unfinished-smoothing",
            Self::Daemon => "unfinished-run",
        })
    }

    pub fn describe(self, out: &Path) -> String {
        let (command, remedy) = match self {
            Self::Replay => ("replay", "unless it is still running, run it again"),
            Self::Smoothing => ("smooth", "unless it is still running, run it again"),
            Self::Daemon => ("run", "start it again, and it writes them from its journal"),
        };
        format!(
            "`throng {command}` has not finished in {}, so rows are missing; {remedy}",
            out.display()
        )
    }
}

/// A daemon that is running holds a lock on its mark, and does not count.
pub fn unfinished(out: &Path) -> Option<Unfinished> {
    let has_died =
        File::open(Unfinished::Daemon.mark(out)).is_ok_and(|mark| mark.try_lock_shared().is_ok());
    let batch = [Unfinished::Replay, Unfinished::Smoothing]
        .into_iter()
        .find(|run| run.mark(out).exists());
    batch.or(has_died.then_some(Unfinished::Daemon))
}

pub fn warn_if_unfinished(out: &Path) {
    unfinished(out)
        .into_iter()
        .for_each(|run| tracing::warn!("{}", run.describe(out)));
}

fn is_repeatable(out: &Path) -> bool {
    unfinished(out).is_some_and(|run| run != Unfinished::Daemon)
        && !out.join("checkpoints").exists()
}

fn holds_results(out: &Path) -> bool {
    let is_result = |path: &PathBuf| {
        path.extension()
            .is_none_or(|ending| ending != files::UNFINISHED)
    };
    TABLES
        .iter()
        .chain(&["journal", "checkpoints"])
        .any(|name| files::below(&out.join(name)).is_ok_and(|found| found.iter().any(is_result)))
}

/// Fails if new rows would be mixed with old ones. Those of a run that did not finish make way.
pub fn require_no_results(out: &Path) -> Result<(), ConfigError> {
    if holds_results(out) && !is_repeatable(out) {
        return Err(ConfigError(format!(
            "{} already holds results; give another folder with --out, or remove this one",
            out.display()
        )));
    }
    Ok(())
}

/// Fails if a run would write over a file that no run has made.
fn require_free_names(out: &Path) -> Result<(), ConfigError> {
    let has_rows = |name: &&str| table::finished(out, name).is_ok_and(|files| !files.is_empty());
    if unfinished(out).is_some() || out.join("checkpoints").is_dir() || TABLES.iter().any(has_rows)
    {
        return Ok(());
    }
    let notes = ledger::notes(out)
        .into_iter()
        .filter(|_| !out.join(LOCK_FILE).exists());
    match notes
        .chain([out.join(LATTICE_NAME), out.join(LATTICES)])
        .find(|path| path.symlink_metadata().is_ok())
    {
        Some(path) => Err(ConfigError(format!(
            "{} would be written over; move it, or give another folder with --out",
            path.display()
        ))),
        None => Ok(()),
    }
}

/// Removes what a run has written, and nothing else.
fn clear(out: &Path) -> Result<()> {
    for name in TABLES {
        for (_, path) in table::finished(out, name)? {
            files::remove(&path)?;
            // They go only if that was their last file.
            path.ancestors()
                .skip(1)
                .take(3)
                .for_each(|folder| _ = std::fs::remove_dir(folder));
        }
    }
    ledger::notes(out)
        .iter()
        .chain([&out.join(LATTICE_NAME)])
        .chain(
            files::below(&out.join(LATTICES))
                .iter()
                .flatten()
                .filter(|path| path.extension().is_some_and(|it| it == "bin")),
        )
        .try_for_each(|path| files::remove(path))?;
    std::fs::remove_dir_all(Unfinished::Smoothing.mark(out)).ok();
    Ok(files::remove(&Unfinished::Replay.mark(out))?)
}

/// Held for as long as the folder is written to. The system lets go of its locks when the process
/// ends.
pub struct Claim {
    out: PathBuf,
    run: Unfinished,
    _locks: [Option<File>; 2],
    /// Whether the folder bore this mark already.
    pub was_marked: bool,
}

impl Claim {
    /// Marks the folder as unfinished. A daemon carries on from what it holds; the others need it
    /// to hold no results.
    pub fn of(out: &Path, run: Unfinished) -> Result<Self> {
        require_free_names(out)?;
        let (lock, mark) = (lock(out)?, run.mark(out));
        match (run, unfinished(out)) {
            (Unfinished::Daemon, Some(earlier)) if is_repeatable(out) && holds_results(out) => {
                return Err(ConfigError(earlier.describe(out)).into());
            }
            (Unfinished::Daemon, _) => {}
            _ => require_no_results(out)?,
        }
        if is_repeatable(out) {
            clear(out)
                .with_context(|| format!("cannot clear the unfinished run in {}", out.display()))?;
        }
        let was_marked = mark.exists();
        let held = match run {
            Unfinished::Smoothing => files::create_folder(&mark).map(|()| None),
            _ => files::create_durably(&mark).and_then(|file| file.lock().map(|()| Some(file))),
        };
        let held = held.with_context(|| format!("cannot write to {}", out.display()))?;
        Ok(Self {
            out: out.into(),
            run,
            _locks: [Some(lock), held],
            was_marked,
        })
    }

    /// Where the run writes. The smoother's tables move up only once they are complete.
    pub fn folder(&self) -> PathBuf {
        if self.run == Unfinished::Smoothing {
            self.run.mark(&self.out)
        } else {
            self.out.clone()
        }
    }

    /// For a daemon that has not come to take any input: the folder is as finished as it was.
    pub fn withdraw(self) -> Result<()> {
        if self.was_marked {
            Ok(())
        } else {
            self.finish()
        }
    }

    pub fn finish(self) -> Result<()> {
        let mark = self.run.mark(&self.out);
        if self.run != Unfinished::Smoothing {
            return files::remove(&mark)
                .with_context(|| format!("cannot remove {}", mark.display()));
        }
        for from in files::below(&mark)? {
            let to = self.out.join(from.strip_prefix(&mark)?);
            let moved = files::create_folder(&to.with_file_name(""))
                .and_then(|()| files::publish(&File::open(&from)?, &from, &to));
            moved.with_context(|| format!("cannot write {}", to.display()))?;
        }
        Ok(std::fs::remove_dir_all(&mark)?)
    }
}

fn lock(out: &Path) -> Result<File> {
    let file = files::create_folder(out)
        .and_then(|()| files::open(&out.join(LOCK_FILE), false))
        .with_context(|| format!("cannot write to {}", out.display()))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            Err(ConfigError(format!("another throng is using {}", out.display())).into())
        }
        Err(TryLockError::Error(cause)) => {
            Err(cause).with_context(|| format!("cannot lock {}", out.display()))
        }
    }
}
