//! Who is on the floor, in types that do not follow the filter's: all that is needed to carry on with new particles.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use crate::filter::cloud::Moments;
use crate::time::Time;
use crate::track::crowd::Crowd;
use crate::track::person::{Hold, Person, Record};

#[derive(Serialize, Deserialize)]
pub struct StoredPeople {
    pub last_id: i64,
    pub people: Vec<StoredPerson>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredPerson {
    /// The id, the first and last row, the metres walked and the joules per kilogram; `None` before the first row.
    pub journey: Option<(i64, Time, Time, f64, f64)>,
    pub has_rows: bool,
    pub born: Time,
    pub last_seen: Time,
    pub first_place: [f64; 2],
    pub last_place: [f64; 2],
    /// Of x, y, vx and vy.
    pub mean: [f64; 4],
    pub covariance: [[f64; 4]; 4],
    pub existence: f64,
    pub has_walked: bool,
    /// The sensor's number, its id for the track, and that track's first and last time.
    pub tracks: Vec<(usize, SmolStr, Time, Time)>,
}

impl StoredPeople {
    pub fn of(crowd: &Crowd, last_id: i64) -> Self {
        Self { last_id, people: crowd.iter().map(|(_, person)| StoredPerson::of(person)).collect() }
    }

    /// The people have no particles yet.
    pub fn to_crowd(&self) -> Crowd {
        let mut crowd = Crowd::default();
        self.people.iter().for_each(|stored| stored.fill(crowd.admit().1));
        crowd
    }
}

impl StoredPerson {
    fn of(person: &Person) -> Self {
        let tracks = person.holds.iter().filter(|hold| !hold.broken);
        Self {
            journey: person.record.map(|it| (it.id, it.first, it.last, it.metres, it.joules_per_kilogram)),
            has_rows: person.shown,
            born: person.born,
            last_seen: person.last_seen,
            first_place: person.start.into(),
            last_place: person.last_place.into(),
            mean: person.moments.mean.into(),
            covariance: person.moments.covariance.into(),
            existence: person.presence.probability(),
            has_walked: person.walk.has_travelled(),
            tracks: tracks.map(|hold| (hold.sensor, hold.track.clone(), hold.since, hold.last)).collect(),
        }
    }

    fn fill(&self, person: &mut Person) {
        person.record = self.journey.map(|(id, first, last, metres, joules_per_kilogram)| Record {
            id,
            first,
            last,
            metres,
            joules_per_kilogram,
        });
        (person.shown, person.born, person.last_seen) = (self.has_rows, self.born, self.last_seen);
        (person.start, person.last_place) = (self.first_place.into(), self.last_place.into());
        person.moments = Moments { mean: self.mean.into(), covariance: self.covariance.into() };
        (person.centre, person.reality) = (person.moments.position(), f64::from(self.journey.is_some()));
        person.presence.doubt(1.0 - self.existence);
        person.intent.restart(person.start);
        if self.has_walked {
            person.walk.mark_travelled(person.start, person.last_place);
        }
        for (sensor, track, since, last) in self.tracks.iter().cloned() {
            let (surprise, residual, broken) = Default::default();
            person.take_hold(Hold { sensor, track, since, last, surprise, residual, broken });
        }
    }
}
