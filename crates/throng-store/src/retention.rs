//! Keeping the journal, and if asked the tables, within their age and size.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use throng_site::StorageSettings;
use throng_tracker::TABLES;

use super::journal::PARTS;
use super::{checkpoint, files, journal, ledger, table};

/// The newest so many checkpoints always stay. Two could both be lost to one fault that struck
/// while the second was written.
const KEPT: usize = 3;

struct Stored {
    path: PathBuf,
    bytes: f64,
    /// Seconds since it was last written.
    age: f64,
}

impl Stored {
    /// `None` if it has just been removed.
    fn at(path: PathBuf) -> Result<Option<Self>> {
        let about = match path.metadata() {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            about => about.with_context(|| format!("cannot look at {}", path.display()))?,
        };
        Ok(Some(Self {
            bytes: about.len() as f64,
            age: about
                .modified()?
                .elapsed()
                .unwrap_or_default()
                .as_secs_f64(),
            path,
        }))
    }

    fn remove(&self) -> Result<()> {
        files::remove(&self.path).with_context(|| format!("cannot remove {}", self.path.display()))
    }
}

/// With `uploading`, no table is deleted before it has been uploaded.
pub fn apply(out: &Path, settings: &StorageSettings, uploading: bool) -> Result<()> {
    let hours = if settings.paths {
        settings.journal_hours
    } else {
        0.0
    };
    bound_journal(out, 3600.0 * hours, 1e6 * settings.journal_megabytes)?;
    if settings.tables_days.is_none()
        && settings.tables_megabytes.is_none()
        && settings.days.is_empty()
    {
        return Ok(());
    }
    bound_tables(out, settings, uploading)
}

/// The journal can be replayed only from a checkpoint, so it is those that are given up, and the
/// journal follows.
fn bound_journal(out: &Path, most_age: f64, most_bytes: f64) -> Result<()> {
    let look = |files: Vec<(u64, PathBuf)>| {
        let found = files
            .into_iter()
            .map(|(number, path)| Ok(Stored::at(path)?.map(|file| (number, file))));
        found
            .filter_map(Result::transpose)
            .collect::<Result<Vec<_>>>()
    };
    let (checkpoints, segments) = (
        look(checkpoint::list(out)?)?,
        look(journal::segments(out)?)?,
    );
    let first_needed = |position: u64| {
        segments
            .iter()
            .rposition(|&(start, _)| start <= position)
            .unwrap_or(0)
    };
    let journal_from = |position: u64| {
        segments[first_needed(position)..]
            .iter()
            .map(|(_, file)| file.bytes)
            .sum::<f64>()
    };
    let (older, newest) = checkpoints.split_at(checkpoints.len().saturating_sub(KEPT));
    let mut kept: Vec<&(u64, Stored)> = Vec::new();
    for entry @ (position, file) in older {
        let is_close = |(before, earlier): &&(u64, Stored)| {
            earlier.age - file.age < most_age / PARTS
                && journal_from(*before) - journal_from(*position) < most_bytes / PARTS
        };
        if file.age > most_age || kept.last().is_some_and(is_close) {
            file.remove()?
        } else {
            kept.push(entry)
        }
    }
    kept.extend(newest);
    let bytes_from = |kept: &[&(u64, Stored)]| {
        journal_from(kept.first().map_or(0, |first| first.0))
            + kept.iter().map(|(_, file)| file.bytes).sum::<f64>()
    };
    // No recovery can use what has been set aside, so it has only the room that the rest leaves.
    let mut room = most_bytes - bytes_from(&kept);
    for (_, file) in look(set_aside(out)?)?.iter().rev() {
        if file.age > most_age || file.bytes > room {
            file.remove()?
        } else {
            room -= file.bytes
        }
    }
    while kept.len() > KEPT && bytes_from(&kept) > most_bytes {
        kept.remove(0).1.remove()?;
    }
    segments[..kept
        .first()
        .map_or(0, |(position, _)| first_needed(*position))]
        .iter()
        .try_for_each(|(_, file)| file.remove())
}

/// Damaged checkpoints and the torn ends of the journal, oldest first.
fn set_aside(out: &Path) -> Result<Vec<(u64, PathBuf)>> {
    let mut all = [
        files::all_numbered(&out.join("checkpoints"))?,
        files::all_numbered(&out.join("journal"))?,
    ]
    .concat();
    all.retain(|(_, ending, _)| {
        ending == "damaged"
            || ending
                .strip_prefix("torn-at-")
                .is_some_and(|at| at.parse::<u64>().is_ok())
    });
    all.sort();
    Ok(all
        .into_iter()
        .map(|(number, _, path)| (number, path))
        .collect())
}

/// The age of the oldest of the checkpoints that always stay. No recovery from those gives older rows again.
fn reach_of_recovery(out: &Path) -> Result<f64> {
    let oldest = checkpoint::list(out)?
        .into_iter()
        .rev()
        .take(KEPT)
        .next_back();
    Ok(oldest
        .map(|(_, path)| Stored::at(path))
        .transpose()?
        .flatten()
        .map_or(f64::INFINITY, |file| file.age))
}

fn bound_tables(out: &Path, settings: &StorageSettings, uploading: bool) -> Result<()> {
    let (mut total, mut spare, reach) = (0.0, Vec::new(), reach_of_recovery(out)?);
    for &name in TABLES {
        let (files, uploaded) = (
            table::finished(out, name)?,
            ledger::uploaded_until(out, name),
        );
        let own = settings.days.get(name).copied();
        let most_age = own
            .or(settings.tables_days)
            .map_or(f64::INFINITY, |days| 86_400.0 * days);
        let newest = files.last().map(|(last, _)| *last);
        for (last, path) in files {
            let Some(file) = Stored::at(path)? else {
                continue;
            };
            total += file.bytes;
            let is_due = file.age > most_age;
            // The newest file's name tells a restart which rows are written.
            let is_needed = Some(last) == newest && !(own.is_some() && is_due && file.age >= reach);
            if !is_needed && (!uploading || Some(last) <= uploaded) {
                spare.push((last, is_due, file));
            }
        }
    }
    spare.sort_by_key(|&(last, is_due, _)| (!is_due, last));
    let most_bytes = settings
        .tables_megabytes
        .map_or(f64::INFINITY, |limit| 1e6 * limit);
    for (_, is_due, file) in spare {
        if is_due || total > most_bytes {
            file.remove()?;
            total -= file.bytes;
            // It fails, as it should, while the day has other files.
            file.path.parent().map(fs::remove_dir);
        }
    }
    Ok(())
}
