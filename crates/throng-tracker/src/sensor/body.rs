//! A camera's box as a measurement of a standing body: its centre column, top, bottom and log
//! width.

use std::f64::consts::TAU;

use nalgebra::{Matrix4, SMatrix, Vector4};
use throng_floor::{Bounds, Vec2, unit};

use super::model::{Expectation, LinearisedModel, Measurement, Silhouette, small_body, usual_body};
use super::parameters::SENSOR;
use crate::body_size::{FOOT_RADIUS, HEIGHT};
use crate::filter::kalman::{Gaussian, Isotropic, MixtureUpdate, StateVector, normal_density};
use crate::frame::Observation;
use crate::optics::calibration::Calibration;
use crate::optics::camera::Camera;

/// The standard deviation of the place of someone of whom nothing is known, in metres.
const ANYWHERE: f64 = 30.0;

pub struct BoxModel<'a> {
    pub calibration: &'a Calibration,
    pub camera: &'a Camera,
    /// The picture's, in pixels.
    pub size: Vec2,
    /// How many times too tall this camera's boxes make people.
    pub stature: f64,
    /// The learned factor on the variances.
    pub noise_factor: f64,
    /// What the camera reports beyond the truth.
    pub offset: Vec2,
}

/// The undistorted box, and which of its left, top, right and bottom edges were cut by the
/// picture's border.
fn read_box(
    calibration: &Calibration,
    size: Vec2,
    observation: &Observation,
) -> Option<(Vector4<f64>, [bool; 4])> {
    let [left, top, right, bottom] = observation.edges?.map(f64::from);
    let (column, row) = (f64::midpoint(left, right), f64::midpoint(top, bottom));
    let at = |x, y| calibration.undistort(Vec2::new(x, y));
    let (west, east) = (at(left, row)?.x, at(right, row)?.x);
    let value = Vector4::new(
        f64::midpoint(west, east),
        at(column, top)?.y,
        at(column, bottom)?.y,
        (east - west).ln(),
    );
    let gaps = [
        left / size.x,
        top / size.y,
        1.0 - right / size.x,
        1.0 - bottom / size.y,
    ];
    (value.z > value.y && value.w.is_finite())
        .then(|| (value, gaps.map(|gap| gap.abs() < SENSOR.border)))
}

/// Gives a box that the border has cut at one side, or at the feet, the usual shape. Otherwise
/// whoever walks out of the picture would seem to slow down at its edge.
fn complete(mut value: Vector4<f64>, [left, top, right, bottom]: [bool; 4]) -> Vector4<f64> {
    let (height, width) = (value.z - value.y, value.w.exp());
    if left != right && width < SENSOR.box_shape * height {
        value.x += (SENSOR.box_shape * height - width) / if right { 2.0 } else { -2.0 };
        value.w = (SENSOR.box_shape * height).ln();
    }
    if bottom && !top {
        value.z = value.z.max(value.y + width / SENSOR.box_shape);
    }
    value
}

/// The height of the person in a box, in metres, if the box is whole and its foot is where the
/// calibration says.
pub fn implied_height(calibration: &Calibration, observation: &Observation) -> Option<f64> {
    let (camera, size) = calibration.camera.as_ref().zip(calibration.size)?;
    let (value, _) =
        read_box(calibration, size, observation).filter(|(_, cut)| !cut.contains(&true))?;
    let position =
        observation.position + unit(observation.position - camera.position.xy()) * FOOT_RADIUS;
    let span = |height| {
        camera
            .outline(position, height, 0.0)
            .map(|outline| outline.z - outline.y)
    };
    // The secant method, from the usual height.
    let mut height = HEIGHT.min(0.9 * camera.position.z);
    for _ in 0..3 {
        let (here, above) = (span(height)?, span(height + 0.01)?);
        // From straight above, a box says nothing of the height.
        let slope = Some((above - here) / 0.01).filter(|slope| slope * height > 0.5 * here)?;
        height = (height + (value.z - value.y - here) / slope).clamp(height / 4.0, height * 4.0);
    }
    Some(height)
}

impl BoxModel<'_> {
    fn outline(&self, state: &StateVector) -> Option<Vector4<f64>> {
        self.camera
            .outline(state.xy() + self.offset, state[4] * self.stature, state[5])
    }

    /// Where a box puts someone unknown, as an adult or as someone small, whichever is likelier;
    /// and ∫ g(z | x) dx. Only a box that is whole from head to foot can show that someone is
    /// small.
    fn locate(
        &self,
        value: &Vector4<f64>,
        noise: &Matrix4<f64>,
        start: Vec2,
        is_whole: bool,
    ) -> Option<(Gaussian, f64)> {
        let (adult, of_adults) = self.locate_as(usual_body(start), value, noise)?;
        let small = (is_whole && adult.mean[4] < HEIGHT - SENSOR.height_deviation)
            .then(|| self.locate_as(small_body(start), value, noise));
        let (small, of_small) = small.flatten().map_or((adult, 0.0), |(small, density)| {
            (small, SENSOR.small_odds * density)
        });
        Some((
            if of_small > of_adults { small } else { adult },
            of_adults + of_small,
        ))
    }

    /// The same for one build, by an iterated extended Kalman update and Laplace's approximation.
    fn locate_as(
        &self,
        mut prior: Gaussian,
        value: &Vector4<f64>,
        noise: &Matrix4<f64>,
    ) -> Option<(Gaussian, f64)> {
        prior.inflate(Isotropic {
            position: ANYWHERE * ANYWHERE,
            ..Isotropic::default()
        });
        let (mut posterior, mut density) = (prior, 0.0);
        for _ in 0..3 {
            let Expectation {
                value: expected,
                jacobian,
            } = self.expect(&posterior.mean)?;
            let innovation = value - expected - jacobian * (prior.mean - posterior.mean);
            let (covariance, mut update) = (
                jacobian * prior.covariance * jacobian.transpose() + noise,
                MixtureUpdate::new(),
            );
            update.add(1.0, &innovation, covariance);
            (posterior, density) = (prior, normal_density(&innovation, covariance));
            update.apply(&mut posterior, &jacobian);
        }
        Some((posterior, density * TAU * ANYWHERE * ANYWHERE))
    }
}

impl LinearisedModel<4> for BoxModel<'_> {
    fn measure(&self, observation: &Observation) -> Option<Measurement<4>> {
        let (value, cut @ [left, top, right, bottom]) =
            read_box(self.calibration, self.size, observation)?;
        let value = complete(value, cut);
        let size = (value.z - value.y).max(value.w.exp());
        let noise = |factor: f64, footless: bool| {
            let edge = |cut: bool, usual: f64, blind: f64| {
                if cut {
                    blind.powi(2)
                } else {
                    (usual * factor).powi(2) * self.noise_factor
                }
            };
            Matrix4::from_diagonal(&Vector4::new(
                edge(left || right, SENSOR.column_noise, SENSOR.blind_edge / 3.0) * size * size,
                edge(top, SENSOR.top_noise, SENSOR.blind_edge) * size * size,
                edge(
                    bottom || footless,
                    SENSOR.bottom_noise,
                    SENSOR.blind_edge * if footless { 2.0 } else { 1.0 },
                ) * size
                    * size,
                edge(left || right, SENSOR.width_noise, 2.0 * SENSOR.blind_edge),
            ))
        };
        let sloppy = SENSOR.sloppy_share
            + SENSOR.sloppy_if_unsure * (1.0 - observation.confidence.map_or(0.8, f64::from));
        let errors = [
            (1.0 - sloppy - SENSOR.footless_share, noise(1.0, false)),
            (sloppy, noise(SENSOR.sloppy_factor, false)),
            (SENSOR.footless_share, noise(1.5, true)),
        ];
        let start = observation.position - self.offset;
        let (newcomer, per_square_metre) = self
            .locate(&value, &errors[0].1, start, !top && !bottom)
            .unwrap_or_else(|| {
                let mut vague = usual_body(start);
                vague.inflate(Isotropic {
                    position: 1.0,
                    ..Isotropic::default()
                });
                (vague, 0.0)
            });
        Some(Measurement {
            value,
            errors,
            newcomer,
            per_square_metre,
            clutter: SENSOR.box_clutter / size.powi(3),
        })
    }

    fn expect(&self, state: &StateVector) -> Option<Expectation<4>> {
        const STEP: f64 = 1e-4;
        let (value, mut jacobian) = (self.outline(state)?, SMatrix::<f64, 4, 6>::zeros());
        for part in [0, 1, 4, 5] {
            jacobian.set_column(
                part,
                &((self.outline(&(state + StateVector::ith(part, STEP)))? - value) / STEP),
            );
        }
        Some(Expectation { value, jacobian })
    }

    /// By the column alone, since the top or the bottom may be cut off.
    fn gate(&self, value: &Vector4<f64>) -> (Vec2, f64) {
        (
            Vec2::new(value.x, 0.0),
            4.0 * SENSOR.sloppy_factor
                * SENSOR.column_noise
                * (value.z - value.y).max(value.w.exp()),
        )
    }

    fn silhouette(&self, state: &StateVector, expected: &Vector4<f64>) -> Option<Silhouette> {
        let half = expected.w.exp() / 2.0;
        let bounds = Bounds {
            min: Vec2::new(expected.x - half, expected.y),
            max: Vec2::new(expected.x + half, expected.z),
        };
        Some(Silhouette {
            bounds,
            distance: (state.xy() - self.camera.position.xy()).norm(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_box_is_completed_beyond_the_border_and_keeps_its_other_edges() {
        let edges = |value: Vector4<f64>| {
            [
                value.x - value.w.exp() / 2.0,
                value.y,
                value.x + value.w.exp() / 2.0,
                value.z,
            ]
            .map(f64::round)
        };
        let (narrow, squat) = (
            Vector4::new(110.0, 0.0, 200.0, 20_f64.ln()),
            Vector4::new(140.0, 0.0, 90.0, 80_f64.ln()),
        );
        assert_eq!(
            edges(complete(narrow, [true, false, false, false])),
            [40.0, 0.0, 120.0, 200.0]
        );
        assert_eq!(
            edges(complete(narrow, [false, false, true, false])),
            [100.0, 0.0, 180.0, 200.0]
        );
        assert_eq!(
            edges(complete(squat, [false, false, false, true])),
            [100.0, 0.0, 180.0, 200.0]
        );
        assert_eq!(complete(narrow, [false, false, false, true]), narrow);
        assert_eq!(
            [narrow, squat].map(|whole| complete(whole, [false; 4])),
            [narrow, squat]
        );
    }
}
