//! A replay whose tables are the smoother's, and appear only once they are complete.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use throng_site::Site;
use throng_store::{Claim, Unfinished};
use throng_tracker::{Engine, Rows, Smoother};

use crate::replay::{Account, Onlooker, Output, Source, Summary, track};

impl Account for Smoother {
    fn take(&mut self, engine: &Engine, rows: &mut Rows, output: &mut Output<'_>) -> Result<()> {
        if !rows.sensors.is_empty() || !rows.counters.is_empty() {
            output.write(&mut Rows {
                sensors: std::mem::take(&mut rows.sensors),
                counters: std::mem::take(&mut rows.counters),
                ..Rows::default()
            })?;
        }
        self.follow(engine, &mut |_, rows| output.write(rows))
    }

    fn finish(self, engine: &Engine, output: &mut Output<'_>) -> Result<()> {
        Smoother::finish(self, engine, &mut |_, rows| output.write(rows))
    }
}

/// The site as the tracker needs it for the smoother.
pub fn in_hindsight(mut site: Site) -> Site {
    site.is_traced = true;
    site.forecast.horizons.clear();
    site
}

pub fn smooth(
    site: &Arc<Site>,
    source: Source<'_>,
    out: &Path,
    onlooker: Onlooker<'_>,
) -> Result<Summary> {
    let claim = Claim::of(out, Unfinished::Smoothing)?;
    let summary = track(site, source, &claim.folder(), Smoother::default(), onlooker)?;
    claim.finish().map(|()| summary)
}
