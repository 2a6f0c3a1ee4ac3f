//! The start of each of throng's own files, which names its kind and version, and whole values kept that way.

use std::io::{BufWriter, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use serde::de::DeserializeOwned;

use super::files;
use crate::site::ConfigError;

/// A kind of file. A change to what it holds needs a new version, and a way to read the old ones: see [`crate::versions`].
pub struct Kind {
    pub name: &'static str,
    pub magic: [u8; 8],
    pub version: u16,
}

pub const HEADER_BYTES: usize = 10;

impl Kind {
    pub fn header(&self) -> Vec<u8> {
        [&self.magic[..], &self.version.to_le_bytes()].concat()
    }

    /// Returns the version. A newer one is a [`ConfigError`], which no recovery may pass over.
    pub fn check(&self, path: &Path, header: &[u8]) -> Result<u16> {
        let Some(&[low, high, ..]) = header.strip_prefix(&self.magic) else {
            bail!("{} is not a throng {}", path.display(), self.name)
        };
        match u16::from_le_bytes([low, high]) {
            version if version > self.version => {
                let (path, name, known) = (path.display(), self.name, self.version);
                Err(ConfigError(format!("{path} is a {name} of version {version}, written by a newer throng; this one reads up to version {known}")).into())
            }
            version => Ok(version),
        }
    }

    /// Writes bytes from [`encode`].
    pub fn write(&self, path: &Path, encoded: &[u8]) -> Result<()> {
        self.write_with(path, |out| out.write_all(encoded))
    }

    /// Encodes while it writes, which needs no copy in memory.
    pub fn write_value(&self, path: &Path, value: &impl serde::Serialize) -> Result<()> {
        self.write_with(path, |out| postcard::to_io(value, out).map(drop).map_err(std::io::Error::other))
    }

    /// The content is compressed, with a checksum.
    fn write_with(&self, path: &Path, content: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
        let write = |file: &mut std::fs::File| {
            file.write_all(&self.header())?;
            let mut packer = zstd::Encoder::new(file, -3)?;
            packer.include_checksum(true)?;
            let mut out = BufWriter::with_capacity(1 << 16, packer);
            content(&mut out)?;
            out.into_inner().map_err(|error| error.into_error())?.finish().map(drop)
        };
        files::write_whole(path, write).with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn read<T: DeserializeOwned>(&self, path: &Path) -> Result<T> {
        let stored = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let version = self.check(path, &stored)?;
        let damaged =
            |cause: &dyn std::fmt::Display| anyhow!("the {} {} is damaged: {cause}", self.name, path.display());
        let mut encoded = Vec::new();
        zstd::Decoder::new(&stored[HEADER_BYTES..])
            .and_then(|mut packed| packed.read_to_end(&mut encoded))
            .map_err(|cause| damaged(&cause))?;
        crate::versions::decode(version, &encoded).map_err(|cause| damaged(&cause))
    }
}

pub fn encode(value: &impl serde::Serialize) -> Result<Vec<u8>> {
    Ok(postcard::to_stdvec(value)?)
}
