//! From a sensor's ids to people. An id is trusted while it behaves; any other observation starts a newcomer.

use rustc_hash::FxHashMap;
use smol_str::{SmolStr, format_smolstr};
use throng_floor::{Bounds, Vec2};

use super::assignment::{Matcher, Pair};
use crate::fault::{Fault, FaultKind};
use crate::filter::cloud::Moments;
use crate::filter::kalman::{Fix, Spread};
use crate::frame::{Frame, Observation, TrackEvent};
use crate::rejection::{Reason, Rejection};
use crate::rows::Notice;
use crate::sensor::health::Verdict;
use crate::sensor::registry::Sensor;
use crate::time::Time;
use crate::track::crowd::{AHEAD, Crowd, Handle};
use crate::track::person::{Hold, Person, Sighting};

/// The variance of a newcomer's velocity on each axis, in m²/s².
const UNKNOWN_VELOCITY: f64 = 1.0;

/// Which person holds each track. The people's own holds are the truth; an entry here may be stale.
#[derive(Default)]
pub struct Tracks {
    holders: FxHashMap<(usize, SmolStr), Handle>,
    /// Those who appeared in this tick.
    pub newborn: Vec<Handle>,
    /// Who holds each track of the frame being delivered, so that they can be fetched ahead.
    known: Vec<Option<Handle>>,
    matcher: Matcher,
    pairs: Vec<Pair>,
}

/// What one sensor's frame needs on its way to the people.
pub struct Delivery<'a> {
    pub number: usize,
    pub sensor: &'a mut Sensor,
    pub notices: &'a mut Vec<Notice>,
    pub tick: Time,
    pub step: f64,
    /// Observations beyond this are not of the floor.
    pub reach: Bounds,
    pub most_people: usize,
}

impl Delivery<'_> {
    fn fix(&self, frame: &Frame, observation: &Observation) -> Fix {
        let noise = observation.noise.map_or(self.sensor.noise, f64::from);
        Fix {
            position: observation.position - self.sensor.offset,
            variance: noise * noise,
            age: self.tick - frame.time,
        }
    }

    fn fault(&mut self, kind: FaultKind, what: impl std::fmt::Display) {
        self.notices.push(Notice::Fault(Fault::new(&self.sensor.id, kind, what)));
    }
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

    /// Returns the seconds of looking that the frame stands for.
    pub fn deliver(&mut self, crowd: &mut Crowd, frame: &mut Frame, delivery: &mut Delivery<'_>) -> f64 {
        let sensor = &mut *delivery.sensor;
        if std::mem::take(&mut sensor.health.told_silent) {
            delivery.notices.push(Notice::Recovered { sensor: sensor.id.clone(), what: "reports again" });
        }
        match sensor.health.judge(frame) {
            Verdict::Evidence => {}
            Verdict::Suspect => return 0.0,
            Verdict::Frozen(seconds) => {
                let what = format_args!("has shown the same people at exactly the same places for {seconds:.0} s");
                delivery.notices.push(Notice::Rejected(Rejection::of(&frame.sensor, Reason::Frozen, what)));
                return 0.0;
            }
        }
        let (was_out, counts_anew, looked) =
            (sensor.was_out_before(frame), sensor.health.counts_anew(frame), sensor.look(frame));
        if frame.observations.iter().any(|seen| seen.id.is_none()) {
            sensor.linker.name(frame, (sensor.noise, sensor.period), &mut self.matcher, &mut self.pairs);
        }
        for event in &frame.events {
            if let TrackEvent::Renamed { from, to } = event {
                self.rename(crowd, delivery.number, from, to);
            }
        }
        let holder_of = |seen: &Observation| self.holders.get(&(delivery.number, seen.id.clone()?)).copied();
        self.known.clear();
        self.known.extend(frame.observations.iter().map(holder_of));
        if was_out && (counts_anew || self.are_strangers(crowd, frame, delivery)) {
            delivery.sensor.health.restarted = Some(frame.time);
            delivery.fault(FaultKind::Restarted, "gives its ids anew after an outage; its tracks are joined by place");
        }
        self.route_all(crowd, frame, delivery);
        self.end_tracks(crowd, frame, delivery);
        looked
    }

    /// Whether a third or more of the ids that are known now stand where their people cannot be.
    fn are_strangers(&self, crowd: &Crowd, frame: &Frame, delivery: &Delivery<'_>) -> bool {
        let known =
            frame.observations.iter().zip(&self.known).filter_map(|(seen, &handle)| Some((seen, crowd.get(handle?)?)));
        let strangers =
            known.clone().filter(|(seen, person)| !is_plausible(person, &delivery.fix(frame, seen), delivery));
        3 * strangers.count() >= known.count().max(1)
    }

    fn route_all(&mut self, crowd: &mut Crowd, frame: &Frame, delivery: &mut Delivery<'_>) {
        self.known.iter().take(AHEAD).flatten().for_each(|handle| crowd.expect(handle.slot, Person::DELIVERY));
        for (index, observation) in frame.observations.iter().enumerate() {
            self.known
                .get(index + AHEAD)
                .into_iter()
                .flatten()
                .for_each(|handle| crowd.expect(handle.slot, Person::DELIVERY));
            let Observation { position, .. } = observation;
            let outcome = match delivery.reach.contains(*position) {
                true => self.route(crowd, frame, delivery, (observation, self.known[index])),
                false => Err((Reason::OffFloor, "far from the floor")),
            };
            if let Err((reason, why)) = outcome {
                let what = format_args!("reports someone at ({:.1}, {:.1}), {why}", position.x, position.y);
                delivery.notices.push(Notice::Rejected(Rejection::of(&frame.sensor, reason, what)));
            }
        }
    }

    fn end_tracks(&self, crowd: &mut Crowd, frame: &mut Frame, delivery: &mut Delivery<'_>) {
        let mut end = |track: &SmolStr| {
            if let Some((_, person, hold)) = self.holder(crowd, delivery.number, track) {
                person.holds[hold].broken = true;
            }
        };
        for event in &mut frame.events {
            match event {
                TrackEvent::Ended(track) => end(track),
                TrackEvent::Alive(alive) => {
                    alive.sort();
                    delivery
                        .sensor
                        .health
                        .alive
                        .iter()
                        .filter(|track| alive.binary_search(track).is_err())
                        .for_each(&mut end);
                    std::mem::swap(&mut delivery.sensor.health.alive, alive);
                }
                TrackEvent::Renamed { .. } => {}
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
        frame: &Frame,
        delivery: &mut Delivery<'_>,
        (observation, known): (&Observation, Option<Handle>),
    ) -> Result<(), (Reason, &'static str)> {
        let (sensor, time, fix) = (delivery.number, frame.time, delivery.fix(frame, observation));
        let mut track = observation.id.clone().unwrap_or_default();
        // One id twice in a frame is two people; the second goes by a name of its own.
        for twin in 2.. {
            // What was looked up ahead is out of date only if this frame has had the id already.
            let ahead = known
                .filter(|_| twin == 2)
                .and_then(|handle| Some((handle, crowd.get(handle)?.hold_of(sensor, &track)?)));
            let found = ahead.or_else(|| self.holder(crowd, sensor, &track).map(|(handle, _, hold)| (handle, hold)));
            let Some((person, hold)) = found.and_then(|(handle, hold)| Some((crowd.get_mut(handle)?, hold))) else {
                break;
            };
            if person.holds[hold].last == time && twin < 10 {
                if twin == 2 {
                    delivery.fault(
                        FaultKind::IdTwice,
                        format_args!("has the id {track:?} twice in a frame; it is taken for two people"),
                    );
                }
                track = format_smolstr!("{}#{twin}", observation.id.as_deref().unwrap_or_default());
                continue;
            }
            let seen_as_another =
                person.sightings.iter().any(|sighting| sighting.sensor == sensor && sighting.time == time);
            let is_void = person.holds[hold].broken
                || seen_as_another
                || Some(person.holds[hold].last) < delivery.sensor.health.restarted;
            if is_void || !is_plausible(person, &fix, delivery) {
                if !is_void {
                    delivery.fault(
                        FaultKind::IdReused,
                        format_args!("has the id {track:?} jump too far for one person; it is taken for a new track"),
                    );
                }
                person.holds.remove(hold);
                break;
            }
            delivery.sensor.note_track_interval(time - person.holds[hold].last);
            person.holds[hold].last = time;
            person.sightings.push(Sighting { sensor, track, time, fix });
            return Ok(());
        }
        if crowd.len() >= delivery.most_people {
            return Err((Reason::Full, "but the floor holds filter.max_people already"));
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
    let unseen = delivery.tick - person.last_seen;
    let swerve = if delivery.sensor.vouches() { 2.0 * unseen } else { unseen.min(1.0) };
    (fix.position - person.moments.position() - person.moments.velocity() * ahead).norm()
        <= 5.0 * deviation + 0.4 + swerve
}
