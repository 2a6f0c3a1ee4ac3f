//! The section `counts`.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::values::{Metronome, Micros, Point, Running, Square};

#[derive(Serialize, Deserialize)]
pub struct CountsV4<Q = Queue> {
    pub passages: Vec<(i64, Passage)>,
    pub zones: Zones<Q>,
    pub trips: TripsV4,
}

#[derive(Serialize, Deserialize)]
pub struct Counts {
    pub passages: Vec<(i64, Passage)>,
    pub zones: Zones,
    pub trips: Trips,
    pub lines: LineCounts,
}

#[derive(Serialize, Deserialize)]
pub struct Passage {
    pub position: Point,
    pub seen: [Point; 2],
    pub time: Micros,
    pub crossings: Vec<Pending>,
    pub stays: Vec<Stay>,
}

#[derive(Serialize, Deserialize)]
pub struct Pending {
    pub line: SmolStr,
    pub time: Micros,
    pub direction: i8,
    pub is_likely: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Stay {
    pub zone: SmolStr,
    pub since: Micros,
    pub came_from: Option<Point>,
}

#[derive(Serialize, Deserialize)]
pub struct Zones<Q = Queue> {
    pub metronomes: [Metronome; 2],
    pub counted: Option<(Micros, bool)>,
    pub names: Vec<SmolStr>,
    pub usual: Vec<Usual>,
    pub outlooks: Vec<Outlook>,
    pub queues: Vec<(SmolStr, Q)>,
    pub alarms: Alarms,
}

#[derive(Serialize, Deserialize)]
pub struct Usual(pub [(f64, f64); 3]);

#[derive(Serialize, Deserialize)]
pub struct Outlook {
    pub horizon: f64,
    pub zones: Vec<OfZone>,
    pub onward: Onward,
    pub skill: [f64; 2],
    pub trials: Vec<Trial>,
}

#[derive(Serialize, Deserialize)]
pub struct OfZone {
    pub sums: Sums,
    pub weights: [f64; 6],
    pub range: Range,
    pub newcomers: Running,
    pub own_excess: Running,
}

#[derive(Serialize, Deserialize)]
pub struct Sums {
    pub normal: Square<6>,
    pub target: [f64; 6],
}

#[derive(Serialize, Deserialize)]
pub struct Trial {
    pub due: Micros,
    pub people: Vec<(i64, Situation)>,
    pub guesses: Vec<Guess>,
}

#[derive(Serialize, Deserialize)]
pub struct Guess {
    pub occupancy: Occupancy,
    pub usual: f64,
    pub predictors: [f64; 6],
    pub departure: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Onward(pub Vec<(Situation, Outcomes)>);

#[derive(Serialize, Deserialize)]
pub struct Situation(pub i16, pub i16, pub u8);

#[derive(Serialize, Deserialize)]
pub struct Outcomes(pub f32, pub Vec<(u32, f32)>);

#[derive(Serialize, Deserialize)]
pub struct Range {
    pub reach: [f64; 2],
    pub checks: f64,
}

#[derive(Serialize, Deserialize)]
pub struct QueueV3 {
    pub clock: f64,
    pub departures: Vec<f64>,
    pub stay: Running,
    pub told: Vec<(Micros, f64)>,
    pub range: Range,
}

#[derive(Serialize, Deserialize)]
pub struct Queue {
    pub clock: f64,
    pub departures: Vec<f64>,
    pub stay: Running,
    pub told: Vec<(Micros, f64)>,
    pub range: Range,
    pub filled: Option<Micros>,
    pub emptied: Option<Micros>,
    pub alone: Running,
}

#[derive(Serialize, Deserialize)]
pub struct Alarms {
    pub raised: Vec<(SmolStr, Event)>,
    pub turning: Vec<(SmolStr, Micros)>,
    pub recent: Vec<Event>,
}

#[derive(Serialize, Deserialize)]
pub struct Event {
    pub time: Micros,
    pub number: i64,
    pub limit: SmolStr,
    pub zone: SmolStr,
    pub measure: Measure,
    pub horizon: Option<f64>,
    pub is_raised: bool,
    pub value: Option<f64>,
    pub above: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Occupancy {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

#[derive(Serialize, Deserialize)]
pub enum Measure {
    Occupancy,
    Density,
    Wait,
    Flow,
}

#[derive(Serialize, Deserialize)]
pub struct TripsV4 {
    pub period: Option<Micros>,
    pub sums: Vec<(Ends, (i64, [f64; 3]))>,
}

#[derive(Serialize, Deserialize)]
pub struct Trips {
    pub period: Option<Micros>,
    pub sums: Vec<(Ends, [f64; 4])>,
    pub owed: Vec<(Ends, f64)>,
}

#[derive(Serialize, Deserialize)]
pub struct LineCounts {
    pub open: Vec<(SmolStr, [Tally; 2])>,
}

#[derive(Serialize, Deserialize)]
pub struct Tally {
    pub rows: f64,
    pub rows_counted: f64,
    pub counted: f64,
    pub flux: f64,
}

/// An entrance and an exit.
type Ends = [Option<SmolStr>; 2];
