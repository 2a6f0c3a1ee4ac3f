//! Measurements that were too unlikely to start a track. They go back into the intensity of births,
//! as in Williams's recycling (2012), so that whatever shows again and again is followed in the end.

use std::f64::consts::TAU;

use throng_floor::Vec2;

use crate::association::parameters::ASSOCIATION;
use crate::filter::kalman::Gaussian;
use crate::stored;
use crate::time::Time;

/// A sensor keeps at most so many.
const MOST_KEPT: usize = 128;

#[derive(Clone, Copy, Debug)]
struct Leftover {
    time: Time,
    position: Vec2,
    variance: f64,
    people: f64,
}

stored::store_as!(Leftover => stored::profiles::Leftover { time, position, variance, people });

#[derive(Clone, Debug, Default)]
pub struct Recycled(Vec<Leftover>);

stored::store_as!(Recycled => stored::profiles::Recycled { 0 });

impl Recycled {
    pub fn add(&mut self, time: Time, body: &Gaussian, people: f64) {
        let leftover = Leftover {
            time,
            position: body.position(),
            variance: body.position_variance(),
            people,
        };
        self.0
            .extend((self.0.len() < MOST_KEPT).then_some(leftover));
    }

    /// Drops those that a later frame would have shown again.
    pub fn forget_before(&mut self, time: Time) {
        self.0.retain(|it| it.time >= time);
    }

    /// For each that may be this body: its people, and their density here per square metre.
    pub fn near(&self, time: Time, body: &Gaussian) -> impl Iterator<Item = (f64, f64)> {
        self.0.iter().filter_map(move |it| {
            let variance = it.variance
                + body.position_variance()
                + (ASSOCIATION.manoeuvre_speed * (time - it.time)).powi(2);
            let miss = (body.position() - it.position).norm_squared() / variance;
            (miss < 16.0).then(|| (it.people, (-miss / 2.0).exp() / (TAU * variance)))
        })
    }
}
