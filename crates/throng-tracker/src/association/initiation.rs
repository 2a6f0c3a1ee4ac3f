//! Starts a track for a measurement that nobody claimed.

use super::credit::bind;
use super::owners::is_out_of_reach;
use super::parameters::ASSOCIATION;
use super::scan::{Deferred, Detection, Population, Scan, Weights};

use crate::sensor::doubt::Taken;
use crate::sensor::faults;
use crate::track::birth::Unclaimed;
use crate::track::handle::Handle;
use crate::track::parameters::TRACK;

/// Also notes with the sensor what its observations were taken for. `born` gets the new tracks.
pub fn start_tracks<const M: usize>(
    scan: &Scan<'_>,
    weights: &mut Weights<M>,
    people: &mut Population<'_>,
    deferred: &mut Deferred,
    born: &mut Vec<Handle>,
) {
    let mut taken = Taken::default();
    for (detection, &demand) in weights.detections.iter_mut().zip(&weights.demand) {
        born.extend(start_unclaimed(scan, detection, demand, people, deferred));
        let confidence = scan.frame.observations[detection.observation].confidence;
        if let Some(confidence) = confidence.filter(|_| {
            scan.births
                .terrain
                .clearance(detection.measurement.newcomer.position())
                > 0.0
        }) {
            let sensor = &mut people.sensors.all[scan.sensor];
            let seconds = sensor.revisit().min(ASSOCIATION.most_clutter_seconds);
            sensor
                .profile
                .confidences
                .note(confidence, detection.labelled, seconds);
        }
        let Taken {
            people: as_people,
            off_floor,
            ..
        } = detection.taken;
        let scale = 1.0 / (as_people + off_floor).max(1.0);
        taken.people += as_people * scale;
        taken.off_floor += off_floor * scale;
        taken.clutter += 1.0 - (as_people + off_floor) * scale;
    }
    people.sensors.all[scan.sensor].account.add(taken);
}

/// A newcomer starts at its unclaimed share of β / (β + κ).
fn start_unclaimed<const M: usize>(
    scan: &Scan<'_>,
    detection: &mut Detection<M>,
    demand: f64,
    people: &mut Population<'_>,
    deferred: &mut Deferred,
) -> Option<Handle> {
    let (sensor, seen) = (
        &mut people.sensors.all[scan.sensor],
        &scan.frame.observations[detection.observation],
    );
    let (state, unclaimed) = (
        &detection.measurement.newcomer,
        (1.0 / (1.0 + demand)).min(1.0 - detection.claimed),
    );
    detection
        .owner_fit
        .into_iter()
        .for_each(|fit| sensor.ids.learn_honoured(fit));
    // An owner who took it has been struck off.
    let owner = detection.owner.and_then(|owner| people.crowd.get(owner));
    let has_jumped =
        owner.is_some_and(|owner| is_out_of_reach(&owner.belief.state, state.position()));
    if let Some(id) = owner.and(seen.id.as_ref()) {
        faults::suspect_stray_id(sensor, id, has_jumped, scan.now, people.notices);
    }
    let births = detection.births + detection.returns;
    let existence = unclaimed * births / detection.unexplained();
    // An id that can be relied on goes to one track only.
    let is_named = seen.id.is_some() && sensor.ids.is_reliable();
    let least = if is_named {
        0.5
    } else {
        ASSOCIATION.least_unclaimed
    };
    if unclaimed < least || births == 0.0 {
        return None;
    }
    // One box that jumps is far likelier than a newcomer with the id of someone who is still there.
    let existence = existence
        * if has_jumped {
            TRACK.worth_following / 2.0
        } else {
            1.0
        };
    if existence < TRACK.worth_following {
        sensor
            .profile
            .recycled
            .add(scan.frame.time, state, existence);
        return None;
    }
    if people.crowd.len() >= scan.most_people {
        people.notices.push(faults::floor_is_full(
            &sensor.id,
            state.position(),
            scan.most_people,
        ));
        return None;
    }
    let is_on_floor = scan.births.terrain.clearance(state.position()) > -TRACK.edge_margin;
    *(if is_on_floor {
        &mut detection.taken.people
    } else {
        &mut detection.taken.off_floor
    }) += existence;
    let unclaimed = Unclaimed {
        sensor: scan.sensor,
        time: scan.frame.time,
        state: *state,
        existence,
        false_share: if sensor.is_event_driven() {
            0.0
        } else {
            (ASSOCIATION.most_clutter_seconds / sensor.revisit()).min(1.0)
        },
        is_first_frame: sensor.first_frame == Some(scan.frame.time),
    };
    let handle = scan.births.start(
        &unclaimed,
        scan.now,
        people.crowd,
        people.index,
        people.sensors,
    );
    bind(
        scan,
        (handle, people.crowd.get_mut(handle)?),
        detection,
        None,
        &mut people.sensors.all[scan.sensor],
        deferred,
    );
    Some(handle)
}
