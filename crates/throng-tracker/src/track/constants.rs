//! The numbers that are set by hand for births, existence and deletion. "Tuned" means chosen on the benchmarks that
//! docs/accuracy.md describes.

// Births, per square metre and second, until the site has taught its own. All are tuned.

pub const BIRTHS_AT_EXITS: f64 = 0.03;
/// Within a metre of the edge of a floor that names no exits, or beyond it.
pub const BIRTHS_AT_EDGES: f64 = 3e-3;
pub const BIRTHS_ELSEWHERE: f64 = 1e-3;
/// Short false tracks that stand still.
pub const FALSE_TRACKS: f64 = 5e-4;
/// People per square metre who are expected to be there already in a sensor's first frame: a quiet hall's.
pub const FIRST_DENSITY: f64 = 0.05;

// Existence.

/// A person has a first row from this existence probability on, keeps rows down to the second figure, since a lost
/// person costs more than a lingering one, and is deleted below the third. Tuned.
pub const CONFIRMED: f64 = 0.5;
pub const LIKELY: f64 = 0.22;
pub const HOPELESS: f64 = 0.03;
/// Someone who walks where a detector should see them keeps rows only down to this. A sensor that tracks has bridged the
/// short gaps itself, so those that remain are longer. Tuned.
pub const LIKELY_IF_EXPOSED: f64 = 0.45;
/// A detector repeats its mistakes, so weak detections add up to nothing. Until a track has walked, it is confirmed only if
/// its mean confidence over about so many seconds reaches the second figure. Tuned.
pub const CONFIDENCE_MEMORY: f64 = 1.0;
pub const LEAST_CONFIDENCE: f64 = 0.37;
/// A track is begun, and kept until it is confirmed, from this probability on. Tuned.
pub const WORTH_FOLLOWING: f64 = 0.01;
/// No evidence makes anyone surer, so that later evidence can still undo it.
pub const MOST_EXISTENCE: f64 = 0.9999;
/// Frames closer than so many seconds err together, so their evidence is scaled down. Tuned.
pub const INDEPENDENT_FRAMES: f64 = 0.225;
/// The share of time for which someone can be detected at all, and the seconds in which that is forgotten. Tuned.
pub const DETECTABLE: f64 = 0.9;
pub const DETECTABLE_MEMORY: f64 = 1.0;
/// A new track has rows once it is this likely to be no false one. Tuned.
pub const REAL: f64 = 0.7;
/// A false track lasts so many seconds on average, and seldom beyond the second figure. Tuned.
pub const FALSE_TRACK_LIFE: f64 = 0.5;
pub const FLEETING: f64 = 1.5;
/// Someone who has rows keeps them so many metres beyond the floor's edge, which is never drawn exactly: a body's radius.
pub const EDGE_MARGIN: f64 = 0.25;
/// A first row needs a place within so many metres of the floor. Tuned.
pub const FIRST_MARGIN: f64 = 0.1;
/// Someone who is lost so many seconds' walk from an open edge is taken to be leaving by it. Tuned.
pub const LEAVING_SECONDS: f64 = 1.1;

// Going out of sight.

/// The share of tracks that end for good at an exit, and elsewhere, until it is learned; and the most that is believed. Tuned.
pub const ENDS_AT_EXIT: f64 = 0.8;
pub const ENDS_ELSEWHERE: f64 = 0.1;
pub const MOST_DOUBT: f64 = 0.95;
/// Someone whom a stream carries vanishes only this share as often, since a queue has no side doors. Tuned.
pub const STREAM_VANISHING: f64 = 0.04;
/// The rate at which someone is given up, per second, whose sensor has no coverage to say where they could hide. Tuned.
pub const UNCHARTED_VANISHING: f64 = 0.15;
/// Someone who stood when they were lost stays hidden for t seconds with the probability (1 + t / this)⁻². Tuned.
pub const STANDING_HIDDEN: f64 = 4.0;
/// For someone who has only paused, that figure is this share of the seconds for which they stood. Tuned.
pub const HIDDEN_PER_SECOND_STOOD: f64 = 0.3;
/// A belief that is not [`LIKELY`] keeps a quarter of its particles, but at least so many. Tuned.
pub const FEWEST_PARTICLES: usize = 64;
/// A sensor calls someone still while they stay within about so many metres, as a standard deviation: half a stride.
pub const STILL_WITHIN: f64 = 0.3;
/// Its word holds them for at most so many seconds, in case the message that ended their track was lost.
pub const LONGEST_HOLD: f64 = 3600.0;

// Who a tentative track might be. All are tuned.

/// A straight line describes a track for about so many seconds.
pub const STRAIGHT: f64 = 1.2;
/// A detector's error lasts for about so many seconds, so frames that come sooner add less to the line.
pub const DETECTOR_MEMORY: f64 = 0.2;
/// The lasting errors of the old track and the new one count as so many times that of one.
pub const LASTING_APART: f64 = 10.0;
/// Gaits sway and paths bend by about so many metres, and metres per second, from that line.
pub const SWAY: (f64, f64) = (0.05, 0.12);
/// The degrees of freedom of the Student's t by which a prediction may miss.
pub const TAILS: f64 = 10.0;
/// Its scale, as a share of the belief's covariance: the few who roam make up the rest.
pub const CORE: f64 = 0.3;
/// Where no coverage says that they are gone, those who walk out of view are in time believed to be coming back. Few do, so
/// a track that goes the other way is them only by this share of what the belief says.
pub const TURNING_ROUND: f64 = 0.01;

// How often work is done, in seconds. Less often lost accuracy on the benchmarks.

pub const REVIEW_PERIOD: f64 = 0.75;
pub const PLAN_PERIOD: f64 = 0.5;
pub const VERIFICATION_PERIOD: f64 = 3.5;

// Merging.

/// Two tracks are one person if they stay within so many metres and metres per second for so many seconds, and no sensor
/// that should see both does. Tuned.
pub const TWIN_DISTANCE: f64 = 0.9;
pub const TWIN_SPEED: f64 = 0.7;
pub const TWIN_SECONDS: f64 = 0.6;
