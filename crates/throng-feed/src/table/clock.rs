//! A table's stamps as instants: numbers, frames, dates, durations, times of day and time codes.

use throng_tracker::Time;

use super::dates::{Dates, is_time_of_day};
use super::names::units_per_second;
use super::numbers::{Numbers, number};

const DAY: f64 = 86_400.0;
/// A time of day that jumps by over this share of a day has passed midnight. Less may be another
/// person's rows beginning.
const WRAP: f64 = 5.0 / 6.0;

/// How a column's stamps are written, where one of them alone cannot say.
#[derive(Clone, Copy, PartialEq)]
pub enum Stamps {
    /// So many a second.
    Frames(f64),
    /// `07:00:05:12`, with so many frames a second.
    TimeCodes(f64),
    /// As a spreadsheet counts them.
    Days,
    /// `070005.2`
    CompactTimes,
    /// Each says itself what it is. A plain number counts so many units a second, if the column's
    /// name says.
    Any(Option<f64>),
}

pub struct Clock {
    pub stamps: Stamps,
    pub dates: Dates,
    numbers: Numbers,
    /// The last stamp, its date and its instant, since most rows repeat them.
    last: (String, Option<String>, Option<Time>),
}

/// Milliseconds after a colon take three digits, or any number; frames take two.
pub fn is_time_code(text: &str) -> bool {
    let parts = Vec::from_iter(text.split([':', ';']));
    parts.len() == 4
        && parts
            .iter()
            .all(|part| part.parse::<u8>().is_ok_and(|number| number < 60))
        && parts[3].len() == 2
}

pub fn is_compact_time(text: &str) -> bool {
    let whole = text.split(['.', ',']).next().unwrap_or_default();
    whole.len() == 6
        && whole
            .parse::<u32>()
            .is_ok_and(|time| time < 240_000 && time / 100 % 100 < 60 && time % 100 < 60)
}

impl Clock {
    pub fn new(stamps: Stamps, dates: Dates, numbers: Numbers) -> Self {
        Self {
            stamps,
            dates,
            numbers,
            last: Default::default(),
        }
    }

    /// Rows must come in the file's order, which says when a day or an hour begins anew.
    pub fn read(&mut self, stamp: &str, date: Option<&str>) -> Option<Time> {
        if (stamp, date) != (&self.last.0, self.last.1.as_deref()) {
            self.last = (
                stamp.into(),
                date.map(String::from),
                Some(self.read_afresh(stamp, date)?),
            );
        }
        self.last.2
    }

    fn read_afresh(&mut self, stamp: &str, date: Option<&str>) -> Option<Time> {
        // A spreadsheet or a database may give a date its midnight.
        let date = date.map(|date| {
            date.trim_end_matches("00:00:00")
                .trim_end_matches(['T', ' '])
        });
        match (self.stamps, self.numbers.read(stamp)) {
            (Stamps::Frames(rate), Some(frame)) => Time::from_seconds(frame / rate),
            (Stamps::Days, Some(days)) => self.dates.read_days(days),
            (Stamps::TimeCodes(rate), _) => self.since_midnight(time_code(stamp, rate)?, date, DAY),
            (Stamps::CompactTimes, _) if is_compact_time(stamp) => self.time_of_day(
                &format!("{}:{}:{}", &stamp[..2], &stamp[2..4], &stamp[4..]),
                date,
            ),
            (Stamps::Any(None), _) if let Some(iso) = compact_date(stamp) => self.dates.read(&iso),
            (Stamps::Any(unit), Some(count)) => {
                let time = unit.map_or_else(
                    || Time::from_epoch(count),
                    |per_second| Time::from_seconds(count / per_second),
                )?;
                let midnight = date
                    .filter(|_| time.seconds() < 2.0 * DAY)
                    .and_then(|date| self.dates.read(date));
                Some(midnight.map_or(time, |midnight| midnight + time.seconds()))
            }
            _ if let Some(seconds) = minutes_and_seconds(stamp) => {
                self.since_midnight(seconds, date, 3600.0)
            }
            _ if let Some(seconds) = duration(stamp) => {
                self.since_midnight(seconds, date, f64::INFINITY)
            }
            _ if is_time_of_day(stamp) => self.time_of_day(stamp, date),
            _ => self.dates.read(stamp),
        }
    }

    fn time_of_day(&mut self, clock: &str, date: Option<&str>) -> Option<Time> {
        match date {
            Some(date) => self.dates.read(&format!("{date} {clock}")),
            None => self.dates.read(clock).map(|time| self.unwrapped(time, DAY)),
        }
    }

    /// The `seconds` begin again after `period`.
    fn since_midnight(&mut self, seconds: f64, date: Option<&str>, period: f64) -> Option<Time> {
        let time = Time::from_seconds(
            date.map_or(Some(Time(0)), |date| self.dates.read(date))?
                .seconds()
                + seconds,
        )?;
        Some(if period.is_finite() && (date.is_none() || period < DAY) {
            self.unwrapped(time, period)
        } else {
            time
        })
    }

    fn unwrapped(&self, time: Time, period: f64) -> Time {
        let Some(last) = self.last.2 else { return time };
        let since = last.seconds().div_euclid(period) - time.seconds().div_euclid(period);
        let time = time + since * period;
        time + if (last - time).abs() > WRAP * period {
            period.copysign(last - time)
        } else {
            0.0
        }
    }
}

/// SMPTE's. At 29.97 frames a second it counts to 30, and with a semicolon it skips two numbers in
/// nine minutes of ten.
fn time_code(text: &str, rate: f64) -> Option<f64> {
    let parts: Vec<u8> = text
        .split([':', ';'])
        .map(|part| part.parse().ok())
        .collect::<Option<_>>()?;
    let [hours, minutes, seconds, frames] = <[u8; 4]>::try_from(parts).ok()?.map(f64::from);
    let (counted, minutes) = (rate.round(), 60.0 * hours + minutes);
    let is_dropping = text.contains(';') && rate != counted;
    let dropped =
        f64::from(is_dropping) * (counted / 15.0).round() * (minutes - (minutes / 10.0).floor());
    (frames < counted).then(|| ((60.0 * minutes + seconds) * counted + frames - dropped) / rate)
}

/// `20260120070005`, with a fraction that may lack its point. As a count since the epoch it would
/// lie after the year 2500.
fn compact_date(text: &str) -> Option<String> {
    let (date, clock) = text.split_at_checked(8)?;
    let (clock, fraction) = clock
        .trim_start_matches(['_', '-', ' '])
        .split_at_checked(6)?;
    let is_date = date
        .parse::<u32>()
        .is_ok_and(|date| (1970..2100).contains(&(date / 10_000)))
        && is_compact_time(clock);
    let digits = fraction.trim_start_matches(['.', ',', '_']);
    let is_fraction = digits.bytes().all(|byte| byte.is_ascii_digit())
        && (digits != fraction || digits.len() % 3 == 0);
    (is_date && is_fraction).then(|| format!("{date}T{clock}.{digits:0<1}"))
}

/// `59:58.7`, as a spreadsheet shows a time with tenths.
fn minutes_and_seconds(text: &str) -> Option<f64> {
    let (minutes, seconds) = text
        .split_once(':')
        .filter(|(_, seconds)| seconds.contains(['.', ',']))?;
    Some(60.0 * f64::from(minutes.parse::<u32>().ok()?) + number(seconds)?)
}

/// `PT1M0.3S`, `250 ms`, `0 days 00:01:00.3` or `25:00:01`, in seconds.
fn duration(text: &str) -> Option<f64> {
    if let Some(span) = text
        .starts_with('P')
        .then(|| text.parse::<jiff::Span>().ok())
        .flatten()
    {
        return span
            .total(jiff::SpanTotal::from(jiff::Unit::Second).days_are_24_hours())
            .ok();
    }
    let (count, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    if let Some((count, per_second)) = number(count.trim()).zip(units_per_second(unit)) {
        return Some(count / per_second);
    }
    let (days, clock) = match text.split_once(" day") {
        Some((days, clock)) => (
            Some(days.parse::<i32>().ok()?),
            clock.trim_start_matches(['s', ',', ' ', '+']),
        ),
        None => (None, text),
    };
    let [hours, minutes, seconds] = Vec::from_iter(clock.split(':'))[..] else {
        return None;
    };
    let (hours, minutes) = (
        f64::from(hours.parse::<u32>().ok()?),
        f64::from(minutes.parse::<u8>().ok()?),
    );
    (days.is_some() || hours >= 24.0).then_some(
        f64::from(days.unwrap_or(0)) * DAY + 3600.0 * hours + 60.0 * minutes + number(seconds)?,
    )
}
