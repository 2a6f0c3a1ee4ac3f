//! The lattice as the filter steers by it: real headings instead of nine moves, blurred over
//! neighbouring cells.
//!
//! `turns` holds how people who pass a cell on a heading go on, and `routes` how those bound for an
//! exit pass it.

use serde::{Deserialize, Serialize};
use throng_floor::{Bounds, Grid, Vec2, unit};

use super::tally::Tally;

/// Seconds over which a heading is measured: long enough to drown a sensor's noise.
pub const STRIDE: f64 = 0.8;
/// Slower than this, in m/s, someone stands.
pub const STANDING: f64 = 0.3;
pub const HEADINGS: usize = 16;

/// What one unit of a packed byte stands for: a pace in m/s, a turn in rad/s, a change of speed in
/// m/s².
pub const PACE_UNIT: f32 = 0.02;
pub const TURN_UNIT: f32 = 0.01;
pub const SPEED_UP_UNIT: f32 = 0.005;

/// The side of a cell, in metres: about the spacing of lanes.
const CELL: f64 = 0.7;
/// With this many strides counted, a cell is half believed.
const TURN_PRIOR_COUNT: f32 = 6.0;
const ROUTE_PRIOR_COUNT: f32 = 2.0;

/// Where someone was, and their mean velocity over a [`STRIDE`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stride {
    pub position: Vec2,
    pub velocity: Vec2,
}

#[derive(Clone, Debug)]
pub struct Flows {
    pub grid: Grid,
    /// Count, turn, change of speed and speed, by cell and heading.
    pub(super) turns: Tally<4>,
    /// Count, unit heading and speed, by cell and exit.
    pub(super) routes: Tally<4>,
    /// The same means in a byte each, with the belief in them last, for particles to look up.
    pub packed_turns: Vec<u32>,
    pub packed_routes: Vec<u32>,
}

/// A heading as a number from 0 to [`HEADINGS`], rising with the angle but cheaper to compute.
pub fn heading_number(velocity: Vec2) -> f64 {
    let rise = velocity.y / (velocity.x.abs() + velocity.y.abs() + 1e-9);
    (if velocity.x >= 0.0 {
        1.0 + rise
    } else {
        3.0 - rise
    }) * HEADINGS as f64
        / 4.0
}

fn pack(first: f32, second: f32, pace: f32, belief: f32) -> u32 {
    let signed = |value: f32| (value + 0.5f32.copysign(value)) as i8 as u8;
    u32::from_le_bytes([
        signed(first),
        signed(second),
        (pace / PACE_UNIT + 0.5) as u8,
        (belief * 255.0) as u8,
    ])
}

fn pack_turn([count, turn, speed_up, speed]: [f32; 4]) -> u32 {
    let shrunk = 1.0 / (count + TURN_PRIOR_COUNT);
    pack(
        turn * shrunk / TURN_UNIT,
        speed_up * shrunk / SPEED_UP_UNIT,
        speed / count,
        count * shrunk,
    )
}

fn pack_route([count, x, y, speed]: [f32; 4]) -> u32 {
    let shrunk = 1.0 / (count + ROUTE_PRIOR_COUNT);
    pack(
        127.0 * x * shrunk,
        127.0 * y * shrunk,
        speed / count,
        count * shrunk,
    )
}

impl Flows {
    /// The grid is coarsened so that the tables, with room for `exits`, stay within 60 MB.
    pub fn new(bounds: Bounds, exits: usize) -> Self {
        let grid = Grid::within_budget(bounds, CELL, 3_000_000 / (HEADINGS + exits));
        let mut flows = Self {
            grid,
            turns: Tally::new(HEADINGS * grid.len()),
            routes: Tally::new(0),
            packed_turns: Vec::new(),
            packed_routes: Vec::new(),
        };
        flows.repack();
        flows
    }

    pub fn repack(&mut self) {
        self.packed_turns = vec![0; self.turns.0.len()];
        // Particles on a floor with no exits still look up exit 0.
        self.packed_routes = vec![0; self.routes.0.len().max(self.grid.len())];
        self.turns
            .filled()
            .for_each(|(index, &sums)| self.packed_turns[index] = pack_turn(sums));
        self.routes
            .filled()
            .for_each(|(index, &sums)| self.packed_routes[index] = pack_route(sums));
    }

    /// Rearranges the routes for a new list of exits; `from` gives each one's place in the old
    /// list.
    pub fn arrange_exits(&mut self, from: &[Option<usize>]) {
        let old_count = self.exits();
        let old = std::mem::replace(&mut self.routes, Tally::new(from.len() * self.grid.len()));
        for (index, &sums) in old.filled() {
            if let Some(exit) = from.iter().position(|&was| was == Some(index % old_count)) {
                self.routes.0[index / old_count * from.len() + exit] = sums;
            }
        }
        self.repack();
    }

    fn exits(&self) -> usize {
        self.routes.0.len() / self.grid.len()
    }

    /// Learns that someone who reached `position` with one velocity left it with another.
    pub fn learn_turn(&mut self, position: Vec2, before: Vec2, after: Vec2) {
        let (speed, next_speed) = (before.norm(), after.norm());
        if speed < STANDING {
            return;
        }
        let turn = before.perp(&after) / (speed * speed.max(next_speed));
        let values = [
            1.0,
            turn / STRIDE,
            (next_speed - speed) / STRIDE,
            next_speed,
        ]
        .map(|value| value as f32);
        let number = heading_number(before) + HEADINGS as f64 - 0.5;
        for (cell, weight) in self.grid.blur(position).filter(|&(_, weight)| weight > 0.0) {
            for (heading, share) in [
                (number as usize, 1.0 - number.fract()),
                (number as usize + 1, number.fract()),
            ] {
                let index = cell * HEADINGS + heading % HEADINGS;
                self.packed_turns[index] =
                    pack_turn(self.turns.add(index, weight * share as f32, values));
            }
        }
    }

    pub fn learn_route(&mut self, exit: usize, strides: &[Stride]) {
        let exits = self.exits();
        for stride in strides {
            let heading = unit(stride.velocity);
            let values =
                [1.0, heading.x, heading.y, stride.velocity.norm()].map(|value| value as f32);
            for (cell, weight) in self
                .grid
                .blur(stride.position)
                .filter(|&(_, weight)| weight > 0.0)
            {
                let index = cell * exits + exit;
                self.packed_routes[index] = pack_route(self.routes.add(index, weight, values));
            }
        }
    }

    /// How those bound for each exit pass a point: their count, and the sums of their unit headings
    /// and of their speeds.
    pub fn passing(&self, position: Vec2) -> &[[f32; 4]] {
        &self.routes.0[self.grid.index(position) * self.exits()..][..self.exits()]
    }

    pub fn halve(&mut self) {
        self.turns.halve();
        self.routes.halve();
        self.repack();
    }
}
