//! What trains and links mean for the intensity. They decide how many come by their exits. Those who
//! wait for a train out of sight are kept apart from a region's walkers until they board.

use smol_str::SmolStr;
use throng_floor::Vec2;
use throng_models::lattice::flows::STANDING;

use super::Undetected;
use super::handover::{Sighting, Traveller};
use super::particles::{Ways, heading_likelihood};
use super::routes::{Origins, Sums};
use crate::site::storeys::Beyond;
use crate::time::Time;
use crate::vehicles::parameters::VEHICLES;

/// A track that begins or ends within so many metres of a train's exit is of someone who steps out or in.
const STEP: f64 = 1.0;
/// In a second, about this share of a region's walkers comes into sight.
const WALKERS_HAZARD: f64 = 0.05;

/// How someone passes a door.
#[derive(Clone, Copy)]
pub enum Passing {
    In,
    Out,
    /// They were taken to have gone out, and have not.
    Back,
}

/// The exit for vehicles that is nearest, with the metres to it.
fn nearest_track(position: Vec2, ways: &Ways<'_>) -> Option<(usize, f64)> {
    let cell = ways.terrain.cell_for(position);
    let walks = ways
        .geometry
        .tracks()
        .filter_map(|door| Some((door, ways.terrain.way_to(door, cell)?.1)));
    walks.min_by(|a, b| a.1.total_cmp(&b.1))
}

impl Undetected {
    /// The people who come by each portal in the second up to `end`, unless something says otherwise.
    pub(super) fn inflows(&mut self, end: Time, ways: &Ways<'_>) -> Vec<f64> {
        let mut rates = self.routes.rates(ways.geometry.doors);
        for (door, beyond) in ways.geometry.beyond.iter().enumerate() {
            match beyond {
                Beyond::Outside => {}
                Beyond::Link { .. } => {
                    rates[door] = self
                        .supplies
                        .iter()
                        .filter(|it| it.0 == door)
                        .map(|it| it.1)
                        .sum()
                }
                Beyond::Vehicles => {
                    let seen = 1.0 - ways.partition.blind_share(door);
                    rates[door] = self.trains.supply(&ways.site.exits[door].name, end, seen);
                }
            }
        }
        rates
    }

    /// So many go through a door out of sight, or wait there for a train.
    pub(super) fn reach_door(
        &mut self,
        region: usize,
        [origin, door]: [usize; 2],
        sums: Sums,
        ways: &Ways<'_>,
    ) {
        if ways.geometry.beyond[door] == Beyond::Vehicles {
            let waiting = self.regions[region]
                .waiting
                .entry(ways.site.exits[door].name.clone());
            waiting
                .or_insert_with(|| Origins::none(ways.geometry.doors))
                .0[origin] += sums;
        } else {
            self.traffic.add_trip(origin, door, sums);
            self.unseen_leavers += sums.x;
        }
    }

    /// Someone goes into a region. Takes out of `origins` the chance that they wait there for a train.
    pub(super) fn put_by_waiters(
        &mut self,
        region: usize,
        sighting: &Sighting,
        origins: &mut Vec<(usize, Sums)>,
        ways: &Ways<'_>,
    ) {
        let is_platform = ways.partition.outlines[region].has_track(ways.geometry);
        let Some((_, nearest)) = nearest_track(sighting.position, ways).filter(|_| is_platform)
        else {
            return;
        };
        let cell = ways.terrain.cell_for(sighting.position);
        // People walk along a platform's edge and not toward it, so the heading says nothing of it.
        let fit = |door: usize| match (ways.terrain.way_to(door, cell), ways.geometry.beyond[door])
        {
            (None, _) => 0.0,
            (Some((_, metres)), Beyond::Vehicles) => {
                ((nearest - metres) / VEHICLES.edge_reach).exp()
            }
            (Some((way, _)), _) => heading_likelihood(sighting.velocity, way),
        };
        for (origin, sums) in origins.iter_mut() {
            let shares = self
                .routes
                .exit_shares(*origin, ways.geometry)
                .into_iter()
                .enumerate();
            let weights = Vec::from_iter(shares.map(|(door, share)| share * fit(door)));
            let whole = *sums / weights.iter().sum::<f64>().max(1e-100);
            for door in ways.geometry.tracks() {
                let waiting = whole * weights[door];
                self.reach_door(region, [*origin, door], waiting, ways);
                self.routes.learn_journeys(*origin, door, waiting.x);
                *sums -= waiting;
            }
        }
        origins.retain(|it| it.1.x > 1e-3);
    }

    /// Someone comes out of a region. Returns the chance that they had been waiting there, which is
    /// taken from those who do.
    pub(super) fn take_waiter(
        &mut self,
        now: Time,
        region: usize,
        position: Vec2,
        ways: &Ways<'_>,
    ) -> f64 {
        let own = &mut self.regions[region];
        let (waiting, walking) = (own.waiters(), own.people());
        let rate = waiting / VEHICLES.restlessness;
        let chance = (rate / (rate + WALKERS_HAZARD * walking + 1e-9)).min(waiting);
        own.waiting
            .values_mut()
            .for_each(|it| it.scale(1.0 - chance / waiting.max(1e-9)));
        if let Some((door, _)) = nearest_track(position, ways)
            .filter(|_| ways.partition.outlines[region].has_track(ways.geometry))
        {
            self.trains.note_emerging(&ways.site.exits[door].name, now);
        }
        chance
    }

    /// Someone is seen to come by a door, or to go by it.
    pub(super) fn tell_trains(
        &mut self,
        time: Time,
        (door, position): (usize, Vec2),
        passing: Passing,
        ways: &Ways<'_>,
    ) {
        let Some((_, metres)) = nearest_track(position, ways) else {
            return;
        };
        let exit = &ways.site.exits[door].name;
        match (ways.geometry.beyond[door], passing) {
            (Beyond::Vehicles, _) if metres > STEP => {}
            (Beyond::Vehicles, Passing::In) => self.trains.note_alighter(exit, time),
            (Beyond::Vehicles, Passing::Out) => self.trains.note_boarders(exit, time, 1.0),
            (Beyond::Vehicles, Passing::Back) => self.trains.note_boarders(exit, time, -1.0),
            (_, Passing::In) => {}
            (_, Passing::Out) => self.trains.note_leavers(time, 1.0, true),
            (_, Passing::Back) => self.trains.note_leavers(time, -1.0, true),
        }
    }

    /// Nobody boards where they alighted. Whoever seems to came as other boarders do, and was first seen
    /// among those who alight.
    pub(super) fn reconsider_boarder(&self, traveller: &mut Traveller, track: usize, start: Time) {
        if traveller.origins.iter().all(|it| it.0 != track) {
            return;
        }
        traveller.origins.retain(|it| it.0 != track);
        if traveller.origins.is_empty() {
            let usual = self
                .routes
                .origins_of(track)
                .filter(|it| it.0 != track && it.1 > 0.0);
            traveller
                .origins
                .extend(usual.map(|(origin, people)| (origin, Sums::x() * people)));
            traveller.as_of = start;
        }
        let total: f64 = traveller.origins.iter().map(|it| it.1.x).sum();
        traveller.origins.iter_mut().for_each(|it| it.1 /= total);
        traveller.came_unseen = true;
    }

    pub(super) fn run_trains(&mut self, end: Time, ways: &Ways<'_>) {
        let unseen = std::mem::take(&mut self.unseen_leavers);
        if ways.geometry.tracks().next().is_none()
            && self.regions.iter().all(|it| it.waiting.is_empty())
        {
            return;
        }
        self.trains.note_leavers(end, unseen, false);
        let Self {
            trains,
            travellers,
            regions,
            traffic,
            ..
        } = self;
        let number = |exit: &str| ways.site.exits.iter().position(|it| it.name == exit);
        let waiting = |exit: &str| {
            let in_sight = travellers.0.values().filter_map(|it| it.sighting.as_ref());
            let standing = in_sight.filter(|it| it.velocity.norm() < STANDING);
            standing
                .filter(|it| nearest_track(it.position, ways).map(|it| it.0) == number(exit))
                .count() as f64
        };
        trains.end_second(end, waiting, |exit: &SmolStr, share| {
            let mut boarded = 0.0;
            for pool in regions.iter_mut().filter_map(|it| it.waiting.get_mut(exit)) {
                for (origin, sums) in pool.0.iter().enumerate() {
                    traffic.add_trip(
                        origin,
                        number(exit).unwrap_or(ways.geometry.doors),
                        sums * share,
                    );
                }
                boarded += pool.people() * share;
                pool.scale(1.0 - share);
            }
            boarded
        });
        for region in regions {
            region.waiting.retain(|_, pool| {
                pool.0.iter_mut().for_each(|sums| sums.y += sums.x);
                pool.scale(1.0 - 1.0 / VEHICLES.patience);
                pool.people() > 1e-6
            });
        }
    }
}
