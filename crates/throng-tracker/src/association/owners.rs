//! Which person bears each of the sensors' ids, and what sensors say of their ids.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_floor::{Vec2, unit};

use super::parameters::ASSOCIATION;
use crate::filter::kalman::{Gaussian, Isotropic};
use crate::frame::{Frame, Observation, Timed, TrackEvent};
use crate::sensor::build::Build;
use crate::sensor::coverage::Coverage;
use crate::time::Time;
use crate::track::binding::{Binding, MOST_BINDINGS};
use crate::track::crowd::Crowd;
use crate::track::handle::Handle;
use crate::track::parameters::TRACK;
use crate::track::person::Person;

/// The people's own bindings are the truth; an entry here may be stale.
#[derive(Default)]
pub struct Owners {
    /// By sensor, so that a frame reads one small table.
    bearers: Vec<FxHashMap<SmolStr, Handle>>,
    /// Those whom a sensor lists under another's id, each with that sensor.
    pub grouped: Vec<(usize, Handle)>,
}

impl Owners {
    pub fn rebuild(&mut self, crowd: &Crowd) {
        self.bearers.iter_mut().for_each(FxHashMap::clear);
        self.grouped.clear();
        crowd
            .iter()
            .for_each(|(handle, person)| self.note(handle, person));
    }

    pub fn note(&mut self, handle: Handle, person: &Person) {
        for binding in person.bindings.iter() {
            if let Some(id) = &binding.id {
                self.insert(binding.sensor, id, handle);
            }
        }
        for binding in person
            .bindings
            .iter()
            .filter(|binding| binding.within.is_some())
        {
            if !self.grouped.contains(&(binding.sensor, handle)) {
                self.grouped.push((binding.sensor, handle));
            }
        }
    }

    fn insert(&mut self, sensor: usize, id: &SmolStr, bearer: Handle) {
        self.bearers
            .resize_with(self.bearers.len().max(sensor + 1), FxHashMap::default);
        self.bearers[sensor].insert(id.clone(), bearer);
    }

    /// Drops the stale entries once they outnumber the rest.
    pub fn tidy(&mut self, crowd: &Crowd) {
        let entries: usize = self.bearers.iter().map(FxHashMap::len).sum();
        if entries > 1000 + 2 * MOST_BINDINGS * crowd.len() {
            self.rebuild(crowd);
        }
    }

    /// It may be stale.
    pub fn look_up(&self, sensor: usize, id: &SmolStr) -> Option<Handle> {
        self.bearers.get(sensor)?.get(id).copied()
    }

    pub fn binding<'c>(
        &self,
        crowd: &'c mut Crowd,
        sensor: usize,
        id: &SmolStr,
    ) -> Option<(Handle, &'c mut Binding)> {
        let handle = self.look_up(sensor, id)?;
        let binding = crowd.get_mut(handle)?.bindings.of_mut(sensor)?;
        (binding.id.as_ref() == Some(id)).then_some((handle, binding))
    }

    /// Takes an id from whoever bears it, and gives it to someone who has a binding by that sensor.
    pub fn give(&mut self, crowd: &mut Crowd, sensor: usize, id: &SmolStr, to: Handle) {
        self.binding(crowd, sensor, id)
            .into_iter()
            .for_each(|(_, binding)| binding.id = None);
        if let Some(binding) = crowd
            .get_mut(to)
            .and_then(|person| person.bindings.of_mut(sensor))
        {
            binding.id = Some(id.clone());
            self.insert(sensor, id, to);
        }
    }

    fn end(&self, crowd: &mut Crowd, sensor: usize, id: &SmolStr) {
        self.binding(crowd, sensor, id)
            .into_iter()
            .for_each(|(_, binding)| {
                (binding.id, binding.ended, binding.still) = (None, true, false)
            });
    }

    fn hold(&self, crowd: &mut Crowd, sensor: usize, id: &SmolStr) {
        let Some((handle, binding)) = self.binding(crowd, sensor, id) else {
            return;
        };
        binding.still = true;
        let Some(state) = crowd.get_mut(handle).map(|person| &mut person.belief.state) else {
            return;
        };
        state.mean.fixed_rows_mut::<2>(2).fill(0.0);
        let position = (TRACK.still_within.powi(2) - state.position_variance()).max(0.0);
        state.inflate(Isotropic {
            position,
            ..Isotropic::default()
        });
    }

    /// Lists those as people whom the sensor has called so before, and now calls something else.
    pub fn reclaim(&self, crowd: &mut Crowd, sensor: usize, frame: &mut Frame) {
        for event in &frame.events {
            if let TrackEvent::OtherClass(seen) = event
                && let Some((handle, _)) = seen
                    .id
                    .as_ref()
                    .and_then(|id| self.binding(crowd, sensor, id))
                && crowd
                    .get(handle)
                    .is_some_and(|person| person.identity.shown)
                && frame.observations.iter().all(|other| other.id != seen.id)
            {
                frame.observations.push(Observation::clone(seen));
            }
        }
    }

    /// Before the frame is weighed.
    pub fn follow_renames(&mut self, crowd: &mut Crowd, sensor: usize, frame: &Frame) {
        for event in &frame.events {
            let TrackEvent::Renamed { from, to } = event else {
                continue;
            };
            // If the new name is in use already, it has its person, and the old track simply ends.
            match (
                self.binding(crowd, sensor, to).is_some(),
                self.binding(crowd, sensor, from),
            ) {
                (true, _) if from != to => self.end(crowd, sensor, from),
                (false, Some((handle, _))) => self.give(crowd, sensor, to, handle),
                _ => {}
            }
        }
    }

    /// After the frame is weighed. `alive` is the tracks of the sensor's last heartbeat, in order.
    pub fn follow_ends(
        &self,
        crowd: &mut Crowd,
        (sensor, frame): &mut Timed,
        (now, coverage): (Time, Option<&Coverage>),
        alive: &mut Vec<SmolStr>,
    ) {
        let sensor = *sensor;
        for event in &mut frame.events {
            match event {
                TrackEvent::Ended(id) => self.end(crowd, sensor, id),
                TrackEvent::Still(id) => self.hold(crowd, sensor, id),
                TrackEvent::Alive(ids) => {
                    ids.sort();
                    alive
                        .iter()
                        .filter(|id| ids.binary_search(id).is_err())
                        .for_each(|id| self.end(crowd, sensor, id));
                    std::mem::swap(alive, ids);
                }
                TrackEvent::Lost {
                    id,
                    position,
                    seconds,
                } => {
                    if let Some((handle, _)) = self.binding(crowd, sensor, id)
                        && let Some(person) = crowd.get_mut(handle)
                    {
                        take_back(person, sensor, (*position, *seconds), now, coverage);
                    }
                    self.end(crowd, sensor, id);
                }
                TrackEvent::Renamed { .. }
                | TrackEvent::Merged { .. }
                | TrackEvent::Split { .. }
                | TrackEvent::OtherClass(_) => {}
            }
        }
    }

    /// Whether a third or more of the frame's known ids now stand where their people cannot be, as
    /// after a restart.
    pub fn are_strangers(&self, crowd: &mut Crowd, sensor: usize, frame: &Frame) -> bool {
        let (mut known, mut strangers) = (0, 0);
        for seen in &frame.observations {
            let handle = seen
                .id
                .as_ref()
                .and_then(|id| self.binding(crowd, sensor, id))
                .map(|(handle, _)| handle);
            if let Some(state) = handle
                .and_then(|handle| crowd.get(handle))
                .map(|person| &person.belief.state)
            {
                known += 1;
                strangers += usize::from(is_out_of_reach(state, seen.position));
            }
        }
        3 * strangers >= known.max(1)
    }
}

/// A sensor has watched the ground round `position` for so many seconds without finding the person.
/// So they never went where their belief has coasted to meanwhile, unless they left its view or
/// another sensor saw them.
fn take_back(
    person: &mut Person,
    sensor: usize,
    (position, seconds): (Vec2, f64),
    now: Time,
    coverage: Option<&Coverage>,
) {
    let ahead = position + unit(person.belief.state.velocity()) * ASSOCIATION.edge_of_view;
    let was_seen = person
        .bindings
        .latest_besides(sensor)
        .is_some_and(|other| now - other.last < seconds);
    if was_seen || coverage.is_some_and(|coverage| coverage.depth(ahead) < 0.0) {
        return;
    }
    let mut state = Build::Adult.at(position);
    state.inflate(Isotropic {
        position: TRACK.still_within.powi(2),
        velocity: TRACK.still_within.powi(2),
        ..Isotropic::default()
    });
    person.belief.restart(state);
    if person.history.last_seen < now {
        (person.history.seen_before, person.history.last_seen) = (person.history.last_seen, now);
    }
    person
        .bindings
        .of_mut(sensor)
        .into_iter()
        .for_each(|binding| binding.missed = seconds);
}

/// Whether no error of a sensor and no swerve could put someone there.
pub fn is_out_of_reach(state: &Gaussian, position: Vec2) -> bool {
    (position - state.position()).norm()
        > ASSOCIATION.beyond_reach + 5.0 * state.position_variance().sqrt()
}
