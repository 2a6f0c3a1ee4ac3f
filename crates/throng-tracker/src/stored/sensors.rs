//! The section `sensors`.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::frames::Cadence;
use super::values::{Micros, Point, Running};

#[derive(Serialize, Deserialize)]
pub struct Sensors {
    pub all: Vec<Sensor>,
    pub numbers: Vec<(SmolStr, usize)>,
}

#[derive(Serialize, Deserialize)]
pub struct Sensor {
    pub id: SmolStr,
    pub noise: f64,
    pub listed: bool,
    pub has_coverage: bool,
    pub period: f64,
    pub track_period: f64,
    pub first_frame: Option<Micros>,
    pub last_frame: Option<Micros>,
    pub last_complete: Option<Micros>,
    pub health: Health,
    pub intervals: u32,
    pub track_intervals: u32,
    pub registration: Registration,
    pub detection: DetectionRecord,
    pub ids: IdTrust,
    pub stature: Stature,
    pub placeholder: Placeholder,
    pub account: Account,
}

#[derive(Serialize, Deserialize)]
pub struct Health {
    pub cadence: Cadence,
    pub may_rest: bool,
    pub picture: (u64, Micros),
    pub witnesses: [Point; 3],
    pub were_all_moving: bool,
    pub frozen: bool,
    pub told_silent: bool,
    pub had_counted_on: bool,
    pub restarted: Option<Micros>,
    pub alive: Vec<SmolStr>,
}

#[derive(Serialize, Deserialize)]
pub struct Registration {
    pub offset: Point,
    pub comparisons: f64,
    pub disagreement: Running,
    pub log_noise_factor: f64,
    pub innovations: f64,
}

#[derive(Serialize, Deserialize)]
pub struct DetectionRecord {
    pub frames: f64,
    pub overall: [f64; 2],
    pub cells: Vec<([i32; 2], Counts)>,
}

#[derive(Serialize, Deserialize)]
pub struct Counts {
    pub detections: f32,
    pub expected: f32,
    pub clutter: f32,
}

#[derive(Serialize, Deserialize)]
pub struct IdTrust {
    pub kept: Running,
    pub honoured: Running,
    pub unused: bool,
    pub suspects: Vec<(SmolStr, Micros)>,
}

#[derive(Serialize, Deserialize)]
pub struct Stature {
    pub boxes: f64,
    pub median: f64,
    pub scatter: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Placeholder {
    pub coincided: Option<Point>,
    pub position: Option<Point>,
}

#[derive(Serialize, Deserialize)]
pub struct Account {
    pub ever: Taken,
    pub lately: Taken,
    pub missed: Running,
    pub told: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Taken {
    pub people: f64,
    pub clutter: f64,
    pub off_floor: f64,
}
