//! What the engine can be asked between ticks. None of it changes anything.

use super::Engine;
use crate::counts::limits::Alarms;
use crate::floor::Floor;
use crate::outset::{FloorOutset, Outset};
use crate::rows::{CounterStatus, Estimate, LinkLoad, NextTrain, SensorStatus};
use crate::site_map::SiteMap;
use crate::status::{Learned, LikelyExits, likely_exits, sensor_status};
use crate::time::Time;
use crate::undetected::haze::Haze;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use std::sync::Arc;
use throng_floor::{NamedArea, Vec2};
use throng_models::lattice::Current;

impl Engine {
    /// Each floor, with what is added to its coordinates in a drawing of them all.
    fn drawn(&self) -> impl Iterator<Item = (&Floor, Vec2)> {
        let offsets = self.site.floors.iter().map(|floor| floor.offset);
        self.floors.all.iter().zip(offsets.chain([Vec2::zeros()]))
    }

    /// Each floor's, with its name.
    pub fn maps(&self) -> impl Iterator<Item = (Option<&str>, &SiteMap)> {
        self.states()
            .map(|state| (state.name.as_deref(), &state.learned.map))
    }

    /// Up to so many, in a drawing of all the floors.
    pub fn currents(&self, most: usize) -> Vec<Current> {
        let of_floor = |(floor, offset): (&Floor, Vec2)| {
            let own = floor
                .state
                .learned
                .map
                .lattice
                .currents(most / self.floors.all.len());
            own.into_iter().map(move |it| Current {
                place: it.place + offset,
                ..it
            })
        };
        self.drawn().flat_map(of_floor).collect()
    }

    /// Those who have no row, and where they are in a drawing of all the floors.
    pub fn haze(&self) -> Haze {
        Haze::side_by_side(
            self.drawn()
                .map(|(floor, offset)| (floor.state.undetected.haze(), offset))
                .collect(),
        )
    }

    /// By line: all who have crossed it toward its right and toward its left since this engine began.
    pub fn crossed(&self) -> impl Iterator<Item = (&SmolStr, [f64; 2])> {
        self.states().flat_map(|state| state.counts.crossed())
    }

    /// As of the last tick, and `stalled` seconds in which no other could follow.
    pub fn counter_status(&self, stalled: f64) -> impl Iterator<Item = CounterStatus> {
        self.states().flat_map(move |state| {
            state
                .counters
                .status(self.last_tick().unwrap_or_default(), stalled)
        })
    }

    pub fn link_loads(&self) -> impl Iterator<Item = LinkLoad> {
        self.state
            .station
            .loads(self.last_tick().unwrap_or_default())
    }

    /// The next so many to arrive, and those that are in.
    pub fn next_trains(&self, most: usize) -> Vec<NextTrain> {
        let now = self.last_tick().unwrap_or_default();
        let mut all = Vec::from_iter(
            self.states()
                .flat_map(|state| state.undetected.trains.next(now).take(most)),
        );
        all.sort_by_key(|train| train.arrival);
        all.truncate(most);
        all
    }

    /// The highest id so far.
    pub fn last_id(&self) -> i64 {
        self.state.last_id
    }

    pub fn last_tick(&self) -> Option<Time> {
        self.state.timeline.ticks.closed
    }

    pub fn wait(&self) -> f64 {
        self.state.timeline.wait().max(self.site.filter.lateness)
    }

    /// Seconds from the last tick to the newest frame that has been taken in.
    pub fn lag(&self) -> f64 {
        self.last_tick().map_or(0.0, |closed| {
            (self.state.timeline.ticks.newest - closed).max(0.0)
        })
    }

    /// As of the last tick, and `stalled` seconds in which no other could follow.
    pub fn sensor_status(&self, stalled: f64) -> impl Iterator<Item = SensorStatus> {
        self.states().flat_map(move |state| {
            sensor_status(
                &state.sensors,
                (&self.state.timeline, &state.watch),
                stalled,
            )
        })
    }

    /// By person.
    pub fn likely_exits(&self) -> impl Iterator<Item = (i64, LikelyExits)> {
        let all = self
            .floors
            .all
            .iter()
            .flat_map(|floor| likely_exits(&floor.state.crowd, floor.exits()));
        all.map(|(id, exits)| (self.state.station.person(id), exits))
    }

    /// `estimates` are those of the last tick.
    pub fn outset(&self, estimates: &[Estimate]) -> Outset {
        let exits = FxHashMap::from_iter(self.likely_exits());
        let of_floor = |floor: &Floor| {
            let rows = estimates
                .iter()
                .filter(|row| row.floor == floor.site.floor_name);
            FloorOutset::of(
                &floor.site,
                &floor.state,
                &floor.terrain,
                rows.map(|row| (row, exits.get(&row.person))),
            )
        };
        Outset {
            time: self.last_tick().unwrap_or_default(),
            site: Arc::clone(&self.site),
            floors: self.floors.all.iter().map(of_floor).collect(),
            links: self.link_loads().collect(),
        }
    }

    pub fn exit_count(&self) -> usize {
        self.floors
            .all
            .iter()
            .map(|floor| floor.exits().len())
            .sum()
    }

    /// Those that the site file names or that have been learned, in a drawing of all the floors.
    pub fn exits(&self) -> Vec<NamedArea> {
        let all = self
            .drawn()
            .flat_map(|(floor, offset)| floor.exits().iter().map(move |exit| (exit, offset)));
        all.map(|(exit, offset)| NamedArea {
            name: exit.name.clone(),
            area: exit.area.shifted(offset),
        })
        .collect()
    }

    pub fn alarms(&self) -> &Alarms {
        &self.state.alarms
    }

    /// By the floor that has had the most walkers.
    pub fn learned(&self) -> Learned {
        let busiest = self
            .states()
            .max_by_key(|state| state.learned.map.lattice.moves());
        Learned::of(&busiest.unwrap_or(&self.floors.all[0].state).learned.learner)
    }

    #[cfg(test)]
    pub(crate) fn floor_state_mut(&mut self) -> &mut crate::floor::state::FloorState {
        &mut self.floors.all[0].state
    }

    #[cfg(test)]
    pub(crate) fn floor_state(&self) -> &crate::floor::state::FloorState {
        &self.floors.all[0].state
    }

    /// For the smoother.
    pub(crate) fn floors(&self) -> &[Floor] {
        &self.floors.all
    }
}
