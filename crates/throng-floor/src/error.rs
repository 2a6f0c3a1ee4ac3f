//! The one error of the public models.

/// An impossible request, such as a goal inside a wall or a parameter out of range. Its text names
/// the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ModelError(String);

impl ModelError {
    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    #[doc(hidden)]
    pub fn require(
        name: &str,
        value: f64,
        range: std::ops::RangeInclusive<f64>,
    ) -> Result<(), Self> {
        if range.contains(&value) {
            return Ok(());
        }
        Err(Self(format!(
            "{name} is {value}, but must be from {} to {}",
            range.start(),
            range.end()
        )))
    }
}
