//! The roll call: who is believed to be on the floor, which belief speaks for them, and who has left.

use throng_floor::Vec2;
use throng_models::lattice::DOORSTEP;
use throng_models::lattice::traffic::Event;

use super::Engine;
use crate::rows::{Journey, Rows};
use crate::time::Time;
use crate::track::crowd::{AHEAD, Handle};
use crate::track::person::{Person, Record};

/// Someone has rows while they are this likely to be on the floor, and is forgotten below the second figure.
const LIKELY: f64 = 0.22;
const HOPELESS: f64 = 0.03;
/// A new track has rows once it is this likely to be no ghost.
const REAL: f64 = 0.8;
/// Few ghosts last so many seconds.
const FLEETING: f64 = 1.5;

impl Engine {
    /// Decides for each identity which belief, if any, gives its row.
    pub(crate) fn call_roll(&mut self, now: Time) {
        let (crowd, traffic) = (&mut self.state.crowd, &self.state.lattice.traffic);
        self.people = 0;
        self.speakers.clear();
        self.speakers.extend(0..crowd.extent());
        // Oldest first, and a claim is always on someone older, so the lender's own root is known by then.
        for &handle in &self.association.open {
            crowd.beside_others(handle, |person, others| {
                let lender = person.probation.as_ref().and_then(|probation| others.get(probation.chosen?));
                (person.root, person.shown) = (lender.map_or(handle.slot, |lender| lender.root), false);
                if others.at(self.speakers[person.root]).is_some_and(|speaker| speaker.last_seen < person.last_seen) {
                    self.speakers[person.root] = handle.slot;
                }
            });
        }
        for (slot, &speaker) in self.speakers.iter().enumerate() {
            crowd.expect(slot + AHEAD, Person::GLANCE);
            let Some(identity) = crowd.at_mut(slot).filter(|person| person.root == slot) else { continue };
            identity.shown = false;
            let (has_rows, is_free) = (identity.record.is_some(), identity.probation.is_none() && speaker == slot);
            if is_free
                && (identity.presence.probability() < HOPELESS
                    || now - identity.last_seen > self.site.filter.max_unseen)
            {
                self.leavers.push(Handle::of(slot, identity));
            } else if let Some(person) = crowd.at_mut(speaker) {
                let is_fixture = || {
                    !person.walk.has_travelled()
                        && traffic.count(Event::Fixture, person.start)
                            > 1.5 + 3.0 * traffic.count(Event::Setout, person.start)
                };
                let is_real = || {
                    person.walk.has_travelled() || person.last_seen - person.born >= FLEETING || person.reality >= REAL
                };
                person.shown = person.presence.probability() >= LIKELY && (has_rows || (is_real() && !is_fixture()));
                let speed = person.shown.then(|| person.moments.velocity().norm());
                if let Some((speed, identity)) = speed.zip(crowd.at_mut(slot)) {
                    let first_row = || {
                        self.state.last_id += 1;
                        Record { id: self.state.last_id, first: now, last: now, metres: 0.0, joules_per_kilogram: 0.0 }
                    };
                    identity.record.get_or_insert_with(first_row).extend(now, speed);
                    self.people += 1;
                }
            }
        }
    }

    /// Retires those whom the roll call found to have left; or everyone, when the input has ended.
    pub(crate) fn retire(&mut self, now: Time, everyone: bool, rows: &mut Rows) {
        if everyone {
            self.leavers.extend(self.state.crowd.iter().map(|(handle, _)| handle));
        }
        let (state, terrain) = (&mut self.state, &self.terrain);
        let name = |exit: Option<usize>| exit.map(|exit| terrain.exits[exit].name.clone());
        let journey = |record: Record, start: Vec2| Journey {
            time: now,
            person: record.id,
            start: record.first,
            end: record.last,
            entrance: name(terrain.exit_near(start, DOORSTEP)),
            exit: None,
            metres: record.metres,
            joules_per_kilogram: record.joules_per_kilogram,
            surprise: None,
            continued_as: None,
        };
        for (record, start, other) in self.association.absorbed.drain(..) {
            rows.journeys.push(Journey { continued_as: Some(other), ..journey(record, start) });
        }
        for handle in self.leavers.drain(..) {
            state.crowd.dismiss(handle, |_, person| {
                let has_left = !everyone || person.presence.probability() < LIKELY;
                let exit = person
                    .presence
                    .exit()
                    .or_else(|| terrain.exit_near(person.last_place, DOORSTEP))
                    .filter(|_| has_left);
                let ended = |record| Journey {
                    exit: name(exit),
                    surprise: person.walk.surprise(),
                    ..journey(record, person.start)
                };
                rows.journeys.extend(person.record.map(ended));
                if !has_left {
                    return;
                }
                state.lattice.finish_at(&person.walk, exit);
                if !person.walk.has_travelled() {
                    return state.lattice.traffic.record(
                        if person.last_seen - person.born < FLEETING { Event::Ghost } else { Event::Fixture },
                        person.start,
                    );
                }
                if person.holds.iter().all(|hold| state.sensors.all[hold.sensor].is_charted()) {
                    state.calibration.learn_absence(person.presence.vanished(), person.presence.exposure);
                }
                if terrain.exit_near(person.last_place, 0.5).is_some() && !person.presence.slipped_out_of_view() {
                    state.calibration.learn_dwell(person.dwell);
                }
                if let Some(exit) = exit {
                    state.exit_model.learn(&person.intent, exit);
                }
            });
        }
    }
}
