//! What the intensity makes of the counters' passages.

use super::Undetected;
use super::evidence::Passages;
use super::parameters::UNDETECTED;
use super::particles::{Source, Ways};
use super::region::Tap;
use crate::site::Counted;
use crate::site::storeys::Beyond;
use crate::time::Time;

/// A counter and a sensor note one passage within so many seconds of each other.
const SLACK: f64 = 3.0;

/// The portal that someone comes by whom a counter counts this way, and the one that they go by.
fn portals(place: Counted, way: usize, ways: &Ways<'_>) -> [Option<usize>; 2] {
    match place {
        Counted::Exit(exit) => [(way == 0).then_some(exit), (way == 1).then_some(exit)],
        Counted::Line(line) => [way, 1 - way].map(|way| Some(ways.geometry.side(line, way))),
    }
}

impl Undetected {
    /// The counts that can be entered by the end of a second, less those whom a sensor saw pass.
    pub(super) fn take_due_passages(&mut self, end: Time, ways: &Ways<'_>) -> Vec<Passages> {
        let is_due = |passages: &mut Passages| {
            let place = ways.site.counters[passages.counter].place;
            let mut all = portals(place, 0, ways).into_iter().flatten();
            let is_shared = all.any(|portal| ways.partition.blind_share(portal) < 0.999);
            passages.span[1] + SLACK * f64::from(is_shared) <= end
        };
        let mut due = Vec::from_iter(self.inbox.extract_if(.., is_due));
        for passages in &mut due {
            let place = ways.site.counters[passages.counter].place;
            for (way, people) in passages.people.iter_mut().enumerate() {
                let Some(people) = people else { continue };
                if let Counted::Line(line) = place {
                    self.traffic.add_counted(line, way, *people);
                }
                let [onto, off] = portals(place, way, ways);
                let onto = onto.filter(|&portal| ways.partition.blind_share(portal) > 0.0);
                let wanted = onto.map(|it| (it, true)).or(off.map(|it| (it, false)));
                let span = passages.span[0] - SLACK..=passages.span[1] + SLACK;
                self.tracked.retain(|&(time, portal, is_inward)| {
                    let is_same = *people >= 1.0
                        && span.contains(&time)
                        && Some((portal, is_inward)) == wanted;
                    *people -= f64::from(is_same);
                    !is_same
                });
            }
        }
        due
    }

    /// Starts or reweighs the particles of those who were counted to come in.
    pub(super) fn admit_counted(&mut self, key: u64, passages: &Passages, ways: &Ways<'_>) {
        let counting = self.watchers.counters[passages.counter];
        let place = ways.site.counters[passages.counter].place;
        let seconds = passages.span[1] - passages.span[0];
        for (way, people) in passages.people.into_iter().enumerate() {
            let (Some(people), [onto, off]) = (people, portals(place, way, ways)) else {
                continue;
            };
            if off.is_some_and(|door| door < ways.geometry.doors) && people > 0.0 {
                self.counted_out.extend(off.map(|door| (door, people)));
            }
            let Some(portal) = onto.filter(|&it| ways.partition.blind_share(it) > 0.0) else {
                continue;
            };
            let rivals = ways.site.counters.iter().zip(&self.watchers.counters);
            let rivals = rivals
                .filter(|it| it.0.place == place && it.1.ways[way])
                .count()
                .max(1) as f64;
            let watched =
                seconds.min(UNDETECTED.usual_seconds) * ways.partition.blind_share(portal);
            if counting.period.is_some() {
                self.routes.watch(portal, people, watched / rivals);
                // One of several counters says too little of its door.
                if rivals == 1.0 {
                    self.reweigh_assumed(portal, people, seconds as f32);
                }
                continue;
            }
            self.routes.watch(portal, people, 0.0);
            let origins = off
                .map(|off| self.attribution.doors[off].origins.0.clone())
                .unwrap_or_default();
            let mut births = self.births(ways, key << 1 | way as u64);
            for (region, outline) in ways.partition.outlines.iter().enumerate() {
                for opening in outline
                    .openings
                    .iter()
                    .filter(|it| it.portal == portal && people > 0.0)
                {
                    let people = people * opening.blind_share;
                    births.by_opening((region, opening), people, Source::Counted, &origins);
                }
            }
        }
    }

    /// A sum over so many seconds says how many came in the place of those who were assumed to.
    fn reweigh_assumed(&mut self, portal: usize, people: f64, seconds: f32) {
        let assumed = std::mem::take(&mut self.routes.inflows[portal].assumed);
        // Half a person keeps a door's particles alive through a period in which nobody came.
        let factor = (people + 0.5) / (assumed + 0.5);
        let own = self
            .particles
            .iter_mut()
            .filter(|it| it.source == Source::Assumed(portal));
        for particle in own {
            particle.source = Source::Counted;
            particle.weight *= if particle.age <= seconds { factor } else { 1.0 };
        }
    }

    /// Enters a count in the ledger of each region that its counter borders.
    pub(super) fn enter_counted(&mut self, passages: &Passages, ways: &Ways<'_>) {
        let seconds @ [first, last] = passages.seconds();
        let is_periodic = self.watchers.counters[passages.counter].period.is_some();
        for (region, outline) in self.regions.iter_mut().zip(&ways.partition.outlines) {
            let taps = region.taps.iter().enumerate();
            for (
                number,
                &Tap {
                    opening, inward, ..
                },
            ) in taps.filter(|it| it.1.counter == passages.counter)
            {
                let share = outline.openings[opening].blind_share / (last - first + 1) as f64;
                let each =
                    [0, 1].map(|way| passages.people[inward ^ way].map(|it| (it * share) as f32));
                let (sum, count) = region
                    .ledger
                    .amend(number, seconds)
                    .fold((0.0, 0.0), |(sum, count), entry| {
                        (sum + entry.hazard, count + 1.0)
                    });
                for entry in region.ledger.amend(number, seconds) {
                    // A sum says nothing of when in its period they passed.
                    entry.hazard = sum / count;
                    for (counted, each) in entry.counted.iter_mut().zip(each) {
                        match each {
                            Some(each) => *counted = Some(counted.unwrap_or(0.0) + each),
                            None if is_periodic && *counted == Some(0.0) => *counted = None,
                            None => {}
                        }
                    }
                }
            }
        }
    }

    /// Shares out those who were counted to leave among the origins of those who should have.
    pub(super) fn attribute_counted(
        &mut self,
        end: Time,
        counted_out: Vec<(usize, f64)>,
        ways: &Ways<'_>,
    ) {
        let doors = ways.geometry.doors;
        for (door, people) in counted_out
            .into_iter()
            .filter(|it| ways.partition.blind_share(it.0) > 0.0)
        {
            let mut found = self.attribution.doors[door].clone();
            // A sum says nothing of who left, so it would only confirm whichever origin was favoured.
            if self
                .counters_of(door, 1, ways.site)
                .all(|it| it.period.is_none())
            {
                self.routes.balance(&mut found);
            }
            let total = found.origins.people();
            let people = people / (1.0 - UNDETECTED.counter_misses);
            if ways.geometry.tracks().any(|it| it != door)
                && ways.geometry.beyond[door] != Beyond::Vehicles
            {
                self.trains.note_leavers(end, people, true);
            }
            if total < 1e-12 {
                self.traffic
                    .add_trip(doors, door, super::routes::Sums::x() * people);
                self.routes.learn_journeys(doors, door, people);
                continue;
            }
            for (origin, sums) in found.origins.0.iter().enumerate().filter(|it| it.1.x > 0.0) {
                self.traffic.add_trip(origin, door, sums * (people / total));
                self.routes
                    .learn_journeys(origin, door, sums.x * people / total);
                if origin < doors && !self.is_counted(origin, 0, ways.site) {
                    self.routes
                        .watch(origin, found.assumed[origin] * people / total, 0.0);
                }
            }
            if found.paces[0] > 0.0 {
                self.routes.learn_pace(
                    found.paces[1] / found.paces[0],
                    people * found.paces[0] / self.attribution.doors[door].origins.people(),
                );
            }
        }
    }
}
