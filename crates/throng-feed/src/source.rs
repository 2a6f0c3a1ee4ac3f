//! A log's bytes as lines of text, whatever it is compressed or encoded with.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs_io::DecodeReaderBytesBuilder;
use throng_site::{encoding_shown, unmarked_text};

use super::json_array::{Elements, begins_array};
use super::kind::{Kind, TELLING_BYTES};
use super::{LARGEST_MESSAGE, Reason, Rejection};

/// Room for the largest message, escaped inside a recording.
pub const LONGEST_LINE: usize = 2 * LARGEST_MESSAGE;

/// A log's kind and layout are judged from so many lines. No more bytes than these are read ahead.
const HEAD_LINES: usize = 100;
const HEAD_BYTES: usize = 2 << 20;

pub type Bytes = Box<dyn Read + Send>;

pub fn too_long() -> Rejection {
    Rejection::new(
        Reason::TooLarge,
        format_args!("the line has more than {LONGEST_LINE} bytes"),
    )
}

/// Where a log is stored, and how far its reading has come.
pub struct Origin {
    path: PathBuf,
    /// `None` for a stream, which cannot be opened twice.
    length: Option<u64>,
    read: Arc<AtomicU64>,
}

impl Origin {
    pub fn new(path: &Path) -> Self {
        let file = path
            .metadata()
            .ok()
            .filter(|file| file.is_file() && path != "-");
        Self {
            path: path.into(),
            length: file.map(|file| file.len()),
            read: Arc::default(),
        }
    }

    pub fn is_file(&self) -> bool {
        self.length.is_some()
    }

    pub fn share_read(&self) -> f64 {
        self.length.map_or(0.0, |bytes| {
            self.read.load(Ordering::Relaxed) as f64 / bytes.max(1) as f64
        })
    }

    /// From the start, with gzip or zstd undone.
    pub fn open(&self) -> io::Result<Bytes> {
        self.read.store(0, Ordering::Relaxed);
        let (start, bytes) = peek(Box::new(Counted(
            open_stored(&self.path)?,
            Arc::clone(&self.read),
        )))?;
        Ok(match start[..] {
            [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(bytes)),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::new(bytes)?),
            _ => bytes,
        })
    }
}

struct Counted(Bytes, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}

/// The first few bytes, and a reader that still begins with them.
pub fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    let rest = match bytes.by_ref().take(TELLING_BYTES).read_to_end(&mut start) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Box::new(CutShort),
        outcome => outcome.map(|_| bytes)?,
    };
    Ok((start.clone(), Box::new(Cursor::new(start).chain(rest))))
}

/// The end of a compressed stream that stopped short.
struct CutShort;

impl Read for CutShort {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}

/// Opens a file, or standard input for `-`.
pub fn open_stored(path: &Path) -> io::Result<Bytes> {
    Ok(if path == "-" {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path)?)
    })
}

/// A file with these bytes: the one at `path` if it holds them as they are, and else a temporary
/// one.
pub fn seekable(path: &Path, mut bytes: Bytes) -> io::Result<File> {
    if path.is_file() && Kind::of(&peek(open_stored(path)?)?.0) != Kind::Text {
        return File::open(path);
    }
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut bytes, &mut copy)?;
    copy.rewind().map(|()| copy)
}

#[derive(Clone, Debug)]
pub struct Line {
    pub number: u64,
    /// Without its ending. `None` if it is longer than [`LONGEST_LINE`].
    pub text: Option<String>,
    /// Whether the log ends before the line does.
    pub unfinished: bool,
}

/// How bytes become lines.
#[derive(Clone, Copy, Default)]
pub struct Decoding {
    /// What the bytes show of their encoding counts for more.
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// Whether a line that is a JSON array is one message, and not a list of them.
    pub keeps_arrays: bool,
}

/// A cell has at most so many line breaks.
const MOST_BREAKS: usize = 40;

#[derive(PartialEq)]
enum Quoting {
    Closed,
    Open,
    /// A closing quote stands in the middle of a cell.
    Stray,
}

/// How a row ends, with regard to its cells in quotes.
fn quoting(row: &str, separator: char) -> Quoting {
    if !row.contains('"') {
        return Quoting::Closed;
    }
    let mut rest = row;
    loop {
        if let Some(mut inside) = rest.strip_prefix('"') {
            rest = loop {
                let Some((_, after)) = inside.split_once('"') else {
                    return Quoting::Open;
                };
                match after.strip_prefix('"') {
                    Some(more) => inside = more,
                    None => break after,
                }
            };
            if !rest.is_empty() && !rest.starts_with(separator) {
                return Quoting::Stray;
            }
        }
        match rest.split_once(separator) {
            Some((_, next)) => rest = next,
            None => return Quoting::Closed,
        }
    }
}

pub struct Lines {
    reader: BufReader<Bytes>,
    /// The first lines, which are read ahead.
    head: VecDeque<Line>,
    number: u64,
    after_return: bool,
    /// The room of a line that was given back.
    spare: Vec<u8>,
    ended: bool,
    /// Set if a compressed stream stopped short.
    pub truncated: bool,
    /// Set if a line was not UTF-8, and nothing said what it was.
    pub assumed_code_page: bool,
}

impl Lines {
    pub fn new(bytes: Bytes, decoding: Decoding) -> io::Result<Self> {
        let (start, bytes) = peek(bytes)?;
        let text: Bytes = match encoding_shown(&start).or(decoding.encoding) {
            Some(encoding) => Box::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(Some(encoding))
                    .strip_bom(true)
                    .build(bytes),
            ),
            None => bytes,
        };
        let (start, text) = peek(text)?;
        let is_array = begins_array(&start) && !decoding.keeps_arrays;
        let text: Bytes = if is_array {
            Box::new(Elements::new(BufReader::new(text)))
        } else {
            text
        };
        let reader = BufReader::with_capacity(1 << 16, text);
        let mut lines = Self {
            reader,
            head: VecDeque::new(),
            number: 0,
            after_return: false,
            spare: Vec::new(),
            ended: false,
            truncated: false,
            assumed_code_page: false,
        };
        lines.read_ahead(HEAD_LINES).map(|()| lines)
    }

    /// Makes the head so many lines long.
    pub fn read_ahead(&mut self, lines: usize) -> io::Result<()> {
        let size = |line: &Line| line.text.as_ref().map_or(LONGEST_LINE, String::len);
        let mut bytes: usize = self.head.iter().map(size).sum();
        while self.head.len() < lines && bytes < HEAD_BYTES {
            let Some(line) = self.read_on()? else { break };
            bytes += size(&line);
            self.head.push_back(line);
        }
        Ok(())
    }

    /// The number and the text of each of the first lines that has any.
    pub fn head(&self) -> impl Iterator<Item = (u64, &str)> {
        let texts = self.head.iter().filter_map(|line| {
            Some((
                line.number,
                line.text.as_deref()?.trim_matches([' ', '\u{feff}']),
            ))
        });
        texts.filter(|(_, text)| !text.trim().is_empty())
    }

    /// The next line, which may end in LF, CRLF or CR.
    pub fn read(&mut self) -> io::Result<Option<Line>> {
        self.head
            .pop_front()
            .map_or_else(|| self.read_on(), |line| Ok(Some(line)))
    }

    /// The next row of a table. A cell in quotes may hold line breaks (RFC 4180), which become spaces.
    /// A quote that is never closed leaves the lines after it alone.
    pub fn read_row(&mut self, separator: Option<char>) -> io::Result<Option<Line>> {
        let Some(mut row) = self.read()? else {
            return Ok(None);
        };
        let (Some(separator), Some(text)) = (separator, &row.text) else {
            return Ok(Some(row));
        };
        if quoting(text, separator) != Quoting::Open {
            return Ok(Some(row));
        }
        self.read_ahead(MOST_BREAKS)?;
        let mut joined = text.clone();
        for (index, line) in self.head.iter().take(MOST_BREAKS).enumerate() {
            let Some(text) = &line.text else { break };
            joined.extend([" ", text]);
            match quoting(&joined, separator) {
                Quoting::Open => {}
                Quoting::Stray => break,
                Quoting::Closed => {
                    (row.text, row.unfinished) = (Some(joined), line.unfinished);
                    self.head.drain(..=index);
                    break;
                }
            }
        }
        Ok(Some(row))
    }

    /// The next line will be read into this one's memory.
    pub fn give_back(&mut self, line: Line) {
        self.spare = line.text.map(String::into_bytes).unwrap_or_default();
        self.spare.clear();
    }

    fn read_on(&mut self) -> io::Result<Option<Line>> {
        let (mut bytes, mut length, mut finished) = (std::mem::take(&mut self.spare), 0, false);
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
            (finished, self.after_return) =
                (end.is_some(), end.is_some_and(|end| buffer[end] == b'\r'));
            let used = piece.len() + usize::from(finished);
            self.reader.consume(used);
        }
        if length == 0 && !finished {
            return Ok(None);
        }
        self.number += 1;
        self.assumed_code_page |= finished && !bytes.is_ascii() && str::from_utf8(&bytes).is_err();
        Ok(Some(Line {
            number: self.number,
            text: (length <= LONGEST_LINE).then(|| unmarked_text(bytes)),
            unfinished: !finished,
        }))
    }
}
