//! Frames, and where they come from: MQTT messages, logs of them, and tables of tracks.
//!
//! Its items serve the `throng` crate, and may change in any release.

#![allow(missing_docs, reason = "it is no interface")]

mod cameras;
mod decoded;
mod discovery;
mod entry;
mod format;
pub mod json;
mod json_array;
mod kind;
mod log;
mod messages;
mod options;
mod progress;
mod source;
mod survey;
mod table;
mod timetable;

pub use cameras::require_a_calibrated_camera;
pub use decoded::Decoded;
pub use discovery::Inputs;
pub use entry::LogLine;
pub use format::{decode, decode_as, encode, encode_call, encode_count, oversized};
pub use log::{Logs, Wanted};
pub use options::{DateOrder, LogFormat, ReadOptions};
pub use progress::Progress;
pub use survey::{extent, fenced};
pub use table::length_unit;
pub use throng_site::matches;
pub use throng_tracker::{
    Cadence, Fault, FaultKind, Frame, Observation, Reading, Reason, Rejection, Space, TrackEvent,
    calibrate, drop_unplaced_boxes, printable, require_metres,
};
pub use timetable::{LARGEST_UPDATES, Timetable, decode_updates, feed_failure, is_feed_failure};

/// In bytes.
pub const LARGEST_MESSAGE: usize = 4 << 20;
pub const LONGEST_ID: usize = 256;
/// In one frame.
pub const MOST_TRACKS: usize = 20_000;
