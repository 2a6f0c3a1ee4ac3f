//! What comes out of the engine.

use nalgebra::Matrix2;
use smol_str::SmolStr;
use throng_floor::Vec2;

use crate::sensor::doubt::Taken;
use crate::sensor::health::SensorState;
use crate::settings::Measure;
use crate::stored;
use crate::time::Time;

#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    pub time: Time,
    pub person: i64,
    /// Or the link that they are on. It is `None` on a site's `[floor]`.
    pub floor: Option<SmolStr>,
    pub position: Vec2,
    pub velocity: Vec2,
    pub covariance: Matrix2<f64>,
    /// The sensor and the track that corrected this tick, if any did.
    pub source: Option<(SmolStr, SmolStr)>,
    pub exit: Option<(SmolStr, f32)>,
    /// The probability that this is a person, and still on the floor.
    pub existence: f32,
    /// False while it rests on a new track that may yet prove to be someone else.
    pub is_settled: bool,
    /// Whether a sensor still follows them. A slow one does so between its frames too.
    pub is_in_sight: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    pub time: Time,
    pub person: i64,
    pub floor: Option<SmolStr>,
    pub horizon: f64,
    pub position: Vec2,
    pub covariance: Matrix2<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Journey {
    /// The tick at which the person was retired.
    pub time: Time,
    pub person: i64,
    /// Their first and last rows of estimates.
    pub start: Time,
    pub end: Time,
    pub entrance: Option<SmolStr>,
    pub exit: Option<SmolStr>,
    pub metres: f64,
    pub joules_per_kilogram: f64,
    pub surprise: Option<f64>,
    /// The person whom they proved to be.
    pub continued_as: Option<i64>,
    /// Of the entrance and of the exit. They are known only in hindsight.
    pub probabilities: [Option<f64>; 2],
}

/// One sensor's track, and the person whom it proved to be of.
#[derive(Clone, Debug, PartialEq)]
pub struct SensorTrack {
    pub time: Time,
    pub sensor: SmolStr,
    pub track: SmolStr,
    pub person: i64,
    /// Its first and last measurement of them.
    pub start: Time,
    pub end: Time,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Crossing {
    pub time: Time,
    pub line: SmolStr,
    pub person: i64,
    /// 1 toward the right of the line as it is drawn, −1 toward its left.
    pub direction: i8,
    /// The tick at which it became certain.
    pub counted: Time,
}

/// An expected number of people, and its 90% range.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Occupancy {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

stored::store_as!(Occupancy => stored::counts::Occupancy { mean, low, high });

/// A 90% range reaches so many standard deviations each way.
pub(crate) const RANGE_90: f64 = 1.645;

impl Occupancy {
    pub(crate) fn around(mean: f64, variance: f64) -> Self {
        let reach = RANGE_90 * variance.max(0.0).sqrt();
        Self {
            mean,
            low: (mean - reach).max(0.0),
            high: mean + reach,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ZoneCount {
    pub time: Time,
    pub zone: SmolStr,
    pub occupancy: Occupancy,
    /// The part of them that no sensor sees.
    pub unseen: f64,
    pub density: f64,
    pub speed: Option<f64>,
    /// For how many seconds those inside have been there, on average.
    pub dwell: Option<f64>,
    /// `None` until someone has come out.
    pub wait: Option<Wait>,
}

/// Everybody on one floor.
#[derive(Clone, Debug, PartialEq)]
pub struct FloorCount {
    pub time: Time,
    /// `None` on a site's `[floor]`.
    pub floor: Option<SmolStr>,
    pub occupancy: Occupancy,
    pub unseen: f64,
}

/// How long someone who enters a zone now is expected to stay, and its 90% range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wait {
    pub seconds: f64,
    pub low: f64,
    pub high: f64,
}

/// A limit has been crossed, or is kept again.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub time: Time,
    /// Events are counted from 1, across restarts.
    pub number: i64,
    pub limit: SmolStr,
    /// For a flow, this is the line.
    pub zone: SmolStr,
    pub measure: Measure,
    pub horizon: Option<f64>,
    pub is_raised: bool,
    /// `None` if the limit was cleared because it has left the site file.
    pub value: Option<f64>,
    pub above: f64,
    /// Of one that clears: when the limit was raised, and the highest value since.
    pub since: Option<Time>,
    pub peak: Option<f64>,
}

stored::store_as!(Event => stored::counts::Event {
    time, number, limit, zone, measure, horizon, is_raised, value, above
} rebuilding { since, peak });

impl Event {
    /// Its zone and its line, of which it has one.
    pub fn places(&self) -> [Option<&str>; 2] {
        let is_of_line = self.measure == Measure::Flow;
        [!is_of_line, is_of_line].map(|has| has.then_some(&*self.zone))
    }

    pub fn state(&self) -> &'static str {
        if self.is_raised { "raised" } else { "cleared" }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ZoneForecast {
    pub time: Time,
    pub zone: SmolStr,
    pub horizon: f64,
    pub occupancy: Occupancy,
}

/// One person's stay in a zone.
#[derive(Clone, Debug, PartialEq)]
pub struct Visit {
    pub time: Time,
    pub zone: SmolStr,
    pub person: i64,
    pub start: Time,
    pub end: Time,
}

/// The journeys of one period from one entrance to one exit, and their means.
#[derive(Clone, Debug, PartialEq)]
pub struct Trip {
    pub time: Time,
    pub period: Time,
    pub entrance: Option<SmolStr>,
    pub exit: Option<SmolStr>,
    pub people: i64,
    /// The sum of the journeys' probabilities of having gone this way.
    pub expected_people: f64,
    pub seconds: f64,
    pub metres: f64,
    pub joules_per_kilogram: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SensorStatus {
    pub time: Time,
    pub id: SmolStr,
    pub state: SensorState,
    /// Seconds since it was last heard, if it ever was.
    pub silence: Option<f64>,
    /// Frames a second.
    pub rate: f64,
    pub delay: f64,
    pub clock_offset: f64,
    pub offset: Vec2,
    /// What its observations were taken for: all that it ever made, and the recent ones.
    pub taken: Taken,
    pub taken_lately: Taken,
    /// How far from another sensor it puts the same person, in metres; `None` if they have never
    /// shared one.
    pub disagreement: Option<f64>,
    /// The share that it missed of those in its plain sight whom another sensor saw.
    pub missed: Option<f64>,
    /// The learned factor on its stated noise.
    pub noise_factor: f64,
    /// What an operator should look into, to continue a sentence that begins with the sensor.
    pub doubt: Option<String>,
    pub moved: Option<Displacement>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct CounterStatus {
    pub time: Time,
    pub id: SmolStr,
    pub state: SensorState,
    /// Seconds since it was last heard, if it ever was.
    pub silence: Option<f64>,
    /// The seconds between its sums; `None` if it sends each passage.
    pub period: Option<f64>,
    pub clock_offset: f64,
    /// All that it has counted, in and out.
    pub passed: [f64; 2],
}

/// Those who crossed a line one way in one period, whether or not they had a row.
#[derive(Clone, Debug, PartialEq)]
pub struct LineCount {
    pub time: Time,
    pub period: Time,
    pub line: SmolStr,
    pub direction: i8,
    pub people: Occupancy,
    /// The part of them that has no row in `crossings`.
    pub unseen: f64,
}

/// One train's figures.
#[derive(Clone, Debug, PartialEq)]
pub struct CallCount {
    pub time: Time,
    pub exit: SmolStr,
    /// `None` if it was only noticed.
    pub trip: Option<SmolStr>,
    pub arrival: Time,
    pub departure: Time,
    pub alighted: Occupancy,
    pub boarded: Occupancy,
    /// The seconds until nine in ten of those who alighted had left the floor.
    pub clearance: Option<f64>,
}

stored::store_as!(CallCount => stored::station::CallCount {
    time, exit, trip, arrival, departure, alighted, boarded, clearance
});

#[derive(Clone, Debug, PartialEq)]
pub struct NextTrain {
    pub exit: SmolStr,
    pub trip: Option<SmolStr>,
    pub arrival: Time,
    pub departure: Time,
    /// Those who are expected to alight.
    pub alighting: f64,
}

/// One way along a link.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkLoad {
    pub time: Time,
    pub link: SmolStr,
    /// The exits at which it begins and ends.
    pub ends: [SmolStr; 2],
    /// Those who are on it, seen to enter or not.
    pub people: f64,
    /// The usual seconds on it, and the most people a second that it has carried; `None` until people
    /// have shown them.
    pub duration: Option<f64>,
    pub capacity: Option<f64>,
}

/// How far a sensor is from where the site file has it.
#[derive(Clone, Debug, PartialEq)]
pub struct Displacement {
    pub metres: f64,
    /// The line for the site file, if overlaps have shown it and its frames are corrected.
    pub calibration: Option<String>,
}

stored::store_as!(Displacement => stored::placing::Displacement { metres, calibration });

/// Calls a macro with each table's name and the type of its rows.
#[macro_export]
macro_rules! with_tables {
    ($call:ident) => {
        $call! {
            estimates: Estimate,
            forecasts: Forecast,
            journeys: Journey,
            crossings: Crossing,
            zones: ZoneCount,
            zone_forecasts: ZoneForecast,
            visits: Visit,
            origin_destination: Trip,
            sensors: SensorStatus,
            events: Event,
            tracks: SensorTrack,
            lines: LineCount,
            counters: CounterStatus,
            calls: CallCount,
            links: LinkLoad,
            floors: FloorCount
        }
    };
}

macro_rules! define_rows {
    ($($table:ident: $row:ident),*) => {
        pub const TABLES: &[&str] = &[$(stringify!($table)),*];

        /// The rows of one or more whole ticks.
        #[derive(Clone, Debug, Default, PartialEq)]
        pub struct Rows {
            $(pub $table: Vec<$row>),*
        }

        impl Rows {
            /// In the order of [`TABLES`].
            pub fn counts(&self) -> [usize; TABLES.len()] {
                [$(self.$table.len()),*]
            }

            pub fn clear(&mut self) {
                $(self.$table.clear();)*
            }

            /// Takes all of another's rows.
            pub fn append(&mut self, other: &mut Self) {
                $(match self.$table.is_empty() {
                    true => std::mem::swap(&mut self.$table, &mut other.$table),
                    false => self.$table.append(&mut other.$table),
                })*
            }
        }
    };
}
with_tables!(define_rows);

/// The tables that say where someone was.
pub const PERSONAL_TABLES: [&str; 6] = [
    "estimates",
    "forecasts",
    "journeys",
    "crossings",
    "visits",
    "tracks",
];
