//! Everything that the engine was given, in order, in checksummed segments. Each is named for its
//! first record's number.

mod reader;

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use throng_files::{HEADER_BYTES, Kind};
use throng_site::StorageSettings;

use super::files;

pub use reader::Reader;
pub use throng_tracker::Record;

const JOURNAL: Kind = Kind {
    name: "journal",
    magic: *b"THRONG-J",
    version: 4,
    sealed_from: 4,
};
/// The journal is given up in about so many parts.
pub const PARTS: f64 = 8.0;
const SEGMENT_BYTES: f64 = 32e6;
/// A record's length and its checksum.
const PREFIX_BYTES: usize = 8;

pub(super) fn segments(out: &Path) -> Result<Vec<(u64, PathBuf)>> {
    files::numbered(&out.join("journal"), "journal")
        .with_context(|| format!("cannot list the journal in {}", out.display()))
}

pub struct Journal {
    folder: PathBuf,
    /// The bytes and the seconds after which a new segment is begun, so that retention has whole
    /// ones to delete.
    largest: u64,
    longest: f64,
    /// The open segment, its synced length, and when it was begun.
    segment: Option<(File, u64, Instant)>,
    /// The number of the next record to be synced.
    position: u64,
    pending: Vec<u8>,
    pending_records: u64,
}

impl Journal {
    fn open(out: &Path, settings: &StorageSettings, position: u64) -> Result<Self> {
        let folder = out.join("journal");
        files::create_folder(&folder)?;
        files::remove_unfinished(&folder)?;
        Ok(Self {
            folder,
            largest: (1e6 * settings.journal_megabytes / PARTS).min(SEGMENT_BYTES) as u64,
            longest: if settings.paths {
                3600.0 * settings.journal_hours / PARTS
            } else {
                settings.roll_seconds / 2.0
            },
            segment: None,
            position,
            pending: Vec::new(),
            pending_records: 0,
        })
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn append(&mut self, record: &Record) -> Result<()> {
        let start = self.pending.len();
        self.pending.extend([0; PREFIX_BYTES]);
        self.pending = record.encode(std::mem::take(&mut self.pending))?;
        let (prefix, bytes) = self.pending[start..].split_at_mut(PREFIX_BYTES);
        prefix.copy_from_slice(
            &(u64::from(crc32fast::hash(bytes)) << 32 | bytes.len() as u64).to_le_bytes(),
        );
        self.pending_records += 1;
        Ok(())
    }

    /// Makes all that was appended durable, with one sync. After a failure it can be tried again.
    pub fn sync(&mut self) -> Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        self.write_pending()
            .with_context(|| format!("cannot write the journal in {}", self.folder.display()))?;
        self.position += std::mem::take(&mut self.pending_records);
        self.pending.clear();
        Ok(())
    }

    fn write_pending(&mut self) -> std::io::Result<()> {
        let (file, length, _) = match &mut self.segment {
            Some(segment)
                if segment.1 < self.largest && segment.2.elapsed().as_secs_f64() < self.longest =>
            {
                segment
            }
            full => {
                // A write that failed may have left part of a record there.
                full.take()
                    .map(|(file, length, _)| file.set_len(length))
                    .transpose()?;
                let path = self.folder.join(format!("{:016}.journal", self.position));
                files::write_whole(&path, |file| file.write_all(&JOURNAL.header()))?;
                full.insert((
                    files::open(&path, false)?,
                    HEADER_BYTES as u64,
                    Instant::now(),
                ))
            }
        };
        file.seek(SeekFrom::Start(*length))?;
        file.write_all(&self.pending)?;
        file.sync_data()?;
        *length += self.pending.len() as u64;
        Ok(())
    }
}
