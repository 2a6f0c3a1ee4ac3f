//! Smooths each floor, and makes one site of their rows.

use std::collections::BTreeMap;

use smol_str::SmolStr;

use super::smoother::FloorSmoother;
use crate::counts::limits::Alarms;
use crate::counts::trips::Leg;
use crate::engine::Engine;
use crate::floor::Floor;
use crate::rows::Rows;
use crate::station::{Level, Station};
use crate::time::Time;

/// Takes each tick's time and rows.
pub type Sink<'a, E> = &'a mut dyn FnMut(Time, &mut Rows) -> Result<(), E>;

/// A floor's smoother, with the ticks that wait for the other floors.
#[derive(Default)]
struct Follower {
    smoother: FloorSmoother,
    ticks: BTreeMap<Time, (Rows, Vec<Leg>)>,
}

/// The engine that it follows must be of a site that [is traced](crate::Site::is_traced).
#[derive(Default)]
pub struct Smoother {
    /// By the name that each floor had first.
    floors: BTreeMap<Option<SmolStr>, Follower>,
    station: Station,
    alarms: Alarms,
    last_id: i64,
}

fn first_name(floor: &Floor) -> Option<SmolStr> {
    floor.scenery(0).site.floor_name.clone()
}

impl Smoother {
    /// After each of the engine's ticks.
    pub fn follow<E>(&mut self, engine: &Engine, sink: Sink<'_, E>) -> Result<(), E> {
        let Some(now) = engine.last_tick() else {
            return Ok(());
        };
        self.work(engine, |smoother, floor, keep| {
            smoother.follow(now, floor, keep)
        });
        let horizons = engine
            .floors()
            .iter()
            .map(|floor| self.floors[&first_name(floor)].smoother.horizon);
        self.give_rows(engine, horizons.min().unwrap_or(now), sink)
    }

    /// After the engine's last tick.
    pub fn finish<E>(mut self, engine: &Engine, sink: Sink<'_, E>) -> Result<(), E> {
        self.work(engine, |smoother, floor, keep| smoother.finish(floor, keep));
        self.give_rows(engine, Time(i64::MAX), sink)?;
        if let Some(last) = engine.last_tick() {
            let mut rows = self.join(engine, Time(i64::MAX), |station, levels, rows| {
                station.end(last, levels, rows)
            });
            sink(last, &mut rows)?;
        }
        Ok(())
    }

    fn work(
        &mut self,
        engine: &Engine,
        work: impl Fn(&mut FloorSmoother, &Floor, super::smoother::Sink<'_>),
    ) {
        for floor in engine.floors() {
            let Follower { smoother, ticks } = self.floors.entry(first_name(floor)).or_default();
            smoother.last_id = self.last_id;
            work(smoother, floor, &mut |time, rows, legs| {
                ticks.insert(time, (std::mem::take(rows), std::mem::take(legs)));
            });
            self.last_id = smoother.last_id;
        }
    }

    fn give_rows<E>(&mut self, engine: &Engine, horizon: Time, sink: Sink<'_, E>) -> Result<(), E> {
        let next = |floors: &BTreeMap<_, Follower>| {
            let firsts = engine
                .floors()
                .iter()
                .filter_map(|floor| floors[&first_name(floor)].ticks.keys().next());
            firsts.min().copied().filter(|&time| time < horizon)
        };
        while let Some(now) = next(&self.floors) {
            let mut rows = self.join(engine, now, |station, levels, rows| {
                station.estimate(now, levels, rows);
                station.follow_up(now, levels, rows);
            });
            rows.estimates.sort_by_key(|row| row.person);
            rows.forecasts.clear();
            self.alarms.number(&mut rows.events);
            sink(now, &mut rows)?;
        }
        Ok(())
    }

    fn join(
        &mut self,
        engine: &Engine,
        now: Time,
        join: impl Fn(&mut Station, &mut [Level<'_>], &mut Rows),
    ) -> Rows {
        let mut ticks = Vec::from_iter(engine.floors().iter().filter_map(|floor| {
            let follower = self.floors.get_mut(&first_name(floor))?;
            let era = floor
                .state
                .former
                .partition_point(|era| era.until < Some(now));
            Some((
                floor.scenery(era),
                follower.ticks.remove(&now).unwrap_or_default(),
            ))
        }));
        let mut levels = Vec::from_iter(ticks.iter_mut().map(|(scenery, (rows, legs))| Level {
            site: scenery.site,
            terrain: scenery.terrain,
            rows,
            legs,
        }));
        self.station.decides_at_once = true;
        self.station
            .configure(levels.iter().map(|level| level.site));
        let mut rows = Rows::default();
        join(&mut self.station, &mut levels, &mut rows);
        rows
    }
}
