//! Who is in each zone, how surely, for how long, and how many there will be.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::passage::Passage;
use super::stays::chance_inside;
use crate::metronome::Metronome;
use crate::motion::terrain::Terrain;
use crate::rows::{Occupancy, Rows, ZoneCount, ZoneForecast};
use crate::site::{Site, Zone};
use crate::time::{Time, micros};

/// A 90% range reaches so many standard deviations each way.
const RANGE_90: f64 = 1.645;
/// The errors of about so many forecasts are remembered.
const MEMORY: f64 = 120.0;

/// Fruin's level of service for walkways, from people per m². His limits are 35, 25, 15, 10 and 5 square feet a person.
pub fn level_of_service(density: f64) -> (u8, &'static str) {
    const SQUARE_FOOT: f64 = 0.092_903;
    let level = [35.0, 25.0, 15.0, 10.0, 5.0].iter().filter(|&&feet| density * feet * SQUARE_FOOT > 1.0).count();
    (level as u8 + 1, ["A", "B", "C", "D", "E", "F"][level])
}

/// The sum of independent chances.
#[derive(Clone, Copy, Default)]
struct Heads {
    mean: f64,
    variance: f64,
}

impl Heads {
    fn add(&mut self, probability: f64) {
        (self.mean, self.variance) = (self.mean + probability, self.variance + probability * (1.0 - probability));
    }

    fn occupancy(self) -> Occupancy {
        let (mean, reach) = (self.mean.max(0.0), RANGE_90 * self.variance.sqrt());
        Occupancy { mean, low: (mean - reach).max(0.0), high: mean + reach }
    }
}

/// People's own forecasts know of nobody who has yet to come, and let nobody leave. Their past errors make up for both.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Hindsight {
    /// When each forecast falls due, and what it said before this correction.
    open: Vec<(Time, f64)>,
    checked: f64,
    bias: f64,
    variance: f64,
}

impl Hindsight {
    fn check(&mut self, now: Time, slack: f64, occupancy: f64) {
        for (_, forecast) in self.open.extract_if(.., |(due, _)| *due <= now).filter(|&(due, _)| now - due < slack) {
            let surprise = occupancy - forecast - self.bias;
            self.checked = (self.checked + 1.0).min(MEMORY);
            self.bias += surprise / self.checked;
            self.variance += (surprise * surprise - self.variance) / self.checked;
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Zones {
    metronome: Metronome,
    /// By zone, and horizon in microseconds.
    hindsight: BTreeMap<(SmolStr, i64), Hindsight>,
}

impl Zones {
    pub(crate) fn tick(
        &mut self,
        now: Time,
        site: &Site,
        terrain: &Terrain,
        passages: &FxHashMap<i64, Passage>,
        rows: &mut Rows,
    ) {
        let is_due = self.metronome.strikes(now, site.counts.every);
        for zone in &site.zones {
            let horizons =
                site.forecast.horizons.iter().map(|&seconds| (seconds, (zone.name.clone(), micros(seconds))));
            let count = is_due.then(|| count(now, zone, terrain, passages, rows));
            for (horizon, key) in horizons.filter(|_| is_due || !rows.forecasts.is_empty()) {
                let hindsight = self.hindsight.entry(key).or_default();
                count.iter().for_each(|count| {
                    hindsight.check(now, site.counts.every.max(site.filter.step), count.occupancy.mean)
                });
                if !rows.forecasts.is_empty() {
                    let mut heads = Heads::default();
                    for row in rows.forecasts.iter().filter(|row| row.horizon == horizon) {
                        heads.add(chance_inside(zone, terrain, row.position, &row.covariance));
                    }
                    hindsight.open.push((now + horizon, heads.mean));
                    let corrected =
                        Heads { mean: heads.mean + hindsight.bias, variance: heads.variance.max(hindsight.variance) };
                    rows.zone_forecasts.push(ZoneForecast {
                        time: now,
                        zone: zone.name.clone(),
                        horizon,
                        occupancy: corrected.occupancy(),
                    });
                }
            }
            rows.zones.extend(count);
        }
    }
}

fn count(now: Time, zone: &Zone, terrain: &Terrain, passages: &FxHashMap<i64, Passage>, rows: &Rows) -> ZoneCount {
    let (mut heads, mut speeds, mut stays) = (Heads::default(), 0.0, (0.0, 0.0));
    for row in &rows.estimates {
        let inside = chance_inside(zone, terrain, row.position, &row.covariance);
        heads.add(inside * f64::from(row.existence));
        speeds += inside * f64::from(row.existence) * row.velocity.norm();
        let own = passages.get(&row.person).into_iter().flat_map(|passage| &passage.stays);
        for stay in own.filter(|stay| stay.is_sure() && stay.zone == zone.name) {
            stays = (stays.0 + (now - stay.since), stays.1 + 1.0);
        }
    }
    ZoneCount {
        time: now,
        zone: zone.name.clone(),
        occupancy: heads.occupancy(),
        density: heads.mean / zone.walkable_area,
        speed: (heads.mean >= 0.5).then(|| speeds / heads.mean),
        dwell: (stays.1 > 0.0).then(|| stays.0 / stays.1),
    }
}
