//! Numbers as people write them, and the words for one that is missing.

use std::borrow::Cow;

/// As R, pandas, databases and spreadsheets write them.
const MISSING: [&str; 11] = [
    "", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "\\n",
];

pub fn is_missing(field: &str) -> bool {
    !field.starts_with(|c: char| c.is_ascii_digit())
        && MISSING.iter().any(|word| field.eq_ignore_ascii_case(word))
}

/// Whether a group of three digits follows.
fn is_group(rest: &str) -> bool {
    rest.bytes().take_while(u8::is_ascii_digit).count() == 3
}

/// With a decimal point or comma. A mark that comes twice, or before the other, parts the
/// thousands.
pub fn number(field: &str) -> Option<f64> {
    let as_people_write = || {
        let decimal = field
            .rfind([',', '.'])
            .filter(|&at| field.matches(&field[at..=at]).count() == 1);
        let plain = field.char_indices().filter_map(|(at, c)| match c {
            _ if Some(at) == decimal => Some('.'),
            '\u{2212}' => Some('-'),
            // As East Asian keyboards type them.
            '\u{ff0d}' | '\u{ff0e}' | '\u{ff10}'..='\u{ff19}' => {
                char::from_u32(u32::from(c) - 0xfee0)
            }
            ',' | '.' | ' ' | '\u{a0}' | '\u{202f}' | '\'' | '\u{2019}'
                if is_group(&field[at + c.len_utf8()..]) =>
            {
                None
            }
            c => Some(c),
        });
        plain.collect::<String>().parse().ok()
    };
    field
        .parse()
        .ok()
        .or_else(as_people_write)
        .filter(|number: &f64| number.is_finite())
}

/// A number that must be whole, so that `1,234` and `1.234` are thousands. `None` for `1.000`, which may be either.
pub fn whole_number(field: &str) -> Option<f64> {
    let is_mark = |mark: &char| field.contains(*mark) && could_part_thousands(field, *mark);
    let thousands = [',', '.'].into_iter().find(is_mark);
    let [grouped, plain] = [thousands, None].map(|thousands| Numbers { thousands }.read(field));
    grouped.filter(|_| grouped == plain || plain.is_none_or(|it| it.fract() != 0.0))
}

/// What `1,234` or `1.234` means in one file.
#[derive(Clone, Copy, Default)]
pub struct Numbers {
    pub thousands: Option<char>,
}

impl Numbers {
    /// From some of the values of each column that holds a measurement.
    pub fn of(columns: &[Vec<&str>]) -> Self {
        let numbers = || {
            columns
                .iter()
                .flatten()
                .filter(|field| number(field).is_some())
        };
        let is_decimal = |mark: char| {
            numbers().any(|field| field.contains(mark) && !could_part_thousands(field, mark))
        };
        let parts_thousands = |[mark, other]: [char; 2]| {
            let is_sure = |field: &&str| {
                field.matches(mark).count() > 1
                    || field
                        .find(mark)
                        .is_some_and(|at| field[at..].contains(other))
            };
            // Decimals of a fixed length leave no number bare, and those of any length do not all
            // come in threes.
            let has_both = |column: &Vec<&str>| {
                let count = |wanted: &dyn Fn(&str) -> bool| {
                    column.iter().filter(|field| wanted(field)).count()
                };
                count(&|field| {
                    field
                        .parse::<i16>()
                        .is_ok_and(|whole| (100..1000).contains(&whole.saturating_abs()))
                })
                .min(count(&|field| field.contains(mark)))
                    > 0
            };
            numbers().any(|field| field.contains(mark))
                && !is_decimal(mark)
                && (is_decimal(other) || numbers().any(is_sure) || columns.iter().any(has_both))
        };
        Self {
            thousands: [[',', '.'], ['.', ',']]
                .into_iter()
                .find(|&marks| parts_thousands(marks))
                .map(|[mark, _]| mark),
        }
    }

    pub fn read(self, field: &str) -> Option<f64> {
        let grouped = self
            .thousands
            .filter(|&mark| field.contains(mark) && could_part_thousands(field, mark));
        number(&grouped.map_or(Cow::Borrowed(field), |mark| field.replace(mark, "").into()))
    }
}

fn could_part_thousands(field: &str, mark: char) -> bool {
    let mut groups = field.trim_start_matches(['-', '+', '\u{2212}']).split(mark);
    let is_lead =
        |lead: &str| lead.len() <= 3 && lead.parse::<u16>().is_ok() && !lead.starts_with('0');
    groups.next().is_some_and(is_lead)
        && groups.all(|group| is_group(group) && !group.contains(['e', 'E']))
}
