//! The output folder, which one process has to itself.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use throng_tracker::TABLES;

use super::files;
use crate::site::ConfigError;

const LOCK_FILE: &str = ".lock";
pub const STAGING: &str = "unfinished-smoothing";

/// Held for as long as the folder is written to. The system lets go of it when the process ends.
pub struct Lock(#[allow(dead_code, reason = "the open file is the lock")] File);

pub fn lock(out: &Path) -> Result<Lock> {
    let file = files::create_folder(out)
        .and_then(|()| files::open(&out.join(LOCK_FILE), false))
        .with_context(|| format!("cannot write to {}", out.display()))?;
    match file.try_lock() {
        Ok(()) => Ok(Lock(file)),
        Err(TryLockError::WouldBlock) => Err(ConfigError(format!("another throng is using {}", out.display())).into()),
        Err(TryLockError::Error(cause)) => Err(cause).with_context(|| format!("cannot lock {}", out.display())),
    }
}

fn holds_results(out: &Path) -> bool {
    let is_result = |path: &std::path::PathBuf| path.extension().is_none_or(|ending| ending != files::UNFINISHED);
    TABLES
        .iter()
        .chain(&["journal", "checkpoints"])
        .any(|name| files::below(&out.join(name)).is_ok_and(|found| found.iter().any(is_result)))
}

/// Fails if new rows would be mixed with old ones.
pub fn require_no_results(out: &Path) -> Result<(), ConfigError> {
    if holds_results(out) {
        return Err(ConfigError(format!(
            "{} already holds results; give another folder with --out, or remove this one",
            out.display()
        )));
    }
    Ok(())
}

/// A folder within the output folder, whose content moves up only once it is complete.
pub struct Staging {
    pub folder: PathBuf,
}

impl Staging {
    /// Clears what a run that was stopped has left.
    pub fn open(out: &Path) -> Result<Self> {
        let folder = out.join(STAGING);
        std::fs::remove_dir_all(&folder).ok();
        files::create_folder(&folder).with_context(|| format!("cannot write to {}", out.display()))?;
        Ok(Self { folder })
    }

    /// The estimates go last, since a folder that has them looks finished.
    pub fn publish(self) -> Result<()> {
        let mut names = self.folder.read_dir()?.map(|entry| Ok(entry?.file_name())).collect::<Result<Vec<_>>>()?;
        names.sort_by_key(|name| name == "estimates");
        for name in names {
            let (from, to) = (self.folder.join(&name), self.folder.with_file_name(&name));
            // A replay that failed leaves its notes.
            if name == "notes" {
                std::fs::remove_dir_all(&to).ok();
            }
            std::fs::rename(from, &to).with_context(|| format!("cannot write {}", to.display()))?;
        }
        Ok(())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        std::fs::remove_dir_all(&self.folder).ok();
    }
}
