//! The checksums of a table's file. Parquet's writer makes none, so two are kept in the footer's
//! metadata: a CRC-32 of the data, and one of the footer itself, which alone is read for many
//! questions.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use parquet::file::metadata::KeyValue;

const KEY: &str = "throng.crc32";
const BLANK: &str = "0000000000000000";
/// In Thrift's compact protocol: a text in the next field, and its length.
const VALUE_FOLLOWS: [u8; 2] = [0x18, BLANK.len() as u8];
/// A footer ends in its length and `PAR1`.
const ENDING: u64 = 8;
const MOST_REMEMBERED: usize = 10_000;

/// The files whose data has been found sound, with when they were written. Playback asks of one
/// file many times a second.
static SOUND: Mutex<BTreeMap<PathBuf, SystemTime>> = Mutex::new(BTreeMap::new());

/// What the writer is given, for [`seal`] to fill in.
pub fn blank() -> KeyValue {
    KeyValue::new(KEY.into(), BLANK.to_owned())
}

pub struct Footer {
    /// Its place in the file.
    start: u64,
    /// With the checksums blank.
    bytes: Vec<u8>,
    /// Their place in it, and their digits. Earlier releases wrote none.
    seal: Option<(usize, Vec<u8>)>,
}

fn damage(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

fn digits(checksum: u32) -> Vec<u8> {
    format!("{checksum:08x}").into()
}

impl Footer {
    fn read(mut file: &File) -> io::Result<Self> {
        let (cut_short, mut length) = (|| damage("it is cut short"), [0; 4]);
        let ending = file
            .metadata()?
            .len()
            .checked_sub(ENDING)
            .ok_or_else(cut_short)?;
        file.seek(SeekFrom::Start(ending))
            .and_then(|_| file.read_exact(&mut length))?;
        let (start, mut bytes) = (
            ending
                .checked_sub(u32::from_le_bytes(length).into())
                .ok_or_else(cut_short)?,
            Vec::new(),
        );
        file.seek(SeekFrom::Start(start))
            .and_then(|_| file.read_to_end(&mut bytes))?;
        let lead = [KEY.as_bytes(), &VALUE_FOLLOWS].concat();
        let seal = memchr::memmem::rfind(&bytes, &lead)
            .map(|at| at + lead.len())
            .and_then(|at| {
                let mut stored = Vec::from(BLANK);
                bytes
                    .get_mut(at..at + BLANK.len())?
                    .swap_with_slice(&mut stored);
                Some((at, stored))
            });
        Ok(Self { start, bytes, seal })
    }

    /// An error of the kind `InvalidData` says that it is damaged.
    pub fn checked(file: &File) -> io::Result<Self> {
        let footer = Self::read(file)?;
        match &footer.seal {
            Some((_, stored)) if !stored.ends_with(&digits(crc32fast::hash(&footer.bytes))) => {
                Err(damage("the checksum of its footer is wrong"))
            }
            _ => Ok(footer),
        }
    }

    /// The same for all that comes before the footer.
    pub fn check_data(&self, file: &File, path: &Path) -> io::Result<()> {
        let (sound, written) = (
            || SOUND.lock().unwrap_or_else(PoisonError::into_inner),
            file.metadata()?.modified()?,
        );
        let Some((_, stored)) = self
            .seal
            .as_ref()
            .filter(|_| sound().get(path) != Some(&written))
        else {
            return Ok(());
        };
        if !stored.starts_with(&digits(self.checksum_of_data(file)?)) {
            return Err(damage("the checksum of its data is wrong"));
        }
        let mut sound = sound();
        if sound.len() >= MOST_REMEMBERED {
            sound.clear();
        }
        sound.insert(path.into(), written);
        Ok(())
    }

    fn checksum_of_data(&self, mut file: &File) -> io::Result<u32> {
        file.rewind()?;
        let (mut data, mut hasher, mut buffer) = (
            file.take(self.start),
            crc32fast::Hasher::new(),
            vec![0; 1 << 16],
        );
        while let count @ 1.. = data.read(&mut buffer)? {
            hasher.update(&buffer[..count]);
        }
        Ok(hasher.finalize())
    }
}

/// Fills in the checksums of a file that is complete.
pub fn seal(mut file: &File) -> io::Result<()> {
    let footer = Footer::read(file)?;
    let (at, _) = footer
        .seal
        .as_ref()
        .ok_or_else(|| damage("its footer has no room for checksums"))?;
    let both = [
        footer.checksum_of_data(file)?,
        crc32fast::hash(&footer.bytes),
    ]
    .map(digits)
    .concat();
    file.seek(SeekFrom::Start(footer.start + *at as u64))
        .and_then(|_| file.write_all(&both))
}
