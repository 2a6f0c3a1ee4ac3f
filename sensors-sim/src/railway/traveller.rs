//! One traveller's errands, from the street to a train or back.

use std::collections::VecDeque;

use rand::RngExt;

use super::plan::*;
use crate::{Random, Vec2};

#[derive(Clone, Copy)]
pub enum Errand {
    Walk(Vec2),
    Gate(usize),
    /// A link, and the share across it.
    Climb(usize, f64),
    /// At a place, for a train on this track.
    Wait(Vec2, usize),
    /// At a point of a street door or of a track.
    Street(Vec2, usize),
    Board(Vec2),
}

pub struct Traveller {
    pub id: u64,
    pub floor: usize,
    /// The link that they are on, and when they come off it.
    pub ride: Option<(usize, f64)>,
    pub position: Vec2,
    pub velocity: Vec2,
    pub pace: f64,
    pub errands: VecDeque<Errand>,
    /// The number of the train that they came by.
    pub train: Option<usize>,
}

/// Along the platform, beside the stairwell.
pub fn lane(track: usize, x: f64, random: &mut Random) -> Vec2 {
    Vec2::new(x, [5.8, 15.2][track] + random.random_range(-0.7..0.7))
}

impl Traveller {
    pub fn new(id: u64, floor: usize, position: Vec2, random: &mut Random) -> Self {
        let pace = 0.9 + 0.4 * (random.random::<f64>() + random.random::<f64>());
        Self {
            id,
            floor,
            ride: None,
            position,
            velocity: Vec2::zeros(),
            pace,
            errands: VecDeque::new(),
            train: None,
        }
    }

    pub fn plan_departure(&mut self, random: &mut Random) {
        let (track, gate) = (random.random_range(0..2), random.random_range(2..4));
        let x = 20.0 + 32.0 * (random.random::<f64>() + random.random::<f64>());
        let depth = random.random_range(1.0..if (35.0..48.0).contains(&x) { 2.8 } else { 4.5 });
        let spot = Vec2::new(x, [4.0 + depth, 17.0 - depth][track]);
        self.errands.extend([
            Errand::Gate(gate),
            Errand::Walk(Vec2::new(17.5, GATES[gate])),
            Errand::Climb(STAIRS, random.random_range(0.15..0.85)),
        ]);
        let corners = [47.5, 35.0].into_iter().filter(|&corner| x < corner);
        self.errands
            .extend(corners.map(|corner| Errand::Walk(lane(track, corner, random))));
        self.errands.push_back(Errand::Wait(spot, track));
    }

    pub fn plan_arrival(&mut self, track: usize, random: &mut Random) {
        let (x, gate, street) = (
            self.position.x,
            random.random_range(0..2),
            random.random_range(0..2),
        );
        let corners = [x, 47.5].into_iter().filter(|&corner| x <= corner);
        self.errands
            .extend(corners.map(|corner| Errand::Walk(lane(track, corner, random))));
        let link = if random.random_bool(0.6) {
            ESCALATOR
        } else {
            STAIRS
        };
        let door = STREETS[street]
            .1
            .at(random.random_range(0.2..0.8), random.random_range(0.2..0.8));
        self.errands.extend([
            Errand::Climb(link, random.random_range(0.2..0.8)),
            Errand::Gate(gate),
            Errand::Walk(Vec2::new(13.5, GATES[gate])),
            Errand::Street(door, street),
        ]);
    }

    /// Where their present errand takes them, and how near they must come.
    pub fn goal(&self) -> Option<(Vec2, f64)> {
        Some(match *self.errands.front()? {
            Errand::Walk(point) => (point, 0.8),
            // They line up before a gate, since the walls beside it are in the way.
            Errand::Gate(gate) => {
                let side = (self.position.x - GATE_LINE).signum();
                let is_before = (self.position.y - GATES[gate]).abs() < 1.0;
                (
                    Vec2::new(
                        GATE_LINE + side * if is_before { 0.2 } else { 2.0 },
                        GATES[gate],
                    ),
                    if is_before { 0.5 } else { 0.0 },
                )
            }
            Errand::Climb(link, across) => (LINKS[link].ends[self.floor].at(0.5, across), 0.5),
            Errand::Wait(spot, _) => (spot, f64::MAX),
            Errand::Street(point, _) | Errand::Board(point) => (point, 0.35),
        })
    }
}
