//! The place that is tracked: its floor, its sensors and what is counted there.

pub mod storeys;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_floor::{Area, Bounds, NamedArea, Vec2};

use crate::custom::CustomModels;
use crate::optics::calibration::Calibration;
use crate::optics::lens::Lens;
use crate::settings::{CountSettings, FilterSettings, ForecastSettings, LatticeSettings, Measure};
use storeys::{Link, Storey};

/// The standard deviation of a position, in metres, for a sensor that states none.
pub const DEFAULT_NOISE: f64 = 0.1;
pub const MOST_EXITS: usize = 250;
pub const MOST_SENSORS: usize = 4000;
pub const MOST_COUNTERS: usize = 1000;

/// A mistake in what the user asked for, as opposed to a failure while doing it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(pub String);

#[derive(Clone, Debug, Default)]
pub struct Site {
    /// Those of `[[floors]]`. With any, the site's own shapes serve only for drawing.
    pub floors: Vec<Storey>,
    /// Set if it is one of another site's floors.
    pub floor_name: Option<SmolStr>,
    /// Those of all the floors.
    pub links: Vec<Link>,
    pub vehicle_exits: Vec<SmolStr>,
    pub floor: Option<Area>,
    pub exits: Vec<NamedArea>,
    pub sensors: Vec<ListedSensor>,
    /// By sensor.
    pub calibrations: FxHashMap<SmolStr, Calibration>,
    pub unplaced: FxHashMap<SmolStr, Unplaced>,
    pub zones: Vec<Zone>,
    pub lines: Vec<Line>,
    pub counters: Vec<ListedCounter>,
    pub limits: Vec<Limit>,
    pub filter: FilterSettings,
    pub forecast: ForecastSettings,
    pub lattice: LatticeSettings,
    pub counts: CountSettings,
    pub custom: CustomModels,
    /// Whether the engine keeps what the smoother needs of each tick.
    pub is_traced: bool,
}

#[derive(Clone, Debug)]
pub struct Zone {
    pub name: SmolStr,
    pub area: Area,
    /// The square metres of it that lie on the floor.
    pub walkable_area: f64,
}

#[derive(Clone, Debug)]
pub struct ListedSensor {
    pub id: SmolStr,
    pub coverage: Option<Area>,
    pub noise: f64,
    pub least_confidence: Option<f64>,
    pub has_true_ids: bool,
}

/// A device that counts passages and follows nobody.
#[derive(Clone, Debug)]
pub struct ListedCounter {
    pub id: SmolStr,
    pub place: Counted,
    /// Whether what it calls `in` is the way out.
    pub is_reversed: bool,
}

/// An exit or a line, by its place in the site's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Counted {
    Exit(usize),
    Line(usize),
}

/// What is known of a sensor that has yet to be placed.
#[derive(Clone, Debug, Default)]
pub struct Unplaced {
    /// The metres to its unit, if it measures lengths and that is not 1.
    pub scale: Option<f64>,
    /// A camera's picture, in pixels.
    pub size: Option<Vec2>,
    pub lens: Option<Lens>,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub name: SmolStr,
    pub path: Vec<Vec2>,
}

#[derive(Clone, Debug)]
pub struct Limit {
    pub name: SmolStr,
    /// For a flow, this is the line; and it may count only one direction.
    pub zone: SmolStr,
    pub direction: Option<i8>,
    pub measure: Measure,
    /// `None` for the present value.
    pub horizon: Option<f64>,
    /// It is raised above the first and cleared at the second, once that has lasted for so many
    /// seconds.
    pub above: f64,
    pub clear: f64,
    pub seconds: f64,
}

impl Site {
    /// The counter with this id, or else with that of its device.
    pub fn counter(&self, id: &str) -> Option<&ListedCounter> {
        let find = |id: &str| self.counters.iter().find(|counter| counter.id == id);
        find(id).or_else(|| find(id.split_once('/')?.0))
    }

    /// The most metres that a way through there can be wide.
    pub fn width_of(&self, place: Counted) -> f64 {
        match place {
            Counted::Exit(exit) => self.exits[exit].area.bounds().size().norm(),
            Counted::Line(line) => self.lines[line]
                .path
                .array_windows()
                .map(|[a, b]| (b - a).norm())
                .sum(),
        }
    }

    /// Every horizon at which head counts are forecast, in order.
    pub fn zone_horizons(&self) -> Vec<f64> {
        let of_limits = self.limits.iter().filter_map(|limit| limit.horizon);
        let mut all = Vec::from_iter(
            self.forecast
                .horizons
                .iter()
                .chain(&self.forecast.zone_horizons)
                .copied()
                .chain(of_limits),
        );
        all.sort_by(f64::total_cmp);
        all.dedup();
        all
    }

    /// The floor, or where none is given an open one round the site's other shapes, or else round
    /// the origin.
    pub fn walkable(&self) -> Area {
        self.floor.clone().unwrap_or_else(|| {
            let named = self
                .exits
                .iter()
                .map(|exit| &exit.area)
                .chain(self.zones.iter().map(|zone| &zone.area));
            let areas = named.chain(
                self.sensors
                    .iter()
                    .filter_map(|sensor| sensor.coverage.as_ref()),
            );
            let shapes = Bounds::around(areas.flat_map(|area| area.bounds().corners()));
            Area::rectangle(
                shapes.map_or(Bounds::at(Vec2::zeros()).padded(100.0), |bounds| {
                    bounds.padded(10.0)
                }),
            )
        })
    }
}

impl Line {
    /// The direction in which a step crosses it: 1 toward its right. A point on it counts as lying
    /// to its left.
    pub fn direction(&self, from: Vec2, to: Vec2) -> i8 {
        let is_right = |a: Vec2, b: Vec2, point: Vec2| (b - a).perp(&(point - a)) < 0.0;
        let of_piece = |&[a, b]: &[Vec2; 2]| match (is_right(a, b, from), is_right(a, b, to)) {
            (before, after)
                if before == after || is_right(from, to, a) == is_right(from, to, b) =>
            {
                0
            }
            (_, true) => 1,
            (_, false) => -1,
        };
        self.path
            .array_windows()
            .map(of_piece)
            .sum::<i32>()
            .signum() as i8
    }
}
