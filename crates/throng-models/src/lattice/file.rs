//! A learned lattice in a file of its own.

use std::path::Path;

use throng_files::Kind;
use throng_floor::ModelError;

use super::Lattice;

#[doc(hidden)]
pub const LATTICE_FILE: Kind = Kind { name: "lattice", magic: *b"THRONG-L", version: 1 };

impl Lattice {
    /// Writes it to a file that carries a version.
    pub fn save(&self, path: &Path) -> Result<(), ModelError> {
        LATTICE_FILE
            .write_value(path, self)
            .map_err(|cause| ModelError::new(format!("cannot write {}: {cause}", path.display())))
    }

    /// Reads what [`Self::save`] wrote, in this release or an earlier one.
    pub fn load(path: &Path) -> Result<Self, ModelError> {
        let mut lattice: Self = LATTICE_FILE.read_value(path).map_err(|cause| ModelError::new(cause.to_string()))?;
        lattice.flows.repack();
        Ok(lattice)
    }
}
