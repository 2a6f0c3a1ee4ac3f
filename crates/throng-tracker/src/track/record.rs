//! The part of a person's life in which they had rows, with the distance and the energy of it.

use nalgebra::Matrix2;
use serde::{Deserialize, Serialize};
use throng_floor::Vec2;
use throng_models::mem::Metabolism;

use super::parameters::TRACK;
use crate::time::Time;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Record {
    pub id: i64,
    pub first: Time,
    pub last: Time,
    pub metres: f64,
    pub joules_per_kilogram: f64,
    chord: Chord,
}

/// The way is measured in chords, since the noise in the speed of someone who sits adds up to
/// kilometres.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Chord {
    from: Vec2,
    /// The metres before it.
    before: f64,
    /// The most that their speed allows along it, so that a correction after a blind spot is no
    /// walk.
    paced: f64,
}

impl Record {
    pub fn begin(id: i64, now: Time, position: Vec2) -> Self {
        Self::resume((id, now, now, 0.0, 0.0), position)
    }

    /// From the id, the first and last row, the metres and the joules per kilogram.
    pub fn resume(
        (id, first, last, metres, joules_per_kilogram): (i64, Time, Time, f64, f64),
        position: Vec2,
    ) -> Self {
        Self {
            id,
            first,
            last,
            metres,
            joules_per_kilogram,
            chord: Chord {
                from: position,
                before: metres,
                paced: 0.0,
            },
        }
    }

    pub fn extend(&mut self, now: Time, position: Vec2, covariance: &Matrix2<f64>, speed: f64) {
        let seconds = now - self.last;
        let length = (position - self.chord.from).norm();
        let longest = TRACK.chord_deviations * (covariance.trace() / 2.0).sqrt();
        self.chord.paced += (speed + TRACK.speed_lag) * seconds;
        self.metres = self.chord.before + length.min(self.chord.paced);
        if length >= longest.clamp(TRACK.shortest_chord, TRACK.longest_chord) {
            self.chord = Chord {
                from: position,
                before: self.metres,
                paced: 0.0,
            };
        }
        self.joules_per_kilogram += Metabolism::AVERAGE.power(speed) * seconds;
        self.last = now;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The metres of a minute at 10 Hz, with 5 cm of noise and a speed that is 0.1 m/s too high.
    fn metres(path: impl Fn(f64) -> Vec2, speed: f64) -> f64 {
        let mut record = Record::begin(1, Time(0), path(0.0));
        for seconds in (1..=600).map(|tick| f64::from(tick) / 10.0) {
            let noise = Vec2::new((91.0 * seconds).sin(), (57.0 * seconds).cos()) * 0.05;
            record.extend(
                Time(0) + seconds,
                path(seconds) + noise,
                &(Matrix2::identity() * 0.0025),
                speed + 0.1,
            );
        }
        record.metres
    }

    #[test]
    fn sitting_adds_no_distance_and_a_shuffle_or_a_circle_keeps_its_own() {
        assert!(metres(|_| Vec2::zeros(), 0.0) < 0.1);
        assert!((metres(|seconds| Vec2::new(0.05 * seconds, 0.0), 0.05) - 3.0).abs() < 0.1);
        let circle = |seconds: f64| Vec2::new((seconds / 2.0).cos(), (seconds / 2.0).sin()) * 2.0;
        assert!((metres(circle, 1.0) - 60.0).abs() < 1.0);
    }
}
