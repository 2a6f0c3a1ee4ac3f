//! What the first lines of a table say of it: its syntax, its header, its units and where its rows
//! begin.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::columns::{Ambiguity, Columns};
use super::evidence::Evidence;
use super::names::{Name, Role, is_unit, length_unit, words};
use super::numbers::number;
use super::text::{Syntax, is_comment, record, split};
use crate::ReadOptions;
use crate::options::TableFormat;
use crate::source::Lines;

/// The best for a file, or of equals the first; `None` stands for any white space.
const SEPARATORS: [Option<char>; 5] = [Some(';'), Some('\t'), Some('|'), Some(','), None];
/// The header stands among so many lines.
const HEADER_LINES: usize = 100;

pub struct Heading {
    pub syntax: Syntax,
    /// Empty without a header.
    pub names: Vec<Name>,
    /// The first of its rows.
    pub rows: Vec<Vec<String>>,
    /// The line on which the rows begin.
    pub first_row: u64,
    pub frames_per_second: Option<f64>,
    pub metres_per_unit: Option<f64>,
}

/// The pairs of `--columns id=track,time=ts`; none for a list of names by position.
pub fn pairs(options: &ReadOptions) -> Vec<(String, String)> {
    let fields = split(options.columns.as_deref().unwrap_or_default(), Some(','));
    let pairs = fields.iter().filter_map(|field| field.split_once('='));
    pairs
        .map(|(role, name)| (role.trim().into(), name.trim().into()))
        .collect()
}

pub fn names_of(fields: &[impl AsRef<str>]) -> Vec<Name> {
    fields
        .iter()
        .map(|field| Name::new(field.as_ref()))
        .collect()
}

/// Whether these name a table of tracks, by themselves or as `--columns` has them.
pub fn is_header(names: &[Name], pairs: &[(String, String)]) -> bool {
    let is_given = |name: &Name| {
        pairs
            .iter()
            .any(|(_, given)| !given.is_empty() && given.eq_ignore_ascii_case(&name.text))
    };
    let is_distinct = |columns: Columns| columns.point.is_none_or(|[x, _]| x != columns.stamp);
    names.iter().any(is_given)
        || Columns::from_names(names).map_or_else(
            |ambiguity| matches!(ambiguity, Ambiguity::Rivals(..)),
            is_distinct,
        )
}

/// The keys of lines that are flat JSON records of tracks.
fn keys_of_records(lines: &Lines, pairs: &[(String, String)]) -> Option<Vec<String>> {
    let records = lines
        .head()
        .filter(|(_, text)| text.starts_with('{'))
        .filter_map(|(_, text)| record(text).ok());
    let keys = BTreeSet::from_iter(records.flat_map(|record| record.into_keys()));
    let is_message = keys.contains("tracks") || keys.contains("payload");
    Some(Vec::from_iter(keys)).filter(|keys| !is_message && is_header(&names_of(keys), pairs))
}

pub fn holds_records(lines: &Lines, options: &ReadOptions) -> bool {
    keys_of_records(lines, &pairs(options)).is_some()
}

/// What follows the first of `keys` in the lines above the rows, as `read` reads it.
fn stated<T>(titles: &[(u64, &str)], keys: &[&str], read: impl Fn(&str) -> Option<T>) -> Option<T> {
    titles.iter().find_map(|(_, text)| {
        let text = text.to_lowercase();
        keys.iter().find_map(|key| read(text.split_once(key)?.1))
    })
}

fn rate_in(text: &str) -> Option<f64> {
    text.split([' ', ':', '=', '\t', 'f', '"', ';'])
        .find(|word| !word.is_empty())
        .and_then(|word| number(word.trim_end_matches([',', '}'])))
        .filter(|&rate| rate > 0.0)
}

impl Heading {
    pub fn bare(syntax: Syntax) -> Self {
        let (names, rows, first_row, frames_per_second, metres_per_unit) = Default::default();
        Self {
            syntax,
            names,
            rows,
            first_row,
            frames_per_second,
            metres_per_unit,
        }
    }

    pub fn of(lines: &Lines, format: Option<TableFormat>, options: &ReadOptions) -> Self {
        let (head, pairs) = (
            Vec::from_iter(lines.head().take(HEADER_LINES)),
            pairs(options),
        );
        let mut heading = match (format, keys_of_records(lines, &pairs)) {
            (Some(TableFormat::Trajnet), _) => {
                return Self {
                    frames_per_second: stated(&head, &["\"fps\""], rate_in),
                    ..Self::bare(Syntax::Trajnet)
                };
            }
            (Some(TableFormat::Edinburgh), _) => return Self::bare(Syntax::Edinburgh),
            (_, Some(keys)) => Self {
                names: names_of(&keys),
                ..Self::bare(Syntax::Records(keys))
            },
            _ => Self::of_delimited(&head, &pairs),
        };
        let rows = lines.head().filter(|&(line, _)| line >= heading.first_row);
        let rows = rows.flat_map(|(_, text)| heading.syntax.records(text).unwrap_or_default());
        heading.rows = rows
            .map(|fields| fields.into_iter().map(Cow::into_owned).collect())
            .collect();
        let is_header_again = |row: &Vec<String>| {
            row.first()
                .zip(heading.names.first())
                .is_some_and(|(field, name)| *field == name.text)
        };
        heading
            .rows
            .retain(|row| !is_header_again(row) || heading.names[0].text.is_empty());
        if !head
            .iter()
            .any(|&(line, text)| line + 1 == heading.first_row && is_comment(text))
            && heading.has_row_names()
        {
            heading.names.insert(0, Name::default());
        }
        heading
    }

    fn of_delimited(head: &[(u64, &str)], pairs: &[(String, String)]) -> Self {
        let is_row = |text: &str, separator| {
            let fields = split(text, separator);
            !is_comment(text)
                && fields.len() >= 3
                && fields
                    .iter()
                    .filter(|field| number(field).is_some())
                    .count()
                    >= 2
        };
        let names_in = |text: &str, separator| {
            Some(names_of(&split(
                text.trim_start_matches(['#', '%']),
                separator,
            )))
            .filter(|names| is_header(names, pairs))
        };
        let merit = |&separator: &Option<char>| {
            head.iter()
                .filter(|(_, text)| is_row(text, separator) || names_in(text, separator).is_some())
                .count()
        };
        let separator = SEPARATORS
            .into_iter()
            .rev()
            .max_by_key(merit)
            .unwrap_or_default();
        // A title may hold numbers too, so a header counts for more than the look of a row.
        let mut named = head
            .iter()
            .filter(|(_, text)| !is_row(text, separator))
            .filter_map(|&(line, text)| Some((line, names_in(text, separator)?)));
        let first_named = named.clone().next().map_or(0, |(line, _)| line);
        let looks = head
            .iter()
            .find(|&&(line, text)| line > first_named && is_row(text, separator))
            .map(|&(line, _)| line);
        let header = named.rfind(|&(line, _)| looks.is_none_or(|row| line < row));
        let titles = &head[..head.partition_point(|&(line, _)| looks.is_none_or(|row| line < row))];
        let mut heading = Self {
            first_row: header
                .as_ref()
                .map(|(line, _)| line + 1)
                .or(looks)
                .unwrap_or(0),
            names: header.map(|(_, names)| names).unwrap_or_default(),
            frames_per_second: stated(
                titles,
                &["framerate", "frame rate", "frame_rate", "fps"],
                rate_in,
            ),
            metres_per_unit: stated(titles, &["(in ", "unit:", "units:"], |rest| {
                length_unit(words(rest).iter().find(|word| *word != "in")?)
            }),
            ..Self::bare(Syntax::Delimited(separator))
        };
        if let Some(&(line, text)) = titles.iter().find(|&&(line, _)| line >= heading.first_row) {
            heading.take_units(
                line,
                &split(text.trim_start_matches(['#', '%']), separator),
                separator.is_none(),
            );
        }
        heading
    }

    /// If the line below the header is a row of units. Between spaces, a column that has no unit
    /// may leave no gap.
    fn take_units(&mut self, line: u64, fields: &[Cow<'_, str>], has_no_gaps: bool) {
        let holds_unit = |field: &Cow<'_, str>| words(field).iter().any(|word| is_unit(word));
        let fits = fields.len() == self.names.len()
            || (!has_no_gaps && (2..self.names.len()).contains(&fields.len()));
        if fits
            && fields.iter().any(holds_unit)
            && !fields.iter().any(|field| number(field).is_some())
        {
            let is_measured = |name: &Name| {
                [Role::Time, Role::X, Role::Y]
                    .iter()
                    .any(|&role| name.rank(role).is_some())
            };
            self.names
                .iter_mut()
                .zip(fields)
                .filter(|(name, _)| is_measured(name))
                .for_each(|(name, unit)| name.add_unit(unit));
            self.first_row = line + 1;
        }
    }

    /// R and pandas can begin each row with a label of its own, for which the header has no name.
    fn has_row_names(&self) -> bool {
        let (evidence, Ok(columns)) = (Evidence(&self.rows), Columns::from_names(&self.names))
        else {
            return false;
        };
        let longer = self
            .rows
            .iter()
            .filter(|row| row.len() == self.names.len() + 1);
        let is_filled = |row: &&Vec<String>| row.last().is_some_and(|last| !last.is_empty());
        2 * longer.filter(is_filled).count() > self.rows.len()
            && evidence.distinct(0) == evidence.values(0).count()
            && !evidence.has_fractions(0)
            && evidence.distinct(columns.stamp + 1) > 1
    }
}
