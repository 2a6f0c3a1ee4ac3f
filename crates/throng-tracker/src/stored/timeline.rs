//! Version 2 of the section `timeline`.

use serde::{Deserialize, Serialize};

use super::frames::Frame;
use super::values::Micros;

#[derive(Serialize, Deserialize)]
pub struct Timeline {
    pub now: Option<Micros>,
    pub lead: f64,
    pub wait: f64,
    pub clocks: Vec<Clock>,
    pub ticks: Ticks,
    pub arrivals: u64,
    pub until_review: usize,
    pub witnessed: Option<Micros>,
}

#[derive(Serialize, Deserialize)]
pub struct Ticks {
    pub closed: Option<Micros>,
    pub newest: Micros,
    pub waiting: Vec<(Micros, Vec<(usize, Frame)>)>,
}

#[derive(Serialize, Deserialize)]
pub struct Clock {
    pub offset: f64,
    pub vote: Option<Micros>,
    pub heard_at: Micros,
    pub held: Vec<Held>,
    pub silent: bool,
    pub recent: Vec<Heard>,
    pub newest: Option<Micros>,
    pub delays: [Delays; 2],
    pub window_start: Micros,
    pub drift: Drift,
    pub rests: bool,
    pub same_stamp: u32,
    pub reached: Option<Micros>,
    pub disputed: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Held {
    pub frame: Frame,
    pub serial: u64,
    pub site_time: Option<Micros>,
}

#[derive(Serialize, Deserialize)]
pub struct Heard {
    pub time: Micros,
    pub serial: u64,
    pub fingerprint: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Delays {
    pub worst: f64,
    pub beyond_lateness: u32,
}

#[derive(Serialize, Deserialize)]
pub struct Drift {
    pub window: (Micros, u32, f64),
    pub level: Option<f64>,
    pub steps: u32,
    pub crept: f64,
    pub is_noticed: bool,
    pub correction: f64,
    pub last: Micros,
}
