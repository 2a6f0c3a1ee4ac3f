//! Who is on the floor, in types that do not follow the filter's: all that is needed to carry on
//! with new particles.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use throng_floor::Vec2;

use crate::filter::particle_set::Moments;
use crate::motion::intent::Intent;
use crate::sensor::build::Build;
use crate::time::Time;
use crate::track::binding::Binding;
use crate::track::crowd::Crowd;
use crate::track::existence::Existence;
use crate::track::person::{History, Person};
use crate::track::record::Record;

#[derive(Serialize, Deserialize)]
pub struct StoredPeople {
    pub last_id: i64,
    pub people: Vec<StoredPerson>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredPerson {
    /// The id, the first and last row, the metres walked and the joules per kilogram; `None` before
    /// the first row.
    pub journey: Option<(i64, Time, Time, f64, f64)>,
    pub has_rows: bool,
    pub born: Time,
    pub last_seen: Time,
    pub first_position: [f64; 2],
    pub last_position: [f64; 2],
    /// Of x, y, vx and vy.
    pub mean: [f64; 4],
    pub covariance: [[f64; 4]; 4],
    pub existence: f64,
    pub has_walked: bool,
    /// The sensor's number, its id for the track, and that track's first and last time.
    pub tracks: Vec<(usize, Option<SmolStr>, Time, Time)>,
}

impl StoredPeople {
    pub fn of(crowd: &Crowd, last_id: i64) -> Self {
        Self {
            last_id,
            people: crowd
                .iter()
                .map(|(_, person)| StoredPerson::of(person))
                .collect(),
        }
    }

    /// The people have no particles yet.
    pub fn to_crowd(&self) -> Crowd {
        let mut crowd = Crowd::default();
        self.people
            .iter()
            .for_each(|stored| stored.fill(crowd.admit().1));
        crowd
    }
}

impl StoredPerson {
    fn of(person: &Person) -> Self {
        let (history, moments) = (&person.history, person.belief.state.moments());
        let tracks = person.bindings.iter().filter(|binding| !binding.ended);
        Self {
            journey: person
                .identity
                .record
                .map(|it| (it.id, it.first, it.last, it.metres, it.joules_per_kilogram)),
            has_rows: person.identity.shown,
            born: history.born,
            last_seen: history.last_seen,
            first_position: history.first_position.into(),
            last_position: history.last_position.into(),
            mean: moments.mean.into(),
            covariance: moments.covariance.into(),
            existence: person.existence.probability(),
            has_walked: person.history.has_walked,
            tracks: tracks
                .map(|binding| {
                    (
                        binding.sensor,
                        binding.id.clone(),
                        binding.since,
                        binding.last,
                    )
                })
                .collect(),
        }
    }

    fn fill(&self, person: &mut Person) {
        let Self {
            born, last_seen, ..
        } = *self;
        let (first_position, last_position) =
            (self.first_position.into(), self.last_position.into());
        person.identity.record = self
            .journey
            .map(|journey| Record::resume(journey, Vec2::new(self.mean[0], self.mean[1])));
        person.identity.shown = self.has_rows;
        person.history = History {
            born,
            last_seen,
            seen_before: last_seen,
            first_position,
            last_position,
            confirmed: self.journey.is_some(),
            origin: self.has_walked.then_some(first_position),
            has_walked: self.has_walked,
            ..History::default()
        };
        person.belief.restart(Build::Adult.at(last_position));
        person.belief.state.set_moments(&Moments {
            mean: self.mean.into(),
            covariance: self.covariance.into(),
        });
        (person.summary.centre, person.existence) = (
            person.belief.state.position(),
            Existence::of(self.existence),
        );
        person.loss.visibility = 1.0;
        person.intent = Intent::new(first_position);
        if self.has_walked {
            person
                .training
                .walk
                .mark_travelled(first_position, last_position);
        }
        for (sensor, id, since, last) in self.tracks.iter().cloned() {
            person.bindings.insert(Binding {
                sensor,
                id,
                since,
                last,

                ..Binding::default()
            });
        }
    }
}
