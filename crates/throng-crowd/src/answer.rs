//! What the runs of each case come to.

use smol_str::SmolStr;
use throng_floor::Vec2;
use throng_tracker::outset::Outset;
use throng_tracker::{Limit, Measure, Time, Zone};

use crate::demand::Call;
use crate::tally::Tally;

/// A floor is clear once this share of its people has left.
const CLEAR: f64 = 0.9;

/// A mean over the runs, and the range that holds nine in ten.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spread {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Clearance {
    pub exit: SmolStr,
    pub trip: SmolStr,
    /// The seconds until it is expected, and from its arrival until its floor is clear. That is `None`
    /// unless it is in most runs.
    pub arrival: f64,
    pub seconds: Option<Spread>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Case {
    /// By zone and second; and each zone's highest.
    pub heads: Vec<Vec<Spread>>,
    pub peaks: Vec<Spread>,
    /// By line, toward its right and its left, and by second.
    pub crossed: Vec<[Vec<Spread>; 2]>,
    /// Each limit that is passed, with the share of the runs in which it is, and after how many seconds.
    pub limits: Vec<(SmolStr, f64, Spread)>,
    /// Those that bring anyone.
    pub trains: Vec<Clearance>,
    /// The seconds until nine in ten of those who are there at the start have left.
    pub cleared: Option<Spread>,
    /// By way: the mean of its highest flow, in people a second.
    pub busiest: Vec<f64>,
    /// The first run, second by second.
    pub frames: Vec<Vec<Vec2>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub time: Time,
    pub seconds: u32,
    pub runs: u32,
    pub zones: Vec<SmolStr>,
    pub lines: Vec<SmolStr>,
    pub unchanged: Case,
    pub changed: Case,
    /// Where it goes beyond what the site has shown.
    pub cautions: Vec<String>,
}

impl Spread {
    /// A further run falls below the k-th of n with a chance of k / (n + 1).
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values = Vec::from_iter(values);
        values.sort_by(f64::total_cmp);
        let last = values.len().saturating_sub(1);
        let quantile = |share: f64| {
            let rank = (share * (last + 2) as f64 - 1.0).clamp(0.0, last as f64);
            values.get(rank as usize).map_or(0.0, |below| {
                below + rank.fract() * (values[rank.ceil() as usize] - below)
            })
        };
        let mean = values.iter().sum::<f64>() / (last + 1) as f64;
        Self {
            mean,
            low: quantile(0.05).min(mean),
            high: quantile(0.95).max(mean),
        }
    }

    /// Of a time that not every run reaches. Those that do not count with the `longest` that they had.
    fn of_times(times: impl Iterator<Item = (Option<f64>, f64)> + Clone) -> Option<Self> {
        let is_usual =
            2 * times.clone().filter(|time| time.0.is_some()).count() > times.clone().count();
        is_usual.then(|| Self::of(times.map(|(time, longest)| time.unwrap_or(longest))))
    }
}

/// `left` is in order of time.
fn clear_after((left, all): &(Vec<f64>, usize)) -> Option<f64> {
    left.get(((CLEAR * *all as f64).ceil() as usize).checked_sub(1)?)
        .copied()
}

/// The second at which a limit would be raised.
fn first_passed(limit: &Limit, zones: &[&Zone], lines: &[SmolStr], run: &Tally) -> Option<f64> {
    let (zone, line) = (
        zones.iter().position(|zone| zone.name == limit.zone),
        lines.iter().position(|line| *line == limit.zone),
    );
    let value = |second: usize| match limit.measure {
        Measure::Occupancy => Some(run.heads[second][zone?]),
        Measure::Density => Some(run.heads[second][zone?] / zones[zone?].walkable_area),
        Measure::Flow => {
            let [now, before] = [
                run.crossed[second][line?],
                run.crossed[second.saturating_sub(60)][line?],
            ];
            Some(
                (0..2)
                    .filter(|&way| {
                        limit
                            .direction
                            .is_none_or(|own| usize::from(own < 0) == way)
                    })
                    .map(|way| now[way] - before[way])
                    .sum(),
            )
        }
        Measure::Wait => None,
    };
    let mut since = 0;
    (0..run.heads.len())
        .find(|&second| {
            if value(second).is_none_or(|value| value <= limit.above) {
                since = second + 1;
            }
            second >= since && (second - since) as f64 >= limit.seconds
        })
        .map(|second| second as f64)
}

pub fn zones(outset: &Outset) -> Vec<&Zone> {
    outset
        .floors
        .iter()
        .flat_map(|floor| &floor.site.zones)
        .collect()
}

pub fn lines(outset: &Outset) -> Vec<SmolStr> {
    outset
        .floors
        .iter()
        .flat_map(|floor| &floor.site.lines)
        .map(|line| line.name.clone())
        .collect()
}

impl Case {
    /// Each run comes with its trains.
    pub(crate) fn of(outset: &Outset, runs: &[(&Tally, &[Call])]) -> Self {
        let (zones, lines, (first, calls)) = (zones(outset), lines(outset), runs[0]);
        let over_runs =
            |value: &dyn Fn(&Tally) -> f64| Spread::of(runs.iter().map(|run| value(run.0)));
        let over_time = |value: &dyn Fn(&Tally, usize) -> f64| {
            Vec::from_iter(
                (0..first.heads.len()).map(|second| over_runs(&|run| value(run, second))),
            )
        };
        let end = (first.heads.len() - 1) as f64;
        let passed = |limit: &Limit| {
            let times = Vec::from_iter(
                runs.iter()
                    .filter_map(|run| first_passed(limit, &zones, &lines, run.0)),
            );
            (!times.is_empty()).then(|| {
                (
                    limit.name.clone(),
                    times.len() as f64 / runs.len() as f64,
                    Spread::of(times.into_iter()),
                )
            })
        };
        let clearance = |(number, call): (usize, &Call)| {
            let times = runs.iter().map(|(run, calls)| {
                (
                    clear_after(&run.trains[number]).map(|time| time - calls[number].arrival),
                    end - calls[number].arrival,
                )
            });
            let exit = outset.floors[call.door[0]].site.exits[call.door[1]]
                .name
                .clone();
            (call.expected >= 0.0 && runs.iter().any(|run| run.0.trains[number].1 > 0)).then(|| {
                Clearance {
                    exit,
                    trip: call.trip.clone(),
                    arrival: call.expected,
                    seconds: Spread::of_times(times),
                }
            })
        };
        Self {
            heads: (0..zones.len())
                .map(|zone| over_time(&|run, second| run.heads[second][zone]))
                .collect(),
            peaks: (0..zones.len())
                .map(|zone| {
                    over_runs(&|run| {
                        run.heads
                            .iter()
                            .map(|heads| heads[zone])
                            .fold(0.0, f64::max)
                    })
                })
                .collect(),
            crossed: (0..lines.len())
                .map(|line| {
                    [0, 1].map(|way| over_time(&|run, second| run.crossed[second][line][way]))
                })
                .collect(),
            limits: outset.site.limits.iter().filter_map(passed).collect(),
            trains: calls.iter().enumerate().filter_map(clearance).collect(),
            cleared: Spread::of_times(runs.iter().map(|run| (clear_after(&run.0.originals), end))),
            busiest: (0..first.busiest.len())
                .map(|way| over_runs(&|run| run.busiest[way] as f64).mean / crate::run::SUSTAINED)
                .collect(),
            frames: first.frames.clone(),
        }
    }
}
