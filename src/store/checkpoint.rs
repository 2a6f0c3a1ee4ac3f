//! The engine's whole state, with the site that it ran on. Each is named for the number of the next journal record.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::envelope::{Kind, encode};
use super::files;
use crate::engine::{Engine, State};
use crate::site::ConfigError;

const CHECKPOINT: Kind = Kind { name: "checkpoint", magic: *b"THRONG-C", version: 2 };

pub struct Checkpoint {
    pub position: u64,
    /// The site file, as [`crate::site::Site::source`] gives it.
    pub site: String,
    pub state: State,
}

/// Oldest first.
pub(super) fn list(out: &Path) -> Result<Vec<(u64, PathBuf)>> {
    files::numbered(&out.join("checkpoints"), "checkpoint")
        .with_context(|| format!("cannot list the checkpoints in {}", out.display()))
}

/// Returns work that saves the engine as it is now.
pub fn save_later(engine: &mut Engine, position: u64, out: &Path) -> Result<impl Fn() -> Result<()> + use<>> {
    let (encoded, folder) = (encode(&(engine.site().source.clone(), engine.state()))?, out.join("checkpoints"));
    Ok(move || {
        files::create_folder(&folder)?;
        CHECKPOINT.write(&folder.join(format!("{position:016}.checkpoint")), &encoded)
    })
}

/// The first that can be read. Each damaged one before it is reported, and given to `damaged`.
fn first_sound(
    candidates: impl Iterator<Item = (u64, PathBuf)>,
    damaged: impl Fn(&Path) -> std::io::Result<()>,
) -> Result<Option<Checkpoint>> {
    for (position, path) in candidates {
        match CHECKPOINT.read(&path) {
            Ok((site, state)) => return Ok(Some(Checkpoint { position, site, state })),
            Err(cause) if cause.is::<ConfigError>() || cause.is::<std::io::Error>() => return Err(cause),
            Err(cause) => tracing::error!("{cause:#}; going on without it"),
        }
        damaged(&path)?;
    }
    Ok(None)
}

/// For recovery. Damaged ones are set aside, and what a crash left unfinished is removed.
pub fn newest(out: &Path) -> Result<Option<Checkpoint>> {
    files::remove_unfinished(&out.join("checkpoints"))?;
    first_sound(list(out)?.into_iter().rev(), |path| std::fs::rename(path, path.with_extension("damaged")))
}

/// For a replay, which changes nothing in the folder.
pub fn oldest(out: &Path) -> Result<Option<Checkpoint>> {
    first_sound(list(out)?.into_iter(), |_| Ok(()))
}
