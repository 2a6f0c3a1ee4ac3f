//! Three dimensions on a flat panel: a box with labelled edges, seen from above and aside.

use nalgebra::Vector3;
use throng_floor::{Bounds, Vec2};

use super::draw::tidy;
use super::figure::{FAINT, INK, Mark, Panel};

pub struct Space {
    low: Vector3<f64>,
    high: Vector3<f64>,
    /// The box's sides as drawn.
    sides: Vector3<f64>,
}

impl Space {
    pub fn new(floor: Bounds, heights: [f64; 2]) -> Self {
        let sides = (floor.size() / floor.size().max())
            .sup(&Vec2::repeat(0.4))
            .push(0.5);
        Self {
            low: floor.min.push(heights[0]),
            high: floor.max.push(heights[1].max(heights[0] + 1e-9)),
            sides,
        }
    }

    fn view(&self, share: Vector3<f64>) -> Vec2 {
        let at = share.component_mul(&self.sides);
        Vec2::new(
            0.9 * at.x + 0.45 * at.y,
            -0.2 * at.x + 0.45 * at.y + 0.9 * at.z,
        )
    }

    fn share(&self, point: Vector3<f64>) -> Vector3<f64> {
        (point - self.low).component_div(&(self.high - self.low))
    }

    pub fn project(&self, point: Vector3<f64>) -> Vec2 {
        self.view(self.share(point))
    }

    /// What is nearer must be drawn later.
    pub fn nearness(&self, point: Vector3<f64>) -> f64 {
        self.share(point)
            .component_mul(&self.sides)
            .dot(&Vector3::new(0.405, -0.81, 0.495))
    }

    /// An empty panel with the box's far edges and its three axes.
    pub fn panel(&self, title: &str, labels: [&str; 3]) -> Panel {
        let corner = |bits: u8| Vector3::from_fn(|axis, _| f64::from(bits >> axis & 1));
        let frame = Bounds::around((0..8).map(|bits| self.view(corner(bits)))).map_or(
            Bounds {
                min: Vec2::zeros(),
                max: Vec2::x(),
            },
            |frame| frame.padded(0.14),
        );
        let mut panel = Panel {
            labels: None,
            ..Panel::map(title, frame)
        };
        panel.line(
            [0, 2, 3, 7, 6, 4]
                .map(|bits| self.view(corner(bits)))
                .into(),
            FAINT,
            1,
        );
        panel.line([2, 6].map(|bits| self.view(corner(bits))).into(), FAINT, 1);
        for (axis, start, outward) in [
            (0, 0, Vec2::new(-0.02, -0.045)),
            (1, 1, Vec2::new(0.05, -0.02)),
            (2, 0, Vec2::new(-0.055, 0.0)),
        ] {
            let along = |share: f64| self.view(corner(start) + Vector3::ith(axis, share));
            panel.line(vec![along(0.0), along(1.0)], INK, 1);
            let span = self.high[axis] - self.low[axis];
            let decade = 10_f64.powf((span / 5.0).log10().floor());
            let spacing = [1.0, 2.0, 5.0, 10.0]
                .map(|times| times * decade)
                .into_iter()
                .find(|spacing| span / spacing <= 5.0)
                .unwrap_or(span);
            for tick in (self.low[axis] / spacing).ceil() as i64
                ..=(self.high[axis] / spacing).floor() as i64
            {
                let at = along((tick as f64 * spacing - self.low[axis]) / span);
                panel.line(vec![at, at + outward * 0.3], INK, 1);
                panel.marks.push(Mark::Text {
                    at: at + outward,
                    text: tidy(tick as f64 * spacing),
                });
            }
            panel.marks.push(Mark::Text {
                at: if axis == 2 {
                    along(1.0) + Vec2::new(0.0, 0.07)
                } else {
                    along(0.5) + outward * 2.6
                },
                text: labels[axis].into(),
            });
        }
        panel
    }
}
