//! The engine's whole state, with the site that it ran on. Each is named for the number of the next
//! journal record.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use throng_files::{Kind, ReadError};
use throng_site::{ConfigError, Site};
use throng_tracker::{Engine, SITE, Sections, SnapshotError, State, upgrade_checkpoint};

use super::files;

const CHECKPOINT: Kind = Kind {
    name: "checkpoint",
    magic: *b"THRONG-C",
    version: 4,
    sealed_from: 4,
};

pub struct Checkpoint {
    pub position: u64,
    /// The site file, as [`throng_site::Site::source`] gives it.
    pub site: String,
    pub state: State,
}

/// Oldest first.
pub(super) fn list(out: &Path) -> Result<Vec<(u64, PathBuf)>> {
    files::numbered(&out.join("checkpoints"), "checkpoint")
        .with_context(|| format!("cannot list the checkpoints in {}", out.display()))
}

/// Returns work that saves the engine as it is now.
pub fn save_later(
    engine: &Engine,
    site: &Site,
    position: u64,
    out: &Path,
) -> Result<impl Fn() -> Result<()> + use<>> {
    let (encoded, folder) = (encode(engine, site)?, out.join("checkpoints"));
    Ok(move || {
        files::create_folder(&folder)?;
        let path = folder.join(format!("{position:016}.checkpoint"));
        CHECKPOINT
            .write(&path, &encoded)
            .with_context(|| format!("cannot write {}", path.display()))
    })
}

fn encode(engine: &Engine, site: &Site) -> Result<Vec<u8>> {
    let mut sections = engine.sections()?;
    sections.put(SITE, &site.source)?;
    Ok(sections.into_bytes()?)
}

/// To a file that a user has named.
pub fn export(engine: &Engine, site: &Site, path: &Path) -> Result<()> {
    let encoded = encode(engine, site)?;
    CHECKPOINT
        .export(path, |out| out.write_all(&encoded))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// The site file and the state.
pub fn read(path: &Path) -> Result<(String, State), ReadError> {
    CHECKPOINT.read(path, decode)
}

fn decode(version: u16, content: &[u8]) -> Result<(String, State), SnapshotError> {
    let mut sections = if version < 3 {
        upgrade_checkpoint(version, content)?
    } else {
        Sections::from_bytes(content)?
    };
    Ok((sections.take(SITE)?, State::from_sections(sections)?))
}

/// The first that can be read. Each damaged one before it is reported, and given to `damaged`. One
/// that is intact but not understood is an error: another release can read it.
fn first_sound(
    candidates: impl Iterator<Item = (u64, PathBuf)>,
    damaged: impl Fn(&Path) -> std::io::Result<()>,
) -> Result<Option<Checkpoint>> {
    for (position, path) in candidates {
        match read(&path) {
            Ok((site, state)) => {
                return Ok(Some(Checkpoint {
                    position,
                    site,
                    state,
                }));
            }
            Err(ReadError::Damaged(cause)) => tracing::error!("{cause}; going on without it"),
            Err(ReadError::NotUnderstood(cause)) => return Err(ConfigError(cause).into()),
            Err(cause) => return Err(cause.into()),
        }
        damaged(&path)?;
    }
    Ok(None)
}

/// For recovery. Damaged ones are set aside, and what a crash left unfinished is removed.
pub fn newest(out: &Path) -> Result<Option<Checkpoint>> {
    files::remove_unfinished(&out.join("checkpoints"))?;
    first_sound(list(out)?.into_iter().rev(), |path| {
        std::fs::rename(path, path.with_extension("damaged"))
    })
}

/// For a replay, which changes nothing in the folder.
pub fn oldest(out: &Path) -> Result<Option<Checkpoint>> {
    first_sound(list(out)?.into_iter(), |_| Ok(()))
}

/// Those that can be read now. A daemon may be removing the older ones meanwhile.
pub fn newest_first(out: &Path) -> Result<impl Iterator<Item = Checkpoint>> {
    let sound = |candidate| first_sound(std::iter::once(candidate), |_| Ok(())).ok()?;
    Ok(list(out)?.into_iter().rev().filter_map(sound))
}
