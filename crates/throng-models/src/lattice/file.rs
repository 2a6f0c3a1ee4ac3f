//! A learned lattice in a file of its own.

use std::path::Path;

use serde::de::DeserializeOwned;
use throng_files::Kind;
use throng_floor::ModelError;

use super::Lattice;
use super::stored::{StoredFlows, Tensors};

/// It holds the lattice, and then the bytes of its attachment.
#[doc(hidden)]
pub const LATTICE_FILE: Kind = Kind {
    name: "lattice",
    magic: *b"THRONG-L",
    version: 3,
    sealed_from: 3,
};

/// Parts the bytes of a `T` from those that follow.
fn split<T: DeserializeOwned>(bytes: &[u8]) -> postcard::Result<(&[u8], &[u8])> {
    let (_, rest) = postcard::take_from_bytes::<T>(bytes)?;
    Ok(bytes.split_at(bytes.len() - rest.len()))
}

/// Version 1 had the two parts of the attachment, the exits and the traffic, on either side of the
/// flows.
#[doc(hidden)]
pub fn upgrade_version_1(content: &[u8]) -> postcard::Result<Vec<u8>> {
    let (tensors, rest) = split::<Tensors<'_>>(content)?;
    let (exits, rest) = split::<Vec<(String, Option<[f64; 4]>)>>(rest)?;
    let (flows, traffic) = split::<StoredFlows<'_>>(rest)?;
    postcard::to_extend(&[exits, traffic].concat(), [tensors, flows].concat())
}

impl Lattice {
    /// Writes it to a file that carries a version.
    pub fn save(&self, path: &Path) -> Result<(), ModelError> {
        LATTICE_FILE
            .export_value(path, &(self, &self.attachment))
            .map_err(|cause| ModelError::new(format!("cannot write {}: {cause}", path.display())))
    }

    /// Reads what [`Self::save`] wrote, in this release or an earlier one.
    pub fn load(path: &Path) -> Result<Self, ModelError> {
        let decode = |version, content: &[u8]| match version {
            1 => postcard::from_bytes(&upgrade_version_1(content)?),
            _ => postcard::from_bytes(content),
        };
        LATTICE_FILE
            .read(path, decode)
            .map(Self::with_attachment)
            .map_err(|cause| ModelError::new(cause.to_string()))
    }

    /// Completes a lattice that has just been decoded.
    #[doc(hidden)]
    pub fn with_attachment((lattice, attachment): (Self, Vec<u8>)) -> Self {
        Self {
            attachment,
            ..lattice
        }
    }
}
