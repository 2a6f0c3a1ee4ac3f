//! How the engine is doing, for metrics and summaries.

use smol_str::SmolStr;
use throng_floor::{NamedArea, Vec2};

use super::Engine;
use crate::fault::{Fault, FaultKind};
use crate::rows::{Notice, Rows};
use crate::sensor::health::SensorState;
use crate::sensor::registry::Sensor;
use crate::settings::Model;
use crate::time::Time;

/// Seconds between the checks on the sensors, and between their rows.
const CHECK_PERIOD: f64 = 1.0;
const ROW_PERIOD: f64 = 10.0;
/// The likeliest so many of a person's exits are shown.
const SHOWN_EXITS: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub struct SensorStatus {
    pub time: Time,
    pub id: SmolStr,
    pub state: SensorState,
    /// Seconds since it was last heard, if it ever was.
    pub silence: Option<f64>,
    /// Frames a second.
    pub rate: f64,
    pub delay: f64,
    pub clock_offset: f64,
    pub offset: Vec2,
}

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

impl Engine {
    /// Those who had a row in the last tick.
    pub fn people(&self) -> usize {
        self.people
    }

    /// Whether time has anyone to act on, shown or not.
    pub fn is_occupied(&self) -> bool {
        self.state.crowd.len() > 0
    }

    /// The number of ids given so far.
    pub fn people_ever(&self) -> i64 {
        self.state.last_id
    }

    pub fn last_tick(&self) -> Option<Time> {
        self.state.timeline.closed()
    }

    pub fn wait(&self) -> f64 {
        self.state.timeline.wait().max(self.site.filter.lateness)
    }

    /// Seconds from the last tick to the newest frame that has been taken in.
    pub fn lag(&self) -> f64 {
        self.state.timeline.closed().map_or(0.0, |closed| (self.state.timeline.newest() - closed).max(0.0))
    }

    /// As of the last tick, and `stalled` seconds in which no other could follow.
    pub fn sensor_status(&self, stalled: f64) -> impl Iterator<Item = SensorStatus> {
        let timeline = &self.state.timeline;
        let time = timeline.closed().unwrap_or_default();
        // One that has left the site file, and has been gone for a day, is not missed any more.
        let is_expected =
            move |sensor: &Sensor| sensor.listed || sensor.last_frame.is_some_and(|last| time - last < 86_400.0);
        self.state.sensors.all.iter().enumerate().filter(move |(_, sensor)| is_expected(sensor)).map(
            move |(number, sensor)| {
                let (clock, silence) =
                    (timeline.clock(number), sensor.last_frame.map(|last| (time - last).max(0.0) + stalled));
                let has_stopped = clock.is_some_and(|clock| clock.has_stopped());
                let state = if has_stopped { SensorState::Frozen } else { sensor.health.state(silence, sensor.period) };
                SensorStatus {
                    time,
                    id: sensor.id.clone(),

                    state,
                    silence,
                    rate: if state == SensorState::Up { 1.0 / sensor.period } else { 0.0 },
                    delay: clock.map_or(0.0, |clock| clock.delay()),
                    clock_offset: clock.map_or(0.0, |clock| clock.correction()),
                    offset: sensor.offset,
                }
            },
        )
    }

    /// Tells of each sensor that has fallen silent, and now and then adds a row for each.
    pub(crate) fn check_sensors(&mut self, now: Time, rows: &mut Rows) {
        if self.state.metronomes[0].strikes(now, CHECK_PERIOD) {
            // One that never lists everyone has never been evidence of an absence.
            for sensor in self.state.sensors.all.iter_mut().filter(|sensor| sensor.last_complete.is_some()) {
                let state = sensor.health.state(sensor.last_frame.map(|last| now - last), sensor.period);
                if state == SensorState::Silent && !std::mem::replace(&mut sensor.health.told_silent, true) {
                    let what = format_args!(
                        "has given no usable frame since {}; it is no evidence now",
                        sensor.last_frame.unwrap_or(now)
                    );
                    self.notices.push(Notice::Fault(Fault::new(&sensor.id, FaultKind::Silent, what)));
                }
            }
        }
        if self.state.metronomes[1].strikes(now, ROW_PERIOD) {
            rows.sensors.extend(self.sensor_status(0.0));
        }
    }

    /// By person.
    pub fn likely_exits(&self) -> impl Iterator<Item = (i64, LikelyExits)> {
        let crowd = &self.state.crowd;
        crowd.iter().filter(|(_, person)| person.shown).filter_map(|(_, person)| {
            let mut likeliest = LikelyExits::new();
            for (exit, &probability) in self.terrain.exits.iter().zip(&person.intent.exits) {
                let place = likeliest.partition_point(|other| other.1 >= probability);
                if place < SHOWN_EXITS && probability >= 0.01 {
                    likeliest.truncate(SHOWN_EXITS - 1);
                    likeliest.insert(place, (exit.name.clone(), probability));
                }
            }
            Some((crowd.at(person.root)?.record?.id, likeliest))
        })
    }

    /// Those that the site file names, or that have been learned.
    pub fn exits(&self) -> &[NamedArea] {
        &self.terrain.exits
    }

    pub fn learned(&self) -> Learned {
        let calibration = &self.state.calibration;
        let (tuning, seen) = (&calibration.tuning, &calibration.seen);
        let total: f64 = Model::ALL.iter().map(|&model| tuning.gains.pull(model)).sum();
        let ahead = calibration.horizons.iter().map(|horizon| Trust {
            horizon: horizon.seconds,
            width: horizon.width.factor().sqrt(),
            inside: horizon.width.inside.mean(),
            error: horizon.error.mean(),
        });
        Learned {
            relaxation: 1.0 / f64::from(tuning.gains.relaxation()).max(0.01),
            process_noise: [tuning.agility, tuning.wander[0], tuning.wander[1]],
            model_weights: Model::ALL.map(|model| (model, tuning.gains.pull(model) / total.max(1e-9))),
            trust: [Trust { horizon: 0.0, width: seen.factor().sqrt(), inside: seen.inside.mean(), error: None }]
                .into_iter()
                .chain(ahead)
                .collect(),
        }
    }
}
