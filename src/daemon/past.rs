//! What the page is told of an earlier time: from the finished files, and beyond those from the
//! recent ticks.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use serde_json::{Value, json};
use smol_str::SmolStr;
use throng_site::Site;
use throng_site::span::Span;
use throng_store::{Placing, Run, SiteHistory};
use throng_tracker::{Estimate, FloorCount, Time};

use super::recent::Tick;
use super::shared::Shared;
use super::snapshot::Snapshot;
use super::views::{devices_json, event_json, floors_json, point};

/// The parts of a timeline, and the seconds that it spans at most.
const TIMELINE: (usize, f64) = (300, 86_400.0);
/// On it, the head count of a tick in memory holds for at most so many seconds.
const HELD: f64 = 1.0;
/// The seconds that a zone's chart goes back, and between its points.
pub const HISTORY: (f64, f64) = (600.0, 2.0);
/// The last so many stored events of a span are given.
const MOST_EVENTS: usize = 1000;
/// A sensor has a row within so many seconds.
const SENSOR_ROWS: f64 = 11.0;

pub struct Past<'a> {
    shared: &'a Shared,
    run: Run,
    sites: SiteHistory,
    recent: Vec<Arc<Tick>>,
}

fn estimate((row, is_in_sight): (Placing, bool)) -> Estimate {
    let Placing {
        time,
        person,
        floor,
        position,
        velocity,
        covariance,
        observed,
    } = row;
    let source = observed.then(Default::default);
    Estimate {
        time,
        person,
        floor,
        position,
        velocity,
        covariance,
        source,
        exit: None,
        existence: 1.0,
        is_settled: true,
        is_in_sight,
    }
}

impl<'a> Past<'a> {
    pub fn of(shared: &'a Shared) -> Self {
        let sites = SiteHistory::of(&shared.out, shared.site());
        Self {
            shared,
            run: shared.run.clone(),
            sites,
            recent: shared.recent.ticks(),
        }
    }

    pub fn site_at(&self, time: Time) -> Result<Arc<Site>> {
        Ok(self.sites.at(time)?)
    }

    /// The floor and all that is drawn on it.
    pub fn drawing(&self, time: Time) -> Result<Value> {
        let number = self.sites.number_at(time);
        let (site, then) = (self.sites.site(number)?, Snapshot::default());
        // Exits that were learned are known only as they are now.
        if self.sites.is_latest(number) || site.exits.is_empty() {
            return Ok(self.shared.snapshot.site(&site));
        }
        then.change(|scene| scene.exits = site.exits[..].into());
        Ok(then.site(&site))
    }

    /// The recent ticks that no finished file holds or follows.
    fn unfinished(&self) -> Result<&[Arc<Tick>]> {
        let Some(first) = self.recent.first() else {
            return Ok(&[]);
        };
        let finished = self.run.during(first.time, Span::ALL.until).reach()?;
        Ok(&self.recent[self
            .recent
            .partition_point(|tick| Some(tick.time) <= finished.map(|span| span.until))..])
    }

    fn unfinished_at(&self, time: Time) -> Result<Option<&Tick>> {
        Ok(self
            .unfinished()?
            .iter()
            .rfind(|tick| tick.time <= time)
            .filter(|tick| time - tick.time <= SENSOR_ROWS)
            .map(AsRef::as_ref))
    }

    fn extent(&self) -> Result<Option<Span>> {
        let recent = self.recent.first().into_iter().chain(self.recent.last());
        Ok(recent
            .map(|tick| tick.time)
            .fold(self.run.extent()?, Span::reaching))
    }

    pub fn last(&self) -> Result<Time> {
        Ok(self.extent()?.map(|span| span.until).unwrap_or_default())
    }

    pub fn describe(&self, site: &Site) -> Result<Value> {
        let (first, last) = self
            .extent()?
            .map(|span| (span.from.seconds(), span.until.seconds()))
            .unzip();
        let (step, is_live) = (site.filter.step, !self.shared.is_archive.get());
        Ok(
            json!({"first": first, "last": last, "step": step, "live": is_live, "causal": is_live || self.run.is_causal()?}),
        )
    }

    pub fn people(&self, time: Time) -> Result<Snapshot> {
        let (step, snapshot) = (self.site_at(time)?.filter.step, Snapshot::default());
        let (time, people) = match self.unfinished_at(time)? {
            Some(tick) => (tick.time, tick.people().collect()),
            None => {
                // Someone is in sight until the slowest sensor would have seen them again.
                let rates = self
                    .run
                    .during(time - SENSOR_ROWS, time)
                    .sensors()?
                    .into_iter()
                    .map(|sensor| sensor.rate);
                let patience = rates
                    .filter(|&rate| rate > 0.0)
                    .map(|rate| 1.5 / rate)
                    .fold(2.0 * step, f64::max);
                (
                    time.round_down(step),
                    self.run.people_at(time, step, patience.min(SENSOR_ROWS))?,
                )
            }
        };
        snapshot.change(|scene| {
            (scene.time, scene.estimates) = (Some(time), people.into_iter().map(estimate).collect())
        });
        Ok(snapshot)
    }

    /// The people of that time, with this one's forecasts.
    pub fn person(&self, site: &Site, person: i64, time: Time) -> Result<Snapshot> {
        let forecasts = match self.unfinished_at(time)? {
            Some(tick) => tick.standing.forecasts_of(person),
            None => self
                .run
                .during(time - site.forecast.every, time)
                .forecasts_of(person)?,
        };
        self.people(time)
            .inspect(|snapshot| snapshot.change(|scene| scene.forecasts = forecasts))
    }

    pub fn floors(&self, site: &Site, time: Time) -> Result<Value> {
        if let Some(tick) = self.unfinished_at(time)? {
            return Ok(floors_json(&tick.standing.floors));
        }
        let mut rows = Vec::new();
        self.run
            .during(time - 2.0 * site.counts.every, time)
            .floor_counts(|row| rows.push(row))?;
        Ok(floors_json(
            rows.chunk_by(|a, b| a.time == b.time)
                .next_back()
                .unwrap_or_default(),
        ))
    }

    /// The zones with their history, and the events.
    pub fn figures(&self, site: &Site, time: Time) -> Result<Snapshot> {
        let snapshot = Snapshot::default();
        let mut counts = self.run.during(time - HISTORY.0, time).zone_counts()?;
        counts.extend(
            self.unfinished()?
                .iter()
                .filter(|tick| tick.time <= time)
                .flat_map(|tick| tick.standing.zones.iter().cloned()),
        );
        let mut history = BTreeMap::<SmolStr, std::collections::VecDeque<(Time, f64)>>::new();
        for count in &counts {
            let points = history.entry(count.zone.clone()).or_default();
            points.extend(
                points
                    .back()
                    .is_none_or(|last| count.time - last.0 >= HISTORY.1)
                    .then_some((count.time, count.occupancy.mean)),
            );
        }
        let last = counts
            .last()
            .map(|count| count.time)
            .filter(|&last| time - last <= 2.0 * site.counts.every);
        counts.retain(|count| Some(count.time) == last);
        let forecasts = match self.unfinished_at(time)? {
            Some(tick) => tick.standing.zone_forecasts[..].into(),
            None => self
                .run
                .during(time - 2.0 * site.forecast.every, time)
                .zone_forecasts()?,
        };
        let events = self.events(Span {
            from: time - TIMELINE.1,
            until: time,
        })?;
        let latest = BTreeMap::from_iter(events.iter().map(|event| (&event.limit, event)));
        snapshot.change(|scene| {
            (
                scene.counted,
                scene.zones,
                scene.zone_forecasts,
                scene.history,
            ) = (last.map(|_| time), counts, forecasts, history.into());
            (scene.raised, scene.events) = (
                latest
                    .into_values()
                    .filter(|event| event.is_raised)
                    .cloned()
                    .collect(),
                events[..].into(),
            );
        });
        Ok(snapshot)
    }

    fn events(&self, span: Span) -> Result<Vec<throng_tracker::Event>> {
        let mut events = self.run.during(span.from, span.until).events()?;
        events.drain(..events.len().saturating_sub(MOST_EVENTS));
        let (last, present) = (
            events.last().map(|event| event.number),
            self.shared.snapshot.scene(),
        );
        events.extend(
            present
                .events
                .iter()
                .filter(|event| Some(event.number) > last && span.contains(event.time))
                .cloned(),
        );
        Ok(events)
    }

    /// There are none at a time that has no data.
    pub fn sensors(&self, time: Time) -> Result<Value> {
        if let Some(tick) = self
            .unfinished_at(time)?
            .filter(|tick| !tick.standing.devices.is_empty())
        {
            return Ok(serde_json::from_str(&tick.standing.devices)?);
        }
        let run = self.run.during(time - SENSOR_ROWS, time);
        Ok(devices_json(run.sensors()?.into_iter(), &run.counters()?))
    }

    pub fn path(&self, person: i64, time: Time) -> Result<Value> {
        let mut path = self.run.path_of(person, time)?;
        let own = |tick: &Arc<Tick>| {
            tick.people()
                .find(|(row, _)| row.person == person)
                .map(|(row, _)| (row.time, row.position, row.floor))
        };
        path.extend(self.unfinished()?.iter().filter_map(own));
        let (first, last) = (
            path.first().map(|at| at.0.seconds()),
            path.last().map(|at| at.0.seconds()),
        );
        let (points, floors): (Vec<_>, Vec<_>) =
            path.into_iter().map(|at| (point(at.1), at.2)).unzip();
        Ok(
            json!({"person": person, "first": first, "last": last, "path": points, "floors": floors}),
        )
    }

    /// For each of so many parts of a span: everybody's mean number, where the tables have it; and
    /// whether anything was watching.
    fn everybody(&self, span: Span, parts: usize) -> Result<(Vec<Option<f64>>, Vec<bool>)> {
        let part = |time: Time| {
            (((time - span.from) / (span.until - span.from).max(1e-3) * parts as f64) as usize)
                .min(parts - 1)
        };
        let (mut sums, mut watched, mut last) = (vec![(0.0, 0.0); parts], vec![false; parts], None);
        let mut add = |row: &FloorCount| {
            let (people, ticks) = &mut sums[part(row.time)];
            *people += row.occupancy.mean;
            *ticks += f64::from(last.replace(row.time) != Some(row.time));
        };
        let mut watch =
            |time: Time, seconds: f64| watched[part(time)..=part(time + seconds)].fill(true);
        self.run
            .during(span.from, span.until)
            .floor_counts(|row| add(&row))?;
        self.run
            .during(span.from - SENSOR_ROWS, span.until)
            .watched_times(|time| watch(time, SENSOR_ROWS))?;
        for ticks in self
            .unfinished()?
            .chunk_by(|a, b| Arc::ptr_eq(&a.standing.floors, &b.standing.floors))
            .filter(|ticks| span.contains(ticks[0].time))
        {
            ticks[0]
                .standing
                .floors
                .iter()
                .filter(|row| span.contains(row.time))
                .for_each(&mut add);
            if ticks[0].standing.is_watched {
                watch(ticks[0].time, SENSOR_ROWS);
            }
        }
        let mean = |(people, ticks): (f64, f64)| {
            (ticks > 0.0).then(|| (100.0 * people / ticks).round() / 100.0)
        };
        Ok((sums.into_iter().map(mean).collect(), watched))
    }

    /// The head count and the events round a time: of so many seconds, or else of up to a day.
    pub fn timeline(&self, time: Time, seconds: Option<f64>) -> Result<Value> {
        let reach = seconds.map_or(TIMELINE.1, |seconds| {
            seconds.max(SENSOR_ROWS).min(TIMELINE.1)
        });
        let extent = self.extent()?.unwrap_or(Span::at(time));
        let until = (time.round_up(reach / 4.0) + reach / 4.0)
            .max(extent.from + reach)
            .min(extent.until);
        let span = Span {
            from: (until - reach).max(extent.from),
            until,
        };
        let step_at = self.sites.steps(span.from, span.until)?;
        let step = step_at(span.until);
        let parts = TIMELINE
            .0
            .min(((span.until - span.from) / step) as usize + 1);
        let mut counts = self
            .run
            .during(span.from, span.until)
            .head_counts(parts, step_at)?;
        // Ticks in memory may be thinned out, so each holds until the next.
        let part = |time: Time| {
            ((time - span.from + step / 2.0) / (span.until - span.from + step) * parts as f64)
                as usize
        };
        for tick in self
            .unfinished()?
            .iter()
            .filter(|tick| span.contains(tick.time))
        {
            counts[part(tick.time).min(parts - 1)..=part(tick.time + HELD).min(parts - 1)]
                .fill(tick.people().len() as f64);
        }
        let (everybody, watched) = self.everybody(span, parts)?;
        let (counts, events) = (
            counts.iter().map(|count| (count * 100.0).round() / 100.0),
            self.events(span)?,
        );
        Ok(json!({
            "from": span.from.seconds(), "until": span.until.seconds(),
            "everybody": everybody, "watched": watched,
            "counts": Vec::from_iter(counts), "events": Vec::from_iter(events.iter().map(event_json)),
        }))
    }
}
