//! A camera's box as a measurement of a body: its centre column, top, bottom and log width.
//!
//! An edge that is hidden, cut off or out of place bounds the body and does not place it.

use std::f64::consts::TAU;

use nalgebra::{Matrix4, Vector4};
use throng_floor::{Bounds, Vec2};

use super::build::Build;
use super::confidence::ConfidenceCurve;
use super::height_field::{HeightField, ImpliedHeight};
use super::model::{
    COMPONENTS, Expectation, LinearisedModel, Measurement, POSTURES, Posture, Silhouette,
};
use super::parameters::SENSOR;
use super::profile::Profile;
use crate::body_size::HEIGHT;
use crate::filter::kalman::{Gaussian, Isotropic, MixtureUpdate, StateVector, normal_density};
use crate::frame::Observation;
use crate::optics::calibration::Calibration;

/// The standard deviation of the place of someone of whom nothing is known, in metres.
const ANYWHERE: f64 = 30.0;

/// An edge that measures nothing has this standard deviation, in heights of the box or in its log
/// width, so that it pulls at no belief.
const BLIND: f64 = 5.0;

/// The share of a box that the picture's border leaves of it at least.
pub const LEFT_OF_BOX: f64 = 0.1;

/// The components of a box's error that are postures: the feet are hidden; the person sits, stoops
/// or lies; and they stand above the floor.
const FOOTLESS: usize = POSTURES;
const LOWERED: usize = POSTURES + 1;
const RAISED: usize = POSTURES + 2;

type Errors = [(f64, Matrix4<f64>); COMPONENTS];

#[derive(Clone, Copy)]
pub struct BoxModel<'a> {
    pub calibration: &'a Calibration,
    /// The point of the floor below the camera.
    pub below: Vec2,
    /// The picture's, in pixels.
    pub size: Vec2,
    /// Whether the detector ends its boxes at the picture's border.
    pub clips: bool,
    pub heights: HeightField,
    /// How far it goes over from the solid to an upright box.
    pub distrust: f64,
    pub confidences: ConfidenceCurve,
    /// The learned factor on the variances.
    pub noise_factor: f64,
    /// What the camera reports beyond the truth.
    pub offset: Vec2,
}

/// One account of a box, for someone unknown.
#[derive(Clone, Copy)]
struct Fit {
    body: Gaussian,
    component: usize,
    /// ∫ g(z | x) dx.
    density: f64,
}

pub fn edges_of(observation: &Observation) -> Option<Bounds> {
    let [left, top, right, bottom] = observation.edges?.map(f64::from);
    (right > left && bottom > top).then(|| Bounds {
        min: Vec2::new(left, top),
        max: Vec2::new(right, bottom),
    })
}

/// How far each side of a box lies beyond the picture, as a share of it: left, top, right, bottom.
pub fn overhang(edges: Bounds, size: Vec2) -> [f64; 4] {
    let (min, max) = (
        edges.min.component_div(&size),
        edges.max.component_div(&size),
    );
    [-min.x, -min.y, max.x - 1.0, max.y - 1.0]
}

fn as_measured(edges: Bounds) -> Vector4<f64> {
    Vector4::new(
        edges.centre().x,
        edges.min.y,
        edges.max.y,
        edges.size().x.ln(),
    )
}

impl<'a> BoxModel<'a> {
    /// `None` unless the camera is known in full.
    pub fn new(calibration: &'a Calibration, profile: &Profile) -> Option<Self> {
        Some(Self {
            calibration,
            below: calibration.camera.as_ref()?.position.xy(),
            size: calibration.size?,
            clips: profile.clips(),
            heights: profile.heights,
            distrust: profile.heights.distrust(),
            confidences: profile.confidences.curve,
            noise_factor: 1.0,
            offset: Vec2::zeros(),
        })
    }

    /// A part is always left, so that someone who is out of the picture still has a box.
    #[inline(always)]
    fn clipped(&self, edges: Bounds) -> Bounds {
        let least = edges.size() * LEFT_OF_BOX;
        match self.clips {
            true => Bounds {
                min: edges.min.sup(&(edges.max - least).inf(&Vec2::zeros())),
                max: edges.max.inf(&(edges.min + least).sup(&self.size)),
            },
            false => edges,
        }
    }

    pub(super) fn off_middle(&self, pixel: Vec2) -> Vec2 {
        (pixel - self.size / 2.0) / self.size.y
    }

    fn is_cut(&self, edges: Bounds) -> [bool; 4] {
        overhang(edges, self.size).map(|beyond| self.clips && beyond > -SENSOR.border)
    }

    /// The pixels that a box's errors go by: its height, or what that would be if it were whole.
    fn scale(value: &Vector4<f64>, is_cut: bool) -> f64 {
        (value.z - value.y).max(value.w.exp() / if is_cut { SENSOR.box_shape } else { 1.0 })
    }

    fn errors(&self, scale: f64, sloppy: f64) -> Errors {
        let usual = Vector4::new(
            SENSOR.column_noise * scale,
            SENSOR.top_noise * scale,
            SENSOR.bottom_noise * scale,
            SENSOR.width_noise,
        );
        let usual = Matrix4::from_diagonal(&usual.component_mul(&usual)) * self.noise_factor;
        let along = |edges: [f64; 4]| Vector4::from(edges) * Vector4::from(edges).transpose();
        let of_pose = along([
            0.0,
            SENSOR.usual_scatter / 2.0 * self.distrust * scale,
            0.0,
            0.0,
        ]);
        let blind = BLIND * scale;
        // Such an edge is in truth spread evenly over a far shorter range.
        let denser = TAU.sqrt() * BLIND / SENSOR.blind_edge;
        let odd = usual * SENSOR.odd_factor.powi(2) + of_pose;
        let [footless, lowered, raised] = SENSOR.posture_shares;
        [
            (1.0 - sloppy - footless - lowered - raised, usual + of_pose),
            (sloppy, usual * SENSOR.sloppy_factor.powi(2) + of_pose),
            (footless * denser, odd + along([0.0, 0.0, blind, 0.0])),
            (
                lowered * denser * denser / 2.0,
                odd + along([0.0, blind, 0.0, 0.0]) + along([0.0, 0.0, 0.0, BLIND]),
            ),
            (raised * denser, odd + along([0.0, blind, blind, 0.0])),
        ]
    }

    /// The likeliest account of a box. Only one that is whole from head to foot can show that it is
    /// not of an adult who stands on the floor.
    fn locate(
        &self,
        value: &Vector4<f64>,
        errors: &Errors,
        start: Vec2,
        is_whole: bool,
    ) -> Option<Fit> {
        let fit = |(build, component): (Build, usize)| {
            let (share, noise) = &errors[component];
            let (body, density) = self.fit(build.at(start), value, noise)?;
            let share = if component == 0 { 1.0 } else { *share };
            Some(Fit {
                body,
                component,
                density: density * build.odds() * share,
            })
        };
        let adult = fit((Build::Adult, 0));
        let taller = adult.map_or(f64::MIN, |it| {
            (it.body.mean[4] - HEIGHT) / SENSOR.height_deviation
        });
        let others: &[_] = match taller {
            _ if !is_whole => &[],
            ..-3.0 => &[
                (Build::Small, 0),
                (Build::Animal, 0),
                (Build::Adult, LOWERED),
            ],
            ..-1.0 => &[(Build::Small, 0)],
            2.0.. => &[(Build::Adult, RAISED)],
            _ => &[],
        };
        let all = adult
            .into_iter()
            .chain(others.iter().copied().filter_map(fit));
        all.reduce(|a, b| Fit {
            density: a.density + b.density,
            ..if b.density > a.density { b } else { a }
        })
    }

    /// For one build, by an iterated extended Kalman update and Laplace's approximation.
    fn fit(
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
        for _ in 0..6 {
            let before = posterior.mean;
            let Expectation {
                value: expected,
                jacobian,
            } = self.expect(&before)?;
            let innovation = value - expected - jacobian * (prior.mean - before);
            let covariance = jacobian * prior.covariance * jacobian.transpose() + noise;
            let mut update = MixtureUpdate::new();
            update.add(1.0, &innovation, covariance);
            (posterior, density) = (prior, normal_density(&innovation, covariance));
            update.apply(&mut posterior, &jacobian);
            if (posterior.mean - before).norm() < 0.1 {
                break;
            }
        }
        Some((posterior, density * TAU * ANYWHERE * ANYWHERE))
    }

    /// Those of the boxes that are whole and sure, and so say how tall people are.
    pub fn telling<'b>(
        &self,
        boxes: &'b [Observation],
    ) -> impl Iterator<Item = (&'b Observation, Bounds)> {
        let is_sure =
            |confidence| self.confidences.calibrated(confidence) >= SENSOR.telling_confidence;
        let is_whole = |edges: &Bounds| {
            overhang(*edges, self.size)
                .iter()
                .all(|&beyond| beyond < -SENSOR.border)
        };
        let sure = boxes
            .iter()
            .filter(move |seen| seen.confidence.is_none_or(is_sure));
        sure.filter_map(move |seen| Some((seen, edges_of(seen).filter(is_whole)?)))
    }

    fn fit_whole(&self, prior: Gaussian, edges: Bounds) -> Option<(Gaussian, f64)> {
        let value = as_measured(self.clipped(edges));
        self.fit(
            prior,
            &value,
            &self.errors(Self::scale(&value, false), 0.0)[0].1,
        )
    }

    pub fn implied_height(&self, (seen, edges): (&Observation, Bounds)) -> Option<ImpliedHeight> {
        let mut any_build = Build::Adult.at(seen.position - self.offset);
        (any_build.covariance[(4, 4)], any_build.covariance[(5, 5)]) = (HEIGHT * HEIGHT, 1.0);
        let (body, _) = Self {
            distrust: 0.0,
            ..*self
        }
        .fit_whole(any_build, edges)?;
        let scale = self.heights.level() / HEIGHT;
        (body.mean[4] > 0.0).then(|| ImpliedHeight {
            factor: body.mean[4] * scale,
            variance: body.covariance[(4, 4)] * scale * scale,
        })
    }

    /// The foot of a box, from the middle of the picture, and its height; in heights of the picture.
    pub fn as_upright(&self, edges: Bounds) -> (Vec2, f64) {
        (
            self.off_middle(Vec2::new(edges.centre().x, edges.max.y)),
            edges.size().y / self.size.y,
        )
    }

    /// The density of a box's shape for an adult: by the pose, and as an upright one.
    pub fn densities(&self, (seen, edges): (&Observation, Bounds)) -> [f64; 2] {
        let pixels = self
            .calibration
            .ring(seen.position, 0.0)
            .map_or(0.0, |ring| ring.square_metre());
        [0.0, 1.0].map(|distrust| {
            let fit = Self { distrust, ..*self }
                .fit_whole(Build::Adult.at(seen.position - self.offset), edges);
            // The place is taken out, and the height is measured against itself.
            fit.map_or(0.0, |(_, density)| density * pixels * edges.size().y)
        })
    }
}

impl LinearisedModel<4> for BoxModel<'_> {
    fn measure(&self, observation: &Observation) -> Option<Measurement<4>> {
        let edges = edges_of(observation)?;
        let (value, [_, top, _, bottom]) = (as_measured(self.clipped(edges)), self.is_cut(edges));
        let scale = Self::scale(&value, top || bottom);
        let unsure = observation
            .confidence
            .map_or(0.2, |it| 1.0 - self.confidences.calibrated(it));
        let sloppy = SENSOR.sloppy_share + SENSOR.sloppy_if_unsure * unsure;
        let errors = self.errors(scale, sloppy);
        let start = observation.position - self.offset;
        let fit = self
            .locate(&value, &errors, start, !top && !bottom)
            .unwrap_or_else(|| {
                let mut body = Build::Adult.at(start);
                body.inflate(Isotropic {
                    position: 1.0,
                    ..Isotropic::default()
                });
                Fit {
                    body,
                    component: 0,
                    density: 0.0,
                }
            });
        Some(Measurement {
            value,
            errors,
            newcomer: fit.body,
            posture: std::array::from_fn(|it| f32::from(POSTURES + it == fit.component)),
            per_square_metre: fit.density,
            clutter: SENSOR.box_clutter / scale.powi(3),
        })
    }

    fn expect(&self, state: &StateVector) -> Option<Expectation<4>> {
        self.outline(state)
    }

    /// By the column alone, since the top or the bottom may be cut off.
    fn gate(&self, value: &Vector4<f64>) -> (Vec2, f64) {
        (
            Vec2::new(value.x, 0.0),
            4.0 * SENSOR.sloppy_factor * SENSOR.column_noise * Self::scale(value, false),
        )
    }

    /// A Markov chain. What hides the feet can only raise the box's lower edge, and so on.
    fn postures(
        &self,
        measurement: &Measurement<4>,
        expected: &Vector4<f64>,
        (last, seconds): (Posture, f64),
    ) -> Option<[f64; COMPONENTS]> {
        let kept = (-seconds / SENSOR.posture_seconds).exp();
        let mut factors = [1.0 - kept * f64::from(last.iter().sum::<f32>()); COMPONENTS];
        let miss = measurement.value - expected;
        let height = expected.z - expected.y;
        let moves = [
            (FOOTLESS, -miss.z),
            (LOWERED, miss.y),
            (RAISED, -(miss.y + miss.z) / 2.0),
        ];
        for (component, pixels) in moves {
            let posture = component - POSTURES;
            factors[component] += kept * f64::from(last[posture]) / SENSOR.posture_shares[posture];
            factors[component] *= match pixels / height / SENSOR.blind_edge {
                0.0..1.2 => 1.0,
                -0.4..0.0 if component == FOOTLESS => SENSOR.wrong_side,
                // Someone who has climbed a stair step by step passes for a giant further off.
                -3.0..0.0 if component == LOWERED => 1.0,
                _ => 0.0,
            };
        }
        factors[LOWERED] *= f64::from((-0.7..1.6).contains(&miss.w));
        Some(factors)
    }

    /// A ball of this size holds a body, with room for the projection's error.
    fn may_hide(&self, state: &StateVector) -> bool {
        let height = state[4] * self.heights.level();
        let middle = self
            .calibration
            .ring(state.xy() + self.offset, height / 2.0);
        middle
            .map(|ring| ring.ball(height))
            .is_some_and(|ball| ball.max.min() > 0.0 && (self.size - ball.min).min() > 0.0)
    }

    fn silhouette(&self, state: &StateVector, expected: &Vector4<f64>) -> Option<Silhouette> {
        let half = expected.w.exp() / 2.0;
        let bounds = Bounds {
            min: Vec2::new(expected.x - half, expected.y),
            max: Vec2::new(expected.x + half, expected.z),
        };
        Some(Silhouette {
            bounds,
            distance: (state.xy() - self.below).norm(),
        })
    }
}
