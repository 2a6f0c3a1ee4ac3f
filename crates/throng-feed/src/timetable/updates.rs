//! What one trip update of GTFS-realtime means for this station's calls.

use smol_str::{SmolStr, format_smolstr};
use throng_tracker::{Call, Time};

use super::calendar::{parse_clock, parse_date};
use super::message::*;
use super::schedule::{Exits, Run, Schedule, StopKey, Trip};

/// What an update says of one call.
pub struct Word {
    pub key: SmolStr,
    /// `None` if the train has passed, so that what was last said of it stands.
    pub call: Option<Call>,
    /// What holds once the feed says no more of it.
    pub planned: Option<Call>,
}

/// The run that is meant. Without a date that is the one nearest to the update's own times, or else
/// to now, since a trip past midnight belongs to the day before.
fn run_of<'a>(
    update: &TripUpdate,
    trip: &'a Trip,
    schedule: &Schedule,
    exits: &Exits,
    now: Time,
) -> Option<Run<'a>> {
    let copy = update
        .trip_properties
        .as_ref()
        .filter(|_| update.trip.schedule_relationship == DUPLICATED);
    let (date, clock) = copy.map_or((&update.trip.start_date, &update.trip.start_time), |it| {
        (&it.start_date, &it.start_time)
    });
    let stated = parse_clock(clock)
        .ok()
        .flatten()
        .filter(|_| copy.is_some() || !trip.repeats.is_empty());
    let calendar = &schedule.calendar;
    let days = match parse_date(date) {
        Ok(day) => vec![(day, calendar.start_of(day)?)],
        Err(_) => calendar
            .days_round(now, schedule.longest)
            .filter(|day| calendar.runs(&trip.service, day.0))
            .collect(),
    };
    let near = update
        .stop_time_update
        .iter()
        .flat_map(StopTimeUpdate::times)
        .flatten()
        .next()
        .unwrap_or(now);
    let stop = trip.stops.iter().find(|it| exits.contains_key(&it.stop))?;
    let runs = days.into_iter().map(|day| Run {
        trip,
        day,
        start: stated.unwrap_or(trip.start()),
    });
    runs.min_by_key(|run| (run.times(stop)[0] - near).abs() as i64)
}

/// A stop without an update has the delay of the last that had one.
fn of_planned(update: &TripUpdate, run: &Run<'_>, exits: &Exits, now: Time) -> Vec<Word> {
    let (stops, relationship) = (&run.trip.stops, update.trip.schedule_relationship);
    let mut updates = vec![None; stops.len()];
    let mut next = 0;
    for own in &update.stop_time_update {
        let index = match own.stop_sequence {
            Some(sequence) => stops.iter().position(|it| it.sequence == sequence),
            None => {
                let key = StopKey::of(&own.stop_id);
                // Another platform of this station stands for the planned one.
                let is_moved = |index: &usize| {
                    exits.contains_key(&key) && exits.contains_key(&stops[*index].stop)
                };
                (next..stops.len())
                    .find(|&index| stops[index].stop == key)
                    .or_else(|| (next..stops.len()).find(is_moved))
            }
        };
        if let Some(index) = index {
            (updates[index], next) = (Some(own), index + 1);
        }
    }
    let first = updates.iter().position(Option::is_some).unwrap_or(0);
    let (mut delay, mut words) = (update.delay.map(f64::from), Vec::new());
    for (index, (stop, own)) in stops.iter().zip(updates).enumerate() {
        let times = run.times(stop);
        let delays = match own.map(|own| (own.schedule_relationship, own.delays(times))) {
            Some((NO_DATA, _)) => [None; 2],
            Some((SKIPPED, _)) | None => [delay; 2],
            // A train that only leaves late may well have come on time.
            Some((_, [None, Some(departure)])) => [
                Some(delay.unwrap_or(departure).min(departure)),
                Some(departure),
            ],
            Some((_, [arrival, departure])) => [arrival.or(delay), departure.or(arrival).or(delay)],
        };
        delay = delays[1];
        let mut planned = Call {
            is_planned: false,
            ..run.call(stop, exits, now)
        };
        let exit = exits.get(
            &own.and_then(StopTimeUpdate::stop)
                .map_or(stop.stop, StopKey::of),
        );
        if !stop.is_open || (exit.is_none() && planned.exit.is_empty()) {
            continue;
        }
        if let Some(copy) = update
            .trip_properties
            .as_ref()
            .filter(|_| relationship == DUPLICATED)
        {
            (planned.key, planned.trip) = (
                format_smolstr!("{}\n{}", copy.trip_id, planned.key),
                copy.trip_id.as_str().into(),
            );
        }
        let is_off = matches!(relationship, CANCELED | DELETED | REPLACEMENT)
            || own.is_some_and(|it| it.schedule_relationship == SKIPPED);
        let [arrival, departure] = [0, 1].map(|end| times[end] + delays[end].unwrap_or(0.0));
        let call = Call {
            exit: exit.unwrap_or(&planned.exit).clone(),
            arrival,
            departure: departure.max(arrival),
            is_cancelled: is_off || exit.is_none(),
            ..planned.clone()
        };
        words.push(Word {
            key: call.key.clone(),
            call: (index >= first || is_off || update.delay.is_some()).then_some(call),
            planned: Some(planned).filter(|it| !it.exit.is_empty() && relationship != DUPLICATED),
        });
    }
    words
}

/// A trip that lists its own stops, with their times.
fn of_unplanned(update: &TripUpdate, exits: &Exits, now: Time) -> Vec<Word> {
    let TripDescriptor {
        trip_id,
        start_date,
        start_time,
        route_id,
        schedule_relationship,
    } = &update.trip;
    let word = |own: &StopTimeUpdate| {
        let [arrival, departure] = own.times();
        let (exit, arrival) = (
            exits.get(&StopKey::of(own.stop()?))?,
            arrival.or(departure)?,
        );
        let key = format_smolstr!(
            "{trip_id}\n{start_date}\n{start_time}\n{:?}",
            own.stop_sequence
        );
        let call = Call {
            key: key.clone(),
            line: route_id.into(),
            is_cancelled: matches!(*schedule_relationship, CANCELED | DELETED)
                || own.schedule_relationship == SKIPPED,
            ..Call::of(
                exit.clone(),
                trip_id.into(),
                [now, arrival, departure.unwrap_or(arrival).max(arrival)],
            )
        };
        Some(Word {
            key,
            call: Some(call),
            planned: None,
        })
    };
    update.stop_time_update.iter().filter_map(word).collect()
}

pub fn words_of(
    update: &TripUpdate,
    schedule: Option<&Schedule>,
    exits: &Exits,
    now: Time,
) -> Vec<Word> {
    let relationship = update.trip.schedule_relationship;
    let run = schedule
        .filter(|_| !matches!(relationship, NEW | ADDED))
        .and_then(|schedule| {
            run_of(
                update,
                schedule.trips.get(&*update.trip.trip_id)?,
                schedule,
                exits,
                now,
            )
        });
    let mut words = run
        .map(|run| of_planned(update, &run, exits, now))
        .unwrap_or_default();
    if run.is_none() || relationship == REPLACEMENT {
        words.extend(of_unplanned(update, exits, now));
    }
    words
}
