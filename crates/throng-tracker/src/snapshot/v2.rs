//! Versions 1 and 2 of the journal and the checkpoint, frozen. These types are only decoded, and
//! must never change.
//!
//! The encoding names no fields, so what no upgrade reads is given as tuples of the right shape.

#![allow(dead_code, reason = "a field must be decoded to reach the next")]

use serde::{Deserialize, Deserializer};
use smol_str::SmolStr;

/// Microseconds since the epoch.
type Micros = i64;
pub type Point = [f64; 2];
type Grid = (Point, f64, usize, usize);

/// A field that came with version 2. In version `V` = 1 it takes no bytes, and has its default.
#[derive(Default)]
pub struct Since2<T, const V: u16>(pub T);

impl<'de, T: Default + Deserialize<'de>, const V: u16> Deserialize<'de> for Since2<T, V> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if V < 2 {
            Ok(Self(T::default()))
        } else {
            T::deserialize(from).map(Self)
        }
    }
}

#[derive(Deserialize)]
pub enum Record<const V: u16> {
    Input(Input<V>),
    Site(String),
}

#[derive(Deserialize)]
pub enum Input<const V: u16> {
    Frame(Frame<V>),
    Silence(f64),
    Shed(u8),
    Redelivered(Frame<V>),
}

#[derive(Deserialize)]
pub struct Frame<const V: u16> {
    pub sensor: SmolStr,
    pub time: Micros,
    pub complete: bool,
    /// The id, the position and the noise.
    pub observations: Vec<(Option<SmolStr>, Point, Option<f32>)>,
    pub events: Vec<TrackEvent>,
    /// Own, image, floor.
    pub space: Since2<u32, V>,
    /// Always, while occupied, changes, rows.
    pub cadence: Since2<u32, V>,
}

#[derive(Deserialize)]
pub enum TrackEvent {
    Ended(SmolStr),
    Renamed(SmolStr, SmolStr),
    Alive(Vec<SmolStr>),
}

#[derive(Deserialize)]
pub struct Timeline<const V: u16> {
    /// Site time, the last tick, the newest frame, the shift and the wait.
    pub times: (Option<Micros>, Option<Micros>, Micros, f64, f64),
    pub clocks: Vec<Clock<V>>,
    pub waiting: Vec<(Micros, Vec<(usize, Frame<V>)>)>,
    pub counters: (u64, usize),
}

type Drift = ((Micros, u32, f64), Option<f64>, u32, f64, bool, f64, Micros);
type Hearing = (
    bool,
    Vec<(Micros, u64, u64)>,
    Option<Micros>,
    [(f64, u32); 2],
    Micros,
);

#[derive(Deserialize)]
pub struct Clock<const V: u16> {
    pub vote: (f64, Option<Micros>, Micros),
    pub held: Vec<(Frame<V>, u64, Option<Micros>)>,
    pub hearing: Hearing,
    pub drift: Since2<(Drift, bool, u32), V>,
}

pub type Sensors<const V: u16> = (Vec<Sensor<V>>, Vec<(SmolStr, usize)>);
type Health = (
    u32,
    bool,
    (u64, Micros),
    [Point; 3],
    bool,
    bool,
    bool,
    bool,
    Option<Micros>,
    Vec<SmolStr>,
);
type Linker = (Vec<(u64, Micros, Point, Point, u32)>, u64);

#[derive(Deserialize)]
pub struct Sensor<const V: u16> {
    pub id: SmolStr,
    listing: (f64, bool, bool),
    pub offset: Point,
    pub comparisons: f64,
    pub period: f64,
    pub track_period: f64,
    pub first_frame: Option<Micros>,
    pub last_frame: Option<Micros>,
    pub last_complete: Option<Micros>,
    pub health: Since2<Health, V>,
    linker: Since2<Linker, V>,
}

pub type Crowd<const V: u16> = (Vec<Option<Person<V>>>, Vec<usize>, u64);
type Moments = ([f64; 4], [[f64; 4]; 4]);
type Handle = (usize, u64);
type Hypothesis<const V: u16> = (
    Handle,
    Moments,
    f64,
    bool,
    (Point, f64),
    f64,
    Since2<Point, V>,
);
type Tentative<const V: u16> = (
    usize,
    Micros,
    Micros,
    Point,
    [f64; 8],
    (f64, Point, f64),
    f64,
    Vec<Hypothesis<V>>,
    Option<Handle>,
    f64,
);
type Belief = (Vec<([[f32; 16]; 7], [i32; 16])>, [f64; 3], bool);
type Forecast = [f64; 8];
type Rollout = (Micros, [f32; 15], [(Forecast, [Point; 15]); 3], usize);
type Cell = (u16, u16);
type Sampler = (Option<(f64, Point)>, f64);
type Snapper = (Sampler, Option<(Cell, u8, u16)>, Option<Cell>, bool);
type Intent = (
    Point,
    Vec<f32>,
    Vec<[f32; 9]>,
    [f64; 8],
    f32,
    Vec<[f32; 9]>,
    usize,
);

#[derive(Deserialize)]
pub struct Person<const V: u16> {
    key: u64,
    /// The slot of the person whom this one is taken to be.
    pub root: usize,
    pub shown: bool,
    tentative: Option<Tentative<V>>,
    pub born: Micros,
    pub last_seen: Micros,
    pub existence: Existence,
    pub record: Option<(i64, Micros, Micros, f64, f64)>,
    centre: Point,
    pub moments: Moments,
    pub bindings: Vec<Binding>,
    row: (Point, Option<(usize, f32)>, (usize, SmolStr)),
    belief: Belief,
    predictions: (Vec<Rollout>, Vec<(Micros, usize, Forecast)>),
    pub walk: Walk,
    pub start: Point,
    pub last_position: Point,
    gait: (f64, Option<bool>, f64, Micros),
    detours: Vec<[f32; 4]>,
    intent: Intent,
}

#[derive(Deserialize)]
pub struct Existence {
    pub hidden: f64,
    pub gone: f64,
    survival: (f64, f64, Option<(usize, f64)>, f64),
}

#[derive(Deserialize)]
pub struct Binding {
    pub sensor: usize,
    pub track: SmolStr,
    pub since: Micros,
    pub last: Micros,
    residuals: [Point; 2],
    pub broken: bool,
}

#[derive(Deserialize)]
pub struct Walk {
    samplers: (Snapper, Sampler),
    footing: Option<(Point, Option<Point>)>,
    strides: Vec<[Point; 2]>,
    ends: Option<[Point; 2]>,
    pub travelled: bool,
    surprise: (f64, u32),
}

type Tally = (usize, Vec<usize>, Vec<f32>);
type Tensors = (Vec<(u64, [u16; 10])>, u16, usize);
type Traffic = (
    Grid,
    f64,
    [Tally; 3],
    Grid,
    Vec<(usize, Vec<f32>)>,
    Vec<f32>,
);
type KnownExit = (SmolStr, Option<[Point; 2]>);
pub type Lattice = (
    Grid,
    f64,
    Tensors,
    Vec<(Cell, f64)>,
    u64,
    Vec<KnownExit>,
    (Grid, Tally, Tally),
    Traffic,
);

type Tuning = ([f32; 15], [f64; 8]);
type Calibration = (Tuning, [[f64; 15]; 16], [f64; 21], Vec<[f64; 6]>);
type ExitModel = [[f64; 9]; 10];
pub type Learning = (Calibration, ExitModel);

#[derive(Deserialize)]
pub struct Rest {
    /// The particles' origin, number and kind, and the models.
    pub layout: Option<(Point, usize, u32, Vec<u32>)>,
    pub last_id: i64,
    pub shedding: u8,
    pub halved: Option<Micros>,
}
