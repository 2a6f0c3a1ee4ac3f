//! The numbers that are set by hand for learning. Unless a comment names another source, each was chosen on the accuracy
//! benchmark that docs/accuracy.md describes.

// Parameter learning.

/// The most rollout checks that are remembered.
pub const MOST_CHECKS: f64 = 4000.0;
/// What one check weighs against the priors. Independent ones would weigh 2, but a person's marks err together.
pub const CHECK_WEIGHT: f64 = 1.0;
/// Seconds that someone is still there after their last detection.
pub const LAST_FRAME: f64 = 0.2;
/// Under detectors, the process noise in sight is this share of that out of sight, plus so many m²/s³. Both were
/// chosen on the real detections.
pub const DETECTOR_NOISE_SHARE: f64 = 0.3;
pub const DETECTOR_NOISE_BASE: f64 = 0.05;
/// The most process noise that is learned for someone out of sight, in m²/s³.
pub const MOST_NOISE_COASTING: f64 = 0.25;
