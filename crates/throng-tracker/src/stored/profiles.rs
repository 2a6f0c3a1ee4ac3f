//! The section `profiles`.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::values::{Micros, Point};

#[derive(Serialize, Deserialize)]
pub struct Profile {
    pub correlation: Correlation,
    pub confidences: Confidences,
    pub heights: HeightField,
    pub recycled: Recycled,
    pub overhanging: [f64; 2],
    pub overlapping: [f64; 2],
    pub repeat: Option<f64>,
    pub framing: Framing,
    pub visits: Visits,
    pub sampled: Option<Micros>,
    pub places: Vec<Point>,
    pub fitted: Option<Micros>,
}

#[derive(Serialize, Deserialize)]
pub struct Lags {
    pub streams: Vec<(usize, Stream)>,
    pub votes: Vec<([usize; 2], Vec<Vote>)>,
}

#[derive(Serialize, Deserialize)]
pub struct Belts(pub Vec<(Point, Point)>);

#[derive(Serialize, Deserialize)]
pub struct Correlation {
    pub log_white: f64,
    pub steps: f64,
    pub alike: [f64; 2],
}

#[derive(Serialize, Deserialize)]
pub struct Confidences {
    pub curve: ConfidenceCurve,
    pub record: [[f64; 2]; 16],
}

#[derive(Serialize, Deserialize)]
pub struct HeightField {
    pub level: ([f64; 1], [f64; 1]),
    pub upright: ([f64; 3], [[f64; 3]; 3]),
    pub lead: f64,
    pub samples: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Recycled(pub Vec<Leftover>);

#[derive(Serialize, Deserialize)]
pub struct Framing {
    pub time: Micros,
    pub witnesses: Vec<Witness>,
    pub shift: Point,
    pub furthest: f64,
    pub testimony: usize,
    pub sweep: Point,
    pub jitter: [f64; 2],
    pub growth: f64,
    pub changed: Micros,
    pub beyond: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Visits {
    pub squares: Vec<([i32; 2], Square)>,
    pub total: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Stream {
    pub lag: f64,
    pub covered: Option<[Micros; 2]>,
}

#[derive(Serialize, Deserialize)]
pub struct Vote {
    pub lag: f64,
    pub heading: Point,
}

#[derive(Serialize, Deserialize)]
pub struct ConfidenceCurve {
    pub midpoint: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Leftover {
    pub time: Micros,
    pub position: Point,
    pub variance: f64,
    pub people: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Witness {
    pub id: Option<SmolStr>,
    pub centre: Point,
    pub height: f64,
    pub velocity: Option<Point>,
}

#[derive(Serialize, Deserialize)]
pub struct Square {
    pub visits: f64,
    pub last: f64,
    pub longest: f64,
}
