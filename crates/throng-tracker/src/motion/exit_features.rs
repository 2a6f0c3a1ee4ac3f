//! What speaks for each exit, as the exit model weighs it. Sixteen exits are worked out at a time.

use fearless_simd::prelude::*;
use throng_floor::Vec2;

use super::exit_model::Features;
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

impl ExitEvidence {
    /// `features` are by exit.
    pub fn update(&self, world: &World<'_>, features: &mut [Features]) {
        let (traffic, flows) = (&world.map.traffic, &world.map.lattice.flows);
        let mut learned = traffic
            .exit_shares(self.start)
            .zip(flows.passing(self.position));
        for (features, first) in features.chunks_mut(LANES).zip((0..).step_by(LANES)) {
            // The share of journeys, the count of those who pass, and the sum of their headings.
            let mut others = [[1.0; LANES]; 4];
            for (lane, (share, &[count, x, y, _])) in (0..features.len()).zip(&mut learned) {
                others
                    .iter_mut()
                    .zip([share, count, x, y])
                    .for_each(|(lanes, value)| lanes[lane] = value);
            }
            let found = vectorized!(simd => self.kernel(simd, world, first, &others));
            for (lane, features) in features.iter_mut().enumerate() {
                let [shortest, usual, share, passing, distance, gained, no_way] =
                    found.each_ref().map(|lanes| lanes[lane]);
                let [so_far, usual_so_far] = [(features[1], shortest), (features[3], usual)]
                    .map(|(old, new)| old + (new - old) * self.remembered);
                *features = [
                    shortest,
                    so_far,
                    usual,
                    usual_so_far,
                    share,
                    passing,
                    distance,
                    gained,
                    no_way,
                ]
                .into();
            }
        }
    }

    #[inline(always)]
    fn kernel<S: Simd>(
        &self,
        simd: S,
        world: &World<'_>,
        first: usize,
        others: &[[f32; LANES]; 4],
    ) -> [[f32; LANES]; 7] {
        let (terrain, zero, heading) = (
            world.terrain,
            splat(simd, 0.0),
            Vectors::splat(simd, narrow(self.heading)),
        );
        let by_field =
            f32::from(world.settings.uses(Model::Geodesic) || world.settings.uses(Model::Mem));
        let by_lattice = f32::from(world.settings.uses(Model::Lattice));
        let (bearing, distance, has_way) =
            terrain.ways_from(simd, first, terrain.cell_for(self.position));
        let (_, at_start, had_way) = terrain.ways_from(simd, first, terrain.cell_for(self.start));
        let distance = has_way.select(distance, splat(simd, NO_WAY));
        let wasted =
            (self.position - self.start).norm() as f32 - had_way.select(at_start - distance, zero);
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
        [
            (fit(heading, bearing, spread) * (self.moving * by_field)).to_array(),
            (fit(heading, usual.unit(), variance) * (self.moving * by_lattice)).to_array(),
            (logarithm(load(simd, &others[0])) * by_lattice).to_array(),
            (logarithm(count + 0.3) * by_lattice).to_array(),
            (logarithm(distance + 1.0) * by_field).to_array(),
            (logarithm(wasted.max(0.0) + 1.0) * -by_field).to_array(),
            has_way.select(zero, splat(simd, 1.0)).to_array(),
        ]
    }
}
