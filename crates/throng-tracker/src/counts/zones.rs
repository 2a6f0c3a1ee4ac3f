//! The rows of each zone: its head count and wait now, its head counts ahead, and the events of its
//! limits.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::census::{Census, Heads};
use super::limits::Alarms;
use super::onward::Situation;
use super::outlook::{Guess, Outlook, Present};
use super::parameters::COUNTS;
use super::passage::Passage;
use super::stays::chance_inside;
use super::train_effect::TrainEffect;
use super::usual::Usual;
use super::waits::Queue;
use crate::metronome::Metronome;
use crate::motion::terrain::Terrain;
use crate::rows::{Rows, ZoneCount, ZoneForecast};
use crate::settings::Measure;
use crate::site::{Site, Zone};
use crate::stored;
use crate::time::Time;
use crate::undetected::Undetected;
use crate::vehicles::Arrival;

/// Fruin's level of service for walkways, from people per m². His limits are 35, 25, 15, 10 and 5
/// square feet a person.
pub fn level_of_service(density: f64) -> (u8, &'static str) {
    const SQUARE_FOOT: f64 = 0.092_903;
    let level = [35.0, 25.0, 15.0, 10.0, 5.0]
        .iter()
        .filter(|&&feet| density * feet * SQUARE_FOOT > 1.0)
        .count();
    (level as u8 + 1, ["A", "B", "C", "D", "E", "F"][level])
}

#[derive(Clone, Debug, Default)]
pub struct Zones {
    /// For the rows, and for the trials of the forecasts.
    metronomes: [Metronome; 2],
    /// The last census, and whether anyone was on the floor then.
    counted: Option<(Time, bool)>,
    /// The zones that the next two fields are by. `usual` ends with the whole floor.
    names: Vec<SmolStr>,
    usual: Vec<Usual>,
    outlooks: Vec<Outlook>,
    queues: BTreeMap<SmolStr, Queue>,
    pub alarms: Alarms,
    /// It has a section of its own.
    pub trains: TrainEffect,
    scratch: Scratch,
}

stored::store_as!(Zones => stored::counts::Zones {
    metronomes, counted, names, usual, outlooks, queues, alarms
} rebuilding { trains, scratch });

/// Working memory.
#[derive(Clone, Debug, Default)]
struct Scratch {
    census: Census,
    nobody: Census,
    counts: Vec<ZoneCount>,
    /// Horizon by horizon, and within that by zone.
    forecasts: Vec<ZoneForecast>,
    people: Vec<(i64, Situation)>,
    own: Vec<f64>,
    staying: Vec<f64>,
    guesses: Vec<Guess>,
}

impl Zones {
    /// Keeps what is learned, as far as the site's zones and horizons stay the same.
    pub fn configure(&mut self, site: &Site) {
        if !self
            .names
            .iter()
            .eq(site.zones.iter().map(|zone| &zone.name))
            || self.usual.is_empty()
        {
            self.names = site.zones.iter().map(|zone| zone.name.clone()).collect();
            (self.usual, self.outlooks) =
                (vec![Usual::default(); site.zones.len() + 1], Vec::new());
            self.queues.retain(|name, _| self.names.contains(name));
            if self.counted.is_some() {
                self.trains = TrainEffect::default();
            }
        }
        let mut old = std::mem::take(&mut self.outlooks);
        let known = |horizon| {
            old.extract_if(.., |old| old.horizon == horizon)
                .next()
                .unwrap_or_else(|| Outlook::new(horizon, site.zones.len()))
        };
        self.outlooks = site.zone_horizons().into_iter().map(known).collect();
    }

    pub(crate) fn tick(
        &mut self,
        now: Time,
        (site, terrain): (&Site, &Terrain),
        passages: &FxHashMap<i64, Passage>,
        (undetected, arrivals): (&Undetected, &[Arrival]),
        rows: &mut Rows,
    ) {
        self.alarms
            .forget_others(now, &site.limits, &mut rows.events);
        let (is_counting, is_trying) = (
            self.metronomes[0].strikes(now, site.counts.every),
            self.metronomes[1].strikes(now, COUNTS.trial_period),
        );
        let is_forecasting = now.starts_period(site.forecast.every, site.filter.step);
        let is_settling = self
            .outlooks
            .iter()
            .any(|outlook| outlook.next_due().is_some_and(|due| due <= now));
        if site.zones.is_empty() || !(is_counting || is_trying || is_forecasting || is_settling) {
            return;
        }
        let mut scratch = std::mem::take(&mut self.scratch);
        let Scratch {
            census,
            nobody,
            counts,
            ..
        } = &mut scratch;
        census.take(&site.zones, terrain, &rows.estimates, undetected);
        nobody.clear(site.zones.len());
        self.learn(now, site, census, nobody);
        self.trains.learn(now, arrivals, &census.heads);
        counts.clear();
        for (number, (zone, heads)) in site.zones.iter().zip(&census.heads).enumerate() {
            let count = self.count(now, zone, heads, passages, rows);
            let wait = heads
                .unseen_wait(undetected.traffic.outflow(number))
                .or(count.wait);
            counts.push(ZoneCount { wait, ..count });
        }
        self.forecast(
            now,
            (site, terrain, arrivals),
            is_trying,
            rows,
            &mut scratch,
        );
        let Scratch {
            census,
            counts,
            forecasts,
            ..
        } = &scratch;
        self.check_limits(now, site, &scratch, rows);
        rows.zones
            .extend(counts.iter().filter(|_| is_counting).cloned());
        if is_forecasting && (!rows.estimates.is_empty() || census.everyone >= 0.5) {
            let of_zone = |zone| forecasts.iter().skip(zone).step_by(site.zones.len());
            rows.zone_forecasts
                .extend((0..site.zones.len()).flat_map(of_zone).cloned());
        }
        self.scratch = scratch;
    }

    /// The whole floor's mean head count of the last minutes. A floor without zones keeps none.
    pub fn usual_heads(&self) -> Option<f64> {
        self.counted
            .and(self.usual.last())
            .map(|usual| usual.means()[1])
    }

    /// Once the tick's visits are all there. Someone who proved to be another person has not left.
    pub fn note_departures(&mut self, rows: &Rows) {
        let has_left = |person| {
            !rows
                .journeys
                .iter()
                .any(|journey| journey.person == person && journey.continued_as.is_some())
        };
        for visit in rows
            .visits
            .iter()
            .filter(|visit| has_left(visit.person) && self.names.contains(&visit.zone))
        {
            self.queues
                .entry(visit.zone.clone())
                .or_default()
                .note_departure(visit);
        }
    }

    fn learn(&mut self, now: Time, site: &Site, census: &Census, nobody: &Census) {
        let since = self
            .counted
            .replace((now, census.everyone > 0.0))
            .map_or(site.filter.step, |(last, _)| now - last);
        // Ticks are passed over only in a gap of the record.
        let watched = since.min(COUNTS.trial_period + site.filter.step);
        for (usual, count) in self.usual.iter_mut().zip(
            census
                .heads
                .iter()
                .map(|heads| heads.mean)
                .chain([census.everyone]),
        ) {
            usual.add(0.0, since - watched);
            usual.add(count, watched);
        }
        for outlook in &mut self.outlooks {
            outlook.settle(now - site.filter.step, nobody);
            outlook.settle(now, census);
        }
        for (zone, heads) in site.zones.iter().zip(&census.heads) {
            self.queues
                .entry(zone.name.clone())
                .or_default()
                .pass(now, watched, heads.mean >= 0.5);
        }
    }

    fn count(
        &mut self,
        now: Time,
        zone: &Zone,
        heads: &Heads,
        passages: &FxHashMap<i64, Passage>,
        rows: &Rows,
    ) -> ZoneCount {
        let stays = rows
            .estimates
            .iter()
            .filter_map(|row| passages.get(&row.person))
            .flat_map(|passage| &passage.stays);
        let inside = stays.filter(|stay| stay.is_sure() && stay.zone == zone.name);
        let (seconds, people) = inside.fold((0.0, 0.0), |(seconds, people), stay| {
            (seconds + (now - stay.since), people + 1.0)
        });
        let (dwell, queue) = (
            (people > 0.0).then(|| seconds / people),
            self.queues.entry(zone.name.clone()).or_default(),
        );
        let wait = queue
            .wait(heads.mean, dwell.unwrap_or(0.0))
            .inspect(|&wait| queue.remember(now, wait));
        ZoneCount {
            time: now,
            zone: zone.name.clone(),
            occupancy: heads.occupancy(),
            unseen: heads.unseen,
            density: heads.mean / zone.walkable_area,
            speed: (heads.mean >= 0.5).then(|| heads.speeds / heads.mean),
            dwell,
            wait,
        }
    }

    fn forecast(
        &mut self,
        now: Time,
        (site, terrain, arrivals): (&Site, &Terrain, &[Arrival]),
        is_trying: bool,
        rows: &Rows,
        scratch: &mut Scratch,
    ) {
        let Scratch {
            census,
            forecasts,
            people,
            own,
            staying,
            guesses,
            ..
        } = scratch;
        people.clear();
        people.extend(
            rows.estimates
                .iter()
                .map(|row| (row.person, Situation::of(row))),
        );
        let on_trial = is_trying.then(|| people[..].into());
        forecasts.clear();
        let level = self.trains.expected(now, arrivals, now);
        for outlook in &mut self.outlooks {
            let horizon = outlook.horizon;
            let theirs = rows.forecasts.iter().filter(|row| row.horizon == horizon);
            let inside = |zone| {
                theirs
                    .clone()
                    .map(|row| chance_inside(zone, terrain, row.position, &row.covariance))
                    .sum::<f64>()
            };
            own.clear();
            own.extend(
                theirs
                    .clone()
                    .take(1)
                    .flat_map(|_| site.zones.iter().map(inside)),
            );
            let present = Present {
                census,
                usual: &self.usual,
                people,
                own,
                by_trains: [&level, &self.trains.expected(now, arrivals, now + horizon)],
            };
            outlook.forecast(&present, staying, guesses);
            let row = |(zone, occupancy): (&Zone, _)| ZoneForecast {
                time: now,
                zone: zone.name.clone(),
                horizon,
                occupancy,
            };
            forecasts.extend(
                site.zones
                    .iter()
                    .zip(
                        guesses
                            .iter()
                            .zip(&census.heads)
                            .map(|(guess, heads)| heads.widen(guess.occupancy)),
                    )
                    .map(row),
            );
            on_trial
                .iter()
                .for_each(|people| outlook.put_on_trial(now, &present, people, guesses));
        }
    }

    fn check_limits(
        &mut self,
        now: Time,
        site: &Site,
        Scratch {
            census,
            counts,
            forecasts,
            ..
        }: &Scratch,
        rows: &mut Rows,
    ) {
        for limit in &site.limits {
            let Some(number) = site.zones.iter().position(|zone| zone.name == limit.zone) else {
                continue;
            };
            let (zone, count, present) =
                (&site.zones[number], &counts[number], &census.heads[number]);
            let forecast = forecasts
                .iter()
                .find(|row| row.zone == limit.zone && Some(row.horizon) == limit.horizon);
            let heads = forecast.map_or(count.occupancy, |row| row.occupancy).mean;
            let value = match limit.measure {
                Measure::Flow => continue,
                Measure::Occupancy => Some(heads),
                Measure::Density => Some(heads / zone.walkable_area),
                // The last stays may have been long, but an empty zone has no queue to warn of.
                Measure::Wait if heads < 0.5 => None,
                Measure::Wait if present.rowless > present.mean / 2.0 => count
                    .wait
                    .map(|wait| wait.seconds * heads / present.mean.max(0.5)),
                Measure::Wait => self
                    .queues
                    .get(&zone.name)
                    .and_then(|queue| queue.wait(heads, count.dwell.unwrap_or(0.0)))
                    .map(|wait| wait.seconds),
            };
            self.alarms
                .check(now, limit, value, present.lacks_evidence, &mut rows.events);
        }
    }
}
