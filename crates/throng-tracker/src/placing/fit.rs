//! Fits poses to links: soft one-to-one matching, in turn with Gauss–Newton steps, as in robust
//! point matching (Gold et al., 1998).

use nalgebra::{DMatrix, DVector, Matrix2x3, Vector3};
use rustc_hash::FxHashMap;
use throng_floor::{Vec2, left_of};

use super::links::{Link, Links};
use super::parameters::PLACING;
use crate::optics::pose::Pose;

/// The variance by which the poses may be off in each round, in m²: for a pose from a vote, and for
/// one that is nearly right.
pub const ROUGH: [f64; 9] = [0.5, 0.5, 0.25, 0.12, 0.06, 0.03, 0.01, 0.0, 0.0];
pub const FINE: [f64; 6] = [0.03, 0.01, 0.0, 0.0, 0.0, 0.0];
/// For telling whether a pose is right.
pub const QUICK: [f64; 2] = [0.12, 0.01];

/// A link that is more likely true than not, or a share of one.
#[derive(Clone, Copy)]
pub struct Match {
    pub link: Link,
    pub probability: f64,
    /// Its log-likelihood ratio, and its weight in a least-squares step.
    pub nats: f64,
    weight: f64,
}

/// Each stride is of one person, so its links share it.
pub fn matches(links: &[Link], poses: &[Pose], slack: f64) -> Vec<Match> {
    let fits = links.iter().map(|link| {
        (
            link,
            link.fit(
                link.sensors.map(|sensor| &poses[usize::from(sensor)]),
                slack,
            ),
        )
    });
    let (fits, mut claims) = (
        Vec::from_iter(fits.filter(|(_, fit)| fit.0 > 0.03)),
        FxHashMap::<_, f64>::default(),
    );
    let key = |link: &Link, side: usize| (link.sensors[side], link.strides[side]);
    for (link, (ratio, _)) in &fits {
        (0..2).for_each(|side| *claims.entry(key(link, side)).or_default() += ratio);
    }
    let matched = fits.into_iter().map(|(link, (ratio, weight))| {
        let share = ratio / (claims[&key(link, 0)] + claims[&key(link, 1)] - ratio);
        let probability = ratio / (1.0 + ratio / share);
        Match {
            link: *link,
            probability,
            nats: share * ratio.ln_1p(),
            weight: probability * weight,
        }
    });
    matched.collect()
}

/// What some poses explain beyond chance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    /// Less what chance alone would scatter it by.
    pub nats: f64,
    /// Links in overlaps, and across blind bands.
    pub overlaps: f64,
    pub crossings: f64,
}

impl Evidence {
    pub fn of(links: &Links, poses: &[Pose]) -> Self {
        let (mut sum, mut variance) = (Self::default(), 0.0);
        let chance = links
            .chance
            .iter()
            .map(|list| (list, -1.0 / links.chance.len() as f64));
        for (list, sign) in chance.chain([(&links.real, 1.0)]) {
            for found in matches(list, poses, 0.0) {
                sum.nats += sign * found.nats;
                variance += (-sign).max(0.0) * found.nats.powi(2);
                *(if found.link.is_overlap() {
                    &mut sum.overlaps
                } else {
                    &mut sum.crossings
                }) += sign * found.probability;
            }
        }
        Self {
            nats: sum.nats - PLACING.chance_deviations * variance.sqrt(),
            ..sum
        }
    }

    pub fn links(&self) -> f64 {
        self.overlaps + self.crossings
    }
}

/// Sensors that move as one, and the point that they turn about.
pub struct Body {
    pub sensors: Vec<usize>,
    pub centre: Vec2,
}

/// Moves the bodies until the links fit. Returns the covariance of each one's shift and turn, in
/// blocks of three.
pub fn polish(links: &[Link], poses: &mut [Pose], bodies: &[Body], rounds: &[f64]) -> DMatrix<f64> {
    let (size, mut body_of) = (3 * bodies.len(), vec![None; poses.len()]);
    bodies.iter().enumerate().for_each(|(index, body)| {
        body.sensors
            .iter()
            .for_each(|&sensor| body_of[sensor] = Some(index))
    });
    let mut covariance = DMatrix::identity(size, size);
    for &slack in rounds {
        // What no link pins down stays where it is, give or take ten metres and a radian.
        let mut normal = DMatrix::from_fn(size, size, |row, column| {
            f64::from(row == column) * [0.01, 0.01, 1.0][row % 3]
        });
        let mut sums = DVector::zeros(size);
        for Match { link, weight, .. } in matches(links, poses, slack) {
            let (sensors, sign) = (link.sensors.map(usize::from), [1.0, -1.0]);
            let misses = link.misses(sensors.map(|sensor| &poses[sensor]));
            let slopes = |side: usize| {
                let (body, pose) = (body_of[sensors[side]]?, &poses[sensors[side]]);
                let arm = left_of(pose.place(link.positions[side]) - bodies[body].centre);
                let swing = left_of(pose.linear * link.velocities[side]);
                let of_position = Matrix2x3::from_columns(&[Vec2::x(), Vec2::y(), arm]);
                let of_velocity = Matrix2x3::from_columns(&[Vec2::zeros(), Vec2::zeros(), swing]);
                Some((
                    3 * body,
                    [of_position * sign[side], of_velocity * sign[side]],
                ))
            };
            let (slopes, weights) = (
                [slopes(0), slopes(1)],
                [
                    weight / (link.variances[0] + slack),
                    weight / link.variances[1],
                ],
            );
            for (kind, (row, own)) in
                (0..2).flat_map(|kind| slopes.iter().flatten().map(move |it| (kind, it)))
            {
                let mut part = sums.fixed_rows_mut::<3>(*row);
                part -= own[kind].tr_mul(&misses[kind]) * weights[kind];
                for (column, other) in slopes.iter().flatten() {
                    let mut block = normal.fixed_view_mut::<3, 3>(*row, *column);
                    block += own[kind].tr_mul(&other[kind]) * weights[kind];
                }
            }
        }
        let Some(inverse) = normal.cholesky().map(|factor| factor.inverse()) else {
            break;
        };
        let steps = &inverse * sums;
        for (index, body) in bodies.iter().enumerate() {
            let nudge = Pose::nudge(Vector3::from(steps.fixed_rows::<3>(3 * index)), body.centre);
            body.sensors
                .iter()
                .for_each(|&sensor| poses[sensor] = nudge.after(&poses[sensor]));
        }
        covariance = inverse;
    }
    covariance
}

/// The root mean square error of some points of a body, from the covariance that [`polish`] gave.
pub fn error_at(
    covariance: &DMatrix<f64>,
    index: usize,
    body: &Body,
    points: impl Iterator<Item = Vec2>,
) -> f64 {
    let own = covariance.fixed_view::<3, 3>(3 * index, 3 * index);
    let variances = points.map(|point| {
        let slopes = Matrix2x3::from_columns(&[Vec2::x(), Vec2::y(), left_of(point - body.centre)]);
        (slopes * own * slopes.transpose()).trace()
    });
    let (sum, count) = variances.fold((0.0, 0.0_f64), |(sum, count), variance| {
        (sum + variance, count + 1.0)
    });
    (sum / count.max(1.0)).sqrt()
}
