//! What several sections hold.

use serde::{Deserialize, Serialize};

/// Microseconds since the epoch.
pub type Micros = i64;
pub type Point = [f64; 2];
/// Column by column.
pub type Square<const N: usize> = [[f64; N]; N];

#[derive(Serialize, Deserialize)]
pub struct Running {
    pub mean: f64,
    pub count: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Metronome(pub Option<Micros>);
