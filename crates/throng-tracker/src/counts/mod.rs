//! The answers that an operator wants, worked out from each tick's rows: zones, lines, and who went
//! from where to where.

mod census;
mod doors;
pub mod limits;
mod lines;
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

use crate::stored;

use crate::motion::terrain::Terrain;
use crate::rows::Rows;
use crate::sensor::registry::Sensors;
use crate::site::Site;
use crate::time::Time;
use limits::Alarms;
use passage::Passage;
use trips::Trips;
use zones::Zones;

#[derive(Clone, Debug, Default)]
pub struct Counts {
    passages: FxHashMap<i64, Passage>,
    zones: Zones,
    trips: Trips,
    /// Whether passages may still hold zones and lines of an earlier site file.
    is_stale: bool,
}

stored::store_as!(Counts => stored::counts::Counts { passages, zones, trips } rebuilding { is_stale });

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
        site: &Site,
        terrain: &Terrain,
        sensors: &Sensors,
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
        self.zones.tick(now, site, terrain, &self.passages, rows);
        self.trips
            .close_if_due(now, site.counts.period, &mut rows.origin_destination);
        self.take_journeys(false, site, terrain, rows);
        self.zones.note_departures(rows);
    }

    /// After the last tick; `rows` are the journeys of those who were still on the floor.
    pub fn end(&mut self, now: Time, site: &Site, terrain: &Terrain, rows: &mut Rows) {
        self.take_journeys(true, site, terrain, rows);
        self.trips.close(now, &mut rows.origin_destination);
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
        site: &Site,
        terrain: &Terrain,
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
            if journey.continued_as.is_none() {
                self.trips.add(journey);
            }
        }
    }
}
