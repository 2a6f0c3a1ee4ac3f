//! Who is near a point, from a grid that is filled anew for each tick.

use arrayvec::ArrayVec;

use crate::geometry::{Bounds, Grid, Vec2};

pub struct Buckets<T> {
    grid: Grid,
    /// Where each cell's entries begin, and one more for the end.
    starts: Vec<u32>,
    entries: Vec<(Vec2, T)>,
    unsorted: Vec<(usize, Vec2, T)>,
}

impl<T: Copy> Buckets<T> {
    pub fn new(bounds: Bounds, cell: f64) -> Self {
        let grid = Grid::within_budget(bounds, cell, 50_000);
        Self { grid, starts: vec![0; grid.len() + 1], entries: Vec::new(), unsorted: Vec::new() }
    }

    /// A counting sort by cell.
    pub fn fill(&mut self, entries: impl Iterator<Item = (Vec2, T)>) {
        self.unsorted.clear();
        self.unsorted.extend(entries.map(|(position, value)| (self.grid.index(position), position, value)));
        self.starts.fill(0);
        self.unsorted.iter().for_each(|&(cell, ..)| self.starts[cell] += 1);
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.entries.clear();
        self.entries.extend(self.unsorted.iter().map(|&(_, position, value)| (position, value)));
        for &(cell, position, value) in &self.unsorted {
            self.starts[cell] -= 1;
            self.entries[self.starts[cell] as usize] = (position, value);
        }
    }

    /// The entries within `reach`, each with the square of its distance.
    pub fn within(&self, point: Vec2, reach: f64) -> impl Iterator<Item = (f64, &T)> {
        let ((left, bottom), (right, top)) = (self.grid.locate(point.add_scalar(-reach)), self.grid.locate(point.add_scalar(reach)));
        let rows = (bottom..top + 1).map(|row| row * self.grid.columns);
        let runs = rows.flat_map(move |row| &self.entries[self.starts[row + left] as usize..self.starts[row + right + 1] as usize]);
        runs.map(move |(position, value)| ((position - point).norm_squared(), value)).filter(move |&(squared, _)| squared <= reach * reach)
    }

    /// Up to `N` entries within `reach` that are `wanted`, nearest first.
    pub fn nearest<const N: usize>(&self, point: Vec2, reach: f64, wanted: impl Fn(&T) -> bool) -> ArrayVec<(f64, &T), N> {
        let mut found = ArrayVec::<(f64, &T), N>::new();
        // In a dense crowd a small circle already holds enough.
        for reach in [reach / 3.0, reach].into_iter().skip(usize::from(self.crowding(point) < N)) {
            found.clear();
            self.within(point, reach).for_each(|(squared, value)| {
                if (found.is_full() && squared >= found[N - 1].0) || !wanted(value) {
                    return;
                }
                found.truncate(N - 1);
                found.push((squared, value));
                let mut place = found.len() - 1;
                while place > 0 && found[place - 1].0 > squared {
                    found.swap(place - 1, place);
                    place -= 1;
                }
            });
            if found.is_full() {
                break;
            }
        }
        found
    }

    fn crowding(&self, point: Vec2) -> usize {
        let cell = self.grid.index(point);
        (self.starts[cell + 1] - self.starts[cell]) as usize
    }
}
