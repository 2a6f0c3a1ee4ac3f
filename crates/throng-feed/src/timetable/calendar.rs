//! The days on which each service runs, and the times within such a day.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_site::ConfigError;
use throng_tracker::Time;

use super::files::{Files, code};

#[derive(Clone, Default)]
struct Service {
    /// The first and the last day, and the weekdays from Monday.
    weekly: Option<([Date; 2], [bool; 7])>,
    exceptions: FxHashMap<Date, bool>,
}

#[derive(Clone)]
pub struct Calendar {
    zone: TimeZone,
    services: FxHashMap<SmolStr, Service>,
}

pub fn parse_date(text: &str) -> Result<Date, String> {
    Date::strptime("%Y%m%d", text).map_err(|_| format!("{text:?} is no date such as 20260131"))
}

/// The seconds into a service day, which may pass 24 hours. `None` for an empty cell.
pub fn parse_clock(text: &str) -> Result<Option<i32>, String> {
    let parts = Vec::from_iter(
        text.split(':')
            .map(|part| part.parse::<u16>().map(i32::from)),
    );
    match parts[..] {
        _ if text.is_empty() => Ok(None),
        [Ok(hours), Ok(minutes @ ..60), Ok(seconds @ ..60)] => {
            Ok(Some(3600 * hours + 60 * minutes + seconds))
        }
        [Ok(hours), Ok(minutes @ ..60)] => Ok(Some(3600 * hours + 60 * minutes)),
        _ => Err(format!("{text:?} is no time such as 25:10:00")),
    }
}

impl Calendar {
    /// Of the `wanted` services alone.
    pub fn read(
        files: &mut Files,
        wanted: impl Iterator<Item = SmolStr>,
    ) -> Result<Self, ConfigError> {
        let mut zone = None;
        files.require("agency.txt", (["agency_timezone"], 1), |[name]| {
            throng_site::parse_timezone(name).map(|it| zone = Some(it))
        })?;
        let mut services = FxHashMap::from_iter(wanted.map(|id| (id, Service::default())));
        let columns = [
            "service_id",
            "start_date",
            "end_date",
            "monday",
            "tuesday",
            "wednesday",
            "thursday",
            "friday",
            "saturday",
            "sunday",
        ];
        let has_weeks = files.read(
            "calendar.txt",
            (columns, columns.len()),
            |[id, first, last, days @ ..]| {
                if let Some(service) = services.get_mut(id) {
                    for (column, runs) in columns[3..].iter().zip(days) {
                        code(column, runs, &["0", "1"])?;
                    }
                    service.weekly = Some((
                        [parse_date(first)?, parse_date(last)?],
                        days.map(|runs| runs == "1"),
                    ));
                }
                Ok(())
            },
        )?;
        let columns = (["service_id", "date", "exception_type"], 3);
        let exception = |[id, date, kind]: [&str; 3]| {
            if let Some(service) = services.get_mut(id) {
                let is_added = code("exception_type", kind, &["1", "2"])? == "1";
                service.exceptions.insert(parse_date(date)?, is_added);
            }
            Ok(())
        };
        match has_weeks {
            true => files
                .read("calendar_dates.txt", columns, exception)
                .map(drop),
            false => files.require("calendar_dates.txt", columns, exception),
        }?;
        let zone = zone.ok_or_else(|| {
            ConfigError("the timetable's agency.txt names no agency, and so no time zone".into())
        })?;
        // A few unknown services are common. If all are, the ids have been spoiled.
        let is_known = |it: &Service| it.weekly.is_some() || !it.exceptions.is_empty();
        if let Some(id) = services
            .keys()
            .min()
            .filter(|_| !services.values().any(is_known))
        {
            return Err(ConfigError(match id.as_str() {
                "" => "none of the timetable's trips that call here is in its trips.txt".into(),
                id => format!(
                    "no service of the trips that call here, such as {id:?}, is in the timetable's calendars"
                ),
            }));
        }
        Ok(Self { zone, services })
    }

    pub fn runs(&self, service: &str, day: Date) -> bool {
        let is_weekly = |(span, weekdays): ([Date; 2], [bool; 7])| {
            (span[0]..=span[1]).contains(&day)
                && weekdays[day.weekday().to_monday_zero_offset() as usize]
        };
        self.services.get(service).is_some_and(|it| {
            it.exceptions
                .get(&day)
                .copied()
                .unwrap_or_else(|| it.weekly.is_some_and(is_weekly))
        })
    }

    /// Noon less twelve hours, which is not midnight on the days when the clocks change.
    pub fn start_of(&self, day: Date) -> Option<Time> {
        let noon = self.zone.to_timestamp(day.at(12, 0, 0, 0)).ok()?;
        Some(Time(noon.as_microsecond()) - 43_200.0)
    }

    /// Each with its start: from so many days before a time to the day after it.
    pub fn days_round(&self, time: Time, before: i32) -> impl Iterator<Item = (Date, Time)> {
        let day = move |ahead: i32| {
            let today = self
                .zone
                .to_datetime(jiff::Timestamp::from_microsecond(time.0).ok()?)
                .date();
            let day = today
                .checked_add(jiff::SignedDuration::from_hours(24 * i64::from(ahead)))
                .ok()?;
            Some((day, self.start_of(day)?))
        };
        (-before..=1).filter_map(day)
    }
}
