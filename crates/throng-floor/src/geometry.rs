//! Vectors, boxes and grids on the floor, in metres.

use serde::{Deserialize, Serialize};

/// A position in metres, or a velocity in metres per second.
pub type Vec2 = nalgebra::Vector2<f64>;

/// The vector turned a quarter turn to the left.
#[doc(hidden)]
#[inline]
pub fn left_of(vector: Vec2) -> Vec2 {
    Vec2::new(-vector.y, vector.x)
}

/// The unit vector, or zero where there is no direction.
#[doc(hidden)]
#[inline]
pub fn unit(vector: Vec2) -> Vec2 {
    vector.try_normalize(1e-9).unwrap_or_default()
}

/// The vector, shortened to `length` if it is longer.
#[doc(hidden)]
pub fn capped(vector: Vec2, length: f64) -> Vec2 {
    vector.cap_magnitude(length)
}

/// The point of the segment from `a` to `b` that is nearest to `point`.
#[doc(hidden)]
pub fn nearest_on_segment(point: Vec2, a: Vec2, b: Vec2) -> Vec2 {
    let along = b - a;
    a + along * ((point - a).dot(&along) / along.norm_squared().max(1e-18)).clamp(0.0, 1.0)
}

/// An upright box.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    /// The lower left corner.
    pub min: Vec2,
    /// The upper right corner.
    pub max: Vec2,
}

impl Bounds {
    /// The smallest box that holds the points, if there are any.
    pub fn around(points: impl IntoIterator<Item = Vec2>) -> Option<Self> {
        points
            .into_iter()
            .map(|point| Self {
                min: point,
                max: point,
            })
            .reduce(|a, b| Self {
                min: a.min.inf(&b.min),
                max: a.max.sup(&b.max),
            })
    }

    /// The box grown by `margin` on every side.
    #[inline]
    pub fn padded(self, margin: f64) -> Self {
        Self {
            min: self.min.add_scalar(-margin),
            max: self.max.add_scalar(margin),
        }
    }

    /// Whether the point lies inside or on the edge.
    #[inline]
    pub fn contains(&self, point: Vec2) -> bool {
        (point.x >= self.min.x)
            & (point.x <= self.max.x)
            & (point.y >= self.min.y)
            & (point.y <= self.max.y)
    }

    /// The box that is one point.
    #[doc(hidden)]
    #[inline]
    pub fn at(point: Vec2) -> Self {
        Self {
            min: point,
            max: point,
        }
    }

    #[doc(hidden)]
    #[inline]
    pub fn centre(&self) -> Vec2 {
        self.min.lerp(&self.max, 0.5)
    }

    #[doc(hidden)]
    #[inline]
    pub fn size(&self) -> Vec2 {
        self.max - self.min
    }

    #[doc(hidden)]
    pub fn area(&self) -> f64 {
        self.size().product()
    }

    #[doc(hidden)]
    pub fn corners(&self) -> [Vec2; 4] {
        [
            self.min,
            Vec2::new(self.max.x, self.min.y),
            self.max,
            Vec2::new(self.min.x, self.max.y),
        ]
    }
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [left, right, bottom, top] = [self.min.x, self.max.x, self.min.y, self.max.y]
            .map(|v| (v * 10.0).round() / 10.0 + 0.0);
        write!(f, "{left}..{right} by {bottom}..{top} m")
    }
}

/// Square cells, numbered row by row from the lower left.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    /// The lower left corner of the first cell.
    pub origin: Vec2,
    /// The side of a cell.
    pub cell: f64,
    /// Cells along x.
    pub columns: usize,
    /// Cells along y.
    pub rows: usize,
}

impl Grid {
    /// The grid of `cell`-sized squares that covers `bounds`.
    pub fn covering(bounds: Bounds, cell: f64) -> Self {
        let count = |length: f64| ((length / cell - 1e-9).ceil() as usize).max(1);
        Self {
            origin: bounds.min,
            cell,
            columns: count(bounds.size().x),
            rows: count(bounds.size().y),
        }
    }

    /// As [`Self::covering`], with larger cells where it would have more than about `most`.
    #[doc(hidden)]
    pub fn within_budget(bounds: Bounds, cell: f64, most: usize) -> Self {
        Self::covering(bounds, cell.max((bounds.area() / most as f64).sqrt()))
    }

    #[doc(hidden)]
    #[expect(clippy::len_without_is_empty, reason = "a grid has at least one cell")]
    #[inline]
    pub fn len(&self) -> usize {
        self.columns * self.rows
    }

    #[doc(hidden)]
    #[inline]
    pub fn bounds(&self) -> Bounds {
        Bounds {
            min: self.origin,
            max: self.origin + Vec2::new(self.columns as f64, self.rows as f64) * self.cell,
        }
    }

    /// Column and row of the cell that holds the point, or of the nearest one.
    #[doc(hidden)]
    #[inline]
    pub fn locate(&self, point: Vec2) -> (usize, usize) {
        let at = (point - self.origin) / self.cell;
        // By way of 32 bits, since that cast is much the quicker.
        (
            (at.x as u32 as usize).min(self.columns - 1),
            (at.y as u32 as usize).min(self.rows - 1),
        )
    }

    #[doc(hidden)]
    #[inline]
    pub fn index(&self, point: Vec2) -> usize {
        let (column, row) = self.locate(point);
        row * self.columns + column
    }

    #[doc(hidden)]
    #[inline]
    pub fn centre(&self, index: usize) -> Vec2 {
        self.origin
            + Vec2::new(
                (index % self.columns) as f64 + 0.5,
                (index / self.columns) as f64 + 0.5,
            ) * self.cell
    }

    /// The cells that touch `bounds`, each with its centre.
    #[doc(hidden)]
    #[inline]
    pub fn cells_in(&self, bounds: Bounds) -> impl Iterator<Item = (usize, Vec2)> + use<> {
        let grid = *self;
        let ((left, bottom), (right, top)) = (self.locate(bounds.min), self.locate(bounds.max));
        (bottom..=top).flat_map(move |row| {
            (left..=right).map(move |column| {
                let centre =
                    grid.origin + Vec2::new(column as f64 + 0.5, row as f64 + 0.5) * grid.cell;
                (row * grid.columns + column, centre)
            })
        })
    }

    /// The cells that touch the square of half-side `reach` round `point`.
    #[doc(hidden)]
    #[inline]
    pub fn cells_near(
        &self,
        point: Vec2,
        reach: f64,
    ) -> impl Iterator<Item = (usize, Vec2)> + use<> {
        self.cells_in(Bounds::at(point).padded(reach))
    }

    /// The nine cells round a point, weighted by a bell that is 1 at the point.
    #[doc(hidden)]
    #[inline]
    pub fn blur(&self, point: Vec2) -> impl Iterator<Item = (usize, f32)> + use<> {
        let reach = 1.7 * self.cell;
        self.cells_near(point, self.cell)
            .map(move |(index, centre)| {
                let falloff = (1.0 - (centre - point).norm_squared() / (reach * reach)).max(0.0);
                (index, (falloff * falloff) as f32)
            })
    }
}

/// The sum of [`Grid::blur`]'s weights.
#[doc(hidden)]
pub const BLUR_CELLS: f64 = 3.0;
