//! The metric in polar coordinates and its geodesic equations (Ghorbani, §2 and §3).

use nalgebra::{Matrix3, Vector3, Vector4};
use throng_floor::{Vec2, left_of};

use super::{LIGHT, Potential};

/// A position and a velocity in polar coordinates about the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Polar {
    /// r, in m.
    pub radius: f64,
    /// θ, in rad.
    pub angle: f64,
    /// dr/dt.
    pub radius_rate: f64,
    /// dθ/dt.
    pub angle_rate: f64,
}

impl Polar {
    /// From a Cartesian position, which must not be the origin, and a velocity.
    pub fn new(position: Vec2, velocity: Vec2) -> Self {
        let radius = position.norm();
        Self {
            radius,
            angle: position.y.atan2(position.x),
            radius_rate: position.dot(&velocity) / radius,
            angle_rate: position.perp(&velocity) / (radius * radius),
        }
    }

    /// The Cartesian position.
    pub fn position(&self) -> Vec2 {
        self.outward() * self.radius
    }

    fn outward(&self) -> Vec2 {
        Vec2::new(self.angle.cos(), self.angle.sin())
    }

    fn from_vector(state: Vector4<f64>) -> Self {
        Self {
            radius: state.x,
            angle: state.y,
            radius_rate: state.z,
            angle_rate: state.w,
        }
    }
}

impl Potential<'_> {
    /// The metric tensor in (t, r, θ): diag(−(c² + 2U), 1, r²). Eq. 5 lacks the brackets.
    pub fn metric(&self, at: Polar) -> Matrix3<f64> {
        Matrix3::from_diagonal(&Vector3::new(
            -(LIGHT * LIGHT + 2.0 * self.value(at.position())),
            1.0,
            at.radius * at.radius,
        ))
    }

    /// The Christoffel symbols Γʳ and Γᶿ, each a matrix over (t, r, θ) (§3).
    pub fn christoffel_symbols(&self, at: Polar) -> [Matrix3<f64>; 2] {
        let (gradient, r) = (-self.acceleration(at.position()), at.radius);
        let (du_dr, du_dtheta) = (
            gradient.dot(&at.outward()),
            r * gradient.dot(&left_of(at.outward())),
        );
        [
            Matrix3::from_diagonal(&Vector3::new(du_dr, 0.0, -r)),
            Matrix3::new(
                du_dtheta / (r * r),
                0.0,
                0.0,
                0.0,
                0.0,
                1.0 / r,
                0.0,
                1.0 / r,
                0.0,
            ),
        ]
    }

    /// Follows the geodesic, ẍᵘ = −Γᵘ_αβ·ẋᵅ·ẋᵝ (Eq. 7), for one Runge–Kutta step of `seconds`.
    pub fn follow_geodesic(&self, from: Polar, seconds: f64) -> Polar {
        let rate = |state: Vector4<f64>| {
            let tangent = Vector3::new(1.0, state.z, state.w);
            let [radial, angular] = self
                .christoffel_symbols(Polar::from_vector(state))
                .map(|symbols| -tangent.dot(&(symbols * tangent)));
            Vector4::new(state.z, state.w, radial, angular)
        };
        let state = Vector4::new(from.radius, from.angle, from.radius_rate, from.angle_rate);
        let first = rate(state);
        let second = rate(state + first * (seconds / 2.0));
        let third = rate(state + second * (seconds / 2.0));
        let fourth = rate(state + third * seconds);
        Polar::from_vector(state + (first + 2.0 * second + 2.0 * third + fourth) * (seconds / 6.0))
    }
}
