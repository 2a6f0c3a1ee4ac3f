//! Random numbers that depend only on the seed, the person and the tick, so that threads cannot
//! change a result.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::simd::{Floats, LANES, Vectors};

const PAIRS: usize = 2048;

/// Normal deviates, each followed by its negative, so that the noise of two neighbouring particles
/// cancels in their mean.
static NORMALS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let drawn: Vec<f32> = StandardNormal
        .sample_iter(Xoshiro256PlusPlus::seed_from_u64(0))
        .take(PAIRS)
        .collect();
    let deviation = (drawn.iter().map(|value| value * value).sum::<f32>() / PAIRS as f32).sqrt();
    drawn
        .iter()
        .cycle()
        .take(PAIRS + LANES / 2)
        .flat_map(|value| [value / deviation, -value / deviation])
        .collect()
});

/// A stream of Steele, Lea and Flood's SplitMix64, which can start anywhere at no cost.
#[derive(Clone)]
pub struct Random {
    state: u64,
    normals: &'static [f32],
}

impl Random {
    pub fn new(keys: [u64; 3]) -> Self {
        let mut random = Self {
            state: 0,
            normals: &NORMALS,
        };
        for key in keys {
            random.state = random.next() ^ key;
        }
        random
    }

    #[inline(always)]
    fn next(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// From 0 up to, but without, 1.
    pub fn uniform(&mut self) -> f32 {
        (self.next() >> 40) as f32 / (1 << 24) as f32
    }

    pub fn below(&mut self, count: usize) -> usize {
        (((self.next() >> 32) * count as u64) >> 32) as usize
    }

    /// Two independent standard normal deviates in each lane.
    #[inline(always)]
    pub fn normals<S: Simd>(&mut self, simd: S) -> Vectors<S> {
        let bits = self.next();
        let [x, y] = [bits as usize % PAIRS * 2, (bits >> 32) as usize % PAIRS * 2];
        Vectors {
            x: Floats::from_slice(simd, &self.normals[x..x + LANES]),
            y: Floats::from_slice(simd, &self.normals[y..y + LANES]),
        }
    }
}
