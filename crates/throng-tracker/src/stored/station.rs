//! The sections `station` and `trains`.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::counts::{Occupancy, Trips};
use super::values::{Metronome, Micros, Point, Running};

#[derive(Serialize, Deserialize)]
pub struct Station {
    pub ways: Vec<Way>,
    pub trails: Vec<(i64, Trail)>,
    pub pasts: Vec<(i64, Past)>,

    pub trips: Trips,
    pub metronome: Metronome,
    pub stranded: Vec<Past>,
}

#[derive(Serialize, Deserialize)]
pub struct Announcements(pub Vec<(Micros, Call)>);

#[derive(Serialize, Deserialize)]
pub struct Trains {
    pub all: Vec<Train>,
    pub habits: Habits,
    pub background: [f64; 2],
    pub signs: Vec<(Micros, SmolStr, f64)>,
    pub settled: Vec<CallCount>,
}

#[derive(Serialize, Deserialize)]
pub struct TrainEffect {
    pub metronomes: [Metronome; 2],
    pub samples: f64,
    pub lags: Vec<f64>,
    pub counts: Vec<f64>,
    pub normal: Vec<f64>,
    pub targets: Vec<f64>,
    pub weights: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Way {
    pub link: SmolStr,
    pub names: [SmolStr; 2],
    pub headings: [Point; 2],
    pub transit: Transit,
    pub entries: Vec<Mark>,
    pub riders: Vec<Rider>,
    pub newcomers: Vec<Newcomer>,
    pub flow: Flow,
}

#[derive(Serialize, Deserialize)]
pub struct Trail {
    pub time: Micros,
    pub position: Point,
    pub velocity: Point,
    pub speed: f64,
    pub source: Option<(SmolStr, SmolStr)>,
}

#[derive(Serialize, Deserialize)]
pub struct Past {
    pub person: i64,
    pub start: Micros,
    pub end: Micros,
    pub last_row: Micros,
    pub entrance: Option<SmolStr>,
    pub probability: Option<f64>,
    pub metres: f64,
    pub joules_per_kilogram: f64,
    pub beginnings: Beginnings,
}

#[derive(Serialize, Deserialize)]
pub struct Call {
    pub exit: SmolStr,
    pub trip: SmolStr,
    pub key: SmolStr,
    pub line: SmolStr,
    pub time: Micros,
    pub arrival: Micros,
    pub departure: Micros,
    pub is_cancelled: bool,
    pub is_planned: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Train {
    pub call: Call,
    pub is_revised: bool,
    pub seen_alighters: f64,
    pub load: f64,
    pub supplied: f64,
    pub seen_waiting: Option<f64>,
    pub seen_boarders: f64,
    pub boarded_share: f64,
    pub unseen_boarders: f64,
    pub leavers: Vec<f64>,
    pub assumed: f64,
    pub ambiguity: f64,
    pub is_settled: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Habits {
    pub loads: Vec<(SmolStr, [f64; 2])>,
    pub leavers: Vec<f64>,
    pub alighting: Running,
    pub dwell: Running,
    pub boarding: Running,
    pub delay: Running,
}

#[derive(Serialize, Deserialize)]
pub struct Transit {
    pub scores: Vec<f32>,
    pub samples: f64,
    pub likeliest: Hypothesis,
}

#[derive(Serialize, Deserialize)]
pub struct Mark {
    pub time: Micros,
    pub side: Option<f64>,
    pub pace: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Rider {
    pub former: i64,
    pub past: Past,
    pub trail: Trail,
    pub entry: Mark,
    pub is_claimed: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Newcomer {
    pub id: i64,
    pub since: Micros,
    pub exit: Mark,
    pub strangers: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Flow {
    pub second: i64,
    pub entered: Vec<f64>,
    pub beginnings: Beginnings,
    pub load: f64,
    pub outflow: f64,
    pub capacity: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Beginnings(pub Vec<(Option<SmolStr>, [f64; 4])>);

#[derive(Serialize, Deserialize)]
pub struct Hypothesis {
    pub seconds: f64,
    pub spread: f64,
    pub pacing: f64,
    pub drift: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct CallCount {
    pub time: Micros,
    pub exit: SmolStr,
    pub trip: Option<SmolStr>,
    pub arrival: Micros,
    pub departure: Micros,
    pub alighted: Occupancy,
    pub boarded: Occupancy,
    pub clearance: Option<f64>,
}
