//! One run's tables, boiled down to what a report can show, however long the run.

use anyhow::Result;
use throng_site::Site;
use throng_site::span::Span;
use throng_store::{Run, SiteHistory};

use super::crowd::Crowd;
use super::frame::Frame;
use super::journeys::Journeys;
use super::limits::Limits;
use super::passages::Passages;
use super::sensors::Devices;
use super::zones::Zones;

pub struct Period {
    pub run: Run,
    pub site: Site,
    pub frame: Frame,
    pub crowd: Crowd,
    pub zones: Zones,
    pub limits: Limits,
    pub journeys: Journeys,
    pub passages: Passages,
    pub devices: Devices,
}

impl Period {
    pub fn read(run: Run, site: Site) -> Result<Self> {
        let mut frame = Frame::of(&run, site.zone())?;
        let mut crowd = Crowd::read(
            &run,
            &SiteHistory::of(&run.folder, site.clone().into()),
            &frame,
        )?;
        frame.find_gaps(&run, std::mem::take(&mut crowd.watched))?;
        for stretch in &mut crowd.stretches {
            let overlap =
                |gap: &Span| (gap.until.min(stretch.last) - gap.from.max(stretch.first)).max(0.0);
            stretch.watched =
                stretch.last - stretch.first - frame.gaps.iter().map(overlap).sum::<f64>();
        }
        let mut limits = Limits::read(&run, &frame)?;
        // Sums over a period know the unseen too, but cannot be cut.
        let period = site.counts.period;
        let is_whole = (run.span.from <= frame.first.round_down(period)
            || run.extent()?.is_some_and(|all| run.span.from < all.from))
            && (run.span.until > frame.last
                || run.span.until.round_up(period) - run.span.until <= 1.0);
        let uses_sums = is_whole || crowd.rows == 0;
        let mut passages = Passages::read(&run, period, uses_sums)?;
        Ok(Self {
            zones: Zones::read(&run, &frame, &mut limits)?,
            journeys: Journeys::read(&run, uses_sums, &mut passages)?,
            devices: Devices::read(&run, &frame)?,
            run,
            site,
            frame,
            crowd,
            limits,
            passages,
        })
    }

    /// Those who had a row, less those who proved to be someone else.
    pub fn people(&self) -> u64 {
        self.crowd.ids.saturating_sub(self.journeys.continued)
    }
}
