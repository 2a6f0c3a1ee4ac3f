//! Frames and counters' readings, as the journal and the checkpoint hold them.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::values::{Micros, Point};

#[derive(Serialize, Deserialize)]
pub struct Frame {
    pub sensor: SmolStr,
    pub time: Micros,
    pub complete: bool,
    pub observations: Vec<Observation>,
    pub events: Vec<TrackEvent>,
    pub space: Space,
    pub cadence: Cadence,
}

#[derive(Serialize, Deserialize)]
pub struct Observation {
    pub id: Option<SmolStr>,
    pub position: Point,
    pub covariance: [f32; 3],
    pub edges: Option<[f32; 4]>,
    pub confidence: Option<f32>,
}

#[derive(Serialize, Deserialize)]
pub enum Space {
    Own,
    Image,
    Floor,
    UnitImage,
    CentredImage,
}

#[derive(Serialize, Deserialize)]
pub enum Cadence {
    Always,
    WhileOccupied,
    Changes,
    Rows,
    NeverEmpty,
}

/// A variant may be added at the end.
#[derive(Serialize, Deserialize)]
pub enum TrackEvent {
    Ended(SmolStr),
    Renamed(SmolStr, SmolStr),
    Alive(Vec<SmolStr>),
    Still(SmolStr),
    Lost(SmolStr, Point, f64),
    Merged(SmolStr, Vec<SmolStr>),
    Split(SmolStr, Vec<SmolStr>),
    OtherClass(Observation),
}

/// A variant may be added at the end.
#[derive(Serialize, Deserialize)]
pub enum Input {
    Frame(Frame),
    Silence(f64),
    Shed(u8),
    Redelivered(Frame),
    Witness(Micros),
    Count(Reading),
    RedeliveredCount(Reading),
    Call(super::station::Call),
}

#[derive(Serialize, Deserialize)]
pub struct Reading {
    pub counter: SmolStr,
    pub time: Micros,
    pub since: Option<Micros>,
    pub counts: [Option<u64>; 2],
    pub is_total: bool,
}

/// One entry of the journal.
#[derive(Serialize, Deserialize)]
pub enum Record {
    Input(Input),
    Site(String),
}
