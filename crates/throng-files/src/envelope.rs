//! The start of each of throng's own files, which names its kind and version, and whole values kept that way.

use std::fmt::Display;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use crate::files;

/// A kind of file. A change to what it holds needs a new version, and a way to read the old ones.
pub struct Kind {
    pub name: &'static str,
    pub magic: [u8; 8],
    pub version: u16,
}

pub const HEADER_BYTES: usize = 10;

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
        [&self.magic[..], &self.version.to_le_bytes()].concat()
    }

    /// Returns the version.
    pub fn check(&self, path: &Path, header: &[u8]) -> Result<u16, ReadError> {
        let (path, name, known) = (path.display(), self.name, self.version);
        let Some(&[low, high, ..]) = header.strip_prefix(&self.magic) else {
            return Err(ReadError::Damaged(format!("{path} is not a throng {name}")));
        };
        match u16::from_le_bytes([low, high]) {
            version if version > known => Err(ReadError::NotUnderstood(format!(
                "{path} is a {name} of version {version}, written by a newer throng; this one reads up to version {known}"
            ))),
            version => Ok(version),
        }
    }

    pub fn write(&self, path: &Path, content: &[u8]) -> io::Result<()> {
        self.write_with(path, |out| out.write_all(content))
    }

    /// Encodes while it writes, which needs no copy in memory.
    pub fn write_value(&self, path: &Path, value: &impl serde::Serialize) -> io::Result<()> {
        self.write_with(path, |out| postcard::to_io(value, out).map(drop).map_err(io::Error::other))
    }

    /// The content is compressed, with a checksum.
    fn write_with(&self, path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        files::write_whole(path, |file| {
            file.write_all(&self.header())?;
            let mut packer = zstd::Encoder::new(file, -3)?;
            packer.include_checksum(true)?;
            let mut out = BufWriter::with_capacity(1 << 16, packer);
            content(&mut out)?;
            out.into_inner().map_err(|error| error.into_error())?.finish().map(drop)
        })
    }

    /// The version and the content of a file whose checksum holds.
    pub fn read(&self, path: &Path) -> Result<(u16, Vec<u8>), ReadError> {
        let stored = std::fs::read(path).map_err(|cause| ReadError::Unreadable { path: path.into(), cause })?;
        let (version, mut content) = (self.check(path, &stored)?, Vec::new());
        zstd::Decoder::new(&stored[HEADER_BYTES..])
            .and_then(|mut packed| packed.read_to_end(&mut content))
            .map_err(|cause| ReadError::Damaged(format!("the {} {} is damaged: {cause}", self.name, path.display())))?;
        Ok((version, content))
    }

    pub fn read_value<T: DeserializeOwned>(&self, path: &Path) -> Result<T, ReadError> {
        let (version, content) = self.read(path)?;
        postcard::from_bytes(&content).map_err(|cause| self.not_understood(path, version, cause))
    }

    pub fn not_understood(&self, path: &Path, version: u16, cause: impl Display) -> ReadError {
        let (path, name) = (path.display(), self.name);
        ReadError::NotUnderstood(format!(
            "{path} is an intact {name} of version {version} that this throng does not understand: {cause}"
        ))
    }
}
