//! The answers that an operator wants, worked out from each tick's rows: zones, lines, and who went
//! from where to where.

mod census;
mod doors;
pub mod limits;
mod line_counts;
pub mod lines;
mod onward;
mod outlook;
pub mod parameters;
pub mod passage;
mod range;
mod stays;
pub mod trips;
mod usual;
mod waits;
pub mod zones;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use crate::stored;

use crate::motion::terrain::Terrain;
use crate::rows::Rows;
use crate::sensor::registry::Sensors;
use crate::site::Site;
use crate::time::Time;
use crate::undetected::{Place, Undetected};
use limits::Alarms;
use line_counts::LineCounts;
use passage::Passage;
use trips::{Ends, Trips};
use zones::Zones;

#[derive(Clone, Debug, Default)]
pub struct Counts {
    passages: FxHashMap<i64, Passage>,
    zones: Zones,
    trips: Trips,
    lines: LineCounts,
    /// By person, the ends among which the journey that is about to end is shared.
    shares: FxHashMap<i64, Vec<(Ends, f64)>>,
    /// Whether passages may still hold zones and lines of an earlier site file.
    is_stale: bool,
}

stored::store_as!(Counts => stored::counts::Counts { passages, zones, trips, lines } rebuilding { shares, is_stale });

impl Counts {
    pub fn configure(&mut self, site: &Site) {
        self.zones.configure(site);
        self.is_stale = true;
    }

    /// Drops what is open for someone.
    pub fn forget(&mut self, person: i64) {
        self.passages.remove(&person);
    }

    pub fn alarms(&self) -> &Alarms {
        &self.zones.alarms
    }

    /// `rows` are those of one tick, to which it adds its own.
    pub fn tick(
        &mut self,
        now: Time,
        Place { site, terrain, .. }: Place<'_>,
        sensors: &Sensors,
        undetected: &mut Undetected,
        rows: &mut Rows,
    ) {
        if std::mem::take(&mut self.is_stale) {
            self.end_what_was_removed(now, site, rows);
        }
        if !site.lines.is_empty() || !site.zones.is_empty() {
            for row in &rows.estimates {
                let begin = || {
                    let sensor = row
                        .source
                        .as_ref()
                        .and_then(|(sensor, _)| sensors.number(sensor));
                    Passage::begin(
                        row,
                        sensor.map_or(0.0, |sensor| sensors.all[sensor].revisit()),
                        site,
                        terrain,
                    )
                };
                let passage = self.passages.entry(row.person).or_insert_with(begin);
                passage.follow(row, site, terrain, (&mut rows.crossings, &mut rows.visits));
            }
        }
        self.zones
            .tick(now, (site, terrain), &self.passages, undetected, rows);
        let period = now.round_down(site.counts.period);
        if self.trips.period() != Some(period) {
            self.close_period(now, period, site, undetected, rows);
        }
        self.take_journeys(false, (site, terrain), undetected, rows);
        self.zones.note_departures(rows);
    }

    /// After the last tick; `rows` are the journeys of those who were still on the floor.
    pub fn end(
        &mut self,
        now: Time,
        site: &Site,
        terrain: &Terrain,
        undetected: &mut Undetected,
        rows: &mut Rows,
    ) {
        self.take_journeys(true, (site, terrain), undetected, rows);
        if !site.exits.is_empty() {
            undetected.end_journeys();
        }
        self.close_period(now, now, site, undetected, rows);
    }

    /// Shares someone's journey among these ends when it comes.
    pub fn share_journey(&mut self, person: i64, shares: Vec<(Ends, f64)>) {
        self.shares.insert(person, shares);
    }

    /// By line, all who have crossed toward its right and toward its left.
    pub fn crossed(&self) -> impl Iterator<Item = (&SmolStr, [f64; 2])> {
        self.lines.ever()
    }

    fn close_period(
        &mut self,
        now: Time,
        next: Time,
        site: &Site,
        undetected: &mut Undetected,
        rows: &mut Rows,
    ) {
        for (ends, sums) in undetected.traffic.take_trips() {
            self.trips.add_unseen(ends, sums);
        }
        if let Some(period) = self.trips.period() {
            self.lines.close(now, period, site, &mut rows.lines);
        }
        self.trips.close(now, next, &mut rows.origin_destination);
    }

    fn end_what_was_removed(&mut self, now: Time, site: &Site, rows: &mut Rows) {
        let mut passages = Vec::from_iter(&mut self.passages);
        passages.sort_unstable_by_key(|(person, _)| **person);
        for (&person, passage) in passages {
            passage.end_what_was_removed(
                person,
                now,
                site,
                (&mut rows.crossings, &mut rows.visits),
            );
        }
        if site.lines.is_empty() && site.zones.is_empty() {
            self.passages.clear();
        }
    }

    fn take_journeys(
        &mut self,
        is_cut_short: bool,
        (site, terrain): (&Site, &Terrain),
        undetected: &mut Undetected,
        rows: &mut Rows,
    ) {
        for journey in &rows.journeys {
            if let Some(passage) = self.passages.remove(&journey.person) {
                passage.end(
                    journey,
                    is_cut_short,
                    site,
                    terrain,
                    (&mut rows.crossings, &mut rows.visits),
                );
            }
            let shares = self.shares.remove(&journey.person);
            if !undetected.take_journey(journey, site) && journey.continued_as.is_none() {
                let own = || vec![([journey.entrance.clone(), journey.exit.clone()], 1.0)];
                for (ends, share) in shares.unwrap_or_else(own) {
                    self.trips.add(journey, ends, share);
                }
            }
        }
        self.lines.take(site, &rows.crossings, undetected);
    }
}
