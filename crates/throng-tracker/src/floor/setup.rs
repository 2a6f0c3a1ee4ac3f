//! Fitting a state to a site: a fresh one, or a stored one that may have known another site file.

use throng_floor::{Area, Grid, Vec2};
use throng_models::lattice::{Lattice, MOST_LEARNED_EXITS};

use super::state::{FloorState, Layout};
use crate::filter::random::Random;
use crate::knowledge::Knowledge;
use crate::learning::learner::Learner;
use crate::motion::terrain::Terrain;
use crate::motion::world::World;
use crate::notice::Notice;
use crate::place::{KnownExit, Place};
use crate::site::{ConfigError, Site};
use crate::track::person::Person;

fn blank_place(site: &Site) -> Result<Place, ConfigError> {
    let grid = Grid::covering(site.walkable().bounds(), site.lattice.cell);
    Lattice::configured(grid, site.lattice.period, site.exits.len())
        .and_then(|lattice| lattice.limited(site.lattice.max_age, site.lattice.max_rows))
        .map_err(|cause| ConfigError(cause.to_string()))
        .and_then(Place::of)
}

/// What a site begins with: the lattice that is given, if it is of this floor, or else an empty one.
pub fn first_place(site: &Site, given: Option<Lattice>) -> Result<Place, ConfigError> {
    match given {
        Some(lattice) if covers(&lattice, &site.walkable()) => Place::of(lattice),
        Some(lattice) => Err(ConfigError(format!(
            "lattice.start was learned on {}, but this floor spans {}",
            lattice.grid().bounds(),
            site.walkable().bounds()
        ))),
        None => blank_place(site),
    }
}

fn covers(lattice: &Lattice, floor: &Area) -> bool {
    let (learned, floor) = (lattice.grid().bounds(), floor.bounds());
    let shared = (learned.max.inf(&floor.max) - learned.min.sup(&floor.min)).sup(&Vec2::zeros());
    shared.product() >= 0.25 * floor.area().min(learned.area())
}

pub fn fresh_state(site: &Site, lattice: Option<Lattice>) -> Result<FloorState, ConfigError> {
    let (sensors, crowd, layout, counts, watch) = Default::default();
    let knowledge = Knowledge::new(site, first_place(site, lattice)?);
    Ok(FloorState { sensors, crowd, knowledge, layout, counts, watch })
}

/// Drops what no longer fits the site, with a notice for each thing. Returns the terrain, with the exits that are known.
pub fn fit_to_site(state: &mut FloorState, site: &Site, notices: &mut Vec<Notice>) -> Result<Terrain, ConfigError> {
    let (floor, knowledge, mut drop) =
        (site.walkable(), &mut state.knowledge, |what| notices.push(Notice::Dropped(what)));
    if !covers(&knowledge.place.lattice, &floor) {
        drop(format!("the lattice, which was learned on {}", knowledge.place.lattice.grid().bounds()));
        knowledge.place = blank_place(site)?;
    }
    let old_exits = knowledge.place.exits.clone();
    knowledge.place.adopt_exits(&site.exits).iter().for_each(|name| drop(format!("what was learned of exit {name:?}")));
    knowledge.place.lattice.set_most_rows(site.lattice.max_rows);
    let models_changed = std::mem::replace(&mut knowledge.models, site.filter.models.clone()) != site.filter.models;
    if models_changed {
        drop("the gains and the process noise, which were learned with other models".into());
        (knowledge.learner, knowledge.corrections) = (Learner::new(&site.filter), Default::default());
    }
    if knowledge.learner.set_horizons(&site.forecast.horizons) {
        state.crowd.iter_mut().for_each(|(_, person)| person.lessons.verifications.clear());
    }
    state.sensors.configure(site);
    state.watch.configure(site, &state.sensors);
    state.counts.configure(site);

    let exits =
        site.exits.iter().cloned().chain(knowledge.place.exits.iter().filter_map(KnownExit::learned_area)).collect();
    let terrain = Terrain::new(floor, exits, if site.exits.is_empty() { MOST_LEARNED_EXITS } else { site.exits.len() });
    let layout = Layout { origin: terrain.origin(), particles: site.filter.particles, kind: site.filter.kind };
    let old = state.layout.replace(layout.clone());
    if (old != Some(layout) || models_changed || old_exits != knowledge.place.exits) && state.crowd.len() > 0 {
        if old.is_some() {
            drop("each person's particles; their ids, places and velocities are kept".into());
        }
        let world = knowledge.world(site, &terrain, site.filter.particles);
        state.crowd.iter_mut().for_each(|(_, person)| redraw(person, &world));
    }
    Ok(terrain)
}

/// Rebuilds a belief from its mean and covariance. Someone who coasted is found to be overdue again in the next tick.
fn redraw(person: &mut Person, world: &World<'_>) {
    person.belief.draw(world, &mut Random::new([world.settings.seed, person.key, 0]));
    person.intent.forget_exits();
    person.existence.forget_exit();
    person.summary.likeliest_exit = None;
    person.lessons.rollouts.clear();
}
