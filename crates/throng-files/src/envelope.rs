//! The start of each of throng's own files, which names its kind and version, and whole values kept
//! that way.

use std::fmt::Display;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use crate::{Replacement, files};

/// A kind of file. A change to what it holds needs a new version, and a way to read the old ones.
pub struct Kind {
    pub name: &'static str,
    pub magic: [u8; 8],
    pub version: u16,
    /// The first version whose header has a checksum.
    pub sealed_from: u16,
}

/// The magic, the version, and a CRC-32 of both.
pub const HEADER_BYTES: usize = 14;

#[derive(Clone, Copy)]
pub struct Header {
    pub version: u16,
    pub bytes: usize,
}

impl Header {
    pub const UNSEALED_BYTES: usize = 10;
}

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    /// Its start or its checksum is wrong, so a recovery may go on without it.
    #[error("{0}")]
    Damaged(String),
    /// It is intact, so another release can read it, and no recovery may pass over it.
    #[error("{0}")]
    NotUnderstood(String),
}

impl Kind {
    pub fn header(&self) -> Vec<u8> {
        self.header_of(self.version)
    }

    fn header_of(&self, version: u16) -> Vec<u8> {
        let start = [&self.magic[..], &version.to_le_bytes()].concat();
        [&start[..], &crc32fast::hash(&start).to_le_bytes()].concat()
    }

    /// The versions without a checksum that one wrong bit would turn into this one.
    pub fn confusable(&self, version: u16) -> impl Iterator<Item = u16> {
        (1..self.sealed_from).filter(move |other| (other ^ version).count_ones() == 1)
    }

    /// `stored` is the start of the file.
    pub fn check(&self, path: &Path, stored: &[u8]) -> Result<Header, ReadError> {
        let (name, known) = (self.name, self.version);
        let Some(&[low, high, ..]) = stored.strip_prefix(&self.magic) else {
            return Err(ReadError::Damaged(format!(
                "{} is not a throng {name}",
                path.display()
            )));
        };
        let version = u16::from_le_bytes([low, high]);
        let is_sealed_as = |version| {
            stored.get(Header::UNSEALED_BYTES..HEADER_BYTES)
                == Some(&self.header_of(version)[Header::UNSEALED_BYTES..])
        };
        let is_damaged = !is_sealed_as(version)
            && (version == 0
                || (self.sealed_from..=known).any(|other| other == version || is_sealed_as(other))
                || (version > known && self.confusable(version).next().is_some()));
        if is_damaged {
            Err(self.damaged(path, "its header is wrong"))
        } else if version > known {
            Err(ReadError::NotUnderstood(format!(
                "{} is a {name} of version {version}, written by a newer throng; this one reads up to version {known}",
                path.display()
            )))
        } else {
            Ok(Header {
                version,
                bytes: if version < self.sealed_from {
                    Header::UNSEALED_BYTES
                } else {
                    HEADER_BYTES
                },
            })
        }
    }

    /// Within an output folder.
    pub fn write(&self, path: &Path, content: &[u8]) -> io::Result<()> {
        files::write_whole(path, |file| self.pack(file, |out| out.write_all(content)))
    }

    /// To a file that a user has named.
    pub fn export(
        &self,
        path: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut file = Replacement::of(path)?;
        self.pack(&mut file, content).and_then(|()| file.finish())
    }

    /// Encodes while it writes, which needs no copy in memory.
    pub fn export_value(&self, path: &Path, value: &impl serde::Serialize) -> io::Result<()> {
        self.export(path, |out| {
            postcard::to_io(value, out)
                .map(drop)
                .map_err(io::Error::other)
        })
    }

    /// The content is compressed, with a checksum.
    fn pack(
        &self,
        mut file: impl Write,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        file.write_all(&self.header())?;
        let mut packer = zstd::Encoder::new(file, -3)?;
        packer.include_checksum(true)?;
        let mut out = BufWriter::with_capacity(1 << 16, packer);
        content(&mut out)?;
        out.into_inner()
            .map_err(|error| error.into_error())?
            .finish()
            .map(drop)
    }

    /// `decode` gets the version and the content of a file whose checksum holds.
    pub fn read<T, E: Display>(
        &self,
        path: &Path,
        decode: impl Fn(u16, &[u8]) -> Result<T, E>,
    ) -> Result<T, ReadError> {
        let stored = std::fs::read(path).map_err(|cause| ReadError::Unreadable {
            path: path.into(),
            cause,
        })?;
        let (Header { version, bytes }, mut content) = (self.check(path, &stored)?, Vec::new());
        zstd::Decoder::new(&stored[bytes..])
            .and_then(|mut packed| packed.read_to_end(&mut content))
            .map_err(|cause| self.damaged(path, cause))?;
        drop(stored);
        decode(version, &content).map_err(|cause| {
            match version < self.sealed_from
                && self
                    .confusable(version)
                    .any(|other| decode(other, &content).is_ok())
            {
                true => self.damaged(path, "its header gives the wrong version"),
                false => self.not_understood(path, version, cause),
            }
        })
    }

    fn damaged(&self, path: &Path, cause: impl Display) -> ReadError {
        ReadError::Damaged(format!(
            "the {} {} is damaged: {cause}",
            self.name,
            path.display()
        ))
    }

    pub fn not_understood(&self, path: &Path, version: u16, cause: impl Display) -> ReadError {
        let (path, name) = (path.display(), self.name);
        ReadError::NotUnderstood(format!(
            "{path} is an intact {name} of version {version} that this throng does not understand: {cause}"
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const KIND: Kind = Kind {
        name: "sample",
        magic: *b"THRONG-S",
        version: 4,
        sealed_from: 4,
    };

    #[test]
    fn one_wrong_bit_is_damage_or_changes_nothing() {
        let (folder, content) = (
            tempfile::tempdir().unwrap(),
            b"3, and what it holds".repeat(5),
        );
        let path = folder.path().join("sample");
        KIND.write(&path, &content).unwrap();
        let present = std::fs::read(&path).unwrap();
        let released = [&KIND.magic[..], &[3, 0], &present[HEADER_BYTES..]].concat();
        for (stored, bit) in [present, released]
            .iter()
            .flat_map(|it| (0..8 * it.len()).map(move |bit| (it, bit)))
        {
            let mut flipped = stored.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            std::fs::write(&path, flipped).unwrap();
            match KIND.read(&path, |version, bytes| {
                (version >= 3).then(|| bytes.to_vec()).ok_or("too old")
            }) {
                Ok(read) => assert!(read == content && bit / 8 >= HEADER_BYTES, "bit {bit}"),
                Err(cause) => assert!(matches!(cause, ReadError::Damaged(_)), "bit {bit}: {cause}"),
            }
        }
    }

    #[test]
    fn a_sealed_header_of_any_later_version_is_no_damage() {
        for version in 5..300 {
            assert!(matches!(
                KIND.check(Path::new("sample"), &KIND.header_of(version)),
                Err(ReadError::NotUnderstood(_))
            ));
        }
    }
}
