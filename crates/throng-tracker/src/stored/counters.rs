//! The section `counters`.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::frames::Reading;
use super::values::{Micros, Running};

#[derive(Serialize, Deserialize)]
pub struct Counters {
    pub all: Vec<(SmolStr, Counter)>,
    pub waiting: Vec<((Micros, u64), Reading)>,
    pub arrivals: u64,
    pub jump: Option<Jump>,
}

#[derive(Serialize, Deserialize)]
pub struct Counter {
    pub line: Option<SmolStr>,
    pub kind: [bool; 2],
    pub recent: Vec<(Micros, [Option<u64>; 2])>,
    pub clock: Clock,
    pub device: Device,
    pub health: Health,
    pub heard: Option<Micros>,
    pub passed: [f64; 2],
    pub told_silent: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Jump {
    pub counter: SmolStr,
    pub first: Micros,
}

#[derive(Serialize, Deserialize)]
pub struct Clock {
    pub offset: f64,
    pub odd: Option<Odd>,
    pub anchor: Option<(u64, Micros, Micros)>,
}

#[derive(Serialize, Deserialize)]
pub struct Device {
    pub heard: Option<Micros>,
    pub totals: [Option<Total>; 2],
    pub ways: [bool; 2],
    pub singles: Running,
    pub interval: Running,
    pub jitter: Running,
    pub periods: Vec<Micros>,
}

#[derive(Serialize, Deserialize)]
pub struct Health {
    pub own: [f64; 2],
    pub others: [f64; 2],
    pub lacked: f64,
    pub most_lacked: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Odd {
    pub gap: f64,
    pub since: Micros,
    pub last: Micros,
    pub messages: u32,
}

#[derive(Serialize, Deserialize)]
pub struct Total {
    pub last: u64,
    pub former: Option<(u64, Micros)>,
}
