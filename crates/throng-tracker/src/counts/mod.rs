//! The answers that an operator wants, worked out from each tick's rows: zones, lines, and who went from where to where.

mod lines;
mod trips;
pub mod zones;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use throng_floor::Vec2;

use crate::motion::terrain::Terrain;
use crate::rows::Rows;
use crate::site::Site;
use crate::time::Time;
use lines::Pending;
use trips::Trips;
use zones::{Stay, Zones};

/// Says when a period has begun, although idle ticks are passed over.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Metronome(Option<Time>);

impl Metronome {
    pub fn strikes(&mut self, now: Time, period: f64) -> bool {
        let start = Some(now.round_down(period));
        std::mem::replace(&mut self.0, start) != start
    }
}

/// What is open for one person. Lines and zones go by their names, which outlast a change of the site file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Passage {
    place: Vec2,
    time: Time,
    crossings: SmallVec<[Pending; 1]>,
    stays: Vec<Stay>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    passages: FxHashMap<i64, Passage>,
    zones: Zones,
    trips: Trips,
}

impl Counts {
    /// `rows` are those of one tick, to which it adds its own.
    pub fn tick(&mut self, now: Time, site: &Site, terrain: &Terrain, rows: &mut Rows) {
        if !site.lines.is_empty() || !site.zones.is_empty() {
            for row in &rows.estimates {
                let fresh =
                    || Passage { place: row.position, time: now, crossings: SmallVec::new(), stays: Vec::new() };
                let passage = self.passages.entry(row.person).or_insert_with(fresh);
                site.lines.iter().for_each(|line| lines::follow(passage, line, row, &mut rows.crossings));
                (passage.place, passage.time) = (row.position, now);
            }
            self.zones.tick(now, site, terrain, &mut self.passages, rows);
        }
        self.trips.close_if_due(now, site.counts.period, &mut rows.origin_destination);
        self.take_journeys(now, rows);
    }

    /// After the last tick; `rows` are the journeys of those who were still on the floor.
    pub fn end(&mut self, now: Time, rows: &mut Rows) {
        self.take_journeys(now, rows);
        self.trips.close(now, &mut rows.origin_destination);
    }

    fn take_journeys(&mut self, now: Time, rows: &mut Rows) {
        for journey in &rows.journeys {
            // Someone who proved to be another person crosses, and arrives, under that one's id.
            if let Some(passage) = self.passages.remove(&journey.person) {
                let crossings =
                    passage.crossings.into_iter().filter(|pending| pending.is_likely && journey.continued_as.is_none());
                rows.crossings.extend(crossings.map(|pending| pending.counted(journey.person, now)));
                rows.visits.extend(passage.stays.into_iter().map(|stay| stay.ended(journey.person, passage.time, now)));
            }
            if journey.continued_as.is_none() {
                self.trips.add(journey);
            }
        }
    }
}
