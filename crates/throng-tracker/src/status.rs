//! How the sensors and the filter are doing, for metrics and summaries.

use smol_str::SmolStr;
use throng_floor::NamedArea;

use crate::counters::Counters;
use crate::fault::{Fault, FaultKind};
use crate::learning::learner::{Learner, Width};

use crate::notice::Notice;
use crate::placing::watch::Watch;
use crate::rows::{Rows, SensorStatus};
use crate::sensor::health::SensorState;
use crate::sensor::registry::{Sensor, Sensors};
use crate::settings::Model;
use crate::sync::timeline::Timeline;
use crate::time::Time;
use crate::track::crowd::Crowd;

/// Seconds between the checks on the sensors, and between their rows.
pub const PERIODS: [f64; 2] = [1.0, 10.0];
/// The likeliest so many of a person's exits are shown.
const SHOWN_EXITS: usize = 3;

/// Exits with their probabilities, likeliest first.
pub type LikelyExits = arrayvec::ArrayVec<(SmolStr, f32), SHOWN_EXITS>;

/// How a kind of prediction has lately fared.
pub struct Trust {
    /// The forecast's horizon; zero for the prediction of the next observation.
    pub horizon: f64,
    /// The factor on the ellipse's axes.
    pub width: f64,
    pub inside: Option<f64>,
    pub error: Option<f64>,
}

/// What the site has taught the filter.
pub struct Learned {
    pub relaxation: f64,
    /// In sight; then out of sight, along the heading and across it.
    pub process_noise: [f64; 3],
    pub model_weights: [(Model, f64); 4],
    pub trust: Vec<Trust>,
}

/// As of the last tick, and `stalled` seconds in which no other could follow.
pub fn sensor_status<'a>(
    sensors: &'a Sensors,
    (timeline, watch): (&'a Timeline, &'a Watch),
    stalled: f64,
) -> impl Iterator<Item = SensorStatus> + 'a {
    let time = timeline.ticks.closed.unwrap_or_default();
    // One that has left the site file, and has been gone for a day, is not missed any more.
    let is_expected = move |sensor: &Sensor| {
        sensor.listed || sensor.last_frame.is_some_and(|last| time - last < 86_400.0)
    };
    sensors
        .all
        .iter()
        .enumerate()
        .filter(move |(_, sensor)| is_expected(sensor))
        .map(move |(number, sensor)| {
            let (clock, silence) = (
                timeline.clock(number),
                sensor
                    .last_frame
                    .map(|last| (time - last).max(0.0) + stalled),
            );
            let has_stopped = clock.is_some_and(|clock| clock.has_stopped());
            let state = if has_stopped {
                SensorState::Frozen
            } else {
                sensor.health.state(silence, sensor.period)
            };
            SensorStatus {
                time,
                id: sensor.id.clone(),
                state,
                silence,
                rate: if state == SensorState::Up {
                    1.0 / sensor.period
                } else {
                    0.0
                },
                delay: clock.map_or(0.0, |clock| clock.delay()),
                clock_offset: clock.map_or(0.0, |clock| clock.correction()),
                offset: sensor.registration.offset,
                taken: sensor.account.ever,
                taken_lately: sensor.account.lately,
                disagreement: sensor.registration.disagreement.mean(),
                missed: sensor.account.missed.mean(),
                moved: watch.displacement(number).cloned(),
                noise_factor: sensor.registration.noise_factor().sqrt(),
                doubt: sensor.stature.complaint().or_else(|| sensor.doubt()),
            }
        })
}

/// Tells of each sensor that has fallen silent or come into doubt, and now and then adds a row for
/// each sensor and counter.
pub fn check_sensors(
    now: Time,
    (sensors, counters): (&mut Sensors, &Counters),
    beside: (&Timeline, &Watch),
    [is_checking, is_listing]: [bool; 2],
    (rows, notices): (&mut Rows, &mut Vec<Notice>),
) {
    for sensor in sensors.all.iter_mut().filter(|_| is_checking) {
        let state = sensor
            .health
            .state(sensor.last_frame.map(|last| now - last), sensor.period);
        // One that never lists everyone has never been evidence of an absence.
        if state == SensorState::Silent
            && sensor.last_complete.is_some()
            && !std::mem::replace(&mut sensor.health.told_silent, true)
        {
            let what = format_args!(
                "has given no usable frame since {}; it is no evidence now",
                sensor.last_frame.unwrap_or(now)
            );
            notices.push(Notice::Fault(Fault::new(
                &sensor.id,
                FaultKind::Silent,
                what,
            )));
        }
        let doubt = sensor.doubt();
        if !std::mem::replace(&mut sensor.account.told, doubt.is_some()) {
            notices.extend(
                doubt.map(|what| Notice::Fault(Fault::new(&sensor.id, FaultKind::Doubtful, what))),
            );
        }
    }
    if is_listing {
        rows.sensors.extend(sensor_status(sensors, beside, 0.0));
        rows.counters.extend(counters.status(now, 0.0));
    }
}

/// By person.
pub fn likely_exits<'a>(
    crowd: &'a Crowd,
    exits: &'a [NamedArea],
) -> impl Iterator<Item = (i64, LikelyExits)> + 'a {
    crowd
        .iter()
        .filter(|(_, person)| person.identity.shown)
        .filter_map(move |(_, person)| {
            let mut likeliest = LikelyExits::new();
            for (exit, &probability) in exits.iter().zip(person.intent.exits()) {
                let rank = likeliest.partition_point(|other| other.1 >= probability);
                if rank < SHOWN_EXITS && probability >= 0.01 {
                    likeliest.truncate(SHOWN_EXITS - 1);
                    likeliest.insert(rank, (exit.name.clone(), probability));
                }
            }
            Some((
                crowd.at(person.identity.root)?.identity.record?.id,
                likeliest,
            ))
        })
}

impl Learned {
    pub fn of(learner: &Learner) -> Self {
        let (tuning, seen) = (&learner.tuning, &learner.seen);
        let total: f64 = Model::ALL
            .iter()
            .map(|&model| tuning.gains.pull(model))
            .sum();
        let trust = |horizon, width: &Width, error| Trust {
            horizon,
            width: width.factor().sqrt(),
            inside: width.inside.mean(),
            error,
        };
        let ahead = learner
            .horizons
            .iter()
            .map(|horizon| trust(horizon.seconds, &horizon.width, horizon.error.mean()));
        Self {
            relaxation: 1.0 / f64::from(tuning.gains.relaxation()).max(0.01),
            process_noise: [
                tuning.noise_in_sight,
                tuning.noise_coasting[0],
                tuning.noise_coasting[1],
            ],
            model_weights: Model::ALL
                .map(|model| (model, tuning.gains.pull(model) / total.max(1e-9))),
            trust: [trust(0.0, seen, None)].into_iter().chain(ahead).collect(),
        }
    }
}
