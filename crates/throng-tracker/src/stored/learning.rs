//! The sections `learning` and `corrections`.

use serde::{Deserialize, Serialize};

use super::values::{Running, Square};

#[derive(Serialize, Deserialize)]
pub struct Learner {
    pub tuning: Tuning,
    pub normal: Square<15>,
    pub target: [f64; 15],
    pub checks: f64,
    pub errors: [Running; 3],
    pub lags: f64,
    pub pace: Running,
    pub vanishing: Rate,
    pub leaving: Rate,
    pub stopping: Rate,
    pub starting: Rate,
    pub seen: Width,
    pub horizons: Vec<Horizon>,
}

#[derive(Serialize, Deserialize)]
pub struct Rate {
    pub events: f64,
    pub seconds: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Width {
    pub log_factor: f64,
    pub inside: Running,
}

#[derive(Serialize, Deserialize)]
pub struct Horizon {
    pub seconds: f64,
    pub width: Width,
    pub error: Running,
}

#[derive(Serialize, Deserialize)]
pub struct Tuning {
    pub gains: Gains,
    pub noise_in_sight: f64,
    pub noise_coasting: [f64; 2],
    pub pace: f64,
    pub vanishing: f64,
    pub leaving: f64,
    pub stopping: f64,
    pub starting: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Gains(pub [f32; 15]);

#[derive(Serialize, Deserialize)]
pub struct ExitModel {
    pub weights: [f64; 9],
    pub curvature: Square<9>,
}

#[derive(Serialize, Deserialize)]
pub enum Model {
    Geodesic,
    Mem,
    Lattice,
    ConstantVelocity,
}

#[derive(Serialize, Deserialize)]
pub struct Corrections {
    pub tiles: Vec<(u64, (f32, [f32; 2]))>,
    pub regressions: Vec<(i64, [Regression; 2])>,
}

#[derive(Serialize, Deserialize)]
pub struct Regression {
    pub normal: Square<5>,
    pub target: [f64; 5],
    pub weights: [f64; 5],
}
