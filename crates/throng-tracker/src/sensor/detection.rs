//! What a sensor's record shows of its detection probability and its clutter, overall and place by
//! place.

use rustc_hash::FxHashMap;
use throng_floor::Vec2;

use super::parameters::SENSOR;
use crate::stored;

/// Places beyond so many go by the sensor's overall figures.
const MOST_CELLS: usize = 20_000;

#[derive(Clone, Copy, Debug, Default)]
struct Counts {
    detections: f32,
    /// The detections that a faultless sensor would have made.
    expected: f32,
    clutter: f32,
}

stored::store_as!(Counts => stored::sensors::Counts { detections, expected, clutter });

#[derive(Clone, Debug, Default)]
pub struct DetectionRecord {
    frames: f64,
    /// Detections and chances.
    overall: [f64; 2],
    cells: FxHashMap<[i32; 2], Counts>,
}

stored::store_as!(DetectionRecord => stored::sensors::DetectionRecord { frames, overall, cells });

fn cell_of(position: Vec2) -> [i32; 2] {
    // The cast rounds toward zero, and is much quicker than a floor.
    [position.x, position.y]
        .map(|metres| (metres / SENSOR.learning_cell) as i32 - i32::from(metres < 0.0))
}

impl DetectionRecord {
    pub fn count_frame(&mut self) {
        self.frames += 1.0;
        if self.frames >= SENSOR.detection_memory {
            (self.frames, self.overall) =
                (self.frames / 2.0, self.overall.map(|count| count / 2.0));
            for counts in self.cells.values_mut() {
                *counts = Counts {
                    detections: counts.detections / 2.0,
                    expected: counts.expected / 2.0,
                    clutter: counts.clutter / 2.0,
                };
            }
        }
    }

    /// Of someone in plain sight. A place leans on the sensor's overall figure, and that on the
    /// prior.
    pub fn detection_probability(&self, position: Vec2) -> f64 {
        let leaning = |[detections, expected]: [f64; 2], prior: f64| {
            (detections + SENSOR.detection_prior_looks * prior)
                / (expected + SENSOR.detection_prior_looks)
        };
        let here = self.at(position);
        leaning(
            [here.detections.into(), here.expected.into()],
            leaning(self.overall, SENSOR.detection_prior),
        )
        .clamp(0.05, 0.99)
    }

    /// False measurements per square metre in a frame.
    pub fn clutter(&self, position: Vec2) -> f64 {
        f64::from(self.at(position).clutter)
            / (SENSOR.learning_cell
                * SENSOR.learning_cell
                * (self.frames + SENSOR.detection_prior_looks))
    }

    pub fn learn_look(&mut self, position: Vec2, detected: f64, expected: f64) {
        self.overall = [self.overall[0] + detected, self.overall[1] + expected];
        self.change(position, |counts| {
            counts.detections += detected as f32;
            counts.expected += expected as f32;
        });
    }

    pub fn learn_clutter(&mut self, position: Vec2, measurements: f64) {
        self.change(position, |counts| counts.clutter += measurements as f32);
    }

    fn at(&self, position: Vec2) -> Counts {
        self.cells
            .get(&cell_of(position))
            .copied()
            .unwrap_or_default()
    }

    fn change(&mut self, position: Vec2, change: impl FnOnce(&mut Counts)) {
        if self.cells.len() < MOST_CELLS || self.cells.contains_key(&cell_of(position)) {
            change(self.cells.entry(cell_of(position)).or_default());
        }
    }
}
