//! A stretch of time, as `--from` and `--until` give it.

use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{Timestamp, ToSpan};
use throng_tracker::{ConfigError, Time};

/// Both ends belong to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub from: Time,
    pub until: Time,
}

/// A time as it is typed.
#[derive(Clone, Copy, Debug)]
pub enum Moment {
    /// Seconds after the first time that there is.
    After(f64),
    Instant(Timestamp),
    Local(DateTime),
    Day(Date),
    OfDay(jiff::civil::Time),
}

impl std::str::FromStr for Moment {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let padded = if text.find(':') == Some(1) {
            format!("0{text}")
        } else {
            text.into()
        };
        let is_of_day = padded.find(':') == Some(2) && !padded.contains(['+', '-', 'Z', 'z']);
        let moment = match text.parse::<f64>() {
            Ok(seconds) => (!seconds.is_nan()).then_some(Self::After(seconds)),
            Err(_) if is_of_day => padded.parse().ok().map(Self::OfDay),
            Err(_) if text.contains(':') => text
                .parse()
                .map(Self::Instant)
                .or_else(|_| text.parse().map(Self::Local))
                .ok(),
            Err(_) => text.parse().ok().map(Self::Day),
        };
        moment.ok_or_else(|| {
            "expected a time such as 08:12, 2026-01-31T08:12 or 2026-01-31, or the seconds after the start".into()
        })
    }
}

pub fn zoned(time: Time, zone: &TimeZone) -> jiff::ZonedDateTime {
    Timestamp::from_microsecond(time.0)
        .unwrap_or(Timestamp::MAX)
        .to_zoned_datetime(zone.clone())
}

/// To the second, with the zone's name.
pub fn local(time: Time, zone: &TimeZone) -> String {
    zoned(time, zone)
        .strftime("%Y-%m-%d %H:%M:%S %Z")
        .to_string()
}

/// The instants at which the clocks show a time: two when they go back, and none when they go
/// forward.
fn instants(shown: DateTime, zone: &TimeZone) -> Vec<Time> {
    let offsets = match zone.to_ambiguous_timestamp(shown).offset() {
        AmbiguousOffset::Unambiguous { offset } => vec![offset],
        AmbiguousOffset::Fold { before, after } => vec![before, after],
        AmbiguousOffset::Gap { .. } => Vec::new(),
    };
    offsets
        .into_iter()
        .filter_map(|offset| Some(Time(offset.to_timestamp(shown).ok()?.as_microsecond())))
        .collect()
}

impl Span {
    pub const ALL: Self = Self {
        from: Time(i64::MIN),
        until: Time(i64::MAX),
    };

    pub fn at(time: Time) -> Self {
        Self {
            from: time,
            until: time,
        }
    }

    pub fn contains(&self, time: Time) -> bool {
        (self.from..=self.until).contains(&time)
    }

    pub fn meets(&self, other: Self) -> bool {
        self.from <= other.until && other.from <= self.until
    }

    /// The span that also holds this time.
    pub fn reaching(span: Option<Self>, time: Time) -> Option<Self> {
        Some(span.map_or(Self::at(time), |span| Self {
            from: span.from.min(time),
            until: span.until.max(time),
        }))
    }

    pub fn describe(&self, zone: &TimeZone) -> String {
        format!(
            "from {} to {}",
            local(self.from, zone),
            local(self.until, zone)
        )
    }

    /// For a range that holds nothing, given the span of all that there is.
    pub fn nothing_in_range(&self, zone: &TimeZone) -> ConfigError {
        ConfigError(format!(
            "nobody is on the floor between --from and --until; the data go {}",
            self.describe(zone)
        ))
    }

    /// The part of it that two moments enclose.
    pub fn select(
        &self,
        from: Option<Moment>,
        until: Option<Moment>,
        zone: &TimeZone,
    ) -> Result<Self, ConfigError> {
        let from = from.map_or(Ok(Self::ALL.from), |moment| {
            self.resolve(moment, "--from", zone)
        })?;
        let until = until.map_or(Ok(Self::ALL.until), |moment| {
            self.resolve(moment, "--until", zone)
        })?;
        Some(Self { from, until })
            .filter(|span| from <= until && span.meets(*self))
            .ok_or_else(|| self.nothing_in_range(zone))
    }

    pub fn resolve(
        &self,
        moment: Moment,
        flag: &str,
        zone: &TimeZone,
    ) -> Result<Time, ConfigError> {
        let mut found = match moment {
            Moment::After(seconds) => vec![self.from + seconds.clamp(-1e12, 1e12)],
            Moment::Instant(instant) => vec![Time(instant.as_microsecond())],
            Moment::Local(shown) => instants(shown, zone),
            Moment::Day(day) => {
                let is_end = flag == "--until";
                let start = day
                    .checked_add(i32::from(is_end).days())
                    .and_then(|day| day.to_zoned_datetime(zone.clone()));
                Vec::from_iter(
                    start.map(|start| Time(start.timestamp().as_microsecond() - i64::from(is_end))),
                )
            }
            Moment::OfDay(shown) => {
                let [first, last] = [self.from, self.until].map(|time| zoned(time, zone).date());
                first
                    .series(1.day())
                    .take_while(|&day| day <= last)
                    .take(400)
                    .flat_map(|day| instants(day.to_datetime(shown), zone))
                    .collect()
            }
        };
        // One that the data never reach is the nearest such, as when 08:00 is asked of a log that
        // begins at 08:05.
        found.sort_by_key(|&time| {
            (self.from.0.saturating_sub(time.0))
                .max(time.0.saturating_sub(self.until.0))
                .max(0)
        });
        let within = Vec::from_iter(found.iter().filter(|&&time| self.contains(time)).take(3));
        let there_is = format!("the data go {}", self.describe(zone));
        match (found.first(), &within[..]) {
            (Some(&time), [] | [_]) => Ok(time),
            (None, _) => Err(ConfigError(format!(
                "{flag} is a time that the clocks skip; {there_is}"
            ))),
            (_, several) => {
                let times = Vec::from_iter(several.iter().map(|&&time| {
                    zoned(time, zone)
                        .strftime("%Y-%m-%dT%H:%M:%S%:z")
                        .to_string()
                }));
                Err(ConfigError(format!(
                    "{flag} is ambiguous; give it in full, such as {}; {there_is}",
                    times.join(" or ")
                )))
            }
        }
    }
}
