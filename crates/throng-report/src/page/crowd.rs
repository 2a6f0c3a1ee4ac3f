//! How many were on the floor, and where.

use std::collections::BTreeSet;

use anyhow::Result;
use rustc_hash::FxHashMap;
use throng_store::{Placing, Run, SiteHistory};
use throng_tracker::Time;

use super::document::Section;
use super::frame::{Frame, LOOK, MISSED};
use super::series::Series;
use super::stretch::Stretch;

/// Someone who has had no row for so many seconds will have none again.
const FORGOTTEN: f64 = 3600.0;

#[derive(Default)]
pub struct Crowd {
    /// In order of time.
    pub stretches: Vec<Stretch>,
    pub rows: u64,
    pub observed: u64,
    pub ids: u64,
    /// The most at once, and when.
    pub peak: (f64, Time),
    /// The start of each look in which someone was seen.
    pub watched: BTreeSet<Time>,
    /// Everybody, and the unseen among them. Older tables do not have these.
    counts: Option<[Series; 2]>,
    /// Who had a row in the last hour, with the time of the latest; and the last tick with its rows.
    lately: FxHashMap<i64, Time>,
    tick: (Time, f64),
}

impl Crowd {
    pub fn read(run: &Run, sites: &SiteHistory, frame: &Frame) -> Result<Self> {
        let (mut crowd, mut number) = (Self::default(), None);
        run.try_read_estimates(|row| {
            let current = sites.number_at(row.time);
            if number.replace(current) != Some(current) {
                let site = sites.site(current)?;
                if !crowd.stretches.last().is_some_and(|last| last.suits(&site)) {
                    crowd.stretches.push(Stretch::begin(site, row.time));
                }
            }
            crowd.add(&row, frame);
            Ok(())
        })?;
        crowd.stretches.iter_mut().for_each(Stretch::close_window);
        let first_row = crowd
            .stretches
            .first()
            .map_or(frame.last, |first| first.first);
        if run
            .extent_of("floors")?
            .is_some_and(|span| span.from <= first_row + MISSED)
        {
            crowd.read_counts(run, frame)?;
        }
        Ok(crowd)
    }

    fn add(&mut self, row: &Placing, frame: &Frame) {
        if row.time.round_down(FORGOTTEN) > self.tick.0 {
            self.lately.retain(|_, seen| row.time - *seen < FORGOTTEN);
        }
        self.ids += u64::from(self.lately.insert(row.person, row.time).is_none());
        self.tick = (
            row.time,
            1.0 + self.tick.1 * f64::from(row.time == self.tick.0),
        );
        if self.tick.1 > self.peak.0 {
            self.peak = (self.tick.1, row.time);
        }
        if row.observed
            && self
                .watched
                .last()
                .is_none_or(|&last| row.time - last >= LOOK)
        {
            self.watched.insert(row.time.round_down(LOOK));
        }
        self.rows += 1;
        self.observed += u64::from(row.observed);
        self.stretches
            .last_mut()
            .into_iter()
            .for_each(|stretch| stretch.add(row, frame.first));
    }

    fn read_counts(&mut self, run: &Run, frame: &Frame) -> Result<()> {
        let (mut series, mut peak) = ([Series::default(), Series::default()], (0.0, frame.first));
        let mut close = |(time, [all, unseen]): (Time, [f64; 2])| {
            series[0].add(time - frame.first, all);
            series[1].add(time - frame.first, unseen);
            if all > peak.0 {
                peak = (all, time);
            }
            if all - unseen >= 0.5 {
                self.watched.insert(time.round_down(LOOK));
            }
        };
        let mut open = None::<(Time, [f64; 2])>;
        run.floor_counts(|row| {
            open.take_if(|open| open.0 != row.time)
                .into_iter()
                .for_each(&mut close);
            let (_, sums) = open.get_or_insert((row.time, [0.0; 2]));
            *sums = [sums[0] + row.occupancy.mean, sums[1] + row.unseen];
        })?;
        open.into_iter().for_each(close);
        if !series[0].is_empty() {
            (self.counts, self.peak) = (Some(series), peak);
        }
        Ok(())
    }

    pub fn section(&self, frame: &Frame) -> Section {
        let (text, curves) = match &self.counts {
            Some([all, unseen]) => (
                "Everybody who was believed to be on a floor, and those of them whom no sensor saw.",
                vec![
                    ("everybody".into(), all.means()),
                    ("unseen".into(), unseen.means()),
                ],
            ),
            None => {
                let mut person_seconds = Series::spanning(frame.seconds());
                self.stretches
                    .iter()
                    .for_each(|stretch| person_seconds.absorb(&stretch.rows, stretch.step()));
                (
                    "People on the floor whom a sensor followed.",
                    vec![("followed".into(), person_seconds.rates(frame.seconds()))],
                )
            }
        };
        Section::new("Counts over time", text, [frame.chart("people", curves)])
    }
}
