//! Dates and times as people write them.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};
use throng_site::ConfigError;
use throng_tracker::Time;

use crate::{DateOrder, ReadOptions};

/// A row may be this many seconds earlier than the one before it, as in a table that is in order of
/// person.
const DISORDER: f64 = 600.0;

/// How the months begin in English, German, French, Spanish, Italian and Dutch.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän", "ene", "gen"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "maa", "mrt"],
    &["apr", "avr", "abr"],
    &["may", "mai", "mag", "mei"],
    &["jun", "juin", "giu"],
    &["jul", "juil", "lug"],
    &["aug", "aoû", "aou", "ago"],
    &["sep", "set"],
    &["oct", "okt", "ott"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];

pub struct Dates {
    zone: TimeZone,
    order: Option<DateOrder>,
    /// A date that could be read both ways, one that only day first fits, and one that only month
    /// first does.
    ambiguous: Option<String>,
    day_first: bool,
    month_first: Option<String>,
    last: Option<Time>,
    /// Whether any time had no zone of its own.
    pub met_local_time: bool,
    /// The first time that fell in the hour which comes twice.
    pub repeated: Option<DateTime>,
}

impl Dates {
    pub fn new(options: &ReadOptions) -> Self {
        let (ambiguous, day_first, month_first, last, met_local_time, repeated) =
            Default::default();
        let zone = options.timezone.clone().unwrap_or(TimeZone::UTC);
        Self {
            zone,
            order: options.dates,
            ambiguous,
            day_first,
            month_first,
            last,
            met_local_time,
            repeated,
        }
    }

    /// A time of day alone falls on the first day of the epoch.
    pub fn read(&mut self, text: &str) -> Option<Time> {
        let time = match text.parse::<Timestamp>() {
            Ok(instant) => within_calendar(instant),
            Err(_) => self.as_iso(text).and_then(|iso| self.instant(&iso)),
        };
        self.last = time.or(self.last);
        time
    }

    fn as_iso(&mut self, text: &str) -> Option<String> {
        let (date, clock) = match with_month_by_name(text) {
            Some(parts) => parts,
            None if is_time_of_day(text) => ("1970-01-01".into(), text.into()),
            None => {
                let (date, clock) = text.split_once(['T', ' ', '_']).unwrap_or((text, "00:00"));
                (self.iso_date(date.trim_end_matches(','))?, clock.into())
            }
        };
        Some(format!("{date}T{}", iso_clock(clock.trim())?))
    }

    fn instant(&mut self, iso: &str) -> Option<Time> {
        if let Ok(instant) = iso.parse() {
            return within_calendar(instant);
        }
        let civil: DateTime = iso.parse().ok()?;
        self.met_local_time = true;
        let local = self.zone.to_ambiguous_timestamp(civil);
        let first = within_calendar(local.compatible().ok()?)?;
        if !matches!(local.offset(), AmbiguousOffset::Fold { .. }) {
            return Some(first);
        }
        // The clocks went back. Only the order of the rows can say which time round this is.
        self.repeated.get_or_insert(civil);
        if self.last.is_some_and(|last| last - first > DISORDER) {
            within_calendar(local.later().ok()?)
        } else {
            Some(first)
        }
    }

    /// Days as a spreadsheet counts them, which it does to the millisecond and in local time.
    pub fn read_days(&mut self, days: f64) -> Option<Time> {
        const AT_EPOCH: f64 = 25_569.0;
        let as_if_in_utc = Time::from_seconds(((days - AT_EPOCH) * 86_400_000.0).round() / 1e3)?;
        self.read(as_if_in_utc.to_string().trim_end_matches('Z'))
    }

    fn iso_date(&mut self, date: &str) -> Option<String> {
        let [first, second, third] = date.split(['-', '/', '.']).collect::<Vec<_>>()[..] else {
            return Some(date.into());
        };
        let [a, b, c]: [u16; 3] = [
            first.parse().ok()?,
            second.parse().ok()?,
            third.parse().ok()?,
        ];
        if first.len() == 4 {
            return Some(format!("{a:04}-{b:02}-{c:02}"));
        }
        // Nobody puts the month first with dots.
        let order = self
            .order
            .or(date.contains('.').then_some(DateOrder::DayFirst));
        let (day, month) = match order {
            Some(DateOrder::DayFirst) => (a, b),
            Some(DateOrder::MonthFirst) => (b, a),
            None if b > 12 && a <= 12 => {
                self.month_first.get_or_insert_with(|| date.into());
                (b, a)
            }
            None => {
                self.day_first |= a > 12;
                if a <= 12 && a != b {
                    self.ambiguous.get_or_insert_with(|| date.into());
                }
                (a, b)
            }
        };
        Some(format!(
            "{:04}-{month:02}-{day:02}",
            if third.len() <= 2 { 2000 + c } else { c }
        ))
    }

    /// Fails unless the whole file has settled the order of day and month as it was read.
    pub fn verdict(&self) -> Result<(), ConfigError> {
        let ambiguity = match (&self.ambiguous, &self.month_first) {
            (_, Some(date)) if self.day_first => {
                format!("{date} has the month first, and other dates the day")
            }
            (Some(_), Some(date)) => {
                format!("{date} has the month first, which leaves other dates ambiguous")
            }
            (Some(date), None) if !self.day_first => {
                format!("day and month are ambiguous in {date}")
            }
            _ => return Ok(()),
        };
        Err(ConfigError(format!(
            "{ambiguity}; give --dates day-first or --dates month-first"
        )))
    }
}

fn within_calendar(instant: Timestamp) -> Option<Time> {
    Time::from_seconds(instant.as_second() as f64).map(|_| Time(instant.as_microsecond()))
}

pub fn is_time_of_day(text: &str) -> bool {
    text.find(':').is_some_and(|colon| colon <= 2)
}

/// The ISO date and the clock of `20 Jan 2026 07:00`, `Jan 20, 2026 7:00 AM` or
/// `Tue Jan 20 07:00:05 2026`.
fn with_month_by_name(text: &str) -> Option<(String, String)> {
    let lower = text.to_lowercase();
    let month_of = |word: &str| {
        MONTHS
            .iter()
            .position(|starts| starts.iter().any(|start| word.starts_with(start)))
    };
    // From the end, since the weekday "mardi" or "martes" comes first.
    let month = lower
        .rsplit(|c: char| !c.is_alphabetic())
        .find_map(month_of)?
        + 1;
    let is_digit_at = |at: Option<usize>| {
        at.and_then(|at| lower.as_bytes().get(at))
            .is_some_and(u8::is_ascii_digit)
    };
    let hour = lower.match_indices(':').find_map(|(colon, _)| {
        let digits = (1..=3)
            .take_while(|&back| is_digit_at(colon.checked_sub(back)))
            .count();
        (1..=2).contains(&digits).then_some(colon - digits)
    });
    let (date, clock) = hour.map_or((&lower[..], "00:00"), |hour| lower.split_at(hour));
    let mut numbers = Vec::from_iter(
        date.split(|c: char| !c.is_ascii_digit())
            .filter(|digits| !digits.is_empty()),
    );
    let clock = match clock.rsplit_once(' ').filter(|_| numbers.len() == 1) {
        Some((clock, year)) => {
            numbers.push(year);
            clock
        }
        None => clock,
    };
    let [day, year] = match numbers[..] {
        [year, day] if year.len() == 4 => [day, year],
        [day, year] => [day, year],
        _ => return None,
    };
    let [day, year]: [u16; 2] = [day.parse().ok()?, year.parse().ok()?];
    Some((
        format!(
            "{:04}-{month:02}-{day:02}",
            if year < 100 { 2000 + year } else { year }
        ),
        clock.into(),
    ))
}

/// From `7:00:05,2`, `07:00:05:196`, `7:00 PM` or `07:00:05 UTC`.
fn iso_clock(clock: &str) -> Option<String> {
    if !clock.contains(':') {
        // File names cannot hold colons.
        let is_dashed = clock
            .match_indices('-')
            .map(|(at, _)| at)
            .take(2)
            .eq([2, 5]);
        return Some(if is_dashed {
            clock.replacen('-', ":", 2)
        } else {
            clock.into()
        });
    }
    let upper = clock.to_uppercase().replace(char::is_whitespace, "");
    let (digits, rest) = upper.split_at(
        upper
            .find(|c: char| !c.is_ascii_digit() && !":.,".contains(c))
            .unwrap_or(upper.len()),
    );
    let mut parts = digits.splitn(4, [':', '.', ',']);
    let (hour, minute): (u8, _) = (parts.next()?.parse().ok()?, parts.next()?);
    let (hour, zone) = match rest.split_at_checked(2) {
        Some(("AM", zone)) => (hour % 12, zone),
        Some(("PM", zone)) => (hour % 12 + 12, zone),
        _ => (hour, rest),
    };
    let zone = match zone.strip_prefix("UTC").or(zone.strip_prefix("GMT")) {
        Some("") => "Z",
        offset => offset.unwrap_or(zone),
    };
    let (second, fraction) = (parts.next().unwrap_or("00"), parts.next().unwrap_or("0"));
    // After a colon stands a count of milliseconds.
    let width = if digits.matches(':').count() == 3 {
        3
    } else {
        1
    };
    Some(format!(
        "{hour:02}:{minute}:{second}.{fraction:0>width$}{zone}"
    ))
}
