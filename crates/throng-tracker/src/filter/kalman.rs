//! The two corrections: a Kalman step that all particles share, and the ensemble Kalman filter's.

use fearless_simd::prelude::*;
use nalgebra::{Matrix4, Vector4};
use serde::{Deserialize, Serialize};
use throng_floor::Vec2;

use super::chance::Chance;
use super::cloud::{Block, Cloud, Moments};
use super::lanes::{Vectors, load, narrow, splat, vectorized};

/// One observation of one person.
#[derive(Clone, Copy, Debug)]
pub struct Fix {
    pub position: Vec2,
    /// On each axis, in m².
    pub variance: f64,
    /// How long before the tick it was made, in seconds.
    pub age: f64,
}

/// The covariance of position and velocity about each particle, alike for all of them and on both axes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    pub position: f64,
    pub cross: f64,
    pub velocity: f64,
}

impl Spread {
    /// The mean over both axes.
    pub fn of(moments: &Moments) -> Self {
        let (position, velocity) = moments.variances();
        Self { position, cross: (moments.covariance.m13 + moments.covariance.m24) / 2.0, velocity }
    }

    pub fn matrix(&self) -> Matrix4<f64> {
        let Self { position: p, cross: c, velocity: v } = *self;
        Matrix4::new(p, 0.0, c, 0.0, 0.0, p, 0.0, c, c, 0.0, v, 0.0, 0.0, c, 0.0, v)
    }

    pub(crate) fn plus(self, other: Self, share: f64) -> Self {
        Self {
            position: self.position + share * other.position,
            cross: self.cross + share * other.cross,
            velocity: self.velocity + share * other.velocity,
        }
    }

    /// P ← F·P·Fᵀ + Q, for a velocity that relaxes at `rate` under white acceleration noise of density `agility`.
    pub(crate) fn predicted(self, dt: f64, rate: f64, agility: f64) -> Self {
        let kept = 1.0 - rate * dt / (1.0 + 0.6 * rate * dt);
        let carried = dt * (1.0 + kept) / 2.0;
        Self {
            position: self.position
                + 2.0 * carried * self.cross
                + carried * carried * self.velocity
                + agility * dt * dt * dt / 3.0,
            cross: kept * (self.cross + carried * self.velocity) + agility * dt * dt / 2.0,
            velocity: kept * kept * self.velocity + agility * dt,
        }
    }

    /// P·Hᵀ, and H·P·Hᵀ + R, for H = [1, −age].
    pub fn against(&self, fix: &Fix) -> ([f64; 2], f64) {
        let with = [self.position - fix.age * self.cross, self.cross - fix.age * self.velocity];
        (with, with[0] - fix.age * with[1] + fix.variance)
    }

    /// Moves every particle by the Kalman gain and weighs it by how well it had foreseen the fix.
    pub(crate) fn correct(&mut self, cloud: &mut Cloud, fix: &Fix) {
        let ([position, velocity], variance) = self.against(fix);
        let gain = [position / variance, velocity / variance].map(|gain| gain as f32);
        let total = vectorized!(simd => correct_each(simd, &mut cloud.blocks, fix, gain, variance as f32));
        cloud.normalise(total);
        *self = self.plus(
            Self { position: position * position, cross: position * velocity, velocity: velocity * velocity },
            -1.0 / variance,
        );
    }

    /// Hands the whole spread to the particles, as noise.
    pub(crate) fn release(&mut self, cloud: &mut Cloud, chance: &mut Chance) {
        let position = self.position.max(1e-12).sqrt();
        let cross = self.cross / position;
        let factor = [position, cross, (self.velocity - cross * cross).max(0.0).sqrt()].map(|value| value as f32);
        vectorized!(simd => for block in &mut cloud.blocks {
            let (first, second) = (chance.normals(simd), chance.normals(simd));
            block.set_position(block.position(simd) + first.scaled(factor[0]));
            block.set_velocity(block.velocity(simd) + first.scaled(factor[1]) + second.scaled(factor[2]));
        });
        *self = Self::default();
    }

    /// Takes most of the particles' scatter back, so that a sharp observation does not starve them.
    pub(crate) fn reclaim(&mut self, cloud: &mut Cloud) {
        const KEPT: f64 = 0.3;
        let moments = cloud.moments();
        scale_about(cloud, moments.mean, KEPT);
        *self = self.plus(Self::of(&moments), 1.0 - KEPT * KEPT);
    }
}

pub(crate) fn scale_about(cloud: &mut Cloud, centre: Vector4<f64>, factor: f64) {
    vectorized!(simd => for block in &mut cloud.blocks {
        for (lanes, &centre) in block.state.iter_mut().zip(&centre) {
            *lanes = ((load(simd, lanes) - centre as f32) * factor as f32 + centre as f32).to_array();
        }
    });
}

#[inline(always)]
pub(crate) fn correct_each<S: Simd>(simd: S, blocks: &mut [Block], fix: &Fix, gain: [f32; 2], variance: f32) -> f32 {
    let mut total = splat(simd, 0.0);
    for block in blocks {
        let (position, velocity) = (block.position(simd), block.velocity(simd));
        let surprise = Vectors::splat(simd, narrow(fix.position)) - position + velocity.scaled(fix.age as f32);
        block.set_position(position + surprise.scaled(gain[0]));
        block.set_velocity(velocity + surprise.scaled(gain[1]));
        // Student's t with six degrees of freedom, (1 + d²/6)⁻⁴: one wild point does not wipe a hypothesis out.
        let base = 1.0 + surprise.dot(surprise) * (1.0 / (6.0 * variance));
        let weight = load(simd, &block.weight) / ((base * base) * (base * base));
        block.weight = weight.to_array();
        total += weight;
    }
    total.reduce_sum()
}

/// Whitaker and Hamill's square-root update, one axis after the other, which needs no perturbed observations.
pub(crate) fn correct_ensemble(cloud: &mut Cloud, fix: &Fix) {
    for axis in 0..2 {
        let Moments { mean, covariance } = cloud.moments();
        let mut observation = Vector4::zeros();
        (observation[axis], observation[axis + 2]) = (1.0, -fix.age);
        let variance = observation.dot(&(covariance * observation)).max(0.0) + fix.variance;
        let gain = (covariance * observation / variance).cast::<f32>();
        let (expected, shrink) = (observation.dot(&mean), 1.0 / (1.0 + (fix.variance / variance).sqrt()));
        vectorized!(simd => for block in &mut cloud.blocks {
            let anomaly = load(simd, &block.state[axis]) - load(simd, &block.state[axis + 2]) * fix.age as f32 - expected as f32;
            let surprise = (fix.position[axis] - expected) as f32 - anomaly * shrink as f32;
            for (lanes, &gain) in block.state.iter_mut().zip(&gain) {
                *lanes = (load(simd, lanes) + surprise * gain).to_array();
            }
        });
    }
}
