//! Starts a track for a measurement that nobody claimed.

use super::credit::bind;
use super::owners::is_out_of_reach;
use super::parameters::ASSOCIATION;
use super::scan::{Deferred, Detection, Population, Scan, Weights};
use crate::filter::random::Random;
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

/// The probability of being a newcomer from which a measurement starts a track. Someone of an odd
/// build, or in an odd place, would fall short of a fixed limit in every frame. So a confident
/// measurement below it is kept by Russian roulette.
fn least_to_start(scan: &Scan<'_>, observation: usize) -> f64 {
    if scan.frame.observations[observation]
        .confidence
        .is_some_and(|confidence| confidence < ASSOCIATION.confident)
    {
        return TRACK.worth_following;
    }
    let keys = [
        scan.seed << 32 | scan.sensor as u64,
        observation as u64,
        scan.frame.time.0 as u64,
    ];
    TRACK.worth_following * f64::from(Random::new(keys).uniform())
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
    if let Some((owner, id)) = detection
        .owner
        .and_then(|owner| people.crowd.get(owner))
        .zip(seen.id.as_ref())
    {
        let has_jumped = is_out_of_reach(&owner.belief.state, state.position());
        faults::suspect_stray_id(sensor, id, has_jumped, scan.now, people.notices);
    }
    let births = detection.births + detection.returns;
    let existence = unclaimed * births / detection.unexplained();
    // Learned clutter may delay a person, but must not keep their track from starting.
    if unclaimed * births
        < least_to_start(scan, detection.observation) * (births + detection.clutter)
        || unclaimed < ASSOCIATION.least_unclaimed
        || births == 0.0
    {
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
        existence: existence.max(ASSOCIATION.newcomer_floor * TRACK.worth_following),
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
