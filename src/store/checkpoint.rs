//! The engine's whole state, with the site that it ran on. Each is named for the number of the next journal record.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::envelope::{Kind, encode};
use super::{files, journal};
use crate::engine::{Engine, State};
use crate::site::ConfigError;

const CHECKPOINT: Kind = Kind { name: "checkpoint", magic: *b"THRONG-C", version: 1 };
/// Two could both be lost to one fault that struck while the second was written.
const KEPT: usize = 3;

pub struct Checkpoint {
    pub position: u64,
    /// The site file, as [`crate::site::Site::source`] gives it.
    pub site: String,
    pub state: State,
}

pub fn journal_folder(out: &Path) -> PathBuf {
    out.join("journal")
}

fn list(out: &Path) -> Result<Vec<(u64, PathBuf)>> {
    files::numbered(&out.join("checkpoints"), "checkpoint")
        .with_context(|| format!("cannot list the checkpoints in {}", out.display()))
}

/// Returns work that saves the engine as it is now, and then drops what no kept checkpoint needs.
pub fn save_later(engine: &Engine, position: u64, out: &Path) -> Result<impl FnOnce() -> Result<()> + use<>> {
    let (encoded, out) = (encode(&(&engine.site().source, engine.state()))?, out.to_owned());
    Ok(move || {
        files::create_folder(&out.join("checkpoints"))?;
        CHECKPOINT.write(&out.join(format!("checkpoints/{position:016}.checkpoint")), &encoded)?;
        let all = list(&out)?;
        let (old, kept) = all.split_at(all.len().saturating_sub(KEPT));
        old.iter().try_for_each(|(_, path)| std::fs::remove_file(path))?;
        journal::forget_before(&journal_folder(&out), kept.first().map_or(0, |&(position, _)| position))
    })
}

/// The newest checkpoint that can be read. Damaged ones are reported and set aside.
pub fn newest(out: &Path) -> Result<Option<Checkpoint>> {
    let all = list(out)?;
    for (index, (position, path)) in all.iter().enumerate().rev() {
        match CHECKPOINT.read(path) {
            Ok((site, state)) => {
                all[index + 1..]
                    .iter()
                    .try_for_each(|(_, path)| std::fs::rename(path, path.with_extension("damaged")))?;
                return Ok(Some(Checkpoint { position: *position, site, state }));
            }
            Err(cause) if cause.is::<ConfigError>() || cause.is::<std::io::Error>() => return Err(cause),
            Err(cause) => tracing::error!("{cause:#}; trying the one before"),
        }
    }
    if !all.is_empty() {
        bail!("every checkpoint in {} is damaged; move the folder away to start afresh", out.display());
    }
    Ok(None)
}
