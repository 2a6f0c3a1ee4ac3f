//! One simulated person.

use rand::{RngExt, SeedableRng};
use throng_floor::Vec2;

pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Copy, PartialEq)]
pub enum Errand {
    /// To their exit.
    Leave,
    /// They will stop once they are within so many metres of a goal, for so many seconds.
    Linger {
        goal: usize,
        metres: f64,
        seconds: f64,
    },
    StandUntil(f64),
    /// For a train at their exit. They let any go that has come by this time.
    Wait(f64),
}

#[derive(Clone)]
pub struct Walker {
    pub position: Vec2,
    pub velocity: Vec2,
    /// When nothing is in their way.
    pub pace: f64,
    pub exit: usize,
    pub errand: Errand,
    /// Their plan among others, as a velocity in the frame of their way and in units of their pace.
    pub sidestep: Vec2,
    /// The train that brought them, while they are still on its floor.
    pub train: Option<usize>,
    /// Whether they were there at the start.
    pub is_original: bool,
    /// The line that they last crossed, and which way.
    pub crossed: Option<(usize, i8)>,
    /// Their own, so that they choose alike in both cases.
    pub random: Random,
}

impl Walker {
    pub fn new(position: Vec2, pace: f64, random: &mut Random) -> Self {
        Self {
            position,
            velocity: Vec2::zeros(),
            pace,
            exit: 0,
            errand: Errand::Leave,
            sidestep: Vec2::x(),
            train: None,
            is_original: false,
            crossed: None,
            random: Random::from_rng(random),
        }
    }

    /// The field that they follow, unless they stand.
    pub fn goal(&self) -> Option<usize> {
        match self.errand {
            Errand::Leave => Some(self.exit),
            Errand::Linger { goal, .. } => Some(goal),
            Errand::StandUntil(_) | Errand::Wait(_) => None,
        }
    }
}

/// One of some things, each as often as its weight says.
pub fn choose<T>(
    weighted: impl Iterator<Item = (T, f64)> + Clone,
    random: &mut Random,
) -> Option<T> {
    let mut left = random.random::<f64>() * weighted.clone().map(|it| it.1).sum::<f64>();
    weighted
        .filter(|it| it.1 > 0.0)
        .find(|it| {
            left -= it.1;
            left <= 0.0
        })
        .map(|it| it.0)
}

pub fn normal(random: &mut Random) -> f64 {
    random.sample(rand_distr::StandardNormal)
}

pub fn exponential(mean: f64, random: &mut Random) -> f64 {
    mean * random.sample::<f64, _>(rand_distr::Exp1)
}

/// A log-normal factor whose mean is 1.
pub fn factor(deviation: f64, random: &mut Random) -> f64 {
    let variance = (deviation * deviation).ln_1p();
    (variance.sqrt() * normal(random) - variance / 2.0).exp()
}
