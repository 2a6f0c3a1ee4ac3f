//! Questions about one moment of a run. Each reads only the row groups that it needs.

use anyhow::Result;
use arrow::array::Array;
use nalgebra::Matrix2;
use smol_str::SmolStr;
use throng_floor::Vec2;
use throng_tracker::{
    CounterStatus, Event, FloorCount, Forecast, Measure, Occupancy, SensorState, SensorStatus,
    Time, Wait, ZoneCount, ZoneForecast,
};

use super::read::{Batch, Placing, Run};
use std::collections::BTreeMap;

/// A path has a point for every so many seconds, and is followed so many seconds at a time, up to
/// so many times each way.
const PATH_STEP: f64 = 0.2;
const PATH_STRETCH: f64 = 60.0;
const MOST_STRETCHES: usize = 60;

/// The part of a sensor's row that the page shows.
pub struct SensorRow {
    pub time: Time,
    pub id: SmolStr,
    pub state: SmolStr,
    pub rate: f64,
    pub delay: f64,
    pub clock_offset: f64,
    pub moved: Option<f64>,
    pub doubt: Option<String>,
}

impl From<&SensorStatus> for SensorRow {
    fn from(sensor: &SensorStatus) -> Self {
        Self {
            time: sensor.time,
            id: sensor.id.clone(),
            state: sensor.state.label().into(),
            rate: sensor.rate,
            delay: sensor.delay,
            clock_offset: sensor.clock_offset,
            moved: sensor.moved.as_ref().map(|moved| moved.metres),
            doubt: sensor.doubt.clone(),
        }
    }
}

/// Those of the last tick that has any.
fn latest<R>(mut rows: Vec<R>, time: impl Fn(&R) -> Time) -> Vec<R> {
    let last = rows.last().map(&time);
    rows.retain(|row| Some(time(row)) == last);
    rows
}

fn occupancies(batch: &Batch) -> Result<Vec<Occupancy>> {
    let (mean, low, high) = (
        batch.floats("occupancy")?,
        batch.floats("occupancy_low")?,
        batch.floats("occupancy_high")?,
    );
    Ok((0..mean.len())
        .map(|row| Occupancy {
            mean: mean[row],
            low: low[row],
            high: high[row],
        })
        .collect())
}

impl Run {
    fn collect<R>(
        &self,
        table: &str,
        rows_of: impl Fn(&Batch) -> Result<Vec<R>>,
    ) -> Result<Vec<R>> {
        let mut rows = Vec::new();
        self.read(table, |batch| rows_of(&batch).map(|more| rows.extend(more)))?;
        Ok(rows)
    }

    /// The people of the tick at or before a time, each with whether a sensor saw them in the last
    /// `patience` seconds.
    pub fn people_at(&self, time: Time, step: f64, patience: f64) -> Result<Vec<(Placing, bool)>> {
        let (tick, mut rows, mut seen) = (
            time.round_down(step),
            Vec::new(),
            rustc_hash::FxHashSet::default(),
        );
        self.during(tick - patience, tick).visit_estimates(|row| {
            seen.extend(row.observed.then_some(row.person));
            rows.extend((row.time == tick).then_some(row));
        })?;
        Ok(rows
            .into_iter()
            .map(|row| {
                let is_in_sight = seen.contains(&row.person);
                (row, is_in_sight)
            })
            .collect())
    }

    /// Someone's whole way, for as long as it goes on to either side of a time.
    pub fn path_of(&self, person: i64, time: Time) -> Result<Vec<(Time, Vec2, Option<SmolStr>)>> {
        let mut path = Vec::new();
        for way in [-1.0, 1.0] {
            for stretch in 0..MOST_STRETCHES {
                let (before, ends) = (
                    path.len(),
                    [0, 1].map(|end| time + way * PATH_STRETCH * (stretch + end) as f64),
                );
                let run = self.during(ends[0].min(ends[1]), ends[0].max(ends[1]));
                run.read_some(
                    "estimates",
                    &["time", "person", "x", "y", "floor"],
                    |_| true,
                    |batch| {
                        let (times, x, y) = (
                            batch.integers("time")?,
                            batch.floats("x")?,
                            batch.floats("y")?,
                        );
                        let floors = batch.floors()?;
                        let own = batch
                            .integers("person")?
                            .iter()
                            .enumerate()
                            .filter(|row| *row.1 == person)
                            .map(|row| row.0)
                            .collect::<Vec<_>>();
                        path.extend(own.into_iter().map(|row| {
                            (
                                Time(times[row]),
                                Vec2::new(x[row], y[row]),
                                floors
                                    .as_ref()
                                    .filter(|it| it.is_valid(row))
                                    .map(|it| it.value(row).into()),
                            )
                        }));
                        Ok(())
                    },
                )?;
                if path[before..]
                    .iter()
                    .all(|point| (point.0 - ends[1]).abs() > PATH_STRETCH / 2.0)
                {
                    break;
                }
            }
        }
        path.sort_by_key(|point| point.0);
        path.dedup_by(|next, kept| next.0 - kept.0 < PATH_STEP - 1e-6);
        Ok(path)
    }

    /// The mean head count in each of so many equal parts of the span. A row group that is shorter
    /// than a part is not read.
    pub fn head_counts(&self, parts: usize, step_at: impl Fn(Time) -> f64) -> Result<Vec<f64>> {
        let (from, width) = (
            self.span.from,
            (self.span.until - self.span.from + step_at(self.span.until)) / parts as f64,
        );
        let (mut whole, mut read) = (vec![0.0; parts], vec![0.0; parts]);
        let spread = |counts: &mut [f64], start: Time, seconds: f64, rows: f64| {
            let step = step_at(start);
            let (start, end) = ((start - from) / width, (start - from + seconds) / width);
            for (part, count) in counts
                .iter_mut()
                .enumerate()
                .take(end.ceil().max(0.0) as usize)
                .skip(start.max(0.0) as usize)
            {
                *count +=
                    rows * step / seconds * (end.min(part as f64 + 1.0) - start.max(part as f64));
            }
        };
        let is_wanted = |group: super::read::Group| {
            let step = step_at(group.span.from);
            let seconds = group.span.until - group.span.from + step;
            let is_short = seconds <= width && step == step_at(group.span.until);
            if is_short {
                spread(&mut whole, group.span.from, seconds, group.rows as f64);
            }
            !is_short
        };
        self.read_some("estimates", &["time"], is_wanted, |batch| {
            batch
                .integers("time")?
                .chunk_by(|a, b| a == b)
                .for_each(|tick| {
                    spread(
                        &mut read,
                        Time(tick[0]),
                        step_at(Time(tick[0])),
                        tick.len() as f64,
                    )
                });
            Ok(())
        })?;
        Ok(whole
            .into_iter()
            .zip(read)
            .map(|(one, other)| one + other)
            .collect())
    }

    /// By zone, its highest head count.
    pub fn fullest(&self) -> Result<BTreeMap<SmolStr, f64>> {
        let mut fullest = BTreeMap::<SmolStr, f64>::new();
        self.read_some(
            "zones",
            &["time", "zone", "occupancy"],
            |_| true,
            |batch| {
                for (zone, &people) in batch.texts("zone")?.iter().zip(&batch.floats("occupancy")?)
                {
                    let most = fullest.entry(zone.unwrap_or_default().into()).or_default();
                    *most = most.max(people);
                }
                Ok(())
            },
        )?;
        Ok(fullest)
    }

    pub fn zone_counts(&self) -> Result<Vec<ZoneCount>> {
        self.collect("zones", |batch| {
            let (time, zone, density) = (
                batch.integers("time")?,
                batch.texts("zone")?,
                batch.floats("density")?,
            );
            let [speed, dwell, wait, low, high] =
                ["speed", "dwell", "wait", "wait_low", "wait_high"]
                    .map(|name| batch.optional_floats(name));
            let (speed, dwell, wait, low, high) = (speed?, dwell?, wait?, low?, high?);
            let unseen = batch.optional_floats("unseen")?;
            let count = |(row, occupancy): (usize, Occupancy)| ZoneCount {
                unseen: unseen[row].unwrap_or(0.0),
                time: Time(time[row]),
                zone: zone.value(row).into(),
                occupancy,
                density: density[row],
                speed: speed[row],
                dwell: dwell[row],
                wait: wait[row]
                    .zip(low[row])
                    .zip(high[row])
                    .map(|((seconds, low), high)| Wait { seconds, low, high }),
            };
            Ok(occupancies(batch)?
                .into_iter()
                .enumerate()
                .map(count)
                .collect())
        })
    }

    /// The last ones within the span.
    pub fn zone_forecasts(&self) -> Result<Vec<ZoneForecast>> {
        let rows = self.collect("zone_forecasts", |batch| {
            let (time, zone, horizon) = (
                batch.integers("time")?,
                batch.texts("zone")?,
                batch.floats("horizon")?,
            );
            let forecast = |(row, occupancy): (usize, _)| ZoneForecast {
                time: Time(time[row]),
                zone: zone.value(row).into(),
                horizon: horizon[row],
                occupancy,
            };
            Ok(occupancies(batch)?
                .into_iter()
                .enumerate()
                .map(forecast)
                .collect())
        });
        Ok(latest(rows?, |row| row.time))
    }

    pub fn events(&self) -> Result<Vec<Event>> {
        self.collect("events", |batch| {
            let (time, number, above) = (
                batch.integers("time")?,
                batch.integers("event")?,
                batch.floats("above")?,
            );
            let (limit, zone, state, measure) = (
                batch.texts("limit")?,
                batch.texts("zone")?,
                batch.texts("state")?,
                batch.texts("measure")?,
            );
            let (horizon, value) = (
                batch.optional_floats("horizon")?,
                batch.optional_floats("value")?,
            );
            let (lines, duration, peak) = (
                batch.optional_texts("line")?,
                batch.optional_floats("duration")?,
                batch.optional_floats("peak")?,
            );
            let event = |row: usize| Event {
                time: Time(time[row]),
                number: number[row],
                limit: limit.value(row).into(),
                zone: lines[row].as_deref().unwrap_or(zone.value(row)).into(),
                since: duration[row].map(|seconds| Time(time[row]) - seconds),
                peak: peak[row],
                measure: [Measure::Density, Measure::Wait, Measure::Flow]
                    .into_iter()
                    .find(|it| it.name() == measure.value(row))
                    .unwrap_or(Measure::Occupancy),
                horizon: horizon[row],
                is_raised: state.value(row) == "raised",
                value: value[row],
                above: above[row],
            };
            Ok((0..time.len()).map(event).collect())
        })
    }

    /// The last ones within the span.
    pub fn sensors(&self) -> Result<Vec<SensorRow>> {
        let rows = self.collect("sensors", |batch| {
            let (time, id, state) = (
                batch.integers("time")?,
                batch.texts("sensor")?,
                batch.texts("state")?,
            );
            let (moved, doubt) = (
                batch.optional_floats("moved")?,
                batch.optional_texts("doubt")?,
            );
            let (rate, delay, clock_offset) = (
                batch.floats("rate")?,
                batch.floats("delay")?,
                batch.floats("clock_offset")?,
            );
            let sensor = |row: usize| SensorRow {
                time: Time(time[row]),
                id: id.value(row).into(),
                state: state.value(row).into(),
                rate: rate[row],
                delay: delay[row],
                clock_offset: clock_offset[row],
                moved: moved[row],
                doubt: doubt[row].clone(),
            };
            Ok((0..time.len()).map(sensor).collect())
        });
        Ok(latest(rows?, |row| row.time))
    }

    /// The last ones within the span.
    pub fn counters(&self) -> Result<Vec<CounterStatus>> {
        let rows = self.collect("counters", |batch| {
            let (time, id, state) = (
                batch.integers("time")?,
                batch.texts("counter")?,
                batch.texts("state")?,
            );
            let (period, clock_offset) = (
                batch.optional_floats("period")?,
                batch.floats("clock_offset")?,
            );
            let totals = [batch.floats("total_in")?, batch.floats("total_out")?];
            let counter = |row: usize| CounterStatus {
                time: Time(time[row]),
                id: id.value(row).into(),
                state: [SensorState::Up, SensorState::Idle, SensorState::Silent]
                    .into_iter()
                    .find(|it| it.label() == state.value(row))
                    .unwrap_or(SensorState::Unheard),
                silence: None,
                period: period[row],
                clock_offset: clock_offset[row],
                passed: totals.each_ref().map(|it| it[row]),
            };
            Ok((0..time.len()).map(counter).collect())
        });
        Ok(latest(rows?, |row| row.time))
    }

    pub fn floor_counts(&self, mut visit: impl FnMut(FloorCount)) -> Result<()> {
        self.read("floors", |batch| {
            let (time, floor, unseen) = (
                batch.integers("time")?,
                batch.texts("floor")?,
                batch.floats("unseen")?,
            );
            for (row, occupancy) in occupancies(&batch)?.into_iter().enumerate() {
                visit(FloorCount {
                    time: Time(time[row]),
                    floor: floor.is_valid(row).then(|| floor.value(row).into()),
                    occupancy,
                    unseen: unseen[row],
                });
            }
            Ok(())
        })
    }

    /// Each time at which a sensor or a counter was in good health. Either kind comes in order.
    pub fn watched_times(&self, mut visit: impl FnMut(Time)) -> Result<()> {
        ["sensors", "counters"].into_iter().try_for_each(|table| {
            self.read_some(
                table,
                &["time", "state"],
                |_| true,
                |batch| {
                    for (&time, state) in batch.integers("time")?.iter().zip(&batch.texts("state")?)
                    {
                        if matches!(state, Some("up" | "idle")) {
                            visit(Time(time));
                        }
                    }
                    Ok(())
                },
            )
        })
    }

    /// Someone's last forecasts within the span.
    pub fn forecasts_of(&self, person: i64) -> Result<Vec<Forecast>> {
        let rows = self.collect("forecasts", |batch| {
            let (time, people) = (batch.integers("time")?, batch.integers("person")?);
            let [horizon, x, y, var_x, cov_xy, var_y] =
                ["horizon", "x", "y", "var_x", "cov_xy", "var_y"].map(|name| batch.floats(name));
            let (horizon, x, y, var_x, cov_xy, var_y) = (horizon?, x?, y?, var_x?, cov_xy?, var_y?);
            let forecast = |row: usize| Forecast {
                time: Time(time[row]),
                person,
                floor: None,
                horizon: horizon[row],
                position: Vec2::new(x[row], y[row]),
                covariance: Matrix2::new(var_x[row], cov_xy[row], cov_xy[row], var_y[row]),
            };
            Ok((0..time.len())
                .filter(|&row| people[row] == person)
                .map(forecast)
                .collect())
        });
        Ok(latest(rows?, |row| row.time))
    }
}
