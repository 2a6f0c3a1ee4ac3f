//! The numbers that are set by hand for motion. Unless a comment names another source, each was chosen on the accuracy
//! benchmark that docs/accuracy.md describes.

// The centre of a belief.

/// Within so many standard deviations the centre of a particle set behaves as a mean, and beyond as a median.
pub const SOFTNESS: f64 = 0.7;

// Sampling the fields.

/// How far ahead a walker sees the way bend, in seconds.
pub const FORESIGHT: f32 = 0.5;
/// Nobody's centre comes nearer to a wall, in metres.
pub const SHOULDER: f32 = 0.1;

// Forecasts and rollouts.

/// The seconds ahead at which a rollout is checked: about the time to cross a blind spot.
pub const MARKS: [f64; 3] = [1.6, 3.2, 4.8];

// Exits and preferred speeds.

/// Seconds over which a heading's fit, the preferred speed and the habitual velocity are remembered.
pub const FIT_MEMORY: f64 = 8.0;
pub const SPEED_MEMORY: f64 = 4.0;
pub const HABIT_MEMORY: f64 = 1.2;
/// The same for the velocity of the last several strides.
pub const COURSE_MEMORY: f64 = 4.0;
/// The floor's mean speed counts as so many seconds of a person's own.
pub const PACE_SECONDS: f64 = 0.15;
/// How far the speed that someone prefers may be from the one that they have shown, in m/s.
pub const SPEED_DEVIATION: f32 = 0.08;
/// The variance of a heading about the shortest walk, and the least about a learned route, in rad².
pub const BEARING_VARIANCE: f32 = 0.04;
pub const ROUTE_VARIANCE: f32 = 0.01;
/// The precision of the prior on each weight of the exit model, and the share of its evidence that outlasts a journey.
pub const EXIT_PRIOR_PRECISION: f64 = 30.0;
pub const EXIT_MEMORY: f64 = 0.998;
/// Exits whose middles are within so many metres lie side by side. Someone last seen within the second figure of one took it.
pub const EXITS_BESIDE: f64 = 6.0;
pub const SEEN_OFF: f64 = 1.0;

// Someone who is not detected.

/// Within an exit that is not one's own, the rate of leaving is this share of the usual one.
pub const LEAVING_ELSEWHERE: f32 = 0.3;
/// The rate of leaving from deep in a wall, per second.
pub const LEAVING_OFF_FLOOR: f32 = 0.5;
/// The rate at which people think of another exit, per second.
pub const RETHINKING: f32 = 0.008;

// Other people.

/// Beyond this, in metres, a person's push is under 3% of that at contact.
pub const PUSH_REACH: f64 = 1.5;
pub const BODY_RADIUS: f64 = 0.2;
/// Seconds in which each influence fades to 1/e in a forecast, where it cannot be renewed.
pub const PUSH_FADE: f32 = 3.0;
pub const PLAN_FADE: f32 = 1.5;
pub const COMPANY_FADE: f32 = 3.0;
pub const HABIT_FADE: f32 = 1.0;

// The floor.

/// People round a corner about this far from it, in metres.
pub const WALL_MARGIN: f64 = 0.8;

// The transition.

/// Longer steps oscillate; they are cut up.
pub const LONGEST_STEP: f64 = 0.41;
/// The models act on a belief anew after so many seconds, or once its velocity has changed by so many m/s.
pub const STEERING_PERIOD: f64 = LONGEST_STEP;
pub const SWERVE: f64 = 0.2;
/// A belief that coasts and gives no row can wait for so many seconds.
pub const ROWLESS_PERIOD: f64 = 0.81;
/// None that coasts waits for more than this share of the time that it has been lost.
pub const COASTING_SHARE: f64 = 0.35;
/// Over this range of preferred speeds, in m/s, a particle passes from standing to walking.
pub const STROLL: f32 = 0.3;
/// Below this speed, in m/s, someone turns to face their way at once.
pub const SETTING_OFF: f32 = 0.2;
/// The rate at which someone who stands comes to rest, per second.
pub const BRAKING: f32 = 1.5;
/// The noise of someone who stands, as a share of a walker's.
pub const SHUFFLE: f32 = 0.4;

// The stream that carries someone who is unseen in a crowd.
/// Its grip begins at the first density and is full at the second, in people per m², counted within so many metres.
pub const LOOSE: f64 = 0.5;
pub const CROWDED: f64 = 1.05;
pub const DENSITY_KERNEL: f64 = 1.5;
/// The weight of someone in sight falls to a quarter at the first distance and ends at the second, in metres.
pub const STREAM_KERNEL: f64 = 1.4;
pub const STREAM_REACH: f64 = 3.5;
/// The penalty on the slopes of the stream's velocity, in m².
pub const STREAM_RIDGE: f64 = 0.55;
/// Someone who comes the other way at this speed, in m/s, is in another stream.
pub const STREAM_AGAINST: f64 = 0.1;
/// The grip is halved for someone whose velocity differs from the stream's by this much, in m/s.
pub const STREAM_AGREEMENT: f64 = 0.6;
/// The rate at which a velocity relaxes toward the stream's, per second.
pub const STREAM_RATE: f64 = 2.1;
/// The process noise in a stream, in m²/s³, and what each m²/s² of its unevenness adds along it.
pub const STREAM_NOISE_ALONG: f64 = 0.008;
pub const STREAM_NOISE_ACROSS: f64 = 0.02;
pub const STREAM_NOISE_UNEVEN: f64 = 2.2;
/// What each m/s of its speed adds across it: people keep their lane best while they stand.
pub const STREAM_NOISE_FLOWING: f64 = 0.15;
/// The learned veer of the lanes applies in full from a grip of one over this.
pub const VEER_GRIP: f64 = 3.5;
/// Centres that are closer than so many metres part at this rate, per second.
pub const ELBOW_ROOM: f64 = 0.3;
pub const ELBOW_RATE: f64 = 1.0;

// The papers' models as transition functions.
/// The variance that a position gains in a second, in m². It covers a velocity that is off by 1 m/s for a tick.
pub const PUBLISHED_DIFFUSION: f64 = 0.1;
