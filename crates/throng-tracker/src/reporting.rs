//! The rows of a tick: estimates, forecasts, and the journeys that have ended.

use nalgebra::Matrix2;
use smol_str::format_smolstr;
use throng_floor::Vec2;

use crate::learning::learner::Horizon;
use crate::motion::terrain::Terrain;
use crate::rows::{Estimate, Forecast, Journey};
use crate::sensor::registry::Sensors;
use crate::site_map::DOORSTEP;
use crate::time::Time;
use crate::track::management::Shown;
use crate::track::parameters::TRACK;
use crate::track::person::Person;
use crate::track::record::Record;

pub struct Reporter<'a> {
    pub now: Time,
    pub terrain: &'a Terrain,
    pub sensors: &'a Sensors,
    /// The learned factor on the covariance of someone in sight.
    pub width: f64,
}

impl Reporter<'_> {
    pub fn report<'a>(
        &self,
        shown: impl Iterator<Item = Shown<'a>>,
        estimates: &mut Vec<Estimate>,
    ) {
        estimates.extend(shown.map(
            |Shown {
                 id,
                 person,
                 representative,
             }| {
                let row = self.estimate(id, representative);
                Estimate {
                    covariance: row.covariance + join_covariance(representative, person),
                    ..row
                }
            },
        ));
    }

    fn estimate(&self, id: i64, person: &Person) -> Estimate {
        let (state, summary) = (&person.belief.state, &person.summary);
        let ((sensor, track), offset) = (&summary.source, summary.on_floor - state.position());
        let width = match person.belief.is_coasting() {
            true => {
                TRACK.unseen_width
                    + TRACK.unseen_widening
                        * (self.now - person.history.last_seen).min(TRACK.longest_widening)
            }
            false => self.width,
        };
        let in_view = person
            .bindings
            .iter()
            .filter(|binding| person.history.last_seen - binding.last < 1.0);
        let correlated = summary.correlated_noise / in_view.count().max(1) as f64;
        let sensor = &self.sensors.all[*sensor];
        let mounting = Matrix2::identity()
            * sensor
                .registration
                .offset_variance()
                .min(TRACK.mounting_error.powi(2));
        Estimate {
            time: self.now,
            person: id,
            floor: None,
            position: summary.on_floor,
            velocity: state.velocity(),
            covariance: state.position_covariance() * width
                + offset * offset.transpose()
                + mounting
                + correlated,
            source: (person.history.last_seen == self.now).then(|| {
                (
                    sensor.id.clone(),
                    track.clone().unwrap_or_else(|| format_smolstr!("~{id}")),
                )
            }),
            exit: summary.likeliest_exit.map(|(exit, probability)| {
                (self.terrain.exits[exit].name.clone(), probability.min(1.0))
            }),
            existence: (person.probability() / TRACK.most_existence).min(1.0) as f32,
            is_settled: person.tentative.is_none(),
            is_in_sight: !person.belief.is_coasting(),
        }
    }
}

pub fn report_forecasts<'a>(
    time: Time,
    shown: impl Iterator<Item = Shown<'a>>,
    horizons: &[Horizon],
    terrain: &Terrain,
    forecasts: &mut Vec<Forecast>,
) {
    for Shown {
        id, representative, ..
    } in shown
    {
        forecasts.extend(horizons.iter().zip(&representative.summary.forecasts).map(
            |(horizon, forecast)| Forecast {
                time,
                person: id,
                floor: None,
                horizon: horizon.seconds,
                position: terrain.onto_floor(forecast.position),
                covariance: forecast.covariance * horizon.width.factor(),
            },
        ));
    }
}

/// If a newcomer who speaks for someone is not them after all, they are still where their own
/// belief has them.
fn join_covariance(representative: &Person, identity: &Person) -> Matrix2<f64> {
    let Some(tentative) = representative
        .tentative
        .as_ref()
        .filter(|_| representative.key != identity.key)
    else {
        return Matrix2::zeros();
    };
    let apart = identity.summary.centre - representative.summary.centre;
    (identity.belief.state.position_covariance() + apart * apart.transpose())
        / (1.0 + tentative.lead.max(0.0).exp())
}

/// A journey that has no exit yet, and is nobody else's.
pub fn ended_journey(
    now: Time,
    record: Record,
    first_position: Vec2,
    terrain: &Terrain,
) -> Journey {
    let entrance = terrain
        .exit_near(first_position, DOORSTEP)
        .map(|exit| terrain.exits[exit].name.clone());
    Journey {
        entrance,
        ..Journey::of(now, record)
    }
}

impl Journey {
    /// With neither of its ends.
    pub(crate) fn of(
        time: Time,
        Record {
            id: person,
            first: start,
            last: end,
            metres,
            joules_per_kilogram,
            ..
        }: Record,
    ) -> Self {
        let (entrance, exit, surprise, continued_as, probabilities) = Default::default();
        Self {
            time,
            person,
            start,
            end,
            entrance,
            exit,
            metres,
            joules_per_kilogram,
            surprise,
            continued_as,
            probabilities,
        }
    }
}
