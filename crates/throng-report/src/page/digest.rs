//! A run's tables, boiled down in one pass to what a page can show, however long the run.

use std::collections::BTreeMap;

use anyhow::Result;
use arrow::array::Array;
use jiff::tz::TimeZone;
use nalgebra::Vector3;
use rustc_hash::FxHashMap;
use throng_site::span::{Span, local};
use throng_store::{Placing, Run, SiteHistory};
use throng_tracker::Time;

use super::series::Series;
use super::stretch::Stretch;

/// In seconds.
pub const CHARTED_HORIZON: f64 = 30.0;
/// Someone who has had no row for so many seconds will have none again.
const FORGOTTEN: f64 = 3600.0;
/// So many events are listed.
const MOST_EVENTS: usize = 200;

#[derive(Default)]
pub struct ZoneDigest {
    pub occupancy: Series,
    pub peak: f64,
    pub peak_density: f64,
    /// The head count as it was forecast [`CHARTED_HORIZON`] earlier.
    pub forecast: Series,
    pub wait: Series,
    /// The longest that was expected while anyone was there, and when.
    pub longest_wait: Option<(f64, Time)>,
    /// Visits, and their seconds.
    pub visits: (u64, f64),
}

#[derive(Default)]
pub struct SensorDigest {
    pub samples: u64,
    /// How many of them found it in each state that is a fault.
    pub faults: BTreeMap<String, u64>,
    pub rates: f64,
    pub worst_delay: f64,
    pub worst_clock: f64,
    /// Its observations that were taken as people, as clutter and as off the floor; and the totals
    /// of its last row.
    pub taken: Vector3<f64>,
    last_totals: Option<Vector3<f64>>,
    /// As of its last row.
    pub disagreement: Option<f64>,
    pub missed: Option<f64>,
    pub doubt: Option<String>,
    /// The metres by which it had moved, and the line that corrects that.
    pub moved: Option<(f64, Option<String>)>,
}

/// From the event that raised a limit to the one that cleared it.
pub struct Excess {
    pub limit: String,
    pub from: Time,
    pub until: Option<Time>,
}

#[derive(Default)]
pub struct Digest {
    /// In which times are shown.
    zone: Option<TimeZone>,
    pub first: Time,
    pub last: Time,
    /// In order of time.
    pub stretches: Vec<Stretch>,
    pub rows: u64,
    pub observed: u64,
    /// Sums of person-seconds.
    pub heads: Series,
    /// Those who had a row, less those who proved to be someone else.
    pub people: u64,
    /// The most in one tick, and when.
    pub peak: (u64, Time),
    /// Who had a row in the last minutes, with the time of the latest; and the rows of the last
    /// tick.
    lately: FxHashMap<i64, Time>,
    in_tick: u64,

    pub zones: BTreeMap<String, ZoneDigest>,
    /// Toward the left and toward the right.
    pub lines: BTreeMap<String, [Series; 2]>,
    /// The same with those who had no row, over the periods that have ended.
    all_crossings: BTreeMap<String, [f64; 2]>,
    /// By entrance and exit: people, and the sums of their seconds and metres.
    pub trips: BTreeMap<[String; 2], [f64; 3]>,
    /// Whether those include people whom no sensor followed all the way.
    pub has_unseen: bool,
    pub sensors: BTreeMap<String, SensorDigest>,
    /// The first times that a limit was raised, and how often any was.
    pub events: Vec<Excess>,
    pub raised: u64,
}

fn entry<'a, T: Default>(map: &'a mut BTreeMap<String, T>, name: Option<&str>) -> &'a mut T {
    map.entry(name.unwrap_or_default().into()).or_default()
}

impl Digest {
    pub fn of(run: &Run, sites: &SiteHistory, zone: TimeZone) -> Result<Self> {
        let mut digest = Self {
            zone: Some(zone),
            ..Self::default()
        };
        digest.read_estimates(run, sites)?;
        digest.read_zones(run)?;
        digest.read_events(run)?;
        digest.read_passages(run)?;
        digest.read_shared_trips(run)?;
        digest.read_sensors(run)?;
        digest.read_doubts(run)?;
        Ok(digest)
    }

    pub fn clock(&self, time: Time) -> String {
        local(time, self.zone.as_ref().unwrap_or(&TimeZone::UTC))
    }

    /// A further sentence, if clearly more crossed a line than those who had rows.
    pub fn with_unseen(&self, line: &str, seen: [f64; 2]) -> String {
        let all = self
            .all_crossings
            .get(line)
            .filter(|all| (0..2).any(|way| all[way] > 1.02 * seen[way] + 1.0));
        all.map(|[left, right]| {
            format!(" With those whom no sensor followed, that is about {left:.0} and {right:.0}.")
        })
        .unwrap_or_default()
    }

    pub fn seconds(&self) -> f64 {
        self.last - self.first
    }

    fn read_estimates(&mut self, run: &Run, sites: &SiteHistory) -> Result<()> {
        let extent = run.require_extent()?;
        (self.first, self.last) = (
            extent.from.max(run.span.from),
            extent.until.min(run.span.until),
        );
        let mut number = None;
        run.try_read_estimates(|row| {
            let current = sites.number_at(row.time);
            if number.replace(current) != Some(current) {
                let site = sites.site(current)?;
                if !self.stretches.last().is_some_and(|last| last.suits(&site)) {
                    self.stretches.push(Stretch::begin(site, row.time));
                }
            }
            self.add_estimate(&row);
            Ok(())
        })?;
        self.stretches
            .iter()
            .for_each(|stretch| self.heads.absorb(&stretch.rows, stretch.step()));
        Ok(())
    }

    fn add_estimate(&mut self, row: &Placing) {
        if self.rows == 0 {
            (self.first, self.last) = (row.time, row.time);
        }
        if row.time.round_down(FORGOTTEN) > self.last {
            self.lately.retain(|_, seen| row.time - *seen < FORGOTTEN);
        }
        self.people += u64::from(self.lately.insert(row.person, row.time).is_none());
        self.in_tick = if row.time == self.last {
            self.in_tick + 1
        } else {
            1
        };
        self.peak = if self.in_tick > self.peak.0 {
            (self.in_tick, row.time)
        } else {
            self.peak
        };
        (self.last, self.rows, self.observed) = (
            row.time,
            self.rows + 1,
            self.observed + u64::from(row.observed),
        );
        self.stretches
            .last_mut()
            .into_iter()
            .for_each(|stretch| stretch.add(row, self.first));
    }

    fn read_zones(&mut self, run: &Run) -> Result<()> {
        run.read("zones", |batch| {
            let (time, occupancy, density) = (
                batch.integers("time")?,
                batch.floats("occupancy")?,
                batch.floats("density")?,
            );
            let waits = batch.optional_floats("wait")?;
            for (row, name) in batch.texts("zone")?.iter().enumerate() {
                let zone = entry(&mut self.zones, name);
                if let Some(wait) = waits[row] {
                    zone.wait.add((Time(time[row]) - self.first).max(0.0), wait);
                    let is_longest = occupancy[row] >= 0.5
                        && zone.longest_wait.is_none_or(|(longest, _)| wait > longest);
                    zone.longest_wait = if is_longest {
                        Some((wait, Time(time[row])))
                    } else {
                        zone.longest_wait
                    };
                }
                zone.occupancy
                    .add((Time(time[row]) - self.first).max(0.0), occupancy[row]);
                (zone.peak, zone.peak_density) = (
                    zone.peak.max(occupancy[row]),
                    zone.peak_density.max(density[row]),
                );
            }
            Ok(())
        })?;
        run.read("zone_forecasts", |batch| {
            let (time, horizon, occupancy) = (
                batch.integers("time")?,
                batch.floats("horizon")?,
                batch.floats("occupancy")?,
            );
            for (row, name) in batch
                .texts("zone")?
                .iter()
                .enumerate()
                .filter(|&(row, _)| horizon[row] == CHARTED_HORIZON)
            {
                entry(&mut self.zones, name).forecast.add(
                    (Time(time[row]) - self.first).max(0.0) + CHARTED_HORIZON,
                    occupancy[row],
                );
            }
            Ok(())
        })?;
        run.read("visits", |batch| {
            for (name, seconds) in batch.texts("zone")?.iter().zip(&batch.floats("dwell")?) {
                let visits = &mut entry(&mut self.zones, name).visits;
                *visits = (visits.0 + 1, visits.1 + seconds);
            }
            Ok(())
        })
    }

    fn read_events(&mut self, run: &Run) -> Result<()> {
        run.read("events", |batch| {
            let (limits, states) = (batch.texts("limit")?, batch.texts("state")?);
            for (row, &time) in batch.integers("time")?.iter().enumerate() {
                if states.value(row) == "raised" {
                    self.raised += 1;
                    self.events.push(Excess {
                        limit: limits.value(row).into(),
                        from: Time(time),
                        until: None,
                    });
                    self.events.truncate(MOST_EVENTS);
                } else if let Some(open) = self
                    .events
                    .iter_mut()
                    .rfind(|event| event.limit == limits.value(row))
                {
                    open.until.get_or_insert(Time(time));
                }
            }
            Ok(())
        })
    }

    fn read_passages(&mut self, run: &Run) -> Result<()> {
        run.read("crossings", |batch| {
            let (time, direction) = (batch.integers("time")?, batch.integers("direction")?);
            for (row, name) in batch.texts("line")?.iter().enumerate() {
                entry(&mut self.lines, name)[usize::from(direction[row] > 0)]
                    .add((Time(time[row]) - self.first).max(0.0), 1.0);
            }
            Ok(())
        })?;
        run.read("lines", |batch| {
            let (direction, crossed) = (batch.integers("direction")?, batch.floats("crossed")?);
            for (row, name) in batch.texts("line")?.iter().enumerate() {
                entry(&mut self.all_crossings, name)[usize::from(direction[row] > 0)] +=
                    crossed[row];
                if crossed[row] >= 0.5 {
                    entry(&mut self.lines, name);
                }
            }
            Ok(())
        })?;
        run.read("journeys", |batch| {
            let (ends, duration, distance) = (
                [batch.texts("entrance")?, batch.texts("exit")?],
                batch.floats("duration")?,
                batch.floats("distance")?,
            );
            let is_whole = |row: &usize| {
                batch
                    .0
                    .column_by_name("continued_as")
                    .is_none_or(|column| column.is_null(*row))
            };
            self.people = self
                .people
                .saturating_sub((0..duration.len()).filter(|row| !is_whole(row)).count() as u64);
            for row in (0..duration.len()).filter(is_whole) {
                let sums = self
                    .trips
                    .entry(ends.each_ref().map(|names| names.value(row).into()))
                    .or_default();
                *sums = [
                    sums[0] + 1.0,
                    sums[1] + duration[row],
                    sums[2] + distance[row],
                ];
            }
            Ok(())
        })
    }

    /// Where journeys are shared out or unseen, the origin-destination table knows more than the list
    /// of them. It goes by whole periods, so it serves only for a whole run.
    fn read_shared_trips(&mut self, run: &Run) -> Result<()> {
        let mut trips = BTreeMap::<[String; 2], [f64; 3]>::new();
        let mut is_shared = false;
        run.read("origin_destination", |batch| {
            let ends = [batch.texts("entrance")?, batch.texts("exit")?];
            let (duration, distance) = (batch.floats("duration")?, batch.floats("distance")?);
            for (row, people) in batch
                .optional_floats("expected_people")?
                .into_iter()
                .enumerate()
            {
                let people = people.unwrap_or(0.0);
                is_shared |= people.fract() != 0.0;
                let sums = trips
                    .entry(ends.each_ref().map(|names| names.value(row).into()))
                    .or_default();
                *sums = [
                    sums[0] + people,
                    sums[1] + people * duration[row],
                    sums[2] + people * distance[row],
                ];
            }
            Ok(())
        })?;
        trips.retain(|_, sums| sums[0] >= 0.5);
        self.has_unseen = is_shared && (run.span == Span::ALL || self.rows == 0);
        if self.has_unseen {
            self.trips = trips;
        }
        Ok(())
    }

    fn read_doubts(&mut self, run: &Run) -> Result<()> {
        run.read("sensors", |batch| {
            // Tables of version 1 say nothing of this.
            if batch.0.column_by_name("as_people").is_none() {
                return Ok(());
            }
            let taken = [
                batch.floats("as_people")?,
                batch.floats("as_clutter")?,
                batch.floats("off_floor")?,
            ];
            let (disagreement, missed, doubt) = (
                batch.floats("disagreement")?,
                batch.floats("missed")?,
                batch.texts("doubt")?,
            );
            for (row, name) in batch.texts("sensor")?.iter().enumerate() {
                let (sensor, totals) = (
                    entry(&mut self.sensors, name),
                    Vector3::from(taken.each_ref().map(|counts| counts[row])),
                );
                // Totals start again where a daemon has lost its checkpoints.
                sensor.taken +=
                    sensor
                        .last_totals
                        .replace(totals)
                        .map_or(Vector3::zeros(), |last| {
                            if totals >= last {
                                totals - last
                            } else {
                                totals
                            }
                        });
                let is_given = |name| {
                    batch
                        .0
                        .column_by_name(name)
                        .is_some_and(|column| column.is_valid(row))
                };
                sensor.disagreement = is_given("disagreement").then(|| disagreement[row]);
                sensor.missed = is_given("missed").then(|| missed[row]);
                sensor.doubt = doubt.is_valid(row).then(|| doubt.value(row).into());
            }
            Ok(())
        })
    }

    fn read_sensors(&mut self, run: &Run) -> Result<()> {
        run.read("sensors", |batch| {
            let (state, rate, delay, clock) = (
                batch.texts("state")?,
                batch.floats("rate")?,
                batch.floats("delay")?,
                batch.floats("clock_offset")?,
            );
            let (moved, corrections) = (
                batch.optional_floats("moved")?,
                batch.optional_texts("correction")?,
            );
            for (row, name) in batch.texts("sensor")?.iter().enumerate() {
                let sensor = entry(&mut self.sensors, name);
                sensor.moved = moved[row].map(|metres| (metres, corrections[row].clone()));
                let state = if sensor.moved.is_some() && state.value(row) == "up" {
                    "moved"
                } else {
                    state.value(row)
                };
                // The first look may come before a sensor's first frame.
                if state == "unheard" && sensor.samples == 0 {
                    continue;
                }
                (sensor.samples, sensor.rates) = (sensor.samples + 1, sensor.rates + rate[row]);
                (sensor.worst_delay, sensor.worst_clock) = (
                    sensor.worst_delay.max(delay[row]),
                    sensor.worst_clock.max(clock[row].abs()),
                );
                if !["up", "idle"].contains(&state) {
                    *entry(&mut sensor.faults, Some(state)) += 1;
                }
            }
            Ok(())
        })
    }
}
