//! What the tracker attaches to a lattice, in its file and in the section `lattice`.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use throng_models::lattice::tally::Tally;

use super::store::store_as;
use super::values::Point;

#[derive(Serialize, Deserialize)]
pub struct KnownExit {
    pub name: SmolStr,
    pub learned: Option<Bounds>,
}

#[derive(Serialize, Deserialize)]
pub struct Traffic {
    pub grid: Grid,
    pub seconds: f64,
    pub births: Tally<4>,
    pub openings: Tally<4>,
    pub events: Tally<6>,
    pub entrances: Grid,
    pub journeys: Vec<(usize, Vec<f32>)>,
    pub all_journeys: Vec<f32>,
}

#[derive(Serialize, Deserialize)]
pub struct Veers {
    pub lanes: Vec<([i32; 3], (f64, f64))>,
}

#[derive(Serialize, Deserialize)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

#[derive(Serialize, Deserialize)]
pub struct Grid {
    pub origin: Point,
    pub cell: f64,
    pub columns: usize,
    pub rows: usize,
}

store_as!(throng_floor::Bounds => Bounds { min, max });
store_as!(throng_floor::Grid => Grid { origin, cell, columns, rows });
