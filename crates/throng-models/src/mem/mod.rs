//! Metabolic-energy-minimal planning: the cheapest way through the people ahead.
//!
//! S. Sillapaphiromsuk, *Explicit Energy-Minimal Short-Term Path Planning for Collision Avoidance
//! in Bidirectional Crowd Simulation*, Chulalongkorn University, 2018.
//!
//! ```
//! use throng_floor::Vec2;
//! use throng_models::Body;
//! use throng_models::mem::{Goal, Metabolism, Planner, Request, Settings};
//!
//! let walker = Body { position: Vec2::zeros(), velocity: Vec2::zeros(), radius: 0.2 };
//! let others = [Body { position: Vec2::new(0.1, 2.0), ..walker }];
//! let goal = Goal::FrontLine { direction: Vec2::y() };
//! let plan = Planner::new(Settings::default())?.plan(&Request::new(walker, Metabolism::AVERAGE, goal, &others));
//! assert!(plan.velocity.x < 0.0, "passes on the left");
//! # Ok::<(), throng_floor::ModelError>(())
//! ```

mod energy;
mod scene;
mod search;

use serde::Deserialize;
use throng_floor::{ModelError, Vec2};

pub use energy::Metabolism;
pub use scene::Waypoint;
use search::{Search, Workspace};

use super::Body;

/// Where a plan must end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// The line across `direction`, the planning distance ahead.
    FrontLine {
        /// From a global planner.
        direction: Vec2,
    },
    /// A circle round a goal (§5.6).
    Circle {
        /// The goal.
        centre: Vec2,
        /// In metres.
        radius: f64,
    },
}

/// How far and how finely to plan.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// c: the distance to the front line, and how far the walker perceives, in metres.
    pub distance: f64,
    /// Δt_samp: seconds between levels.
    pub sampling: f64,
    /// The top speed, as a multiple of the preferred one (rule 2).
    pub top_speed_ratio: f64,
    /// Whether a step backward is ruled out (rule 6).
    pub forward_only: bool,
    /// Whether to prune. The energy is the same either way.
    pub prune: bool,
    /// Only so many of the nearest people are planned against.
    pub most_people: usize,
    /// A cap on the number of levels.
    pub most_levels: usize,
    /// A path that costs more than so many free walks counts as none.
    pub dearest_detour: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            distance: 7.0,
            sampling: 0.25,
            top_speed_ratio: 1.5,
            forward_only: true,
            prune: true,
            most_people: 1000,
            most_levels: 400,
            dearest_detour: f64::INFINITY,
        }
    }
}

/// One walker's problem.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    walker: Body,
    metabolism: Metabolism,
    goal: Goal,
    others: &'a [Body],
    passable: Option<&'a dyn Fn(Vec2, Vec2) -> bool>,
}

impl<'a> Request<'a> {
    /// A walker among `others`, on open ground.
    pub fn new(walker: Body, metabolism: Metabolism, goal: Goal, others: &'a [Body]) -> Self {
        Self {
            walker,
            metabolism,
            goal,
            others,
            passable: None,
        }
    }

    /// With walls: `passable` says whether one can walk straight from one point to another.
    pub fn within(self, passable: &'a dyn Fn(Vec2, Vec2) -> bool) -> Self {
        Self {
            passable: Some(passable),
            ..self
        }
    }
}

/// The cheapest collision-free path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The desired velocity: that of the first stretch (Eq. 4.17), or with no path the preferred
    /// speed straight ahead.
    pub velocity: Vec2,
    /// In J/kg; `None` if there is no path.
    pub energy: Option<f64>,
    /// The end of each stretch; empty if there is no path.
    pub path: Vec<Waypoint>,
    /// How many critical points were laid out.
    pub critical_points: usize,
}

/// Plans, and keeps its working memory from one plan to the next.
#[derive(Clone, Debug)]
pub struct Planner {
    settings: Settings,
    space: Workspace,
}

impl Planner {
    /// Fails if a setting is out of range.
    pub fn new(settings: Settings) -> Result<Self, ModelError> {
        ModelError::require("distance", settings.distance, 0.1..=100.0)?;
        ModelError::require("sampling", settings.sampling, 0.01..=10.0)?;
        ModelError::require("top_speed_ratio", settings.top_speed_ratio, 1.0..=10.0)?;
        ModelError::require("most_levels", settings.most_levels as f64, 1.0..=1000.0)?;
        ModelError::require(
            "dearest_detour",
            settings.dearest_detour,
            1.0..=f64::INFINITY,
        )?;
        Ok(Self::unchecked(settings))
    }

    #[doc(hidden)]
    pub fn unchecked(settings: Settings) -> Self {
        Self {
            settings,
            space: Workspace::default(),
        }
    }

    /// The whole plan.
    pub fn plan(&mut self, request: &Request<'_>) -> Plan {
        let mut search = Search::new(&self.settings, request, &mut self.space);
        let energy = search.solve();
        let path = if energy.is_some() {
            search.path().collect()
        } else {
            Vec::new()
        };
        Plan {
            velocity: first_velocity(&search, request, energy),
            energy,
            path,
            critical_points: search.critical_points(),
        }
    }

    /// The plan's desired velocity alone, which allocates nothing.
    pub fn desired_velocity(&mut self, request: &Request<'_>) -> Vec2 {
        let mut search = Search::new(&self.settings, request, &mut self.space);
        let energy = search.solve();
        first_velocity(&search, request, energy)
    }
}

fn first_velocity(search: &Search<'_>, request: &Request<'_>, energy: Option<f64>) -> Vec2 {
    let first = energy
        .and_then(|_| search.path().next())
        .filter(|first| first.time > 1e-9);
    first.map_or_else(
        || search.free_velocity(),
        |first| (first.position - request.walker.position) / first.time,
    )
}
