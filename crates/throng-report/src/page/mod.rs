//! The report on a run: one HTML page that needs no other file and runs no script, or a workbook.

mod crowd;
mod document;
mod frame;
mod html;
mod journeys;
mod limits;
mod maps;
mod opening;
mod passages;
mod period;
mod sensors;
mod series;
mod sheets;
mod station;
mod stretch;
mod zones;

use std::io::Write;

use anyhow::Result;
use throng_site::Site;
use throng_store::Run;

use document::{Chapter, Section, side_by_side};
use period::Period;

pub use html::is_report;

/// A site's run, and perhaps another to set beside it.
pub type Subject = Vec<(Run, Site)>;

pub struct Report {
    title: String,
    chapters: Vec<Chapter>,
}

fn sections(period: &Period, scales: &maps::Scales) -> Result<Vec<Section>> {
    let Period { run, frame, .. } = period;
    Ok(vec![
        opening::section(period)?,
        period.limits.section(),
        period.crowd.section(frame),
        maps::density(period, scales),
        maps::flows(period, scales),
        maps::levels(period, scales),
        period.journeys.section(scales.most_journeys),
        period.journeys.walking_times(),
        period.passages.exits(frame),
        period.passages.lines(frame),
        station::trains(run)?,
        station::links(run)?,
        period.zones.section(frame),
        period.devices.health(frame),
        period.devices.observations(),
        sensors::faults(run),
    ])
}

impl Report {
    /// Several sites get an overview, and then a chapter each.
    pub fn of(subjects: Vec<Subject>) -> Result<Self> {
        let (mut chapters, mut summaries) = (Vec::new(), Vec::new());
        for subject in subjects {
            let periods = subject
                .into_iter()
                .map(|(run, site)| Period::read(run, site))
                .collect::<Result<Vec<_>>>()?;
            let scales = maps::Scales::over(&periods);
            let mut columns = periods
                .iter()
                .map(|period| sections(period, &scales))
                .collect::<Result<Vec<_>>>()?;
            side_by_side(&mut columns);
            summaries.extend(periods.iter().map(opening::summary));
            chapters.push(Chapter {
                title: periods[0].site.name.clone(),
                zone: periods[0].site.zone(),
                columns: periods
                    .iter()
                    .map(|period| period.frame.describe())
                    .zip(columns)
                    .collect(),
            });
        }
        if chapters.len() > 1 {
            let columns = vec![(String::new(), vec![opening::overview(summaries)])];
            chapters.insert(
                0,
                Chapter {
                    title: "All sites".into(),
                    zone: chapters[0].zone.clone(),
                    columns,
                },
            );
        }
        Ok(Self {
            title: chapters
                .first()
                .map(|first| first.title.clone())
                .unwrap_or_default(),
            chapters,
        })
    }

    pub fn write_page(self, out: &mut dyn Write) -> Result<()> {
        html::write(&self.title, self.chapters, out)
    }

    pub fn write_workbook(&self, out: &mut dyn Write) -> Result<()> {
        sheets::write(&self.chapters, out)
    }
}
