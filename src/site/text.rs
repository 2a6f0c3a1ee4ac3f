//! Small text files, as editors on any system save them.

use std::io;
use std::path::Path;

use encoding_rs::{Encoding, WINDOWS_1252};

/// The file's text. A byte-order mark names the encoding; without one it is UTF-8, or failing that Windows-1252.
pub fn read_text(path: &Path) -> io::Result<String> {
    let bytes = std::fs::read(path)?;
    if let Some((encoding, _)) = Encoding::for_bom(&bytes) {
        return Ok(encoding.decode(&bytes).0.into_owned());
    }
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned()))
}
