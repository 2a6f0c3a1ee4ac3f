//! One person's particles, as arrays, and what can be read off them.

use fearless_simd::prelude::*;
use nalgebra::{Matrix2, Matrix4, Vector4};
use serde::{Deserialize, Serialize};
use throng_floor::Vec2;

use super::simd::{LANES, Vectors, Words, inverse_root, load, narrow, splat, vectorized};

/// Sixteen particles. Positions are measured from the terrain's origin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[repr(align(64))]
pub struct Block {
    /// x, y, vx and vy.
    pub state: [[f32; LANES]; 4],
    /// The preferred speed; near zero for someone who stands.
    pub preferred: [f32; LANES],
    /// A factor on the noise. Most people hold their course and a few roam, which one Gaussian
    /// cannot say.
    pub noise_scale: [f32; LANES],
    pub weight: [f32; LANES],
    pub exit: [i32; LANES],
}

impl Block {
    #[inline(always)]
    pub fn alike(state: [f32; 4], preferred: f32, weight: f32) -> Self {
        Self {
            state: state.map(|value| [value; LANES]),
            preferred: [preferred; LANES],
            noise_scale: [1.0; LANES],
            weight: [weight; LANES],
            exit: [0; LANES],
        }
    }

    #[inline(always)]
    pub fn position<S: Simd>(&self, simd: S) -> Vectors<S> {
        Vectors {
            x: load(simd, &self.state[0]),
            y: load(simd, &self.state[1]),
        }
    }

    #[inline(always)]
    pub fn velocity<S: Simd>(&self, simd: S) -> Vectors<S> {
        Vectors {
            x: load(simd, &self.state[2]),
            y: load(simd, &self.state[3]),
        }
    }

    #[inline(always)]
    pub fn exit<S: Simd>(&self, simd: S) -> Words<S> {
        Words::load_array_ref(simd, &self.exit)
    }

    #[inline(always)]
    pub fn set_position<S: Simd>(&mut self, position: Vectors<S>) {
        (self.state[0], self.state[1]) = (position.x.to_array(), position.y.to_array());
    }

    #[inline(always)]
    pub fn set_velocity<S: Simd>(&mut self, velocity: Vectors<S>) {
        (self.state[2], self.state[3]) = (velocity.x.to_array(), velocity.y.to_array());
    }
}

/// The mean and covariance of x, y, vx and vy.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Moments {
    pub mean: Vector4<f64>,
    pub covariance: Matrix4<f64>,
}

impl Moments {
    pub fn position(&self) -> Vec2 {
        self.mean.xy()
    }

    pub fn velocity(&self) -> Vec2 {
        Vec2::new(self.mean.z, self.mean.w)
    }

    pub fn position_covariance(&self) -> Matrix2<f64> {
        self.covariance.fixed_view::<2, 2>(0, 0).into()
    }

    /// The variance of the position, and of the velocity, averaged over both axes.
    pub fn variances(&self) -> (f64, f64) {
        let diagonal = self.covariance.diagonal();
        (
            (diagonal.x + diagonal.y) / 2.0,
            (diagonal.z + diagonal.w) / 2.0,
        )
    }

    /// After coasting at constant velocity.
    pub fn coasted(&self, seconds: f64) -> Self {
        let mut moved = *self;
        for axis in 0..2 {
            moved.mean[axis] += seconds * moved.mean[axis + 2];
            (0..4).for_each(|it| {
                moved.covariance[(axis, it)] += seconds * moved.covariance[(axis + 2, it)]
            });
        }
        for axis in 0..2 {
            (0..4).for_each(|it| {
                moved.covariance[(it, axis)] += seconds * moved.covariance[(it, axis + 2)]
            });
        }
        moved
    }
}

/// Weighted particles. The weights sum to one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ParticleSet {
    pub(crate) blocks: Vec<Block>,
}

impl ParticleSet {
    /// At least `count` particles, all alike.
    pub(crate) fn fill(&mut self, count: usize, state: [f32; 4], preferred: f32) {
        let blocks = count.div_ceil(LANES);
        let block = Block::alike(state, preferred, 1.0 / (blocks * LANES) as f32);
        self.blocks.clear();
        self.blocks.resize(blocks, block);
    }

    pub(crate) fn len(&self) -> usize {
        self.blocks.len() * LANES
    }

    pub(crate) fn moments(&self) -> Moments {
        vectorized!(simd => moments(simd, &self.blocks))
    }

    /// The point of least expected distance, by Weiszfeld's iteration from `start`. A stray few
    /// move it less than the mean.
    pub(crate) fn median(&self, start: Vec2, softness: f64) -> Vec2 {
        vectorized!(simd => median(simd, &self.blocks, start, softness as f32))
    }

    /// Adds each particle's weight to its exit's.
    pub(crate) fn weigh_exits(&self, shares: &mut [f32]) {
        shares.fill(0.0);
        vectorized!(simd => for block in &self.blocks {
            // A block has few exits, since particles are drawn in their order.
            let mut left = (1_u64 << LANES) - 1;
            while left != 0 {
                let exit = block.exit[left.trailing_zeros() as usize];
                let bound = block.exit(simd).simd_eq(exit);
                shares[exit as usize] += bound.select(load(simd, &block.weight), splat(simd, 0.0)).reduce_sum();
                left &= !bound.to_bitmask();
            }
        });
    }
}

/// Divides the weights by their `total`, or makes them equal if nothing is left of it.
pub(crate) fn normalise(blocks: &mut [Block], total: f32) {
    let (scale, floor) = if total > 1e-25 {
        (1.0 / total, 1e-12)
    } else {
        (0.0, 1.0 / (blocks.len() * LANES) as f32)
    };
    vectorized!(simd => for block in blocks {
        block.weight = (load(simd, &block.weight) * scale).max_precise(floor).to_array();
    });
}

pub(crate) fn mean(blocks: &[Block]) -> Vector4<f64> {
    vectorized!(simd => {
        // Measured from one particle, so that single precision does not cancel.
        let (first, mut sums) = (&blocks[0].state, [splat(simd, 0.0); 4]);
        for block in blocks {
            for row in 0..4 {
                sums[row] += (load(simd, &block.state[row]) - first[row][0]) * load(simd, &block.weight);
            }
        }
        let mut mean = Vector4::zeros();
        for row in 0..4 {
            mean[row] = f64::from(first[row][0]) + f64::from(sums[row].reduce_sum());
        }
        mean
    })
}

#[inline(always)]
pub(crate) fn moments<S: Simd>(simd: S, blocks: &[Block]) -> Moments {
    // Measured from one particle, so that single precision does not cancel.
    let pivot = blocks[0].state.map(|lanes| lanes[0]);
    let (mut first, mut second) = ([splat(simd, 0.0); 4], [splat(simd, 0.0); 10]);
    for block in blocks {
        let weight = load(simd, &block.weight);
        let mut offsets = first;
        for row in 0..4 {
            offsets[row] = load(simd, &block.state[row]) - pivot[row];
            let weighted = offsets[row] * weight;
            first[row] += weighted;
            for column in 0..=row {
                second[row * (row + 1) / 2 + column] += weighted * offsets[column];
            }
        }
    }
    let mut result = Moments::default();
    for row in 0..4 {
        result.mean[row] = first[row].reduce_sum().into();
        for column in 0..=row {
            let value = f64::from(second[row * (row + 1) / 2 + column].reduce_sum())
                - result.mean[row] * result.mean[column];
            result.covariance[(row, column)] = if row == column { value.max(0.0) } else { value };
            result.covariance[(column, row)] = result.covariance[(row, column)];
        }
    }
    result.mean += Vector4::from(pivot).cast();
    result
}

#[inline(always)]
pub(crate) fn median<S: Simd>(simd: S, blocks: &[Block], start: Vec2, softness: f32) -> Vec2 {
    let mut centre = start;
    for _ in 0..3 {
        let (mut sum, mut total) = (Vectors::splat(simd, [0.0; 2]), splat(simd, 0.0));
        for block in blocks {
            let offset = block.position(simd) - Vectors::splat(simd, narrow(centre));
            let weight = load(simd, &block.weight)
                * inverse_root(offset.dot(offset) + (softness * softness + 1e-6));
            sum = sum + offset * weight;
            total += weight;
        }
        centre += sum.sum() / f64::from(total.reduce_sum());
    }
    centre
}
