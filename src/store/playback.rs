//! Running the engine on a journal again: to recover from a crash, or to replay what the daemon did.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use throng_tracker::{Engine, Input};

use super::journal::{self, Reader, Record};
use super::{Disk, checkpoint, lattice, ledger, read};
use crate::site::{ConfigError, Site};

/// The site to run under, given the site file of the time.
pub type SiteOf<'a> = &'a dyn Fn(&str) -> Result<Site, ConfigError>;

/// The daemon's folder that a path names, itself or by its `journal`.
pub fn journal_at(path: &Path) -> Option<PathBuf> {
    let candidates = [path.to_owned(), path.join("..")].into_iter().take(if path.ends_with("journal") { 2 } else { 1 });
    candidates.into_iter().find(|folder| folder.join("checkpoints").is_dir())
}

pub struct Playback {
    pub engine: Engine,
    /// What the engine now runs under.
    pub site: Arc<Site>,
    pub records: Reader,
    /// Whether the engine comes from a checkpoint.
    pub is_resumed: bool,
}

impl Playback {
    fn resume(out: &Path, from: checkpoint::Checkpoint, site_of: SiteOf<'_>) -> Result<Self> {
        let site = Arc::new(site_of(&from.site)?);
        let engine = Engine::resume(site.shared(), from.state)?;
        Ok(Self { engine, site, records: Reader::open(out, from.position)?, is_resumed: true })
    }

    /// From the oldest checkpoint that is kept.
    pub fn of_all(out: &Path, site_of: SiteOf<'_>) -> Result<Self> {
        let missing = || ConfigError(format!("{} has no sound checkpoint to replay its journal from", out.display()));
        Self::resume(out, checkpoint::oldest(out)?.ok_or_else(missing)?, site_of)
    }

    /// From the newest checkpoint. With none, the engine begins anew, from whatever else the folder holds.
    pub fn of_tail(out: &Path, site: &Arc<Site>) -> Result<Self> {
        if let Some(newest) = checkpoint::newest(out)? {
            return Self::resume(out, newest, &|source| site.as_stored(source));
        }
        let first = journal::segments(out)?.first().map(|&(position, _)| position);
        // A journal that is whole gives everything again by itself.
        let last_id = if first == Some(0) { None } else { read::last_person(out)? };
        let learned = last_id.and_then(|_| lattice::left_in(out, site));
        let mut engine =
            Engine::new(site.shared(), learned.map_or_else(|| lattice::starting_lattice(site), |own| Ok(Some(own)))?)?;
        if let Some(last_id) = last_id {
            tracing::warn!(
                "{} has tables but no checkpoint; people get ids above {last_id}, and rows only after those there",
                out.display()
            );
            engine.skip_ids(last_id);
        }
        Ok(Self { engine, site: Arc::clone(site), records: Reader::open(out, first.unwrap_or(0))?, is_resumed: false })
    }

    /// Gives the engine each record. `feed` hands it an input, if the record is one, and runs the ticks that are due.
    /// Changes of the site are noted in the folder `out`.
    pub fn run(
        mut self,
        site_of: SiteOf<'_>,
        (out, disk): (&Path, &Disk),
        mut feed: impl FnMut(&mut Engine, Option<Input>) -> Result<()>,
    ) -> Result<Self> {
        while let Some(record) = self.records.read()? {
            match record {
                Record::Input(input) => feed(&mut self.engine, Some(input))?,
                Record::Site(source) => {
                    self.site = Arc::new(site_of(&source)?);
                    disk.patiently(|| ledger::change_site(out, self.engine.last_tick(), &self.site.source))?;
                    self.engine.change_site(self.site.shared())?;
                    feed(&mut self.engine, None)?;
                }
            }
        }
        Ok(self)
    }
}
