//! How the sensors and the counters fared.

use std::collections::BTreeMap;

use anyhow::Result;
use nalgebra::Vector3;
use throng_store::{Batch, Run, ledger};
use throng_tracker::Time;

use super::document::{Block, Section};
use super::frame::{Frame, LOOK, MISSED};
use crate::table::{Cell, Table};

/// The state of a time in which no tick closed.
const NO_FRAMES: &str = "no frames";

#[derive(Default)]
pub struct Device {
    is_counter: bool,
    /// The seconds in each state, and the last row's time and state.
    states: BTreeMap<String, f64>,
    last: Option<(Time, String)>,
    /// The sum and the number of its rates while it was up.
    rates: (f64, f64),
    worst_delay: f64,
    worst_clock: f64,
    /// Its observations that were taken as people, as clutter and as off the floor; and the totals of its last row.
    taken: Vector3<f64>,
    last_totals: Option<Vector3<f64>>,
    /// As of its last row.
    disagreement: Option<f64>,
    missed: Option<f64>,
    pub doubt: Option<String>,
    /// The metres by which it had moved, and the line that corrects that.
    pub moved: Option<(f64, Option<String>)>,
}

#[derive(Default)]
pub struct Devices(pub BTreeMap<String, Device>);

impl Device {
    /// A row's state holds until the next. Where rows are lacking, only one that was idle was well.
    fn pass(&mut self, until: Time) {
        let Some((since, state)) = self.last.take() else {
            return;
        };
        let seconds = until - since;
        let lacking = if seconds >= MISSED + LOOK && state == "up" {
            seconds - LOOK
        } else {
            0.0
        };
        *self.states.entry(state).or_default() += seconds - lacking;
        if lacking > 0.0 {
            *self.states.entry(NO_FRAMES.into()).or_default() += lacking;
        }
    }

    fn note(&mut self, time: Time, state: &str) {
        // The first look may come before a sensor's first frame.
        let is_start =
            self.states.is_empty() && self.last.as_ref().is_some_and(|last| last.1 == "unheard");
        if is_start && state != "unheard" {
            self.last = None;
        }
        self.pass(time);
        self.last = Some((time, state.into()));
    }

    /// Each state that is a fault, with its share of the time.
    pub fn faults(&self) -> impl Iterator<Item = (&str, f64)> {
        let total: f64 = self.states.values().sum();
        let faults = self.states.iter().filter(|(state, seconds)| {
            !["up", "idle"].contains(&state.as_str()) && **seconds > 0.0
        });
        faults.map(move |(state, seconds)| (state.as_str(), seconds / total))
    }

    pub fn describe_faults(&self) -> String {
        match &Vec::from_iter(self.faults())[..] {
            [] => "none".into(),
            [("unheard", 1.0)] => "never heard".into(),
            faults => Vec::from_iter(
                faults
                    .iter()
                    .map(|(state, share)| format!("{state} {:.1}%", 100.0 * share)),
            )
            .join(", "),
        }
    }
}

impl Devices {
    pub fn read(run: &Run, frame: &Frame) -> Result<Self> {
        let mut devices = Self::default();
        run.read("sensors", |batch| {
            devices
                .take_health(&batch)
                .and_then(|()| devices.take_account(&batch))
        })?;
        run.read("counters", |batch| {
            let (time, state, clock) = (
                batch.integers("time")?,
                batch.texts("state")?,
                batch.floats("clock_offset")?,
            );
            for (row, name) in batch.texts("counter")?.iter().enumerate() {
                let counter = devices
                    .0
                    .entry(format!("counter {}", name.unwrap_or_default()))
                    .or_default();
                counter.note(Time(time[row]), state.value(row));
                (counter.is_counter, counter.worst_clock) =
                    (true, counter.worst_clock.max(clock[row].abs()));
            }
            Ok(())
        })?;
        // One whose rows end before the others' has left the site file.
        let newest = devices
            .0
            .values()
            .filter_map(|device| Some(device.last.as_ref()?.0))
            .max();
        for device in devices.0.values_mut() {
            let own = device.last.as_ref().map(|last| last.0);
            device.pass(
                own.filter(|_| own < newest)
                    .map_or(frame.last + 1e-3, |last| last + LOOK),
            );
        }
        Ok(devices)
    }

    fn named(&mut self, name: Option<&str>) -> &mut Device {
        self.0.entry(name.unwrap_or_default().into()).or_default()
    }

    fn take_health(&mut self, batch: &Batch) -> Result<()> {
        let (time, states) = (batch.integers("time")?, batch.texts("state")?);
        let (rate, delay, clock) = (
            batch.floats("rate")?,
            batch.floats("delay")?,
            batch.floats("clock_offset")?,
        );
        let (moved, corrections) = (
            batch.optional_floats("moved")?,
            batch.optional_texts("correction")?,
        );
        for (row, name) in batch.texts("sensor")?.iter().enumerate() {
            let (sensor, is_up) = (self.named(name), states.value(row) == "up");
            sensor.moved = moved[row].map(|metres| (metres, corrections[row].clone()));
            sensor.note(
                Time(time[row]),
                if is_up && moved[row].is_some() {
                    "moved"
                } else {
                    states.value(row)
                },
            );
            sensor.rates = (
                sensor.rates.0 + rate[row],
                sensor.rates.1 + f64::from(is_up),
            );
            sensor.worst_delay = sensor.worst_delay.max(delay[row]);
            sensor.worst_clock = sensor.worst_clock.max(clock[row].abs());
        }
        Ok(())
    }

    fn take_account(&mut self, batch: &Batch) -> Result<()> {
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
            batch.optional_floats("disagreement")?,
            batch.optional_floats("missed")?,
            batch.optional_texts("doubt")?,
        );
        for (row, name) in batch.texts("sensor")?.iter().enumerate() {
            let (sensor, totals) = (
                self.named(name),
                Vector3::from(taken.each_ref().map(|counts| counts[row])),
            );
            // Totals start again where a daemon has lost its checkpoints.
            sensor.taken += sensor
                .last_totals
                .replace(totals)
                .map_or(Vector3::zeros(), |last| {
                    if totals >= last {
                        totals - last
                    } else {
                        totals
                    }
                });
            (sensor.disagreement, sensor.missed, sensor.doubt) =
                (disagreement[row], missed[row], doubt[row].clone());
        }
        Ok(())
    }

    pub fn health(&self, frame: &Frame) -> Section {
        let rows = self.0.iter().map(|(name, device)| {
            [
                name.into(),
                Cell::Share(1.0 - device.faults().map(|fault| fault.1).sum::<f64>()),
                device.describe_faults().into(),
                Cell::or_empty(
                    (device.rates.1 > 0.0).then(|| device.rates.0 / device.rates.1),
                    1,
                ),
                Cell::or_empty((!device.is_counter).then_some(device.worst_delay), 2),
                Cell::Number(device.worst_clock, 2),
            ]
        });
        let gaps = frame.gaps.iter().map(|gap| {
            [
                Cell::Time(gap.from),
                Cell::Time(gap.until),
                Cell::Number((gap.until - gap.from) / 60.0, 1),
            ]
        });
        let heads = [
            "Sensor",
            "Healthy",
            "Faults",
            "Mean rate (Hz)",
            "Worst delay (s)",
            "Largest clock offset (s)",
        ];
        let tables = [
            Table::new("Sensors", heads, rows),
            Table::new(
                "Not watched",
                ["Not watched from", "Until", "Minutes"],
                gaps,
            ),
        ];
        Section::new(
            "Sensor health",
            "The share of the whole time, from a look at each sensor and counter every ten seconds.",
            tables.map(Block::from),
        )
    }

    pub fn observations(&self) -> Section {
        let rows = self
            .0
            .iter()
            .filter(|(_, sensor)| sensor.taken.sum() > 0.0)
            .map(|(name, sensor)| {
                let [people, clutter, off_floor] =
                    <[f64; 3]>::from(sensor.taken / sensor.taken.sum()).map(Cell::Share);
                [
                    name.into(),
                    Cell::Number(sensor.taken.sum(), 0),
                    people,
                    clutter,
                    off_floor,
                    Cell::or_empty(sensor.disagreement, 2),
                    sensor.missed.map_or(Cell::Empty, Cell::Share),
                ]
            });
        let heads = [
            "Sensor",
            "Observations",
            "As people",
            "As clutter",
            "Off the floor",
            "Disagreement (m)",
            "Missed of others' people",
        ];
        let text = "What each sensor's observations were taken for, and how it compares with any sensors that see the same people.";
        Section::new(
            "Observations",
            text,
            [Table::new("Observations", heads, rows).into()],
        )
    }
}

pub fn faults(run: &Run) -> Section {
    // The list is not by site.
    let faults = ledger::faults(&run.folder)
        .into_iter()
        .filter(|(time, _)| run.span.contains(*time) && run.site.is_none());
    let table = Table::new(
        "Faults",
        ["Time", "Fault"],
        faults.map(|(time, line)| [Cell::Time(time), line.into()]),
    );
    Section::new(
        "Faults",
        "Every fault of a sensor that was logged. One that lasts is logged once in ten minutes.",
        [table.into()],
    )
}
