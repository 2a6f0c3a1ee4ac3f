//! All of a site's floors, which are worked side by side. They number their sensors alike.

use std::sync::Arc;

use rayon::ThreadPool;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_models::lattice::Lattice;

use super::Floor;
use super::setup::{covers, fresh_state};
use super::state::FloorState;
use super::tick::Tick;
use crate::frame::Timed;
use crate::notice::Notice;
use crate::parallel::share;
use crate::rows::Rows;
use crate::site::{ConfigError, Site};
use crate::station::{Level, rename_track};
use crate::time::Time;

/// Below so many people in all, waking other threads costs more than it saves.
const WORTH_SHARING: usize = 100;

/// What one floor gives in a tick.
#[derive(Default)]
struct Output {
    rows: Rows,
    notices: Vec<Notice>,
    last_id: i64,
}

pub struct Floors {
    pub all: Vec<Floor>,
    outputs: Vec<Output>,
    /// By listed sensor, the number of its floor.
    homes: FxHashMap<SmolStr, usize>,
}

/// How well a stored floor would go on as this one: by its name, or else by its sensors, its exits
/// and its place.
fn likeness(state: &FloorState, site: &Site) -> usize {
    let is_listed = |id| {
        state
            .sensors
            .number(id)
            .is_some_and(|it| state.sensors.all[it].listed)
    };
    let sensors = site.sensors.iter().filter(|it| is_listed(&it.id)).count();
    let exits = site.exits.iter().filter(|exit| {
        state
            .learned
            .map
            .exits
            .iter()
            .any(|it| it.name == exit.name)
    });
    let is_unnamed = state.name.is_none() || site.floor_name.is_none();
    match state.name == site.floor_name {
        true => usize::MAX,
        false => {
            4 * (sensors + exits.count())
                + usize::from(is_unnamed)
                    * (1 + usize::from(covers(&state.learned.map.lattice, &site.walkable())))
        }
    }
}

/// The lattices are by floor.
pub fn fresh_states(
    site: &Site,
    lattices: Vec<Option<Lattice>>,
) -> Result<Vec<FloorState>, ConfigError> {
    let lattices = lattices.into_iter().chain(std::iter::repeat_with(|| None));
    site.by_floor()
        .iter()
        .zip(lattices)
        .map(|(site, lattice)| fresh_state(site, lattice))
        .collect()
}

impl Floors {
    /// `notices` get what the states held that no longer fits the site.
    pub fn new(
        site: &Site,
        states: Vec<FloorState>,
        notices: &mut Vec<Notice>,
    ) -> Result<Self, ConfigError> {
        let sites = site.by_floor();
        let known = states
            .iter()
            .take(1)
            .flat_map(|it| &it.sensors.all)
            .map(|it| it.id.clone());
        let roster = Vec::from_iter(known.chain(site.sensors.iter().map(|it| it.id.clone())));
        let pairs = states.iter().enumerate().flat_map(|(old, state)| {
            sites
                .iter()
                .enumerate()
                .map(move |(new, site)| (likeness(state, site), old, new))
        });
        let mut pairs = Vec::from_iter(pairs.filter(|it| it.0 > 0));
        pairs.sort_by_key(|it| std::cmp::Reverse(it.0));
        let mut states = Vec::from_iter(states.into_iter().map(Some));
        let mut heirs = Vec::from_iter(sites.iter().map(|_| None));
        for (_, old, new) in pairs {
            if heirs[new].is_none() {
                heirs[new] = states[old].take();
            }
        }
        for name in states.into_iter().flatten().filter_map(|it| it.name) {
            notices.push(Notice::Dropped(format!(
                "the floor {name:?}, with its people"
            )));
        }
        let mut floors = Self {
            all: Vec::new(),
            outputs: Vec::new(),
            homes: FxHashMap::default(),
        };
        let is_alone = sites.len() == 1;
        for (number, (site, state)) in sites.into_iter().zip(heirs).enumerate() {
            let mut state = state.map_or_else(|| fresh_state(&site, None), Ok)?;
            state.name.clone_from(&site.floor_name);
            for id in &roster {
                let own = state
                    .sensors
                    .number(id)
                    .or_else(|| state.sensors.add(id, site.filter.step));
                // One that has gone to another floor is not missed here.
                if let Some(own) =
                    own.filter(|_| !is_alone && site.sensors.iter().all(|it| it.id != *id))
                {
                    state.sensors.all[own].last_frame = None;
                }
            }
            floors
                .homes
                .extend(site.sensors.iter().map(|it| (it.id.clone(), number)));
            floors.all.push(Floor::new(Arc::new(site), state, notices)?);
            floors.outputs.push(Output::default());
        }
        Ok(floors)
    }

    /// `None` for a sensor that no floor lists, among several.
    pub fn home(&self, sensor: &str) -> Option<usize> {
        self.homes
            .get(sensor)
            .copied()
            .or((self.all.len() == 1).then_some(0))
    }

    pub fn levels(&mut self) -> Vec<Level<'_>> {
        self.all
            .iter_mut()
            .zip(&mut self.outputs)
            .map(|(floor, output)| floor.level(&mut output.rows))
            .collect()
    }

    fn pool_if_worth_it<'a>(&self, pool: &'a ThreadPool) -> Option<&'a ThreadPool> {
        let people: usize = self.all.iter().map(|floor| floor.state.crowd.len()).sum();
        (pool.current_num_threads() > 1 && people >= WORTH_SHARING).then_some(pool)
    }

    fn work<T: Send>(
        &mut self,
        tick: &mut Tick<'_>,
        inputs: Vec<T>,
        work: impl Fn(&mut Floor, &mut Tick<'_>, T) + Sync,
    ) {
        let (now, shedding, pool, last_id) = (tick.now, tick.shedding, tick.pool, *tick.last_id);
        let shared = self.pool_if_worth_it(pool);
        share(
            shared,
            self.all.iter_mut().zip(&mut self.outputs).zip(inputs),
            |((floor, output), input)| {
                output.last_id = last_id;
                let Output {
                    rows,
                    notices,
                    last_id,
                } = output;
                work(
                    floor,
                    &mut Tick {
                        now,
                        shedding,
                        last_id,
                        pool,
                        rows,
                        notices,
                        observer: &mut (),
                    },
                    input,
                );
            },
        );
        self.outputs
            .iter_mut()
            .for_each(|output| tick.notices.append(&mut output.notices));
    }

    pub fn estimate(&mut self, tick: &mut Tick<'_>, frames: &mut [Timed]) {
        let home = |frame: &Timed| self.home(&self.all[0].state.sensors.all[frame.0].id);
        frames.sort_by_cached_key(home);
        let mut inputs = Vec::from_iter(self.all.iter().map(|_| <&mut [Timed]>::default()));
        for own in frames.chunk_by_mut(|a, b| home(a) == home(b)) {
            if let Some(floor) = home(&own[0]) {
                inputs[floor] = own;
            }
        }
        self.work(tick, inputs, |floor, tick, frames| {
            floor.estimate(tick, frames)
        });
        // Each floor has counted on from the same id.
        let before = *tick.last_id;
        for (floor, Output { rows, last_id, .. }) in self.all.iter_mut().zip(&mut self.outputs) {
            let (given, taken) = (*last_id - before, *tick.last_id - before);
            *tick.last_id += given;
            if given == 0 || taken == 0 {
                continue;
            }
            let moved = |id: i64| id + taken * i64::from(id > before);
            let records = floor
                .state
                .crowd
                .iter_mut()
                .filter_map(|it| it.1.identity.record.as_mut());
            records.for_each(|record| record.id = moved(record.id));
            for row in rows.estimates.iter_mut().filter(|row| row.person > before) {
                row.source
                    .iter_mut()
                    .for_each(|it| rename_track(&mut it.1, row.person, moved(row.person)));
                row.person = moved(row.person);
            }
            for row in &mut rows.journeys {
                (row.person, row.continued_as) = (moved(row.person), row.continued_as.map(moved));
            }
        }
    }

    pub fn follow_up(&mut self, tick: &mut Tick<'_>) {
        self.work(tick, vec![(); self.all.len()], |floor, tick, ()| {
            floor.follow_up(tick)
        });
    }

    pub fn dismiss_everyone(&mut self, now: Time) {
        for (floor, output) in self.all.iter_mut().zip(&mut self.outputs) {
            floor.dismiss_everyone(now, &mut output.rows);
        }
    }
}
