//! Frames, and where they come from: MQTT messages, logs of them, and tables of tracks.

mod calibrate;
mod decoded;
mod fault;
mod format;
mod frame;
mod json;
mod log;
mod messages;
mod options;
mod rejection;
mod shelf;
mod source;
mod survey;
mod table;

pub use calibrate::{calibrate, require_a_calibrated_camera, require_metres};
pub use decoded::Decoded;
pub use fault::{Fault, FaultKind};
pub use format::{decode, decode_as, encode};
pub use frame::{Cadence, Frame, Observation, Space, TrackEvent};
pub use log::{Logs, Place, Wanted};
pub use options::{DateOrder, LogFormat, ReadOptions};
pub use rejection::{Reason, Rejection, printable};
pub use shelf::Shelf;
pub use survey::{extent, fenced};
pub use table::length_unit;

/// In bytes.
pub const LARGEST_MESSAGE: usize = 4 << 20;
pub const LONGEST_ID: usize = 256;
/// In one frame.
pub const MOST_TRACKS: usize = 20_000;
