//! The geodesic model's time factor, as contours and as a surface.

use throng_floor::{Bounds, Grid, Vec2};
use throng_models::geodesic::Potential;
use throng_site::Area;

use super::figure::{INK, Mark, PALETTE, Panel, Scale};
use super::space::Space;

const LABEL: &str = "(f - 1) × 1e15";
const CONTOURS: u32 = 18;

/// f − 1 at the centres of a grid; `None` off the floor.
pub struct TimeFactor {
    grid: Grid,
    values: Vec<Option<f64>>,
    scale: Scale,
}

impl TimeFactor {
    pub fn sample(
        potential: &Potential<'_>,
        floor: Option<&Area>,
        bounds: Bounds,
        samples: usize,
    ) -> Self {
        let grid = Grid::within_budget(bounds, 0.0, samples);
        let value = |at: Vec2| {
            floor
                .is_none_or(|floor| floor.contains(at))
                .then(|| potential.time_factor_excess(at) * 1e15)
        };
        let values: Vec<_> = (0..grid.len())
            .map(|index| value(grid.centre(index)))
            .collect();
        let scale = Scale::new(
            LABEL,
            0.0,
            values.iter().flatten().copied().fold(0.0, f64::max),
        );
        Self {
            grid,
            values,
            scale,
        }
    }

    /// The corners of each square between four samples, anticlockwise.
    fn squares(&self) -> impl Iterator<Item = [(Vec2, f64); 4]> {
        let columns = self.grid.columns;
        (0..self.grid.len().saturating_sub(columns))
            .filter(move |index| index % columns + 1 < columns)
            .filter_map(move |index| {
                let corner = |index: usize| Some((self.grid.centre(index), self.values[index]?));
                Some([
                    corner(index)?,
                    corner(index + 1)?,
                    corner(index + columns + 1)?,
                    corner(index + columns)?,
                ])
            })
    }

    pub fn contours(&self, title: &str) -> Panel {
        let mut panel = Panel {
            scale: Some(self.scale.clone()),
            ..Panel::map(title, self.grid.bounds())
        };
        for (index, value) in self
            .values
            .iter()
            .enumerate()
            .filter_map(|(index, value)| Some((index, (*value)?)))
        {
            let centre = self.grid.centre(index);
            panel.marks.push(Mark::Box {
                bounds: Bounds::at(centre).padded(self.grid.cell / 2.0),
                colour: self.scale.colour(value),
            });
        }
        for (square, level) in self.squares().flat_map(|square| {
            (1..CONTOURS).map(move |level| {
                (
                    square,
                    self.scale.high * f64::from(level) / f64::from(CONTOURS),
                )
            })
        }) {
            let sides = (0..4)
                .map(|side| (square[side], square[(side + 1) % 4]))
                .filter(|(a, b)| (a.1 < level) != (b.1 < level));
            let crossings: Vec<Vec2> = sides
                .map(|(a, b)| a.0.lerp(&b.0, (level - a.1) / (b.1 - a.1)))
                .collect();
            crossings
                .chunks(2)
                .for_each(|pair| panel.line(pair.into(), [235; 3], 1));
        }
        panel
    }

    pub fn surface(&self, title: &str, walker: (Vec2, f64)) -> Panel {
        let space = Space::new(self.grid.bounds(), [0.0, self.scale.high]);
        let mut panel = Panel {
            scale: Some(self.scale.clone()),
            ..space.panel(title, ["x (m)", "y (m)", LABEL])
        };
        let mut squares: Vec<_> = self.squares().collect();
        squares.sort_by(|a, b| {
            space
                .nearness(a[0].0.push(0.0))
                .total_cmp(&space.nearness(b[0].0.push(0.0)))
        });
        for square in squares {
            // Slopes that face away from the light are darker, which is what shows the relief.
            let slope = (square[1].1 - square[0].1 + square[0].1 - square[3].1) / self.grid.cell
                * self.grid.bounds().size().max()
                / self.scale.high;
            let colour = self
                .scale
                .colour(square.iter().map(|corner| corner.1).sum::<f64>() / 4.0)
                .map(|part| (f64::from(part) * (0.92 + 0.25 * (0.3 * slope).tanh())) as u8);
            panel.marks.push(Mark::Fill {
                points: square
                    .map(|(at, value)| space.project(at.push(value)))
                    .into(),
                colour,
            });
        }
        mark_walker(&mut panel, space.project(walker.0.push(walker.1 * 1e15)));
        panel
    }
}

pub fn mark_walker(panel: &mut Panel, at: Vec2) {
    panel.marks.extend([
        Mark::Dot {
            at,
            colour: INK,
            radius: 6,
        },
        Mark::Dot {
            at,
            colour: PALETTE[0],
            radius: 5,
        },
    ]);
}
