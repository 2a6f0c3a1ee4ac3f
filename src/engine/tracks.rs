//! From a sensor's ids to people. An id is trusted while it behaves; any other observation starts a newcomer.

use rustc_hash::FxHashMap;
use smol_str::{SmolStr, format_smolstr};

use super::crowd::{AHEAD, Crowd, Handle};
use super::person::{Hold, Person, Sighting};
use super::sensors::Sensor;
use super::{MOST_PEOPLE, Notice};
use crate::feed::{Frame, Observation, Reason, Rejection, TrackEvent};
use crate::filter::{Fix, Moments, Spread};
use crate::geometry::{Bounds, Vec2};
use crate::time::Time;

/// The variance of a newcomer's velocity on each axis, in m²/s².
const UNKNOWN_VELOCITY: f64 = 1.0;

/// Which person holds each track. The people's own holds are the truth; an entry here may be stale.
#[derive(Default)]
pub struct Tracks {
    holders: FxHashMap<(usize, SmolStr), Handle>,
    /// Those who appeared in this tick.
    pub newborn: Vec<Handle>,
    /// Who is in the frame being delivered, so that they can be fetched ahead.
    slots: Vec<usize>,
}

/// One frame on its way to the people.
pub struct Delivery<'a> {
    pub number: usize,
    pub sensor: &'a mut Sensor,
    pub frame: &'a Frame,
    pub tick: Time,
    pub step: f64,
    /// Observations beyond this are not of the floor.
    pub reach: Bounds,
}

impl Tracks {
    pub fn index(&mut self, crowd: &Crowd) {
        self.holders.clear();
        crowd.iter().for_each(|(handle, person)| self.assign(handle, person));
    }

    pub fn assign(&mut self, handle: Handle, person: &Person) {
        self.holders.extend(person.holds.iter().map(|hold| ((hold.sensor, hold.track.clone()), handle)));
    }

    /// Drops the stale entries once they outnumber the rest.
    pub fn tidy(&mut self, crowd: &Crowd) {
        if self.holders.len() > 1000 + 12 * crowd.len() {
            self.index(crowd);
        }
    }

    pub fn deliver(&mut self, crowd: &mut Crowd, delivery: &mut Delivery<'_>, notices: &mut Vec<Notice>) {
        let frame = delivery.frame;
        for event in &frame.events {
            if let TrackEvent::Renamed { from, to } = event {
                self.rename(crowd, delivery.number, from, to);
            }
        }
        let slot_of =
            |seen: &Observation| self.holders.get(&(delivery.number, seen.id.clone()?)).map(|handle| handle.slot);
        self.slots.clear();
        self.slots.extend(frame.observations.iter().filter_map(slot_of));
        self.slots.iter().take(AHEAD).for_each(|&slot| crowd.expect(slot, Person::DELIVERY));
        for (index, observation) in frame.observations.iter().enumerate() {
            self.slots.get(index + AHEAD).into_iter().for_each(|&slot| crowd.expect(slot, Person::DELIVERY));
            let Observation { position, .. } = observation;
            let outcome = match delivery.reach.contains(*position) {
                true => self.route(crowd, delivery, observation),
                false => Err((Reason::OffFloor, "far from the floor")),
            };
            if let Err((reason, why)) = outcome {
                let detail = format_args!(
                    "sensor {:?} reports someone at ({:.1}, {:.1}), {why}",
                    frame.sensor, position.x, position.y
                );
                notices.push(Notice::Rejected(Rejection::new(reason, detail)));
            }
        }
        for event in &frame.events {
            if let TrackEvent::Ended(track) = event
                && let Some((_, person, hold)) = self.holder(crowd, delivery.number, track)
            {
                person.holds[hold].broken = true;
            }
        }
    }

    fn holder<'c>(
        &self,
        crowd: &'c mut Crowd,
        sensor: usize,
        track: &SmolStr,
    ) -> Option<(Handle, &'c mut Person, usize)> {
        let handle = *self.holders.get(&(sensor, track.clone()))?;
        let person = crowd.get_mut(handle)?;
        let hold = person.hold_of(sensor, track)?;
        Some((handle, person, hold))
    }

    fn rename(&mut self, crowd: &mut Crowd, sensor: usize, from: &SmolStr, to: &SmolStr) {
        // If the new name is in use already, it has its person, and the old track simply ends.
        let taken = self.holder(crowd, sensor, to).is_some();
        let Some((handle, person, hold)) = self.holder(crowd, sensor, from).filter(|_| from != to) else { return };
        if taken {
            person.holds[hold].broken = true;
        } else {
            person.holds[hold].track = to.clone();
            self.holders.insert((sensor, to.clone()), handle);
        }
    }

    fn route(
        &mut self,
        crowd: &mut Crowd,
        delivery: &mut Delivery<'_>,
        observation: &Observation,
    ) -> Result<(), (Reason, &'static str)> {
        let (sensor, time) = (delivery.number, delivery.frame.time);
        let noise = observation.noise.map_or(delivery.sensor.noise, f64::from);
        let fix = Fix {
            position: observation.position - delivery.sensor.offset,
            variance: noise * noise,
            age: delivery.tick - time,
        };
        let mut track = observation.id.clone().unwrap_or_default();
        // One id twice in a frame is two people; the second goes by a name of its own.
        for twin in 2.. {
            let Some((_, person, hold)) = self.holder(crowd, sensor, &track) else { break };
            if person.holds[hold].last == time && twin < 10 {
                track = format_smolstr!("{}#{twin}", observation.id.as_deref().unwrap_or_default());
                continue;
            }
            let seen_as_another =
                person.sightings.iter().any(|sighting| sighting.sensor == sensor && sighting.time == time);
            if person.holds[hold].broken || seen_as_another || !is_plausible(person, &fix, delivery) {
                person.holds.remove(hold);
                break;
            }
            delivery.sensor.note_track_interval(time - person.holds[hold].last);
            person.holds[hold].last = time;
            person.sightings.push(Sighting { sensor, track, time, fix });
            return Ok(());
        }
        if crowd.len() >= MOST_PEOPLE {
            return Err((Reason::Full, "but the floor holds the most people that it can"));
        }
        let (handle, person) = crowd.admit();
        let spread = Spread {
            position: fix.variance + fix.age * fix.age * UNKNOWN_VELOCITY,
            cross: fix.age * UNKNOWN_VELOCITY,
            velocity: UNKNOWN_VELOCITY,
        };
        person.moments = Moments { mean: fix.position.push(0.0).push(0.0), covariance: spread.matrix() };
        (person.centre, person.start, person.last_place, person.born) =
            (fix.position, fix.position, fix.position, delivery.tick);
        person.last_seen = delivery.tick;
        person.take_hold(Hold {
            sensor,
            track: track.clone(),
            since: time,
            last: time,
            surprise: Vec2::zeros(),
            residual: Vec2::zeros(),
            broken: false,
        });
        self.holders.insert((sensor, track.clone()), handle);
        person.sightings.push(Sighting { sensor, track, time, fix });
        self.newborn.push(handle);
        Ok(())
    }
}

/// Whether a fix can be of this person, or the sensor has given their id to someone else.
fn is_plausible(person: &Person, fix: &Fix, delivery: &Delivery<'_>) -> bool {
    let ahead = if person.born == delivery.tick { 0.0 } else { delivery.step } - fix.age;
    let (position, velocity) = person.moments.variances();
    let deviation = (position + ahead * ahead * velocity + fix.variance).sqrt();
    let swerve = (delivery.tick - person.last_seen).min(1.0);
    (fix.position - person.moments.position() - person.moments.velocity() * ahead).norm()
        <= 5.0 * deviation + 0.4 + swerve
}
