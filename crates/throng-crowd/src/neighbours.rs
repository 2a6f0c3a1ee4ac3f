//! Finds the points near a place, in a time that does not grow with their number: a spatial hash.

use throng_floor::Vec2;

const NONE: u32 = u32::MAX;

#[derive(Default)]
pub struct Neighbours {
    side: f64,
    /// By bucket, its first point; and by point, its cell and the next in its bucket.
    first: Vec<u32>,
    points: Vec<([i32; 2], u32)>,
}

impl Neighbours {
    /// In place of the last. No search reaches further than `reach`.
    pub fn fill(&mut self, reach: f64, points: impl ExactSizeIterator<Item = Vec2>) {
        self.side = reach;
        self.first.clear();
        self.first
            .resize((4 * points.len()).next_power_of_two(), NONE);
        self.points.clear();
        for (index, point) in (0..).zip(points) {
            let cell = self.cell(point);
            let bucket = self.bucket(cell);
            self.points
                .push((cell, std::mem::replace(&mut self.first[bucket], index)));
        }
    }

    fn cell(&self, point: Vec2) -> [i32; 2] {
        [point.x, point.y].map(|metres| (metres / self.side).floor() as i32)
    }

    fn bucket(&self, [column, row]: [i32; 2]) -> usize {
        column.wrapping_add(row.wrapping_mul(7919)) as usize & (self.first.len() - 1)
    }

    /// Visits the index of every point within reach, and of some beyond.
    #[inline]
    pub fn around(&self, point: Vec2, mut visit: impl FnMut(usize)) {
        let [column, row] = self.cell(point);
        for down in -1..=1 {
            for across in -1..=1 {
                let cell = [column.wrapping_add(across), row.wrapping_add(down)];
                let mut next = self.first[self.bucket(cell)];
                while let Some(&(own, later)) = self.points.get(next as usize) {
                    if own == cell {
                        visit(next as usize);
                    }
                    next = later;
                }
            }
        }
    }
}
