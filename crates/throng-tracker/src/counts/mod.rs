//! The answers that an operator wants, worked out from each tick's rows: zones, lines, and who went
//! from where to where.

pub mod census;
mod doors;
pub mod flows;
pub mod limits;
mod line_counts;
pub mod lines;
mod onward;
mod outlook;
pub mod parameters;
pub mod passage;
mod range;
mod stays;
pub mod train_effect;
pub mod trips;
mod usual;
mod waits;
pub mod zones;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use crate::stored;

use crate::motion::terrain::Terrain;
use crate::rows::{FloorCount, Rows};
use crate::sensor::registry::Sensors;
use crate::settings::Measure;
use crate::site::Site;
use crate::time::Time;
use crate::undetected::{Place, Undetected};
use crate::vehicles::Arrival;
use flows::Flows;
use limits::Alarms;
use line_counts::LineCounts;
use passage::Passage;
use trips::{Ends, Leg, Trips};
use zones::Zones;

#[derive(Clone, Debug, Default)]
pub struct Counts {
    passages: FxHashMap<i64, Passage>,
    pub zones: Zones,
    trips: Trips,
    lines: LineCounts,
    /// It has a section of its own.
    pub flows: Flows,
    /// By person, the ends among which the journey that is about to end is shared.
    shares: FxHashMap<i64, Vec<(Ends, f64)>>,
    /// Whether passages may still hold zones and lines of an earlier site file.
    is_stale: bool,
    /// Where the site has links, the last tick's ways over the floor, which the station joins up.
    pub legs: Vec<Leg>,
}

stored::store_as!(Counts => stored::counts::Counts { passages, zones, trips, lines } rebuilding { flows, shares, is_stale, legs });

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
        (undetected, arrivals): (&mut Undetected, &[Arrival]),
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
        self.zones.tick(
            now,
            (site, terrain),
            &self.passages,
            (undetected, arrivals),
            rows,
        );
        let period = now.round_down(site.counts.period);
        if self.trips.period() != Some(period) {
            self.close_period(now, period, site, undetected, rows);
        }
        if !site.links.is_empty() {
            self.take_unseen(None, site, undetected);
        }
        self.take_journeys(now, false, (site, terrain), undetected, rows);
        rows.calls.extend(undetected.trains.take_rows(now));
        self.zones.note_departures(rows);
        self.check_flows(now, site, undetected, rows);
        if now.starts_period(site.counts.every, site.filter.step) {
            let heads = census::whole_floor(terrain, &rows.estimates, undetected);
            rows.floors.push(FloorCount {
                time: now,
                floor: site.floor_name.clone(),
                occupancy: heads.occupancy(),
                unseen: heads.unseen,
            });
        }
    }

    fn check_flows(&mut self, now: Time, site: &Site, undetected: &Undetected, rows: &mut Rows) {
        self.flows.forget(now);
        for limit in site
            .limits
            .iter()
            .filter(|limit| limit.measure == Measure::Flow)
        {
            let flow = self.flows.of(&limit.zone, limit.direction);
            let lacks_evidence = site
                .lines
                .iter()
                .position(|line| line.name == limit.zone)
                .is_some_and(|line| undetected.has_line_failed(line, site));
            self.zones
                .alarms
                .check(now, limit, Some(flow), lacks_evidence, &mut rows.events);
        }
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
        self.take_journeys(now, true, (site, terrain), undetected, rows);
        if !site.exits.is_empty() {
            undetected.end_journeys();
        }
        self.close_period(now, now, site, undetected, rows);
        undetected.trains.end(now);
        rows.calls.extend(undetected.trains.take_rows(now));
    }

    /// Shares someone's journey among these ends when it comes.
    pub fn share_journey(&mut self, person: i64, shares: Vec<(Ends, f64)>) {
        self.shares.insert(person, shares);
    }

    /// By line, all who have crossed toward its right and toward its left.
    pub fn crossed(&self) -> impl Iterator<Item = (&SmolStr, [f64; 2])> {
        self.lines.ever()
    }

    fn add_leg(&mut self, leg: Leg, site: &Site) {
        match site.links.is_empty() {
            true => self.trips.add(leg),
            false => self.legs.push(leg),
        }
    }

    fn take_unseen(&mut self, person: Option<i64>, site: &Site, undetected: &mut Undetected) {
        for (ends, sums) in undetected.traffic.take_trips() {
            self.add_leg(Leg::unseen(person, ends, sums), site);
        }
    }

    fn close_period(
        &mut self,
        now: Time,
        next: Time,
        site: &Site,
        undetected: &mut Undetected,
        rows: &mut Rows,
    ) {
        self.take_unseen(None, site, undetected);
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
        now: Time,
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
                    self.add_leg(Leg::of(journey, ends, share), site);
                }
            } else if !site.links.is_empty() {
                self.take_unseen(Some(journey.person), site, undetected);
            }
        }
        let flows = &mut self.flows;
        self.lines
            .take(site, &rows.crossings, undetected, |line, way, people| {
                if site
                    .limits
                    .iter()
                    .any(|limit| limit.measure == Measure::Flow && limit.zone == *line)
                {
                    flows.add(now, line, way, people);
                }
            });
    }
}
