//! Who is near a point or a box, from a grid that is filled anew for each use. The positions lie in
//! arrays, cell by cell, and are compared sixteen at a time.

use fearless_simd::prelude::*;
use throng_floor::{Bounds, Grid, Vec2};

use crate::filter::simd::{Floats, LANES, Words, narrow, vectorized};

/// So few entries are all compared sooner than their cells are found.
const UNSORTED: usize = 128;
/// Otherwise a cell holds about so many, so that a row of two fills a vector.
const TO_A_CELL: f64 = 8.0;
/// The most that are sorted by distance at once.
const SORTED: usize = 2 * LANES;

pub struct Buckets<T> {
    grid: Grid,
    /// Where each cell's entries begin, and one more for the end.
    starts: Vec<u32>,
    /// By cell: x and y from the grid's origin, and each entry's own reach. They are padded, so
    /// that a vector can begin anywhere.
    columns: [Vec<f32>; 3],
    /// By cell, the index of each entry.
    order: Vec<u32>,
    entries: Vec<(Vec2, f32, T)>,
}

/// The points within `reach` of a box, and this `share` of their own reach.
#[derive(Clone, Copy)]
struct Query {
    centre: [f32; 2],
    half: [f32; 2],
    reach: f32,
    share: f32,
}

impl<T> Default for Buckets<T> {
    fn default() -> Self {
        Self {
            grid: Grid::covering(Bounds::at(Vec2::zeros()), 1.0),
            starts: vec![0; 2],
            columns: Default::default(),
            order: Vec::new(),
            entries: Vec::new(),
        }
    }
}

impl<T> Buckets<T> {
    pub fn fill(&mut self, entries: impl Iterator<Item = (Vec2, T)>) {
        self.clear();
        entries.for_each(|(position, value)| self.add(position, 0.0, value));
        self.arrange();
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    /// Nothing may be asked until the entries are arranged. One whose reach is negative touches no box.
    pub fn add(&mut self, position: Vec2, reach: f64, value: T) {
        self.entries.push((position, reach as f32, value));
    }

    /// A counting sort, under a grid that just holds the entries.
    pub fn arrange(&mut self) {
        let (count, positions) = (self.entries.len(), self.entries.iter().map(|it| it.0));
        let bounds = Bounds::around(positions).unwrap_or(Bounds::at(Vec2::zeros()));
        let cells = match count {
            0..=UNSORTED => 1.0,
            _ => count as f64 / TO_A_CELL,
        };
        let side = (bounds.area() / cells)
            .sqrt()
            .max(bounds.size().max() / cells);
        self.grid = Grid::covering(bounds, side.max(1e-3));
        self.starts.clear();
        self.starts.resize(self.grid.len() + 1, 0);
        self.order.clear();
        self.order.extend(0..count as u32);
        if self.grid.len() == 1 {
            self.starts[1] = count as u32;
        } else {
            self.sort();
        }
        for column in &mut self.columns {
            column.resize(count + LANES, 0.0);
        }
        let [xs, ys, reaches] = &mut self.columns;
        for (place, &index) in self.order.iter().enumerate() {
            let (position, reach, _) = self.entries[index as usize];
            ([xs[place], ys[place]], reaches[place]) = (narrow(position - self.grid.origin), reach);
        }
    }

    fn sort(&mut self) {
        for (position, ..) in &self.entries {
            self.starts[self.grid.index(*position)] += 1;
        }
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        for (index, (position, ..)) in self.entries.iter().enumerate().rev() {
            let start = &mut self.starts[self.grid.index(*position)];
            *start -= 1;
            self.order[*start as usize] = index as u32;
        }
    }

    /// The entries that come to a box within this `share` of their own reach, which is at most `widest`.
    pub fn touching(&self, bounds: Bounds, share: f64, widest: f64) -> impl Iterator<Item = &T> {
        let query = Query {
            centre: narrow(bounds.centre() - self.grid.origin),
            half: narrow(bounds.size() / 2.0),
            reach: 0.0,
            share: share as f32,
        };
        self.hits(query, bounds.padded(share * widest))
            .map(|place| self.value(place))
    }

    /// The entries within `reach`, each with the square of its distance.
    pub fn within(&self, point: Vec2, reach: f64) -> impl Iterator<Item = (f32, &T)> {
        let hits = self.round(point, reach);
        let centre = hits.query.centre;
        hits.map(move |place| (self.squared_distance(place, centre), self.value(place)))
    }

    /// Up to `N` entries within `reach`, nearest first.
    pub fn nearest<const N: usize>(&self, point: Vec2, reach: f64) -> impl Iterator<Item = &T> {
        const { assert!(N < SORTED) };
        let (mut hits, mut found) = (self.round(point, reach), Found::default());
        while let Some(place) = hits.next() {
            found.add(self.squared_distance(place, hits.query.centre), place);
            if found.count == SORTED {
                found = found.nearest(N);
                hits.query.reach = f32::from_bits(found.keys[N - 1] as u32).sqrt();
            }
        }
        let Found { places, count, .. } = found.nearest(N);
        (0..count).map(move |rank| self.value(places[rank] as usize))
    }

    fn round(&self, point: Vec2, reach: f64) -> Hits<'_> {
        let query = Query {
            centre: narrow(point - self.grid.origin),
            half: [0.0; 2],
            reach: reach as f32,
            share: 0.0,
        };
        self.hits(query, Bounds::at(point).padded(reach))
    }

    /// Among the cells that touch `bounds`.
    fn hits(&self, query: Query, bounds: Bounds) -> Hits<'_> {
        let ((left, bottom), (right, top)) = match self.grid.len() {
            1 => Default::default(),
            _ => (self.grid.locate(bounds.min), self.grid.locate(bounds.max)),
        };
        let stride = self.grid.columns;
        Hits {
            columns: &self.columns,
            query,
            rows: self.starts[bottom * stride + left..=top * stride + right + 1].as_ref(),
            width: right + 1 - left,
            stride,
            run: 0..0,
            first: 0,
            bits: 0,
        }
    }

    fn value(&self, place: usize) -> &T {
        &self.entries[self.order[place] as usize].2
    }

    fn squared_distance(&self, place: usize, [x, y]: [f32; 2]) -> f32 {
        (self.columns[0][place] - x).powi(2) + (self.columns[1][place] - y).powi(2)
    }
}

/// The places in the columns that meet a query.
struct Hits<'a> {
    columns: &'a [Vec<f32>; 3],
    query: Query,
    /// The cells' starts from the next row on, of which so many are looked at in each `stride`.
    rows: &'a [u32],
    width: usize,
    stride: usize,
    /// What is left of this row, and a bit for each hit from the `first` place on.
    run: std::ops::Range<usize>,
    first: usize,
    bits: u64,
}

impl Iterator for Hits<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.bits == 0 {
            if self.run.is_empty() {
                self.run = *self.rows.first()? as usize..*self.rows.get(self.width)? as usize;
                self.rows = self.rows.get(self.stride..).unwrap_or_default();
                continue;
            }
            let count = self.run.len().min(u64::BITS as usize);
            (self.first, self.run.start) = (self.run.start, self.run.start + count);
            self.bits = self.query.compare(self.columns, self.first, count);
        }
        let place = self.first + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some(place)
    }
}

impl Query {
    /// A bit for each of up to 64 places.
    fn compare(&self, columns: &[Vec<f32>; 3], first: usize, count: usize) -> u64 {
        let bits = vectorized!(simd => {
            let mut bits = 0;
            for step in (0..count).step_by(LANES) {
                let lanes = first + step..first + step + LANES;
                let x = Floats::from_slice(simd, &columns[0][lanes.clone()]);
                let y = Floats::from_slice(simd, &columns[1][lanes.clone()]);
                let reach = Floats::from_slice(simd, &columns[2][lanes]) * self.share + self.reach;
                let x = ((x - self.centre[0]).abs() - self.half[0]).max(0.0);
                let y = ((y - self.centre[1]).abs() - self.half[1]).max(0.0);
                bits |= (x * x + y * y).simd_le(reach * reach.abs()).to_bitmask() << step;
            }
            bits
        });
        bits & u64::MAX >> (u64::BITS as usize - count)
    }
}

/// Places with their squared distances, as bits: those sort as the numbers do.
struct Found {
    keys: [i32; SORTED],
    places: [u32; SORTED],
    count: usize,
}

impl Default for Found {
    fn default() -> Self {
        Self {
            keys: [i32::MAX; SORTED],
            places: [0; SORTED],
            count: 0,
        }
    }
}

impl Found {
    /// The last bits of a key are its own index, so that no two are equal.
    #[inline(always)]
    fn add(&mut self, squared: f32, place: usize) {
        self.keys[self.count] = (squared.to_bits() as usize / SORTED * SORTED + self.count) as i32;
        self.places[self.count] = place as u32;
        self.count += 1;
    }

    /// The rank of a key is the number of smaller ones, which takes no branch to count.
    fn nearest(&self, most: usize) -> Self {
        let (mut order, mut nearest) = ([0; SORTED], Self::default());
        vectorized!(simd => {
            let low = Words::from_slice(simd, &self.keys[..LANES]);
            let high = Words::from_slice(simd, &self.keys[LANES..]);
            for (index, &key) in self.keys[..self.count].iter().enumerate() {
                let smaller = low.simd_lt(key).to_bitmask() << LANES | high.simd_lt(key).to_bitmask();
                order[smaller.count_ones() as usize % SORTED] = index;
            }
        });
        for &index in &order[..self.count.min(most)] {
            let squared = f32::from_bits(self.keys[index] as u32);
            nearest.add(squared, self.places[index] as usize);
        }
        nearest
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn the_grid_finds_what_a_full_search_finds_also_beyond_its_edge() {
        crate::filter::simd::on_every_level(compare_with_a_full_search);
    }

    fn compare_with_a_full_search() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
        let mut point = |size: Vec2| {
            Vec2::new(random.random_range(0.0..1.0), random.random_range(0.0..1.0))
                .component_mul(&size)
                .add_scalar(5e5)
        };
        let mut buckets = Buckets::default();
        for (count, size) in [
            (0, [30.0, 20.0]),
            (200, [30.0, 20.0]),
            (1, [30.0, 20.0]),
            (100, [3.0, 2.0]),
            (900, [10.0, 10.0]),
            (300, [0.0, 40.0]),
        ] {
            let points = Vec::from_iter((0..count).map(|_| point(size.into())));
            let own_reach = |index: usize| (index % 5) as f64 - 0.9;
            buckets.clear();
            (0..count).for_each(|index| buckets.add(points[index], own_reach(index), index));
            buckets.arrange();
            for reach in (1..60).map(|round| 0.1 * f64::from(round)) {
                let centre = point(Vec2::from(size).add_scalar(4.0)).add_scalar(-2.0);
                let metres = |index: &usize| (points[*index] - centre).norm();
                let mut expected = Vec::from_iter((0..count).filter(|it| metres(it) <= reach));
                let mut found = Vec::from_iter(buckets.within(centre, reach).map(|it| *it.1));
                found.sort_unstable();
                assert_eq!(found, expected);
                expected.sort_by(|a, b| metres(a).total_cmp(&metres(b)));
                expected.truncate(9);
                assert!(buckets.nearest::<9>(centre, reach).eq(&expected));

                let bounds = Bounds::at(centre).padded(reach);
                let gap = |point: Vec2| (point.sup(&bounds.min).inf(&bounds.max) - point).norm();
                let expected = (0..count).filter(|&it| gap(points[it]) <= 0.5 * own_reach(it));
                let mut found = Vec::from_iter(buckets.touching(bounds, 0.5, 3.1).copied());
                found.sort_unstable();
                assert!(expected.eq(found));
            }
        }
    }

    #[test]
    fn a_heap_on_one_spot_gives_as_many_as_were_asked_for() {
        let mut buckets = Buckets::default();
        buckets.fill((0..500).map(|index| (Vec2::zeros(), index)));
        assert_eq!(buckets.nearest::<9>(Vec2::x(), 2.0).count(), 9);
    }
}
