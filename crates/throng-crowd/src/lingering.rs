//! Where people pause on their way: wherever the floor usually holds more of them than walking explains.

use throng_floor::{Bounds, Grid, Vec2};
use throng_tracker::Model;
use throng_tracker::outset::FloorOutset;

use crate::demand::rate;
use crate::ground::Ground;
use crate::layout::Level;
use crate::walker::{Random, choose};

/// In metres: the steps along a way, and how far people stray from it.
const STRIDE: f64 = 0.7;
const STRAY: f64 = 2.0;
/// A door's people start from so many of its places.
const STARTS: usize = 5;
/// Everywhere people pause for this share of the time that they walk, so that every way has a weight.
const ANYWHERE: f64 = 0.02;

pub struct Lingering {
    /// By block, the seconds of pause for each second of walking. Without it all places are alike.
    pauses: Option<(Grid, Vec<f64>)>,
    /// The mean weight and the mean metres of a whole way.
    weight: f64,
    pub metres: f64,
}

/// The points of the way to a goal, each with the metres that are left.
fn way(ground: &Ground, goal: usize, from: Vec2) -> impl Iterator<Item = (Vec2, f64)> + Clone {
    let field = &ground.fields[goal];
    let with_metres = move |at: Vec2| {
        Some((
            at,
            field.metres(ground.cell(at)).filter(|&left| left > 0.0)?,
        ))
    };
    let next = move |&(at, left): &(Vec2, f64)| {
        // Near a wall only a short step stays on the floor.
        let steps = [1.0, 0.25].map(|share| at + field.way(ground.cell(at)) * STRIDE * share);
        steps
            .into_iter()
            .filter_map(with_metres)
            .find(|onward| onward.1 < left)
    };
    std::iter::successors(with_metres(from), next)
}

impl Lingering {
    pub fn of(floor: &FloorOutset, level: &Level, pace: f64) -> Self {
        // Each point of each way, with the people a second who pass it.
        let (mut points, mut arrivals, mut metres) = (Vec::new(), 1e-9, 0.0);
        for (entrance, door) in level
            .doors
            .iter()
            .enumerate()
            .filter(|(_, door)| door.is_open)
        {
            let people = rate(floor, entrance) / STARTS as f64;
            for start in (0..STARTS)
                .map(|number| door.places[(2 * number + 1) * door.places.len() / (2 * STARTS)])
            {
                arrivals += people;
                for (exit, length) in level.ways_out(start) {
                    let share = floor.doors[entrance].exits[exit];
                    metres += people * share * length;
                    if share > 0.002 {
                        points.extend(
                            way(&level.ground, exit, start).map(|(at, _)| (at, people * share)),
                        );
                    }
                }
            }
        }
        let usual = floor
            .usual
            .as_ref()
            .filter(|_| floor.site.filter.uses(Model::Lattice));
        let pauses = usual.map(|(grid, usual)| {
            let mut walking = vec![0.0; grid.len()];
            points
                .iter()
                .for_each(|&(at, people)| walking[grid.index(at)] += people * STRIDE / pace);
            let least = 0.2 * walking.iter().sum::<f64>()
                / usual.iter().filter(|&&people| people > 0.0).count().max(1) as f64
                + 1e-9;
            let pause = |block: usize| {
                let near = grid.cells_in(Bounds::at(grid.centre(block)).padded(STRAY));
                let (seen, walked) = near.fold((0.0, 0.0), |(seen, walked), (other, _)| {
                    (
                        seen + f64::from(usual[other]) + least,
                        walked + walking[other] + least,
                    )
                });
                (seen / walked - 1.0).max(ANYWHERE)
            };
            (*grid, (0..grid.len()).map(pause).collect())
        });
        let mut lingering = Self {
            pauses,
            weight: 0.0,
            metres: metres / arrivals,
        };
        lingering.weight = points
            .iter()
            .map(|&(at, people)| people * lingering.at(at))
            .sum::<f64>()
            / arrivals;
        lingering
    }

    fn at(&self, point: Vec2) -> f64 {
        self.pauses
            .as_ref()
            .map_or(1.0, |(grid, pauses)| pauses[grid.index(point)])
    }

    /// The metres before their exit at which someone pauses, and the share of a usual stay that this is.
    pub fn draw(
        &self,
        ground: &Ground,
        exit: usize,
        from: Vec2,
        random: &mut Random,
    ) -> (f64, f64) {
        let points = Vec::from_iter(way(ground, exit, from).map(|(at, left)| (left, self.at(at))));
        let weight: f64 = points.iter().map(|point| point.1).sum();
        (
            choose(points.into_iter(), random).unwrap_or(0.0),
            weight / self.weight.max(ANYWHERE),
        )
    }
}
