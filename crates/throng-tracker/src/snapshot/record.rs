//! One entry of the journal, and its bytes.

use super::sections::{SnapshotError, decode_whole};
use super::v2_upgrade::upgrade_record;
use crate::frame::Input;
use crate::stored::{self, Store};

#[derive(Clone, Debug, PartialEq)]
pub enum Record {
    Input(Input),
    /// From here on, this is the site file.
    Site(String),
}

impl Record {
    /// Adds it to `bytes`.
    pub fn encode(&self, bytes: Vec<u8>) -> Result<Vec<u8>, SnapshotError> {
        let stored = match self {
            Self::Input(input) => stored::frames::Record::Input(input.store()),
            Self::Site(source) => stored::frames::Record::Site(source.clone()),
        };
        Ok(postcard::to_extend(&stored, bytes)?)
    }

    /// `version` is the journal's.
    pub fn decode(version: u16, bytes: &[u8]) -> Result<Self, SnapshotError> {
        let stored = if version < 3 {
            upgrade_record(version, bytes)?
        } else {
            decode_whole(bytes)?
        };
        Ok(match stored {
            stored::frames::Record::Input(input) => Self::Input(Input::restore(input)),
            stored::frames::Record::Site(source) => Self::Site(source),
        })
    }
}
