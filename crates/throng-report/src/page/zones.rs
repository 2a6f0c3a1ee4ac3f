//! Each zone's head counts, waits and levels of service.

use std::collections::BTreeMap;

use anyhow::Result;
use throng_store::Run;
use throng_tracker::{Measure, Time, level_of_service};

use super::document::Section;
use super::frame::{Frame, MISSED};
use super::limits::Limits;
use super::series::Series;
use crate::plot::PALETTE;
use crate::table::{Cell, Table};

pub const LEVELS: [&str; 6] = ["A", "B", "C", "D", "E", "F"];
/// In seconds.
const CHARTED_HORIZON: f64 = 30.0;
/// So many zones get a chart of their own.
const MOST_CHARTS: usize = 12;

#[derive(Default)]
pub struct Zone {
    occupancy: Series,
    peak: f64,
    /// The highest density, and when.
    pub densest: (f64, Time),
    /// The head count as it was forecast [`CHARTED_HORIZON`] earlier.
    forecast: Series,
    wait: Series,
    /// The longest that was expected while anyone was there, and when.
    pub longest_wait: Option<(f64, Time)>,
    /// Visits, and their seconds.
    visits: (f64, f64),
    /// The seconds at each level of service, and the time of the last row.
    levels: [f64; 6],
    last: Option<Time>,
}

#[derive(Default)]
pub struct Zones(pub BTreeMap<String, Zone>);

impl Zones {
    fn named(&mut self, name: Option<&str>) -> &mut Zone {
        self.0.entry(name.unwrap_or_default().into()).or_default()
    }

    /// The limits learn their peaks on the way.
    pub fn read(run: &Run, frame: &Frame, limits: &mut Limits) -> Result<Self> {
        let mut zones = Self::default();
        run.read("zones", |batch| {
            let (times, occupancy, density, waits) = (
                batch.integers("time")?,
                batch.floats("occupancy")?,
                batch.floats("density")?,
                batch.optional_floats("wait")?,
            );
            for (row, name) in batch.texts("zone")?.iter().enumerate() {
                let time = Time(times[row]);
                zones
                    .named(name)
                    .add(time, [occupancy[row], density[row]], waits[row], frame);
                limits.note(time, name.unwrap_or_default(), |measure| match measure {
                    Measure::Occupancy => Some(occupancy[row]),
                    Measure::Density => Some(density[row]),
                    Measure::Wait => waits[row],
                    Measure::Flow => None,
                });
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
                zones.named(name).forecast.add(
                    Time(time[row]) - frame.first + CHARTED_HORIZON,
                    occupancy[row],
                );
            }
            Ok(())
        })?;
        run.read("visits", |batch| {
            for (name, seconds) in batch.texts("zone")?.iter().zip(&batch.floats("dwell")?) {
                let visits = &mut zones.named(name).visits;
                *visits = (visits.0 + 1.0, visits.1 + seconds);
            }
            Ok(())
        })?;
        Ok(zones)
    }

    pub fn section(&self, frame: &Frame) -> Section {
        let summary = self.0.iter().map(|(name, zone)| {
            [
                name.into(),
                Cell::Number(zone.peak, 1),
                Cell::Number(zone.densest.0, 2),
                level_of_service(zone.densest.0).1.into(),
                Cell::count(zone.visits.0),
                Cell::or_empty(
                    (zone.visits.0 > 0.0).then(|| zone.visits.1 / zone.visits.0),
                    1,
                ),
                Cell::or_empty(zone.longest_wait.map(|wait| wait.0), 0),
            ]
        });
        let heads = [
            "Zone",
            "Most people",
            "Highest density (per m²)",
            "Worst level of service",
            "Visits",
            "Mean dwell (s)",
            "Longest wait (s)",
        ];
        let minutes = self.0.iter().map(|(name, zone)| {
            [name.into()]
                .into_iter()
                .chain(zone.levels.map(|seconds| Cell::Number(seconds / 60.0, 1)))
        });
        let levels = ["Zone".into()]
            .into_iter()
            .chain(LEVELS.map(|level| format!("Minutes at {level}")));
        let mut blocks = vec![
            Table::new("Zones", heads, summary).into(),
            Table::new("Zone levels", levels, minutes).into(),
        ];
        for (name, zone) in self.0.iter().take(MOST_CHARTS) {
            let forecast = (!zone.forecast.is_empty()).then(|| {
                (
                    format!("as forecast {CHARTED_HORIZON} s earlier"),
                    zone.forecast.means(),
                )
            });
            blocks.push(
                frame.chart(
                    "people",
                    [(name.clone(), zone.occupancy.means())]
                        .into_iter()
                        .chain(forecast),
                ),
            );
        }
        let further = Vec::from_iter(
            self.0
                .iter()
                .skip(MOST_CHARTS)
                .map(|(name, zone)| (name, &zone.occupancy)),
        );
        let waits = Vec::from_iter(
            self.0
                .iter()
                .map(|(name, zone)| (name, &zone.wait))
                .filter(|(_, wait)| !wait.is_empty()),
        );
        for (up, all) in [("people", further), ("wait (s)", waits)] {
            blocks.extend(all.chunks(PALETTE.len() - 3).map(|some| {
                frame.chart(
                    up,
                    some.iter()
                        .map(|&(name, series)| (name.clone(), series.means())),
                )
            }));
        }
        Section::new(
            "Zones",
            "The expected number of people in each, seen or not, and how long someone who entered was expected to stay.",
            blocks,
        )
    }
}

impl Zone {
    fn add(
        &mut self,
        time: Time,
        [occupancy, density]: [f64; 2],
        wait: Option<f64>,
        frame: &Frame,
    ) {
        let since = self.last.replace(time).map(|last| time - last);
        self.occupancy.add(time - frame.first, occupancy);
        if frame.is_unwatched(time, time) {
            return;
        }
        self.levels[usize::from(level_of_service(density).0) - 1] += since
            .filter(|_| since < Some(MISSED) || !frame.is_unwatched(time - MISSED, time - MISSED))
            .unwrap_or(0.0);
        self.peak = self.peak.max(occupancy);
        if density > self.densest.0 {
            self.densest = (density, time);
        }
        if let Some(wait) = wait {
            self.wait.add(time - frame.first, wait);
            if occupancy >= 0.5 && self.longest_wait.is_none_or(|(longest, _)| wait > longest) {
                self.longest_wait = Some((wait, time));
            }
        }
    }
}
