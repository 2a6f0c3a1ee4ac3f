//! A what-if question: its bounds, its runs, and where its answer goes beyond what the site has shown.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use rand::SeedableRng;
use rayon::prelude::*;
use smol_str::SmolStr;
use throng_tracker::outset::Outset;
use throng_tracker::{ConfigError, Measure};

use crate::answer::{self, Answer, Case};
use crate::changes::{Change, Effect};
use crate::demand::{self, Habits, Source};
use crate::layout::{self, Layout, Leads};
use crate::run::Run;
use crate::walker::Random;

pub const MOST_SECONDS: u32 = 7200;
pub const MOST_RUNS: u32 = 1000;
/// Seconds times runs times people, which take about ten minutes of one core.
const MOST_WORK: f64 = 5e7;
/// Each second of each run is kept for every zone and line, and so counts for so many people.
const PEOPLE_FOR_A_FIGURE: f64 = 2.0;
const MOST_CHANGES: usize = 20;
/// A newcomer is reckoned to stay so many seconds; and so long a watch has taught the rates.
const USUAL_STAY: f64 = 120.0;
const LONG_ENOUGH: f64 = 240.0;

pub struct Question {
    pub changes: Vec<Change>,
    pub seconds: u32,
    pub runs: u32,
    /// By zone, the most people that it has had.
    pub fullest: BTreeMap<SmolStr, f64>,
}

/// For whoever waits, on another thread.
#[derive(Default)]
pub struct Progress {
    /// The seconds that all cases have run so far, and the people in them.
    seconds: AtomicU64,
    work: AtomicU64,
    is_cancelled: AtomicBool,
}

impl Progress {
    pub fn seconds(&self) -> u64 {
        self.seconds.load(Relaxed)
    }

    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// A jam can hold far more people than were reckoned with.
    fn note(&self, people: usize) -> bool {
        self.seconds.fetch_add(1, Relaxed);
        (self.work.fetch_add(people as u64, Relaxed) as f64) < 4.0 * MOST_WORK
            && !self.is_cancelled.load(Relaxed)
    }
}

impl Question {
    /// What [`Progress::seconds`] comes to.
    pub fn total_seconds(&self) -> u64 {
        2 * u64::from(self.seconds) * u64::from(self.runs)
    }

    /// Refuses one that cannot be answered, or only with too much work.
    pub fn check(&self, outset: &Outset) -> Result<(), ConfigError> {
        let refuse = |why: String| Err(ConfigError(why));
        if !(1..=MOST_SECONDS).contains(&self.seconds) || !(1..=MOST_RUNS).contains(&self.runs) {
            return refuse(format!(
                "a question has from 1 to {MOST_SECONDS} seconds, and from 1 to {MOST_RUNS} runs"
            ));
        }
        if !(1..=MOST_CHANGES).contains(&self.changes.len()) {
            return refuse(format!("a question has from 1 to {MOST_CHANGES} changes"));
        }
        if outset
            .floors
            .iter()
            .any(|floor| floor.site.exits.is_empty())
        {
            return refuse("people need somewhere to go, so each floor must have its [[exits]] in the site file; `throng init` drafts them".into());
        }
        if outset
            .floors
            .iter()
            .any(|floor| floor.doors.len() != floor.site.exits.len())
        {
            return refuse("nothing has been observed yet to start from".into());
        }
        let (seconds, mut times, mut added) = (f64::from(self.seconds), 1.0_f64, 0.0);
        for change in &self.changes {
            match &change.effect {
                Effect::Arrivals(own) => times = times.max(*own),
                Effect::Arrive(arrive) => added += f64::from(arrive.people),
                _ => {}
            }
        }
        let of_floor = |floor: &throng_tracker::outset::FloorOutset| {
            let arriving: f64 = (0..floor.doors.len())
                .map(|exit| demand::rate(floor, exit))
                .sum();
            let figures =
                PEOPLE_FOR_A_FIGURE * (floor.site.zones.len() + 2 * floor.site.lines.len()) as f64;
            floor
                .people
                .iter()
                .map(|it| it.people)
                .sum::<f64>()
                .max(times * arriving * USUAL_STAY.min(seconds))
                + figures
        };
        let people = outset.floors.iter().map(of_floor).sum::<f64>() + added;
        match seconds * f64::from(self.runs) * people {
            work if work > MOST_WORK => refuse(format!(
                "{seconds} seconds times {} runs times about {people:.0} people is {:.0} million, and the most is {:.0} million; ask for fewer seconds or runs",
                self.runs,
                work / 1e6,
                MOST_WORK / 1e6
            )),
            _ => Ok(()),
        }
    }

    /// It runs on rayon's present pool, and its answer does not depend on that. `None` if it was cancelled.
    pub fn answer(
        &self,
        outset: &Outset,
        progress: &Progress,
    ) -> Result<Option<Answer>, ConfigError> {
        self.check(outset)?;
        let ways = layout::ways(outset);
        let usual = [Layout::unchanged(outset, &ways)];
        let changed = usual[0].through(&self.changes, outset, &ways)?;
        let habits = Vec::from_iter(
            outset
                .floors
                .iter()
                .zip(&usual[0].levels)
                .map(|(floor, level)| Habits::of(floor, level)),
        );
        let source = Source {
            outset,
            layout: &usual[0],
            habits: &habits,
            ways: &ways,
            changes: &self.changes,
            seconds: self.seconds.into(),
        };
        let run = |number: u32| {
            let demand = source.draw(&mut Random::seed_from_u64(
                outset
                    .site
                    .filter
                    .seed
                    .wrapping_mul(MOST_RUNS.into())
                    .wrapping_add(number.into()),
            ));
            let case = |changes, layouts| {
                Run::new(&source, &demand, changes, number == 0)
                    .finish(layouts, |people| progress.note(people))
            };
            let (unchanged, changed) =
                rayon::join(|| case(&[], &usual), || case(&self.changes, &changed));
            Some(([unchanged?, changed?], demand.calls))
        };
        let Some(runs) = (0..self.runs)
            .into_par_iter()
            .map(run)
            .collect::<Option<Vec<_>>>()
        else {
            return if progress.is_cancelled.load(Relaxed) {
                Ok(None)
            } else {
                Err(ConfigError("the crowd grows too large to be run for so long; ask for fewer seconds or runs".into()))
            };
        };
        let [unchanged, changed] = [0, 1].map(|case| {
            Case::of(
                outset,
                &Vec::from_iter(runs.iter().map(|run| (&run.0[case], &run.1[..]))),
            )
        });
        Ok(Some(Answer {
            time: outset.time,
            seconds: self.seconds,
            runs: self.runs,
            zones: answer::zones(outset)
                .iter()
                .map(|zone| zone.name.clone())
                .collect(),
            lines: answer::lines(outset),
            cautions: self.cautions(outset, &usual[0], &changed),
            unchanged,
            changed,
        }))
    }

    fn cautions(&self, outset: &Outset, layout: &Layout, changed: &Case) -> Vec<String> {
        let mut cautions = Vec::new();
        for (zone, peak) in answer::zones(outset).into_iter().zip(&changed.peaks) {
            if let Some(most) = self
                .fullest
                .get(&zone.name)
                .filter(|&most| peak.mean > 1.2 * most + 3.0)
            {
                cautions.push(format!(
                    "{:?} reaches {:.2} people per m², and has been seen at no more than {:.2}.",
                    zone.name,
                    peak.mean / zone.walkable_area,
                    most / zone.walkable_area
                ));
            }
        }
        for (link, &flow) in outset.links.iter().zip(&changed.busiest) {
            let seen = link.capacity.unwrap_or(0.0);
            if flow > 1.2 * seen + 0.1 {
                cautions.push(format!("{:?} carries {:.0} people a minute toward {:?}, and has been seen to carry {:.0}. Its capacity is taken from published figures.", link.link, 60.0 * flow, link.ends[1], 60.0 * seen));
            }
            if flow > 0.0 && link.duration.is_none() {
                cautions.push(format!(
                    "The time along {:?} toward {:?} has not been learned.",
                    link.link, link.ends[1]
                ));
            }
        }
        let watched = outset
            .floors
            .iter()
            .flat_map(|floor| &floor.doors)
            .map(|door| door.seconds)
            .fold(0.0, f64::max);
        cautions.extend(
            (watched < LONG_ENOUGH)
                .then(|| format!("The arrivals rest on only {watched:.0} s of watching.")),
        );
        for (floor, level) in outset.floors.iter().zip(&layout.levels) {
            if level.doors.iter().any(|door| door.leads == Leads::ToTrains)
                && floor
                    .trains
                    .calls
                    .iter()
                    .all(|call| call.arrival <= outset.time)
            {
                cautions.push(
                    if floor.trains.calls.len() > 1 {
                        "No train is announced, so the last ones are taken to repeat."
                    } else {
                        "No train is announced, so none is expected."
                    }
                    .into(),
                );
            }
        }
        cautions.extend(
            outset
                .site
                .limits
                .iter()
                .filter(|limit| limit.measure == Measure::Wait)
                .map(|limit| {
                    format!(
                        "The limit {:?} is on a wait, which is not simulated.",
                        limit.name
                    )
                }),
        );
        cautions
    }
}
