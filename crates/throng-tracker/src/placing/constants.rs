//! The numbers that are set by hand for placing sensors. "Tuned" means chosen on the benchmarks that docs/accuracy.md describes.

// Strides.
/// A line is fitted to so many seconds of a track, and to no fewer than the second figure. Tuned.
pub const STRIDE_SECONDS: f64 = 1.4;
pub const SHORTEST_STRIDE: f64 = 0.55;
/// Seconds between the strides from the middle of a track.
pub const STRIDE_PERIOD: f64 = 2.0;
/// Someone slower than this, in m/s, shows no direction.
pub const SLOWEST: f64 = 0.25;
/// The strides at a place and a velocity are counted within so many metres, and metres per second. Tuned.
pub const FLOW_KERNEL: (f64, f64) = (0.8, 0.3);

// Links.
/// The seconds from the middle of a track's last stride to that of the next track's first. Tuned.
pub const EARLIEST_LINK: f64 = -2.0;
pub const LATEST_LINK: f64 = 10.0;
/// Up to so many seconds, the person was never out of sight.
pub const OVERLAP_SECONDS: f64 = 1.7;
/// White acceleration noise of a walker, in m²/s³, and the error of a stride in m and m/s. Tuned.
pub const LINK_NOISE: f64 = 0.02;
pub const STRIDE_PLACE: f64 = 0.07;
pub const STRIDE_VELOCITY: f64 = 0.13;
/// The way made out of sight, over what the speeds at its ends allow. Measured in the hall, where those speeds read a little low.
pub const HEADWAY: f64 = 1.01;
/// A blind band's width is not known better than to this share, however many cross it.
pub const BAND_ERROR: f64 = 0.025;

// What makes a placement believable. All are tuned.
/// The nats by which a pose must beat chance, the links that it must rest on, and the most that any other pose may reach.
pub const LEAST_EVIDENCE: f64 = 25.0;
pub const LEAST_LINKS: f64 = 8.0;
pub const MOST_RIVAL: f64 = 0.4;
/// The most that a pose a few steps beside the best may reach, as a share of its nats. Real queues gave 0.48 or more.
pub const MOST_DECOY: f64 = 0.25;
/// So many standard deviations of chance are taken off, since the best of many poses gains that much by luck.
pub const CHANCE_DEVIATIONS: f64 = 2.0;
/// The nats that a pose loses for each stride that it puts where another sensor sees people, but saw nobody then.
pub const UNMATCHED: f64 = 1.5;
/// Poses are different if they put people so many metres apart.
pub const OTHER_POSE: f64 = 0.8;
/// The most metres of error that bends or changes of speed out of sight may imply, and that a placement may have.
pub const MOST_BIAS: f64 = 0.3;
pub const MOST_ERROR: f64 = 0.3;
/// The most that may lie off the floor, of a sensor's strides or of its links, beyond the share that a known sensor has.
pub const MOST_OFF_FLOOR: f64 = 0.08;
/// With no floor to vouch for it, the ways across a blind band must fan out by so many radians.
pub const LEAST_FAN: f64 = 0.25;

// A sensor that has moved. All are tuned.
/// From so many metres a sensor counts as moved. Less is an offset, which is learned without a word.
pub const MOVED: f64 = 0.35;
/// A camera's feet are off by more than that anyway, and across a blind band so are bent paths.
pub const MOVED_UNSURELY: f64 = 0.75;
/// No search is made if a small move gains less than this share of what a pose explains. One that has moved gains two thirds.
pub const SLIGHT_GAIN: f64 = 0.25;
/// Of two sensors that disagree, one is to blame if moving the other explains no more than this share.
pub const BLAME: f64 = 0.8;
/// All of a sensor's tracks jump by so many metres at once when it is bumped.
pub const JOLT: f64 = 0.3;
