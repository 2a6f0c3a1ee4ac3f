//! One person's rows, made a stretch at a time from their tracklets.

use std::collections::VecDeque;

use nalgebra::Matrix2;
use smallvec::SmallVec;
use smol_str::{SmolStr, format_smolstr};
use throng_floor::{Vec2, left_of, unit};

use super::ends::End;
use super::gait::{Gait, GaitState, Node, measured};
use super::linking::end_of;
use super::parameters::SMOOTHING;
use super::tracklets::{Successor, Tracklet, Tracklets, longest_gap};
use super::way::{length, step_toward, way_round};
use crate::floor::scenery::Scenery;
use crate::rows::Estimate;
use crate::sensor::registry::Sensors;
use crate::time::Time;
use crate::track::parameters::TRACK;
use crate::track::trace::FloorMeasurement;

pub struct Path {
    /// The tracklet that the next row lies in, or after.
    pub tracklet: u64,
    /// The tick of that row.
    pub next: Time,
    /// Rows that wait for their turn. Their person is not set.
    pub rows: VecDeque<Estimate>,
    pub entrance: End,
    /// The likeliest exit, by all that is known so far.
    pub bound_for: Option<(usize, f64)>,
    /// Set once all rows are made.
    pub exit: Option<End>,
    /// Where the last row was.
    before: Option<Vec2>,
}

/// What a stretch of a path rests on.
pub struct Making<'a> {
    pub tracklets: &'a Tracklets,
    pub gait: &'a Gait,
    pub scenery: &'a Scenery<'a>,
    /// The first and the last tick of the recording, as far as it is known.
    pub span: [Time; 2],
}

impl Making<'_> {
    /// The row so many seconds beyond the state at a path's end, if that is on the way.
    fn carried(&self, time: Time, end: &End, from: &GaitState, seconds: f64) -> Option<Estimate> {
        let (position, velocity) = end.at(seconds)?;
        let covariance = from
            .after(&self.gait.step(seconds), SMOOTHING.carry_width)
            .position_covariance();
        Some(unseen(
            time,
            position,
            velocity,
            covariance + end.exit_covariance(seconds, position),
        ))
    }

    /// The row at a tick, after the `latest` measurement. `widths` are those of the gap, if the
    /// tick lies in one.
    fn row(
        &self,
        time: Time,
        state: &GaitState,
        latest: &FloorMeasurement,
        widths: Option<[f64; 2]>,
    ) -> Estimate {
        let way = Some(unit(state.course()))
            .filter(|way| *way != Vec2::zeros())
            .unwrap_or(Vec2::x());
        let in_gap = |[along, across]: [f64; 2]| {
            let shape =
                way * way.transpose() * along + left_of(way) * left_of(way).transpose() * across;
            let variance = state.position_covariance().trace();
            shape * variance * (variance / SMOOTHING.short_gap).powf(SMOOTHING.gap_growth)
                / (along + across)
        };
        let covariance = widths.map_or(state.position_covariance(), in_gap)
            + Matrix2::identity() * SMOOTHING.mounting.powi(2);
        let source = (time - latest.time < self.scenery.site.filter.step - 1e-7).then(|| {
            (
                self.scenery.sensors.all[latest.sensor as usize].id.clone(),
                latest.id.clone().unwrap_or_default(),
            )
        });
        Estimate {
            source,
            is_in_sight: widths.is_none(),
            ..unseen(time, state.position(), state.velocity(), covariance)
        }
    }

    /// Where a wall lies between two tracklets, points of the way round it, with the times at which
    /// they are passed.
    fn corners(&self, from: &FloorMeasurement, to: &FloorMeasurement) -> Vec<Node> {
        let terrain = self.scenery.terrain;
        let ends = [from, to].map(|seen| seen.position);
        let is_outside = ends
            .iter()
            .any(|&position| terrain.clearance(position) < -TRACK.edge_margin);
        let way = (!is_outside).then(|| {
            way_round(
                terrain,
                terrain.onto_floor(ends[0]),
                terrain.onto_floor(ends[1]),
            )
        });
        let Some(way) = way.flatten() else {
            return Vec::new();
        };
        let at = |count: usize| {
            from.time + (to.time - from.time) * length(&way[..=count]) / length(&way).max(1e-9)
        };
        let error = Matrix2::identity() * SMOOTHING.corner * way.len() as f64;
        (1..way.len() - 1)
            .map(|count| Node::at(at(count), Some((way[count], error))))
            .collect()
    }
}

impl Path {
    /// With the rows from the entrance to the first measurement. `start` is the state there, with
    /// time running backward.
    pub fn begin(
        number: u64,
        tracklet: &Tracklet,
        start: &GaitState,
        not_before: Time,
        making: &Making<'_>,
    ) -> Self {
        let (first, step) = (tracklet.first(), making.scenery.site.filter.step);
        let entrance = End::beyond(
            start,
            first.sensor,
            first.time - making.span[0],
            making.scenery,
        );
        let next = first.time.round_up(step).max(not_before);
        let mut path = Self {
            tracklet: number,
            next,
            rows: VecDeque::new(),
            entrance,
            bound_for: None,
            exit: None,
            before: None,
        };
        let mut time = (first.time - path.entrance.seconds())
            .round_up(step)
            .max(not_before);
        while time < next {
            if let Some(row) = making.carried(time, &path.entrance, start, first.time - time) {
                path.add(
                    Estimate {
                        velocity: -row.velocity,
                        ..row
                    },
                    true,
                    making.scenery,
                );
            }
            time = time + step;
        }
        path
    }

    /// Makes the rows up to the first measurement from `horizon` on, so that a stretch never ends
    /// in a gap; or all of them.
    pub fn extend(&mut self, horizon: Time, making: &Making<'_>) {
        let (scenery, step) = (making.scenery, making.scenery.site.filter.step);
        let chain = making.tracklets.chain(self.tracklet);
        let Some((number, last)) = chain
            .clone()
            .find(|(_, tracklet)| tracklet.last().time >= horizon)
            .or(chain.clone().last())
        else {
            return;
        };
        let until = last
            .measurements
            .iter()
            .find(|seen| seen.time >= horizon)
            .unwrap_or(last.last())
            .time;
        let measurements = chain.flat_map(|(_, tracklet)| {
            tracklet
                .measurements
                .iter()
                .map(move |seen| (seen, tracklet))
        });
        let measurements = Vec::from_iter(
            measurements.take_while(|(seen, _)| seen.time <= until + SMOOTHING.support),
        );
        let ticks = std::iter::successors(Some(self.next), |&tick| Some(tick + step))
            .take_while(|&tick| tick <= until.round_up(step));
        let mut nodes = Vec::from_iter(measurements.iter().map(|(seen, _)| measured(seen)));
        let is_gap = |from: &FloorMeasurement, to: &FloorMeasurement| {
            to.time - from.time > longest_gap(from, scenery.sensors)
        };
        for [(from, _), (to, _)] in measurements
            .array_windows()
            .filter(|[from, to]| to.0.time >= self.next && to.0.time - from.0.time > 0.5)
        {
            nodes.extend(making.corners(from, to));
        }
        nodes.extend(ticks.map(|tick| Node::at(tick, None)));
        nodes.sort_by_key(|node| node.time);
        // How many measurements come before a time, and the widths of the gap if one follows it.
        let before = |time: Time| {
            let index = measurements
                .partition_point(|(seen, _)| seen.time <= time)
                .max(1);
            let (latest, tracklet) = measurements[index - 1];
            let in_gap = measurements
                .get(index)
                .is_some_and(|(next, _)| is_gap(latest, next));
            (
                index,
                in_gap.then_some(tracklet.gap_widths.unwrap_or([1.0; 2])),
            )
        };
        for node in &mut nodes {
            node.noise_factor = before(Time(node.time.0 - 1))
                .1
                .map_or(1.0, |[along, across]| (along + across) / 2.0);
        }
        let states = nodes.iter().zip(making.gait.smooth(&nodes));
        for (&Node { time, .. }, state) in states.filter(|(node, _)| node.measurement.is_none()) {
            let (count, widths) = before(time);
            let (so_far, (latest, tracklet)) = (
                measurements[..count].iter().map(|it| it.0),
                measurements[count - 1],
            );
            let mut row = making.row(
                time,
                &state,
                latest,
                widths.filter(|_| time - latest.time >= step),
            );
            row.covariance += correlated_noise(so_far.rev(), scenery.sensors).unwrap_or_default();
            row.covariance +=
                tracklet.swaps * (time - latest.time).powi(2) * f64::from(widths.is_some());
            self.add(row, latest.existence > 0.0, scenery);
            self.next = time + step;
        }
        self.tracklet = number;
        let last = making
            .tracklets
            .chain(number)
            .last()
            .map_or(last, |(_, tracklet)| tracklet);
        let (seen, end) = (last.last(), end_of(&last.measurements, making.gait));
        let exit = end
            .map(|end| End::beyond(&end, seen.sensor, making.span[1] - seen.time, scenery))
            .unwrap_or_default();
        self.bound_for = exit.likeliest();
        if last.successor == Successor::Decided(None) {
            self.finish(exit, seen, end, making);
        }
    }

    /// Moves the rows that wait onto the ticks of another step, which begin at `from`.
    pub fn change_step(&mut self, old: f64, new: f64, from: Time) {
        if old == new {
            return;
        }
        for row in std::mem::take(&mut self.rows) {
            let first = (row.time - old + 1e-6).round_up(new).max(from);
            for time in std::iter::successors(Some(first), |&tick| Some(tick + new))
                .take_while(|&tick| tick <= row.time)
            {
                self.rows.push_back(Estimate {
                    time,
                    position: row.position + row.velocity * (time - row.time),
                    ..row.clone()
                });
            }
        }
        self.next = (self.next - old + 1e-6).round_up(new).max(from);
    }

    fn finish(
        &mut self,
        exit: End,
        seen: &FloorMeasurement,
        end: Option<GaitState>,
        making: &Making<'_>,
    ) {
        while let Some(row) = end
            .and_then(|end| making.carried(self.next, &exit, &end, self.next - seen.time))
            .filter(|row| row.time <= making.span[1])
        {
            self.add(row, true, making.scenery);
            self.next = self.next + making.scenery.site.filter.step;
        }
        self.exit = Some(exit);
    }

    /// Keeps a row on the floor, out of the walls, and within a hurried step of the last. Someone
    /// who is outside has none. Just beyond the edge, they have one only if they `had_a_row` from
    /// the tracker.
    fn add(&mut self, mut row: Estimate, had_a_row: bool, scenery: &Scenery<'_>) {
        let (terrain, smoothed) = (scenery.terrain, row.position);
        row.position = terrain.onto_floor(smoothed);
        let beyond = (row.position - smoothed).norm();
        let is_within = scenery.births.open_edges && terrain.is_within_outline(smoothed)
            || !scenery.births.open_edges && !row.is_in_sight;
        let margin = if self.before.is_some() {
            TRACK.edge_margin
        } else {
            SMOOTHING.first_margin
        };
        if beyond > margin * f64::from(had_a_row) && !(is_within && self.before.is_some()) {
            return self.before = None;
        }
        if let Some(from) = self.before {
            let reach = scenery.site.filter.step * SMOOTHING.hurry.max(1.2 * row.velocity.norm());
            row.position = step_toward(terrain, from, row.position, reach);
        }
        row.covariance += (row.position - smoothed) * (row.position - smoothed).transpose();
        self.before = Some(row.position);
        self.rows.push_back(row);
    }
}

/// What no smoothing removes of errors that last, from the measurements so far, latest first. Each
/// sensor errs in its own way.
fn correlated_noise<'a>(
    mut so_far: impl Iterator<Item = &'a FloorMeasurement>,
    sensors: &Sensors,
) -> Option<Matrix2<f64>> {
    let latest = so_far.next().filter(|latest| latest.lasting > 0.0)?;
    let recent = so_far.take_while(|seen| latest.time - seen.time < longest_gap(latest, sensors));
    let (mut heard, mut information) = (SmallVec::<[u32; 8]>::new(), Matrix2::zeros());
    for seen in std::iter::once(latest).chain(recent) {
        if !heard.contains(&seen.sensor) {
            heard.push(seen.sensor);
            let own = seen.covariance.cast::<f64>() * SMOOTHING.correlated_share
                + Matrix2::identity() * SMOOTHING.correlated_floor.powi(2);
            information += (own * f64::from(seen.lasting.max(0.01))).try_inverse()?;
        }
    }
    information.try_inverse()
}

fn unseen(time: Time, position: Vec2, velocity: Vec2, covariance: Matrix2<f64>) -> Estimate {
    let (person, source, exit, is_in_sight) = Default::default();
    Estimate {
        time,
        person,
        floor: None,
        position,
        velocity,
        covariance,
        source,
        exit,
        existence: 1.0,
        is_settled: true,
        is_in_sight,
    }
}

/// As in the tracker's rows, a measurement without an id goes by its person.
pub fn name_track(track: &mut SmolStr, person: i64) {
    if track.is_empty() {
        *track = format_smolstr!("~{person}");
    }
}
