//! A checkpoint as named sections, each with a version of its own, so that one can change without
//! the rest.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Stored bytes that this release cannot make sense of. The text says which part, and why.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct SnapshotError(pub(crate) String);

impl From<postcard::Error> for SnapshotError {
    fn from(cause: postcard::Error) -> Self {
        Self(cause.to_string())
    }
}

/// A section's name, and the version of it that this release writes.
#[derive(Clone, Copy)]
pub struct Section(pub &'static str, pub u16);

/// By name: the version and the content.
#[derive(Default)]
pub struct Sections(BTreeMap<String, (u16, Vec<u8>)>);

impl Sections {
    pub fn from_bytes(mut bytes: &[u8]) -> Result<Self, SnapshotError> {
        let mut sections = Self::default();
        while !bytes.is_empty() {
            let ((name, version, content), rest) =
                postcard::take_from_bytes::<(&str, u16, &[u8])>(bytes)?;
            sections.0.insert(name.into(), (version, content.into()));
            bytes = rest;
        }
        Ok(sections)
    }

    /// Each section is its name, its version, its length and its content.
    pub fn into_bytes(self) -> Result<Vec<u8>, SnapshotError> {
        self.0
            .into_iter()
            .try_fold(Vec::new(), |bytes, (name, (version, content))| {
                let mut bytes = postcard::to_extend(&(name, version, content.len()), bytes)?;
                bytes.extend(content);
                Ok(bytes)
            })
    }

    pub fn put(&mut self, section: Section, value: &impl Serialize) -> Result<(), SnapshotError> {
        self.put_encoded(section, postcard::to_stdvec(value)?);
        Ok(())
    }

    pub(crate) fn put_encoded(&mut self, Section(name, version): Section, content: Vec<u8>) {
        self.0.insert(name.into(), (version, content));
    }

    /// If the section is there in that version, makes the next version of it.
    pub(crate) fn upgrade(
        &mut self,
        Section(name, old): Section,
        rewrite: fn(&[u8]) -> postcard::Result<Vec<u8>>,
    ) -> Result<(), SnapshotError> {
        if let Some((version, content)) =
            self.0.get_mut(name).filter(|(version, _)| *version == old)
        {
            let refuse = |cause| {
                SnapshotError(format!(
                    "its section {name:?} of version {old} cannot be decoded: {cause}"
                ))
            };
            (*version, *content) = (old + 1, rewrite(content).map_err(refuse)?);
        }
        Ok(())
    }

    pub fn take<T: DeserializeOwned>(&mut self, section: Section) -> Result<T, SnapshotError> {
        let Section(name, version) = section;
        self.take_if_current(section)?.ok_or_else(|| {
            SnapshotError(format!("it has no section {name:?} of version {version}"))
        })
    }

    /// `None` if the section is missing or of an older version, for what can be rebuilt.
    pub(crate) fn take_if_current<T: DeserializeOwned>(
        &mut self,
        Section(name, known): Section,
    ) -> Result<Option<T>, SnapshotError> {
        let Some((version, content)) = self.0.remove(name).filter(|&(version, _)| version >= known)
        else {
            return Ok(None);
        };
        let refuse =
            |why: String| SnapshotError(format!("its section {name:?} of version {version} {why}"));
        if version > known {
            return Err(refuse(format!(
                "was written by a newer throng; this one reads up to version {known}"
            )));
        }
        decode_whole(&content)
            .map(Some)
            .map_err(|cause| refuse(format!("cannot be decoded: {cause}")))
    }

    /// Fails if a section has not been taken, since going on would lose what it holds.
    pub(crate) fn require_all_taken(&self) -> Result<(), SnapshotError> {
        let Some((name, (version, _))) = self.0.first_key_value() else {
            return Ok(());
        };
        Err(SnapshotError(format!(
            "its section {name:?} of version {version} is unknown to this throng"
        )))
    }
}

/// Bytes that are left over mean that the layout was misread.
pub fn decode_whole<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, SnapshotError> {
    match postcard::take_from_bytes(bytes)? {
        (value, []) => Ok(value),
        (_, rest) => Err(SnapshotError(format!("{} bytes are left over", rest.len()))),
    }
}
