//! Bodies do not overlap, and two tracks that prove to be one person become one.

use throng_floor::Vec2;

use super::owners::Owners;
use super::parameters::ASSOCIATION;
use crate::filter::kalman::Gaussian;
use crate::sensor::coverage::Coverage;
use crate::sensor::registry::Sensors;
use crate::time::Time;
use crate::track::binding::Binding;
use crate::track::crowd::Crowd;
use crate::track::handle::Handle;
use crate::track::parameters::TRACK;
use crate::track::person::Person;
use crate::track::record::Record;
use crate::track::trace::Join;

/// Someone who had rows of their own before they proved to be another person.
pub struct Absorbed {
    pub record: Record,
    pub first_position: Vec2,
    pub continued_as: i64,
}

/// What a merge must keep up to date.
pub struct Merger<'a> {
    pub owners: &'a mut Owners,
    pub absorbed: &'a mut Vec<Absorbed>,
    pub joins: &'a mut Vec<Join>,
}

impl Merger<'_> {
    /// Returns whether both were still there.
    pub fn merge(&mut self, crowd: &mut Crowd, kept: Handle, lost: Handle) -> bool {
        if crowd.get(kept).is_none() {
            return false;
        }
        let Some((mut other, person)) = crowd.dismiss(lost).zip(crowd.get_mut(kept)) else {
            return false;
        };
        let both = other.identity.record.zip(person.identity.record);
        self.absorbed.extend(both.map(|(record, own)| Absorbed {
            record,
            first_position: other.history.first_position,
            continued_as: own.id,
        }));
        self.joins.push(Join {
            kept: kept.key,
            lost: lost.key,
            grip: person.loss.grip,
        });
        person.absorb(&mut other);
        self.owners.note(kept, person);
        true
    }

    /// Weighs each person in sight against the one nearest to them, `seconds` after the last time.
    pub fn part_or_merge(
        &mut self,
        now: Time,
        seconds: f64,
        crowd: &mut Crowd,
        sensors: &Sensors,
        coverage: &[Option<Coverage>],
    ) {
        for slot in 0..crowd.extent() {
            let Some((own, (twin, _))) = crowd
                .handle(slot)
                .zip(crowd.at(slot).and_then(|person| person.identity.twin))
            else {
                continue;
            };
            let both = crowd.get_both(own, twin);
            let Some((person, other)) = both.filter(|(person, other)| {
                !other.belief.is_coasting() && rank(other) > rank(person)
            }) else {
                continue;
            };
            let overlap = overlap(&person.belief.state, &other.belief.state);
            person.existence.weigh(
                (1.0 - other.existence.probability() * overlap)
                    .powf(seconds / ASSOCIATION.overlap_period),
            );
            let alike = are_alike(person, other)
                && !are_told_apart([person, other], now, sensors, coverage);
            let lasted =
                person.identity.twin.map_or(
                    0.0,
                    |(_, lasted)| if alike { lasted + seconds } else { 0.0 },
                );
            person.identity.twin = Some((twin, lasted));
            let is_borrowing = person
                .tentative
                .as_ref()
                .is_some_and(|tentative| tentative.chosen.is_some());
            if !is_borrowing && lasted >= TRACK.twin_seconds {
                self.merge(crowd, twin, own);
            }
        }
    }
}

/// Of two who overlap, the one of lower rank gives way: the less likely, or of two who are sure the
/// younger.
fn rank(person: &Person) -> (f64, std::cmp::Reverse<u64>) {
    (
        person.existence.probability().min(0.95),
        std::cmp::Reverse(person.key),
    )
}

/// The probability that two centres are less than a body's width apart. The curve is fitted to a
/// normal distribution's mass within that circle.
fn overlap(one: &Gaussian, other: &Gaussian) -> f64 {
    let reach = ASSOCIATION.body_width.powi(2)
        + 2.0 * (one.position_variance() + other.position_variance());
    ASSOCIATION.body_width.powi(2) / reach
        * (-0.7 * ((one.position() - other.position()).norm_squared() / reach).powi(2)).exp()
}

pub fn are_alike(one: &Person, other: &Person) -> bool {
    let (a, b) = (&one.belief.state, &other.belief.state);
    other.history.confirmed
        && (a.position() - b.position()).norm() < TRACK.twin_distance
        && (a.velocity() - b.velocity()).norm() < TRACK.twin_speed
}

/// Whether a sensor has lately seen both, or could have seen only one because its coverage ends
/// between them.
fn are_told_apart(
    pair: [&Person; 2],
    now: Time,
    sensors: &Sensors,
    coverage: &[Option<Coverage>],
) -> bool {
    let is_fresh = |binding: &&Binding| {
        now - binding.last <= TRACK.twin_seconds + sensors.all[binding.sensor].revisit()
    };
    let counts = |binding: &&Binding| is_fresh(binding) || sensors.all[binding.sensor].ids.are_true;
    let shared = pair[0]
        .bindings
        .iter()
        .filter(counts)
        .any(|binding| pair[1].bindings.of(binding.sensor).filter(counts).is_some());
    let watches = |seen: &Person, unseen: &Person| {
        let covers = |binding: &Binding| {
            coverage[binding.sensor]
                .as_ref()
                .is_none_or(|coverage| coverage.depth(unseen.belief.state.position()) > 0.1)
        };
        seen.bindings.iter().filter(is_fresh).any(covers)
    };
    let apart = (pair[0].belief.state.position() - pair[1].belief.state.position()).norm();
    shared
        || !(apart < ASSOCIATION.same_spot
            || (watches(pair[0], pair[1]) && watches(pair[1], pair[0])))
}
