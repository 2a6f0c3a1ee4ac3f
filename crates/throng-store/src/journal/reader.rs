//! Reading the journal, and going on past what is damaged or torn.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use throng_files::{HEADER_BYTES, Header, ReadError, files};
use throng_site::{ConfigError, StorageSettings};

use super::{JOURNAL, Journal, PREFIX_BYTES, Record, segments};

/// A longer record can only be a damaged length.
const LONGEST_RECORD: usize = 64 << 20;
/// After damage, only records up to this size are looked for, since each place that might be one
/// costs a checksum.
const LONGEST_SOUGHT: usize = 1 << 20;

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
    /// Set when records have been passed over that were once whole.
    pub has_lost: bool,
}

impl Reader {
    pub fn open(out: &Path, from: u64) -> Result<Self> {
        let mut all = segments(out)?;
        let first = all
            .iter()
            .rposition(|&(start, _)| start <= from)
            .unwrap_or(0);
        let later = all.split_off(first);
        let mut reader = Self {
            position: later.first().map_or(from, |&(start, _)| start),
            later: later.into_iter().peekable(),
            open: None,
            sound: 0,
            version: JOURNAL.version,
            torn: None,
            has_lost: false,
        };
        if reader.position > from {
            tracing::error!(
                "records {from} to {} of the journal are missing; going on without them",
                reader.position - 1
            );
        }
        let is_missing = reader.position > from;
        while reader.position < from && reader.next_bytes(from)?.is_some() {}
        // A checkpoint may be ahead of a journal whose end was lost; it holds all that those
        // records did.
        (reader.has_lost, reader.position) = (
            is_missing || reader.position > from,
            reader.position.max(from),
        );
        Ok(reader)
    }

    pub fn read(&mut self) -> Result<Option<Record>> {
        let Some(bytes) = self.next_bytes(u64::MAX)? else {
            return Ok(None);
        };
        let cause = match Record::decode(self.version, &bytes) {
            Ok(record) => return Ok(Some(record)),
            Err(cause) => cause,
        };
        let (path, place) = (
            self.open.as_ref().map_or(Path::new(""), |open| &open.1),
            self.position - 1,
        );
        let others = JOURNAL
            .confusable(self.version)
            .filter(|_| self.version < JOURNAL.sealed_from);
        let Some((version, record)) = others
            .filter_map(|other| Some((other, Record::decode(other, &bytes).ok()?)))
            .last()
        else {
            let refusal =
                JOURNAL.not_understood(path, self.version, format_args!("record {place}: {cause}"));
            return Err(ConfigError(refusal.to_string()).into());
        };
        tracing::error!(
            "the header of {} is damaged; its records are read as version {version}",
            path.display()
        );
        self.version = version;
        Ok(Some(record))
    }

    /// It opens no segment that begins at `until` or later.
    fn next_bytes(&mut self, until: u64) -> Result<Option<Vec<u8>>> {
        loop {
            if let Some((file, path)) = &mut self.open {
                if let Some(bytes) =
                    read_record(file).with_context(|| format!("cannot read {}", path.display()))?
                {
                    (self.sound, self.position) = (
                        self.sound + (PREFIX_BYTES + bytes.len()) as u64,
                        self.position + 1,
                    );
                    return Ok(Some(bytes));
                }
                let mut rest = Vec::new();
                file.seek(SeekFrom::Start(self.sound))
                    .and_then(|_| file.read_to_end(&mut rest))?;
                if let Some(skipped) =
                    (1..rest.len()).find(|&start| begins_with_record(&rest[start..]))
                {
                    tracing::error!(
                        "record {} of {} is damaged; going on after it",
                        self.position,
                        path.display()
                    );
                    self.sound = file.seek(SeekFrom::Start(self.sound + skipped as u64))?;
                    (self.position, self.has_lost) = (self.position + 1, true);
                    if self.position >= until {
                        return Ok(None);
                    }
                    continue;
                }
                self.has_lost |= was_whole(&rest);
                self.torn = (!rest.is_empty()).then(|| (path.clone(), self.sound));
                self.open = None;
            }
            let Some((start, path)) = self.later.next_if(|&(start, _)| start < until) else {
                return Ok(None);
            };
            if start > self.position {
                self.has_lost = true;
                tracing::error!(
                    "{} records of the journal are damaged or missing before {}; going on without them",
                    start - self.position,
                    path.display()
                );
            }
            let (mut file, mut header) = (
                BufReader::new(
                    File::open(&path).with_context(|| format!("cannot read {}", path.display()))?,
                ),
                Vec::new(),
            );
            file.by_ref()
                .take(HEADER_BYTES as u64)
                .read_to_end(&mut header)?;
            let Header { version, bytes } = match JOURNAL.check(&path, &header) {
                Ok(header) => header,
                Err(ReadError::NotUnderstood(cause)) => return Err(ConfigError(cause).into()),
                Err(cause) => {
                    tracing::error!("{cause}; going on with its sound records");
                    salvaged_header(&mut file)?
                }
            };
            self.sound = file.seek(SeekFrom::Start(bytes as u64))?;
            (self.open, self.version, self.torn, self.position) =
                (Some((file, path)), version, None, start);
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

            tracing::warn!(
                "the journal ends in a torn or damaged record; its last {} bytes are kept in {}",
                aside.metadata()?.len(),
                aside.display()
            );
        }
        Journal::open(out, settings, self.position)
    }
}

/// `None` at the end, and at a record that is not whole.
fn read_record(file: &mut impl Read) -> std::io::Result<Option<Vec<u8>>> {
    let mut prefix = [0; PREFIX_BYTES];
    match file.read_exact(&mut prefix) {
        Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => return Ok(None),
        other => other?,
    }
    let (length, checksum) = length_and_checksum(prefix);
    let mut bytes = Vec::with_capacity(length.min(1 << 16));
    file.take(length.min(LONGEST_RECORD) as u64)
        .read_to_end(&mut bytes)?;
    Ok(
        (length > 0 && bytes.len() == length && crc32fast::hash(&bytes) == checksum)
            .then_some(bytes),
    )
}

fn length_and_checksum(prefix: [u8; PREFIX_BYTES]) -> (usize, u32) {
    (
        u64::from_le_bytes(prefix) as u32 as usize,
        (u64::from_le_bytes(prefix) >> 32) as u32,
    )
}

fn begins_with_record(bytes: &[u8]) -> bool {
    bytes.split_first_chunk().is_some_and(|(&prefix, rest)| {
        let (length, checksum) = length_and_checksum(prefix);
        (1..=LONGEST_SOUGHT).contains(&length)
            && rest
                .get(..length)
                .is_some_and(|it| crc32fast::hash(it) == checksum)
    })
}

/// Whether the end of a segment is a record that was damaged, and not one that a crash cut short.
fn was_whole(tail: &[u8]) -> bool {
    tail.split_first_chunk().is_some_and(|(&prefix, rest)| {
        let (length, checksum) = length_and_checksum(prefix);
        !rest.is_empty() && (length == rest.len() || crc32fast::hash(rest) == checksum)
    })
}

/// The header that a segment would have had, by where its records begin.
fn salvaged_header(file: &mut BufReader<File>) -> std::io::Result<Header> {
    let unsealed = Header {
        version: JOURNAL.sealed_from - 1,
        bytes: Header::UNSEALED_BYTES,
    };
    file.seek(SeekFrom::Start(unsealed.bytes as u64))?;
    Ok(if read_record(file)?.is_some() {
        unsealed
    } else {
        Header {
            version: JOURNAL.version,
            bytes: HEADER_BYTES,
        }
    })
}
