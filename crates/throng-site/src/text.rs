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

/// A text with the encoding, the byte-order mark and the line endings of a file's `former` bytes.
pub fn saved_like(former: &[u8], text: &str) -> Vec<u8> {
    let shown = encoding_shown(former);
    let old = shown.map_or_else(
        || unmarked_text(former.into()).into(),
        |encoding| encoding.decode(former).0,
    );
    let is_of_windows = 2 * old.matches("\r\n").count() > old.matches('\n').count();
    let mark = if Encoding::for_bom(former).is_some() {
        "\u{feff}"
    } else {
        ""
    };
    let text = format!(
        "{mark}{}",
        if is_of_windows {
            text.replace('\n', "\r\n")
        } else {
            text.into()
        }
    );
    match shown {
        Some(encoding) if encoding == UTF_16LE => {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        }
        Some(encoding) if encoding == UTF_16BE => {
            text.encode_utf16().flat_map(u16::to_be_bytes).collect()
        }
        None if std::str::from_utf8(former).is_err()
            && let (bytes, _, false) = WINDOWS_1252.encode(&text) =>
        {
            bytes.into_owned()
        }
        _ => text.into_bytes(),
    }
}
