//! How the intensity's particles walk, sixteen at a time. Each heads for an exit by the geodesic
//! model's way and the lattice's learned route.

use fearless_simd::mask32x16;
use fearless_simd::prelude::*;
use throng_floor::Vec2;

use super::parameters::UNDETECTED;
use super::particles::{Outlet, Particle, Ways, exponential};
use super::partition::Ground;
use crate::filter::random::Random;
use crate::filter::simd::{
    Cells, Floats, LANES, Vectors, Words, byte, load, narrow, signed_byte, splat, vectorized,
    words_at,
};
use crate::motion::field_samples::Maps;
use crate::motion::terrain::{Bearings, Terrain};
use crate::settings::Model;

/// A second is walked in so many strides, each shorter than a sensor's view is wide.
const STRIDES: u32 = 2;
/// A way bends less within so many metres of its end.
const STRAIGHTENING: f32 = 10.0;
/// After so many seconds of one walk a particle is stuck, and ends as if it had come into sight.
const LONGEST_WALK: f32 = 3600.0;

type Lanes = [f32; LANES];

/// Sixteen particles, from the terrain's origin.
#[derive(Clone, Default)]
struct Walkers {
    position: [Lanes; 2],
    heading: [Lanes; 2],
    /// Of one stride.
    seconds: Lanes,
    length: Lanes,
    bend: Lanes,
    detour: Lanes,
    /// Negative for none.
    exit: [i32; LANES],
    /// The walkable cell that stands for each position.
    cell: [i32; LANES],
    /// The one whose bearings serve it.
    bearing_cell: [i32; LANES],
    /// Without the geodesic model, the exit that each makes straight for.
    aim: Option<[Lanes; 2]>,
}

/// A bit for each lane.
#[derive(Debug, PartialEq)]
struct Stride {
    arrived: u64,
    blocked: u64,
}

/// The lanes whose bits are set.
fn lanes(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize % LANES)?;
        bits &= bits - 1;
        Some(lane)
    })
}

/// One second of up to sixteen particles. `crossed` hears of each line that is not counted, with
/// the way over it.
pub fn walk(
    particles: &mut [Particle],
    ways: &Ways<'_>,
    random: &mut Random,
    mut crossed: impl FnMut(&Particle, usize, usize),
) -> [Option<Outlet>; LANES] {
    let (terrain, filter) = (ways.terrain, &ways.site.filter);
    let maps = Maps {
        terrain,
        flows: filter.uses(Model::Lattice).then_some(ways.flows),
    };
    let (mut walkers, mut outlets, mut walking) = (Walkers::default(), [None; LANES], 0);
    for (lane, particle) in particles.iter_mut().enumerate().take(LANES) {
        let seconds = particle.begin_second(random) / STRIDES as f32;
        if particle.age > LONGEST_WALK {
            outlets[lane] = Some(Outlet::Sight);
        } else if seconds > 0.0 {
            walkers.set(lane, particle, seconds, terrain);
            walking |= 1 << lane;
        }
    }
    if !filter.uses(Model::Geodesic) {
        walkers.aim_at_exits(terrain);
    }
    vectorized!(simd => walkers.locate(simd, terrain));
    for _ in 0..STRIDES {
        let stride = vectorized!(simd => walkers.stride(simd, maps));
        for lane in lanes(walking) {
            let particle = &mut particles[lane];
            particle.seconds += walkers.seconds[lane];
            particle.metres += walkers.length[lane];
            let outlet = if stride.arrived >> lane & 1 == 1 {
                particle.exit.map(Outlet::Portal)
            } else if stride.blocked >> lane & 1 == 1 && ways.site.exits.is_empty() {
                Some(Outlet::Portal(0))
            } else {
                let from = particle.position;
                walkers.get(lane, particle, terrain);
                cross_lines(from, particle, ways, &mut crossed).or_else(|| {
                    match ways.partition.ground(walkers.cell[lane] as usize) {
                        Ground::Blind(region) if region == particle.region => None,
                        Ground::Line => None,
                        _ => Some(Outlet::Sight),
                    }
                })
            };
            if outlet.is_some() {
                (outlets[lane], walking) = (outlet, walking & !(1 << lane));
            }
        }
    }
    outlets
}

/// A counted line ends the walk.
fn cross_lines(
    from: Vec2,
    particle: &Particle,
    ways: &Ways<'_>,
    crossed: &mut impl FnMut(&Particle, usize, usize),
) -> Option<Outlet> {
    for (line, bounds) in ways.geometry.line_bounds.iter().enumerate() {
        if !bounds.padded(particle.pace.into()).contains(from) {
            continue;
        }
        let way = match ways.site.lines[line].direction(from, particle.position) {
            0 => continue,
            sign => usize::from(sign < 0),
        };
        if ways.partition.counted_lines[line] {
            return Some(Outlet::Portal(ways.geometry.side(line, 1 - way)));
        }
        crossed(particle, line, way);
    }
    None
}

impl Particle {
    /// Returns the part of the second for which it walks.
    fn begin_second(&mut self, random: &mut Random) -> f32 {
        let resting = self.rest.min(1.0);
        self.rest -= resting;
        self.seconds += resting;
        self.age += 1.0;
        if resting < 1.0 && f64::from(random.uniform()) < UNDETECTED.stopping {
            self.rest = (UNDETECTED.stop * exponential(random)) as f32;
        }
        1.0 - resting
    }
}

#[inline(always)]
fn vectors<S: Simd>(simd: S, [x, y]: &[Lanes; 2]) -> Vectors<S> {
    Vectors {
        x: load(simd, x),
        y: load(simd, y),
    }
}

#[inline(always)]
fn either<S: Simd>(first: mask32x16<S>, a: Vectors<S>, b: Vectors<S>) -> Vectors<S> {
    Vectors {
        x: first.select(a.x, b.x),
        y: first.select(a.y, b.y),
    }
}

#[inline(always)]
fn is_clear<S: Simd>(terrain: &Terrain, position: Vectors<S>) -> mask32x16<S> {
    signed_byte(words_at(&terrain.ground, terrain.cells.index(position)), 2).simd_gt(0.0)
}

impl Walkers {
    fn set(&mut self, lane: usize, particle: &Particle, seconds: f32, terrain: &Terrain) {
        [self.position[0][lane], self.position[1][lane]] =
            narrow(particle.position - terrain.origin());
        [self.heading[0][lane], self.heading[1][lane]] = narrow(particle.heading);
        (self.seconds[lane], self.length[lane]) = (seconds, particle.pace * seconds);
        (self.bend[lane], self.detour[lane]) = (particle.bend, particle.detour);
        self.exit[lane] = particle.exit.map_or(-1, |exit| exit as i32);
    }

    fn get(&self, lane: usize, particle: &mut Particle, terrain: &Terrain) {
        let wide = |[x, y]: &[Lanes; 2]| Vec2::new(x[lane].into(), y[lane].into());
        particle.position = terrain.origin() + wide(&self.position);
        (particle.heading, particle.detour) = (wide(&self.heading), self.detour[lane]);
    }

    fn aim_at_exits(&mut self, terrain: &Terrain) {
        let [xs, ys] = self.aim.insert(Default::default());
        for (lane, &exit) in self.exit.iter().enumerate() {
            if let Some(exit) = terrain.exits.get(exit as usize) {
                [xs[lane], ys[lane]] = narrow(exit.area.bounds().centre() - terrain.origin());
            }
        }
    }

    #[inline(always)]
    fn locate<S: Simd>(&mut self, simd: S, terrain: &Terrain) {
        let position = vectors(simd, &self.position);
        self.cell = terrain.cells.index(position).to_array();
        let ground = words_at(&terrain.ground, Words::load_array(simd, self.cell));
        self.bearing_cell = terrain.bearing_cells(position, ground).to_array();
        let is_used = load(simd, &self.seconds).simd_gt(0.0);
        for lane in lanes((is_used & signed_byte(ground, 2).simd_le(0.0)).to_bitmask()) {
            let at = Vec2::new(self.position[0][lane].into(), self.position[1][lane].into());
            self.cell[lane] = terrain.cell_for(terrain.origin() + at) as i32;
            self.bearing_cell[lane] = self.cell[lane];
        }
    }

    #[inline(always)]
    fn stride<S: Simd>(&mut self, simd: S, maps: Maps<'_>) -> Stride {
        let (terrain, from) = (maps.terrain, vectors(simd, &self.position));
        let (length, exit) = (load(simd, &self.length), Words::load_array(simd, self.exit));
        let detour = load(simd, &self.detour) - length;
        let cell = Words::load_array(simd, self.bearing_cell);
        let way = Bearings::unpack(words_at(
            &terrain.bearings,
            cell * terrain.ways() as i32 + exit,
        ));
        let has_way = way.has_way & exit.simd_ge(0) & detour.simd_le(0.0);
        let wanted = self.wanted(&way, from, maps);
        // Near the exit there is no room for a wide turn.
        let rate = (load(simd, &self.seconds) * (1.0 / UNDETECTED.turning as f32))
            .max(length * 2.0 / way.metres.max(1e-6))
            .min(1.0);
        let before = vectors(simd, &self.heading);
        let heading = either(has_way, (before + (wanted - before) * rate).unit(), before);
        let blocked = !(is_clear(terrain, from + heading * (length * 0.5))
            & is_clear(terrain, from + heading * length));
        let rebound = either(has_way, way.direction, heading.scaled(-1.0));
        let heading = either(blocked, rebound, heading);
        let to = from + heading * length;
        self.position = [to.x.to_array(), to.y.to_array()];
        self.heading = [heading.x.to_array(), heading.y.to_array()];
        self.detour = blocked.select(splat(simd, 0.0), detour).to_array();
        self.locate(simd, terrain);
        Stride {
            arrived: (has_way & way.metres.simd_le(length)).to_bitmask(),
            blocked: blocked.to_bitmask(),
        }
    }

    #[inline(always)]
    fn wanted<S: Simd>(&self, way: &Bearings<S>, from: Vectors<S>, maps: Maps<'_>) -> Vectors<S> {
        let simd = from.x.simd;
        let mut wanted = match &self.aim {
            Some(aim) => (vectors(simd, aim) - from).unit(),
            None => way.direction,
        };
        if let Some(flows) = maps.flows {
            let exits = (flows.packed_routes.len() / flows.grid.len()) as i32;
            let exit = Words::load_array(simd, self.exit);
            let cell = Cells::new(&flows.grid, maps.terrain.origin()).index(from);
            let route = words_at(&flows.packed_routes, cell * exits + exit);
            let route = exit.simd_lt(exits).select(route, Words::splat(simd, 0));
            // The shortest way counts for two strides, as it does for a track, and others' for up to eight.
            let belief: Floats<S> = byte(route, 3) * (1.0 / 255.0);
            let strides = 8.0 / belief.max((1.0 - belief) * 4.0);
            wanted = (wanted.scaled(2.0) + Vectors::unpack(route) * strides).unit();
        }
        let bend = load(simd, &self.bend) * (way.metres * (1.0 / STRAIGHTENING)).min(1.0);
        wanted + wanted.left() * bend
    }
}

#[cfg(test)]
mod tests {
    use throng_floor::{left_of, unit};

    use super::*;
    use crate::filter::simd::on_every_level;
    use crate::motion::fixture::Fixture;
    use crate::undetected::particles::Source;

    /// One stride in plain arithmetic, by the lattice's exact sums. Returns whether it has arrived.
    fn stride(
        particle: &mut Particle,
        seconds: f64,
        Fixture { terrain, map, .. }: &Fixture,
    ) -> bool {
        let (from, length) = (particle.position, f64::from(particle.pace) * seconds);
        let exit = particle
            .exit
            .filter(|_| f64::from(particle.detour) <= length);
        let way = exit.and_then(|exit| terrain.way_to(exit, terrain.bearing_cell(from)));
        if let Some((exit, (shortest, metres))) = exit.zip(way) {
            if metres <= length {
                return true;
            }
            let [count, x, y, _] = map.lattice.flows.passing(from)[exit].map(f64::from);
            let wanted = unit(shortest * 2.0 + Vec2::new(x, y) / (count / 8.0).max(1.0));
            let wanted =
                wanted + left_of(wanted) * f64::from(particle.bend) * (metres / 10.0).min(1.0);
            let rate = (seconds / UNDETECTED.turning).max(2.0 * length / metres);
            particle.heading = unit(particle.heading.lerp(&wanted, rate.min(1.0)));
        }
        let is_clear = |part: f64| terrain.clearance(from + particle.heading * length * part) > 0.0;
        if !is_clear(0.5) || !is_clear(1.0) {
            particle.heading = way.map_or(-particle.heading, |way| way.0);
        }
        particle.position += particle.heading * length;
        false
    }

    #[test]
    fn sixteen_stride_as_each_would_alone() {
        let fixture = Fixture::new().unwrap();
        let (terrain, flows) = (&fixture.terrain, Some(&fixture.map.lattice.flows));
        on_every_level(|| {
            let (random, mut outcomes) = (&mut Random::new([7; 3]), [0; 2]);
            for _ in 0..40 {
                let mut draw = |most: f64| f64::from(random.uniform()) * most;
                let particles: [Particle; LANES] = std::array::from_fn(|lane| Particle {
                    position: Vec2::new(draw(12.0), draw(8.0)),
                    heading: unit(Vec2::new(draw(2.0) - 0.5, draw(2.0) - 1.0)),
                    weight: 1.0,
                    region: 0,
                    source: Source::Counted,
                    origin: 0,
                    exit: Some(lane % 4).filter(|&exit| exit < 3),
                    pace: 0.5 + draw(1.5) as f32,
                    bend: draw(0.6) as f32 - 0.3,
                    rest: 0.0,
                    detour: draw(3.0) as f32 - 2.0,
                    age: 0.0,
                    seconds: 0.0,
                    metres: 0.0,
                });
                let mut walkers = Walkers::default();
                (0..LANES).for_each(|lane| walkers.set(lane, &particles[lane], 0.5, terrain));
                let found = vectorized!(simd => {
                    walkers.locate(simd, terrain);
                    walkers.stride(simd, Maps { terrain, flows })
                });
                for (lane, mut alone) in particles.into_iter().enumerate() {
                    let (mut together, has_arrived) = (alone, stride(&mut alone, 0.5, &fixture));
                    assert_eq!(found.arrived >> lane & 1 == 1, has_arrived);
                    walkers.get(lane, &mut together, terrain);
                    // The lattice's routes are packed into bytes.
                    assert!(has_arrived || (together.position - alone.position).norm() < 0.03);
                }
                outcomes[0] += found.arrived.count_ones();
                outcomes[1] += found.blocked.count_ones();
            }
            assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
        });
    }
}
