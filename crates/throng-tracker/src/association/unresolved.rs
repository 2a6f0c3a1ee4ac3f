//! Two people whom a sensor has run into one target without saying so. One of them goes missing, and
//! a measurement lies midway between the two.

use throng_floor::Vec2;

use super::groups;
use super::merging::are_alike;
use super::parameters::ASSOCIATION;
use super::scan::{Population, Scan, Target, Weights};
use crate::track::handle::Handle;
use crate::track::person::Person;

/// Whether the frame has left out someone in plain view, who has another beside them.
pub fn is_missed<const M: usize>(scan: &Scan<'_>, target: &Target<M>, person: &Person) -> bool {
    person.history.last_seen < scan.now
        && person.identity.twin.is_some()
        && scan.frame.complete
        && target.cover > 0.9
}

/// After the frame's targets are updated, and before it starts tracks.
pub fn find_merged<const M: usize>(
    scan: &Scan<'_>,
    weights: &mut Weights<M>,
    people: &mut Population<'_>,
) {
    for &handle in &weights.missed {
        let Some((pair, positions)) = missing_beside_another(scan, handle, people) else {
            continue;
        };
        let middle = positions[0].lerp(&positions[1], 0.5);
        let fit = |index: usize| {
            let alone = &weights.detections[index].measurement.newcomer;
            // The prediction errs about as much as the measurement.
            let miss = |from: Vec2| {
                (alone.position() - from).norm_squared() / (4.0 * alone.position_variance())
            };
            let lead = miss(positions[0]).min(miss(positions[1])) - miss(middle);
            lead > ASSOCIATION.merged_lead && miss(middle) < ASSOCIATION.gate
        };
        let Some(index) = (0..weights.detections.len()).find(|&index| fit(index)) else {
            continue;
        };
        let id_of = |handle| {
            people
                .crowd
                .get(handle)?
                .bindings
                .of(scan.sensor)?
                .id
                .clone()
        };
        let into = &scan.frame.observations[weights.detections[index].observation].id;
        let (Some(into), [Some(first), Some(second)]) = (into, pair.map(id_of)) else {
            continue;
        };
        if weights.detections[index].owner.is_none()
            && (*into == second || weights.detections[index].claimed < 0.5)
        {
            groups::merge(
                people.owners,
                people.crowd,
                scan.sensor,
                into,
                &[second, first],
            );
            weights.detections[index].claimed = 1.0;
        }
    }
}

/// Someone whom the sensor has just left out and their companion, with where each was expected.
fn missing_beside_another(
    scan: &Scan<'_>,
    handle: Handle,
    people: &Population<'_>,
) -> Option<([Handle; 2], [Vec2; 2])> {
    let patience = people.sensors.all[scan.sensor].patience();
    let person = people.crowd.get(handle)?;
    let (twin, _) = person.identity.twin?;
    let other = people
        .crowd
        .get(twin)
        .filter(|other| are_alike(person, other))?;
    let expected = |person: &Person| {
        let binding = person.bindings.of(scan.sensor)?;
        let since = scan.frame.time - binding.last;
        let is_known = person.identity.shown
            && person.tentative.is_none()
            && binding.within.is_none()
            && since <= patience;
        let state = &person.belief.state;
        is_known.then(|| match since {
            0.0 => binding.position - binding.innovation,
            _ => state.position() - state.velocity() * scan.age(),
        })
    };
    Some(([handle, twin], [expected(person)?, expected(other)?]))
}
