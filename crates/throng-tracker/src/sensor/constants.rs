//! The numbers that are set by hand for sensors. "Tuned" means chosen on the benchmarks that docs/accuracy.md describes.

// A standing body.

/// The height of adults in shoes and its standard deviation, in metres: round figures for both sexes together.
pub const HEIGHT: f64 = 1.7;
pub const HEIGHT_DEVIATION: f64 = 0.12;
/// The width of a box round a walker, in metres, and the standard deviation of its logarithm. Tuned.
pub const WIDTH: f64 = 0.55;
pub const WIDTH_DEVIATION: f64 = 0.25;
/// The same for someone small, which covers children from about two to twelve and adults in wheelchairs.
pub const SMALL_HEIGHT: f64 = 1.15;
pub const SMALL_HEIGHT_DEVIATION: f64 = 0.25;
pub const SMALL_WIDTH: f64 = 0.42;
pub const SMALL_WIDTH_DEVIATION: f64 = 0.35;
/// There are so many of those to each adult who stands. Tuned.
pub const SMALL_ODDS: f64 = 0.1;
/// The usual width of a box, in its heights. Tuned.
pub const BOX_SHAPE: f64 = 0.4;
/// How fast the variances of height and width grow as people stoop and turn, per second. Tuned.
pub const HEIGHT_DRIFT: f64 = 0.0002;
pub const WIDTH_DRIFT: f64 = 0.02;
/// A box ends at the nearest shoe, so many metres from the body's axis: about half a foot's length.
pub const FOOT_RADIUS: f64 = 0.12;

// The error of a box. All are tuned.

/// Standard deviations of the centre column, the top and the bottom, in box heights; and of the log width.
pub const COLUMN_NOISE: f64 = 0.04;
pub const TOP_NOISE: f64 = 0.03;
pub const BOTTOM_NOISE: f64 = 0.04;
pub const WIDTH_NOISE: f64 = 0.15;
/// A sloppy box errs so many times as much. This share of boxes is sloppy at full confidence, and so much more at none.
pub const SLOPPY_FACTOR: f64 = 2.5;
pub const SLOPPY_SHARE: f64 = 0.1;
pub const SLOPPY_DOUBT: f64 = 0.5;
/// The share of boxes that lack the feet.
pub const FOOTLESS_SHARE: f64 = 0.08;
/// The standard deviation of an edge that measures nothing, in box heights.
pub const BLIND_EDGE: f64 = 0.3;
/// A detector errs alike from frame to frame, so no filter averages its error away. A row allows for this share of the
/// variance of one measurement, whose error is so many metres more, since a body is no point.
pub const LASTING_SHARE: f64 = 0.5;
pub const LASTING_FLOOR: f64 = 0.06;
/// Each measurement makes up this share of a person's running mean of that variance.
pub const LASTING_RENEWAL: f64 = 0.1;
/// The box of someone partly hidden errs more: that variance is divided by this power of their detection probability's factor.
pub const LASTING_IF_HIDDEN: i32 = 3;

// The error of a point.

/// The share of points that are outliers, and their standard deviation in metres: about a body's width. Tuned.
pub const OUTLIER_SHARE: f64 = 0.01;
pub const OUTLIER_NOISE: f64 = 0.3;
/// The same for points that are wild: about a stride off. They lie beyond the gate, so only an id brings them to their
/// person, who would otherwise be taken to have swerved. Tuned.
pub const WILD_SHARE: f64 = 0.005;
pub const WILD_NOISE: f64 = 0.8;
/// Learning may scale a sensor's stated variance within these factors.
pub const LEAST_NOISE_FACTOR: f64 = 0.5;
pub const MOST_NOISE_FACTOR: f64 = 25.0;

// Detection and clutter.

/// The detection probability in plain sight until it is learned, and the looks for which that counts. Tuned.
pub const DETECTION_PRIOR: f64 = 0.95;
pub const DETECTION_PRIOR_LOOKS: f64 = 30.0;
/// Someone wholly hidden is detected this share as often, and from this visible share on as often as ever. Tuned.
pub const HIDDEN_DETECTION: f64 = 0.4;
pub const PLAINLY_VISIBLE: f64 = 0.7;
/// The side of the squares in which detection and clutter are learned, in metres: about two strides.
pub const LEARNING_CELL: f64 = 1.5;
/// False points per square metre and second from a sensor that gives no confidence. Tuned.
pub const CLUTTER_RATE: f64 = 3e-4;
/// At a confidence of one half, false points per square metre in a frame, and false boxes per cubed box height. Tuned.
pub const POINT_CLUTTER: f64 = 0.03;
pub const BOX_CLUTTER: f64 = 0.5;
/// Clutter goes with this power of the odds against the confidence, which is believed up to the second figure. Tuned.
pub const CONFIDENCE_POWER: f64 = 2.0;
pub const MOST_CONFIDENCE: f64 = 0.99;
/// At a confidence of one half, the duplicates that a person gives off in a frame. Tuned.
pub const DUPLICATES: f64 = 0.04;
/// Under a working sensor, the chance of going unseen falls to 1/e in so many seconds. Tuned.
pub const REDETECTION_SECONDS: f64 = 0.38;

// Registration.

/// An offset beyond this, in metres, is a wrong calibration, which is not for the filter to hide.
pub const LARGEST_OFFSET: f64 = 0.5;
/// The standard deviation of an offset before overlaps have shown it, and ever after, in metres: a careful survey's.
pub const OFFSET_PRIOR: f64 = 0.08;
pub const OFFSET_RESIDUAL: f64 = 0.02;
/// Two sensors share each step, and successive comparisons err alike, so a step is divided by this. Tuned.
pub const OFFSET_PATIENCE: f64 = 8.0;

// Ids. All are tuned.

/// Ids that are on the wrong person in this share of frames say nothing that places do not.
pub const WORTHLESS_IDS: f64 = 0.008;
/// The share that is assumed until it is learned, and the cases for which that counts: for finished tracks, and for ids
/// that come with boxes or confidences.
pub const TRACK_ID_ERRORS: f64 = 0.0004;
pub const TRACK_ID_CASES: f64 = 600.0;
pub const DETECTION_ID_ERRORS: f64 = 0.025;
pub const DETECTION_ID_CASES: f64 = 200.0;
/// The odds on an id when places alone judge whether it was right.
pub const BENEFIT_OF_THE_DOUBT: f64 = 100.0;
/// They rise with the variance of the prediction beyond this, in m², since a vague place is a poor judge.
pub const SHARP_PREDICTION: f64 = 0.05;
/// Neither weight is believed beyond these, since a sensor that has never erred still may.
pub const MOST_AGREEMENT: f64 = 30_000.0;
pub const LEAST_DISAGREEMENT: f64 = 0.01;
/// From this weight on, a new id is followed for a while before it is decided who it is.
pub const RELIABLE_AGREEMENT: f64 = 10.0;
