//! The section `placing`.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::values::{Micros, Point, Square};

#[derive(Serialize, Deserialize)]
pub struct Watch {
    pub sensors: Vec<Watched>,
    pub second: i64,
}

#[derive(Serialize, Deserialize)]
pub struct Watched {
    pub cutter: Cutter,
    pub calibration: [Point; 3],
    pub is_camera: bool,
    pub correction: Option<(Pose, Micros)>,
    pub displacement: Option<Displacement>,
}

#[derive(Serialize, Deserialize)]
pub struct Cutter {
    pub strides: Strides,
    pub open: Vec<(Option<SmolStr>, Open)>,
    pub last_frame: Option<Micros>,
    pub period: f64,
    pub jolted: Option<Micros>,
}

#[derive(Serialize, Deserialize)]
pub struct Open {
    pub start: (Micros, Point),
    pub points: Vec<[f32; 3]>,
    pub has_begun: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Strides(pub [Vec<Stride>; 3]);

#[derive(Serialize, Deserialize)]
pub struct Stride {
    pub time: f64,
    pub position: Point,
    pub velocity: Point,
    pub bend: [f32; 2],
    pub flow: f32,
}

#[derive(Serialize, Deserialize)]
pub struct Pose {
    pub linear: Square<2>,
    pub offset: Point,
}

#[derive(Serialize, Deserialize)]
pub struct Displacement {
    pub metres: f64,
    pub calibration: Option<String>,
}
