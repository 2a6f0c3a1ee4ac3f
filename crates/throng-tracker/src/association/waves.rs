//! Groups a tick's frames into waves. The frames of a wave see different parts of the floor, so
//! they are associated at once.
//!
//! It is a greedy colouring, by squares of the floor. It knows nothing of threads, so their number
//! cannot change a row.

use throng_floor::{Bounds, Grid};

/// Two frames whose views are within twice so many metres of each other may gate the same person.
const APART: f64 = 7.0;
/// So many frames keep a processor's cores busy. More would only take memory.
const LARGEST_WAVE: usize = 32;

pub struct Waves {
    grid: Grid,
    /// For each square, a bit for each wave that looks at it, counted from `first`.
    used: Vec<u64>,
    first: usize,
    /// For each sensor, the wave after that of its last frame.
    earliest: Vec<usize>,
    /// Each frame's wave and number.
    order: Vec<(usize, usize)>,
}

impl Waves {
    pub fn new(reach: Bounds) -> Self {
        let grid = Grid::within_budget(reach, 2.0, 10_000);
        Self {
            grid,
            used: vec![0; grid.len()],
            first: 0,
            earliest: Vec::new(),
            order: Vec::new(),
        }
    }

    /// Each of so many frames is a wave of its own.
    pub fn in_turn(&mut self, frames: usize) {
        self.order.clear();
        self.order
            .extend((0..frames).map(|number| (number, number)));
    }

    /// From each frame's sensor and the box that it looks at.
    pub fn arrange(&mut self, views: impl Iterator<Item = (usize, Option<Bounds>)>) {
        self.used.fill(0);
        self.order.clear();
        self.earliest.clear();
        self.first = 0;
        for (number, (sensor, view)) in views.enumerate() {
            self.earliest.resize(self.earliest.len().max(sensor + 1), 0);
            let (grid, view) = (self.grid, view.map(|view| view.padded(APART)));
            let runs = view.into_iter().flat_map(move |view| {
                let ((left, bottom), (right, top)) = (grid.locate(view.min), grid.locate(view.max));
                (bottom..=top)
                    .map(move |row| row * grid.columns + left..row * grid.columns + right + 1)
            });
            let too_early = 1_u64
                .unbounded_shl(self.earliest[sensor].saturating_sub(self.first) as u32)
                .wrapping_sub(1);
            let mut taken = runs
                .clone()
                .flat_map(|run| &self.used[run])
                .fold(too_early, |taken, waves| taken | waves);
            if taken == u64::MAX {
                self.used.fill(0);
                (self.first, taken) = (self.first + u64::BITS as usize, 0);
            }
            let free = taken.trailing_ones() as usize;
            runs.for_each(|run| {
                self.used[run]
                    .iter_mut()
                    .for_each(|waves| *waves |= 1 << free)
            });
            self.earliest[sensor] = self.first + free + 1;
            self.order.push((self.first + free, number));
        }
        self.order.sort_unstable();
    }

    /// The numbers of each wave's frames.
    pub fn iter(&self) -> impl Iterator<Item = impl ExactSizeIterator<Item = usize>> {
        let waves = self
            .order
            .chunk_by(|a, b| a.0 == b.0)
            .flat_map(|wave| wave.chunks(LARGEST_WAVE));
        waves.map(|wave| wave.iter().map(|&(_, number)| number))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use throng_floor::Vec2;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn views_of_a_wave_lie_apart_and_each_sensor_keeps_its_order(
            frames in prop::collection::vec((0..12_usize, 0.0..200.0, 0.0..60.0, 0.0..60.0), 0..300),
        ) {
            let view = |number: usize| Bounds::at(Vec2::new(frames[number].1, frames[number].2)).padded(frames[number].3);
            let mut waves = Waves::new(Bounds { min: Vec2::zeros(), max: Vec2::new(200.0, 60.0) });
            waves.arrange((0..frames.len()).map(|number| (frames[number].0, Some(view(number)))));
            let (mut latest, mut count) = ([None; 12], 0);
            for wave in waves.iter().map(Vec::from_iter) {
                for (index, &number) in wave.iter().enumerate() {
                    prop_assert!(latest[frames[number].0].replace(number) < Some(number));
                    for &other in &wave[..index] {
                        let gap = (view(number).min - view(other).max).sup(&(view(other).min - view(number).max));
                        prop_assert!(gap.max() >= 2.0 * APART && frames[number].0 != frames[other].0);
                    }
                    count += 1;
                }
            }
            prop_assert_eq!(count, frames.len());
        }
    }
}
