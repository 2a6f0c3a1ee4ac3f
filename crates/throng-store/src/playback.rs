//! Running the engine on a journal again: to recover from a crash, or to replay what the daemon
//! did.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use rustc_hash::FxHashSet;
use throng_site::span::Span;
use throng_site::{ConfigError, Site};
use throng_tracker::{Engine, Input, Time};

use super::journal::{self, Reader, Record};
use super::{Disk, Run, checkpoint, lattice, ledger, read};

/// So many ids may have been published and yet be in no finished file: more than the busiest
/// stations see in an hour.
const UNRECORDED_IDS: i64 = 1_000_000;

/// The site to run under, given the site file of the time.
pub type SiteOf<'a> = &'a dyn Fn(&str) -> Result<Site, ConfigError>;

/// The daemon's folder that a path names, itself or by its `journal`.
pub fn journal_at(path: &Path) -> Option<PathBuf> {
    let candidates = [path.to_owned(), path.join("..")]
        .into_iter()
        .take(if path.ends_with("journal") { 2 } else { 1 });
    candidates
        .into_iter()
        .find(|folder| folder.join("checkpoints").is_dir())
}

pub struct Playback {
    pub engine: Engine,
    /// What the engine now runs under.
    pub site: Arc<Site>,
    pub records: Reader,
    /// Whether the engine comes from a checkpoint.
    pub is_resumed: bool,
    /// Whether the tables of the folder are to be carried on, and whether some of what made them is
    /// lost.
    is_recovery: bool,
    pub has_lost: bool,
}

impl Playback {
    fn resume(out: &Path, from: checkpoint::Checkpoint, site_of: SiteOf<'_>) -> Result<Self> {
        let site = Arc::new(site_of(&from.site)?);
        let engine = Engine::resume(site.shared(), from.state)?;
        Ok(Self {
            engine,
            site,
            records: Reader::open(out, from.position)?,
            is_resumed: true,
            is_recovery: false,
            has_lost: false,
        })
    }

    /// From the oldest checkpoint that is kept.
    pub fn of_all(out: &Path, site_of: SiteOf<'_>) -> Result<Self> {
        let missing = || {
            ConfigError(format!(
                "{} has no sound checkpoint to replay its journal from",
                out.display()
            ))
        };
        Self::resume(out, checkpoint::oldest(out)?.ok_or_else(missing)?, site_of)
    }

    /// From the newest checkpoint that has a tick after it, up to a time if one is given. It only reads.
    pub fn of_latest(out: &Path, site_of: SiteOf<'_>, until: Option<Time>) -> Result<Option<Self>> {
        // A checkpoint has no rows, so the newest may be too late to give any.
        for checkpoint in checkpoint::newest_first(out)?.skip(usize::from(until.is_none())) {
            let playback = Self::resume(out, checkpoint, site_of)?;
            if until.is_none() || playback.engine.last_tick() < until {
                return Ok(Some(playback));
            }
        }
        Ok(None)
    }

    /// From the newest checkpoint. With none, the engine begins anew, from whatever else the folder
    /// holds.
    pub fn of_tail(out: &Path, site: &Arc<Site>) -> Result<Self> {
        if let Some(newest) = checkpoint::newest(out)? {
            return Ok(Self {
                is_recovery: true,
                ..Self::resume(out, newest, &|source| site.as_stored(source))?
            });
        }
        let first = journal::segments(out)?
            .first()
            .map(|&(position, _)| position);
        // A journal that is whole gives everything again by itself.
        let last_id = if first == Some(0) {
            None
        } else {
            read::last_person(out)?
        };
        let lattices = match last_id {
            Some(_) => lattice::left_in(out, site),
            None => lattice::starting_lattices(site),
        };
        let mut engine = Engine::new(site.shared(), lattices?)?;
        if let Some(last_id) = last_id {
            tracing::warn!(
                "{} has tables but no checkpoint; people get ids above {last_id}, and rows only after those there",
                out.display()
            );
            engine.skip_ids(last_id);
        }
        Ok(Self {
            engine,
            site: Arc::clone(site),
            records: Reader::open(out, first.unwrap_or(0))?,
            is_resumed: false,
            is_recovery: true,
            has_lost: false,
        })
    }

    /// Gives the engine each record. `feed` hands it an input, if the record is one, and runs the
    /// ticks that are due. Changes of the site are noted in the folder `out`.
    pub fn run(
        mut self,
        site_of: SiteOf<'_>,
        (out, disk): (&Path, &Disk),
        mut feed: impl FnMut(&mut Engine, Option<Input>) -> Result<()>,
    ) -> Result<Self> {
        while let Some(record) = self.records.read()? {
            if std::mem::take(&mut self.records.has_lost) {
                self.avoid_given_ids(out)?;
            }
            match record {
                Record::Input(input) => feed(&mut self.engine, Some(input))?,
                Record::Site(source) => {
                    self.site = Arc::new(site_of(&source)?);
                    disk.patiently(|| {
                        ledger::change_site(out, self.engine.last_tick(), &self.site.source)
                    })?;
                    self.engine = self.engine.with_site(self.site.shared())?;
                    feed(&mut self.engine, None)?;
                }
            }
        }
        let is_behind_tables = self.is_resumed
            && Run::whole(out).extent()?.map(|span| span.until) > self.engine.last_tick();
        if self.records.has_lost || is_behind_tables {
            self.avoid_given_ids(out)?;
        }
        Ok(self)
    }

    /// Past a gap in the journal, the engine no longer knows which ids it gave, or whose journey it
    /// ended.
    fn avoid_given_ids(&mut self, out: &Path) -> Result<()> {
        if !self.is_recovery {
            return Ok(());
        }
        self.has_lost = true;
        let last = read::last_person(out)?
            .unwrap_or(0)
            .max(self.engine.last_id());
        self.engine.skip_ids(last + UNRECORDED_IDS);
        let mut ended = FxHashSet::default();
        let later = Run::whole(out).during(
            self.engine.last_tick().unwrap_or(Span::ALL.from),
            Span::ALL.until,
        );
        later.read_some(
            "journeys",
            &["time", "person"],
            |_| true,
            |batch| {
                batch
                    .integers("person")
                    .map(|ids| ended.extend(ids.iter().copied()))
            },
        )?;
        self.engine.renumber(|id| ended.contains(&id));
        Ok(())
    }
}
