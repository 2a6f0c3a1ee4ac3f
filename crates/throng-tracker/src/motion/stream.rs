//! In a crowd nobody walks at a speed of their own. Someone unseen there moves as those in sight
//! round them do.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Matrix3, Matrix3x2, Vector3};
use throng_floor::{Vec2, unit};

use super::neighbour::Neighbour;
use super::parameters::MOTION;

/// The stream at one person's place.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stream {
    /// From 0 for someone who walks freely to 1 for someone who is carried along.
    pub grip: f64,
    pub velocity: Vec2,
    /// The velocity at which they step aside: clear of those whom they overlap, and along their
    /// lane.
    pub sidestep: Vec2,
    /// The variance of the velocities that it rests on, in m²/s². It is high where the stream
    /// speeds up or bends.
    unevenness: f64,
}

impl Stream {
    /// A local linear regression (Cleveland, 1979) of the velocities of those in sight who do not
    /// go against `way`. It interpolates between the two sides of a blind stretch. `others` gives
    /// those within so many metres, each with whether they are in sight.
    pub fn round<'a, I: Iterator<Item = (&'a Neighbour, bool)>>(
        own: &Neighbour,
        way: Vec2,
        others: impl Fn(f64) -> I,
    ) -> Self {
        let (mut density, mut elbowing) = (0.0, Vec2::zeros());
        for offset in others(MOTION.density_kernel).map(|(other, _)| other.position - own.position)
        {
            // Epanechnikov's kernel.
            density += (1.0 - offset.norm_squared() / MOTION.density_kernel.powi(2)).max(0.0)
                / (FRAC_PI_2 * MOTION.density_kernel.powi(2));
            if offset.norm_squared() < MOTION.elbow_room.powi(2) {
                elbowing -= (unit(offset) * MOTION.elbow_room - offset) * MOTION.elbow_rate;
            }
        }
        if density <= MOTION.loose {
            return Self::default();
        }
        let (mut normal, mut sums, mut squares) = (Matrix3::zeros(), Matrix3x2::zeros(), 0.0);
        for (other, _) in others(MOTION.stream_reach).filter(|(other, is_in_sight)| {
            *is_in_sight && other.velocity.dot(&way) > -MOTION.stream_against
        }) {
            let offset = other.position - own.position;
            let weight = other.sharpness
                / (1.0 + offset.norm_squared() / MOTION.stream_kernel.powi(2)).powi(2);
            let position = Vector3::new(1.0, offset.x, offset.y);
            normal += position * position.transpose() * weight;
            sums += position * other.velocity.transpose() * weight;
            squares += other.velocity.norm_squared() * weight;
        }
        let (total, ridge) = (
            normal.m11,
            Matrix3::from_diagonal(&Vector3::new(0.0, 1.0, 1.0)) * MOTION.stream_ridge,
        );
        let Some(inverse) = (normal + ridge * total)
            .try_inverse()
            .filter(|_| total > 1e-3)
        else {
            return Self::default();
        };
        let fit = inverse * sums;
        let here: Vec2 = fit.row(0).transpose();
        // People set their pace by the room ahead of them, and so speed up as soon as they are in a door.
        let ahead = unit(here) * MOTION.stream_lead;
        let gain = unit(here).dot(&fit.tr_mul(&Vector3::new(0.0, ahead.x, ahead.y)));
        // A small gain is that of a wave in a queue, which has passed by the time that they are there.
        let gain = gain * (gain / MOTION.stream_full_gain).clamp(0.0, 1.0).powi(2);
        let velocity = here + unit(here) * gain;
        let unevenness = (squares / total - (sums.row(0) / total).norm_squared()).max(0.0)
            + (MOTION.stream_lead_error * gain).powi(2);
        // Someone who stands beside a stream, or crosses it, is no part of it.
        let unlike = (velocity - own.velocity).norm_squared()
            / (MOTION.stream_agreement.powi(2) + unevenness);
        let grip = ((density - MOTION.loose) / (MOTION.crowded - MOTION.loose)).min(1.0)
            / (1.0 + unlike * unlike)
            * total
            / (total + 0.01);
        Self {
            grip,
            velocity,
            sidestep: elbowing * grip,
            unevenness,
        }
    }

    /// Someone who stands on an escalator or a moving walkway.
    pub fn belt(velocity: Vec2) -> Self {
        Self {
            grip: 1.0,
            velocity,
            ..Self::default()
        }
    }

    /// The process noise along the heading and across it, given that of someone who walks freely.
    pub fn noise(&self, free: [f64; 2]) -> [f64; 2] {
        let across =
            MOTION.stream_noise_across + MOTION.stream_noise_flowing * self.velocity.norm();
        let carried = [
            MOTION.stream_noise_along + MOTION.stream_noise_uneven * self.unevenness,
            across,
        ];
        [0, 1].map(|axis| free[axis] + (carried[axis] - free[axis]) * self.grip)
    }
}
