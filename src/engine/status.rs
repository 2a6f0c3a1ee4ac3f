//! How the engine is doing, for metrics and summaries.

use smol_str::SmolStr;

use super::Engine;
use crate::geometry::Vec2;
use crate::site::Model;

pub struct SensorStatus {
    pub id: SmolStr,
    pub listed: bool,
    /// Seconds of site time since it was last heard, if it ever was.
    pub silence: Option<f64>,
    pub delay: f64,
    pub clock_offset: f64,
    pub offset: Vec2,
}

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

    pub fn wait(&self) -> f64 {
        self.state.timeline.wait().max(self.site.filter.lateness)
    }

    /// Seconds from the last tick to the newest frame that has been taken in.
    pub fn lag(&self) -> f64 {
        self.state.timeline.closed().map_or(0.0, |closed| (self.state.timeline.newest() - closed).max(0.0))
    }

    pub fn sensor_status(&self) -> impl Iterator<Item = SensorStatus> {
        let timeline = &self.state.timeline;
        self.state.sensors.all.iter().enumerate().map(move |(number, sensor)| {
            let clock = timeline.clock(number);
            SensorStatus {
                id: sensor.id.clone(),
                listed: sensor.listed,
                silence: timeline
                    .now()
                    .zip(sensor.last_frame)
                    .map(|(now, last)| (now - last - timeline.wait()).max(0.0)),
                delay: clock.map_or(0.0, |clock| clock.delay()),
                clock_offset: clock.map_or(0.0, |clock| clock.offset),
                offset: sensor.offset,
            }
        })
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
