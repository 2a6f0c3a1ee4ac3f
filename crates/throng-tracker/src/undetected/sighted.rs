//! What the intensity makes of those who come into sight and go out of it.

use throng_floor::Vec2;

use super::Undetected;
use super::handover::{Boundary, Handover, Sighting};
use super::parameters::UNDETECTED;
use super::particles::{Source, Ways};
use super::platform::Passing;
use super::routes::Sums;
use crate::rows::{Estimate, Journey};
use crate::site::Site;
use crate::site::storeys::Beyond;
use crate::time::Time;
use crate::vehicles::parameters::VEHICLES;

/// An origin that is less likely is not kept for someone in sight.
const LEAST_SHARE: f64 = 0.02;
/// At most so many passages wait for a counter's word.
const MOST_TRACKED: usize = 20_000;

impl Undetected {
    pub(super) fn follow_rows(&mut self, now: Time, rows: &[Estimate], ways: &Ways<'_>) {
        let mut handovers = Vec::new();
        self.travellers
            .follow(now, rows, (ways, self.watchers.revisit), &mut handovers);
        for handover in handovers {
            match handover {
                Handover::Came(person, boundary) => self.came(now, person, boundary, ways),
                Handover::CameBack(door, position) => {
                    self.note_tracked(now, door, true, ways);
                    self.tell_trains(now, (door, position), Passing::Back, ways);
                }
                Handover::Went(person, boundary, sighting) => {
                    self.went(now, person, boundary, &sighting, ways);
                }
                Handover::Moved(step) => self.moved(now, step, ways),
            }
        }
    }

    fn came(&mut self, now: Time, person: i64, boundary: Boundary, ways: &Ways<'_>) {
        let traveller = self.travellers.0.entry(person).or_default();
        // Those whom a sensor finds as it begins to work have not arrived. Walkers have rows sooner.
        let walks = traveller
            .sighting
            .as_ref()
            .is_some_and(|it| it.velocity.norm() > UNDETECTED.pace / 2.0);
        let is_arrival =
            now - self.first_look > UNDETECTED.settling / if walks { 3.0 } else { 1.0 };
        if let Some(sighting) = &mut traveller.sighting {
            sighting.is_unexplained &= is_arrival;
        }
        let position = traveller
            .sighting
            .as_ref()
            .map_or_else(Vec2::zeros, |it| it.position);
        match boundary {
            Boundary::Region(region, _) if is_arrival => {
                let waited = self.take_waiter(now, region, position, ways);
                self.regions[region].tracks[1] += 1.0 - waited as f32;
            }
            Boundary::Door(door) => {
                if traveller.origins.is_empty() {
                    (traveller.origins, traveller.as_of) = (vec![(door, Sums::x())], now);
                }
                if is_arrival {
                    self.routes.watch(door, 1.0, 0.0);
                    self.note_tracked(now, door, true, ways);
                    self.tell_trains(now, (door, position), Passing::In, ways);
                }
            }
            Boundary::Region(..) | Boundary::None => {}
        }
    }

    fn went(
        &mut self,
        now: Time,
        person: i64,
        boundary: Boundary,
        sighting: &Sighting,
        ways: &Ways<'_>,
    ) {
        self.explain(person, sighting, ways);
        let traveller = self.travellers.0.entry(person).or_default();
        traveller.is_handed_over = matches!(boundary, Boundary::Region(..));
        match boundary {
            Boundary::Region(region, point) => {
                let speed = sighting.speed();
                let mut origins = Vec::from_iter(traveller.origins_at(sighting.time, speed));
                if origins.is_empty() {
                    let seconds = sighting.time - sighting.since;
                    origins.push((
                        ways.geometry.doors,
                        Sums::new(1.0, seconds, seconds * speed),
                    ));
                }
                self.put_by_waiters(region, sighting, &mut origins, ways);
                self.regions[region].tracks[0] +=
                    origins.iter().map(|it| it.1.x).sum::<f64>() as f32;
                if speed > UNDETECTED.pace / 2.0 {
                    self.routes.learn_pace(speed.ln(), 1.0);
                }
                let mut births = self.births(ways, person as u64 ^ (now.0 as u64) << 24);
                births.out_of_sight((now, person), (region, point), sighting, &origins);
            }
            Boundary::Door(door) => {
                self.note_tracked(now, door, false, ways);
                self.tell_trains(sighting.time, (door, sighting.position), Passing::Out, ways);
                self.traffic
                    .note_step(Some(sighting.position), None, 1.0, ways);
            }
            Boundary::None => {}
        }
    }

    fn moved(&mut self, now: Time, [from, to]: [Vec2; 2], ways: &Ways<'_>) {
        self.traffic.note_step(Some(from), Some(to), 1.0, ways);
        for (line, listed) in ways.site.lines.iter().enumerate() {
            let sign = match ways.partition.counted_lines[line] {
                true => listed.direction(from, to),
                false => 0,
            };
            if sign != 0 {
                let [onto, off] =
                    [sign < 0, sign > 0].map(|it| ways.geometry.side(line, it.into()));
                self.routes.watch(onto, 1.0, 0.0);
                self.note_tracked(now, onto, true, ways);
                self.note_tracked(now, off, false, ways);
            }
        }
    }

    fn note_tracked(&mut self, now: Time, portal: usize, is_inward: bool, ways: &Ways<'_>) {
        if !ways.site.counters.is_empty() && ways.partition.blind_share(portal) > 0.0 {
            self.tracked
                .drain(..usize::from(self.tracked.len() == MOST_TRACKED));
            self.tracked.push_back((now, portal, is_inward));
        }
    }

    /// Works out the origins of those who have been in sight for long enough.
    pub(super) fn explain_settled(&mut self, now: Time, ways: &Ways<'_>) {
        let mut due = Vec::new();
        for (&person, traveller) in &mut self.travellers.0 {
            if let Some(sighting) = &mut traveller.sighting
                && now - sighting.since >= UNDETECTED.settling
            {
                traveller.is_handed_over = false;
                due.extend(sighting.is_unexplained.then(|| (person, sighting.clone())));
                sighting.is_unexplained = false;
            }
        }
        due.sort_by_key(|it| it.0);
        due.iter()
            .for_each(|(person, sighting)| self.explain(*person, sighting, ways));
    }

    fn explain(&mut self, person: i64, sighting: &Sighting, ways: &Ways<'_>) {
        let region = ways.partition.nearest(ways.terrain, sighting.first);
        let Some((region, _)) = region.filter(|_| sighting.is_unexplained) else {
            return;
        };
        let region = &self.regions[region];
        let mut found = self.attribution.in_sight(sighting, ways.geometry.doors);
        let (pool, leaving) = region.leaving(None);
        found
            .origins
            .add_like(pool, leaving * self.attribution.kernel_share());
        for pool in region.waiting.values() {
            found.origins.add_like(
                pool,
                pool.people() / VEHICLES.restlessness * self.attribution.kernel_share(),
            );
        }
        self.routes.balance(&mut found);
        let total = found.origins.people();
        if total <= 0.0 {
            return;
        }
        for (door, &people) in found.assumed[..ways.geometry.doors].iter().enumerate() {
            if !self.is_counted(door, 0, ways.site) {
                self.routes.watch(door, people / total, 0.0);
            }
        }
        // The tracker knows better who has come back, where it knows at all.
        let traveller = self.travellers.0.entry(person).or_default();
        if traveller.origins.is_empty() {
            let shares = found.origins.0.into_iter().enumerate();
            let likely = Vec::from_iter(shares.filter(|it| it.1.x >= LEAST_SHARE * total));
            let total: f64 = likely.iter().map(|it| it.1.x).sum();
            traveller.origins = likely
                .into_iter()
                .map(|(door, sums)| (door, sums / total))
                .collect();
            (traveller.as_of, traveller.came_unseen) = (sighting.since, true);
        }
    }

    /// Takes the journey of someone whose rows have ended. Returns whether the intensity accounts
    /// for it, because it began or goes on out of sight.
    pub fn take_journey(&mut self, journey: &Journey, site: &Site) -> bool {
        let mut traveller = self
            .travellers
            .0
            .remove(&journey.person)
            .unwrap_or_default();
        let doors = site.exits.len();
        if doors == 0 || journey.continued_as.is_some() || self.routes.inflows.len() < doors {
            return false;
        }
        if traveller.is_handed_over {
            return true;
        }
        let number = |name: &Option<_>| {
            site.exits
                .iter()
                .position(|it| Some(&it.name) == name.as_ref())
        };
        let exit = number(&journey.exit);
        if let Some(track) =
            exit.filter(|&it| site.beyond(&site.exits[it].name) == Beyond::Vehicles)
        {
            self.reconsider_boarder(&mut traveller, track, journey.start);
        }
        if !traveller.came_unseen || traveller.origins.is_empty() {
            if let Some((origin, exit)) = number(&journey.entrance).zip(exit) {
                self.routes.learn_journeys(origin, exit, 1.0);
            }
            return false;
        }
        let speed = journey.metres / (journey.end - journey.start).max(1.0);
        for (origin, sums) in traveller.origins_at(journey.end, speed) {
            self.traffic.add_trip(origin, exit.unwrap_or(doors), sums);
            exit.into_iter()
                .for_each(|exit| self.routes.learn_journeys(origin, exit, sums.x));
        }
        true
    }

    /// After the last tick. Those who are still out of sight have journeys without an exit, if they
    /// were noticed to come.
    pub fn end_journeys(&mut self) {
        let unknown = self.traffic.doors.len().saturating_sub(1);
        for particle in self
            .particles
            .iter()
            .filter(|it| !matches!(it.source, Source::Assumed(_)))
        {
            self.traffic.add_trip(
                particle.origin,
                unknown,
                particle.sums(1.0) * self.regions[particle.region].scale,
            );
        }
        for pool in self
            .regions
            .iter()
            .flat_map(|region| region.lingerers.iter().chain(region.waiting.values()))
        {
            for (origin, &sums) in pool.0.iter().enumerate().take(unknown) {
                self.traffic.add_trip(origin, unknown, sums);
            }
        }
    }

    /// Drops what is open for someone.
    pub fn forget(&mut self, person: i64) {
        self.travellers.0.remove(&person);
    }
}
