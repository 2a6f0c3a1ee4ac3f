//! The times when a limit was exceeded.

use anyhow::Result;
use throng_site::span::Span;
use throng_store::Run;
use throng_tracker::{Event, Measure, Time};

use super::document::Section;
use super::frame::Frame;
use crate::table::{Cell, Table};

/// From the event that raised a limit to the one that cleared it.
struct Excess {
    raised: Event,
    until: Option<Time>,
    peak: Option<f64>,
}

pub struct Limits {
    /// Those that meet the report's time, by their starts.
    excesses: Vec<Excess>,
    /// The places in that list of those whose peak no event gives.
    peakless: Vec<usize>,
    last: Time,
}

impl Limits {
    pub fn read(run: &Run, frame: &Frame) -> Result<Self> {
        let mut excesses = Vec::<Excess>::new();
        // One that was raised long before may still have been running.
        for event in run.during(Span::ALL.from, frame.last).events()? {
            let open = excesses
                .iter()
                .rposition(|excess| excess.raised.limit == event.limit)
                .filter(|&index| excesses[index].until.is_none());
            match open {
                Some(index) if event.time < frame.first => _ = excesses.remove(index),
                Some(index) => {
                    (excesses[index].until, excesses[index].peak) = (Some(event.time), event.peak)
                }
                None => {}
            }
            if event.is_raised {
                excesses.push(Excess {
                    raised: event,
                    until: None,
                    peak: None,
                });
            }
        }
        let peakless = (0..excesses.len())
            .filter(|&index| {
                excesses[index].peak.is_none() && excesses[index].raised.horizon.is_none()
            })
            .collect();
        Ok(Self {
            excesses,
            peakless,
            last: frame.last,
        })
    }

    /// Takes a zone's row.
    pub fn note(&mut self, time: Time, zone: &str, value: impl Fn(Measure) -> Option<f64>) {
        self.peakless
            .retain(|&index| self.excesses[index].until.is_none_or(|until| time <= until));
        for &index in &self.peakless {
            let Excess { raised, peak, .. } = &mut self.excesses[index];
            if raised.time > time {
                break;
            }
            if raised.zone == zone && value(raised.measure) > *peak {
                *peak = value(raised.measure);
            }
        }
    }

    pub fn count(&self) -> usize {
        self.excesses.len()
    }

    pub fn section(&self) -> Section {
        let rows = self.excesses.iter().map(
            |Excess {
                 raised,
                 until,
                 peak,
             }| {
                [
                    (&raised.limit).into(),
                    Cell::Time(raised.time),
                    Cell::count(until.unwrap_or(self.last) - raised.time),
                    Cell::or_empty(*peak, 2),
                    Cell::Number(raised.above, 2),
                    if until.is_some() {
                        "cleared"
                    } else {
                        "still raised"
                    }
                    .into(),
                ]
            },
        );
        Section::new(
            "Limits exceeded",
            "",
            [Table::new(
                "Limits",
                ["Limit", "From", "Lasted (s)", "Peak", "Level", "At the end"],
                rows,
            )
            .into()],
        )
    }
}
