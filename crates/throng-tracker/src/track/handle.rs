//! A reference to a person.

use serde::{Deserialize, Serialize};

/// It goes stale, harmlessly, when they are gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Handle {
    pub slot: usize,
    pub(crate) key: u64,
}
