//! Small text files, as editors on any system save them.

use std::io;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding that the first bytes of a text show, by a byte-order mark or by the zeros of
/// UTF-16.
pub fn encoding_shown(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => Encoding::for_bom(start).map(|(encoding, _)| encoding),
    }
}

/// What is not UTF-8 is most often from a Western European Windows.
pub fn unmarked_text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes)
        .unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned())
}

/// The file's text, with its lines ended by LF.
pub fn read_text(path: &Path) -> io::Result<String> {
    let bytes = std::fs::read(path)?;
    let text = match encoding_shown(&bytes) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => unmarked_text(bytes),
    };
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}
