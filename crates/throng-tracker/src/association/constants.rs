//! The numbers that are set by hand for association. "Tuned" means chosen on the benchmarks that docs/accuracy.md describes.

/// For so many seconds after they were lost, one measurement is enough to find someone again. Tuned.
pub const RECENTLY_LOST: f64 = 0.7;
/// The same if the sensor's ids are reliable. Tuned.
pub const JUST_LOST: f64 = 0.15;
/// The share of measurements that follow a sudden turn, stop or start, and the standard deviation of that in m/s. Tuned.
pub const MANOEUVRE_SHARE: f64 = 0.006;
pub const MANOEUVRE_SPEED: f64 = 1.0;
/// A manoeuvre shows in the measurements about so many seconds after it.
pub const MANOEUVRE_DELAY: f64 = 0.25;
/// For a newcomer, the standard deviation of the velocity of runners and riders, in m/s: 10 m/s lies within three.
pub const FAST_SPEED: f64 = 4.0;
/// The chance that a sensor with no coverage reports someone whom it has not been reporting.
pub const UNCHARTED_COVER: f64 = 0.5;
/// The chance that a sensor goes on reporting someone who has left its stated coverage.
pub const BEYOND_COVERAGE: f64 = 0.8;
/// A frame says nothing of someone whom it is less likely than this to detect.
pub const NEGLIGIBLE_DETECTION: f64 = 1e-3;
/// The share of the usual chance with which a sensor that has lost someone finds them in its next frame is at least this.
pub const LEAST_RECOVERY: f64 = 0.1;

/// A track is tentative for at least so many seconds, and is then settled once the choice leads by so many nats. It waits for
/// that for a multiple of the seconds that the person went unseen, between the usual and the longest time. Tuned.
pub const SHORTEST_TENTATIVE: f64 = 0.75;
pub const USUAL_TENTATIVE: f64 = 2.1;
pub const LONGEST_TENTATIVE: f64 = 12.0;
pub const TENTATIVE_PER_UNSEEN: f64 = 0.7;
pub const DECISIVE: f64 = 5.0;

/// The centres of two bodies are at least so many metres apart: shoulder width.
pub const BODY_WIDTH: f64 = 0.42;
/// Two tracks within so many metres can be one person even where no sensor covers both: two thirds of that.
pub const SAME_SPOT: f64 = 0.28;
/// An overlap counts once in so many seconds. Tuned.
pub const OVERLAP_PERIOD: f64 = 0.25;

/// One frame stands for at least so many seconds of births. Tuned.
pub const LEAST_BIRTH_SECONDS: f64 = 0.1;
/// It shows the clutter of at most so many seconds, since older clutter is gone again: twice a false track's life.
pub const MOST_CLUTTER_SECONDS: f64 = 1.0;
/// From this detection probability on, someone counts as in plain sight. Tuned.
pub const PLAIN_DETECTION: f64 = 0.8;
/// A measurement starts a track only if it is at least this likely to be nobody's who is tracked already. Tuned.
pub const LEAST_UNCLAIMED: f64 = 0.1;
/// From this confidence on, even a measurement that is very unlikely to be a newcomer may start one. Tuned.
pub const CONFIDENT: f32 = 0.76;
/// The frames of a gap err together, so each counts as this share of a miss when the detection probability is learned. Tuned.
pub const GAP_WEIGHT: f64 = 0.5;
/// A join teaches the lattice the way through its blind spot if it leads by so many nats. Tuned.
pub const BRIDGE_LEAD: f64 = 2.0;
/// Someone who went unseen for fewer seconds was only missed, and has passed through no blind spot.
pub const SHORTEST_PASSAGE: f64 = 1.0;
