//! The size of a standing adult, on which calibration and tracking agree.

/// In shoes, in metres: a round figure for both sexes together.
pub const HEIGHT: f64 = 1.7;
/// A box ends at the nearest shoe, so many metres from the body's axis: about half a foot's length.
pub const FOOT_RADIUS: f64 = 0.12;
/// The shoulders are at this share of the height, and the crown is about so many metres in radius.
pub const SHOULDERS: f64 = 0.82;
pub const HEAD_RADIUS: f64 = 0.06;
