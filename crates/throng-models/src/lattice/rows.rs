//! Rows of counts by key. Most are of states that were met only a few times, and those take a word
//! each.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How often each of the nine moves was made, and then how often a track ended.
#[doc(hidden)]
pub type Row = [u16; 10];
#[doc(hidden)]
pub const ENDED: usize = 9;

/// A word holds ten counts of so many bits. If one is larger, it holds this flag and the row's
/// index instead.
const BITS: usize = 3;
const MOST: u32 = (1 << BITS) - 1;
const WIDE: u32 = 1 << 31;

/// In halves, so that a slot is not padded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Key([u32; 2]);

impl Key {
    fn of(key: u64) -> Self {
        Self([key as u32, (key >> 32) as u32])
    }

    fn whole(self) -> u64 {
        u64::from(self.0[0]) | u64::from(self.0[1]) << 32
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.whole());
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Rows {
    words: FxHashMap<Key, u32>,
    wide: Vec<Row>,
}

fn unpack(word: u32) -> Row {
    std::array::from_fn(|outcome| (word >> (BITS * outcome) & MOST) as u16)
}

fn moves(row: &Row) -> u32 {
    row[..ENDED].iter().map(|&count| u32::from(count)).sum()
}

impl Rows {
    pub fn len(&self) -> usize {
        self.words.len()
    }

    fn row(&self, word: u32) -> Row {
        if word & WIDE == 0 {
            unpack(word)
        } else {
            self.wide[(word & !WIDE) as usize]
        }
    }

    /// All zero for a key that was never counted.
    pub fn get(&self, key: u64) -> Row {
        self.row(self.words.get(&Key::of(key)).copied().unwrap_or(0))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (u64, Row)> {
        self.words
            .iter()
            .map(|(key, &word)| (key.whole(), self.row(word)))
    }

    /// Returns how often the outcome had been counted before, and how often any move. A row that
    /// would overflow is halved first.
    #[inline]
    pub fn count(&mut self, key: u64, outcome: usize) -> [u32; 2] {
        let word = self.words.entry(Key::of(key)).or_default();
        if *word & WIDE == 0 {
            let (own, before) = (*word >> (BITS * outcome) & MOST, unpack(*word));
            if own < MOST {
                *word += 1 << (BITS * outcome);
                return [own, moves(&before)];
            }
            self.wide.push(before);
            *word = WIDE | (self.wide.len() - 1) as u32;
        }
        let row = &mut self.wide[(*word & !WIDE) as usize];
        let before = [row[outcome].into(), moves(row)];
        if row[outcome] == u16::MAX {
            *row = row.map(|count| count.div_ceil(2));
        }
        row[outcome] += 1;
        before
    }
}

impl FromIterator<(u64, Row)> for Rows {
    fn from_iter<I: IntoIterator<Item = (u64, Row)>>(rows: I) -> Self {
        let mut wide = Vec::new();
        let word = |(key, row): (u64, Row)| {
            if row.iter().all(|&count| u32::from(count) <= MOST) {
                return (
                    Key::of(key),
                    row.iter()
                        .rfold(0, |word, &count| word << BITS | u32::from(count)),
                );
            }
            wide.push(row);
            (Key::of(key), WIDE | (wide.len() - 1) as u32)
        };
        let words = rows.into_iter().map(word).collect();
        Self { words, wide }
    }
}

/// They are stored as a plain list of keys and rows.
impl Serialize for Rows {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<'de> Deserialize<'de> for Rows {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Vec::<(u64, Row)>::deserialize(deserializer)?
            .into_iter()
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn counts_are_exact_on_both_sides_of_a_word_and_are_stored_as_a_plain_map_was() {
        let (mut rows, mut plain) = (Rows::default(), BTreeMap::<u64, Row>::new());
        for draw in (0..3000_u64).map(|draw| draw.wrapping_mul(0x9e37_79b9_7f4a_7c15)) {
            let (key, outcome) = (
                (draw >> 56).pow(2) / 1000 * (1 << 40 | 1),
                (draw >> 20) as usize % 10,
            );
            rows.count(key, outcome);
            plain.entry(key).or_default()[outcome] += 1;
        }
        assert!((1..rows.len()).contains(&rows.wide.len()));
        assert_eq!(
            postcard::from_bytes::<BTreeMap<u64, Row>>(&postcard::to_stdvec(&rows).unwrap())
                .unwrap(),
            plain
        );
        let read: Rows = postcard::from_bytes(&postcard::to_stdvec(&plain).unwrap()).unwrap();
        assert!(
            plain.iter().all(|(&key, row)| read.get(key) == *row) && read.get(7) == Row::default()
        );
    }
}
