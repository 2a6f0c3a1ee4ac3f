//! The builds that a box may be of: adults, small people, and animals.

use std::f64::consts::TAU;

use throng_floor::Vec2;

use super::parameters::SENSOR;
use crate::body_size::HEIGHT;
use crate::filter::kalman::{Gaussian, StateMatrix, StateVector};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Build {
    Adult,
    /// A child, or someone in a wheelchair.
    Small,
    Animal,
}

impl Build {
    /// So many are of this build to each adult.
    pub fn odds(self) -> f64 {
        match self {
            Self::Adult => 1.0,
            Self::Small => SENSOR.small_odds,
            Self::Animal => SENSOR.animal_odds,
        }
    }

    /// The mean and the standard deviation: of the height, and of the log width.
    fn size(self) -> [[f64; 2]; 2] {
        let [height, width] = match self {
            Self::Adult => [[HEIGHT, SENSOR.height_deviation], SENSOR.width],
            Self::Small => [SENSOR.small_height, SENSOR.small_width],
            Self::Animal => [SENSOR.animal_height, SENSOR.small_width],
        };
        [height, [width[0].ln(), width[1]]]
    }

    /// A body of this build, exactly at a place.
    pub fn at(self, position: Vec2) -> Gaussian {
        let [height, width] = self.size();
        let deviations = StateVector::new(0.0, 0.0, 0.0, 0.0, height[1], width[1]);
        Gaussian {
            mean: StateVector::new(position.x, position.y, 0.0, 0.0, height[0], width[0]),
            covariance: StateMatrix::from_diagonal(&deviations.component_mul(&deviations)),
        }
    }
}

/// The odds that a body is an animal's, by its height.
pub fn odds_of_animal(body: &Gaussian) -> f64 {
    // Points never change the height, and the odds at that are below one in a million.
    if body.mean[4] >= HEIGHT {
        return 0.0;
    }
    let weight = |build: Build| {
        let [[mean, deviation], _] = build.size();
        let miss = (body.mean[4] - mean) / deviation;
        build.odds() * (-miss * miss / 2.0).exp() / (TAU.sqrt() * deviation)
    };
    weight(Build::Animal) / (weight(Build::Adult) + weight(Build::Small) + 1e-12)
}
