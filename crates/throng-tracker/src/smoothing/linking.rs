//! Links the ends of tracklets to later starts, by one assignment. A link gains the log-odds of one
//! person's walk against a departure and an arrival. What the links show of each blind spot is
//! learned, and they are then made again.

use std::f64::consts::TAU;

use throng_floor::Vec2;

use super::ends::End;
use super::gait::{Gait, GaitState, measured};
use super::parameters::SMOOTHING;
use super::passages::{Gap, Passages};
use super::rivals::{Way, swaps};
use super::tracklets::{Successor, Tracklet, Tracklets, longest_gap};
use super::way::{length, way_round};
use crate::association::assignment::{Matcher, Pair};
use crate::floor::scenery::Scenery;
use crate::time::Time;
use crate::track::neighbours::Buckets;
use crate::track::trace::FloorMeasurement;

const ROUNDS: usize = 3;
/// A group of more rivals than this is settled greedily.
const LARGEST_EXACT: usize = 1200;
/// A pair that is so many nats short before anything is learned will never be linked.
const HOPELESS: f64 = 8.0;

struct PossibleLink {
    tracklets: [u64; 2],
    gap: Gap,
    /// Straight across the gap.
    velocity: Vec2,
    /// All of the gain but the fit of the walk.
    odds: f64,
    /// Set if the tracker chose it: how firmly a stream carried them.
    grip: Option<f64>,
}

/// The state at the last of some measurements.
pub fn end_of(measurements: &[FloorMeasurement], gait: &Gait) -> Option<GaitState> {
    let last = measurements.last()?;
    let from = measurements.partition_point(|seen| seen.time < last.time - SMOOTHING.support);
    gait.last_state(measurements[from.saturating_sub(1)..].iter().map(measured))
}

/// The state at a tracklet's first, with time running backward.
pub fn start_of(tracklet: &Tracklet, gait: &Gait) -> Option<GaitState> {
    let until = tracklet
        .measurements
        .partition_point(|seen| seen.time < tracklet.first().time + SMOOTHING.support);
    gait.last_state(
        tracklet.measurements[..tracklet.measurements.len().min(until + 1)]
            .iter()
            .rev()
            .map(measured),
    )
}

/// Proposes a successor for every tracklet that has ended by `now`, and decides those that ended
/// before `horizon`.
pub fn link(
    tracklets: &mut Tracklets,
    passages: &mut Passages,
    gait: &Gait,
    scenery: &Scenery<'_>,
    [horizon, now]: [Time; 2],
) {
    let candidates = candidates(tracklets, passages, gait, scenery, now);
    let mut chosen = Vec::from_iter(
        candidates
            .iter()
            .filter(|candidate| candidate.grip.is_some()),
    );
    let (mut learned, mut matcher) = (passages.clone(), Matcher::default());
    for _ in 0..ROUNDS {
        learned = passages.taught(chosen.iter().map(|candidate| &candidate.gap));
        let gain = |candidate: &PossibleLink| {
            let own = learned.density(&candidate.gap) + candidate.odds;
            candidate.grip.map_or(own, |grip| {
                (own + SMOOTHING.trackers_choice).max(SMOOTHING.least_choice)
                    + SMOOTHING.choice_in_stream * grip
            })
        };
        let worthwhile = Vec::from_iter(
            candidates
                .iter()
                .map(|it| (it, gain(it)))
                .filter(|(_, gain)| *gain > 0.0),
        );
        let pair = |(it, score): &(&PossibleLink, f64)| Pair {
            left: it.tracklets[0] as usize,
            right: it.tracklets[1] as usize,
            score: *score,
        };
        chosen.clear();
        matcher.solve(
            &Vec::from_iter(worthwhile.iter().map(pair)),
            LARGEST_EXACT,
            |index| chosen.push(worthwhile[index].0),
        );
        chosen.sort_by_key(|candidate| candidate.tracklets);
    }
    tracklets
        .all
        .values_mut()
        .filter(|tracklet| matches!(tracklet.successor, Successor::Proposed(_)))
        .for_each(|tracklet| tracklet.successor = Successor::Open);
    let way = |it: &PossibleLink| Way {
        tracklets: it.tracklets,
        gain: learned.density(&it.gap) + it.odds,
        velocity: it.velocity,
    };
    let swaps = swaps(
        &Vec::from_iter(candidates.iter().map(way)),
        chosen.iter().map(|candidate| candidate.tracklets),
    );
    for candidate in &chosen {
        let since = tracklets.all[&candidate.tracklets[1]].first().time;
        tracklets
            .all
            .entry(candidate.tracklets[0])
            .and_modify(|tracklet| {
                tracklet.measurements.retain(|seen| seen.time < since);
                tracklet.swaps = swaps
                    .get(&candidate.tracklets[0])
                    .copied()
                    .unwrap_or_default();
                (tracklet.successor, tracklet.gap_widths) = (
                    Successor::Proposed(candidate.tracklets[1]),
                    Some(learned.widths(&candidate.gap)),
                );
            });
    }
    chosen.retain(|candidate| tracklets.all[&candidate.tracklets[0]].last().time < horizon);
    *passages = passages.taught(chosen.iter().map(|candidate| &candidate.gap));
    chosen.iter().for_each(|candidate| {
        _ = tracklets
            .all
            .entry(candidate.tracklets[1])
            .and_modify(|tracklet| tracklet.is_claimed = true)
    });
    for tracklet in tracklets
        .all
        .values_mut()
        .filter(|tracklet| tracklet.last().time < horizon)
    {
        tracklet.successor = Successor::Decided(tracklet.successor.next());
    }
}

fn candidates(
    tracklets: &Tracklets,
    passages: &Passages,
    gait: &Gait,
    scenery: &Scenery<'_>,
    now: Time,
) -> Vec<PossibleLink> {
    let is_open = |tracklet: &Tracklet| !matches!(tracklet.successor, Successor::Decided(_));
    let ended = tracklets.all.iter().filter(|(_, it)| {
        is_open(it) && now - it.last().time > longest_gap(it.last(), scenery.sensors)
    });
    let ends = Vec::from_iter(ended.filter_map(|(&number, tracklet)| {
        Some((
            number,
            tracklet,
            end_of(&tracklet.measurements, gait)?,
            tracklet.had_rows(),
        ))
    }));
    let shut_in = Vec::from_iter(ends.iter().map(|(_, tracklet, end, _)| {
        let way_out = End::beyond(end, tracklet.last().sensor, f64::INFINITY, scenery);
        f64::from(!scenery.births.open_edges)
            * (1.0 - way_out.exits.iter().map(|exit| exit.1).sum::<f64>())
    }));
    let mut near = Buckets::default();
    near.fill(
        ends.iter()
            .enumerate()
            .map(|(index, end)| (end.2.position(), index)),
    );
    let mut found = Vec::new();
    for (&number, tracklet) in tracklets
        .all
        .iter()
        .filter(|(_, tracklet)| !tracklet.is_claimed)
    {
        let Some(start) = start_of(tracklet, gait) else {
            continue;
        };
        let chosen = tracklet
            .follows
            .and_then(|(before, _)| ends.binary_search_by_key(&before, |end| end.0).ok());
        let (arrival, had_rows) = (arrivals(scenery, &start), tracklet.had_rows());
        let others = near
            .within(start.position(), SMOOTHING.longest_way)
            .map(|(_, &index)| index)
            .filter(|&index| Some(index) != chosen);
        for index in chosen
            .into_iter()
            .chain(others.filter(|&index| had_rows && ends[index].3))
        {
            let ((before, earlier, end, _), first) = (&ends[index], tracklet.first());
            let strayed = earlier.last().time - first.time;
            let Some((last, end)) = (match strayed < 0.0 {
                true => Some((earlier.last(), *end)),
                false => taken_over(earlier, tracklet)
                    .and_then(|kept| kept.last().zip(end_of(kept, gait))),
            }) else {
                continue;
            };
            let grip = tracklet
                .follows
                .filter(|_| Some(index) == chosen)
                .map(|it| it.1);
            let (seconds, metres) = (
                first.time - last.time,
                (start.position() - end.position()).norm(),
            );
            let speed = SMOOTHING
                .hurry
                .max(1.5 * end.course().norm().min(start.course().norm()));
            if metres > 0.7 + speed * seconds || (seconds > SMOOTHING.longest_gap && grip.is_none())
            {
                continue;
            }
            let unseen = seconds * scenery.watched(end.position(), start.position(), last.sensor);
            let lapse = SMOOTHING
                .unseen_seconds
                .max(scenery.sensors.all[last.sensor as usize].revisit());
            let (departure, sensor) = (
                scenery.departures(end.position()),
                &scenery.sensors.all[last.sensor as usize],
            );
            let keeps_id = last.sensor == first.sensor
                && last.id.is_some()
                && last.id == first.id
                && sensor.ids.is_reliable();
            if sensor.ids.are_true && last.sensor == first.sensor && last.id != first.id {
                continue;
            }
            let pace = ((end.course().norm() + start.course().norm()) / 2.0).max(1e-3);
            let in_time = 1.0 - soft_step(seconds, SMOOTHING.overdue * (metres + 1.0) / pace);
            let odds = ((1.0 - departure) / departure / arrival).ln()
                - SMOOTHING.unseen_cost * (unseen / lapse).ln_1p()
                + SMOOTHING.same_id * f64::from(keeps_id)
                + SMOOTHING.no_way_out * shut_in[index] * in_time
                - SMOOTHING.stray_cost * strayed.max(0.0);
            let gap = Gap::new([last.sensor, first.sensor], &end, &start, seconds, gait);
            let gain = passages.density(&gap) + odds;
            let is_walkable = || {
                way_round(scenery.terrain, end.position(), start.position())
                    .is_none_or(|way| length(&way) < 0.7 + speed * seconds)
            };
            if grip.is_some() || (gain > -HOPELESS && (gain < -HOPELESS / 4.0 || is_walkable())) {
                let grip = grip.map(|grip| {
                    grip * soft_step(seconds, SMOOTHING.order_seconds)
                        * soft_step(SMOOTHING.queue_pace, pace)
                        * in_time
                });
                let velocity = (start.position() - end.position()) / seconds.max(1.0);
                found.push(PossibleLink {
                    tracklets: [*before, number],
                    gap,
                    velocity,
                    odds,
                    grip,
                });
            }
        }
    }
    found
}

/// What is left of a tracklet if a later one has taken its person over, and it has strayed since. A
/// sensor that tracks tells people apart itself, so this happens only with detectors.
fn taken_over<'a>(earlier: &'a Tracklet, later: &Tracklet) -> Option<&'a [FloorMeasurement]> {
    let (since, last) = (later.first().time, earlier.last());
    let is_brief = last.time - since
        < SMOOTHING
            .longest_stray
            .min(since - earlier.first().time)
            .min(later.last().time - last.time);
    (is_brief && !last.is_tracked).then(|| {
        &earlier.measurements[..earlier
            .measurements
            .partition_point(|seen| seen.time < since)]
    })
}

/// Rises from 0 to 1, and is a half at `middle`.
fn soft_step(value: f64, middle: f64) -> f64 {
    value.powi(4) / (value.powi(4) + middle.powi(4))
}

/// The newcomers who begin like this, per m², (m/s)² and second.
fn arrivals(scenery: &Scenery<'_>, start: &GaitState) -> f64 {
    let (births, course) = (scenery.births.at(start.position()), -start.course());
    let density = |miss: Vec2, variance: f64| {
        (-miss.norm_squared() / (2.0 * variance)).exp() / (TAU * variance)
    };
    births.rate
        * (0.8
            * density(
                course - births.velocity,
                births.variance + start.course_variance(),
            )
            + 0.2 * density(course, 1.5))
        + 1e-12
}
