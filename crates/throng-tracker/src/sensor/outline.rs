//! The box that a camera would draw round a body, and how it moves with the body's state.
//!
//! The body is a solid of three rings, projected through the lens, so it holds from the side and
//! from straight above alike. The lanes of one vector hold it as it is and a little changed in each
//! way, which gives the Jacobian by finite differences.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use nalgebra::{SMatrix, Vector4};
use throng_floor::Vec2;

use super::body::{BoxModel, LEFT_OF_BOX};
use super::model::Expectation;
use super::parameters::SENSOR;
use crate::body_size::{HEAD_RADIUS, HEIGHT, SHOULDERS};
use crate::filter::kalman::StateVector;
use crate::filter::simd::vectorized;
use crate::optics::ring::Ring;

const STEP: f64 = 1e-4;
/// The part of the state that each lane after the first changes: x, y, the height and the width.
const PARTS: [usize; 4] = [0, 1, 4, 5];

/// The least and the greatest pixel, axis by axis.
type Edges<S> = [[f64x8<S>; 2]; 2];

/// A body, and its changes.
struct Bodies<S: Simd> {
    /// From where its rings were projected, in x, y and height.
    off: [f64x8<S>; 3],
    height: f64x8<S>,
    width: f64x8<S>,
}

#[inline(always)]
fn only<S: Simd>(simd: S, lane: usize, value: f64) -> f64x8<S> {
    let lanes = f64x8::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    (lanes.simd_eq(lane as f64)).select(f64x8::splat(simd, value), f64x8::splat(simd, 0.0))
}

#[inline(always)]
fn middle<S: Simd>([least, greatest]: [f64x8<S>; 2]) -> f64x8<S> {
    (least + greatest) * 0.5
}

impl BoxModel<'_> {
    pub(super) fn outline(&self, state: &StateVector) -> Option<Expectation<4>> {
        let rings = self.rings(state.xy() + self.offset, state[4].max(0.1))?;
        let width = state[5].min(1.0).exp();
        let rows = vectorized!(simd => self.outline_kernel(simd, &rings, state, width));
        let mut jacobian = SMatrix::<f64, 4, 6>::zeros();
        let scales = [1.0, 1.0, 1.0, 1.0 / rows[3][0]].map(|it| it * (1.0 / STEP));
        for (row, (lanes, scale)) in rows.iter().zip(scales).enumerate() {
            for (lane, part) in PARTS.into_iter().enumerate() {
                jacobian[(row, part)] = (lanes[lane + 1] - lanes[0]) * scale;
            }
        }
        Some(Expectation {
            value: Vector4::new(rows[0][0], rows[1][0], rows[2][0], rows[3][0].ln()),
            jacobian,
        })
    }

    /// The rings of the feet, the shoulders and the head.
    #[inline(always)]
    fn rings(&self, position: Vec2, height: f64) -> Option<[Ring; 3]> {
        let feet = self.calibration.ring(position, 0.0)?;
        let at = |share: f64| {
            self.calibration
                .ring(position, share * height * self.heights.level())
        };
        Some(match self.distrust {
            1.0 => [feet; 3],
            _ => [feet, at(SHOULDERS)?, at(1.0)?],
        })
    }

    /// The centre column, the top, the bottom and the width.
    #[inline(always)]
    fn outline_kernel<S: Simd>(
        &self,
        simd: S,
        rings: &[Ring; 3],
        state: &StateVector,
        width: f64,
    ) -> [[f64; 8]; 4] {
        let taller = only(simd, 3, STEP * f64::from(state[4] >= 0.1));
        let bodies = Bodies {
            off: [only(simd, 1, STEP), only(simd, 2, STEP), taller],
            height: taller + state[4].max(0.1),
            width: (only(simd, 4, STEP * f64::from(state[5] < 1.0)) + 1.0) * width,
        };
        let feet = self.around(&rings[0], &bodies, 0.0, f64x8::splat(simd, SENSOR.shoe));
        let mut edges = self.solid(rings, &bodies, &feet);
        if self.distrust > 0.0 {
            let upright = self.upright(&bodies, &feet);
            for corner in 0..4 {
                let (edge, other) = (
                    &mut edges[corner / 2][corner % 2],
                    upright[corner / 2][corner % 2],
                );
                *edge += (other - *edge) * self.distrust;
            }
        }
        let [across, down] = match self.clips {
            true => [
                clipped(edges[0], self.size.x),
                clipped(edges[1], self.size.y),
            ],
            false => edges,
        };
        [
            middle(across).to_array(),
            down[0].to_array(),
            down[1].to_array(),
            (across[1] - across[0]).to_array(),
        ]
    }

    /// The box round a ring at this `share` of the height.
    #[inline(always)]
    fn around<S: Simd>(
        &self,
        ring: &Ring,
        Bodies { off, .. }: &Bodies<S>,
        share: f64,
        radius: f64x8<S>,
    ) -> Edges<S> {
        let raised = off[2] * (share * self.heights.level());
        ring.around([off[0], off[1], raised], radius)
    }

    #[inline(always)]
    fn solid<S: Simd>(&self, rings: &[Ring; 3], bodies: &Bodies<S>, feet: &Edges<S>) -> Edges<S> {
        let shoulders = self.around(&rings[1], bodies, SHOULDERS, bodies.width * 0.5);
        let radius = f64x8::splat(bodies.width.simd, HEAD_RADIUS);
        let (head, mut hull) = (self.around(&rings[2], bodies, 1.0, radius), *feet);
        for axis in 0..2 {
            hull[axis] = [
                feet[axis][0].min(shoulders[axis][0]).min(head[axis][0]),
                feet[axis][1].max(shoulders[axis][1]).max(head[axis][1]),
            ];
        }
        // Arms and legs swing out, so a box is centred on the body and not on its shoulders.
        let axis = middle(feet[0]) + (middle(head[0]) - middle(feet[0])) * SENSOR.box_axis;
        let across = axis - middle(hull[0]);
        [[hull[0][0] + across, hull[0][1] + across], hull[1]]
    }

    /// A box that needs no pose, but for where the feet are.
    #[inline(always)]
    fn upright<S: Simd>(&self, bodies: &Bodies<S>, feet: &Edges<S>) -> Edges<S> {
        let (x, y) = (middle(feet[0]), middle(feet[1]));
        let mut pixels = [0.0; 8];
        for (lane, pixels) in pixels[..=PARTS.len()].iter_mut().enumerate() {
            let foot = self.off_middle(Vec2::new(x[lane], y[lane]));
            *pixels = self.heights.upright_height(foot) * (self.size.y / HEIGHT);
        }
        let pixels = f64x8::load_array(x.simd, pixels);
        let half = bodies.width * 0.5 * pixels;
        [[x - half, x + half], [y - bodies.height * pixels, y]]
    }
}

/// As [`BoxModel::clipped`], along one axis.
#[inline(always)]
fn clipped<S: Simd>([least, greatest]: [f64x8<S>; 2], size: f64) -> [f64x8<S>; 2] {
    let left = (greatest - least) * LEFT_OF_BOX;
    [
        least.max((greatest - left).min(0.0)),
        greatest.min((least + left).max(size)),
    ]
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix3, Matrix3x4, Rotation3, Vector3};
    use throng_floor::Bounds;

    use super::*;
    use crate::filter::simd::on_every_level;
    use crate::optics::calibration::Calibration;
    use crate::sensor::build::Build;
    use crate::sensor::profile::Profile;

    /// Five metres up at the origin, looking along y.
    fn projection(tilt: f64) -> Matrix3x4<f64> {
        let rotation = Rotation3::from_euler_angles(tilt, 0.0, 0.1);
        let mut pose: Matrix3x4<f64> = rotation.into_inner().insert_column(3, 0.0);
        pose.set_column(3, &-(rotation * Vector3::new(0.0, 0.0, 5.0)));
        Matrix3::new(900.0, 0.0, 960.0, 0.0, 900.0, 540.0, 0.0, 0.0, 1.0) * pose
    }

    /// The top, the bottom and the width of the box round many points of the three rings.
    fn by_points(projection: &Matrix3x4<f64>, body: &StateVector) -> [f64; 3] {
        let rings = [
            (0.0, SENSOR.shoe),
            (SHOULDERS, body[5].exp() / 2.0),
            (1.0, HEAD_RADIUS),
        ];
        let pixels = rings.into_iter().flat_map(|(share, radius)| {
            (0..360).map(move |degrees| {
                let (sine, cosine) = f64::from(degrees).to_radians().sin_cos();
                let point = body.xy() + Vec2::new(cosine, sine) * radius;
                let seen = projection * point.push(share * body[4]).push(1.0);
                seen.xy() / seen.z
            })
        });
        let edges = Bounds::around(pixels).unwrap();
        [edges.min.y, edges.max.y, edges.size().x]
    }

    #[test]
    fn the_box_is_that_round_the_body_and_its_jacobian_says_how_it_moves() {
        on_every_level(|| {
            for (tilt, place) in [(2.0, [1.0, 9.0]), (2.4, [-3.0, 4.0]), (3.0, [1.5, -1.0])] {
                let (projection, size) = (projection(tilt), Vec2::new(1920.0, 1080.0));
                let calibration = Calibration::from_projection(projection, size, None).unwrap();
                let solid = BoxModel {
                    clips: false,
                    ..BoxModel::new(&calibration, &Profile::default()).unwrap()
                };
                let body = Build::Adult.at(place.into()).mean;
                let (found, wanted) = (
                    solid.outline(&body).unwrap().value,
                    by_points(&projection, &body),
                );
                for (found, wanted) in [found.y, found.z, found.w.exp()].into_iter().zip(wanted) {
                    // The rings are projected to first order.
                    assert!((found - wanted).abs() < 3.0, "{found} against {wanted}");
                }
                let cut = Vec2::new(found.x, (found.y + found.z) / 2.0);
                let others = [
                    BoxModel {
                        distrust: 0.4,
                        ..solid
                    },
                    BoxModel {
                        clips: true,
                        size: cut,
                        ..solid
                    },
                ];
                assert_eq!(others[1].outline(&body).unwrap().value.z, cut.y);
                for model in others.into_iter().chain([solid]) {
                    let here = model.outline(&body).unwrap();
                    for part in 0..6 {
                        let there = model
                            .outline(&(body + StateVector::ith(part, 1e-3)))
                            .unwrap();
                        let miss = (there.value - here.value) * 1e3 - here.jacobian.column(part);
                        assert!(miss.amax() < 0.01 * here.jacobian.column(part).amax().max(1.0));
                    }
                }
            }
        });
    }
}
