//! The numbers that are set by hand for hindsight. Unless a comment names another source, each was chosen on the benchmarks
//! that docs/accuracy.md describes.

// Windows.
/// Rows are made so many seconds at a time, once the tracker is ahead by its longest time unseen and so many seconds more.
pub const WINDOW: f64 = 45.0;
pub const LOOKAHEAD: f64 = 20.0;
/// Measurements more than so many seconds away say nothing more of a row.
pub const SUPPORT: f64 = 5.0;

// Pieces.
/// A gap of so many seconds ends a piece, and so does one of so many of its sensor's frames.
pub const PIECE_GAP: f64 = 0.7;
pub const PIECE_FRAMES: f64 = 2.5;
/// Two tracks that the tracker joined were one all along if they were within so many metres.
pub const SAME_WAY: f64 = 0.6;
/// They were two if a sensor had both in so many frames.
pub const SHARED_FRAMES: usize = 5;
/// A person has had rows for at least so many seconds, unless they walked so many metres; and is this likely at their best.
pub const LEAST_SECONDS: f64 = 1.0;
pub const LEAST_METRES: f64 = 0.6;
pub const LEAST_EXISTENCE: f64 = 0.97;
/// The same share of a person's measurements at least has given rows.
pub const LEAST_SHOWN: f64 = 0.2;

// The gait, until it is fitted.
/// The lasting velocity's noise in m²/s³; the variance of the passing one in m²/s², and the seconds in which it passes.
pub const LASTING_NOISE: f64 = 0.02;
pub const PASSING_VARIANCE: f64 = 0.04;
pub const PASSING_SECONDS: f64 = 0.8;
/// A detector's errors last, and the fit would take them for sway. Its measurements count as so many times as vague instead.
pub const DETECTOR_FACTOR: f64 = 3.0;
/// The share of a detector's variance that no smoothing removes, and the metres that come on top, since a body is no point.
pub const LASTING_SHARE: f64 = 0.7;
pub const LASTING_METRES: f64 = 0.093;
/// The metres that a sensor's mounting adds to any error.
pub const MOUNTING: f64 = 0.025;

// Links.
/// The longest gap in seconds that is linked anew, and the longest way in metres.
pub const LONGEST_GAP: f64 = 12.0;
pub const LONGEST_WAY: f64 = 15.0;
/// The degrees of freedom of the Student's t by which a link may miss.
pub const LINK_TAILS: f64 = 5.0;
/// The nats that the tracker's own choice adds: always, in a stream, and where the sensor kept its id.
pub const TRACKERS_CHOICE: f64 = 0.7;
pub const CHOICE_IN_STREAM: f64 = 12.0;
pub const SAME_ID: f64 = 6.0;
/// In a gap of more than about so many seconds, and below about so many m/s, a stream's order says more than the velocities
/// at the gap's ends.
pub const ORDER_SECONDS: f64 = 7.0;
pub const QUEUE_PACE: f64 = 0.6;
/// However badly the tracker's own choice fits, it scores at least this before a stream's part is added.
pub const LEAST_CHOICE: f64 = -5.0;
/// Going unseen in plain sight costs so many nats times ln(1 + t / the second figure).
pub const UNSEEN_COST: f64 = 2.5;
pub const UNSEEN_SECONDS: f64 = 0.5;
/// The nats that any link gains where its person had no exit within reach.
pub const NO_WAY_OUT: f64 = 1.0;
/// Neither that nor a stream counts for someone who takes so many times as long as their pace needs.
pub const OVERDUE: f64 = 1.6;
/// A track of detections may stray for so many seconds after a new one has taken its person over, at so many nats a second.
pub const LONGEST_STRAY: f64 = 3.0;
pub const STRAY_COST: f64 = 3.5;
/// The links that a passage's assumed residual and spread count for.
pub const PASSAGE_DOUBT: f64 = 6.0;
/// The nats by which a swap of two links falls short are divided by this, since the tracker's own choice is
/// not counted in them.
pub const RIVAL_TEMPER: f64 = 0.45;
/// An ellipse must hold those who stray too, so for a gap's width an outlier's weight is raised to this power.
pub const OUTLIER_POWER: f64 = 0.4;
/// The variance of a corner that a path must round, in m².
pub const CORNER: f64 = 0.04;
/// The factors on the gait's variance beyond a path's end, and in a gap.
pub const CARRY_WIDTH: f64 = 2.5;
pub const GAP_WIDTH: f64 = 1.2;

// Ends.
/// Nobody is carried on for more seconds toward an exit, or than the second figure if none is in reach.
pub const LONGEST_CARRY: f64 = 15.0;
pub const AIMLESS_CARRY: f64 = 8.0;
/// Out of sight, people go on for so many metres into an exit.
pub const INTO_EXIT: f64 = 2.0;
/// They make this share of the way that their speed allows, since nobody walks quite straight.
pub const CARRY_PACE: f64 = 0.95;
/// They keep their heading for about this share of the way.
pub const STRAIGHT_ON: f64 = 0.5;
/// The way to another exit draws them half as much from so many metres off. That fades with this power of the way behind them.
pub const SIDE_BY_SIDE: f64 = 5.0;
pub const DECIDING: f64 = 10.0;
/// They are carried to an exit only if they are this likely to have reached it unseen.
pub const LEAST_UNSEEN: f64 = 0.1;
/// The variance of a heading about the shortest walk in rad², the metres in which an exit's odds fall to 1/e, and the odds
/// of taking none.
pub const HEADING_VARIANCE: f64 = 0.08;
pub const EXIT_DISTANCE: f64 = 8.0;
pub const NO_EXIT: f64 = 0.005;
/// Nobody is moved faster than this, in m/s, to get round a wall or to catch up with their path: a run.
pub const HURRY: f64 = 2.8;
