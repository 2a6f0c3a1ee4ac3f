//! Dates and times as people write them.

use jiff::tz::TimeZone;
use throng_tracker::Time;

use crate::feed::{DateOrder, ReadOptions};
use crate::site::ConfigError;

pub struct Dates {
    zone: TimeZone,
    order: Option<DateOrder>,
    /// A date that could be read both ways, one that only day first fits, and one that only month first does.
    ambiguous: Option<String>,
    day_first: bool,
    month_first: Option<String>,
    /// Whether any time had no zone of its own.
    pub met_local_time: bool,
}

impl Dates {
    pub fn new(options: &ReadOptions) -> Self {
        let zone = options.timezone.clone().unwrap_or(TimeZone::UTC);
        Self { zone, order: options.dates, ambiguous: None, day_first: false, month_first: None, met_local_time: false }
    }

    /// A time of day alone falls on the first day of the epoch.
    pub fn read(&mut self, text: &str) -> Option<Time> {
        let is_time_alone = text.find(':').is_some_and(|colon| colon <= 2);
        let (date, clock) =
            if is_time_alone { ("1970-01-01", text) } else { text.split_once(['T', ' ']).unwrap_or((text, "00:00")) };
        let (date, clock) = (self.iso_date(date.trim_end_matches(','))?, iso_clock(clock.trim())?);
        self.met_local_time |= !clock.contains(['Z', '+', '-']);
        Time::from_text(&format!("{date}T{clock}"), &self.zone)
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
        let [a, b, c]: [u16; 3] = [first.parse().ok()?, second.parse().ok()?, third.parse().ok()?];
        if first.len() == 4 {
            return Some(format!("{a:04}-{b:02}-{c:02}"));
        }
        // Nobody puts the month first with dots.
        let order = self.order.or(date.contains('.').then_some(DateOrder::DayFirst));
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
        Some(format!("{:04}-{month:02}-{day:02}", if third.len() <= 2 { 2000 + c } else { c }))
    }

    /// Fails unless the whole file has settled the order of day and month as it was read.
    pub fn verdict(&self) -> Result<(), ConfigError> {
        let doubt = match (&self.ambiguous, &self.month_first) {
            (_, Some(date)) if self.day_first => format!("{date} has the month first, and other dates the day"),
            (Some(_), Some(date)) => format!("{date} has the month first, which leaves other dates ambiguous"),
            (Some(date), None) if !self.day_first => format!("day and month are ambiguous in {date}"),
            _ => return Ok(()),
        };
        Err(ConfigError(format!("{doubt}; give --dates day-first or --dates month-first")))
    }
}

/// From `7:00:05,2`, `07:00:05:196`, `7:00 PM` or `07:00:05 UTC`.
fn iso_clock(clock: &str) -> Option<String> {
    if !clock.contains(':') {
        return Some(clock.into());
    }
    let upper = clock.to_uppercase().replace(char::is_whitespace, "");
    let (digits, rest) =
        upper.split_at(upper.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(upper.len()));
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
    let width = if digits.matches(':').count() == 3 { 3 } else { 1 };
    Some(format!("{hour:02}:{minute}:{second}.{fraction:0>width$}{zone}"))
}
