//! People whom a sensor lists as one target. Each is taken to keep their place beside it, until the
//! sensor parts them.

use smol_str::SmolStr;

use super::owners::Owners;
use super::parameters::ASSOCIATION;
use crate::frame::{Frame, Observation, TrackEvent};
use crate::track::crowd::Crowd;

/// Before the frame is weighed: follows its merges and splits, and adds an observation for each
/// person whom a target hides.
pub fn unfold(owners: &mut Owners, crowd: &mut Crowd, sensor: usize, frame: &mut Frame) {
    for event in &frame.events {
        match event {
            TrackEvent::Merged { into, parts } => merge(owners, crowd, sensor, into, parts),
            TrackEvent::Split { from, parts } => release(owners, crowd, sensor, from, parts),
            TrackEvent::Ended(id) => release(owners, crowd, sensor, id, &[]),
            TrackEvent::Renamed { from, to } => regroup(owners, crowd, sensor, from, to),
            _ => {}
        }
    }
    let listed = frame.observations.len();
    let is_grouped = owners.grouped.iter().any(|it| it.0 == sensor);
    let is_new = |seen: &&Observation| {
        seen.id
            .as_ref()
            .is_some_and(|id| owners.look_up(sensor, id).is_none())
    };
    let new = Vec::from_iter(
        frame
            .observations
            .iter()
            .filter(|_| is_grouped)
            .filter(is_new)
            .map(|seen| seen.position),
    );
    owners.grouped.retain(|&(own, handle)| {
        let Some(person) = crowd.get_mut(handle) else {
            return false;
        };
        let position = person.belief.state.position();
        let Some(binding) = person.bindings.of_mut(own) else {
            return false;
        };
        let find = |id: &SmolStr| {
            frame.observations[..listed]
                .iter()
                .find(|seen| seen.id.as_ref() == Some(id))
        };
        if own == sensor && binding.id.as_ref().is_none_or(|id| find(id).is_some()) {
            binding.within = None;
        }
        // A new track beside them is the sensor's parting of the target.
        if own == sensor
            && new
                .iter()
                .any(|new| (new - position).norm() < ASSOCIATION.body_width)
        {
            (binding.within, binding.id) = (None, None);
        }
        let Some((host, beside)) = binding.within.as_deref_mut() else {
            return false;
        };
        if let Some(target) = find(host).filter(|_| own == sensor) {
            let [across, both, down] = target.covariance;
            frame.observations.push(Observation {
                id: binding.id.clone(),
                position: target.position + *beside.get_or_insert(position - target.position),
                covariance: [
                    across + ASSOCIATION.within_group,
                    both,
                    down + ASSOCIATION.within_group,
                ],
                edges: None,
                confidence: target.confidence,
            });
        }
        true
    });
    // The same order after a restart.
    frame.observations[listed..].sort_by(|a, b| a.id.cmp(&b.id));
}

pub fn merge(
    owners: &mut Owners,
    crowd: &mut Crowd,
    sensor: usize,
    into: &SmolStr,
    parts: &[SmolStr],
) {
    for part in parts.iter().filter(|&part| part != into) {
        regroup(owners, crowd, sensor, part, into);
        let has_bearer = owners.binding(crowd, sensor, into).is_some();
        match owners.binding(crowd, sensor, part) {
            Some((handle, binding)) if has_bearer => {
                let was_apart = binding
                    .within
                    .replace(Box::new((into.clone(), None)))
                    .is_none();
                if was_apart {
                    owners.grouped.push((sensor, handle));
                }
            }
            Some((handle, _)) => owners.give(crowd, sensor, into, handle),
            None => {}
        }
    }
}

/// Those whom one target hid are now hidden by another.
fn regroup(owners: &Owners, crowd: &mut Crowd, sensor: usize, from: &SmolStr, to: &SmolStr) {
    for &(_, handle) in owners.grouped.iter().filter(|(own, _)| *own == sensor) {
        let binding = crowd
            .get_mut(handle)
            .and_then(|person| person.bindings.of_mut(sensor));
        if let Some(within) = binding
            .and_then(|binding| binding.within.as_deref_mut())
            .filter(|within| within.0 == *from)
        {
            *within = (to.clone(), None);
        }
    }
}

/// Whoever's id is not among the `parts` loses it, and is known again by place.
fn release(owners: &Owners, crowd: &mut Crowd, sensor: usize, host: &SmolStr, parts: &[SmolStr]) {
    for &(_, handle) in owners.grouped.iter().filter(|(own, _)| *own == sensor) {
        if let Some(binding) = crowd
            .get_mut(handle)
            .and_then(|person| person.bindings.of_mut(sensor))
            && binding.within.take_if(|within| within.0 == *host).is_some()
        {
            binding.id.take_if(|id| !parts.contains(id));
        }
    }
    if let Some((_, binding)) = owners
        .binding(crowd, sensor, host)
        .filter(|_| !parts.is_empty() && !parts.contains(host))
    {
        binding.id = None;
    }
}
