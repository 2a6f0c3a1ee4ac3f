//! What a table's first rows show of its columns.

use rustc_hash::{FxHashMap, FxHashSet};

use super::numbers::{is_missing, number};

/// So many rows are looked at.
pub const TELLING_ROWS: usize = 5000;

#[derive(Clone, Copy)]
pub struct Evidence<'a>(pub &'a [Vec<String>]);

/// The shares of the rows that have the time and the id of an earlier one: a step from it, and
/// further off.
#[derive(Clone, Copy, Default)]
pub struct Repeats {
    pub near: f64,
    pub far: f64,
}

pub fn cell(row: &[String], column: usize) -> &str {
    row.get(column)
        .map(String::as_str)
        .filter(|text| !is_missing(text))
        .unwrap_or_default()
}

impl<'a> Evidence<'a> {
    /// Without those that are missing.
    pub fn values(self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.0
            .iter()
            .map(move |row| cell(row, column))
            .filter(|text| !text.is_empty())
    }

    pub fn distinct(self, column: usize) -> usize {
        self.values(column).collect::<FxHashSet<_>>().len()
    }

    /// The share of its values that pass a test; none of none do.
    pub fn share(self, column: usize, test: impl Fn(&str) -> bool) -> f64 {
        self.values(column).filter(|text| test(text)).count() as f64
            / self.values(column).count().max(1) as f64
    }

    pub fn has_fractions(self, column: usize) -> bool {
        self.share(column, |text| {
            number(text).is_some_and(|number| number.fract() != 0.0)
        }) > 0.5
    }

    pub fn are_equal(self, a: usize, b: usize) -> bool {
        self.0
            .iter()
            .all(|row| number(cell(row, a)) == number(cell(row, b)))
    }

    /// Whether the two columns part the rows in the same way, whatever they call the parts.
    pub fn group_alike(self, a: usize, b: usize) -> bool {
        let pairs = self
            .0
            .iter()
            .map(|row| (cell(row, a), cell(row, b)))
            .filter(|(a, b)| !a.is_empty() && !b.is_empty());
        [self.distinct(a), self.distinct(b)] == [pairs.collect::<FxHashSet<_>>().len(); 2]
    }

    /// Rows repeat each other if they agree in all of `key`. `step` is in the unit of the
    /// `measures`.
    pub fn repeats(self, key: &[usize], measures: &[usize], step: f64) -> Repeats {
        let (mut last, mut repeats, share) = (
            FxHashMap::default(),
            Repeats::default(),
            1.0 / self.0.len() as f64,
        );
        for row in self.0 {
            let key: Vec<&str> = key.iter().map(|&column| cell(row, column)).collect();
            let Some(before) = last.insert(key, row) else {
                continue;
            };
            let apart = |&column: &usize| {
                Some((number(cell(row, column))? - number(cell(before, column))?).abs())
            };
            match measures.iter().filter_map(apart).fold(0.0, f64::hypot) {
                0.0 => {}
                distance if distance < step => repeats.near += share,
                _ => repeats.far += share,
            }
        }
        repeats
    }
}
