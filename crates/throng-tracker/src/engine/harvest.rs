//! What a tick yields: its rows, and what the site learns from it.

use nalgebra::Matrix2;
use throng_models::lattice::traffic::Event;
use throng_models::lattice::{KnownExit, Lattice};

use super::advance::Nearby;
use super::{Engine, side_by_side};
use crate::learning::parameters::Learner;
use crate::motion::terrain::Terrain;
use crate::rows::{Estimate, Forecast, Notice, Rows};
use crate::sensor::registry::Sensors;
use crate::snapshot::state::State;
use crate::time::Time;
use crate::track::crowd::{AHEAD, Crowd, Handle};
use crate::track::person::Person;

/// The factor on the covariance of someone unseen, at first and for each further second. The noise is calibrated on a
/// few seconds; real errors are smaller before that, and larger after, when people do what no model knows.
const UNSEEN_WIDTH: (f64, f64) = (0.68, 0.12);
/// Overlaps cannot reveal all of a sensor's offset; this much is always allowed for, in metres.
const MOUNTING_ERROR: f64 = 0.03;

impl Engine {
    /// Reports and learns. The lattice has nothing in common with the rest, so it learns on another thread meanwhile.
    pub(crate) fn harvest(&mut self, now: Time, forecasting: bool, rows: &mut Rows) {
        let (pool, step) = (self.is_worth_sharing(self.state.crowd.len()).then_some(&self.pool), self.site.filter.step);
        let State { crowd, sensors, lattice, calibration, .. } = &mut self.state;
        let crowd = &*crowd;
        let teach = || teach_lattice(lattice, crowd, now, &self.leavers, &mut self.everyone);
        let report = || {
            for (slot, &speaker) in self.speakers.iter().enumerate() {
                crowd.expect(slot + AHEAD, Person::ROW);
                let Some(person) = crowd.at(slot) else { continue };
                if let Some((record, speaker)) =
                    person.record.zip(crowd.at(speaker).filter(|speaker| speaker.shown && speaker.root == slot))
                {
                    let row = estimate(now, record.id, speaker, &self.terrain, sensors, calibration);
                    rows.estimates
                        .push(Estimate { covariance: row.covariance + doubt_of_join(speaker, person), ..row });
                    for (horizon, prospect) in
                        calibration.horizons.iter().zip(&speaker.prospects).filter(|_| forecasting)
                    {
                        let (position, covariance) =
                            (self.terrain.onto_floor(prospect.position), prospect.covariance * horizon.width.factor());
                        rows.forecasts.push(Forecast {
                            time: now,
                            person: record.id,
                            horizon: horizon.seconds,
                            position,
                            covariance,
                        });
                    }
                }
                if person.last_seen == now {
                    person.lesson.overlap.into_iter().for_each(|(pair, gap)| sensors.compare(pair, gap));
                    calibration.learn(person, now, step);
                }
            }
        };
        side_by_side(pool, teach, report);
        self.learn_slowly(now);
    }

    fn learn_slowly(&mut self, now: Time) {
        let (State { lattice, calibration, halved, .. }, step) = (&mut self.state, self.site.filter.step);
        lattice.traffic.seconds += step;
        if now.starts_period(0.5, step) {
            calibration.solve(&self.site.filter);
        }
        if let Some(half_life) = self.site.lattice.half_life
            && now - *halved.get_or_insert(now) >= half_life
        {
            lattice.forget_half();
            *halved = Some(now);
        }
        if self.site.exits.is_empty()
            && now.starts_period(2.0, step)
            && lattice.learn_exit()
            && let Some(exit) = lattice.exits.last().and_then(KnownExit::learned_area)
        {
            self.notices.push(Notice::LearnedExit { name: exit.name.clone(), centre: exit.area.bounds().centre() });
            self.pool.install(|| self.terrain.add_exits(vec![exit]));
        }
    }
}

/// Also lists everyone who stays, for the next tick's neighbours.
fn teach_lattice(lattice: &mut Lattice, crowd: &Crowd, now: Time, leavers: &[Handle], everyone: &mut Vec<Nearby>) {
    let mut leavers = leavers.iter().peekable();
    everyone.clear();
    for (handle, person) in crowd.iter() {
        crowd.expect(handle.slot + AHEAD, Person::WALK);
        if leavers.next_if_eq(&&handle).is_none() {
            everyone.push(Nearby::of(handle, person));
        }
        // A second sensor's view of someone in sight would count them twice.
        if person.last_seen == now && (person.shown || person.root == handle.slot) {
            lattice.note_fresh(&person.walk);
        }
        if let Some((place, _)) = person.lesson.found {
            lattice.traffic.record(Event::Lapse, place);
        }
    }
}

fn estimate(
    now: Time,
    id: i64,
    person: &Person,
    terrain: &Terrain,
    sensors: &Sensors,
    calibration: &Learner,
) -> Estimate {
    let ((sensor, track), offset) = (&person.source, person.on_floor - person.moments.position());
    let width = match person.belief.is_loose() {
        true => UNSEEN_WIDTH.0 + UNSEEN_WIDTH.1 * (now - person.last_seen).min(10.0),
        false => calibration.seen.factor(),
    };
    let mounting = Matrix2::identity() * sensors.all[*sensor].offset_variance().min(MOUNTING_ERROR.powi(2));
    Estimate {
        time: now,
        person: id,
        position: person.on_floor,
        velocity: person.moments.velocity(),
        covariance: person.moments.position_covariance() * width + offset * offset.transpose() + mounting,
        source: (person.last_seen == now).then(|| (sensors.all[*sensor].id.clone(), track.clone())),
        exit: person.likeliest_exit.map(|(exit, probability)| (terrain.exits[exit].name.clone(), probability.min(1.0))),
        presence: person.presence.probability() as f32,
        is_settled: person.probation.is_none(),
    }
}

/// If a newcomer who speaks for someone is not them after all, they are still where their own belief has them.
fn doubt_of_join(speaker: &Person, identity: &Person) -> Matrix2<f64> {
    let Some(probation) = speaker.probation.as_ref().filter(|_| speaker.key != identity.key) else {
        return Matrix2::zeros();
    };
    let apart = identity.centre - speaker.centre;
    (identity.moments.position_covariance() + apart * apart.transpose()) / (1.0 + probation.lead.max(0.0).exp())
}
