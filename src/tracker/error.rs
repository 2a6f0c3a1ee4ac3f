//! The tracker's one error.

/// What went wrong, in a sentence that names the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(super) fn of(cause: impl std::fmt::Display) -> Self {
        Self(format!("{cause:#}"))
    }
}
