//! The site files that a folder has run under, so that its past is read with the site as it was
//! then.

use std::path::Path;
use std::sync::Arc;

use throng_site::{ConfigError, Site};
use throng_tracker::Time;

use super::ledger;

pub struct SiteHistory {
    /// Each with the time at which the next one took over, oldest first.
    former: Vec<(Time, String)>,
    latest: Arc<Site>,
}

impl SiteHistory {
    /// `latest` stands for the folder's last site file.
    pub fn of(folder: &Path, latest: Arc<Site>) -> Self {
        let sites = ledger::sites(folder);
        let former = sites
            .array_windows()
            .map(|[(_, source), (until, _)]| (*until, source.clone()));
        Self {
            former: former.collect(),
            latest,
        }
    }

    /// The sites are numbered from 0, in order of time.
    pub fn number_at(&self, time: Time) -> usize {
        self.former.partition_point(|&(until, _)| until <= time)
    }

    pub fn is_latest(&self, number: usize) -> bool {
        number >= self.former.len()
    }

    pub fn site(&self, number: usize) -> Result<Arc<Site>, ConfigError> {
        let Some((_, source)) = self.former.get(number) else {
            return Ok(Arc::clone(&self.latest));
        };
        let mut site = self.latest.as_stored(source)?;
        // Only the latest plan is kept, and a floor that was taken from the logs is in no file.
        site.plan.clone_from(&self.latest.plan);
        site.floor = site.floor.take().or_else(|| self.latest.floor.clone());
        Ok(Arc::new(site))
    }

    pub fn at(&self, time: Time) -> Result<Arc<Site>, ConfigError> {
        self.site(self.number_at(time))
    }

    /// The seconds between the ticks at any time from `from` to `until`.
    pub fn steps(&self, from: Time, until: Time) -> Result<impl Fn(Time) -> f64, ConfigError> {
        let (first, last) = (self.number_at(from), self.number_at(until.max(from)));
        let steps = (first..=last)
            .map(|number| Ok(self.site(number)?.filter.step))
            .collect::<Result<Vec<_>, _>>()?;
        Ok(move |time| steps[self.number_at(time).clamp(first, last) - first])
    }
}
