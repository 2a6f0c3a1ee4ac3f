//! The trips of a GTFS timetable that call at this station. The stop times are read twice, so that
//! those of other trips take no memory.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::path::Path;

use jiff::civil::Date;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smol_str::{SmolStr, format_smolstr};
use throng_site::{ConfigError, Stop};
use throng_tracker::{Call, Time};

use super::calendar::{Calendar, parse_clock};
use super::files::{Files, code};

/// A trip that is repeated more often in a day is a mistake.
const MOST_REPEATS: usize = 5000;

/// A stop's id in less room.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct StopKey(u64);

impl StopKey {
    pub fn of(id: &str) -> Self {
        Self(FxBuildHasher.hash_one(id))
    }
}

/// By stop, its exit.
pub type Exits = FxHashMap<StopKey, SmolStr>;

#[derive(Clone, Copy)]
pub struct StopTime {
    pub sequence: u32,
    pub stop: StopKey,
    /// The arrival and the departure, in seconds of the service day.
    seconds: Option<[i32; 2]>,
    /// Whether anyone may board or alight.
    pub is_open: bool,
}

#[derive(Clone, Default)]
pub struct Trip {
    pub id: SmolStr,
    name: SmolStr,
    line: SmolStr,
    pub service: SmolStr,
    pub stops: Vec<StopTime>,
    /// If it is repeated, the seconds at which it sets out.
    pub repeats: Vec<i32>,
}

/// A trip on one day, at one of its times.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub trip: &'a Trip,
    pub day: (Date, Time),
    /// The seconds into that day at which it sets out.
    pub start: i32,
}

pub struct Schedule {
    pub calendar: Calendar,
    pub trips: BTreeMap<SmolStr, Trip>,
    /// The days for which a trip may run on beyond its own.
    pub longest: i32,
}

impl Trip {
    pub fn start(&self) -> i32 {
        self.stops
            .first()
            .and_then(|it| it.seconds)
            .map_or(0, |it| it[1])
    }

    /// Puts the stops in order, and spreads those without times evenly between their neighbours.
    fn complete(&mut self) {
        self.stops.sort_by_key(|it| it.sequence);
        let timed = Vec::from_iter(
            self.stops
                .iter()
                .enumerate()
                .filter_map(|(index, it)| Some((index, it.seconds?))),
        );
        for &[(from, [_, left]), (to, [reached, _])] in timed.array_windows() {
            for index in from + 1..to {
                let share = (index - from) as f64 / (to - from) as f64;
                self.stops[index].seconds =
                    Some([left + (f64::from(reached - left) * share) as i32; 2]);
            }
        }
        self.stops.retain(|it| it.seconds.is_some());
        self.stops.shrink_to_fit();
    }

    pub fn runs(&self, day: (Date, Time)) -> impl Iterator<Item = Run<'_>> {
        let own = self.repeats.is_empty().then(|| self.start());
        self.repeats
            .iter()
            .copied()
            .chain(own)
            .map(move |start| Run {
                trip: self,
                day,
                start,
            })
    }
}

impl Run<'_> {
    /// The planned arrival and departure.
    pub fn times(&self, stop: &StopTime) -> [Time; 2] {
        stop.seconds
            .unwrap_or_default()
            .map(|seconds| self.day.1 + f64::from(seconds + self.start - self.trip.start()))
    }

    /// As it is planned. Its exit is empty if the stop is none of this station's.
    pub fn call(&self, stop: &StopTime, exits: &Exits, time: Time) -> Call {
        let (Self { trip, day, start }, [arrival, departure]) = (self, self.times(stop));
        Call {
            exit: exits.get(&stop.stop).cloned().unwrap_or_default(),
            trip: trip.name.clone(),
            key: format_smolstr!("{}\n{}\n{start}\n{}", trip.id, day.0, stop.sequence),
            line: trip.line.clone(),
            time,
            arrival,
            departure: departure.max(arrival),
            is_cancelled: false,
            is_planned: true,
        }
    }
}

/// A station stands for all its platforms, but for those that are named themselves.
fn read_stops(files: &mut Files, stops: &[Stop], exits: &mut Exits) -> Result<(), ConfigError> {
    let mut lacking = Vec::from_iter(stops);
    files.require(
        "stops.txt",
        (["stop_id", "parent_station"], 1),
        |[id, parent]| {
            lacking.retain(|stop| stop.id != id);
            if let Some(stop) = stops.iter().find(|stop| stop.id == parent) {
                exits
                    .entry(StopKey::of(id))
                    .or_insert_with(|| stop.exit.clone());
            }
            Ok(())
        },
    )?;
    match lacking.first() {
        Some(Stop { id, exit, place }) => Err(ConfigError(format!(
            "{place}: exit {exit:?} names the stop {id:?}, which the timetable's stops.txt lacks"
        ))),
        None => Ok(()),
    }
}

fn read_stop_times(
    files: &mut Files,
    exits: &Exits,
) -> Result<FxHashMap<SmolStr, Trip>, ConfigError> {
    let mut trips = FxHashMap::<SmolStr, Trip>::default();
    files.require(
        "stop_times.txt",
        (["trip_id", "stop_id"], 2),
        |[trip, stop]| {
            if exits.contains_key(&StopKey::of(stop)) {
                trips.entry(trip.into()).or_default();
            }
            Ok(())
        },
    )?;
    let columns = [
        "trip_id",
        "stop_id",
        "stop_sequence",
        "arrival_time",
        "departure_time",
        "pickup_type",
        "drop_off_type",
    ];
    files.require(
        "stop_times.txt",
        (columns, 3),
        |[trip, stop, sequence, arrival, departure, pickup, drop_off]| {
            if let Some(trip) = trips.get_mut(trip) {
                let (arrival, departure) = (parse_clock(arrival)?, parse_clock(departure)?);
                for (column, kind) in columns[5..].iter().zip([pickup, drop_off]) {
                    code(column, kind, &["", "0", "1", "2", "3"])?;
                }
                trip.stops.push(StopTime {
                    sequence: sequence.parse().map_err(|_| {
                        format!("the stop_sequence {sequence:?} is no whole number")
                    })?,
                    stop: StopKey::of(stop),
                    seconds: arrival
                        .or(departure)
                        .zip(departure.or(arrival))
                        .map(Into::into),
                    is_open: pickup != "1" || drop_off != "1",
                });
            }
            Ok(())
        },
    )?;
    trips.values_mut().for_each(Trip::complete);
    Ok(trips)
}

impl Schedule {
    /// `exits` gets the platforms of each station that a stop names.
    pub fn load(path: &Path, stops: &[Stop], exits: &mut Exits) -> Result<Self, ConfigError> {
        let files = &mut Files::open(path)?;
        read_stops(files, stops, exits)?;
        let mut trips = read_stop_times(files, exits)?;
        let mut lines = FxHashMap::<SmolStr, SmolStr>::default();
        files.read(
            "routes.txt",
            (["route_id", "route_short_name"], 1),
            |[id, name]| {
                lines.extend((!name.is_empty()).then(|| (id.into(), name.into())));
                Ok(())
            },
        )?;
        files.require(
            "trips.txt",
            (["trip_id", "service_id", "route_id", "trip_short_name"], 2),
            |[id, service, route, name]| {
                if let Some(trip) = trips.get_mut(id) {
                    (trip.id, trip.service, trip.name) = (
                        id.into(),
                        service.into(),
                        if name.is_empty() { id } else { name }.into(),
                    );
                    trip.line = lines.get(route).cloned().unwrap_or_else(|| route.into());
                }
                Ok(())
            },
        )?;
        files.read(
            "frequencies.txt",
            (["trip_id", "start_time", "end_time", "headway_secs"], 4),
            |[id, from, until, headway]| {
                if let Some(trip) = trips.get_mut(id) {
                    let step = headway
                        .parse()
                        .ok()
                        .filter(|&it| it > 0)
                        .ok_or(format!("the headway {headway:?} is no number of seconds"))?;
                    let span = parse_clock(from)?.unwrap_or(0)..parse_clock(until)?.unwrap_or(0);
                    trip.repeats.extend(span.step_by(step).take(MOST_REPEATS));
                    trip.repeats.truncate(MOST_REPEATS);
                }
                Ok(())
            },
        )?;
        let days = |trip: &Trip| {
            let last = trip
                .stops
                .last()
                .and_then(|it| it.seconds)
                .map_or(0, |it| it[1]);
            (last
                + trip
                    .repeats
                    .iter()
                    .max()
                    .map_or(0, |start| start - trip.start()))
                / 86_400
                + 1
        };
        Ok(Self {
            calendar: Calendar::read(files, trips.values().map(|trip| trip.service.clone()))?,
            longest: trips.values().map(days).max().unwrap_or(0).min(10),
            trips: trips.into_iter().collect(),
        })
    }

    /// Those that arrive from one time until before another, as announced at `now`.
    pub fn calls(&self, exits: &Exits, [from, until]: [Time; 2], now: Time) -> Vec<Call> {
        let mut calls = Vec::new();
        for day in self.calendar.days_round(from, self.longest) {
            for trip in self
                .trips
                .values()
                .filter(|trip| self.calendar.runs(&trip.service, day.0))
            {
                for stop in trip
                    .stops
                    .iter()
                    .filter(|it| it.is_open && exits.contains_key(&it.stop))
                {
                    let due = trip
                        .runs(day)
                        .filter(|run| (from..until).contains(&run.times(stop)[0]));
                    calls.extend(due.map(|run| run.call(stop, exits, now)));
                }
            }
        }
        calls
    }
}
