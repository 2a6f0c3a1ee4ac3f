//! Drawing new particles from old ones. Unlikely hypotheses keep more particles than their due, at
//! lower weights.

use fearless_simd::prelude::*;

use super::particle_set::{Block, ParticleSet, normalise};
use super::random::Random;
use super::simd::{LANES, load, splat, vectorized};

/// How much of a particle's noise scale is drawn, as a squared normal deviate, and not common to
/// all.
const UNEVENNESS: f32 = 0.6;

/// Working memory. Particles are drawn in twins, whose noise will be opposite.
#[derive(Default)]
pub struct Resampler {
    /// Running sums of the old particles' shares.
    sums: Vec<f32>,
    /// For each new pair, where it falls among those sums, and then which particle that is.
    marks: Vec<f32>,
    ancestors: Vec<u32>,
    spare: ParticleSet,
}

/// What a person's particles should carry.
pub struct Intentions<'a> {
    /// The probability of each exit; empty on a floor with none.
    pub exits: &'a [f32],
    /// The probability of standing, or creeping as in a queue, and the speed of that.
    pub standing: (f32, f32),
    /// The preferred speed's mean and standard deviation.
    pub speed: (f32, f32),
}

impl Resampler {
    /// Whether so few particles matter that it is time to resample.
    pub(crate) fn is_due(particle_set: &ParticleSet) -> bool {
        let roots = vectorized!(simd => root_sum(simd, &particle_set.blocks));
        roots * roots < 0.5 * particle_set.len() as f32
    }

    /// Systematic resampling to `count` particles, by the square roots of the weights. The other
    /// root stays with each particle.
    pub(crate) fn resample(
        &mut self,
        particle_set: &mut ParticleSet,
        count: usize,
        random: &mut Random,
    ) {
        self.accumulate(particle_set, true);
        self.space_marks(count, random.uniform());
        self.copy(particle_set);
        std::mem::swap(particle_set, &mut self.spare);
        let total = vectorized!(simd => take_roots(simd, &mut particle_set.blocks));
        normalise(&mut particle_set.blocks, total);
    }

    /// Fills `sample` with `count` equally weighted particles of `particle_set`.
    pub(crate) fn sample(
        &mut self,
        particle_set: &ParticleSet,
        count: usize,
        sample: &mut ParticleSet,
    ) {
        self.accumulate(particle_set, false);
        self.space_marks(count, 0.5);
        self.copy(particle_set);
        sample.blocks.clone_from(&self.spare.blocks);
        normalise(&mut sample.blocks, 0.0);
    }

    /// Gives the particles new exits and preferred speeds, where they stand. If `weighted`, rare
    /// exits get more particles than their due, at lower weights.
    pub(crate) fn redraw(
        blocks: &mut [Block],
        intentions: &Intentions<'_>,
        weighted: bool,
        random: &mut Random,
    ) {
        let exits = if intentions.exits.is_empty() {
            &[1.0]
        } else {
            intentions.exits
        };
        let due = |probability: f32| {
            if weighted {
                probability.sqrt() * probability.sqrt().sqrt()
            } else {
                probability
            }
        };
        let (pairs, all_due) = (
            blocks.len() * LANES / 2,
            exits
                .iter()
                .map(|&probability| due(probability))
                .sum::<f32>(),
        );
        let (mut given, mut first, mut total) = (0.0, 0, 0.0);
        for (exit, &probability) in exits.iter().enumerate() {
            given += due(probability);
            let last = if exit + 1 == exits.len() {
                pairs
            } else {
                ((given / all_due * pairs as f32 + 0.5) as u32 as usize).clamp(first, pairs)
            };
            let weight = if weighted {
                probability / (last - first).max(1) as f32
            } else {
                1.0
            };
            for index in 2 * first..2 * last {
                let block = &mut blocks[index / LANES];
                (block.exit[index % LANES], block.weight[index % LANES]) = (exit as i32, weight);
            }
            (total, first) = (total + weight * (2 * (last - first)) as f32, last);
        }
        normalise(blocks, total);
        vectorized!(simd => draw_speeds(simd, blocks, intentions, random));
    }

    fn accumulate(&mut self, particle_set: &ParticleSet, roots: bool) {
        self.sums.resize(particle_set.len(), 0.0);
        vectorized!(simd => running_sums(simd, &particle_set.blocks, roots, &mut self.sums));
    }

    fn space_marks(&mut self, count: usize, offset: f32) {
        let pairs = count.div_ceil(LANES) * LANES / 2;
        let spacing = self.sums[self.sums.len() - 1] / pairs as f32;
        self.marks.clear();
        self.marks
            .extend((0..pairs).map(|pair| (pair as f32 + offset) * spacing));
    }

    /// Copies the particles at the marks into the spare set.
    fn copy(&mut self, particle_set: &ParticleSet) {
        self.ancestors.resize(self.marks.len(), 0);
        vectorized!(simd => find_ancestors(simd, &self.sums, &self.marks, &mut self.ancestors));
        self.spare
            .blocks
            .resize(self.marks.len() * 2 / LANES, Block::default());
        for (block, ancestors) in self
            .spare
            .blocks
            .iter_mut()
            .zip(self.ancestors.as_chunks::<{ LANES / 2 }>().0)
        {
            for (pair, &ancestor) in ancestors.iter().enumerate() {
                let (source, lane, twins) = (
                    &particle_set.blocks[ancestor as usize / LANES],
                    ancestor as usize % LANES,
                    2 * pair..2 * pair + 2,
                );
                (0..4)
                    .for_each(|row| block.state[row][twins.clone()].fill(source.state[row][lane]));

                block.preferred[twins.clone()].fill(source.preferred[lane]);
                block.noise_scale[twins.clone()].fill(source.noise_scale[lane]);
                block.weight[twins.clone()].fill(source.weight[lane]);
                block.exit[twins].fill(source.exit[lane]);
            }
        }
    }
}

#[inline(always)]
pub(crate) fn root_sum<S: Simd>(simd: S, blocks: &[Block]) -> f32 {
    let mut sum = splat(simd, 0.0);
    for block in blocks {
        sum += load(simd, &block.weight).sqrt();
    }
    sum.reduce_sum()
}

#[inline(always)]
fn take_roots<S: Simd>(simd: S, blocks: &mut [Block]) -> f32 {
    let total = root_sum(simd, blocks);
    for block in blocks {
        block.weight = load(simd, &block.weight).sqrt().to_array();
    }
    total
}

#[inline(always)]
pub(crate) fn running_sums<S: Simd>(simd: S, blocks: &[Block], roots: bool, sums: &mut [f32]) {
    let mut carried = 0.0;
    for (block, sums) in blocks.iter().zip(sums.as_chunks_mut::<LANES>().0) {
        let weight = load(simd, &block.weight);
        let mut sum = if roots { weight.sqrt() } else { weight };
        sum += sum.shift_elements_right::<1>(0.0);
        sum += sum.shift_elements_right::<2>(0.0);
        sum += sum.shift_elements_right::<4>(0.0);
        sum += sum.shift_elements_right::<8>(0.0);
        *sums = (sum + carried).to_array();
        carried = sums[LANES - 1];
    }
}

/// For each mark, in rising order, the first particle whose running sum reaches it.
#[inline(always)]
pub(crate) fn find_ancestors<S: Simd>(simd: S, sums: &[f32], marks: &[f32], ancestors: &mut [u32]) {
    let (sums, mut block) = (sums.as_chunks::<LANES>().0, 0);
    for (&mark, ancestor) in marks.iter().zip(ancestors) {
        while block + 1 < sums.len() && sums[block][LANES - 1] < mark {
            block += 1;
        }
        let below = load(simd, &sums[block])
            .simd_lt(mark)
            .to_bitmask()
            .count_ones();
        *ancestor = (block * LANES) as u32 + below.min(LANES as u32 - 1);
    }
}

#[inline(always)]
fn draw_speeds<S: Simd>(
    simd: S,
    blocks: &mut [Block],
    intentions: &Intentions<'_>,
    random: &mut Random,
) {
    // Multiples of the golden ratio spread those who stand evenly over the exits.
    const GOLDEN: f32 = 0.618_034;
    let mut position = load(
        simd,
        &std::array::from_fn(|lane| (lane / 2) as f32 * GOLDEN),
    ) + random.uniform();
    let (mean, deviation) = intentions.speed;
    for block in blocks {
        position = (position + (LANES / 2) as f32 * GOLDEN).fract();
        let normals = random.normals(simd);
        block.noise_scale = (normals.y * normals.y * UNEVENNESS + (1.0 - UNEVENNESS)).to_array();
        let speed = (normals.x * load(simd, &block.noise_scale) * deviation + mean).max(0.1);
        block.preferred = position
            .simd_lt(intentions.standing.0)
            .select(splat(simd, intentions.standing.1), speed)
            .to_array();
    }
}
