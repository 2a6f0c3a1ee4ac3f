//! A JSON array of any length as one element to a line, so that it is read in bounded memory.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

/// Whether a text begins as an array of objects does.
pub fn begins_array(start: &[u8]) -> bool {
    start
        .iter()
        .filter(|byte| !byte.is_ascii_whitespace())
        .take(2)
        .eq(b"[{")
}

/// In an array that is laid out over lines, each element keeps the number of the line on which it
/// begins.
pub struct Elements<R> {
    text: R,
    ready: VecDeque<u8>,
    /// 0 outside the array, and 1 between its elements.
    depth: usize,
    is_quoted: bool,
    is_escaped: bool,
    /// The line endings within the present element, which are given after it.
    endings_held: usize,
    /// Whether the line of the last element has been ended ahead of the text.
    is_ahead: bool,
}

impl<R> Elements<R> {
    pub fn new(text: R) -> Self {
        let (ready, depth, is_quoted, is_escaped, endings_held, is_ahead) = Default::default();
        Self {
            text,
            ready,
            depth,
            is_quoted,
            is_escaped,
            endings_held,
            is_ahead,
        }
    }

    fn take_byte(&mut self, byte: u8) {
        match (byte, self.depth) {
            (b'\r', _) => {}
            (b'\n', 0 | 1) => self
                .ready
                .extend((!std::mem::take(&mut self.is_ahead)).then_some(byte)),
            (b'\n', _) => self.endings_held += 1,
            _ if self.is_quoted => {
                (self.is_quoted, self.is_escaped) = (
                    self.is_escaped || byte != b'"',
                    !self.is_escaped && byte == b'\\',
                );
                self.ready.push_back(byte);
            }
            (b' ' | b'\t' | b',', 0 | 1) => {}
            (b'[', 0) => self.depth = 1,
            (b']', 1) => self.depth = 0,
            (b'}' | b']', 2) => {
                self.ready.push_back(byte);
                self.ready.extend(std::iter::repeat_n(
                    b'\n',
                    1 + std::mem::take(&mut self.endings_held),
                ));
                (self.depth, self.is_ahead) = (1, true);
            }
            _ => {
                let (opens, closes) = (
                    b"{[".contains(&byte) && self.depth > 0,
                    b"}]".contains(&byte) && self.depth > 2,
                );
                self.depth = self.depth + usize::from(opens) - usize::from(closes);
                self.is_quoted = byte == b'"';
                self.ready.push_back(byte);
            }
        }
    }
}

impl<R: BufRead> Read for Elements<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.ready.is_empty() {
            let piece = self.text.fill_buf()?.to_vec();
            if piece.is_empty() {
                return if self.depth == 1 {
                    Err(io::ErrorKind::UnexpectedEof.into())
                } else {
                    Ok(0)
                };
            }
            self.text.consume(piece.len());
            piece.into_iter().for_each(|byte| self.take_byte(byte));
        }
        self.ready.read(into)
    }
}
