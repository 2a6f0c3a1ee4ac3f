//! What speaks for each exit, as the exit model weighs it. Sixteen exits are worked out at a time.

use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};
use throng_floor::Vec2;

use super::exit_model::{FEATURES, Features, UNLEARNED_WEIGHTS};
use super::parameters::MOTION;
use super::world::World;
use crate::filter::simd::{Floats, LANES, Vectors, load, logarithm, narrow, splat, vectorized};
use crate::settings::Model;

/// An exit with no way to it counts as so many metres off.
const NO_WAY: f32 = 100.0;

/// Someone whose exits are weighed.
pub struct ExitEvidence {
    pub start: Vec2,
    pub position: Vec2,
    pub heading: Vec2,
    /// The variance of the heading, in rad².
    pub blur: f32,
    /// The probability that they do not stand.
    pub moving: f32,
    /// The share by which the fits so far give way to the present ones.
    pub remembered: f32,
}

/// The log-density of a heading about a direction, for a heavy-tailed spread of that variance.
#[inline(always)]
fn fit<S: Simd>(heading: Vectors<S>, direction: Vectors<S>, variance: Floats<S>) -> Floats<S> {
    let unlike = 1.0 + (heading - direction).dot(heading - direction) / (variance * 3.0);
    logarithm(variance * (unlike * unlike) * (unlike * unlike)) * -0.5
}

#[inline(always)]
fn score<S: Simd>(
    simd: S,
    features: &[[f32; LANES]; FEATURES],
    weights: &[f32; FEATURES],
) -> [f32; LANES] {
    let mut sum = splat(simd, 0.0);
    for feature in 0..FEATURES {
        sum += load(simd, &features[feature]) * weights[feature];
    }
    sum.to_array()
}

/// What sixteen exits keep from one review to the next.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct ExitFits {
    /// How well the shortest walk and the usual route have fitted so far.
    so_far: [[f32; LANES]; 2],
    /// The score of each, had nothing been learned of the place.
    pub unlearned: [f32; LANES],
}

impl ExitEvidence {
    /// Gives each exit its score. `example` is filled with the features of each, unless it is empty.
    pub fn weigh(
        &self,
        world: &World<'_>,
        fits: &mut [ExitFits],
        scores: &mut [f32],
        example: &mut [Features],
    ) {
        let (traffic, flows) = (&world.map.traffic, &world.map.lattice.flows);
        let weights = [world.exit_model.weights.cast().into(), UNLEARNED_WEIGHTS];
        let mut learned = traffic
            .exit_shares(self.start)
            .zip(flows.passing(self.position));
        for (number, (fits, scores)) in fits.iter_mut().zip(scores.chunks_mut(LANES)).enumerate() {
            // The share of journeys, the count of those who pass, and the sum of their headings.
            let mut others = [[1.0; LANES]; 4];
            for (lane, (share, &[count, x, y, _])) in (0..scores.len()).zip(&mut learned) {
                [
                    others[0][lane],
                    others[1][lane],
                    others[2][lane],
                    others[3][lane],
                ] = [share, count, x, y];
            }
            let (features, [found, unlearned]) = vectorized!(simd => {
                let features = self.kernel(simd, world, (number * LANES, fits), &others);
                (features, [score(simd, &features, &weights[0]), score(simd, &features, &weights[1])])
            });
            scores.copy_from_slice(&found[..scores.len()]);
            *fits = ExitFits {
                so_far: [features[1], features[3]],
                unlearned,
            };
            for (lane, own) in example
                .iter_mut()
                .skip(number * LANES)
                .take(LANES)
                .enumerate()
            {
                *own = Features::from_fn(|feature, _| features[feature][lane]);
            }
        }
    }

    /// The features of the exits from the `first`.
    #[inline(always)]
    fn kernel<S: Simd>(
        &self,
        simd: S,
        world: &World<'_>,
        (first, fits): (usize, &ExitFits),
        others: &[[f32; LANES]; 4],
    ) -> [[f32; LANES]; FEATURES] {
        let (terrain, zero, heading) = (
            world.terrain,
            splat(simd, 0.0),
            Vectors::splat(simd, narrow(self.heading)),
        );
        let by_field =
            f32::from(world.settings.uses(Model::Geodesic) || world.settings.uses(Model::Mem));
        let by_lattice = f32::from(world.settings.uses(Model::Lattice));
        let way = terrain.ways_from(simd, first, terrain.cell_for(self.position));
        let at_start = terrain.ways_from(simd, first, terrain.cell_for(self.start));
        let (bearing, distance) = (
            way.direction,
            way.has_way.select(way.metres, splat(simd, NO_WAY)),
        );
        let wasted = (self.position - self.start).norm() as f32
            - at_start.has_way.select(at_start.metres - distance, zero);
        // Inside an exit there is no bearing, and any heading fits.
        let spread = distance.simd_gt(0.0).select(
            splat(simd, MOTION.bearing_variance + self.blur),
            splat(simd, 1.0),
        );
        let (count, headings) = (
            load(simd, &others[1]),
            Vectors {
                x: load(simd, &others[2]),
                y: load(simd, &others[3]),
            },
        );
        let usual = (headings + bearing.scaled(2.0 * 0.93 * by_field)) * (1.0 / (count + 2.0));
        let variance =
            ((1.0 - usual.dot(usual).sqrt()) * 2.0 + (MOTION.route_variance + self.blur)).max(0.01);
        let shortest = fit(heading, bearing, spread) * (self.moving * by_field);
        let usual = fit(heading, usual.unit(), variance) * (self.moving * by_lattice);
        let so_far = [load(simd, &fits.so_far[0]), load(simd, &fits.so_far[1])];
        [
            shortest.to_array(),
            (so_far[0] + (shortest - so_far[0]) * self.remembered).to_array(),
            usual.to_array(),
            (so_far[1] + (usual - so_far[1]) * self.remembered).to_array(),
            (logarithm(load(simd, &others[0])) * by_lattice).to_array(),
            (logarithm(count + 0.3) * by_lattice).to_array(),
            (logarithm(distance + 1.0) * by_field).to_array(),
            (logarithm(wasted.max(0.0) + 1.0) * -by_field).to_array(),
            way.has_way.select(zero, splat(simd, 1.0)).to_array(),
        ]
    }
}

#[cfg(test)]
mod tests {
    use throng_floor::unit;

    use super::*;
    use crate::filter::simd::on_every_level;
    use crate::motion::exit_model::softmax;
    use crate::motion::fixture::Fixture;

    #[test]
    fn each_exit_is_weighed_as_it_would_be_alone() {
        let fixture = Fixture::new().unwrap();
        let (world, terrain) = (fixture.world(), &fixture.terrain);
        let walker = ExitEvidence {
            start: Vec2::new(1.5, 2.0),
            position: Vec2::new(4.0, 3.1),
            heading: unit(Vec2::new(1.0, 0.3)),
            blur: 0.02,
            moving: 0.9,
            remembered: 0.25,
        };
        let fit = |direction: Vec2, variance: f64| {
            let unlike = 1.0 + (walker.heading - direction).norm_squared() / (3.0 * variance);
            -0.9 * (0.5 * variance.ln() + 2.0 * unlike.ln())
        };
        let shares = Vec::from_iter(world.map.traffic.exit_shares(walker.start));
        let alone = |exit: usize| {
            let (bearing, metres) = terrain
                .way_to(exit, terrain.cell_for(walker.position))
                .unwrap();
            let gained = terrain
                .way_to(exit, terrain.cell_for(walker.start))
                .unwrap()
                .1
                - metres;
            let [count, x, y, _] =
                world.map.lattice.flows.passing(walker.position)[exit].map(f64::from);
            let usual = (Vec2::new(x, y) + bearing * 1.86) / (count + 2.0);
            let spread = 2.0 * (1.0 - usual.norm()) + f64::from(MOTION.route_variance) + 0.02;
            let fits = [
                fit(bearing, f64::from(MOTION.bearing_variance) + 0.02),
                fit(unit(usual), spread),
            ];
            let wasted = ((walker.position - walker.start).norm() - gained).max(0.0);
            let logarithms = [
                shares[exit].into(),
                count + 0.3,
                metres + 1.0,
                1.0 / (wasted + 1.0),
            ];
            let features = fits.into_iter().flat_map(|fit| [fit, 0.25 * fit]);
            Features::from_iterator(
                features
                    .chain(logarithms.map(f64::ln))
                    .chain([0.0])
                    .map(|it| it as f32),
            )
        };
        let odds = [0, 1, 2].map(|exit| alone(exit).dot(&world.exit_model.weights.cast()).exp());
        on_every_level(|| {
            let (mut scores, mut features) = (vec![0.0; 3], [Features::zeros(); 3]);
            walker.weigh(
                &world,
                &mut [ExitFits::default()],
                &mut scores,
                &mut features,
            );
            softmax(&mut scores);
            for exit in 0..3 {
                assert!(
                    (features[exit] - alone(exit)).amax() < 1e-3,
                    "{}",
                    features[exit]
                );
                assert!((scores[exit] - odds[exit] / odds.iter().sum::<f32>()).abs() < 1e-3);
            }
        });
    }
}
