//! Makes one site of several floors' rows. Each floor gives a newcomer an id of its own; whoever came
//! over a link gets their former one back here, and their journeys are joined.

mod end;
mod flow;
mod legs;
mod parameters;
mod trail;
mod transit;
mod way;

use rustc_hash::FxHashMap;
use smol_str::format_smolstr;

use crate::counts::trips::{Leg, Trips};
use crate::metronome::Metronome;
use crate::motion::terrain::Terrain;
use crate::rows::{Estimate, Forecast, Journey, LinkLoad, Rows};
use crate::site::Site;
use crate::site::storeys::Beyond;
use crate::stored;
use crate::time::Time;
use end::End;
use parameters::LINKS;
use trail::{Past, Trail};
use way::Way;

/// The seconds between the rows of each link.
const ROW_PERIOD: f64 = 5.0;

/// One floor in one tick.
pub struct Level<'a> {
    pub site: &'a Site,
    pub terrain: &'a Terrain,
    pub rows: &'a mut Rows,
    pub legs: &'a mut Vec<Leg>,
}

#[derive(Clone, Debug, Default)]
pub struct Station {
    ways: Vec<Way>,
    /// By a floor's id: everyone, and those who came over a link.
    trails: FxHashMap<i64, Trail>,
    pasts: FxHashMap<i64, Past>,

    trips: Trips,
    metronome: Metronome,
    /// In hindsight a track's first row is as good as any, and nobody's id may change.
    pub decides_at_once: bool,
    /// Those on links that have left the site file.
    stranded: Vec<Past>,
}

stored::store_as!(Station => stored::station::Station {
    ways, trails, pasts, trips, metronome, stranded
} rebuilding { decides_at_once });

impl Station {
    /// Keeps each way whose ends keep their names.
    pub fn configure<'a>(&mut self, floors: impl Iterator<Item = &'a Site> + Clone) {
        let mut old = std::mem::take(&mut self.ways);
        for link in floors.clone().take(1).flat_map(|site| &site.links) {
            for names in link.ways() {
                if let [Some(from), Some(to)] = names.map(|name| End::find(name, floors.clone())) {
                    let mut way = old
                        .extract_if(.., |it| it.names.each_ref() == names)
                        .next()
                        .unwrap_or_default();
                    way.fit(link, names, [from, to]);
                    self.ways.push(way);
                }
            }
        }
        for way in old {
            way.newcomers
                .iter()
                .for_each(|it| _ = self.pasts.remove(&it.id));
            self.stranded
                .extend(way.riders.into_iter().map(|rider| rider.past));
        }
    }

    /// Whether the rows of a site's only floor are right as they stand.
    pub fn is_idle(&self) -> bool {
        self.ways.is_empty() && self.pasts.is_empty() && self.stranded.is_empty()
    }

    pub fn has_riders(&self) -> bool {
        self.ways.iter().any(|way| !way.riders.is_empty())
    }

    /// The id under which someone has their rows.
    pub fn person(&self, id: i64) -> i64 {
        self.pasts.get(&id).map_or(id, |past| past.person)
    }

    /// Those whose ids are spent begin anew, or have no more rows if they are on a link.
    pub fn forget(&mut self, is_spent: impl Fn(i64) -> bool) {
        self.pasts
            .retain(|id, past| !is_spent(*id) && !is_spent(past.person));
        self.trails.retain(|id, _| !is_spent(*id));
        for way in &mut self.ways {
            way.riders.retain(|rider| !is_spent(rider.past.person));
            way.newcomers.retain(|newcomer| !is_spent(newcomer.id));
        }
    }

    /// By exit of this floor, the people a second whom a link brings.
    pub fn supplies(&self, floor: usize) -> impl Iterator<Item = (usize, f64)> {
        self.ways
            .iter()
            .filter(move |way| way.ends[1].floor == floor)
            .map(|way| (way.ends[1].exit, way.flow.outflow))
    }

    pub fn loads(&self, now: Time) -> impl Iterator<Item = LinkLoad> {
        self.ways.iter().map(move |way| way.load(now))
    }

    /// Gives the site's estimates and journeys, from those of the floors.
    pub fn estimate(&mut self, now: Time, levels: &[Level<'_>], rows: &mut Rows) {
        let followed = if self.ways.is_empty() { &[] } else { levels };
        for (floor, level) in followed.iter().enumerate() {
            level
                .rows
                .estimates
                .iter()
                .for_each(|row| self.follow(row, floor, level.terrain));
        }
        let journeys = || {
            levels
                .iter()
                .flat_map(|level| level.rows.journeys.iter().map(|it| (level.site, it)))
        };
        for way in &mut self.ways {
            way.flow.pass(now, &way.transit.likeliest);
            // Someone who proved to be another person has not come over the link.
            for (_, journey) in journeys().filter(|it| it.1.continued_as.is_some()) {
                if way
                    .newcomers
                    .extract_if(.., |it| it.id == journey.person)
                    .next()
                    .is_some()
                {
                    self.pasts.remove(&journey.person);
                }
            }
            let is_settled = |id, seconds| {
                self.decides_at_once
                    || seconds >= LINKS.settling
                    || journeys().any(|it| it.1.person == id)
            };
            for (id, past) in way.identify(now, |id| &self.trails[&id], is_settled) {
                match past {
                    Some(past) => self.pasts.insert(id, past),
                    None => self.pasts.remove(&id),
                };
            }
        }
        journeys().for_each(|(site, journey)| self.take_journey(site, journey, &mut rows.journeys));
        for level in levels {
            rows.estimates.extend(
                level
                    .rows
                    .estimates
                    .iter()
                    .map(|row| self.renamed(row, level.site)),
            );
        }
        for way in &mut self.ways {
            self.stranded
                .extend(way.give_up(now).map(|rider| rider.past));
            way.report(now, &mut rows.estimates);
        }
        rows.journeys
            .extend(self.stranded.drain(..).map(|past| past.cut_short(now)));
    }

    fn follow(&mut self, row: &Estimate, floor: usize, terrain: &Terrain) {
        if let Some(trail) = self.trails.get_mut(&row.person) {
            return trail.follow(row);
        }
        self.trails.entry(row.person).or_default().follow(row);
        let mut here = self
            .ways
            .iter_mut()
            .filter(|way| way.ends[0].floor == floor);
        if let Some(past) = here.find_map(|way| way.take_back(row)) {
            self.pasts.insert(row.person, past);
            return;
        }
        let here = self
            .ways
            .iter_mut()
            .filter(|way| way.ends[1].floor == floor);
        let near = here.filter_map(|way| Some((way.ends[1].reaches(row.position, terrain)?, way)));
        if let Some((metres, way)) = near.min_by(|a, b| a.0.total_cmp(&b.0)) {
            way.receive(row, metres);
        }
    }

    fn renamed(&self, row: &Estimate, site: &Site) -> Estimate {
        let mut row = Estimate {
            floor: site.floor_name.clone(),
            ..row.clone()
        };
        if let Some(past) = self.pasts.get(&row.person) {
            row.source
                .iter_mut()
                .for_each(|(_, track)| rename_track(track, row.person, past.person));
            row.person = past.person;
        }
        row
    }

    fn take_journey(&mut self, site: &Site, own: &Journey, journeys: &mut Vec<Journey>) {
        let is_of_link = |end: &mut _| matches!(site.beyond(end), Beyond::Link { .. });
        let mut journey = Journey {
            continued_as: own.continued_as.map(|id| self.person(id)),
            ..own.clone()
        };
        journey.entrance.take_if(is_of_link);
        self.pasts
            .get(&own.person)
            .into_iter()
            .for_each(|past| past.precede(&mut journey));
        let way = self
            .ways
            .iter_mut()
            .find(|way| Some(&way.names[0]) == own.exit.as_ref());
        match way.zip(self.trails.get(&own.person)) {
            Some((way, trail)) => way.enter(own.person, Past::of(&journey), trail.clone()),
            None => {
                journey.exit.take_if(is_of_link);
                journeys.push(journey);
            }
        }
    }

    /// Takes all the other rows of the floors.
    pub fn follow_up(&mut self, now: Time, levels: &mut [Level<'_>], rows: &mut Rows) {
        let site = levels[0].site;
        let period = now.round_down(site.counts.period);
        if self.trips.period() != Some(period) {
            self.trips.close(now, period, &mut rows.origin_destination);
        }
        let is_forecasting = levels.iter().any(|level| !level.rows.forecasts.is_empty());
        for Level {
            site,
            rows: own,
            legs,
            ..
        } in levels
        {
            for leg in legs.drain(..) {
                let past = leg.person.and_then(|id| self.pasts.get(&id));
                legs::join(
                    leg,
                    past.map(|it| &it.beginnings),
                    &mut self.ways,
                    &mut self.trips,
                );
            }
            for row in &mut own.forecasts {
                (row.person, row.floor) = (self.person(row.person), site.floor_name.clone());
            }
            own.crossings
                .iter_mut()
                .for_each(|row| row.person = self.person(row.person));
            own.visits
                .iter_mut()
                .for_each(|row| row.person = self.person(row.person));
            for row in &mut own.tracks {
                let person = self.person(row.person);
                rename_track(
                    &mut row.track,
                    std::mem::replace(&mut row.person, person),
                    person,
                );
            }
            for journey in own.journeys.drain(..) {
                self.trails.remove(&journey.person);
                self.pasts.remove(&journey.person);
            }
            own.estimates.clear();
            rows.append(own);
        }
        if is_forecasting
            || (now.starts_period(site.forecast.every, site.filter.step)
                && rows.estimates.iter().all(|row| self.way_of(row).is_some()))
        {
            self.forecast_riders(&site.forecast.horizons, rows);
        }
        if self.metronome.strikes(now, ROW_PERIOD) {
            rows.links.extend(self.loads(now));
        }
    }

    /// The one that a row is on.
    fn way_of(&self, row: &Estimate) -> Option<&Way> {
        let (exit, _) = row.exit.as_ref().filter(|_| !row.is_in_sight)?;
        self.ways.iter().find(|way| {
            way.names[1] == *exit
                && Some(&way.link) == row.floor.as_ref()
                && way.riders.iter().any(|it| it.past.person == row.person)
        })
    }

    /// They go on to the far end, and no further.
    fn forecast_riders(&self, horizons: &[f64], rows: &mut Rows) {
        for (row, way) in rows
            .estimates
            .iter()
            .filter_map(|row| Some((row, self.way_of(row)?)))
        {
            let left = (way.ends[1].centre - row.position).norm();
            rows.forecasts
                .extend(horizons.iter().map(|&horizon| Forecast {
                    time: row.time,
                    person: row.person,
                    floor: row.floor.clone(),
                    horizon,
                    position: row.position + (row.velocity * horizon).cap_magnitude(left),
                    covariance: row.covariance,
                }));
        }
    }

    /// After the last tick. `levels` hold the journeys of those who were still on the floors.
    pub fn end(&mut self, now: Time, levels: &mut [Level<'_>], rows: &mut Rows) {
        self.estimate(now, levels, rows);
        rows.estimates.clear();
        self.follow_up(now, levels, rows);
        rows.links.clear();
        for rider in self.ways.iter_mut().flat_map(|way| way.riders.drain(..)) {
            rows.journeys.push(rider.past.cut_short(now));
            for (entrance, sums) in rider.past.beginnings.0 {
                self.trips.add(Leg {
                    person: None,
                    ends: [entrance, None],
                    sums,
                });
            }
        }
        self.trips.close(now, now, &mut rows.origin_destination);
    }
}

/// A track without an id is named for its person.
pub fn rename_track(track: &mut smol_str::SmolStr, old: i64, new: i64) {
    if track
        .strip_prefix('~')
        .is_some_and(|id| id.parse() == Ok(old))
    {
        *track = format_smolstr!("~{new}");
    }
}
