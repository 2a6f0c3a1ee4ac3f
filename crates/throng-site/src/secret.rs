//! Passwords and tokens, which come from a file or the environment and cannot be printed by
//! accident.

use std::path::Path;

use super::ConfigError;
use super::text::read_text;

#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    /// From the file that `key` names, or else from a variable. An empty variable counts as unset.
    pub(super) fn find(
        key: &str,
        file: Option<&Path>,
        variable: &str,
    ) -> Result<Option<Self>, ConfigError> {
        let Some(path) = file else {
            return Ok(std::env::var(variable)
                .ok()
                .filter(|text| !text.is_empty())
                .map(Self));
        };
        let refuse = |why: String| ConfigError(format!("{key}: {} {why}", path.display()));
        match read_text(path)
            .map_err(|cause| refuse(format!("cannot be read: {cause}")))?
            .trim_end_matches(['\r', '\n'])
        {
            "" => Err(refuse("is empty".into())),
            text => Ok(Some(Self(text.into()))),
        }
    }

    /// 128 bits from the system.
    pub fn random() -> Result<Self, getrandom::Error> {
        Ok(Self(format!(
            "{:016x}{:016x}",
            getrandom::u64()?,
            getrandom::u64()?
        )))
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }

    /// Takes as long wherever the two differ.
    pub fn matches(&self, offered: &[u8]) -> bool {
        subtle::ConstantTimeEq::ct_eq(self.0.as_bytes(), offered).into()
    }
}
