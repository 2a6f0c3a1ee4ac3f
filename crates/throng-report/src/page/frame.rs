//! The time that a report covers: its clock, and the stretches that nothing watched.

use std::collections::BTreeSet;

use anyhow::Result;
use jiff::tz::TimeZone;
use throng_floor::{Bounds, Vec2};
use throng_site::span::{Span, local, zoned};
use throng_store::Run;
use throng_tracker::Time;

use super::document::Block;
use crate::plot::{Colour, Mark, PALETTE, Panel};

/// The seconds between a sensor's rows. It is missed once three are lacking.
pub const LOOK: f64 = 10.0;
pub const MISSED: f64 = 3.0 * LOOK;
/// The lengths that a clock divides evenly, in seconds.
pub const ROUND: [f64; 14] = [
    10.0,
    30.0,
    60.0,
    120.0,
    300.0,
    900.0,
    1800.0,
    3600.0,
    7200.0,
    10_800.0,
    21_600.0,
    43_200.0,
    DAY,
    7.0 * DAY,
];
const DAY: f64 = 86_400.0;
const MOST_TICKS: f64 = 8.0;
const UNWATCHED: Colour = [226, 226, 226];

pub struct Frame {
    pub zone: TimeZone,
    pub first: Time,
    pub last: Time,
    /// In order.
    pub gaps: Vec<Span>,
}

/// In the two largest units that it has.
pub fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        seconds @ ..120 => format!("{seconds}\u{a0}s"),
        seconds @ ..7200 => format!("{}\u{a0}min", (seconds + 30) / 60),
        seconds => format!(
            "{}\u{a0}h {}\u{a0}min",
            (seconds + 30) / 3600,
            (seconds + 30) % 3600 / 60
        ),
    }
}

impl Frame {
    pub fn of(run: &Run, zone: TimeZone) -> Result<Self> {
        let mut all = run.require_extent()?;
        for table in ["floors", "sensors", "counters"] {
            let ends = run
                .extent_of(table)?
                .into_iter()
                .flat_map(|span| [span.from, span.until]);
            all = ends.fold(Some(all), Span::reaching).unwrap_or(all);
        }
        Ok(Self {
            zone,
            first: all.from.max(run.span.from),
            last: all.until.min(run.span.until),
            gaps: Vec::new(),
        })
    }

    /// `watched` holds the start of each look in which someone was seen.
    pub fn find_gaps(&mut self, run: &Run, mut watched: BTreeSet<Time>) -> Result<()> {
        run.watched_times(|time| _ = watched.insert(time.round_down(LOOK)))?;
        let ends = [self.first]
            .into_iter()
            .chain(watched.iter().map(|&start| start + LOOK));
        let gaps = ends.zip(watched.iter().copied().chain([self.last]));
        self.gaps = gaps
            .filter(|&(from, until)| until - from >= MISSED)
            .map(|(from, until)| Span { from, until })
            .collect();
        Ok(())
    }

    pub fn seconds(&self) -> f64 {
        self.last - self.first
    }

    pub fn unwatched_seconds(&self) -> f64 {
        self.gaps.iter().map(|gap| gap.until - gap.from).sum()
    }

    /// Whether one gap holds all of this stretch.
    pub fn is_unwatched(&self, from: Time, until: Time) -> bool {
        let next = self
            .gaps
            .partition_point(|gap| gap.until < until.min(self.last));
        self.gaps
            .get(next)
            .is_some_and(|gap| gap.from <= from.max(self.first))
    }

    pub fn clock(&self, time: Time) -> String {
        local(time, &self.zone)
    }

    pub fn describe(&self) -> String {
        format!(
            "From {} to {}",
            self.clock(self.first),
            self.clock(self.last)
        )
    }

    /// The start of the interval that holds a time, as the local clock divides the day.
    pub fn round_down(&self, time: Time, seconds: f64) -> Time {
        let offset = |time: Time| f64::from(zoned(time, &self.zone).offset().seconds());
        let shown = (time + offset(time)).round_down(seconds);
        let start = shown - offset(time);
        // The clocks may have changed since.
        Some(shown - offset(start))
            .filter(|&true_start| seconds > 3600.0 && true_start <= time)
            .unwrap_or(start)
    }

    /// The starts of all the intervals that meet the report's time.
    pub fn intervals(&self, seconds: f64) -> Vec<Time> {
        let next = |&start: &Time| {
            [1.0, 1.5, 2.0]
                .into_iter()
                .map(|times| self.round_down(start + times * seconds, seconds))
                .find(|&next| next > start)
        };
        std::iter::successors(Some(self.round_down(self.first, seconds)), next)
            .take_while(|&start| start < self.last || start <= self.first)
            .collect()
    }

    fn ticks(&self) -> Vec<(f64, String)> {
        let least = self.seconds() / MOST_TICKS;
        let step = ROUND
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or((least / DAY).ceil() * DAY);
        let pattern = match step {
            ..60.0 => "%H:%M:%S",
            DAY.. => "%m-%d",
            _ if self.seconds() > DAY => "%a %H:%M",
            _ => "%H:%M",
        };
        let inside = self
            .intervals(step)
            .into_iter()
            .filter(|&time| time >= self.first);
        inside
            .map(|time| {
                (
                    time - self.first,
                    zoned(time, &self.zone).strftime(pattern).to_string(),
                )
            })
            .collect()
    }

    /// Each curve has a name, and its values by the seconds since the start. It breaks where one is not known.
    pub fn chart(
        &self,
        up: &str,
        curves: impl IntoIterator<Item = (String, Vec<(f64, Option<f64>)>)>,
    ) -> Block {
        let bounds = Bounds {
            min: Vec2::zeros(),
            max: Vec2::new(self.seconds().max(1.0), 1.0),
        };
        let across = zoned(self.first, &self.zone)
            .strftime("local time (%Z), from %A %Y-%m-%d")
            .to_string();
        let (mut panel, mut name) = (
            Panel {
                ticks: Some(self.ticks()),
                ..Panel::chart("", bounds, &across, up)
            },
            up.to_owned(),
        );
        for gap in &self.gaps {
            let bounds = Bounds {
                min: Vec2::new(gap.from - self.first, 0.0),
                max: Vec2::new(gap.until - self.first, 1e9),
            };
            panel.marks.push(Mark::Box {
                bounds,
                colour: UNWATCHED,
            });
        }
        for ((label, values), &colour) in curves.into_iter().zip(PALETTE.iter().cycle()) {
            let point = |(seconds, value): (f64, Option<f64>)| {
                let time = self.first + seconds;
                Some(Vec2::new(
                    seconds,
                    value.filter(|_| !self.is_unwatched(time, time))?,
                ))
            };
            for piece in Vec::from_iter(values.into_iter().map(point)).split(Option::is_none) {
                let points = Vec::from_iter(piece.iter().flatten().copied());
                panel.bounds.max.y = points
                    .iter()
                    .map(|point| 1.05 * point.y)
                    .fold(panel.bounds.max.y, f64::max);
                panel.line(points, colour, 2);
            }
            if panel.legend.is_empty() {
                name += &label;
            }
            panel
                .legend
                .extend((!label.is_empty()).then_some((label, colour)));
        }
        panel
            .legend
            .extend((!self.gaps.is_empty()).then(|| ("not watched".into(), UNWATCHED)));
        Block::Chart(name, panel.into())
    }
}
