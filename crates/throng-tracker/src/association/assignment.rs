//! The best one-to-one matching on a sparse list of pairs: each group that is connected is solved
//! alone.

use rustc_hash::FxHashMap;

use super::hungarian::Hungarian;

#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub left: usize,
    pub right: usize,
    /// Positive.
    pub score: f64,
}

/// Working memory.
#[derive(Default)]
pub struct Matcher {
    first_of_left: FxHashMap<usize, usize>,
    first_of_right: FxHashMap<usize, usize>,
    leaders: Vec<usize>,
    /// Each pair's group and index.
    order: Vec<(usize, usize)>,
    cells: Vec<(usize, usize)>,
    scores: Vec<f64>,
    chosen: Vec<Option<usize>>,
    taken: Vec<bool>,
    solver: Hungarian,
}

fn leader(leaders: &mut [usize], mut member: usize) -> usize {
    while leaders[member] != member {
        leaders[member] = leaders[leaders[member]];
        member = leaders[member];
    }
    member
}

impl Matcher {
    /// Reports the index of each pair of the matching with the greatest total score.
    ///
    /// The exact solution's cost grows as the cube of a group's size, so one beyond `largest_exact`
    /// is matched greedily.
    pub fn solve(&mut self, pairs: &[Pair], largest_exact: usize, mut accept: impl FnMut(usize)) {
        self.first_of_left.clear();
        self.first_of_right.clear();
        self.leaders.clear();
        self.leaders.extend(0..pairs.len());
        for (index, pair) in pairs.iter().enumerate() {
            for rival in [
                *self.first_of_left.entry(pair.left).or_insert(index),
                *self.first_of_right.entry(pair.right).or_insert(index),
            ] {
                let (own, theirs) = (
                    leader(&mut self.leaders, index),
                    leader(&mut self.leaders, rival),
                );
                self.leaders[own] = theirs;
            }
        }
        let mut order = std::mem::take(&mut self.order);
        order.clear();
        order.extend((0..pairs.len()).map(|index| (leader(&mut self.leaders, index), index)));
        order.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0)
                .then(pairs[b.1].score.total_cmp(&pairs[a.1].score))
                .then(a.1.cmp(&b.1))
        });
        let mut numbers = [
            std::mem::take(&mut self.first_of_left),
            std::mem::take(&mut self.first_of_right),
        ];
        for group in order.chunk_by(|a, b| a.0 == b.0) {
            let (members, best) = (
                group.iter().map(|&(_, index)| pairs[index]),
                pairs[group[0].1],
            );
            if members.clone().all(|pair| pair.left == best.left)
                || members.clone().all(|pair| pair.right == best.right)
            {
                accept(group[0].1);
                continue;
            }
            numbers.iter_mut().for_each(FxHashMap::clear);
            let mut number = |side: usize, key: usize| {
                let next = numbers[side].len();
                *numbers[side].entry(key).or_insert(next)
            };
            self.cells.clear();
            self.cells.extend(
                members
                    .clone()
                    .map(|pair| (number(0, pair.left), number(1, pair.right))),
            );
            self.choose(
                numbers[0].len(),
                numbers[1].len(),
                members.map(|pair| pair.score),
                largest_exact,
            );
            self.cells
                .iter()
                .zip(group)
                .filter(|((row, column), _)| self.chosen[*row] == Some(*column))
                .for_each(|(_, &(_, index))| accept(index));
        }
        ([self.first_of_left, self.first_of_right], self.order) = (numbers, order);
    }

    /// Picks a column for each row, from cells that come best first.
    fn choose(
        &mut self,
        rows: usize,
        columns: usize,
        scores: impl Iterator<Item = f64>,
        largest_exact: usize,
    ) {
        self.chosen.clear();
        self.chosen.resize(rows, None);
        if rows * columns <= largest_exact * largest_exact {
            self.scores.clear();
            self.scores.resize(rows * columns, 0.0);
            self.cells
                .iter()
                .zip(scores)
                .for_each(|(&(row, column), score)| self.scores[row * columns + column] = score);
            for (row, column) in self.solver.maximise(rows, columns, &self.scores) {
                self.chosen[row] = Some(column);
            }
        } else {
            self.taken.clear();
            self.taken.resize(columns, false);
            for &(row, column) in &self.cells {
                if self.chosen[row].is_none() && !std::mem::replace(&mut self.taken[column], true) {
                    self.chosen[row] = Some(column);
                }
            }
        }
    }
}
