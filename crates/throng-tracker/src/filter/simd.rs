//! Sixteen particles at a time. Kernels are written once on these types and run on whatever the
//! processor offers.

use std::ops::{Add, Mul, Sub};

use arrayvec::ArrayVec;
use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x16, i32x16, mask32x16};
use throng_floor::{Grid, Vec2};

pub const LANES: usize = 16;
pub type Floats<S> = f32x16<S>;
pub type Words<S> = i32x16<S>;

/// So many blocks are looked up together.
pub const BATCH: usize = 16;
/// A word for each particle of such a batch.
pub type Batch = ArrayVec<[i32; LANES], BATCH>;

/// Runs a kernel with the widest instructions that this processor has.
macro_rules! vectorized {
    ($simd:ident => $call:expr) => {
        fearless_simd::dispatch!($crate::filter::simd::level(), $simd => $call)
    };
}
pub(crate) use vectorized;

pub fn level() -> Level {
    static LEVEL: std::sync::LazyLock<Level> = std::sync::LazyLock::new(Level::new);
    #[cfg(test)]
    if let Some(level) = CHOSEN.get() {
        return level;
    }
    *LEVEL
}

#[cfg(test)]
thread_local! {
    static CHOSEN: std::cell::Cell<Option<Level>> = const { std::cell::Cell::new(None) };
}

/// Runs a test once with each kind of instructions.
#[cfg(test)]
pub fn on_every_level(mut test: impl FnMut()) {
    for level in levels() {
        CHOSEN.set(Some(level));
        test();
    }
    CHOSEN.set(None);
}

/// Every kind that it has.
#[cfg(test)]
pub fn levels() -> Vec<Level> {
    let all = [Level::baseline(), Level::new()].into_iter();
    #[cfg(target_arch = "x86_64")]
    let all = all
        .chain(Level::new().as_avx2().map(Simd::level))
        .chain(Level::new().as_sse4_2().map(Simd::level));
    all.collect()
}

#[inline(always)]
pub fn load<S: Simd>(simd: S, values: &[f32; LANES]) -> Floats<S> {
    Floats::load_array_ref(simd, values)
}

#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f32) -> Floats<S> {
    Floats::splat(simd, value)
}

/// e^(−x) for x ≥ 0, within 0.001% and never below zero.
#[inline(always)]
pub fn decay<S: Simd>(x: Floats<S>) -> Floats<S> {
    let halvings = x.min(32.0) * std::f32::consts::LOG2_E;
    let whole: Words<S> = halvings.to_int();
    let part = halvings - whole.to_float::<Floats<S>>();
    // A fit to 2^(−part); the whole halvings come off the exponent's bits.
    let value =
        1.0 + part * (-0.693_060 + part * (0.239_438 + part * (-0.053_195 + part * 0.006_818)));
    (value.bitcast::<Words<S>>() - (whole << 23)).bitcast()
}

/// The natural logarithm of x > 0, within 0.00001.
#[inline(always)]
pub fn logarithm<S: Simd>(x: Floats<S>) -> Floats<S> {
    // x is 2ⁿ times a rest between √½ and √2, whose logarithm is the series of 2·artanh.
    let bits: Words<S> = x.bitcast();
    let doublings = (bits - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let rest: Floats<S> = (bits - (doublings << 23)).bitcast();
    let ratio = (rest - 1.0) / (rest + 1.0);
    let series = ratio * (2.0 + ratio * ratio * (2.0 / 3.0 + ratio * ratio * 0.4));
    doublings.to_float::<Floats<S>>() * std::f32::consts::LN_2 + series
}

/// 1/√x for x > 0, within 0.001%. Two of Newton's steps from a guess made of the bits are quicker
/// than a root and a division, and unlike the processor's own estimate they give the same
/// everywhere.
#[inline(always)]
pub fn inverse_root<S: Simd>(x: Floats<S>) -> Floats<S> {
    let mut inverse: Floats<S> = (0x5f37_5a86 - (x.bitcast::<Words<S>>() >> 1)).bitcast();
    for _ in 0..2 {
        inverse *= 1.5 - 0.5 * x * inverse * inverse;
    }
    inverse
}

/// Replaces each index by the table's word. An index out of range gives the last word.
///
/// The loop does nothing else, so that the processor waits for many words at once.
#[inline(always)]
pub fn look_up(table: &[u32], blocks: &mut [[i32; LANES]]) {
    let Some(&last) = table.last() else { return };
    // The branch keeps the compiler from using a gather, which is slower than a load for each lane.
    let beyond = || {
        std::hint::cold_path();
        last
    };
    for lanes in blocks {
        for lane in lanes {
            *lane = table
                .get(*lane as u32 as usize)
                .copied()
                .unwrap_or_else(beyond) as i32;
        }
    }
}

/// `table[index]` in each lane.
#[inline(always)]
pub fn words_at<S: Simd>(table: &[u32], index: Words<S>) -> Words<S> {
    let mut lanes = [index.to_array()];
    look_up(table, &mut lanes);
    Words::load_array_ref(index.simd, &lanes[0])
}

/// The same, where the lanes often agree.
#[inline(always)]
pub fn look_up_alike<S: Simd>(table: &[u32], index: Words<S>) -> Words<S> {
    if index.simd_eq(index[0]).all_true() {
        return Words::splat(index.simd, table[index[0] as usize] as i32);
    }
    words_at(table, index)
}

/// One byte of each word, as a number from −128 to 127.
#[inline(always)]
pub fn signed_byte<S: Simd>(words: Words<S>, byte: u32) -> Floats<S> {
    ((words << (24 - 8 * byte)) >> 24).to_float()
}

/// One byte of each word, as a number from 0 to 255.
#[inline(always)]
pub fn byte<S: Simd>(words: Words<S>, byte: u32) -> Floats<S> {
    ((words >> (8 * byte)) & 0xff).to_float()
}

/// A vector in each lane.
#[derive(Clone, Copy)]
pub struct Vectors<S: Simd> {
    pub x: Floats<S>,
    pub y: Floats<S>,
}

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    pub fn splat(simd: S, [x, y]: [f32; 2]) -> Self {
        Self {
            x: splat(simd, x),
            y: splat(simd, y),
        }
    }

    /// The direction in the first two bytes of each word.
    #[inline(always)]
    pub fn unpack(words: Words<S>) -> Self {
        Self {
            x: signed_byte(words, 0),
            y: signed_byte(words, 1),
        } * splat(words.simd, 1.0 / 127.0)
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Floats<S> {
        self.x * other.x + self.y * other.y
    }

    #[inline(always)]
    pub fn left(self) -> Self {
        Self {
            x: -self.y,
            y: self.x,
        }
    }

    /// Finite even for no length at all.
    #[inline(always)]
    pub fn inverse_length(self) -> Floats<S> {
        inverse_root(self.dot(self) + 1e-12)
    }

    #[inline(always)]
    pub fn unit(self) -> Self {
        self * self.inverse_length()
    }

    #[inline(always)]
    pub fn scaled(self, factor: f32) -> Self {
        Self {
            x: self.x * factor,
            y: self.y * factor,
        }
    }

    #[inline(always)]
    pub fn sum(self) -> Vec2 {
        Vec2::new(self.x.reduce_sum().into(), self.y.reduce_sum().into())
    }
}

impl<S: Simd> Add for Vectors<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            x: self.x + other.x,
            y: self.y + other.y,
        }
    }
}

impl<S: Simd> Sub for Vectors<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            x: self.x - other.x,
            y: self.y - other.y,
        }
    }
}

impl<S: Simd> Mul<Floats<S>> for Vectors<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Floats<S>) -> Self {
        Self {
            x: self.x * factor,
            y: self.y * factor,
        }
    }
}

/// It fills the lanes that are left over where values are compared by distance.
pub const FAR: f32 = 1e9;

/// Rows of `N` numbers as blocks of `N` arrays. `padding` fills the last block.
pub fn transposed<const N: usize>(
    rows: impl ExactSizeIterator<Item = [f32; N]>,
    padding: f32,
) -> Vec<[[f32; LANES]; N]> {
    let mut blocks = vec![[[padding; LANES]; N]; rows.len().div_ceil(LANES)];
    for (index, row) in rows.enumerate() {
        (0..N).for_each(|column| blocks[index / LANES][column][index % LANES] = row[column]);
    }
    blocks
}

pub fn narrow(vector: Vec2) -> [f32; 2] {
    [vector.x as f32, vector.y as f32]
}

/// A [`Grid`] as particles see it, from their own origin.
#[derive(Clone, Copy, Debug)]
pub struct Cells {
    corner: [f32; 2],
    per_metre: f32,
    last: [f32; 2],
    columns: i32,
}

impl Cells {
    pub fn new(grid: &Grid, origin: Vec2) -> Self {
        let last = [grid.columns - 1, grid.rows - 1].map(|last| last as f32);
        Self {
            corner: narrow(grid.origin - origin),
            per_metre: (1.0 / grid.cell) as f32,
            last,
            columns: grid.columns as i32,
        }
    }

    /// The cell that holds each position, or the nearest.
    #[inline(always)]
    pub fn index<S: Simd>(&self, position: Vectors<S>) -> Words<S> {
        let at = (position - Vectors::splat(position.x.simd, self.corner)).scaled(self.per_metre);
        self.index_of(at.x, at.y)
    }

    #[inline(always)]
    fn index_of<S: Simd>(&self, column: Floats<S>, row: Floats<S>) -> Words<S> {
        let column: Words<S> = column.max_precise(0.0).min(self.last[0]).to_int();
        let row: Words<S> = row.max_precise(0.0).min(self.last[1]).to_int();
        row * self.columns + column
    }

    /// The same; but in the lanes that are `coarse`, the middle one of its square of nine.
    #[inline(always)]
    pub fn coarse_index<S: Simd>(&self, position: Vectors<S>, coarse: mask32x16<S>) -> Words<S> {
        let at = (position - Vectors::splat(position.x.simd, self.corner)).scaled(self.per_metre);
        self.index_of(
            coarse.select((at.x * (1.0 / 3.0)).floor() * 3.0 + 1.0, at.x),
            coarse.select((at.y * (1.0 / 3.0)).floor() * 3.0 + 1.0, at.y),
        )
    }
}
