//! The lattice model.

use std::path::PathBuf;

use pyo3::prelude::*;
use throng::model::lattice::{self, Cell, Smoothing, Tensor, Walk};
use throng::{Bounds, Grid, ModelError};

use crate::errors::{failure, misuse, point};

#[pyclass(module = "throng._throng")]
pub struct Lattice(lattice::Lattice);

/// A tensor's name, and whether to use plain frequencies.
type Reading = (String, bool);
type Path = Vec<(f64, f64)>;

fn chosen((name, is_plain): Reading) -> PyResult<(Tensor, Smoothing)> {
    let tensor =
        Tensor::named(&name).map_err(|cause| misuse(format!("the tensor is {name:?}: {cause}")))?;
    Ok((
        tensor,
        if is_plain {
            Smoothing::None
        } else {
            Smoothing::BackOff
        },
    ))
}

impl Lattice {
    fn cell(&self, pair: [f64; 2]) -> PyResult<Cell> {
        let [x, y] = pair;
        self.0
            .cell_at(point("a point", pair)?)
            .ok_or_else(|| misuse(format!("({x}, {y}) is outside the lattice")))
    }

    fn path(&self, cells: Vec<Cell>) -> Path {
        cells
            .into_iter()
            .map(|cell| self.0.centre(cell))
            .map(|centre| (centre.x, centre.y))
            .collect()
    }
}

#[pymethods]
impl Lattice {
    #[new]
    fn new(bounds: [f64; 4], cell: f64, period: f64) -> PyResult<Self> {
        let [left, bottom, right, top] = bounds;
        let (min, max) = (
            point("a corner", [left, bottom])?,
            point("a corner", [right, top])?,
        );
        if left >= right || bottom >= top {
            return Err(misuse(
                "the bounds are left, bottom, right and top, and these hold nothing",
            ));
        }
        lattice::Lattice::new(Grid::covering(Bounds { min, max }, cell), period)
            .map(Self)
            .map_err(misuse)
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        lattice::Lattice::load(&path).map(Self).map_err(failure)
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0.save(&path).map_err(failure)
    }

    fn moves(&self) -> u64 {
        self.0.moves()
    }

    fn learn(&mut self, track: Vec<[f64; 3]>) -> PyResult<()> {
        let checked = |[time, x, y]: [f64; 3]| {
            ModelError::require("a time", time, -1e11..=1e11).map_err(misuse)?;
            Ok((time, point("a position", [x, y])?))
        };
        let track: Vec<_> = track.into_iter().map(checked).collect::<PyResult<_>>()?;
        if !track.is_sorted_by(|a, b| a.0 <= b.0) {
            return Err(misuse(
                "a track's times go backward; give one person's rows, in order",
            ));
        }
        let mut walk = Walk::default();
        track
            .into_iter()
            .for_each(|(time, position)| self.0.follow(&mut walk, time, position));
        self.0.finish(&walk);
        Ok(())
    }

    fn probability(&self, path: Vec<[f64; 2]>, reading: Reading) -> PyResult<f64> {
        let (tensor, smoothing) = chosen(reading)?;
        self.0.require_moves().map_err(misuse)?;
        let cells: Vec<_> = path
            .into_iter()
            .map(|pair| self.cell(pair))
            .collect::<PyResult<_>>()?;
        Ok(self.0.path_probability(tensor, &cells, smoothing))
    }

    fn likeliest_path(
        &self,
        py: Python<'_>,
        start: [f64; 2],
        goal: [f64; 2],
        reading: Reading,
    ) -> PyResult<Path> {
        let ((tensor, smoothing), start, goal) =
            (chosen(reading)?, self.cell(start)?, self.cell(goal)?);
        let cells = py.detach(|| {
            self.0
                .most_probable_path(tensor, smoothing, start, |cell| cell == goal)
        });
        Ok(self.path(cells.map_err(misuse)?))
    }

    fn simulate(
        &self,
        py: Python<'_>,
        walkers: usize,
        seed: u64,
        reading: Reading,
    ) -> PyResult<Vec<Path>> {
        let (tensor, smoothing) = chosen(reading)?;
        ModelError::require("the number of walkers", walkers as f64, 1.0..=1e6).map_err(misuse)?;
        let paths = py.detach(|| self.0.simulate(tensor, smoothing, None, walkers, seed));
        Ok(paths
            .map_err(misuse)?
            .into_iter()
            .map(|cells| self.path(cells))
            .collect())
    }
}
