//! The one type that every source of counts is turned into.

use smol_str::SmolStr;

use crate::stored;
use crate::time::Time;

/// What one counter reports at one time.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    /// A device with several lines is followed by a slash and the name of one.
    pub counter: SmolStr,
    pub time: Time,
    /// The start of the period that it sums up, if it says.
    pub since: Option<Time>,
    /// In, and out; `None` for a way that it does not count.
    pub counts: [Option<u64>; 2],
    /// Whether those are running totals, and not the passages since its last message.
    pub is_total: bool,
}

stored::store_as!(Reading => stored::frames::Reading { counter, time, since, counts, is_total });

impl Reading {
    /// Two of those may well be alike, since people walk side by side.
    pub fn is_one_passage(&self) -> bool {
        self.kind() == [false; 2]
            && matches!(self.counts.map(|count| count.unwrap_or(0)), [1, 0] | [0, 1])
    }

    /// Whether it is a total, and whether it names its period. One device may send the same passages in
    /// each of these ways.
    pub fn kind(&self) -> [bool; 2] {
        [self.is_total, self.since.is_some()]
    }

    pub fn move_by(&mut self, seconds: f64) {
        self.time = self.time + seconds;
        self.since = self.since.map(|since| since + seconds);
    }
}
