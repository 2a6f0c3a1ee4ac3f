//! A walker who follows geodesics of a metric that is built from a potential.
//!
//! A. Ghorbani, *Spacetime metric for pedestrian movement*.
//!
//! ```
//! use throng_floor::Vec2;
//! use throng_models::geodesic::{Destination, Parameters, Potential};
//!
//! let goal = Destination::straight(Vec2::new(10.0, 2.0));
//! let potential = Potential::new(Parameters::default(), &goal)?;
//! assert!((potential.velocity(Vec2::new(0.0, 2.0)).x - 1.35).abs() < 1e-9);
//! # Ok::<(), throng_floor::ModelError>(())
//! ```

mod destination;
mod metric;
mod routes;

use nalgebra::Matrix2;
use serde::Deserialize;
use throng_floor::{Area, ModelError, Vec2, capped, nearest_on_segment, unit};

pub use destination::Destination;
#[doc(hidden)]
pub use destination::require_on_floor;
pub use metric::Polar;
pub use routes::{Route, RouteSearch};

/// The speed of light, c, in m/s.
const LIGHT: f64 = 299_792_458.0;

/// The constants of Eq. 23. The defaults are the paper's Table 1.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Parameters {
    /// U_des, in m/s².
    pub destination_pull: f64,
    /// U_ped, in m²/s².
    pub person_push: f64,
    /// U_obs, in m²/s².
    pub obstacle_push: f64,
    /// R_e, in m.
    pub person_range: f64,
    /// r_e, in m.
    pub obstacle_range: f64,
    /// R, in m.
    pub radius: f64,
    /// c₀, in s: velocity is −c₀∇U.
    pub mobility: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        Self::PUBLISHED
    }
}

impl Parameters {
    #[doc(hidden)]
    pub const PUBLISHED: Self = Self {
        destination_pull: 13.5,
        person_push: 10.0,
        obstacle_push: 10.0,
        person_range: 0.3,
        obstacle_range: 0.2,
        radius: 0.2,
        mobility: 0.1,
    };

    /// The speed of a walker who is alone, c₀·U_des, in m/s.
    pub fn free_speed(&self) -> f64 {
        self.mobility * self.destination_pull
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<(), ModelError> {
        ModelError::require("destination_pull", self.destination_pull, 0.01..=1000.0)?;
        ModelError::require("person_push", self.person_push, 0.0..=1000.0)?;
        ModelError::require("obstacle_push", self.obstacle_push, 0.0..=1000.0)?;
        ModelError::require("person_range", self.person_range, 0.02..=10.0)?;
        ModelError::require("obstacle_range", self.obstacle_range, 0.02..=10.0)?;
        ModelError::require("radius", self.radius, 0.01..=1.0)?;
        ModelError::require("mobility", self.mobility, 0.001..=10.0)
    }
}

/// U and its first two derivatives at one point.
#[derive(Clone, Copy, Debug, Default)]
struct Expansion {
    value: f64,
    gradient: Vec2,
    hessian: Matrix2<f64>,
}

impl Expansion {
    /// The distance to a point, which `offset` leads away from. A straight wall's has no curvature.
    fn distance(offset: Vec2, straight: bool) -> Self {
        let (value, gradient) = (offset.norm(), unit(offset));
        let curvature = if straight || value < 1e-9 {
            0.0
        } else {
            1.0 / value
        };
        Self {
            value,
            gradient,
            hessian: (Matrix2::identity() - gradient * gradient.transpose()) * curvature,
        }
    }

    /// Adds height·exp(−(d − contact)/range).
    fn add_bump(&mut self, distance: Self, height: f64, contact: f64, range: f64) {
        let value = height * (-(distance.value - contact) / range).exp();
        self.value += value;
        self.gradient -= distance.gradient * (value / range);
        self.hessian += (distance.gradient * distance.gradient.transpose() / range
            - distance.hessian)
            * (value / range);
    }
}

/// One walker's potential, U, at one instant (Eq. 23).
#[derive(Clone, Copy)]
pub struct Potential<'a> {
    parameters: Parameters,
    destination: &'a Destination,
    people: &'a [Vec2],
    floor: Option<&'a Area>,
}

impl<'a> Potential<'a> {
    /// The potential of a walker who is alone on open ground.
    pub fn new(parameters: Parameters, destination: &'a Destination) -> Result<Self, ModelError> {
        parameters.check()?;
        Ok(Self {
            parameters,
            destination,
            people: &[],
            floor: None,
        })
    }

    /// With other people at these positions.
    pub fn among(self, people: &'a [Vec2]) -> Self {
        Self { people, ..self }
    }

    /// With the floor's edges as obstacles.
    pub fn on(self, floor: &'a Area) -> Self {
        Self {
            floor: Some(floor),
            ..self
        }
    }

    fn expand(&self, at: Vec2) -> Expansion {
        let p = self.parameters;
        let goal = self.destination.expand(at);
        let mut sum = Expansion {
            value: goal.value * p.destination_pull,
            gradient: goal.gradient * p.destination_pull,
            hessian: goal.hessian * p.destination_pull,
        };
        for person in self.people {
            sum.add_bump(
                Expansion::distance(at - person, false),
                p.person_push,
                2.0 * p.radius,
                p.person_range,
            );
        }
        // Each wall pushes from its nearest point. A corner does so only if it is the nearest point
        // of both its walls.
        let mut corners = Vec::new();
        for (a, b) in self
            .floor
            .iter()
            .flat_map(|floor| floor.edges_near(at, p.radius + 20.0 * p.obstacle_range))
        {
            let nearest = nearest_on_segment(at, a, b);
            let corner = [a, b].into_iter().find(|end| (end - nearest).norm() < 1e-9);
            if corner.is_none_or(|corner| corners.contains(&corner)) {
                sum.add_bump(
                    Expansion::distance(at - nearest, corner.is_none()),
                    p.obstacle_push,
                    p.radius,
                    p.obstacle_range,
                );
            }
            corners.extend(corner);
        }
        sum
    }

    /// U, in m²/s².
    pub fn value(&self, at: Vec2) -> f64 {
        self.expand(at).value
    }

    /// The geodesic equations in Cartesian form: −∇U (Eq. 16).
    pub fn acceleration(&self, at: Vec2) -> Vec2 {
        -self.expand(at).gradient
    }

    /// The velocity that comes of resetting it at each step and scaling the displacement (Eq. 24):
    /// −c₀∇U.
    pub fn velocity(&self, at: Vec2) -> Vec2 {
        self.acceleration(at) * self.parameters.mobility
    }

    /// The paper's transition: the position after one step of `seconds`.
    pub fn transition(&self, at: Vec2, seconds: f64) -> Vec2 {
        at + self.velocity(at) * seconds
    }

    /// The Jacobian of [`Self::transition`], for Kalman-type filters (§6.2): I − c₀·Δt·∇²U.
    pub fn jacobian(&self, at: Vec2, seconds: f64) -> Matrix2<f64> {
        Matrix2::identity() - self.expand(at).hessian * (self.parameters.mobility * seconds)
    }

    /// The position after `seconds` of any length: in steps short enough to be stable, at no more
    /// than 1.5 times the free speed.
    pub fn walk(&self, from: Vec2, seconds: f64) -> Vec2 {
        let steps = (seconds / 0.1 - 1e-9).ceil().max(1.0);
        (0..steps as usize).fold(from, |at, _| {
            at + capped(self.velocity(at), 1.5 * self.parameters.free_speed()) * (seconds / steps)
        })
    }

    /// f − 1, where f = √(1 + 2U/c²) is the time factor (Eq. 22). It is about 10⁻¹⁵, so f itself
    /// would lose it.
    pub fn time_factor_excess(&self, at: Vec2) -> f64 {
        let ratio = 2.0 * self.value(at) / (LIGHT * LIGHT);
        ratio / (1.0 + (1.0 + ratio).sqrt())
    }
}
