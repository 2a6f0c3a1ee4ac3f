//! The linear assignment problem, by shortest augmenting paths (Jonker and Volgenant, 1987). The
//! libraries allocate for each problem, and a crowd poses hundreds in a tick.

#[derive(Clone, Copy)]
struct Column {
    row: Option<usize>,
    price: f64,
    /// In the present search: the shortest path to it so far, the column that this comes by, and
    /// whether it is final.
    distance: f64,
    by: Option<usize>,
    is_reached: bool,
}

/// Working memory.
#[derive(Default)]
pub struct Hungarian {
    columns: Vec<Column>,
}

impl Hungarian {
    /// The rows and columns of the matching with the greatest sum of `scores`, which are finite and
    /// come row by row.
    pub fn maximise(
        &mut self,
        rows: usize,
        columns: usize,
        scores: &[f64],
    ) -> impl Iterator<Item = (usize, usize)> {
        // Each row must find a column, so the shorter side plays the rows.
        let oriented = move |a: usize, b: usize| if rows <= columns { (a, b) } else { (b, a) };
        let cost = |a: usize, b: usize| {
            let (row, column) = oriented(a, b);
            -scores[row * columns + column]
        };
        self.columns.clear();
        let free = Column {
            row: None,
            price: 0.0,
            distance: 0.0,
            by: None,
            is_reached: false,
        };
        self.columns.resize(rows.max(columns), free);
        (0..rows.min(columns)).for_each(|row| self.augment(row, cost));
        self.columns
            .iter()
            .enumerate()
            .filter_map(move |(number, column)| Some(oriented(column.row?, number)))
    }

    /// Dijkstra's search from a new row to a free column, on costs less prices.
    fn augment(&mut self, new: usize, cost: impl Fn(usize, usize) -> f64) {
        let columns = &mut self.columns;
        columns.iter_mut().for_each(|column| {
            (column.distance, column.by, column.is_reached) = (f64::MAX, None, false)
        });
        let (mut row, mut by, mut so_far) = (new, None, 0.0);
        let end = loop {
            let open = columns
                .iter_mut()
                .enumerate()
                .filter(|(_, column)| !column.is_reached);
            let relaxed = open.map(|(number, column)| {
                let distance = so_far + cost(row, number) - column.price;
                if distance < column.distance {
                    (column.distance, column.by) = (distance, by);
                }
                (number, column)
            });
            // Most scores are zero, so many columns are equally near. A free one among them ends
            // the search.
            let nearer = |a: &Column, b: &Column| {
                a.distance
                    .total_cmp(&b.distance)
                    .then(a.row.is_some().cmp(&b.row.is_some()))
            };
            let Some((number, nearest)) = relaxed.min_by(|a, b| nearer(a.1, b.1)) else {
                return;
            };
            nearest.is_reached = true;
            let Some(holder) = nearest.row else {
                break number;
            };
            (row, by, so_far) = (
                holder,
                Some(number),
                nearest.distance - cost(holder, number) + nearest.price,
            );
        };
        let length = columns[end].distance;
        columns
            .iter_mut()
            .filter(|column| column.is_reached)
            .for_each(|column| column.price += column.distance - length);
        let mut next = Some(end);
        while let Some(number) = next {
            next = columns[number].by;
            columns[number].row = next.map_or(Some(new), |before| columns[before].row);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn it_scores_as_much_as_a_library_does(
            rows in 1..12_usize,
            columns in 1..12_usize,
            scores in prop::collection::vec(prop_oneof![Just(0.0), Just(3.0), 0.0..30.0], 144),
        ) {
            let scores = scores[..rows * columns].to_vec();
            let own = Vec::from_iter(Hungarian::default().maximise(rows, columns, &scores));
            let (their_rows, their_columns) = lsap::solve(rows, columns, &scores, true).unwrap();
            let total = |pairs: &[(usize, usize)]| pairs.iter().map(|(row, column)| scores[row * columns + column]).sum::<f64>();
            prop_assert!((total(&own) - total(&Vec::from_iter(their_rows.into_iter().zip(their_columns)))).abs() < 1e-9);
            prop_assert!(own.iter().enumerate().all(|(index, a)| own[..index].iter().all(|b| a.0 != b.0 && a.1 != b.1)));
        }
    }
}
