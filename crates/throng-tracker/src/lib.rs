//! throng's tracker. Frames and the passing of time go in; rows and notices come out. It does no
//! I/O and reads no clock.
//!
//! Its stable interface is `throng::tracker`. The items of this crate serve the `throng` crate, and
//! may change in any release.

#![allow(
    missing_docs,
    reason = "only what `throng::tracker` shows is an interface"
)]

mod association;
mod body_size;
#[cfg(test)]
mod convergence_tests;
mod counters;
mod counts;
mod custom;
mod engine;
mod fault;
mod filter;
mod floor;
mod frame;
mod learned_parameters;
mod learning;
mod metronome;
mod motion;
mod notice;
mod optics;
pub mod outset;
mod parallel;
mod placing;
mod rejection;
mod reporting;
mod rows;
mod running;
mod sensor;
mod settings;
mod site;
mod site_map;
mod smoothing;
mod snapshot;
mod stage;
mod station;
mod status;
mod stored;
mod study;
mod sync;
#[cfg(test)]
mod tests;
mod time;
mod track;
mod undetected;
mod vehicles;

pub use association::assignment::{Matcher, Pair};
pub use body_size::{FOOT_RADIUS, HEIGHT};
pub use counters::reading::Reading;
pub use counts::limits::Alarms;
pub use counts::zones::level_of_service;
pub use custom::{CustomModels, MeasurementModel, Particle, Transition};
pub use engine::{Engine, MOST_SHEDDING};
pub use fault::{Fault, FaultKind};
pub use floor::setup::first_map;
pub use frame::{Cadence, Frame, Input, Observation, Space, TrackEvent};
pub use learning::learner::{ELLIPSE_90, squared_mahalanobis};
pub use motion::fixture::Fixture;
pub use notice::Notice;
pub use optics::calibration::Calibration;
pub use optics::lens::Lens;
pub use optics::pose::Pose;
pub use placing::camera::{MeasuredPoints, View, find_view};
pub use placing::proof::Refusal;
pub use placing::strides::{Cutter, Strides};
pub use placing::survey::{Placement, strangers, survey};
pub use rejection::{Reason, Rejection, printable};
pub use rows::{
    CallCount, CounterStatus, Crossing, Displacement, Estimate, Event, FloorCount, Forecast,
    Journey, LineCount, LinkLoad, NextTrain, Occupancy, PERSONAL_TABLES, Rows, SensorStatus,
    SensorTrack, TABLES, Trip, Visit, Wait, ZoneCount, ZoneForecast,
};
pub use sensor::doubt::Taken;
pub use sensor::projection::{
    calibrate, drop_unplaced_boxes, into_pixels, require_metres, require_placed,
};
pub use sensor::stature::Stature;
pub use settings::{
    CountSettings, FilterKind, FilterSettings, ForecastSettings, LatticeSettings, Measure, Model,
    TransitionKind,
};
pub use site::{
    ConfigError, Counted, DEFAULT_NOISE, Limit, Line, ListedCounter, ListedSensor, MOST_COUNTERS,
    MOST_EXITS, MOST_SENSORS, Site, Unplaced, Zone,
};
pub use site_map::{DOORSTEP, KnownExit, SiteMap};
pub use smoothing::floors::Smoother;
pub use snapshot::record::Record;
pub use snapshot::sections::{Sections, SnapshotError};
pub use snapshot::state::{SITE, State};
pub use snapshot::v2_upgrade::upgrade_checkpoint;

pub use sensor::health::SensorState;
pub use site::storeys::{Beyond, Link, LinkKind, MOST_FLOORS, Storey};
pub use stage::{Observer, Stage};
pub use status::LikelyExits;
pub use time::Time;
pub use undetected::haze::Haze;
pub use undetected::sight::Sight;
pub use vehicles::call::Call;
