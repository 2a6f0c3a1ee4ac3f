//! Everything that the engine was given, in order, in checksummed segments. Each is named for its first record's number.

use std::fs::{self, File};
use std::io::{BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use std::time::Instant;

use anyhow::{Context, Result};

use throng_files::{HEADER_BYTES, Kind, ReadError};
pub use throng_tracker::Record;

use super::files;
use super::retention::PARTS;
use crate::site::{ConfigError, StorageSettings};

const JOURNAL: Kind = Kind { name: "journal", magic: *b"THRONG-J", version: 3 };
const SEGMENT_BYTES: f64 = 32e6;
/// A longer record can only be a damaged length.
const LONGEST_RECORD: usize = 64 << 20;

pub(super) fn segments(out: &Path) -> Result<Vec<(u64, PathBuf)>> {
    files::numbered(&out.join("journal"), "journal")
        .with_context(|| format!("cannot list the journal in {}", out.display()))
}

/// Reads the records from one number on.
pub struct Reader {
    later: std::iter::Peekable<std::vec::IntoIter<(u64, PathBuf)>>,
    open: Option<(BufReader<File>, PathBuf)>,
    /// The bytes of the open segment that are sound.
    sound: u64,
    version: u16,
    /// The number of the next record.
    pub position: u64,
    /// The last segment, and its sound length, if it ends in a record that is cut short or damaged.
    torn: Option<(PathBuf, u64)>,
}

impl Reader {
    pub fn open(out: &Path, from: u64) -> Result<Self> {
        let mut all = segments(out)?;
        let first = all.iter().rposition(|&(start, _)| start <= from).unwrap_or(0);
        let later = all.split_off(first);
        let mut reader = Self {
            position: later.first().map_or(from, |&(start, _)| start),
            later: later.into_iter().peekable(),
            open: None,
            sound: 0,
            version: JOURNAL.version,
            torn: None,
        };
        if reader.position > from {
            tracing::error!(
                "records {from} to {} of the journal are missing; going on without them",
                reader.position - 1
            );
        }
        while reader.position < from && reader.next_bytes(from)?.is_some() {}
        // A checkpoint may be ahead of a journal whose end was lost; it holds all that those records did.
        reader.position = reader.position.max(from);
        Ok(reader)
    }

    pub fn read(&mut self) -> Result<Option<Record>> {
        let Some(bytes) = self.next_bytes(u64::MAX)? else { return Ok(None) };
        Record::decode(self.version, &bytes).map(Some).map_err(|cause| {
            let (path, place) = (self.open.as_ref().map_or(Path::new(""), |open| &open.1), self.position - 1);
            ConfigError(JOURNAL.not_understood(path, self.version, format_args!("record {place}: {cause}")).to_string())
                .into()
        })
    }

    /// It opens no segment that begins at `until` or later.
    fn next_bytes(&mut self, until: u64) -> Result<Option<Vec<u8>>> {
        loop {
            if let Some((file, path)) = &mut self.open {
                if let Some(bytes) = read_record(file).with_context(|| format!("cannot read {}", path.display()))? {
                    (self.sound, self.position) = (self.sound + 8 + bytes.len() as u64, self.position + 1);
                    return Ok(Some(bytes));
                }
                self.torn = (file.get_ref().metadata()?.len() > self.sound).then(|| (path.clone(), self.sound));
                self.open = None;
            }
            let Some((start, path)) = self.later.next_if(|&(start, _)| start < until) else { return Ok(None) };
            if start > self.position {
                tracing::error!(
                    "{} records of the journal are damaged or missing before {}; going on without them",
                    start - self.position,
                    path.display()
                );
            }
            let (mut file, mut header) = (
                BufReader::new(File::open(&path).with_context(|| format!("cannot read {}", path.display()))?),
                Vec::new(),
            );
            file.by_ref().take(HEADER_BYTES as u64).read_to_end(&mut header)?;
            (self.sound, self.position) = (HEADER_BYTES as u64, start);
            match JOURNAL.check(&path, &header) {
                Ok(version) => (self.open, self.version, self.torn) = (Some((file, path)), version, None),
                Err(ReadError::NotUnderstood(cause)) => return Err(ConfigError(cause).into()),
                Err(cause) => {
                    tracing::error!("{cause}; going on without it");
                    self.torn = Some((path, 0));
                }
            }
        }
    }

    /// Goes on from the end, in a new segment. A torn tail is first moved to a file of its own.
    pub fn continue_in(&self, out: &Path, settings: &StorageSettings) -> Result<Journal> {
        if let Some((path, sound)) = &self.torn {
            let aside = path.with_extension(format!("torn-at-{sound}"));
            let mut segment = File::options().read(true).write(true).open(path)?;
            segment.seek(SeekFrom::Start(*sound))?;
            files::write_whole(&aside, |file| std::io::copy(&mut segment, file).map(drop))?;
            segment.set_len(*sound)?;
            segment.sync_all()?;
            if *sound == 0 {
                fs::remove_file(path)?;
            }
            tracing::warn!(
                "the journal ends in a torn or damaged record; its last {} bytes are kept in {}",
                aside.metadata()?.len(),
                aside.display()
            );
        }
        let folder = out.join("journal");
        files::create_folder(&folder)?;
        files::remove_unfinished(&folder)?;
        Ok(Journal {
            folder,
            largest: (1e6 * settings.journal_megabytes / PARTS).min(SEGMENT_BYTES) as u64,
            longest: 3600.0 * settings.journal_hours / PARTS,
            segment: None,
            position: self.position,
            pending: Vec::new(),
            pending_records: 0,
        })
    }
}

/// `None` at the end, and at a record that is not whole.
fn read_record(file: &mut impl Read) -> std::io::Result<Option<Vec<u8>>> {
    let mut prefix = [0; 8];
    match file.read_exact(&mut prefix) {
        Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => return Ok(None),
        other => other?,
    }
    let (length, checksum) = (u64::from_le_bytes(prefix) as u32 as usize, (u64::from_le_bytes(prefix) >> 32) as u32);
    let mut bytes = Vec::with_capacity(length.min(1 << 16));
    file.take(length.min(LONGEST_RECORD) as u64).read_to_end(&mut bytes)?;
    Ok((length > 0 && bytes.len() == length && crc32fast::hash(&bytes) == checksum).then_some(bytes))
}

pub struct Journal {
    folder: PathBuf,
    /// The bytes and the seconds after which a new segment is begun, so that retention has whole ones to delete.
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
    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn append(&mut self, record: &Record) -> Result<()> {
        let start = self.pending.len();
        self.pending.extend([0; 8]);
        self.pending = record.encode(std::mem::take(&mut self.pending))?;
        let (prefix, bytes) = self.pending[start..].split_at_mut(8);
        prefix.copy_from_slice(&(u64::from(crc32fast::hash(bytes)) << 32 | bytes.len() as u64).to_le_bytes());
        self.pending_records += 1;
        Ok(())
    }

    /// Makes all that was appended durable, with one sync. After a failure it can be tried again.
    pub fn sync(&mut self) -> Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        self.write_pending().with_context(|| format!("cannot write the journal in {}", self.folder.display()))?;
        self.position += std::mem::take(&mut self.pending_records);
        self.pending.clear();
        Ok(())
    }

    fn write_pending(&mut self) -> std::io::Result<()> {
        let (file, length, _) = match &mut self.segment {
            Some(segment) if segment.1 < self.largest && segment.2.elapsed().as_secs_f64() < self.longest => segment,
            full => {
                // A write that failed may have left part of a record there.
                full.take().map(|(file, length, _)| file.set_len(length)).transpose()?;
                let path = self.folder.join(format!("{:016}.journal", self.position));
                files::write_whole(&path, |file| file.write_all(&JOURNAL.header()))?;
                full.insert((files::open(&path, false)?, HEADER_BYTES as u64, Instant::now()))
            }
        };
        file.seek(SeekFrom::Start(*length))?;
        file.write_all(&self.pending)?;
        file.sync_data()?;
        *length += self.pending.len() as u64;
        Ok(())
    }
}
