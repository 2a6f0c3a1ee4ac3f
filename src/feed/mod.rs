//! Frames, and where they come from: MQTT messages, logs of them, and tables of tracks.

mod format;
mod frame;
mod json;
mod log;
mod rejection;
mod source;
mod survey;
mod table;

pub use format::{Decoded, decode, decode_as, encode};
pub use frame::{Frame, Observation, TrackEvent};
pub use log::{LogFormat, Logs, Place, ReadOptions, Shelf};
pub use rejection::{Reason, Rejection, printable};
pub use survey::{extent, fenced};
pub use table::length_unit;

/// In bytes.
pub const LARGEST_MESSAGE: usize = 4 << 20;
pub const LONGEST_ID: usize = 256;
/// In one frame.
pub const MOST_TRACKS: usize = 20_000;
