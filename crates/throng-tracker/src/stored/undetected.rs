//! The section `undetected`.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::site_map::Grid;
use super::values::{Micros, Point, Square};

/// People, seconds and metres.
type Sums = [f64; 3];

#[derive(Serialize, Deserialize)]
pub struct Undetected {
    pub second: Option<i64>,
    pub watchers: Watchers,
    pub digests: [u64; 2],
    pub first_look: Micros,
    pub regions: Vec<Region>,
    pub particles: Vec<Particle>,
    pub quantum: f64,
    pub travellers: Travellers,
    pub routes: Routes,
    pub attribution: Attribution,
    pub usual: UsualDensity,
    pub inbox: Vec<Passages>,
    pub counted_out: Vec<(usize, f64)>,
    pub tracked: Vec<(Micros, usize, bool)>,
    pub traffic: Traffic,
}

#[derive(Serialize, Deserialize)]
pub struct Watchers {
    pub sensors: Vec<bool>,
    pub anywhere: Option<bool>,
    pub revisit: f64,
    pub counters: Vec<Counting>,
}

#[derive(Serialize, Deserialize)]
pub struct Region {
    pub taps: Vec<Tap>,
    pub ledger: Ledger,
    pub number: Number,
    pub tracks: [f32; 2],
    pub with_rows: f64,
    pub walkers: f64,
    pub ended: Vec<f64>,
    pub scale: f64,
    pub lingerers: Vec<Origins>,
    pub zone_shares: Vec<f64>,
    pub samples: Vec<Point>,
}

#[derive(Serialize, Deserialize)]
pub struct Particle {
    pub position: Point,
    pub heading: Point,
    pub weight: f64,
    pub region: usize,
    pub source: Source,
    pub origin: usize,
    pub exit: Option<usize>,
    pub pace: f32,
    pub bend: f32,
    pub rest: f32,
    pub detour: f32,
    pub age: f32,
    pub seconds: f32,
    pub metres: f32,
}

#[derive(Serialize, Deserialize)]
pub struct Travellers(pub Vec<(i64, Traveller)>);

#[derive(Serialize, Deserialize)]
pub struct Routes {
    pub inflows: Vec<Inflow>,
    pub pace: [f64; 2],
}

#[derive(Serialize, Deserialize)]
pub struct Attribution {
    pub arrivals: Vec<Vec<Arrival>>,
    pub doors: Vec<AtDoor>,
    pub found: [f64; 2],
}

#[derive(Serialize, Deserialize)]
pub struct UsualDensity {
    pub grid: Option<Grid>,
    pub blocks: Vec<[f32; 2]>,
}

#[derive(Serialize, Deserialize)]
pub struct Passages {
    pub counter: usize,
    pub span: [Micros; 2],
    pub people: [Option<f64>; 2],
}

#[derive(Serialize, Deserialize)]
pub struct Traffic {
    pub doors: Vec<Option<SmolStr>>,
    pub trips: Vec<Sums>,
    pub lines: Vec<(SmolStr, [Crossed; 2])>,
    pub outflows: Vec<f64>,
    pub seconds: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Counting {
    pub is_working: bool,
    pub period: Option<f64>,
    pub ways: [bool; 2],
}

#[derive(Serialize, Deserialize)]
pub struct Tap {
    pub counter: usize,
    pub opening: usize,
    pub inward: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Ledger {
    pub first: i64,
    pub seconds: Vec<Second>,
    pub earlier: Vec<Cardinality>,
    pub present: Cardinality,
    pub settled: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Number {
    pub mean: f64,
    pub variance: f64,
    pub lingerers: f64,
    pub leaving: f64,
    pub will_linger: f64,
    pub imbalance: f64,
    pub haste: f64,
    pub surge: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Origins(pub Vec<Sums>);

#[derive(Serialize, Deserialize)]
pub struct Traveller {
    pub sighting: Option<Sighting>,
    pub origins: Vec<(usize, Sums)>,
    pub as_of: Micros,
    pub came_unseen: bool,
    pub is_handed_over: bool,
    pub row: (Micros, f32),
}

#[derive(Serialize, Deserialize)]
pub struct Inflow {
    pub name: SmolStr,
    pub people: f64,
    pub seconds: f64,
    pub noticed: [f64; 2],
    pub assumed: f64,
    pub left: f64,
    pub exits: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Arrival {
    pub position: Point,
    pub heading: Point,
    pub origin: usize,
    pub sums: Sums,
    pub is_assumed: bool,
}

#[derive(Serialize, Deserialize)]
pub struct AtDoor {
    pub origins: Origins,
    pub assumed: Vec<f64>,
    pub paces: [f64; 2],
}

#[derive(Serialize, Deserialize)]
pub struct Crossed {
    pub counted: f64,
    pub unseen: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Second {
    pub tracks: [f32; 2],
    pub hazard: [f32; 2],
    pub usual: f32,
    pub counters: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
pub struct Cardinality(pub Vec<Hypothesis>);

#[derive(Serialize, Deserialize)]
pub struct Sighting {
    pub since: Micros,
    pub first: Point,
    pub time: Micros,
    pub position: Point,
    pub velocity: Point,
    pub is_unexplained: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub hazard: f32,
    pub usual: f32,
    pub counted: [Option<f32>; 2],
}

#[derive(Serialize, Deserialize)]
pub struct Hypothesis {
    pub share: f64,
    pub seconds: f64,
    pub weight: f64,
    pub belief: Belief,
}

#[derive(Serialize, Deserialize)]
pub struct Belief {
    pub mean: [f64; 4],
    pub covariance: Square<4>,
    pub lingering: [f64; 2],
    pub corrected: f64,
    pub usual_haste: f64,
}

#[derive(Serialize, Deserialize)]
pub enum Source {
    Track(i64),
    Counted,
    Assumed(usize),
}
