//! The station as the changes so far have left it: each floor's ground, and where its doors lead.

use std::sync::Arc;

use throng_floor::{Area, Bounds, Vec2};
use throng_tracker::outset::{FloorOutset, Outset};
use throng_tracker::{ConfigError, LinkKind, Model};

use crate::bottlenecks::capacity;
use crate::changes::{Change, Effect};
use crate::ground::Ground;

/// People a metre and second on stairs: the IMO gives 0.88 up and 1.1 down.
const STAIR_FLOW: f64 = 1.0;
/// The same along a passage, also by the IMO.
const PASSAGE_FLOW: f64 = 1.3;
/// People a second on an escalator: Holborn's carries 81 a minute with a walking side.
const ESCALATOR_FLOW: f64 = 1.35;
/// The people in a lift of 1,000 kg, and the seconds that its doors add to a round trip.
const LIFT: [f64; 2] = [13.0, 20.0];
/// The seconds along a link that nobody has been seen to take.
const ASSUMED_SECONDS: f64 = 20.0;
/// People linger round at most so many places on a floor.
const MOST_HAUNTS: usize = 8;
/// In metres: the run-off before a stair or a door, which those who wait keep clear. It is a round guess.
const RUN_OFF: f64 = 4.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Leads {
    Outside,
    ToTrains,
    /// By the way with this number.
    Along(usize),
    /// It is the far end of a one-way link.
    Nowhere,
}

#[derive(Clone)]
pub struct Door {
    pub leads: Leads,
    pub is_open: bool,
    /// People a second.
    pub capacity: f64,
    /// Where people come in.
    pub places: Vec<Vec2>,
}

#[derive(Clone)]
pub struct Level {
    /// Its goals are the exits, and then the haunts.
    pub ground: Arc<Ground>,
    pub doors: Vec<Door>,
}

/// One direction of a link.
pub struct Way {
    /// Each end's floor and exit.
    pub ends: [[usize; 2]; 2],
    pub seconds: f64,
    /// Whether people walk on it, and so take longer if they are slow.
    pub is_walked: bool,
    /// The least and the most people a second that it may carry.
    pub capacity: [f64; 2],
}

#[derive(Clone)]
pub struct Layout {
    /// The seconds from which it holds.
    pub from: f64,
    pub levels: Vec<Level>,
}

fn width(area: &Area, floor: &Area) -> f64 {
    area.within(floor.bounds()).bounds().size().max().max(0.5)
}

pub fn locate(outset: &Outset, name: &str) -> Option<[usize; 2]> {
    let of_floor = |(number, floor): (usize, &FloorOutset)| {
        Some([
            number,
            floor.site.exits.iter().position(|exit| exit.name == name)?,
        ])
    };
    outset.floors.iter().enumerate().find_map(of_floor)
}

/// In the order of the outset's links.
pub fn ways(outset: &Outset) -> Vec<Way> {
    let way = |load: &throng_tracker::LinkLoad| {
        let ends = [
            locate(outset, &load.ends[0])?,
            locate(outset, &load.ends[1])?,
        ];
        let kind = outset
            .site
            .links
            .iter()
            .find(|link| link.name == load.link)?
            .kind;
        let [one, other] = ends.map(|[floor, exit]| {
            let site = &outset.floors[floor].site;
            width(&site.exits[exit].area, &site.walkable())
        });
        let seconds = load.duration.unwrap_or(ASSUMED_SECONDS);
        let published = match kind {
            LinkKind::Stairs => STAIR_FLOW * one.min(other),
            LinkKind::Passage => PASSAGE_FLOW * one.min(other),
            LinkKind::Escalator => ESCALATOR_FLOW * (one.min(other) / 1.5).round().max(1.0),
            LinkKind::Lift => LIFT[0] / (2.0 * seconds + LIFT[1]),
        };
        // What it has carried is a lower bound, since it may never have been full.
        let capacity =
            [0.6 * published, published].map(|flow| flow.max(load.capacity.unwrap_or(0.0)));
        Some(Way {
            ends,
            seconds,
            is_walked: matches!(kind, LinkKind::Stairs | LinkKind::Passage),
            capacity,
        })
    };
    outset.links.iter().filter_map(way).collect()
}

/// A systematic sample of where people stay or wait. There are none if hardly anyone does.
pub fn haunts(floor: &FloorOutset) -> Vec<Vec2> {
    let waits = |exit: &(usize, f64)| {
        floor
            .site
            .vehicle_exits
            .contains(&floor.site.exits[exit.0].name)
    };
    let staying = floor
        .people
        .iter()
        .filter(|it| it.stay > 0.0 || (it.speed.is_none() && it.exits.first().is_some_and(waits)));
    let (total, mut haunts, mut so_far) = (
        staying.clone().map(|it| it.people).sum::<f64>(),
        Vec::new(),
        0.0,
    );
    for possible in staying.filter(|_| total >= MOST_HAUNTS as f64) {
        so_far += possible.people;
        while (haunts.len() as f64 + 0.5) * total / (MOST_HAUNTS as f64) < so_far {
            haunts.push(possible.position);
        }
    }
    if haunts.is_empty() {
        // Passengers spread along their trains.
        let tracks = floor
            .site
            .exits
            .iter()
            .filter(|exit| floor.site.vehicle_exits.contains(&exit.name));
        haunts.extend(
            tracks
                .flat_map(|track| {
                    let Bounds { min, max } = track.area.bounds();
                    [0.15, 0.4, 0.6, 0.85].map(|share| min.lerp(&max, share))
                })
                .take(MOST_HAUNTS),
        );
    }
    haunts
}

fn lay_ground(floor: &FloorOutset, blocks: &[&Area], usual: Option<&Ground>) -> Ground {
    let (site, whole) = (&floor.site, floor.site.walkable());
    let walkable = blocks
        .iter()
        .fold(whole.clone(), |floor, block| floor.without(block));
    let spots = haunts(floor)
        .into_iter()
        .map(|at| Area::rectangle(Bounds::at(whole.nearest_inside(at)).padded(0.5)));
    let goals = Vec::from_iter(site.exits.iter().map(|exit| exit.area.clone()).chain(spots));
    let mut ground = Ground::new(
        &walkable,
        whole.bounds(),
        &goals,
        site.filter.uses(Model::Geodesic),
    );
    floor
        .routes
        .iter()
        .filter(|_| site.filter.uses(Model::Lattice))
        .for_each(|routes| ground.follow_routes(routes, usual));
    ground
}

impl Level {
    /// Whether someone who waited here would block a door or the end of a link.
    pub fn is_in_the_way(&self, position: Vec2) -> bool {
        self.ways_out(position)
            .any(|(exit, metres)| metres < RUN_OFF && self.doors[exit].leads != Leads::ToTrains)
    }

    fn new(number: usize, floor: &FloorOutset, ground: Ground, ways: &[Way]) -> Self {
        let (site, walkable) = (&floor.site, floor.site.walkable());
        let door = |(index, exit): (usize, &throng_floor::NamedArea)| {
            let leads = match [0, 1]
                .map(|end| ways.iter().position(|way| way.ends[end] == [number, index]))
            {
                [Some(way), _] => Leads::Along(way),
                [None, Some(_)] => Leads::Nowhere,
                _ if site.vehicle_exits.contains(&exit.name) => Leads::ToTrains,
                _ => Leads::Outside,
            };
            let places = Vec::from_iter(
                ground
                    .raster
                    .cells_of(&exit.area)
                    .into_iter()
                    .map(|cell| ground.raster.grid.centre(cell)),
            );
            let usage = &floor.doors[index];
            // An exit's shape need not be as wide as its door, which carries at least what it has been seen to.
            let capacity = capacity(width(&exit.area, &walkable))
                .max(1.5 * usage.people / usage.seconds.max(1.0));
            Door {
                leads,
                is_open: !places.is_empty(),
                capacity,
                places,
            }
        };
        Self {
            doors: site.exits.iter().enumerate().map(door).collect(),
            ground: Arc::new(ground),
        }
    }

    /// The exits by which someone at a place can leave, each with the metres to it.
    pub fn ways_out(&self, position: Vec2) -> impl Iterator<Item = (usize, f64)> + Clone {
        let cell = self.ground.cell(position);
        let open = self
            .doors
            .iter()
            .enumerate()
            .filter(|(_, door)| door.is_open && door.leads != Leads::Nowhere);
        open.filter_map(move |(exit, _)| Some((exit, self.ground.fields[exit].metres(cell)?)))
    }

    /// Whether there is one that is no train.
    fn has_way_out(&self, position: Vec2) -> bool {
        self.ways_out(self.ground.place(position))
            .any(|(exit, _)| self.doors[exit].leads != Leads::ToTrains)
    }
}

impl Layout {
    pub fn unchanged(outset: &Outset, ways: &[Way]) -> Self {
        let level = |(number, floor)| Level::new(number, floor, lay_ground(floor, &[], None), ways);
        Self {
            from: 0.0,
            levels: outset.floors.iter().enumerate().map(level).collect(),
        }
    }

    /// This one, and then one for each time at which something is blocked or closed.
    pub fn through(
        &self,
        changes: &[Change],
        outset: &Outset,
        ways: &[Way],
    ) -> Result<Vec<Self>, ConfigError> {
        let mut times = Vec::from_iter(
            changes
                .iter()
                .filter(|it| matches!(it.effect, Effect::Block(..) | Effect::Close(_)))
                .map(|it| it.after),
        );
        times.sort_by(f64::total_cmp);
        times.dedup();
        let mut layouts = vec![self.clone()];
        for from in times {
            let mut layout = Self {
                from,
                ..layouts[layouts.len() - 1].clone()
            };
            let due = changes.iter().filter(|change| change.after <= from);
            for (number, floor) in outset.floors.iter().enumerate() {
                let blocks = due.clone().filter_map(|change| match &change.effect {
                    Effect::Block(own, area) if *own == number => Some((change.after, area)),
                    _ => None,
                });
                if blocks.clone().any(|block| block.0 == from) {
                    let ground = lay_ground(
                        floor,
                        &Vec::from_iter(blocks.map(|block| block.1)),
                        Some(&self.levels[number].ground),
                    );
                    layout.levels[number] = Level::new(number, floor, ground, ways);
                }
            }
            let closed = due.filter_map(|change| {
                if let Effect::Close(names) = &change.effect {
                    Some(names)
                } else {
                    None
                }
            });
            closed
                .flatten()
                .filter_map(|name| locate(outset, name))
                .for_each(|[floor, exit]| layout.levels[floor].doors[exit].is_open = false);
            for Way { ends, .. } in ways {
                let is_open = ends
                    .iter()
                    .all(|&[floor, exit]| layout.levels[floor].doors[exit].is_open);
                ends.iter()
                    .for_each(|&[floor, exit]| layout.levels[floor].doors[exit].is_open = is_open);
            }
            layout.require_ways_out(self, outset)?;
            layouts.push(layout);
        }
        Ok(layouts)
    }

    fn require_ways_out(&self, before: &Self, outset: &Outset) -> Result<(), ConfigError> {
        for ((level, usual), floor) in self.levels.iter().zip(&before.levels).zip(&outset.floors) {
            let is_shut_in =
                |position: Vec2| usual.has_way_out(position) && !level.has_way_out(position);
            let shut_in = floor
                .people
                .iter()
                .filter(|it| it.people > 0.0 && is_shut_in(it.position));
            let people: f64 = shut_in.clone().map(|it| it.people).sum();
            let entrance =
                level.doors.iter().zip(&floor.site.exits).find(|(door, _)| {
                    door.is_open && is_shut_in(door.places[door.places.len() / 2])
                });
            let who = match (
                shut_in
                    .max_by(|a, b| a.people.total_cmp(&b.people))
                    .filter(|_| people >= 0.5),
                entrance,
            ) {
                (Some(one), _) => format!(
                    "about {people:.0} people, such as at x {:.1}, y {:.1}",
                    one.position.x, one.position.y
                ),
                (None, Some((_, exit))) => format!("those who come by {:?}", exit.name),
                (None, None) => continue,
            };
            let on = floor
                .site
                .floor_name
                .as_ref()
                .map(|name| format!(" on {name:?}"))
                .unwrap_or_default();
            return Err(ConfigError(format!(
                "the changes shut people in: no way out is left{on} for {who}"
            )));
        }
        Ok(())
    }
}
