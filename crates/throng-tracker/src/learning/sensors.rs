//! What a frame teaches once it is associated: of its sensor's detection probability, ids and
//! noise, and of the process noise.
//!
//! Each measurement teaches by itself, so it does not matter how many share a tick, or whether two
//! sensors ever do.

use nalgebra::{Matrix2, SMatrix, SVector};
use smol_str::SmolStr;
use throng_floor::Vec2;

use super::parameters::LEARNING;
use super::training_samples::TrainingSample;
use crate::filter::kalman::{Gaussian, invert};

use crate::sensor::registry::Sensor;
use crate::time::Time;

/// A complete frame's look at someone who is settled and in sight.
pub struct Look {
    pub position: Vec2,
    /// The probabilities that they exist, that they are within the coverage, and that the frame
    /// detected them.
    pub existence: f64,
    pub cover: f64,
    pub detected: f64,
    /// The factors for being behind others, and for being detectable at all.
    pub visibility: f64,
    pub detectability: f64,
    /// The seconds since another sensor saw them.
    pub since_another: Option<f64>,
}

impl Look {
    pub fn teach(&self, sensor: &mut Sensor) {
        if self.existence < LEARNING.sure || self.cover < LEARNING.sure {
            return;
        }
        sensor.detection.learn_look(
            self.position,
            self.detected,
            self.visibility * self.detectability,
        );
        if self.visibility > LEARNING.sure
            && self
                .since_another
                .is_some_and(|seconds| seconds < LEARNING.same_moment)
        {
            sensor.account.note_look_at_anothers(1.0 - self.detected);
        }
    }
}

/// A sensor's measurement of someone whom it has measured before.
pub struct Revisit<'a> {
    pub now: Time,
    /// The seconds since its last one.
    pub interval: f64,
    /// Its id for them then, and now.
    pub ids: [Option<&'a SmolStr>; 2],
}

impl Revisit<'_> {
    /// Returns whether the measurement follows on from the last, with no frame missed.
    pub fn teach(&self, sensor: &mut Sensor) -> bool {
        if self.interval <= 0.0 {
            return false;
        }
        let follows_on = self.interval <= sensor.patience();
        sensor.note_track_interval(self.interval);
        if follows_on && self.ids[0].is_some_and(|own| !sensor.ids.is_suspect(own, self.now)) {
            sensor.ids.learn_kept(self.ids[0] == self.ids[1]);
        }
        follows_on
    }
}

/// How far a sure measurement lay from its prediction.
pub struct Innovation<'a, const M: usize> {
    /// In the measurement's own space, with the covariance that was expected of it.
    pub measured: SVector<f64, M>,
    pub covariance: SMatrix<f64, M, M>,
    /// On the floor, this time and the time before; and the measurement's covariance there.
    pub on_floor: [Vec2; 2],
    pub noise: Matrix2<f64>,
    /// The belief at the tick, before the measurement, and the seconds from the frame to that tick.
    pub prior: &'a Gaussian,
    pub age: f64,
    /// For a box, the error of its height this time and the time before.
    pub taller: [f32; 2],
    /// From their last measurement to this one, less the walk that was expected; and the seconds
    /// between.
    pub step: Vec2,
    pub interval: f64,
    /// The share of the sensor's error that lasts.
    pub lasting: f64,
}

impl<const M: usize> Innovation<'_, M> {
    pub fn teach(&self, sensor: &mut Sensor, sample: &mut TrainingSample) {
        if let Some((inverse, _)) = invert(self.covariance) {
            sensor
                .registration
                .learn_noise(self.measured.dot(&(inverse * self.measured)), M);
        }
        let of_walk = self.prior.covariance.fixed_view::<2, 2>(2, 2) * self.interval.powi(2);
        sensor
            .profile
            .correlation
            .learn(self.step, self.noise, of_walk);
        if self.taller[0] != 0.0 {
            sensor.profile.correlation.learn_heights(self.taller);
        }
        let jacobian = SMatrix::<f64, 2, 6>::new(
            1.0, 0.0, -self.age, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, -self.age, 0.0, 0.0,
        );
        let Some((inverse, _)) =
            invert(jacobian * self.prior.covariance * jacobian.transpose() + self.noise)
        else {
            return;
        };
        let [innovation, before] = self.on_floor;
        sample.innovation = Some(innovation.dot(&(inverse * innovation)));
        sample.lag += innovation.dot(&(inverse * before)).clamp(-2.0, 2.0);
        sample.lasting = self.lasting;
    }
}
