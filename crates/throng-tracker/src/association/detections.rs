//! Turns a frame's observations into measurements, each with its intensities of clutter and of
//! births.

use super::parameters::ASSOCIATION;
use super::scan::{Detection, Pairing, Predicted, Scan};
use crate::notice::Notice;
use crate::sensor::doubt::Taken;
use crate::sensor::faults;
use crate::sensor::model::LinearisedModel;
use crate::sensor::parameters::SENSOR;
use crate::sensor::registry::Sensor;
use crate::track::parameters::TRACK;

pub fn read_detections<const M: usize>(
    scan: &Scan<'_>,
    model: &impl LinearisedModel<M>,
    people: Predicted<'_>,
    (sensor, notices): (&mut Sensor, &mut Vec<Notice>),
    detections: &mut Vec<Detection<M>>,
) {
    let (seconds, is_first_frame) = (
        sensor.revisit(),
        sensor.first_frame == Some(scan.frame.time),
    );
    let curve = sensor.profile.confidences.curve;
    let lasting = sensor.profile.correlation.share();
    let oldest = scan.frame.time - sensor.patience();
    sensor.profile.recycled.forget_before(oldest);
    let mut unused = Taken::default();
    detections.clear();
    for (observation, seen) in scan.frame.observations.iter().enumerate() {
        let Some(measurement) = model.measure(seen) else {
            unused.clutter += 1.0;
            continue;
        };
        let position = measurement.newcomer.position();
        if !scan.reach.contains(position) {
            notices.push(faults::off_floor(
                &sensor.id,
                position,
                seen.edges.is_some() || seen.covariance[0] > 0.0,
            ));
            unused.off_floor += 1.0;
            continue;
        }
        let clutter_odds = seen.confidence.map(|it| curve.odds_of_clutter(it));
        let assumed = match clutter_odds {
            _ if sensor.is_event_driven() => 0.0,
            Some(odds) => odds * measurement.clutter * (1.0 + (odds / SENSOR.cut).powi(3)),
            None => {
                SENSOR.clutter_rate
                    * seconds.min(ASSOCIATION.most_clutter_seconds)
                    * measurement
                        .per_square_metre
                        .max(measurement.clutter / SENSOR.point_clutter)
            }
        };
        let (births, returns, claimed, taken) = Default::default();
        let learned_clutter =
            sensor.detection.clutter(position) * measurement.clutter / SENSOR.point_clutter;
        detections.push(Detection {
            measurement,
            observation,
            bearer: None,
            owner: None,
            lasting,
            owner_fit: None,
            clutter_odds,
            clutter: assumed,
            learned_clutter,
            births,
            returns,
            claimed,
            labelled: 0.0,
            taken,
        });
    }
    find_bearers(scan, people, sensor, detections);
    for detection in detections.iter_mut() {
        // Beside a known id the exact rate hardly matters, and looking it up is dear.
        let rate = if detection.owner.is_some() {
            TRACK.births_elsewhere
        } else {
            scan.births
                .at(detection.measurement.newcomer.position())
                .rate
        };
        detection.births = detection.measurement.per_square_metre
            * if is_first_frame {
                scan.births
                    .present(detection.measurement.newcomer.position())
            } else {
                rate * seconds.max(ASSOCIATION.least_birth_seconds)
            };
        // Frames that are close err together, so their evidence is scaled down. A weak detection that
        // comes again is mostly the detector repeating its mistake.
        let share = (seconds / TRACK.independent_frames).min(1.0);
        let clutter = detection.clutter + detection.learned_clutter + 1e-300;
        for (people, density) in sensor
            .profile
            .recycled
            .near(scan.frame.time, &detection.measurement.newcomer)
        {
            detection.births += people
                * clutter
                * (density * detection.measurement.per_square_metre / clutter).powf(share)
                / (1.0 + detection.clutter_odds.unwrap_or(0.0)).powi(3);
        }
    }
    sensor.account.add(unused);
}

/// In short loops, so that the processor waits for many people's records at once.
fn find_bearers<const M: usize>(
    scan: &Scan<'_>,
    people: Predicted<'_>,
    sensor: &Sensor,
    detections: &mut [Detection<M>],
) {
    let id_of =
        |detection: &Detection<M>| scan.frame.observations[detection.observation].id.as_ref();
    for detection in detections.iter_mut() {
        detection.bearer = id_of(detection).and_then(|id| people.owners.look_up(scan.sensor, id));
    }
    for detection in detections.iter_mut() {
        let (Some(id), Some(bearer)) = (id_of(detection), detection.bearer) else {
            continue;
        };
        let person = people.crowd.get(bearer);
        let binding = person.and_then(|person| person.bindings.of(scan.sensor));
        let still_bears = binding.is_some_and(|binding| {
            binding.id.as_ref() == Some(id) && Some(binding.last) >= sensor.health.restarted
        });
        detection.bearer = still_bears.then_some(bearer);
        detection.owner = (still_bears && !sensor.ids.is_suspect(id, scan.now)).then_some(bearer);
    }
}

/// A detector gives off duplicates of those whom it sees, which lie about them as sloppy
/// measurements do.
pub fn add_duplicates<const M: usize>(
    detection: &mut Detection<M>,
    existence: f64,
    pairing: &Pairing,
) {
    let (sloppy_share, _) = detection.measurement.errors[1];
    let intensity =
        |odds: f64| odds * SENSOR.duplicates * existence * pairing.likelihoods[1] / sloppy_share;
    detection.clutter += detection.clutter_odds.map_or(0.0, intensity);
}
