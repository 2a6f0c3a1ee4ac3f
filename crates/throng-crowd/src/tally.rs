//! What is counted in one case of one run.

use throng_floor::{Bounds, Vec2};
use throng_tracker::outset::Outset;

use crate::bottlenecks::crossing;
use crate::walker::Walker;

/// The people of a playback, over all its seconds.
const MOST_DOTS: usize = 300_000;

#[derive(Default)]
pub struct Tally {
    /// Second by second: each zone's head count, and each line's crossings toward its right and its left.
    pub heads: Vec<Vec<f64>>,
    pub crossed: Vec<Vec<[f64; 2]>>,
    /// By train, when each of its passengers left the floor, and how many came; and the same for those who
    /// were there at the start and left the site.
    pub trains: Vec<(Vec<f64>, usize)>,
    pub originals: (Vec<f64>, usize),
    /// By way, the most who went onto it in twenty seconds.
    pub busiest: Vec<usize>,
    /// Everybody's place in a drawing of all the floors, for as many seconds as there is room for.
    pub frames: Vec<Vec<Vec2>>,
    dots: usize,
    /// By floor, its lines' numbers and bounds.
    lines: Vec<Vec<(usize, Bounds)>>,
    so_far: Vec<[f64; 2]>,
}

impl Tally {
    pub fn new(outset: &Outset, is_filmed: bool) -> Self {
        let mut numbers = 0..;
        let mut of_floor = |floor: &throng_tracker::outset::FloorOutset| {
            let bounds = floor.site.lines.iter().map(|line| {
                Bounds::around(line.path.iter().copied())
                    .unwrap_or(Bounds::at(Vec2::zeros()))
                    .padded(0.3)
            });
            Vec::from_iter(
                bounds
                    .zip(&mut numbers)
                    .map(|(bounds, number)| (number, bounds)),
            )
        };
        let lines = Vec::from_iter(outset.floors.iter().map(&mut of_floor));
        Self {
            so_far: vec![[0.0; 2]; numbers.start],
            lines,
            dots: if is_filmed { 0 } else { MOST_DOTS },
            ..Self::default()
        }
    }

    /// Someone who steps back over a line has not crossed it.
    pub fn note_step(
        &mut self,
        outset: &Outset,
        floor: usize,
        walker: &mut Walker,
        from: Vec2,
        to: Vec2,
    ) {
        for (&(number, bounds), line) in self.lines[floor]
            .iter()
            .zip(&outset.floors[floor].site.lines)
        {
            let ways = line
                .path
                .array_windows()
                .filter(|_| bounds.contains(from) || bounds.contains(to))
                .filter_map(|&part| crossing(part, from, to));
            for way in ways {
                let is_undone = walker.crossed == Some((number, -way));
                self.so_far[number][usize::from((way < 0) != is_undone)] +=
                    if is_undone { -1.0 } else { 1.0 };
                walker.crossed = (!is_undone).then_some((number, way));
            }
        }
    }

    pub fn note_second(&mut self, outset: &Outset, walkers: &[Vec<Walker>]) {
        let of_floors = outset.floors.iter().zip(walkers);
        let heads = of_floors.clone().flat_map(|(floor, walkers)| {
            floor.site.zones.iter().map(move |zone| {
                let bounds = zone.area.bounds();
                walkers
                    .iter()
                    .filter(|it| bounds.contains(it.position) && zone.area.contains(it.position))
                    .count() as f64
            })
        });
        self.heads.push(heads.collect());
        self.crossed.push(self.so_far.clone());
        if self.dots < MOST_DOTS {
            let drawn = of_floors.flat_map(|(floor, walkers)| {
                walkers.iter().filter_map(|it| {
                    outset
                        .site
                        .drawn_at(floor.site.floor_name.as_deref(), it.position)
                })
            });
            self.frames.push(drawn.collect());
            self.dots += self.frames[self.frames.len() - 1].len();
        }
    }
}
