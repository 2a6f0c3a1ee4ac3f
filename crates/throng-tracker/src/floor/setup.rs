//! Fitting a state to a site: a fresh one, or a stored one that may have known another site file.

use throng_floor::{Area, Grid, Vec2};
use throng_models::lattice::{Lattice, MOST_LEARNED_EXITS};

use super::state::{FloorState, Layout};
use crate::filter::random::Random;
use crate::learned_parameters::LearnedParameters;
use crate::learning::learner::Learner;
use crate::motion::terrain::Terrain;
use crate::motion::world::World;
use crate::notice::Notice;
use crate::site::{ConfigError, Site};
use crate::site_map::{KnownExit, SiteMap};
use crate::track::person::Person;

fn blank_map(site: &Site) -> Result<SiteMap, ConfigError> {
    let grid = Grid::covering(site.walkable().bounds(), site.lattice.cell);
    Lattice::configured(grid, site.lattice.period, site.exits.len())
        .and_then(|lattice| lattice.limited(site.lattice.max_age, site.lattice.max_rows))
        .map_err(|cause| ConfigError(cause.to_string()))
        .and_then(SiteMap::of)
}

/// What a site begins with: the lattice that is given, if it is of this floor, or else an empty
/// one.
pub fn first_map(site: &Site, given: Option<Lattice>) -> Result<SiteMap, ConfigError> {
    match given {
        Some(lattice) if covers(&lattice, &site.walkable()) => SiteMap::of(lattice),
        Some(lattice) => Err(ConfigError(format!(
            "lattice.start was learned on {}, but this floor spans {}",
            lattice.grid().bounds(),
            site.walkable().bounds()
        ))),
        None => blank_map(site),
    }
}

pub(super) fn covers(lattice: &Lattice, floor: &Area) -> bool {
    let (learned, floor) = (lattice.grid().bounds(), floor.bounds());
    let shared = (learned.max.inf(&floor.max) - learned.min.sup(&floor.min)).sup(&Vec2::zeros());
    shared.product() >= 0.25 * floor.area().min(learned.area())
}

pub fn fresh_state(site: &Site, lattice: Option<Lattice>) -> Result<FloorState, ConfigError> {
    let (sensors, crowd, layout, counts, watch, counters, undetected) = Default::default();
    let learned = LearnedParameters::new(site, first_map(site, lattice)?);
    Ok(FloorState {
        name: site.floor_name.clone(),
        former: Vec::new(),
        sensors,
        lags: Default::default(),
        crowd,
        learned,
        layout,
        counts,
        watch,
        counters,
        undetected,
    })
}

/// Drops what no longer fits the site, with a notice for each thing. Returns the terrain, with the
/// exits that are known.
pub fn fit_to_site(
    state: &mut FloorState,
    site: &Site,
    notices: &mut Vec<Notice>,
) -> Result<Terrain, ConfigError> {
    let (floor, learned, mut drop) = (site.walkable(), &mut state.learned, |what| {
        notices.push(Notice::Dropped(what))
    });
    if !covers(&learned.map.lattice, &floor) {
        drop(format!(
            "the lattice, which was learned on {}",
            learned.map.lattice.grid().bounds()
        ));
        learned.map = blank_map(site)?;
    }
    let old_exits = learned.map.exits.clone();
    learned
        .map
        .adopt_exits(&site.exits)
        .iter()
        .for_each(|name| drop(format!("what was learned of exit {name:?}")));
    learned.map.lattice.set_most_rows(site.lattice.max_rows);
    let models_changed =
        std::mem::replace(&mut learned.models, site.filter.models.clone()) != site.filter.models;
    if models_changed {
        drop("the gains and the process noise, which were learned with other models".into());
        (learned.learner, learned.corrections) = (Learner::new(&site.filter), Default::default());
    }
    if learned.learner.set_horizons(&site.forecast.horizons) {
        state
            .crowd
            .iter_mut()
            .for_each(|(_, person)| person.training.verifications.clear());
    }
    state.sensors.configure(site);
    state.watch.configure(site, &state.sensors);
    state.counts.configure(site);
    state.counters.configure(site);
    state.undetected.configure();

    let exits = site
        .exits
        .iter()
        .cloned()
        .chain(learned.map.exits.iter().filter_map(KnownExit::learned_area))
        .collect();
    let terrain = Terrain::new(
        floor,
        exits,
        if site.exits.is_empty() {
            MOST_LEARNED_EXITS
        } else {
            site.exits.len()
        },
    );
    let layout = Layout {
        origin: terrain.origin(),
        particles: site.filter.particles,
        kind: site.filter.kind,
    };
    let old = state.layout.replace(layout.clone());
    if (old != Some(layout) || models_changed || old_exits != learned.map.exits)
        && state.crowd.len() > 0
    {
        if old.is_some() {
            drop("each person's particles; their ids, places and velocities are kept".into());
        }
        let world = learned.world(site, &terrain, site.filter.particles);
        state
            .crowd
            .iter_mut()
            .for_each(|(_, person)| redraw(person, &world));
    }
    Ok(terrain)
}

/// Rebuilds a belief from its mean and covariance. Someone who coasted is found to be overdue again
/// in the next tick.
fn redraw(person: &mut Person, world: &World<'_>) {
    person.belief.draw(
        world,
        &mut Random::new([world.settings.seed, person.key, 0]),
    );
    person.intent.forget_exits();
    person.existence.forget_exit();
    person.summary.likeliest_exit = None;
    person.training.rollouts.clear();
}
