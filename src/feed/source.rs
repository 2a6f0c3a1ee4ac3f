//! A log's bytes as lines of text, whatever it is compressed or encoded with.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::LARGEST_MESSAGE;

/// Room for the largest message, escaped inside a recording.
pub const LONGEST_LINE: usize = 2 * LARGEST_MESSAGE;

pub type Bytes = Box<dyn Read + Send>;

/// How many bytes of the logs, as stored, have been read.
#[derive(Clone, Default)]
pub struct Progress(Arc<AtomicU64>);

impl Progress {
    pub fn bytes(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

struct Counted(Bytes, Progress);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| _ = self.1.0.fetch_add(count as u64, Ordering::Relaxed))
    }
}

/// The first few bytes, and a reader that still begins with them.
pub fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    bytes.by_ref().take(8).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

/// Opens a file, or standard input for `-`, and undoes gzip or zstd.
pub fn open(path: &Path, progress: &Progress) -> io::Result<Bytes> {
    let stored: Bytes = if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let (start, bytes) = peek(Box::new(Counted(stored, progress.clone())))?;
    Ok(match start[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(bytes)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::new(bytes)?),
        _ => bytes,
    })
}

#[derive(Clone, Debug)]
pub struct Line {
    pub number: u64,
    /// Without its ending. `None` if it is longer than [`LONGEST_LINE`].
    pub text: Option<String>,
    /// Whether the log ends before the line does.
    pub unfinished: bool,
}

pub struct Lines {
    reader: BufReader<Bytes>,
    number: u64,
    after_return: bool,
    ended: bool,
    /// Set if a compressed stream stopped short.
    pub truncated: bool,
}

impl Lines {
    pub fn new(bytes: Bytes) -> io::Result<Self> {
        let (start, bytes) = peek(bytes)?;
        let encoding = match start[..] {
            [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
            _ => Encoding::for_bom(&start).map(|(encoding, _)| encoding),
        };
        let text: Bytes = match encoding {
            Some(encoding) => {
                Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(bytes))
            }
            None => bytes,
        };
        Ok(Self {
            reader: BufReader::with_capacity(1 << 16, text),
            number: 0,
            after_return: false,
            ended: false,
            truncated: false,
        })
    }

    /// The next line, which may end in LF, CRLF or CR.
    pub fn read(&mut self) -> io::Result<Option<Line>> {
        let (mut bytes, mut length, mut finished) = (Vec::new(), 0, false);
        while !finished && !self.ended {
            let buffer = match self.reader.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    self.truncated = true;
                    &[]
                }
                other => other?,
            };
            self.ended = buffer.is_empty();
            if std::mem::take(&mut self.after_return) && buffer.first() == Some(&b'\n') {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let piece = &buffer[..end.unwrap_or(buffer.len())];
            length += piece.len();
            if length <= LONGEST_LINE {
                bytes.extend_from_slice(piece);
            }
            (finished, self.after_return) = (end.is_some(), end.is_some_and(|end| buffer[end] == b'\r'));
            let used = piece.len() + usize::from(finished);
            self.reader.consume(used);
        }
        if length == 0 && !finished {
            return Ok(None);
        }
        self.number += 1;
        // What is not UTF-8 is most often from a Western European Windows.
        let decode = || {
            String::from_utf8(bytes)
                .unwrap_or_else(|error| encoding_rs::WINDOWS_1252.decode(error.as_bytes()).0.into_owned())
        };
        Ok(Some(Line { number: self.number, text: (length <= LONGEST_LINE).then(decode), unfinished: !finished }))
    }
}
