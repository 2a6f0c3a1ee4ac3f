//! throng's tracker. Frames and the passing of time go in; rows and notices come out. It does no I/O and reads no clock.

#![doc(hidden)]

mod association;
mod counts;
mod engine;
mod fault;
mod filter;
mod frame;
mod learning;
mod motion;
mod prefetch;
mod rejection;
mod rows;
mod sensor;
mod settings;
mod site;
mod snapshot;
mod sync;
mod time;
mod track;

pub use association::assignment::{Matcher, Pair};
pub use counts::zones::level_of_service;
pub use engine::setup::first_lattice;
pub use engine::status::{LikelyExits, SensorStatus};
pub use engine::{Engine, MOST_SHEDDING};
pub use fault::{Fault, FaultKind};
pub use frame::{Cadence, Frame, Input, Observation, Space, TrackEvent};
pub use learning::parameters::{ELLIPSE_90, squared_deviations};
pub use motion::rig::Rig;
pub use rejection::{Reason, Rejection, printable};
pub use rows::{
    Crossing, Estimate, Forecast, Journey, Notice, Occupancy, Rows, TABLES, Trip, Visit, ZoneCount, ZoneForecast,
};
pub use sensor::calibration::{Calibration, CalibrationEntry};
pub use sensor::placement::{calibrate, require_metres};
pub use settings::{CountSettings, FilterKind, FilterSettings, ForecastSettings, LatticeSettings, Model};
pub use site::{ConfigError, DEFAULT_NOISE, Line, ListedSensor, MOST_EXITS, MOST_SENSORS, Site, Zone};
pub use snapshot::sections::{Sections, SnapshotError, decode_whole};
pub use snapshot::state::{SITE, State};
pub use snapshot::v2_upgrade::{OldRecord, upgrade_checkpoint, upgrade_record};
pub use time::Time;
