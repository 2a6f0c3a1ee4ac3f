//! How people usually come through each blind spot, beside walking straight on: a ridge regression
//! of the links' residuals on where and how fast they went in, with the spread that is left.

use std::collections::BTreeMap;

use nalgebra::{SMatrix, SVector, Vector4};
use throng_floor::{Vec2, left_of, unit};

use super::gait::{Gait, GaitState};
use super::parameters::SMOOTHING;

const FEATURES: usize = 5;
/// A passage rests on about so many links.
const MEMORY: f64 = 600.0;

/// The gap from the end of one tracklet to the start of another.
pub struct Gap {
    pub sensors: [u32; 2],
    position: Vec2,
    course: Vec2,
    /// The miss half way, and the change of course; each along the way and across it.
    residual: Vector4<f64>,
    variances: Vector4<f64>,
}

impl Gap {
    /// The velocities of `start` point backward in time.
    pub fn new(
        sensors: [u32; 2],
        end: &GaitState,
        start: &GaitState,
        seconds: f64,
        gait: &Gait,
    ) -> Self {
        let (before, after) = (end.course(), -start.course());
        let way = Some(unit(before + after))
            .filter(|way| *way != Vec2::zeros())
            .unwrap_or(Vec2::x());
        let middles = [end, start].map(|state| state.after(&gait.step(seconds / 2.0), 1.0));
        let (miss, change) = (
            middles[1].position() - middles[0].position(),
            after - before,
        );
        let of_change = end.course_variance() + start.course_variance() + gait.lasting * seconds;
        let of_miss = middles
            .iter()
            .map(|middle| middle.position_covariance().trace() / 2.0)
            .sum::<f64>()
            + 2e-3;
        Self {
            sensors,
            position: end.position(),
            course: before,
            residual: Vector4::new(
                way.dot(&miss),
                left_of(way).dot(&miss),
                way.dot(&change),
                left_of(way).dot(&change),
            ),
            variances: Vector4::new(of_miss, of_miss, of_change, of_change),
        }
    }
}

#[derive(Clone)]
struct LinkRegression {
    /// Where the first link went in.
    origin: Vec2,
    count: f64,
    /// For the miss and for the change of course.
    normals: [SMatrix<f64, FEATURES, FEATURES>; 2],
    sums: SMatrix<f64, FEATURES, 4>,
    weights: SMatrix<f64, FEATURES, 4>,
    /// The sums of the squared residuals in deviations: after the regression, and before it.
    squares: Vector4<f64>,
    raw_squares: Vector4<f64>,
}

impl LinkRegression {
    fn features(&self, gap: &Gap) -> SVector<f64, FEATURES> {
        let offset = (gap.position - self.origin) / 3.0;
        SVector::from([1.0, offset.x, offset.y, gap.course.x, gap.course.y])
    }

    fn left(&self, gap: &Gap) -> Vector4<f64> {
        gap.residual - self.weights.tr_mul(&self.features(gap))
    }

    fn spread(&self, squares: &Vector4<f64>) -> Vector4<f64> {
        squares.add_scalar(SMOOTHING.passage_prior) / (self.count + SMOOTHING.passage_prior)
    }
}

/// By the sensors before and after.
#[derive(Clone, Default)]
pub struct Passages(BTreeMap<[u32; 2], LinkRegression>);

/// The weight of a residual in fitting a Student's t, by the EM algorithm.
fn robust(squared_mahalanobis: f64) -> f64 {
    (SMOOTHING.link_tails + 4.0) / (SMOOTHING.link_tails + squared_mahalanobis)
}

impl Passages {
    /// The log-density of a gap's residual, per m² and (m/s)².
    pub fn density(&self, gap: &Gap) -> f64 {
        let known = self.0.get(&gap.sensors);
        let (left, spread) = known.map_or((gap.residual, Vector4::repeat(1.0)), |it| {
            (it.left(gap), it.spread(&it.squares))
        });
        let variances = gap.variances.component_mul(&spread);
        let squared_mahalanobis = left.component_mul(&left).component_div(&variances).sum();
        ((1.0 + 2.0 / SMOOTHING.link_tails) / std::f64::consts::TAU.powi(2)).ln()
            - variances.product().ln() / 2.0
            - (SMOOTHING.link_tails + 4.0) / 2.0
                * (squared_mahalanobis / SMOOTHING.link_tails).ln_1p()
    }

    /// The factors on the variance of a place in the gap, along the way and across it, from the
    /// changes of course. The smoother does not know the usual change, so that counts too.
    pub fn widths(&self, gap: &Gap) -> [f64; 2] {
        let spread = self
            .0
            .get(&gap.sensors)
            .map_or(Vector4::repeat(1.0), |it| it.spread(&it.raw_squares));
        [spread.z, spread.w]
    }

    /// With so many more links.
    pub fn taught<'a>(&self, gaps: impl Iterator<Item = &'a Gap> + Clone) -> Self {
        let mut taught = self.clone();
        for gap in gaps.clone() {
            let (normals, sums, weights, squares, raw_squares) = Default::default();
            let blank = LinkRegression {
                origin: gap.position,
                count: 0.0,
                normals,
                sums,
                weights,
                squares,
                raw_squares,
            };
            let passage = taught.0.entry(gap.sensors).or_insert(blank);
            let (features, left) = (passage.features(gap), passage.left(gap));
            let weight = robust(
                left.component_mul(&left)
                    .component_div(&gap.variances)
                    .sum(),
            )
            .min(1.0);
            for (kind, normal) in passage.normals.iter_mut().enumerate() {
                *normal += features * features.transpose() * weight / gap.variances[2 * kind];
            }
            passage.sums +=
                features * gap.residual.component_div(&gap.variances).transpose() * weight;
        }
        for passage in taught.0.values_mut() {
            for (kind, normal) in passage.normals.iter().enumerate() {
                let Some(inverse) =
                    (normal + SMatrix::identity() * 4.0 * SMOOTHING.passage_prior).try_inverse()
                else {
                    continue;
                };
                let solved = inverse * passage.sums.fixed_columns::<2>(2 * kind);
                passage
                    .weights
                    .fixed_columns_mut::<2>(2 * kind)
                    .copy_from(&solved);
            }
        }
        for gap in gaps {
            let Some(passage) = taught.0.get_mut(&gap.sensors) else {
                continue;
            };
            let [left, raw] = [passage.left(gap), gap.residual]
                .map(|it| it.component_mul(&it).component_div(&gap.variances));
            let weight = robust(left.component_div(&passage.spread(&passage.squares)).sum());
            passage.count += 1.0;
            passage.squares += left * weight;
            passage.raw_squares += raw * weight.powf(SMOOTHING.outlier_power);
        }
        for passage in taught
            .0
            .values_mut()
            .filter(|passage| passage.count > MEMORY)
        {
            let kept = MEMORY / passage.count;
            (passage.count, passage.normals, passage.sums) = (
                MEMORY,
                passage.normals.map(|it| it * kept),
                passage.sums * kept,
            );
            (passage.squares, passage.raw_squares) =
                (passage.squares * kept, passage.raw_squares * kept);
        }
        taught
    }
}
