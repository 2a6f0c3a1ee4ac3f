//! What particles stand on: the words that the terrain and the lattice hold for their cells.

use fearless_simd::prelude::*;
use throng_models::lattice::flows::{Flows, HEADINGS};

use super::parameters::MOTION;
use super::terrain::{CLEARANCE_UNIT, Terrain};
use crate::filter::particle_set::Block;
use crate::filter::simd::{
    Batch, Cells, Floats, LANES, Vectors, Words, byte, look_up, look_up_alike, signed_byte,
    words_at,
};

#[derive(Clone, Copy)]
pub struct FieldSamples<S: Simd> {
    pub ground: Words<S>,
    pub bearing: Words<S>,
    /// The bearing a moment further on.
    pub later: Words<S>,
    pub route: Words<S>,
    pub usual: Words<S>,
}

/// The same for a batch of blocks. What was not asked for is empty.
#[derive(Default)]
pub struct BatchSamples {
    ground: Batch,
    bearing: Batch,
    later: Batch,
    route: Batch,
    usual: Batch,
}

impl BatchSamples {
    #[inline(always)]
    pub fn of_block<S: Simd>(&self, simd: S, number: usize) -> FieldSamples<S> {
        let (nothing, bearing) = (&[0; LANES], &self.bearing[number]);
        FieldSamples {
            ground: Words::load_array_ref(simd, &self.ground[number]),
            bearing: Words::load_array_ref(simd, bearing),
            later: Words::load_array_ref(simd, self.later.get(number).unwrap_or(bearing)),
            route: Words::load_array_ref(simd, self.route.get(number).unwrap_or(nothing)),
            usual: Words::load_array_ref(simd, self.usual.get(number).unwrap_or(nothing)),
        }
    }
}

/// The nearest wall of each.
#[derive(Clone, Copy)]
pub struct Walls<S: Simd> {
    pub inward: Vectors<S>,
    pub clearance: Floats<S>,
    /// 0 within an exit, whose walls are doors, and otherwise 1.
    pub repellent: Floats<S>,
}

impl<S: Simd> Walls<S> {
    #[inline(always)]
    pub fn unpack(ground: Words<S>) -> Self {
        Self {
            inward: Vectors::unpack(ground),
            clearance: signed_byte(ground, 2) * CLEARANCE_UNIT,
            repellent: (1.0 - byte(ground, 3)).max(0.0),
        }
    }

    /// The part of a move that the wall leaves possible.
    #[inline(always)]
    pub fn allow(&self, shift: Vectors<S>) -> Vectors<S> {
        let least = (MOTION.shoulder - self.clearance).min(0.05);
        shift + self.inward * (least - shift.dot(self.inward)).max(0.0)
    }
}

#[derive(Clone, Copy)]
pub struct Maps<'a> {
    pub terrain: &'a Terrain,
    /// `None` where the lattice does not steer.
    pub flows: Option<&'a Flows>,
}

impl<'a> Maps<'a> {
    /// Looks up each particle of a batch, and fills an empty survey. `later` is left out unless
    /// `foreseeing`.
    #[inline(always)]
    pub fn survey<S: Simd>(
        &self,
        simd: S,
        blocks: &[Block],
        foreseeing: bool,
        found: &mut BatchSamples,
    ) {
        let terrain = self.terrain;
        let ways = terrain.ways() as i32;
        for block in blocks {
            found
                .ground
                .push(terrain.cells.index(block.position(simd)).to_array());
        }
        look_up(&terrain.ground, &mut found.ground);
        for (block, ground) in blocks.iter().zip(&found.ground) {
            let cell =
                terrain.bearing_cells(block.position(simd), Words::load_array_ref(simd, ground));
            found
                .bearing
                .push((cell * ways + block.exit(simd)).to_array());
        }
        look_up(&terrain.bearings, &mut found.bearing);
        if let Some(flows) = self.flows {
            let cells = Cells::new(&flows.grid, terrain.origin());
            for block in blocks {
                let cell = cells.index(block.position(simd));
                found
                    .route
                    .push((cell * ways + block.exit(simd)).to_array());
                found.usual.push(
                    (cell * HEADINGS as i32 + heading_index(block.velocity(simd))).to_array(),
                );
            }
            look_up(&flows.packed_routes, &mut found.route);
            look_up(&flows.packed_turns, &mut found.usual);
        }
        if foreseeing {
            for (block, ground) in blocks.iter().zip(&found.ground) {
                let cell = self.cell_ahead(block, Words::load_array_ref(simd, ground));
                found
                    .later
                    .push((cell * ways + block.exit(simd)).to_array());
            }
            look_up(&terrain.bearings, &mut found.later);
        }
    }

    /// For particles that all stand where the first of `block` does, and differ only in their
    /// exits.
    #[inline(always)]
    pub fn shared<S: Simd>(&self, simd: S, block: &Block) -> SharedSamples<'a, S> {
        let (terrain, position, ways) = (self.terrain, block.position(simd), self.terrain.ways());
        let cell = terrain.cells.index(position)[0] as usize;
        let ground = Words::splat(simd, terrain.ground[cell] as i32);
        let cell = terrain.bearing_cells(position, ground)[0] as usize;
        let (mut routes, mut usual) = (&[0][..], 0);
        if let Some(flows) = self.flows {
            let cell = Cells::new(&flows.grid, terrain.origin()).index(position)[0] as usize;
            routes = &flows.packed_routes[cell * ways..][..ways];
            usual = flows.packed_turns
                [cell * HEADINGS + heading_index(block.velocity(simd))[0] as usize];
        }
        let later = self.cell_ahead(block, ground)[0] as usize;
        SharedSamples {
            bearings: &terrain.bearings[cell * ways..][..ways],
            later: &terrain.bearings[later * ways..][..ways],
            ground,
            routes,
            usual: Words::splat(simd, usual as i32),
        }
    }

    #[inline(always)]
    fn cell_ahead<S: Simd>(&self, block: &Block, ground: Words<S>) -> Words<S> {
        let onward =
            Walls::unpack(ground).allow(block.velocity(ground.simd).scaled(MOTION.foresight));
        self.terrain
            .bearing_cells(block.position(ground.simd) + onward, ground)
    }
}

pub struct SharedSamples<'a, S: Simd> {
    pub ground: Words<S>,
    /// By exit. The routes are zero where the lattice does not steer.
    bearings: &'a [u32],
    later: &'a [u32],
    routes: &'a [u32],
    usual: Words<S>,
}

impl<S: Simd> SharedSamples<'_, S> {
    #[inline(always)]
    pub fn field_samples(&self, exits: Words<S>) -> FieldSamples<S> {
        FieldSamples {
            ground: self.ground,
            bearing: look_up_alike(self.bearings, exits),
            later: look_up_alike(self.later, exits),
            route: words_at(self.routes, exits),
            usual: self.usual,
        }
    }
}

/// The lattice's `heading_number`, rounded down.
#[inline(always)]
fn heading_index<S: Simd>(heading: Vectors<S>) -> Words<S> {
    let rise = heading.y / (heading.x.abs() + heading.y.abs() + 1e-9);
    let number = heading.x.simd_ge(0.0).select(1.0 + rise, 3.0 - rise) * (HEADINGS as f32 / 4.0);
    number.max_precise(0.0).min(HEADINGS as f32 - 1.0).to_int()
}
