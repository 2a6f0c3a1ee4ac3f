//! CSV that is safe to open in a spreadsheet.

use std::borrow::Cow;
use std::io::{self, Write};

pub struct CsvWriter<W: Write>(csv::Writer<W>);

impl<W: Write> CsvWriter<W> {
    pub fn new(out: W) -> Self {
        Self::parted_by(b',', out)
    }

    pub fn parted_by(delimiter: u8, out: W) -> Self {
        Self(
            csv::WriterBuilder::new()
                .delimiter(delimiter)
                .from_writer(out),
        )
    }

    /// A failure stays an I/O error, so that a closed pipe is recognised and ends the command
    /// quietly.
    pub fn write(&mut self, row: impl IntoIterator<Item = impl AsRef<[u8]>>) -> io::Result<()> {
        self.0
            .write_record(row)
            .map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            })
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Text from outside, marked so that no spreadsheet takes it for a formula.
pub fn inert(text: &str) -> Cow<'_, str> {
    let is_number = text.strip_prefix('-').is_some_and(|digits| {
        !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
    });
    let is_live =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_live && !is_number {
        format!("'{text}").into()
    } else {
        text.into()
    }
}
