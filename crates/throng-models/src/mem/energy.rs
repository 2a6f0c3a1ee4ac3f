//! What walking costs (Sillapaphiromsuk, Eq. 4.1).

use throng_floor::ModelError;

/// One walker's metabolism: e_s + e_w·v² per kilogram and second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metabolism {
    /// e_s, in J/(kg·s).
    standing_power: f64,
    /// e_w, in J·s/(kg·m²).
    walking_cost: f64,
}

impl Metabolism {
    /// The average human.
    pub const AVERAGE: Self = Self {
        standing_power: 2.23,
        walking_cost: 1.25,
    };

    /// Someone for whom `speed` is the cheapest: e_w = e_s / v². Eq. 4.18 has a stray 2.
    pub fn preferring(speed: f64) -> Result<Self, ModelError> {
        ModelError::require("the preferred speed", speed, 0.01..=12.0)?;
        Ok(Self {
            walking_cost: Self::AVERAGE.standing_power / (speed * speed),
            ..Self::AVERAGE
        })
    }

    /// The speed that costs least per metre, √(e_s / e_w), in m/s (Eq. 4.15).
    pub fn preferred_speed(&self) -> f64 {
        (self.standing_power / self.walking_cost).sqrt()
    }

    /// J/(kg·s) at a speed.
    pub fn power(&self, speed: f64) -> f64 {
        self.standing_power + self.walking_cost * speed * speed
    }

    /// J/kg for a metre at the preferred speed, 2·√(e_s·e_w). No metre costs less.
    pub fn least_per_metre(&self) -> f64 {
        2.0 * (self.standing_power * self.walking_cost).sqrt()
    }

    /// J/kg for a straight stretch, given the square of its length.
    pub(super) fn stretch(&self, squared_metres: f64, seconds: f64) -> f64 {
        self.standing_power * seconds + self.walking_cost * squared_metres / seconds
    }
}
