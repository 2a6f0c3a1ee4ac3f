//! What came of one line of a log, with where that stands.

use std::fmt;
use std::sync::Arc;

use super::Decoded;

#[derive(Clone, Debug)]
pub struct LogLine {
    pub(super) log: Arc<str>,
    /// Zero for the log as a whole.
    pub(super) line: u64,
}

impl fmt::Display for LogLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.line == 0 {
            self.log.fmt(f)
        } else {
            write!(f, "{}:{}", self.log, self.line)
        }
    }
}

pub type Entry = (LogLine, Decoded);
