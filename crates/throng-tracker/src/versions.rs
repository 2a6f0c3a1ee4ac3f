//! Reading structures that an earlier release stored. Stored formats name no fields, so a field that was added later must
//! know not to read anything from an older file.

use std::cell::Cell;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

thread_local! {
    static READING: Cell<u16> = const { Cell::new(u16::MAX) };
}

/// Decodes what was stored in a file of this version.
pub fn decode<T: DeserializeOwned>(version: u16, bytes: &[u8]) -> postcard::Result<T> {
    let before = READING.replace(version);
    let value = postcard::from_bytes(bytes);
    READING.set(before);
    value
}

/// For `deserialize_with` on a field that came with version 2. Older files give its default.
pub fn since_2<'de, D: Deserializer<'de>, T: Default + Deserialize<'de>>(from: D) -> Result<T, D::Error> {
    if READING.get() < 2 { Ok(T::default()) } else { T::deserialize(from) }
}
