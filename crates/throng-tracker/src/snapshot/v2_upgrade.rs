//! From versions 1 and 2 to sections. People keep their ids, places and journeys; their particles
//! are drawn anew.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::people::{StoredPeople, StoredPerson};
use super::sections::{Section, Sections, SnapshotError, decode_whole};
use super::state::{COUNTS, LATTICE, LEARNING, PEOPLE, SENSORS, SHEDDING, SITE, TIMELINE};
use super::v2;
use crate::counts::Counts;
use crate::metronome::Metronome;
use crate::sensor::registry::Sensors;
use crate::site::DEFAULT_NOISE;
use crate::stored::Store;
use crate::stored::frames::{Cadence, Frame, Input, Observation, Record, Space, TrackEvent};
use crate::time::Time;

pub fn upgrade_record(version: u16, bytes: &[u8]) -> Result<Record, SnapshotError> {
    if version < 2 {
        record::<1>(bytes)
    } else {
        record::<2>(bytes)
    }
}

pub fn upgrade_checkpoint(version: u16, bytes: &[u8]) -> Result<Sections, SnapshotError> {
    if version < 2 {
        checkpoint::<1>(bytes)
    } else {
        checkpoint::<2>(bytes)
    }
}

fn record<const V: u16>(bytes: &[u8]) -> Result<Record, SnapshotError> {
    Ok(match decode_whole::<v2::Record<V>>(bytes)? {
        v2::Record::Site(source) => Record::Site(source),
        v2::Record::Input(input) => Record::Input(match input {
            v2::Input::Frame(old) => Input::Frame(frame(old)),
            v2::Input::Redelivered(old) => Input::Redelivered(frame(old)),
            v2::Input::Silence(seconds) => Input::Silence(seconds),
            v2::Input::Shed(level) => Input::Shed(level),
        }),
    })
}

/// Decodes the next part, and gives its bytes too.
fn next<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<(T, Vec<u8>), SnapshotError> {
    let (value, rest) = postcard::take_from_bytes(bytes)?;
    let taken = bytes[..bytes.len() - rest.len()].to_vec();
    *bytes = rest;
    Ok((value, taken))
}

/// The learning and the counts are laid out as version 1 of their sections, so their bytes are
/// passed on.
fn checkpoint<const V: u16>(mut bytes: &[u8]) -> Result<Sections, SnapshotError> {
    let (mut sections, bytes) = (Sections::default(), &mut bytes);
    sections.put(SITE, &next::<String>(bytes)?.0)?;
    sections.put(
        Section(TIMELINE.0, 1),
        &timeline(next::<v2::Timeline<V>>(bytes)?.0),
    )?;
    sections.put(
        SENSORS,
        &sensors(next::<v2::Sensors<V>>(bytes)?.0.0)?.store(),
    )?;
    let ((slots, ..), _) = next::<v2::Crowd<V>>(bytes)?;
    sections.put_encoded(
        Section(LATTICE.0, 2),
        throng_models::lattice::upgrade_version_1(&next::<v2::Lattice>(bytes)?.1)?,
    );
    let (learning, (rest, _)) = (next::<v2::Learning>(bytes)?.1, next::<v2::Rest>(bytes)?);
    let models = rest.layout.map(|layout| layout.3).unwrap_or_default();
    sections.put_encoded(
        Section(LEARNING.0, 1),
        postcard::to_extend(&(models, rest.halved), learning)?,
    );
    sections.put(
        PEOPLE,
        &StoredPeople {
            last_id: rest.last_id,
            people: people(&slots),
        },
    )?;
    sections.put(SHEDDING, &rest.shedding)?;
    if V < 2 {
        decode_whole::<()>(bytes)?;
        sections.put(
            COUNTS,
            &(Counts::default(), [Metronome::default(); 2]).store(),
        )?;
    } else {
        sections.put_encoded(Section(COUNTS.0, 1), bytes.to_vec());
    }
    Ok(sections)
}

fn frame<const V: u16>(old: v2::Frame<V>) -> Frame {
    // The noise of a calibrated camera was round, and held the sensor's own, which is now added
    // apart.
    let observation = |(id, position, noise): (_, v2::Point, Option<f32>)| {
        let variance = noise.map_or(0.0, |noise| {
            (noise * noise - DEFAULT_NOISE.powi(2) as f32).max(0.0)
        });
        Observation {
            id,
            position,
            covariance: [variance, 0.0, variance],
            edges: None,
            confidence: None,
        }
    };
    let event = |event| match event {
        v2::TrackEvent::Ended(id) => TrackEvent::Ended(id),
        v2::TrackEvent::Renamed(from, to) => TrackEvent::Renamed(from, to),
        v2::TrackEvent::Alive(ids) => TrackEvent::Alive(ids),
    };
    let cadences = [
        Cadence::Always,
        Cadence::WhileOccupied,
        Cadence::Changes,
        Cadence::Rows,
    ];
    Frame {
        sensor: old.sensor,
        time: old.time,
        complete: old.complete,
        observations: old.observations.into_iter().map(observation).collect(),
        events: old.events.into_iter().map(event).collect(),
        space: [Space::Own, Space::Image, Space::Floor]
            .into_iter()
            .nth(old.space.0 as usize)
            .unwrap_or(Space::Own),
        cadence: cadences
            .into_iter()
            .nth(old.cadence.0 as usize)
            .unwrap_or(Cadence::Always),
    }
}

/// The section differs only in its frames.
fn timeline<const V: u16>(old: v2::Timeline<V>) -> impl Serialize {
    let clock = |clock: v2::Clock<V>| {
        let held = clock
            .held
            .into_iter()
            .map(|(old, serial, site_time)| (frame(old), serial, site_time));
        (
            clock.vote,
            Vec::from_iter(held),
            clock.hearing,
            clock.drift.0,
        )
    };
    let waiting = old.waiting.into_iter().map(|(tick, frames)| {
        (
            tick,
            Vec::from_iter(frames.into_iter().map(|(sensor, old)| (sensor, frame(old)))),
        )
    });
    (
        old.times,
        Vec::from_iter(old.clocks.into_iter().map(clock)),
        Vec::from_iter(waiting),
        old.counters,
    )
}

fn sensors<const V: u16>(all: Vec<v2::Sensor<V>>) -> Result<Sensors, SnapshotError> {
    let mut sensors = Sensors::default();
    for old in all {
        let Some(number) = sensors.add(&old.id, old.period) else {
            break;
        };
        let sensor = &mut sensors.all[number];
        (sensor.registration.offset, sensor.registration.comparisons) =
            (old.offset.into(), old.comparisons);
        sensor.track_period = old.track_period;
        [sensor.first_frame, sensor.last_frame, sensor.last_complete] =
            [old.first_frame, old.last_frame, old.last_complete].map(|time| time.map(Time));
        sensor.health = Store::restore(decode_whole(&postcard::to_stdvec(&old.health.0)?)?);
    }
    Ok(sensors)
}

/// A tentative track that stood for someone known becomes that person.
fn people<const V: u16>(slots: &[Option<v2::Person<V>>]) -> Vec<StoredPerson> {
    let mut by_identity = BTreeMap::<usize, Vec<&v2::Person<V>>>::new();
    slots
        .iter()
        .flatten()
        .for_each(|person| by_identity.entry(person.root).or_default().push(person));
    let person = |parts: Vec<&v2::Person<V>>| {
        let first = parts
            .iter()
            .min_by_key(|part| (part.record.is_none(), part.born))?;
        let latest = parts.iter().max_by_key(|part| part.last_seen)?;
        let holds = parts
            .iter()
            .flat_map(|part| &part.bindings)
            .filter(|binding| !binding.broken);
        Some(StoredPerson {
            journey: first
                .record
                .map(|(id, from, to, metres, energy)| (id, Time(from), Time(to), metres, energy)),
            has_rows: parts.iter().any(|part| part.shown),
            born: Time(first.born),
            last_seen: Time(latest.last_seen),
            first_position: first.start,
            last_position: latest.last_position,
            mean: latest.moments.0,
            covariance: latest.moments.1,
            existence: latest.existence.hidden
                / (latest.existence.hidden + latest.existence.gone).max(1e-300),
            has_walked: parts.iter().any(|part| part.walk.travelled),
            tracks: holds
                .map(|binding| {
                    (
                        binding.sensor,
                        Some(binding.track.clone()),
                        Time(binding.since),
                        Time(binding.last),
                    )
                })
                .collect(),
        })
    };
    by_identity.into_values().filter_map(person).collect()
}
