//! Building an engine: afresh, from a learned lattice, or from a stored state that may have known another site file.

use std::sync::Arc;

use throng_floor::{Area, Grid, Vec2};
use throng_models::lattice::{KnownExit, Lattice, MOST_LEARNED_EXITS};

use super::advance::Nearby;
use super::{Engine, FLOOR_MARGIN};
use crate::filter::chance::Chance;
use crate::filter::kalman::Spread;
use crate::learning::parameters::Learner;
use crate::motion::belief::Belief;
use crate::motion::terrain::Terrain;
use crate::rows::Notice;
use crate::sensor::sight::Sight;
use crate::site::{ConfigError, Site};
use crate::snapshot::state::{Layout, State};
use crate::track::neighbours::Buckets;

fn blank_lattice(site: &Site) -> Result<Lattice, ConfigError> {
    let grid = Grid::covering(site.walkable().bounds(), site.lattice.cell);
    Lattice::configured(grid, site.lattice.period, site.exits.len())
        .and_then(|lattice| lattice.limited(site.lattice.max_age, site.lattice.max_rows))
        .map_err(|cause| ConfigError(cause.to_string()))
}

/// The lattice that a site begins with: the one given, if it is of this floor, or else an empty one.
pub fn first_lattice(site: &Site, given: Option<Lattice>) -> Result<Lattice, ConfigError> {
    match given {
        Some(lattice) if covers(&lattice, &site.walkable()) => Ok(lattice),
        Some(lattice) => Err(ConfigError(format!(
            "lattice.start was learned on {}, but this floor spans {}",
            lattice.grid().bounds(),
            site.walkable().bounds()
        ))),
        None => blank_lattice(site),
    }
}

fn covers(lattice: &Lattice, floor: &Area) -> bool {
    let (learned, floor) = (lattice.grid().bounds(), floor.bounds());
    let shared = (learned.max.inf(&floor.max) - learned.min.sup(&floor.min)).sup(&Vec2::zeros());
    shared.product() >= 0.25 * floor.area().min(learned.area())
}

impl Engine {
    pub fn new(site: Arc<Site>, lattice: Option<Lattice>) -> Result<Self, ConfigError> {
        let state = State {
            timeline: Default::default(),
            sensors: Default::default(),
            crowd: Default::default(),
            lattice: first_lattice(&site, lattice)?,
            calibration: Learner::new(&site.filter),
            exit_model: Default::default(),
            models: site.filter.models.clone(),
            layout: None,
            last_id: 0,
            shedding: 0,
            halved: None,
            counts: Default::default(),
            metronomes: Default::default(),
        };
        Self::resume(site, state)
    }

    pub fn resume(site: Arc<Site>, mut state: State) -> Result<Self, ConfigError> {
        let threads =
            site.filter.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(|number| format!("filter-{number}"))
            .build();
        let pool = pool.map_err(|cause| ConfigError(format!("cannot start {threads} threads: {cause}")))?;
        let (floor, mut notices) = (site.walkable(), Vec::new());
        if !covers(&state.lattice, &floor) {
            notices
                .push(Notice::Dropped(format!("the lattice, which was learned on {}", state.lattice.grid().bounds())));
            state.lattice = blank_lattice(&site)?;
        }
        let old_exits = state.lattice.exits.clone();
        notices.extend(
            state
                .lattice
                .adopt_exits(&site.exits)
                .iter()
                .map(|name| Notice::Dropped(format!("what was learned of exit {name:?}"))),
        );
        let exits_changed = old_exits != state.lattice.exits;
        let areas =
            site.exits.iter().cloned().chain(state.lattice.exits.iter().filter_map(KnownExit::learned_area)).collect();
        state.lattice.set_most_rows(site.lattice.max_rows);
        state.sensors.configure(&site);
        state.timeline.expect(state.sensors.all.len());
        if state.calibration.set_horizons(&site.forecast.horizons) {
            state.crowd.iter_mut().for_each(|(_, person)| person.audits.clear());
        }

        let reach = floor.bounds().padded(FLOOR_MARGIN);
        let terrain = pool.install(|| {
            Terrain::new(floor, areas, if site.exits.is_empty() { MOST_LEARNED_EXITS } else { site.exits.len() })
        });
        let coverage = site
            .sensors
            .iter()
            .filter_map(|sensor| Some((state.sensors.number(&sensor.id)?, sensor.coverage.as_ref()?)));
        let mut engine = Self {
            sight: pool.install(|| Sight::new(terrain.grid(), coverage)),
            nearby: Buckets::new(reach, 2.0),
            lost: Buckets::new(reach, 8.0),
            newborn: Buckets::new(reach, 8.0),
            people: state.crowd.iter().filter(|(_, person)| person.shown).count(),
            tracks: Default::default(),
            association: Default::default(),
            everyone: Vec::new(),
            speakers: Vec::new(),
            leavers: Vec::new(),
            final_tick: None,
            site,
            state,
            terrain,
            pool,
            notices,
        };
        engine.refit(exits_changed);
        engine.everyone.extend(engine.state.crowd.iter().map(|(handle, person)| Nearby::of(handle, person)));
        engine.tracks.index(&engine.state.crowd);
        engine.association.index(&engine.state.crowd);
        Ok(engine)
    }

    /// Rebuilds from its mean and covariance each belief whose particles no longer fit the site.
    fn refit(&mut self, exits_changed: bool) {
        let settings = &self.site.filter;
        let layout = Layout { origin: self.terrain.origin(), particles: settings.particles, kind: settings.kind };
        let old = self.state.layout.replace(layout.clone());
        if std::mem::replace(&mut self.state.models, settings.models.clone()) != settings.models {
            self.notices.push(Notice::Dropped("the calibration, which was learned with other models".into()));
            self.state.calibration = Learner::new(settings);
            self.state.calibration.set_horizons(&self.site.forecast.horizons);
        }
        if (old == Some(layout) && !exits_changed) || self.state.crowd.len() == 0 {
            return;
        }
        if old.is_some() {
            self.notices
                .push(Notice::Dropped("each person's particles; their ids, places and velocities are kept".into()));
        }
        let mut crowd = std::mem::take(&mut self.state.crowd);
        let world = self.state.world(&self.site, &self.terrain);
        for (_, person) in crowd.iter_mut() {
            let (moments, chance) = (person.moments, &mut Chance::new([settings.seed, person.key, 0]));
            person.belief =
                Belief::new(&world, moments.position(), moments.velocity(), Spread::of(&moments), None, chance);
            person.intent.forget_exits();
            person.presence.forget_exit();
            person.likeliest_exit = None;
            person.rehearsals.clear();
            person.reviewed = Default::default();
        }
        self.state.crowd = crowd;
    }
}
