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
/// A stay within an exit counts for at most so many seconds; a longer one is no way out.
pub const LONGEST_DWELL: f64 = 5.0;

// The correction of forecasts.
/// A tile spans so many metres and metres per second. Its mean is half believed at so many checks, and rests on the last so many.
pub const TILE_METRES: f64 = 4.0;
pub const TILE_SPEED: f64 = 0.4;
pub const TILE_DOUBT: f64 = 5.0;
pub const TILE_MEMORY: f64 = 200.0;
/// A miss counts in a tile for at most the first figure, and in the regression for at least the second, in m/s.
pub const USUAL_MISS: f64 = 0.25;
pub const LEAST_MISS: f64 = 0.04;
/// The precision of the prior on each weight, and the checks that the weights rest on.
pub const CORRECTION_PRIOR: f64 = 10.0;
pub const CORRECTION_MEMORY: f64 = 20_000.0;

// Memories.

/// A rate rests on about so many events, or so many seconds.
pub const RATE_EVENTS: f64 = 300.0;
pub const RATE_SECONDS: f64 = 100_000.0;
/// The checks that a share inside the ellipse or a forecast's mean error rests on, and those of a rollout's.
pub const CHECK_MEMORY: f64 = 2000.0;
pub const ROLLOUT_MEMORY: f64 = 500.0;
/// The measurements for which the assumed pace counts, and those that the learned one rests on.
pub const PACE_PRIOR: f64 = 100.0;
pub const PACE_MEMORY: f64 = 20_000.0;

// The least and the most that is learned. The benchmarks' sites lie well within these.

/// Process noise, in m²/s³.
pub const NOISE_IN_SIGHT: [f64; 2] = [0.002, 5.0];
pub const NOISE_COASTING: [f64; 2] = [0.002, 0.25];
/// The rates of setting off, of stopping and of vanishing out of sight, per second.
pub const STARTING: [f64; 2] = [0.005, 0.5];
pub const STOPPING: [f64; 2] = [0.001, 0.5];
pub const VANISHING: [f64; 2] = [0.002, 0.2];
/// The logarithm of the factor on a covariance, either way.
pub const MOST_LOG_WIDTH: f64 = 2.0;

// Stochastic approximation.

/// Step sizes that fall as scale / (delay + n), down to a least one that follows a changing site.
pub struct Steps {
    scale: f64,
    delay: f64,
    least: f64,
}

impl Steps {
    pub fn after(&self, count: f64) -> f64 {
        (self.scale / (self.delay + count)).max(self.least)
    }
}

pub const WIDTH_STEPS: Steps = Steps { scale: 10.0, delay: 30.0, least: 0.01 };
pub const NOISE_IN_SIGHT_STEPS: Steps = Steps { scale: 10.0, delay: 100.0, least: 0.002 };
pub const NOISE_COASTING_STEPS: Steps = Steps { scale: 15.0, delay: 50.0, least: 0.02 };
