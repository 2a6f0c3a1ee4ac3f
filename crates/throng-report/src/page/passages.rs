//! The people through each exit and over each line, by interval.

use std::collections::BTreeMap;

use anyhow::Result;
use throng_store::Run;
use throng_tracker::Time;

use super::document::{Block, Section};
use super::frame::{Frame, ROUND, duration};
use crate::table::{Cell, Table};

const MINUTE: f64 = 60.0;
/// An interval is long enough that there are no more than so many, or else a week.
const MOST_INTERVALS: f64 = 100.0;
/// So many lines get a chart.
const MOST_CHARTS: usize = 12;

/// By name and minute, those who went each way.
#[derive(Default)]
struct Tallies(BTreeMap<String, BTreeMap<Time, [f64; 2]>>);

pub struct Passages {
    exits: Tallies,
    /// Toward the left and toward the right: those who had rows, and everybody.
    followed: Tallies,
    summed: Tallies,
    /// The seconds of the tables' periods, and whether the figures come from those.
    period: f64,
    pub are_exits_summed: bool,
    are_lines_summed: bool,
}

impl Tallies {
    fn add(&mut self, name: &str, time: Time, way: usize, people: f64) {
        self.0
            .entry(name.into())
            .or_default()
            .entry(time.round_down(MINUTE))
            .or_default()[way] += people;
    }

    fn between(&self, name: &str, from: Time, until: Time) -> [f64; 2] {
        let minutes = self
            .0
            .get(name)
            .into_iter()
            .flat_map(|minutes| minutes.range(from..until));
        minutes.fold([0.0; 2], |sums, (_, people)| {
            [sums[0] + people[0], sums[1] + people[1]]
        })
    }

    /// For each interval: its start, its end, and both ways of each name, unless nothing watched it.
    fn by_interval(&self, frame: &Frame, seconds: f64) -> Vec<(Time, Time, Option<Vec<f64>>)> {
        let starts = frame.intervals(seconds);
        let ends = starts.iter().skip(1).copied().chain(
            starts
                .last()
                .map(|&last| (last + seconds).max(frame.last + MINUTE)),
        );
        let interval = |(&from, until): (&Time, Time)| {
            let people = Vec::from_iter(
                self.0
                    .keys()
                    .flat_map(|name| self.between(name, from, until)),
            );
            (
                from,
                until,
                Some(people).filter(|_| !frame.is_unwatched(from, until)),
            )
        };
        starts.iter().zip(ends).map(interval).collect()
    }

    fn table(&self, title: &str, ways: [&str; 2], frame: &Frame, seconds: f64) -> Option<Block> {
        let heads = ["From".into()].into_iter().chain(
            self.0
                .keys()
                .flat_map(|name| ways.map(|way| format!("{name}, {way}"))),
        );
        let row = |(from, _, people): (Time, Time, Option<Vec<f64>>)| {
            let cells = (0..2 * self.0.len())
                .map(|column| Cell::or_empty(people.as_ref().map(|people| people[column]), 0));
            Vec::from_iter([Cell::Time(from)].into_iter().chain(cells))
        };
        (!self.0.is_empty()).then(|| {
            Table::new(
                title,
                heads,
                self.by_interval(frame, seconds).into_iter().map(row),
            )
            .into()
        })
    }
}

impl Passages {
    pub fn read(run: &Run, period: f64, uses_sums: bool) -> Result<Self> {
        let (exits, mut followed, mut summed): (_, Tallies, Tallies) = Default::default();
        let mut are_lines_summed = uses_sums && run.extent_of("crossings")?.is_none();
        run.read("crossings", |batch| {
            let (time, direction) = (batch.integers("time")?, batch.integers("direction")?);
            for (row, name) in batch.texts("line")?.iter().enumerate() {
                followed.add(
                    name.unwrap_or_default(),
                    Time(time[row]),
                    usize::from(direction[row] > 0),
                    1.0,
                );
            }
            Ok(())
        })?;
        run.read("lines", |batch| {
            let (start, direction, crossed, unseen) = (
                batch.integers("period")?,
                batch.integers("direction")?,
                batch.floats("crossed")?,
                batch.floats("unseen")?,
            );
            for (row, name) in batch.texts("line")?.iter().enumerate() {
                summed.add(
                    name.unwrap_or_default(),
                    Time(start[row]),
                    usize::from(direction[row] > 0),
                    crossed[row],
                );
                followed
                    .0
                    .entry(name.unwrap_or_default().into())
                    .or_default();
                are_lines_summed |= uses_sums && unseen[row] > 0.02 * crossed[row] + 1.0;
            }
            Ok(())
        })?;
        Ok(Self {
            exits,
            followed,
            summed,
            period,
            are_exits_summed: false,
            are_lines_summed,
        })
    }

    pub fn add_journey(&mut self, ends: [Option<&str>; 2], times: [Time; 2], people: f64) {
        for (way, name) in ends.into_iter().enumerate() {
            name.into_iter()
                .for_each(|name| self.exits.add(name, times[way], way, people));
        }
    }

    /// In seconds. Sums over a period cannot be cut.
    fn interval(&self, frame: &Frame, is_summed: bool) -> f64 {
        let least = if is_summed {
            self.period.max(MINUTE)
        } else {
            MINUTE
        };
        let usual = ROUND
            .into_iter()
            .filter(|seconds| ![120.0, 7200.0, 10_800.0, 43_200.0].contains(seconds));
        let fitting = Vec::from_iter(usual.filter(|seconds| seconds % least == 0.0));
        fitting
            .iter()
            .copied()
            .find(|seconds| frame.seconds() / seconds <= MOST_INTERVALS)
            .or(fitting.last().copied())
            .unwrap_or(least)
    }

    pub fn exits(&self, frame: &Frame) -> Section {
        let seconds = self.interval(frame, self.are_exits_summed);
        let who = match self.are_exits_summed {
            true => {
                "They include those whom no sensor followed. Both ends of a journey count in the interval in which it ended."
            }
            false => "These are the people whom a sensor followed, once their journeys have ended.",
        };
        let text = format!(
            "Those who came in and went out by each exit, in every {}. {who}",
            duration(seconds)
        );
        Section::new(
            "Exits",
            text,
            self.exits.table("Exits", ["in", "out"], frame, seconds),
        )
    }

    pub fn lines(&self, frame: &Frame) -> Section {
        const WAYS: [&str; 2] = ["to the left", "to the right"];
        let (seconds, tallies) = (
            self.interval(frame, self.are_lines_summed),
            if self.are_lines_summed {
                &self.summed
            } else {
                &self.followed
            },
        );
        let (mut blocks, intervals) = (Vec::new(), tallies.by_interval(frame, seconds));
        for (number, name) in tallies.0.keys().enumerate() {
            let [[left, right], [all_left, all_right]] = [&self.followed, tallies]
                .map(|it| it.between(name, Time(i64::MIN), Time(i64::MAX)));
            blocks.push(Block::Text(match self.are_lines_summed {
true => format!("{name}: about {all_left:.0} crossed toward its left, and {all_right:.0} toward its right. A sensor followed {left} and {right} of them."),
false => format!("{name}: {left} crossed toward its left, and {right} toward its right."),
}));
            let curve = |way: usize| {
                let steps = intervals.iter().flat_map(|(from, until, people)| {
                    [*from, *until].map(|time| {
                        (
                            (time - frame.first).clamp(0.0, frame.seconds()),
                            people.as_ref().map(|people| people[2 * number + way]),
                        )
                    })
                });
                (format!("{name}, {}", WAYS[way]), steps.collect())
            };
            blocks.extend(
                (number < MOST_CHARTS)
                    .then(|| frame.chart(&format!("in {}", duration(seconds)), [0, 1].map(curve))),
            );
        }
        blocks.extend(tallies.table("Lines", WAYS, frame, seconds));
        Section::new(
            "Lines",
            format!(
                "Those who crossed each line, in every {}.",
                duration(seconds)
            ),
            blocks,
        )
    }
}
