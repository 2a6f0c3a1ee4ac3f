//! A site of several floors, and the links that join them.

use schemars::JsonSchema;
use serde::Deserialize;
use smol_str::SmolStr;
use throng_floor::{Area, NamedArea, Vec2};

use super::{Counted, Line, ListedCounter, ListedSensor, Site, Zone};
use crate::settings::Measure;

pub const MOST_FLOORS: usize = 64;
/// The metres between two floors in a drawing. Shapes are cut off halfway across them.
const GUTTER: f64 = 8.0;

/// One of a site's `[[floors]]`.
#[derive(Clone, Debug)]
pub struct Storey {
    pub name: SmolStr,
    /// Its floor, exits, sensors, zones and lines, in its own coordinates.
    shapes: Site,
    /// What is added to those in a drawing of all the floors.
    pub offset: Vec2,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LinkKind {
    Stairs,
    Escalator,
    Lift,
    Passage,
}

impl LinkKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Stairs => "stairs",
            Self::Escalator => "escalator",
            Self::Lift => "lift",
            Self::Passage => "passage",
        }
    }
}

/// A way between two exits, which lead nowhere else.
#[derive(Clone, Debug)]
pub struct Link {
    pub name: SmolStr,
    pub kind: LinkKind,
    pub ends: [SmolStr; 2],
    /// Whether it leads only from the first end to the second.
    pub is_one_way: bool,
}

impl Link {
    /// The exit that each begins at, and the one that it ends at.
    pub fn ways(&self) -> impl Iterator<Item = [&SmolStr; 2]> {
        let [first, second] = &self.ends;
        [[first, second], [second, first]]
            .into_iter()
            .take(if self.is_one_way { 1 } else { 2 })
    }
}

/// What lies beyond an exit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Beyond {
    Outside,
    Vehicles,
    Link { is_way_in: bool, is_way_out: bool },
}

impl Beyond {
    pub fn is_way_out(self) -> bool {
        !matches!(
            self,
            Self::Link {
                is_way_out: false,
                ..
            }
        )
    }
}

impl Storey {
    pub fn walkable(&self) -> Area {
        self.shapes.walkable()
    }
}

impl Site {
    /// Its shapes are those of all the floors, laid out in a grid for drawing. The first stays where
    /// it is.
    pub fn side_by_side(floors: Vec<(SmolStr, Self)>) -> Self {
        let all = Vec::from_iter(floors.iter().map(|it| it.1.walkable().bounds()));
        let cell = all
            .iter()
            .fold(Vec2::zeros(), |most, it| most.sup(&it.size()))
            .add_scalar(GUTTER);
        let columns = (all.len() as f64 * cell.y / cell.x).sqrt().round().max(1.0) as usize;
        let (mut whole, mut areas) = (Self::default(), Vec::new());
        for (number, ((name, shapes), bounds)) in floors.into_iter().zip(&all).enumerate() {
            let place = Vec2::new((number % columns) as f64, -((number / columns) as f64));
            let corner = Vec2::new(all[0].min.x - bounds.min.x, all[0].max.y - bounds.max.y);
            let offset = (corner + place.component_mul(&cell)).map(f64::round);
            let drawn = |area: &Area| {
                area.within(bounds.padded(GUTTER / 2.0 - 1.0))
                    .shifted(offset)
            };
            areas.push(shapes.walkable().shifted(offset));
            whole.exits.extend(shapes.exits.iter().map(|it| NamedArea {
                name: it.name.clone(),
                area: drawn(&it.area),
            }));
            whole.zones.extend(shapes.zones.iter().map(|it| Zone {
                area: drawn(&it.area),
                ..it.clone()
            }));
            whole
                .sensors
                .extend(shapes.sensors.iter().map(|it| ListedSensor {
                    coverage: it.coverage.as_ref().map(drawn),
                    ..it.clone()
                }));
            whole.lines.extend(shapes.lines.iter().map(|it| Line {
                name: it.name.clone(),
                path: it.path.iter().map(|point| point + offset).collect(),
            }));
            whole.calibrations.extend(shapes.calibrations.clone());
            whole.unplaced.extend(shapes.unplaced.clone());
            whole.floors.push(Storey {
                name,
                shapes,
                offset,
            });
        }
        whole.floor = Some(Area::of_parts(&areas));
        whole
    }

    /// Each floor as a site of its own, in its own coordinates.
    pub fn by_floor(&self) -> Vec<Self> {
        match self.floors.is_empty() {
            true => vec![self.clone()],
            false => self
                .floors
                .iter()
                .map(|floor| self.of_floor(floor))
                .collect(),
        }
    }

    pub fn of_floor(&self, Storey { name, shapes, .. }: &Storey) -> Self {
        let counter = |counter: &ListedCounter| {
            let place = match counter.place {
                Counted::Exit(exit) => Counted::Exit(
                    shapes
                        .exits
                        .iter()
                        .position(|it| it.name == self.exits[exit].name)?,
                ),
                Counted::Line(line) => Counted::Line(
                    shapes
                        .lines
                        .iter()
                        .position(|it| it.name == self.lines[line].name)?,
                ),
            };
            Some(ListedCounter {
                place,
                ..counter.clone()
            })
        };
        let limits = self.limits.iter().filter(|limit| match limit.measure {
            Measure::Flow => shapes.lines.iter().any(|line| line.name == limit.zone),
            _ => shapes.zones.iter().any(|zone| zone.name == limit.zone),
        });
        let mut site = Self {
            floor_name: Some(name.clone()),
            counters: self.counters.iter().filter_map(counter).collect(),
            limits: limits.cloned().collect(),
            links: self.links.clone(),
            vehicle_exits: self.vehicle_exits.clone(),
            filter: self.filter.clone(),
            forecast: self.forecast.clone(),
            lattice: self.lattice.clone(),
            counts: self.counts.clone(),
            custom: self.custom.clone(),
            is_traced: self.is_traced,
            ..shapes.clone()
        };
        site.calibrations
            .retain(|id, _| self.calibrations.contains_key(id));
        site.filter.max_people = site.filter.max_people.div_ceil(self.floors.len());
        site
    }

    /// Where a row lies in a drawing of all the floors. Someone on a link has no place there.
    pub fn drawn_at(&self, floor: Option<&str>, position: Vec2) -> Option<Vec2> {
        match self.floors.iter().find(|it| Some(&*it.name) == floor) {
            Some(floor) => Some(position + floor.offset),
            None => (floor.is_none() || floor == self.floor_name.as_deref()).then_some(position),
        }
    }

    /// The floor nearest to a point of that drawing, and the point in the floor's own coordinates.
    pub fn undrawn(&self, drawn: Vec2) -> (Option<&SmolStr>, Vec2) {
        let depth = |floor: &Storey| floor.walkable().depth(drawn - floor.offset);
        let nearest = self
            .floors
            .iter()
            .max_by(|a, b| depth(a).total_cmp(&depth(b)));
        nearest.map_or((None, drawn), |floor| {
            (Some(&floor.name), drawn - floor.offset)
        })
    }

    /// The floor that lists a sensor.
    pub fn floor_of_sensor(&self, id: &str) -> Option<&Storey> {
        self.floors
            .iter()
            .find(|floor| floor.shapes.sensors.iter().any(|it| it.id == id))
    }

    pub fn beyond(&self, exit: &SmolStr) -> Beyond {
        let ways = || self.links.iter().flat_map(Link::ways);
        let [is_way_out, is_way_in] = [0, 1].map(|end| ways().any(|way| way[end] == exit));
        if is_way_in || is_way_out {
            Beyond::Link {
                is_way_in,
                is_way_out,
            }
        } else if self.vehicle_exits.contains(exit) {
            Beyond::Vehicles
        } else {
            Beyond::Outside
        }
    }
}
