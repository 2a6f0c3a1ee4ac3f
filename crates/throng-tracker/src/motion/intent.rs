//! What a person in sight seems to want: which exit, and how fast. Their particles are redrawn to
//! match.

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};
use throng_floor::{Vec2, unit};
use throng_models::lattice::flows::STANDING;

use super::exit_features::{ExitEvidence, ExitFits};
use super::exit_model::{Features, softmax};
use super::parameters::MOTION;
use super::surroundings::{Detour, Pull};
use super::world::World;
use crate::filter::particle_set::Moments;
use crate::filter::random::Random;
use crate::filter::resample::Intentions;
use crate::filter::simd::LANES;
use crate::time::Time;

/// How many moments of a journey are kept to learn from.
const EXAMPLES: usize = 3;

/// A mean that forgets.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Recent<T> {
    sum: T,
    seconds: f64,
}

impl<T: Copy + std::ops::Mul<f64, Output = T> + std::ops::Add<Output = T>> Recent<T> {
    fn add(&mut self, value: T, seconds: f64, memory: f64) {
        let kept = memory / (memory + seconds);
        (self.sum, self.seconds) = (
            self.sum * kept + value * seconds,
            self.seconds * kept + seconds,
        );
    }

    /// As if `assumed` had been seen for `seconds` too.
    fn mean(&self, assumed: T, seconds: f64) -> T {
        (self.sum + assumed * seconds) * (1.0 / (self.seconds + seconds))
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Intent {
    /// Where the person was first seen.
    start: Vec2,
    /// The probability of each exit.
    exits: Vec<f32>,
    likeliest: Option<(usize, f32)>,
    fits: Vec<ExitFits>,
    speed: Recent<f64>,
    habit: Recent<Vec2>,
    course: Recent<Vec2>,
    /// The mean velocity while hardly moving.
    drift: Recent<Vec2>,
    standing: f32,
    /// The features at a few random moments, one after the other.
    examples: Vec<Features>,
    reviews: usize,
    /// When the exits were last weighed.
    pub reviewed: Time,
    /// MEM's plans for the likeliest exits.
    pub detours: ArrayVec<Detour, 2>,
}

impl Intent {
    /// Of someone first seen at `start`.
    pub fn new(start: Vec2) -> Self {
        Self {
            start,
            standing: 0.05,
            ..Self::default()
        }
    }

    pub fn forget_exits(&mut self) {
        self.exits.clear();
        self.fits.clear();
        self.examples.clear();
        (self.likeliest, self.reviews, self.reviewed) = Default::default();
    }

    pub fn exits(&self) -> &[f32] {
        &self.exits
    }

    /// `weigh` gives the probabilities of so many exits.
    pub fn set_exits(&mut self, count: usize, weigh: impl FnOnce(&mut [f32])) {
        self.exits.resize(count, 0.0);
        weigh(&mut self.exits);
        self.find_likeliest();
    }

    fn find_likeliest(&mut self) {
        let most = self
            .exits
            .iter()
            .fold(0.0, |most, &it| if it > most { it } else { most });
        let exit = self.exits.iter().rposition(|&it| it == most);
        self.likeliest = exit.map(|exit| (exit, most));
    }

    /// Takes in the velocity of one observed step.
    pub fn observe(&mut self, velocity: Vec2, variance: f64, seconds: f64) {
        let trust = 0.03 / (0.03 + variance);
        self.habit
            .add(velocity, seconds * trust, MOTION.habit_memory);
        self.course
            .add(velocity, seconds * trust, MOTION.course_memory);
        if velocity.norm() > STANDING {
            self.speed
                .add(velocity.norm(), seconds * trust, MOTION.speed_memory);
        }
        if velocity.norm() < 1.5 * STANDING {
            self.drift
                .add(velocity, seconds * trust, MOTION.speed_memory);
        }
    }

    /// Takes over what a later stretch of the same person has shown.
    pub fn resume_as(&mut self, later: &Self) {
        self.speed = Recent {
            sum: self.speed.sum / 2.0 + later.speed.sum,
            seconds: self.speed.seconds / 2.0 + later.speed.seconds,
        };
        (self.habit, self.course, self.reviewed) = (later.habit, later.course, Time::default());
    }

    pub fn preferred_speed(&self, world: &World<'_>) -> f64 {
        self.speed.mean(world.tuning.pace, MOTION.pace_seconds)
    }

    /// The mean velocity of the last second or so in sight.
    pub fn recent_velocity(&self) -> Vec2 {
        self.habit.mean(Vec2::zeros(), 1e-6)
    }

    /// That of the last several seconds.
    pub fn course(&self) -> Vec2 {
        self.course.mean(Vec2::zeros(), 1e-6)
    }

    /// The draw toward the recent mean velocity, which fades once the person is out of sight.
    pub fn habit(&self, unseen: f64) -> Pull {
        let known = self.habit.seconds / (self.habit.seconds + 0.2);
        Pull::new(
            known * f64::from((-unseen as f32 / MOTION.habit_fade).exp()),
            self.recent_velocity(),
        )
    }

    /// Weighs the exits anew, `seconds` after the last time.
    pub fn review(
        &mut self,
        world: &World<'_>,
        moments: &Moments,
        seconds: f64,
        random: &mut Random,
    ) {
        let (terrain, position, velocity_variance) =
            (world.terrain, moments.position(), moments.variances().1);
        let velocity = moments.velocity();
        let speed = velocity.norm();
        let still = (1.0 / (1.0 + (speed / STANDING).powi(6))) * 0.1
            / (0.1 + (velocity_variance - 0.05).max(0.0));
        self.standing = if world.settings.knows_the_floor() {
            still.min(0.97) as f32
        } else {
            0.0
        };
        let count = if world.settings.knows_the_floor() {
            terrain.exits.len()
        } else {
            0
        };
        if count != self.weighed() {
            self.forget_exits();
        }
        self.exits.resize(count, 0.0);
        self.fits.resize(count.div_ceil(LANES), ExitFits::default());
        let moving = 1.0 - self.standing;
        let walker = ExitEvidence {
            start: self.start,
            position,
            heading: unit(velocity),
            blur: ((velocity_variance + 0.01) / (speed * speed + 1e-3)) as f32,
            moving,
            remembered: (seconds / (MOTION.fit_memory + seconds)) as f32 * moving,
        };
        // Reservoir sampling: each review is as likely as any other to be among those kept.
        self.reviews += 1;
        let slot = match (random.below(self.reviews), self.reviews) {
            (_, ..=EXAMPLES) => self.reviews - 1,
            (drawn, _) => drawn,
        };
        self.examples
            .resize(self.reviews.min(EXAMPLES) * count, Features::zeros());
        let example = self.examples.get_mut(slot * count..(slot + 1) * count);
        walker.weigh(
            world,
            &mut self.fits,
            &mut self.exits,
            example.unwrap_or_default(),
        );
        softmax(&mut self.exits);
        self.find_likeliest();
    }

    /// How many exits the reviews have weighed.
    fn weighed(&self) -> usize {
        self.examples.len() / self.reviews.clamp(1, EXAMPLES)
    }

    pub fn examples(&self) -> impl Iterator<Item = &[Features]> {
        self.examples.chunks_exact(self.weighed().max(1))
    }

    pub fn intentions(&self, world: &World<'_>) -> Intentions<'_> {
        let creep = (self.drift.mean(Vec2::zeros(), 0.3).norm() - 0.02).clamp(0.0, STANDING);
        Intentions {
            exits: &self.exits,
            standing: (self.standing, creep as f32),
            speed: (self.preferred_speed(world) as f32, MOTION.speed_deviation),
        }
    }

    /// The exits' probabilities at the last review, had nothing been learned of the place.
    pub fn exits_by_heading(&self) -> Vec<f32> {
        let scores = self.fits.iter().flat_map(|fits| fits.unlearned);
        let mut exits = Vec::from_iter(scores.take(self.weighed()));
        softmax(&mut exits);
        exits
    }

    pub fn likeliest_exit(&self) -> Option<(usize, f32)> {
        self.likeliest
    }
}
