//! Who is near a point, from a grid that is filled anew for each tick.

use throng_floor::{Bounds, Grid, Vec2};

pub struct Buckets<T> {
    grid: Grid,
    /// Where each cell's entries begin, and one more for the end.
    starts: Vec<u32>,
    /// From the grid's origin. They stand apart from the values, so that a search reads little
    /// memory.
    positions: Vec<[f32; 2]>,
    values: Vec<T>,
    unsorted: Vec<(usize, Vec2, T)>,
}

impl<T: Copy> Default for Buckets<T> {
    fn default() -> Self {
        Self::new(Bounds::at(Vec2::zeros()), 1.0)
    }
}

impl<T: Copy> Buckets<T> {
    pub fn new(bounds: Bounds, cell: f64) -> Self {
        let grid = Grid::within_budget(bounds, cell, 50_000);
        Self {
            grid,
            starts: vec![0; grid.len() + 1],
            positions: Vec::new(),
            values: Vec::new(),
            unsorted: Vec::new(),
        }
    }

    /// Fills it under a new grid that just holds the entries, with about four to a cell.
    pub fn fill_afresh(&mut self, entries: impl ExactSizeIterator<Item = (Vec2, T)> + Clone) {
        let (count, positions) = (
            (entries.len() as f64 / 4.0).max(1.0),
            entries.clone().map(|(position, _)| position),
        );
        let bounds = Bounds::around(positions).unwrap_or(Bounds::at(Vec2::zeros()));
        self.grid = Grid::covering(
            bounds,
            (bounds.area() / count)
                .sqrt()
                .max(bounds.size().max() / count)
                .max(1e-3),
        );
        self.starts.clear();
        self.starts.resize(self.grid.len() + 1, 0);
        self.fill(entries);
    }

    /// The entries of the cells that touch a box.
    pub fn touching(&self, bounds: Bounds) -> impl Iterator<Item = &T> {
        self.runs_in(bounds).flat_map(|run| &self.values[run])
    }

    /// A counting sort by cell.
    pub fn fill(&mut self, entries: impl Iterator<Item = (Vec2, T)>) {
        let was_empty = self.unsorted.is_empty();
        self.unsorted.clear();
        self.unsorted
            .extend(entries.map(|(position, value)| (self.grid.index(position), position, value)));
        if was_empty && self.unsorted.is_empty() {
            return;
        }
        self.starts.fill(0);
        self.unsorted
            .iter()
            .for_each(|&(cell, ..)| self.starts[cell] += 1);
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.positions.resize(self.unsorted.len(), [0.0; 2]);
        if let Some(&(.., any)) = self.unsorted.first() {
            self.values.resize(self.unsorted.len(), any);
        }
        for &(cell, position, value) in &self.unsorted {
            self.starts[cell] -= 1;
            let index = self.starts[cell] as usize;
            (self.positions[index], self.values[index]) =
                ((position - self.grid.origin).cast().into(), value);
        }
    }

    /// The entries within `reach`, each with the square of its distance.
    pub fn within(&self, point: Vec2, reach: f64) -> impl Iterator<Item = (f32, &T)> + Clone {
        let distances = self
            .runs(point, reach)
            .flatten()
            .map(move |index| (self.squared_distance(index, point), index));
        distances
            .filter(move |&(squared, _)| f64::from(squared) <= reach * reach)
            .map(|(squared, index)| (squared, &self.values[index]))
    }

    /// Up to `N` entries within `reach` that are `wanted`, nearest first.
    pub fn nearest<const N: usize>(
        &self,
        point: Vec2,
        reach: f64,
        wanted: impl Fn(&T) -> bool,
    ) -> impl Iterator<Item = &T> {
        // A few spare, for those who turn out not to be wanted. A distance and an index sort
        // together as one number.
        const KEPT: usize = 10;
        let mut best = [u64::MAX; KEPT];
        // In a dense crowd a small circle already holds enough.
        let reach = if self.crowding(point) > KEPT {
            reach / 3.0
        } else {
            reach
        };
        for run in self.runs(point, reach) {
            for index in run {
                let squared = self.squared_distance(index, point);
                let mut carried = u64::from(squared.to_bits()) << 32 | index as u64;
                if f64::from(squared) <= reach * reach && carried < best[KEPT - 1] {
                    best.iter_mut().for_each(|kept| {
                        (*kept, carried) = ((*kept).min(carried), (*kept).max(carried))
                    });
                }
            }
        }
        best.into_iter()
            .take_while(|&kept| kept != u64::MAX)
            .map(|kept| &self.values[kept as u32 as usize])
            .filter(move |value| wanted(value))
            .take(N)
    }

    /// The indexes in each row of the cells round a point.
    fn runs(
        &self,
        point: Vec2,
        reach: f64,
    ) -> impl Iterator<Item = std::ops::Range<usize>> + Clone {
        self.runs_in(Bounds::at(point).padded(reach))
    }

    fn runs_in(
        &self,
        bounds: Bounds,
    ) -> impl Iterator<Item = std::ops::Range<usize>> + Clone + use<'_, T> {
        let ((left, bottom), (right, top)) =
            (self.grid.locate(bounds.min), self.grid.locate(bounds.max));
        (bottom..top + 1)
            .map(|row| row * self.grid.columns)
            .map(move |row| self.starts[row + left] as usize..self.starts[row + right + 1] as usize)
    }

    fn squared_distance(&self, index: usize, point: Vec2) -> f32 {
        (nalgebra::Vector2::from(self.positions[index]) - (point - self.grid.origin).cast())
            .norm_squared()
    }

    fn crowding(&self, point: Vec2) -> usize {
        let cell = self.grid.index(point);
        (self.starts[cell + 1] - self.starts[cell]) as usize
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn the_grid_finds_what_a_full_search_finds_also_beyond_its_edge() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
        let mut point = || {
            Vec2::new(
                random.random_range(-5.0..25.0),
                random.random_range(-5.0..15.0),
            )
        };
        let points: Vec<_> = (0..200).map(|_| point()).collect();
        let mut buckets = Buckets::new(Bounds::at(Vec2::new(10.0, 5.0)).padded(10.0), 1.0);
        buckets.fill(points.iter().copied().zip(0..points.len()));
        for (centre, reach) in (1..60).map(|round| (point(), 0.1 * f64::from(round))) {
            let metres = |index: &usize| (points[*index] - centre).norm();
            let mut expected: Vec<_> = (0..points.len())
                .filter(|index| metres(index) <= reach)
                .collect();
            let mut found: Vec<_> = buckets
                .within(centre, reach)
                .map(|(_, &index)| index)
                .collect();
            found.sort_unstable();
            assert_eq!(found, expected);
            expected.sort_by(|a, b| metres(a).total_cmp(&metres(b)));
            expected.truncate(3);
            if buckets.crowding(centre) <= 10 {
                assert!(buckets.nearest::<3>(centre, reach, |_| true).eq(&expected));
            }
        }
    }
}
