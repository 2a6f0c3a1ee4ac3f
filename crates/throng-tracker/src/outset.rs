//! What the filter believes and has learned, as far as a simulation starts from it.

use std::sync::Arc;

use smol_str::SmolStr;
use throng_floor::{Grid, Vec2};
use throng_models::lattice::flows::STANDING;

use crate::floor::state::FloorState;
use crate::motion::terrain::Terrain;
use crate::rows::{Estimate, LinkLoad};
use crate::site::Site;
use crate::status::LikelyExits;
use crate::time::Time;

/// The learned routes are copied on a grid of about so many cells at most.
const ROUTE_CELLS: usize = 4000;
/// Someone who is seen to stand is expected to for so many seconds more.
const STANDING_ON: f64 = 15.0;

#[derive(Clone, Default)]
pub struct Outset {
    pub time: Time,
    pub site: Arc<Site>,
    pub floors: Vec<FloorOutset>,
    pub links: Vec<LinkLoad>,
}

#[derive(Clone, Default)]
pub struct FloorOutset {
    pub site: Arc<Site>,
    pub people: Vec<Possible>,
    /// By blind region, the standard deviation of its number as a share of that.
    pub doubts: Vec<f64>,
    /// By exit.
    pub doors: Vec<DoorUse>,
    pub trains: TrainHabits,
    /// The mean head count of the last minutes, if it has been kept.
    pub usual_heads: Option<f64>,
    /// By block, the people who are usually there.
    pub usual: Option<(Grid, Vec<f32>)>,
    /// For each cell and exit: how many have passed, and the sums of their unit headings and their speeds.
    pub routes: Option<(Grid, Vec<[f32; 4]>)>,
}

/// Someone who may be there, or a part of the intensity.
#[derive(Clone, Default)]
pub struct Possible {
    pub position: Vec2,
    /// The standard deviation of that, in metres.
    pub spread: f64,
    pub people: f64,
    pub region: Option<usize>,
    /// Exits with their weights. With none, they leave as everybody does.
    pub exits: Vec<(usize, f64)>,
    /// As it was seen.
    pub speed: Option<f64>,
    /// The seconds for which they are expected to stay where they are.
    pub stay: f64,
}

#[derive(Clone, Default)]
pub struct DoorUse {
    /// Those who have lately come in, and the seconds in which they did.
    pub people: f64,
    pub seconds: f64,
    /// Those who have lately left by it.
    pub left: f64,
    /// By exit, the share of those who come in here and leave there.
    pub exits: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct TrainHabits {
    /// Those that have lately called and those that are announced, in order of arrival.
    pub calls: Vec<ExpectedTrain>,
    /// The mean seconds until someone has stepped out, and the share of those who wait who board.
    pub alighting: f64,
    pub boarding: f64,
    /// How far a load is from the expected one, as a share.
    pub load_spread: f64,
}

#[derive(Clone)]
pub struct ExpectedTrain {
    pub exit: SmolStr,
    pub trip: SmolStr,
    pub arrival: Time,
    pub departure: Time,
    pub load: f64,
    /// The mean seconds by which it may yet be delayed.
    pub delay: f64,
}

impl FloorOutset {
    pub(crate) fn of<'a>(
        site: &Arc<Site>,
        state: &FloorState,
        terrain: &Terrain,
        rows: impl Iterator<Item = (&'a Estimate, Option<&'a LikelyExits>)>,
    ) -> Self {
        let number = |name: &SmolStr| site.exits.iter().position(|exit| exit.name == *name);
        let possible = |(row, exits): (&Estimate, Option<&LikelyExits>)| {
            let stands = row.is_in_sight && row.velocity.norm() < STANDING;
            Possible {
                position: row.position,
                spread: (row.covariance.trace() / 2.0).sqrt(),
                people: row.existence.into(),
                region: None,
                exits: exits
                    .into_iter()
                    .flatten()
                    .filter_map(|(name, chance)| Some((number(name)?, f64::from(*chance))))
                    .collect(),
                speed: Some(row.velocity.norm()).filter(|_| row.is_in_sight && !stands),
                stay: STANDING_ON * f64::from(stands),
            }
        };
        let (flows, grid) = (
            &state.learned.map.lattice.flows,
            Grid::within_budget(site.walkable().bounds(), 1.0, ROUTE_CELLS),
        );
        let passing = Vec::from_iter(
            (0..grid.len())
                .flat_map(|cell| flows.passing(grid.centre(cell)))
                .copied(),
        );
        let mut outset = Self {
            site: Arc::clone(site),
            people: rows.map(possible).collect(),
            trains: state.undetected.trains.habits(),
            usual_heads: state.counts.zones.usual_heads(),
            routes: (terrain.exits.len() == site.exits.len()).then_some((grid, passing)),
            ..Self::default()
        };
        state.undetected.add_to(&mut outset);
        outset
    }
}
